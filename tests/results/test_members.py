"""Results handed back as tables and labels, and communities introduced by their members."""

import dataclasses
import json
import pickle

import networkx as nx
import pytest

import docd_node
from docd_node import InputError, Result
from docd_node.graphs.read.load import load_graph
from docd_node.results import graph_edges
from tests.results.levelled import of_covers
from tests.support import BOW_TIE, docd


def first_members(summary):
    rows = [line.split() for line in summary.splitlines() if line[:1] == "#" and line[1] != " "]
    return {row[-1]: row[2].rstrip("*") for row in rows}


@pytest.mark.parametrize("engine", ["sim", "bulk"])
def test_the_summary_starts_each_community_with_its_best_connected_member(engine):
    graph = nx.les_miserables_graph()
    result = docd_node.detect(graph, engine=engine)
    covers = zip(result.heads, result.communities, strict=True)
    expected = {head: max(members, key=graph.subgraph(members).degree) for head, members in covers}
    assert first_members(result.summary()) == expected
    assert first_members(docd("detect", "les-miserables", "--engine", engine).stdout) == expected
    assert "best-connected" not in Result.from_json(result.to_json()).summary()


def test_daemons_introduce_communities_too(tmp_path):
    (tmp_path / "g.edges").write_text("a b\na z\nb z\nc z\nd z\n")
    assert first_members(docd("up", tmp_path / "g.edges").stdout) == {"a": "z"}


def test_inner_degrees_are_those_of_the_subgraph(monkeypatch):
    monkeypatch.setattr(graph_edges, "MEMBERS_AT_ONCE", 3)
    for seed in range(30):
        graph = nx.gnm_random_graph(20, seed + 1, seed)
        edges, members = graph_edges.GraphEdges(load_graph(graph)), list(range(seed % 3, 20, 2))
        assert edges.inner_degrees(members) == [graph.subgraph(members).degree[v] for v in members]
        assert list(edges.neighbours(seed % 20)) == sorted(graph[seed % 20])


def test_a_copy_of_a_result_does_not_hold_the_graph():
    result = docd_node.detect("karate")
    assert "edges" not in json.loads(json.dumps(dataclasses.asdict(result)))
    assert b"NeighbourLists" not in pickle.dumps(result)
    assert "best-connected" in dataclasses.replace(result, lost=[99]).summary()


@pytest.mark.parametrize("engine", ["sim", "bulk"])
def test_a_vertex_is_labelled_by_the_community_with_most_of_its_neighbours(engine):
    graph = nx.relabel_nodes(nx.karate_club_graph(), lambda v: (v,))
    result = docd_node.detect(graph, engine=engine)
    members = dict(zip(result.heads, map(set, result.communities), strict=True))
    expected = {
        v: max(heads, key=lambda head: len(members[head] & set(graph[v])))
        for v, heads in result.memberships.items()
    }
    assert expected != {v: heads[0] for v, heads in result.memberships.items()}
    assert result.labels() == expected
    stored = Result.from_json(result.to_json())
    assert stored.labels(graph) == expected
    with pytest.raises(InputError, match=r"labels\(graph\)"):
        stored.labels()


def test_the_frame_is_the_csv(tmp_path):
    pandas = pytest.importorskip("pandas")
    levelled = of_covers([{0: [0, 1], 2: [1, 2]}, {1: [0, 1, 2]}])
    for result in (docd_node.detect(BOW_TIE), docd_node.detect("les-miserables", "mdl"), levelled):
        docd_node.save(result, tmp_path / "m.csv")
        pandas.testing.assert_frame_equal(result.to_frame(), pandas.read_csv(tmp_path / "m.csv"))
    assert levelled.to_frame().values.tolist()[1:3] == [[1, 0, True, 0, 1], [1, 2, True, 0, 1]]
    assert levelled.at_level(1).to_frame().parent.isna().all()
    grid = nx.grid_2d_graph(3, 3)
    assert set(docd_node.detect(grid).to_frame().vertex) == set(grid)


def test_a_notebook_shows_names_as_text():
    shown = docd_node.detect([("<b>x", "y")])._repr_html_()
    assert "&lt;b&gt;x" in shown and "<b>" not in shown
