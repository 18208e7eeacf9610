"""Built-in names, Python objects, the teaching graphs, and the flags of a command."""

import argparse
import gzip
import io
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from docd_node.cli.graph_input import add_graph_arguments, graph_from
from docd_node.errors import InputError
from docd_node.graphs.builtin import BUILT_IN
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.graphs.write import edge_list_blocks
from docd_node.protocol.ids import parse_id
from tests.support import ROOT, graph_file, needs_data, small_cases


def callers_edges(graph):
    return {frozenset(graph.originals.get(v, v) for v in edge) for edge in graph.edges()}


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_built_in_graph_is_also_a_file(name):
    file = load_graph(ROOT / "topologies" / f"{name}.edges", note=pytest.fail)
    assert file.adjacency() == load_graph(name).adjacency()
    assert file.name == name


def test_teaching_graphs_read_without_a_note():
    paths = sorted((ROOT / "topologies").glob("*.edges"))
    assert len(paths) > len(BUILT_IN)
    assert all(load_graph(path, note=pytest.fail).edge_count for path in paths)


@needs_data
def test_karate_has_the_public_ids():
    assert load_graph("karate").adjacency() == load_graph(graph_file("karate")).adjacency()


def test_a_file_wins_over_a_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "karate").write_text("1 2\n")
    (tmp_path / "davis").mkdir()
    assert load_graph("karate").vertex_count == 2
    assert load_graph("davis").vertex_count == 32


def test_reading_a_file_does_not_import_networkx():
    code = (
        "import sys; from docd_node.graphs.read.load import load_graph; load_graph(sys.argv[1]); "
        "sys.exit('networkx' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, ROOT / "topologies" / "karate.edges"], check=True)


@given(st.lists(st.tuples(st.integers(-3, 9), st.integers(-3, 9))), st.sets(st.integers(0, 12)))
@settings(derandomize=True, deadline=None)
def test_the_arrays_hold_a_simple_graph(edges, lone):
    wanted = nx.Graph(edges)
    wanted.add_nodes_from(lone)
    found = Graph.from_edges(edges, lone)
    assert found.adjacency() == {v: sorted(set(wanted[v]) - {v}) for v in wanted}


def test_any_hashable_node_gets_its_own_id():
    things = [object(), object()]
    nodes = [
        7,
        "7",
        "7 (2)",
        np.int64(8),
        (1, 2),
        "(1, 2)",
        frozenset("ab"),
        1.5,
        "",
        b"x",
        *things,
    ]
    graph = load_graph(nx.path_graph(nodes))
    assert graph.vertex_count == len(nodes)
    assert callers_edges(graph) == set(map(frozenset, nx.path_graph(nodes).edges))
    assert all(parse_id(str(vertex)) == vertex for vertex in graph.ids)


def test_the_order_of_edges_does_not_change_the_ids():
    edges = [("7", "a"), (7, "b"), ((1, 2), "c"), ("(1, 2)", "d")]
    assert load_graph(edges).adjacency() == load_graph(edges[::-1]).adjacency()


@pytest.mark.parametrize(
    "source",
    [
        iter([(0, 1), [2, 1]]),
        [(0, 1, 0.5), (1, 2, {"weight": 1})],
        np.array([[0, 1, 0.5], [1, 2, 2]]),
        {0: [1], 1: {2}},
        nx.MultiDiGraph([(0, 1), (1, 0), (1, 2), (1, 2)]),
        nx.to_scipy_sparse_array(nx.path_graph(3)),
        nx.to_numpy_array(nx.path_graph(3)),
        nx.to_numpy_array(nx.path_graph(3)).tolist(),
    ],
)
def test_python_objects(source):
    assert list(load_graph(source).edges()) == [(0, 1), (1, 2)]


@pytest.mark.parametrize(
    "source",
    [
        5,
        None,
        ["ab"],
        [(1,)],
        [([1], 2)],
        [(1, float("nan"))],
        np.ones((5, 4)),
        {1: 2},
        np.array([[0, 1, 2], [1, 2, 0]]),
        {"u": [0, 1], "v": [1, 2]},
    ],
)
def test_objects_that_are_no_graph(source):
    with pytest.raises(InputError):
        load_graph(source)


def written(graph):
    return b"".join(edge_list_blocks(graph))


@needs_data
def test_small_cases_survive_a_file(read):
    for case in small_cases():
        graph = Graph.from_edges(case["edges"], case["lone_vertices"])
        assert read(written(graph)).graph.adjacency() == graph.adjacency(), case["name"]


NAMES = st.text("ab1 ,;|#%\"'(){}:-é", min_size=1, max_size=4).map(str.strip).filter(bool)


@given(st.lists(st.tuples(NAMES, NAMES), min_size=1, max_size=5))
@settings(derandomize=True, deadline=None, max_examples=200)
def test_what_is_written_reads_back(tmp_path_factory, edges):
    graph = Graph.from_edges([tuple(map(parse_id, edge)) for edge in edges])
    path = tmp_path_factory.getbasetemp() / "written"
    path.write_bytes(written(graph))
    assert load_graph(path).adjacency() == graph.adjacency()


def test_flags_and_standard_input(monkeypatch, capsys):
    parser = argparse.ArgumentParser()
    add_graph_arguments(parser)
    data = gzip.compress("a:b:c\n0:Я:2\n0:2:Я\n".encode("koi8-r"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    words = ["-", "--columns", "b,3", "--delimiter", ":", "--encoding", "koi8-r"]
    assert list(graph_from(parser.parse_args(words)).edges()) == [(2, "Я")]
    said = "docd: standard input: dropped 1 repeated or reversed edge\n"
    assert capsys.readouterr() == ("", said)
