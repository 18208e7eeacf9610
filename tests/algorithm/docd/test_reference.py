"""The engines against the central reference, which needs no data, and that against public data."""

import random

import pytest

from docd_node.engines.bulk import run_bulk
from docd_node.engines.sim import simulate
from docd_node.graphs.builtin import BUILT_IN
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.methods import Method
from tests.algorithm.docd.stages import READINGS, cover_after
from tests.engines.samples import random_graph
from tests.reference import docd as central
from tests.reference.docd import reference
from tests.support import (
    cover,
    digest,
    expected_cover,
    graph_file,
    needs_data,
    small_cases,
    summary_rows,
)

# Fewer than one sparse graph in a hundred needs the repair, or merges in the literal reading.
RARE_SEEDS = [135, 468, 627, 680, 884, 1200, 1259, 1270, 2183]
SPARSE_SEEDS = [*RARE_SEEDS, *range(30)]
each_reading = pytest.mark.parametrize("method", READINGS)


def sparse_graph(seed):
    draw = random.Random(seed)
    size = draw.randint(8, 30)
    chance = draw.uniform(2, 6) / size
    pairs = [(u, v) for u in range(size) for v in range(u) if draw.random() < chance]
    return Graph.from_edges(pairs, range(size))


def assert_the_engines_agree(graph, method):
    expected = reference(graph.adjacency(), method)
    simulated = simulate(graph, Method(method))
    assert cover_after(simulated, {"formation"}) == expected.formation
    assert cover_after(simulated, {"formation", "movement"}) == expected.movement
    for result in (simulated, run_bulk(graph, Method(method), threads=1)):
        assert list(cover(result).items()) == list(expected.merging.items())
        assert (result.sum_links, result.sum_share) == (expected.sum_links, expected.sum_share)


@each_reading
@pytest.mark.parametrize("name", BUILT_IN)
def test_the_engines_on_a_built_in_graph(name, method):
    assert_the_engines_agree(load_graph(name), method)


@each_reading
@pytest.mark.parametrize("seed", range(1000, 1030))
def test_the_engines_on_a_random_graph(seed, method):
    assert_the_engines_agree(random_graph(seed), method)


@each_reading
@pytest.mark.parametrize("seed", SPARSE_SEEDS)
def test_the_engines_on_a_sparse_graph(seed, method):
    assert_the_engines_agree(sparse_graph(seed), method)


@each_reading
@pytest.mark.parametrize(
    ("rule", "without"),
    [
        ("move", lambda census: census.cover),
        ("repair", lambda neighbours, found: found),
        ("merge", lambda census, literal: census.cover),
        ("supports_a_child", lambda census, v, c: False),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_sparse_graphs_need_every_rule(rule, without, method, monkeypatch):
    def needs_it(seed):
        adjacency = sparse_graph(seed).adjacency()
        whole = reference(adjacency, method)
        with monkeypatch.context() as patch:
            patch.setattr(central, rule, without)
            return reference(adjacency, method) != whole

    assert any(map(needs_it, SPARSE_SEEDS))


@needs_data
@each_reading
@pytest.mark.parametrize("name", ["karate", "dolphins", "football", "polbooks", "power"])
def test_the_reference_after_every_stage(name, method):
    found = reference(load_graph(graph_file(name)).adjacency(), method)
    for stage in ("formation", "movement", "merging"):
        assert getattr(found, stage) == expected_cover(name, method, stage)


@each_reading
@pytest.mark.parametrize("case", small_cases(), ids=lambda case: case["name"])
def test_the_reference_on_a_small_case(case, method):
    adjacency = Graph.from_edges(case["edges"], case["lone_vertices"]).adjacency()
    assert list(reference(adjacency, method).merging.values()) == case[method]


@pytest.mark.slow
@pytest.mark.parametrize(
    "row",
    [row for row in summary_rows() if row["graph"] != "com-dblp"],
    ids=lambda row: f"{row['graph']}-{row['method']}",
)
def test_the_reference_on_a_public_graph(row):
    found = reference(load_graph(graph_file(row["graph"])).adjacency(), row["method"])
    assert digest(found.merging, found.merging.values()) == row["sha256"]
    assert found.merge_passes == int(row["merge_passes"])
