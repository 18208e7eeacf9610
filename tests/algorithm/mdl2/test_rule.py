"""What mdl2 promises, checked on its reference."""

import random
from itertools import combinations, pairwise

import networkx as nx
import pytest

import docd_node
from docd_node.algorithm.mdl2 import constants, decisions
from docd_node.engines.sim import simulate
from docd_node.graphs.model import Graph
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.methods import Method
from docd_node.protocol.mdl_messages import Extent
from tests.engines.samples import random_graph, weighted
from tests.support import BOW_TIE, BOW_TIE_COMMUNITIES


def run(graph, seed=0):
    return simulate(graph, Method("mdl2", seed))


def cliques(count, size):
    return [list(range(first, first + size)) for first in range(0, count * size, size)]


def edges_within(groups):
    return [pair for group in groups for pair in combinations(group, 2)]


@pytest.mark.parametrize("seed", range(20))
def test_every_level_is_a_cover_of_connected_communities(seed):
    graph = weighted(random_graph(seed), seed)
    whole, result = nx.Graph(graph.adjacency()), run(graph, seed)
    assert (len(result.levels), result.level) == (4, 1)
    for level in result.levels:
        total = dict.fromkeys(graph.ids, 0)
        for head, members, strengths in zip(
            level.heads, level.communities, level.strengths, strict=True
        ):
            assert head in members
            assert nx.is_connected(whole.subgraph(members))
            assert min(strengths) > 0
            for vertex, strength in zip(members, strengths, strict=True):
                total[vertex] += strength
        assert total == pytest.approx(dict.fromkeys(graph.ids, 1))
    for fine, coarse in pairwise(result.levels):
        above = dict(zip(coarse.heads, map(set, coarse.communities), strict=True))
        for members, parent in zip(fine.communities, fine.parents, strict=True):
            held = {head: len(each.intersection(members)) for head, each in above.items()}
            assert held[parent] == max(held.values())


@pytest.mark.parametrize("seed", range(8))
def test_only_the_ratios_of_weights_count(seed):
    graph = random_graph(seed)
    edges = list(graph.edges())
    draw = random.Random(seed)
    weights = [draw.randint(1, 30) for _ in edges]

    def with_weights(values):
        return run(Graph.from_edges(edges, graph.ids, weights=values))

    expected = with_weights(weights)
    for factor in (1e-9, 0.1, 7, 1e300):
        assert with_weights([factor * weight for weight in weights]) == expected
    assert with_weights([0.3] * len(edges)) == run(graph)


@pytest.mark.parametrize("seed", range(8))
def test_components_never_interact(seed):
    graph = weighted(random_graph(seed), seed)
    apart = [(f"~{u}", f"~{v}") for u, v in edges_within(cliques(1, 30))]
    given = graph.edge_weights()
    weights = None if given is None else [*given, *[1e12] * len(apart)]
    both = run(Graph.from_edges([*graph.edges(), *apart], graph.ids, weights=weights))
    for alone, together in zip(run(graph).levels, both.levels, strict=True):
        assert together.communities[:-1] == alone.communities


@pytest.mark.parametrize("size", [3, 4, 5, 8])
@pytest.mark.parametrize("count", [2, 14])
def test_cliques_that_single_edges_join_stay_apart(count, size):
    groups = cliques(count, size)
    bridges = [(a[-1], b[0]) for a, b in pairwise(groups + groups[:1] * (count > 2))]
    assert run(Graph.from_edges(edges_within(groups) + bridges)).communities == groups


def test_a_pair_that_leans_on_a_triangle_is_no_community():
    assert min(map(len, docd_node.detect("karate", "mdl2").communities)) > 4


def test_a_shared_vertex_is_in_both_cliques():
    result = run(Graph.from_edges(BOW_TIE))
    assert result.communities == BOW_TIE_COMMUNITIES
    assert result.strengths == [[1, 1, 1, 0.5], [0.5, 1, 1, 1]]


def test_weights_alone_can_make_communities():
    groups = cliques(3, 10)
    graph = nx.complete_graph(30)
    nx.set_edge_attributes(graph, dict.fromkeys(graph.edges, 1), "weight")
    nx.set_edge_attributes(graph, dict.fromkeys(edges_within(groups), 10), "weight")
    assert docd_node.detect(graph, "mdl2").communities == groups
    assert docd_node.detect(graph, "mdl2", weight=None).communities == [list(range(30))]


def test_nested_groups_come_out_at_different_levels():
    small, large, draw = cliques(24, 8), cliques(6, 32), random.Random(0)
    loose = [pair for pair in edges_within(large) if draw.random() < 0.1]
    ring = [(a[0], b[-1]) for a, b in pairwise([*large, large[0]])]
    result = run(Graph.from_edges(edges_within(small) + loose + ring))
    assert docd_node.score(result, small).nmi > 0.9
    assert docd_node.score(result, large, level=3).nmi > 0.9


def test_planted_overlaps_are_found():
    planted = lfr(400, average_degree=16, mixing=0.2, overlapping=80, seed=5)
    result = run(planted.graph)
    assert docd_node.score(result, planted.communities).nmi > 0.9
    assert 50 < len(result.overlapped_vertices) <= 85


def test_a_change_reaches_only_so_far():
    groups = cliques(200, 4)
    edges = edges_within(groups) + [(a[-1], b[0]) for a, b in pairwise(groups)]
    before, after = run(Graph.from_edges(edges)), run(Graph.from_edges([*edges, (0, 5), (1, 6)]))
    assert before != after
    for old, new in zip(before.levels, after.levels, strict=True):
        assert [c for c in old.communities if c[0] > 200] == [
            c for c in new.communities if c[0] > 200
        ]


def test_no_member_is_too_far_from_its_head(monkeypatch):
    path = Graph.from_edges(pairwise(range(300)))
    assert max(map(len, run(path).levels[-1].communities)) > 10
    monkeypatch.setattr(constants, "MAX_HOPS", 3)
    assert max(max(c) - min(c) for level in run(path).levels for c in level.communities) == 3


def test_the_seed_matters_and_decides_all():
    graph = lfr(200, average_degree=6, mixing=0.4).graph
    assert run(graph, 1) == run(graph, 1)
    assert run(graph, 1).levels != run(graph, 2).levels


def test_published_numbers_are_rounded():
    assert [decisions.rounded(n, 2) for n in range(10)] == [0, 1, 2, 3, 5, 5, 7, 7, 10, 10]
    near = (Extent(100_000 + n, 77_000 + n, 100 + n // 200) for n in range(2000))
    assert set(map(decisions.published, near)) == {Extent(106_496, 79_872, 104)}
    for ends in (0, 47, 48, 10**9):
        assert 1 < decisions.world_volume(ends) / (256 * (ends + 80)) <= 1.25
