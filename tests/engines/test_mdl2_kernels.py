"""The array engine against the reference, where weights and distances are extreme."""

import random
from itertools import combinations, pairwise

import networkx as nx
import pytest

from docd_node.engines.arrays import borders, threads
from docd_node.engines.bulk import run_bulk
from docd_node.engines.sim import simulate
from docd_node.graphs.model import Graph
from docd_node.methods import Method
from tests.engines.samples import SHAPES, random_graph, weighted


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(threads, "MIN_CHUNK", 2)
    monkeypatch.setattr(borders, "BATCH_EDGES", 100)


def check(graph, seed):
    method = Method("mdl2", seed)
    expected = simulate(graph, method)
    for count, shards in [(1, 1), (3, 2), (1, 5)]:
        assert run_bulk(graph, method, threads=count, shards=shards) == expected
    return expected


@pytest.mark.parametrize("seed", range(30))
def test_random_weighted_graphs(seed):
    check(weighted(random_graph(100 + seed), seed), seed)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_hubs_paths_and_cliques(shape, seed):
    check(weighted(Graph.from_edges(SHAPES[shape]), seed), seed)


@pytest.mark.parametrize("shuffled", [False, True])
def test_communities_that_outgrow_the_limit_on_hops(shuffled):
    """Weights that rise along each stretch of a path make its labels all flow one way."""
    names = list(range(1500))
    if shuffled:
        random.Random(0).shuffle(names)
    edges = [*pairwise(names), *combinations(range(2000, 2060), 2), (names[0], 2000)]
    graph = Graph.from_edges(edges, weights=[1.3 ** (i % 100) for i in range(len(edges))])
    top, whole = check(graph, 0).levels[-1], nx.Graph(edges)
    radii = [
        nx.eccentricity(whole.subgraph(members), head)
        for head, members in zip(top.heads, top.communities, strict=True)
    ]
    assert max(radii) == 16
    assert radii.count(16) > 3
