"""The simulator against results that were computed centrally, by other code."""

import json

import pytest

from docd_node.engines.sim import run_vertices, simulate
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.methods import Method
from tests.algorithm.docd.stages import READINGS, cover_after
from tests.support import (
    DATA,
    cover,
    digest,
    expected_cover,
    graph_file,
    needs_data,
    small_cases,
    summary_rows,
)

pytestmark = needs_data
LARGEST = {"amazon-large", "facebook_combined"}
"""Slow on the simulator. The bulk engine's tests check the same rows in every run."""


@pytest.mark.parametrize("method", READINGS)
@pytest.mark.parametrize("name", ["karate", "dolphins", "football", "polbooks", "power"])
def test_every_stage(name, method):
    result = simulate(load_graph(graph_file(name)), Method(method))
    assert cover_after(result, {"formation"}) == expected_cover(name, method, "formation")
    after_movement = cover_after(result, {"formation", "movement"})
    assert after_movement == expected_cover(name, method, "movement")
    assert cover(result) == expected_cover(name, method)


@pytest.mark.parametrize("method", READINGS)
@pytest.mark.parametrize("case", small_cases(), ids=lambda case: case["name"])
def test_small_case(case, method):
    graph = Graph.from_edges(case["edges"], case["lone_vertices"])
    assert simulate(graph, Method(method)).communities == case[method]


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(row, marks=pytest.mark.slow if row["graph"] in LARGEST else ())
        for row in summary_rows()
        if row["graph"] != "com-dblp"
    ],
    ids=lambda row: f"{row['graph']}-{row['method']}",
)
def test_summary_row(row):
    result = simulate(load_graph(graph_file(row["graph"])), Method(row["method"]))
    assert digest(result.heads, result.communities) == row["sha256"]
    assert len(cover_after(result, {"formation"})) == int(row["after_formation"])
    assert len(result.overlapped_vertices) == int(row["overlapped_vertices"])
    assert f"{result.modularity.links:.4f}" == row["cm_links"]
    assert f"{result.modularity.share:.4f}" == row["cm_share"]


def test_each_vertex_finds_its_own_overlaps():
    expected = json.loads((DATA / "expected" / "karate.overlaps.json").read_text())["Z(v)"]
    outcomes = run_vertices(load_graph("karate").adjacency(), Method())
    found = {str(o.id): [group._asdict() for group in o.groups] for o in outcomes if o.groups}
    assert json.loads(json.dumps(found)) == expected
