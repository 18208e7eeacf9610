"""Weights: what a graph holds, where they come from, and which methods get them."""

import json
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import docd_node
from docd_node import InputError
from docd_node.cli.main import main
from docd_node.graphs.model import Graph
from docd_node.graphs.read import load, source

TABLE = "source,target,weight,calls\n1,2,2,1\n2,3,0,1\n3,4,0.5,0\n4,1,1,0\n"


def weights_of(graph):
    return dict(zip(graph.edges(), graph.edge_weights().tolist(), strict=True))


ROWS = st.tuples(st.integers(0, 4), st.integers(0, 4), st.sampled_from([0, 0.1, 0.3, 1, 1e16]))


@given(st.lists(ROWS, max_size=30), st.randoms())
@settings(derandomize=True, deadline=None)
def test_repeated_edges_add_up_in_any_order(rows, chance):
    def build():
        return Graph.from_edges(
            [row[:2] for row in rows], range(5), weights=[row[2] for row in rows]
        )

    graph, wanted = build(), np.zeros((5, 5))
    for u, v, weight in rows:
        wanted[[u, v], [v, u]] += weight * (u != v)
    sources = np.repeat(np.arange(5), np.diff(graph.indptr))
    assert [sources.tolist(), graph.indices.tolist()] == np.array(wanted.nonzero()).tolist()
    assert graph.weights == pytest.approx(wanted[sources, graph.indices])
    chance.shuffle(rows)
    rows = [chance.choice([(u, v, w), (v, u, w)]) for u, v, w in rows]
    assert build().weights.tolist() == graph.weights.tolist()


@pytest.mark.parametrize("weights", [[1], [1, -1], [1, np.nan], [1, np.inf], [1e308, 1e308]])
def test_a_graph_takes_only_proper_weights(weights):
    with pytest.raises(InputError):
        Graph.from_edges([(1, 2), (2, 1)], weights=weights)


@pytest.mark.parametrize(
    ("content", "weight", "wanted"),
    [
        ("from,to,Weight\n1,2,2\n2,3,.5\n", "weight", [2, 0.5]),
        ("from,to,weight\n1,2,1\n2,1,1\n2,3,.5\n", "weight", [2, 0.5]),
        ("from,to,weight\n1,2,2\n2,1,2\n2,3,.5\n3,2,.5\n", "weight", [2, 0.5]),
        ("from,to,weight\n1,2,2\n2,3,.5\n3,3,\n9,,\n1,3,0\n", "weight", [2, 0.5]),
        ("# u v weight\n1 2 2\n2 3 5e-1\n", "weight", [2, 0.5]),
        ("from;to;weight\n1;2;1.234,5\n2;3;0,5\n", "weight", [1234.5, 0.5]),
        ("from;to;weight\n1;2;1.234\n2;3;0,5\n", "weight", [1234, 0.5]),
        ("from;to;weight\n1;2;1,234\n2;3;2\n", "weight", [1.234, 2]),
        ('from,to,weight\n1,2,"1,234"\n2,3,0.5\n', "weight", [1234, 0.5]),
        ("from\tto\tweight\n1\t2\t1\u202f234\n2\t3\t0,5\n", "weight", [1234, 0.5]),
        ("from,to,weight,calls\n1,2,9,2\n2,3,9,4\n", "Calls", [2, 4]),
        ("from;to;weight\n1;2;1.500\n2;3;500\n", "weight", [1500, 500]),
        ('from,to,weight\n1,2,"1,500"\n2,3,500\n', "weight", [1500, 500]),
        ("from,to,weight\n1,2,1.500\n2,3,2.000\n", "weight", [1.5, 2]),
        ("1 7 2\n2 4 3\n", 2, [7, 4]),
        ("calls,who,whom\n2,1,2\n1,2,3\n", "calls", [2, 1]),
        ("1 2 7 2\n2 3 7 4\n", 4, [2, 4]),
        ("1 2 {'n': np.float64(2.0)}\n2 3 {'k': 'a, b', 'n': 4}\n", "n", [2, 4]),
        ("% sym posweighted\n1 2 2\n2 3 4\n", "weight", [2, 4]),
        ("*Vertices 3\n*Edges\n1 2 c Blue\n2 3 4\n", "weight", [1, 4]),
        ("*Vertices 3\n*Matrix\n0 1 0\n1 0 4\n0 4 0\n", 3, [1, 4]),
        ("dl n=3 format=el1\ndata:\n1 2\n2 3 4\n", "weight", [1, 4]),
        ("p sp 3 2\na 1 2 2\na 2 3 4\n", "weight", [2, 4]),
        ("graph { 1 -- 2; { edge [weight=4]; 2 -- 3 } }", "weight", [1, 4]),
        ("graph [ edge [ source 1 target 2 value 2 ] ]", "value", [2]),
        ("edgedef>node1,node2,weight DOUBLE DEFAULT 2\n1,2\n2,3,4\n", "weight", [2, 4]),
        (
            '<gexf><graph><edges><edge source="1" target="2"/>'
            '<edge source="2" target="3" weight="4"/></edges></graph></gexf>',
            "weight",
            [1, 4],
        ),
        (
            '<graphml><key id="k" for="edge" attr.name="weight"><default>2</default></key><graph>'
            '<edge source="1" target="2"/><edge source="2" target="3"><data key="k">4</data>'
            "</edge></graph></graphml>",
            "weight",
            [2, 4],
        ),
    ],
)
def test_weights_are_read(read, content, weight, wanted):
    found = read(content, weighted=True, weight=weight)
    assert weights_of(found.graph) == dict(zip([(1, 2), (2, 3)], wanted, strict=False))
    assert "used the weights" in found.notes
    assert read(content).graph.weights is None


