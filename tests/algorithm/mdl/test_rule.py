"""What the rule finds, run in the vertex state machine."""

import random
from itertools import combinations

import networkx as nx
import pytest

from docd_node.algorithm.mdl import constants
from docd_node.engines.sim import run_vertices, simulate
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.graphs.synthetic.shapes import ring_of_cliques
from docd_node.methods import Method
from docd_node.results.assemble import assemble
from docd_node.scoring.agreement import Comparison
from tests.reference.mdl import reference
from tests.support import digest, graph_file, needs_data

ODD_IDS = [-5, 2**63, -(2**63) - 1, 10**30, "a", "B", "007", "é", "two words"]


def run(graph, **settings):
    if isinstance(graph, nx.Graph):
        graph = Graph.from_edges(graph.edges(), graph.nodes())
    return simulate(graph, Method("mdl", **settings))


def random_graph(dice):
    """A few components of unlike kinds, with ids of every kind."""
    parts = []
    for _ in range(dice.randint(1, 3)):
        n, seed = dice.randint(1, 40), dice.randrange(2**32)
        kind = dice.randrange(4)
        if kind == 0:
            parts.append(nx.gnp_random_graph(n, dice.choice([0.05, 0.1, 0.2, 0.5]), seed))
        elif kind == 1:
            parts.append(nx.barabasi_albert_graph(n + 3, dice.randint(1, 3), seed))
        elif kind == 2:
            parts.append(nx.bipartite.random_graph(n // 2, 8, 0.3, seed))
        else:
            groups = [dice.sample(range(n + 20), dice.randint(3, 7)) for _ in range(n // 3 + 1)]
            parts.append(nx.Graph(pair for group in groups for pair in combinations(group, 2)))
    graph = nx.disjoint_union_all(parts)
    ids = dice.sample([*ODD_IDS, *range(len(graph))], len(graph))
    return nx.relabel_nodes(graph, dict(zip(graph, ids, strict=True)))


def check(graph, method):
    """The state machine equals the reference, and keeps every promise about its output."""
    adjacency = {v: list(graph[v]) for v in graph}
    outcomes = {outcome.id: outcome for outcome in run_vertices(adjacency, method)}
    result = assemble(outcomes.values(), method)
    found = {
        head: dict(zip(members, strengths, strict=True))
        for head, members, strengths in zip(
            result.heads, result.communities, result.strengths, strict=True
        )
    }
    assert found == reference(adjacency, method)
    for head, members in found.items():
        assert head in members
        assert set(outcomes[head].members) == set(members)
        assert nx.is_connected(graph.subgraph(members))
        assert not any(members.keys() <= found[other].keys() for other in found if other != head)
    for v, outcome in outcomes.items():
        assert sum(place.strength for place in outcome.places) == pytest.approx(1)
        for place in outcome.places:
            inside = found[place.community].keys() & set(graph[v])
            assert place.strength > 0
            assert place.parent in inside or (place.parent, place.community) == (None, v)
            assert (place.nm_share > 0) == bool(inside)
        for group in outcome.groups:
            near = {v, *graph[v]}
            assert set(group.vertices) == near.intersection(*map(found.get, group.communities))


@pytest.mark.parametrize("seed", range(60))
def test_equals_the_reference_on_random_graphs(seed):
    dice = random.Random(seed)
    resolution = dice.choice([1, 1, 1, 0.01, 0.4, 2.5, 100])
    check(random_graph(dice), Method("mdl", dice.randrange(2**63), resolution))


@pytest.mark.parametrize("seed", [62, 106])
def test_the_last_pass_removes_communities_inside_others(monkeypatch, seed):
    # Merging nearly always ends by itself on small graphs, so leave it no passes.
    monkeypatch.setattr(constants, "merge_passes", lambda _: 0)
    monkeypatch.setattr("docd_node.algorithm.mdl.plan.merge_passes", lambda _: 0)
    graph = nx.gnp_random_graph(30, 0.4, seed)
    check(graph, Method("mdl", seed))
    assert run(graph, seed=seed).messages["Absorbed"]


@pytest.mark.parametrize("seed", range(8))
def test_small_shapes(seed):
    for n in (1, 2, 3, 4, 9, 20):
        assert run(nx.complete_graph(n), seed=seed).communities == [list(range(n))]
    assert run(nx.star_graph(15), seed=seed).communities == [list(range(16))]
    two = run(nx.compose(nx.complete_graph(4), nx.complete_graph(range(3, 7))), seed=seed)
    assert two.communities == [[0, 1, 2, 3], [3, 4, 5, 6]]
    assert two.strengths == [[1, 1, 1, 0.5], [0.5, 1, 1, 1]]


@pytest.mark.parametrize("overlap", [0, 1])
def test_a_ring_of_thirty_cliques_gives_thirty(overlap):
    ring = ring_of_cliques(30, 5, overlap)
    assert sorted(run(ring.graph).communities) == ring.communities


@pytest.mark.parametrize(
    "graph",
    [nx.cycle_graph(4), nx.cycle_graph(31), nx.path_graph(40), nx.complete_bipartite_graph(3, 9)],
)
def test_graphs_without_communities_end(graph):
    check(graph, Method("mdl"))


@pytest.mark.parametrize("seed", range(10))
def test_the_sides_of_a_bipartite_graph_do_not_swap_labels_for_ever(seed):
    assert len(run(nx.complete_bipartite_graph(10, 10), seed=seed).communities) == 1


def test_resolution_runs_from_coarse_to_fine():
    counts = [len(run(nx.karate_club_graph(), resolution=r).heads) for r in (0.1, 1, 10)]
    assert counts[0] < counts[1] < counts[2]


def test_the_seed_decides_between_equally_good_covers():
    first, again, other = (run(nx.cycle_graph(40), seed=seed) for seed in (0, 0, 1))
    assert first == again
    assert first.communities != other.communities


def test_a_component_is_not_affected_by_others():
    karate = nx.karate_club_graph()
    beside = run(nx.disjoint_union(karate, nx.complete_graph(30)))
    assert beside.communities[:-1] == run(karate).communities


def test_recovers_planted_overlaps():
    planted = lfr(400, average_degree=20, mixing=0.25, overlapping=60, seed=5)
    assert Comparison(run(planted.graph).communities, planted.communities).nmi > 0.9


def test_a_seed_keeps_its_result_from_release_to_release():
    edges = [(f"v{i}", f"v{(i * i + 7 * j) % 61}") for i in range(61) for j in (1, 2)]
    result = run(Graph.from_edges(edges), seed=3)
    assert digest(result.heads, result.communities)[:16] == "42acd94b912451ff"


@needs_data
def test_football_takes_at_most_500_rounds():
    result = run(load_graph(graph_file("football")))
    assert len(result.communities) == 12
    assert sum(result.rounds.values()) <= 500