@pytest.mark.parametrize(
    ("content", "hint"),
    [
        ("1 2 5\n2 3 0\n", "--weights 3"),
        ("from,to,weight_kg\n1,2,5\n2,3,0\n", "--weights weight_kg"),
        ("from,to,count\n1,2,5\n2,3,0\n", "--weights count"),
        ('{"nodes": [1, 2, 3], "links": [[1, 2, 5], [2, 3, 0]]}', "--weights 3"),
    ],
)
def test_a_column_of_another_name_is_used_only_on_request(read, content, hint):
    found = read(content, weighted=True)
    assert (found.shape, found.graph.weights) == ("1~2|2~3", None)
    assert hint in found.notes
    assert read(content, weighted=True, weight=hint.split()[1]).shape == "1~2|3"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,weight\n1,2,1\n\n2,3,-1\n", ":4: the edge from '2' to '3' .* is negative"),
        ("from,to,weight\n1,2,1\n2,3,\n", ":3: .* has no weight"),
        ("from,to,weight\n1,2,NA\n2,3,1\n", ":2: .* is not a number"),
        ("from,to,weight\n1,2,1\n2,3,1e999\n", ":3: .* is infinite"),
        ('from,to,weight\n1,2,1\n2,3,"1,234"\n', ":3: .* a decimal comma or a thousands"),
        ("from,to,weight\n1,2,1\n2,3,1,5\n", ":3: .*'1,5' in \"quotes\""),
        ("1 2 {'weight': 1}\n2 3 {}\n", ":2: .* has no weight"),
        (",a,b,c\na,0,1,0\nb,1,0,-2\nc,0,-2,0\n", ":3: .* is negative"),
        ("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n\n2 3 -1\n", ":5: "),
        ("3 2 1\n2 1\n1 1 3 -1\n2 -1\n", ":3: "),
        ("graph [\nedge [ source 1 target 2 weight 1 ]\nedge [ source 2 target 3 ] ]", ":3: "),
    ],
)
def test_a_bad_weight_is_an_error_only_when_weights_are_in_use(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, weighted=True)
    found, unasked = read(content), read(content, weighted=True, weight=None)
    assert found.graph.edge_count == unasked.graph.edge_count == 2
    assert "weights" in found.notes and "dropped weights" not in unasked.notes


@pytest.mark.parametrize("content", [TABLE, "1 2\n", "*Vertices 2\n*Edges\n1 2 5\n", "[[1, 2]]"])
def test_weights_that_are_asked_for_must_exist(read, content):
    with pytest.raises(InputError, match="no column"):
        read(content, weighted=True, weight="cost")


@pytest.mark.parametrize("form", ["{}", "{}.25", "{},25", "{}e-3"])
def test_the_integer_reader_keeps_weights(tmp_path, monkeypatch, form):
    chance, path = random.Random(0), tmp_path / "g"
    rows = ([*chance.choices(range(300), k=2), chance.randrange(20)] for _ in range(3000))
    text = "from;to;weight\n" + "".join(f"{u};{v};{form.format(w)}\n" for u, v, w in rows)
    path.write_text(text)
    found = []
    for name, stand_in in (("content_of", None), ("read_integer_edges", lambda *_: None)):
        with monkeypatch.context() as patch:
            patch.setattr(load, name, stand_in)
            notes = []
            found.append(
                (weights_of(load.load_graph(path, weighted=True, note=notes.append)), notes)
            )
    assert found[0] == found[1]


def test_thousands_that_come_late_in_a_list_of_integers(read):
    rows = "".join(f"{i};{i + 1};{i // 4 + 1:,}\n" for i in range(6000)).replace(",", ".")
    assert read("from;to;weight\n" + rows, weighted=True).graph.weights.max() == 1500


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_the_integer_reader_knows_the_line_of_a_bad_weight(tmp_path, monkeypatch, end):
    rows = ["# x", "from to weight", *(f"{i % 90} {i // 9} 1" for i in range(4000))]
    rows += ["", "# y z", "7", "8 8 -1", "1 2 -4", "1 3 inf"]
    (tmp_path / "g").write_bytes(end.join(rows).encode())
    monkeypatch.setattr(load, "content_of", None)
    for size in range(15_000, 15_011):
        monkeypatch.setattr(source, "BLOCK_BYTES", size)
        with pytest.raises(InputError, match=r":4007: .* is negative"):
            load.load_graph(tmp_path / "g", weighted=True)


def test_a_graph_that_was_read_once_serves_every_method(tmp_path, caplog):
    (path := tmp_path / "g.csv").write_text(TABLE)
    for weight, count in (("weight", 3), ("calls", 2), (None, 4)):
        graph = docd_node.read_graph(path, weight=weight)
        assert docd_node.detect(graph) == docd_node.detect(path)
        result = docd_node.detect(graph, "mdl2")
        assert result == docd_node.detect(path, "mdl2", weight=weight)
        assert (result.edge_count, docd_node.detect(graph).edge_count) == (count, 4)
    with pytest.raises(InputError, match="to read_graph"):
        docd_node.detect(docd_node.read_graph(path), "mdl2", weight="calls")
    path.write_text(TABLE + "5,6,-1,1\n")
    graph = docd_node.read_graph(path)
    assert docd_node.detect(graph).edge_count == 5
    with pytest.raises(InputError, match=r":6: .*weights_above=0"):
        docd_node.detect(graph, "mdl2")


@pytest.mark.parametrize(
    ("flags", "count"), [([], 3), (["--no-weights"], 4), (["--weights", "4"], 2)]
)
def test_a_result_still_matches_its_graph(tmp_path, monkeypatch, capsys, flags, count):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.csv").write_text(TABLE)
    assert main(["detect", "g.csv", "--method", "mdl2", "--out", "out", *flags]) == 0
    result, again = docd_node.load("out"), flags if flags[1:] else []
    assert result.edge_count == count
    capsys.readouterr()
    assert main(["score", "out", "--graph", "g.csv", "--json", *again]) == 0
    assert json.loads(capsys.readouterr().out)["cm"] == pytest.approx(result.modularity._asdict())
    weight = 4 if again else "weight"
    assert docd_node.score(result, graph="g.csv", weight=weight).cm == pytest.approx(
        result.modularity
    )
    docd_node.save(result, "g.graphml", "g.csv", weight=weight)
    assert nx.read_graphml("g.graphml").number_of_edges() == count


def test_weights_that_would_do_nothing_are_refused(capsys):
    assert main(["detect", "karate", "--weights", "weight"]) == 2
    assert "docd ignores weights" in capsys.readouterr().err
    assert main(["detect", "karate", "--method", "mdl2", "--weights", "weight"]) == 2
    assert "no column or attribute" in capsys.readouterr().err
    with pytest.raises(InputError, match="docd ignores weights"):
        docd_node.detect(nx.karate_club_graph(), weight="calls")


def test_the_python_api_logs_what_it_drops(caplog):
    docd_node.detect(nx.DiGraph([(0, 1, {"weight": 2}), (1, 0), (1, 1)]))
    dropped = "direction, weights, 1 self-loop, 1 repeated or reversed edge"
    assert caplog.messages == [f"DiGraph: dropped {dropped}"]
    caplog.clear()
    graph = nx.Graph([(0, 1, {"weight": 2})])
    docd_node.detect(graph, "mdl2", weight=None)
    docd_node.score([[0, 1]], graph=docd_node.read_graph(graph, weight=None))
    docd_node.score(docd_node.detect(graph, weight=None), graph=graph, weight=None)
    assert not caplog.messages
