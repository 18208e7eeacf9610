"""The formats with a syntax of their own."""

import csv
import json

import pytest

from docd_node.errors import InputError
from docd_node.graphs.read.load import load_graph
from tests.support import DATA, needs_data

BANNER = "%%MatrixMarket matrix coordinate"


def graphml(body, keys=""):
    return f'<?xml version="1.0"?>\n<graphml xmlns="x">{keys}<graph>\n{body}</graph></graphml>'


def nodes_and_links(nodes, links):
    return json.dumps({"nodes": nodes, "links": [{"source": u, "target": v} for u, v in links]})


# Name: the file, the graph, and a piece of the notes ("" for no note at all).
CASES = {
    "gml": (
        'Creator "x [y]"\ngraph\n[\n directed 1\n node [ id 0 label "Zo&#235;" ]\n'
        ' node [ id 1 label "Å" graphics [ id 9 ] ]\n node [ id 2 ] # lone\n'
        " edge [ source 0 target 1 value 2 ]\n edge [ source 1 target 0 ]\n]",
        "Zoë~Å|2",
        "dropped direction, weights, 1 repeated",
    ),
    "gml, shared label": (
        'graph [ node [ id 1 label "a" ] node [ id 2 label "a" ] node [ id 3 label "a (1)" ]'
        " edge [ source 1 target 2 ] ]",
        "a (1) (1)~a (2)|a (1)",
        "share a name",
    ),
    "gml, labels are classes": (
        "graph [ " + " ".join(f'node [ id {i} label "x" ]' for i in range(5)) + " ]",
        "0|1|2|3|4",
        "most labels repeat",
    ),
    "gml, backslashes": (
        'graph [ node [ id 1 label "C:\\" ] node [ id 2 label "a \\"b\\" c" ] ]',
        'C:\\|a "b" c',
        "",
    ),
    "gml, undeclared": ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "1~2", "only edges"),
    "graphml, mixed direction": (
        graphml(
            '<node id="a b"/><node id="c"/><node id="d"/><edge source="a b" target="c"/>'
            '<edge source="c" target="a b" directed="true"/>'
        ),
        "a b~c|d",
        "direction, 1 repeated",
    ),
    "graphml, igraph names": (
        graphml(
            '<node id="n0"><data key="v">Ann</data></node><node id="n1"><data key="v">Bob</data>'
            '</node><edge source="n0" target="n1"/>',
            '<key id="v" for="node" attr.name="name"/>',
        ),
        "Ann~Bob",
        "--no-labels",
    ),
    "graphml, yEd group": (
        graphml(
            '<node id="n0"><data key="d"><y:Shape><y:NodeLabel>Ann<y:Model/></y:NodeLabel>'
            '</y:Shape></data><graph><node id="n0::n0"/></graph></node>'
        ),
        "Ann|n0::n0",
        "labels",
    ),
    "graphml, plain doctype": (
        '<!DOCTYPE graphml SYSTEM "graphml.dtd"><graphml><graph><node id="a"/></graph></graphml>',
        "a",
        "",
    ),
    "gexf": (
        '<gexf><graph defaultedgetype="directed"><nodes><node id="0" label="a"/>'
        '<node id="1" label="a"/><node id="2" label="b"/></nodes><edges>'
        '<edge source="0" target="1" weight="2"/></edges></graph></gexf>',
        "a (0)~a (1)|b",
        "direction, weights",
    ),
    "pajek": (
        '% x\n*network n\n*vertices 5\n1 "a, b" 0.1 0.2\n2 c\n4 "c"\n*Arcs\n1 2 3\n'
        "*Edgeslist\n1 3 4\n*Partition p\n*Vertices 5\n1\n1\n",
        "3~a, b|a, b~c (2)|a, b~c (4)|5",
        "direction, weights",
    ),
    "pajek, two-mode": ("*Vertices 3 1\n*Matrix\n1 0\n", "1~2|3", ""),
    "pajek, matrix": ("*Vertices 2\n*Matrix\n0 1\n1 0\n", "1~2", ""),
    "mtx": (f"{BANNER} real symmetric\n% x\n4 4 2\n2 1 .5\n3 2 1\n", "1~2|2~3|4", "weights"),
    "mtx, general": (f"{BANNER} pattern general\n2 2 2\n1 2\n2 1\n", "1~2", ""),
    "mtx, commented size": (
        f"{BANNER[1:]} pattern symmetric\n% 4 4 2\n2 1\n3 2\n",
        "1~2|2~3|4",
        "",
    ),
    "mtx, commented size and weights": (
        f"{BANNER[1:]} integer symmetric\n% 3 3 2\n2 1 1\n3 2 1\n",
        "1~2|2~3",
        "weights",
    ),
    "mtx, rectangular": (f"{BANNER} pattern general\n1 2 1\n1 1\n", "c1~r1|c2", "two-mode"),
    "mtx, dense": (
        "%%MatrixMarket matrix array real symmetric\n3 3\n0\n1\n0\n0\n0\n0\n",
        "1~2|3",
        "",
    ),
    "metis": ("% x\n4 2\n2\n1 3\n2\n\n", "1~2|2~3|4", "read as METIS"),
    "metis, lone first": ("3 1\n\n3\n2\n", "2~3|1", "read as METIS"),
    "metis, weights": ("3 2 011\n7 2 5\n7 1 5 3 9\n7 2 9\n", "1~2|2~3", "dropped weights"),
    "pajek, no count": ("*Vertices\n1 a\n2 b\n5 c\n*Links\n1 5\n", "a~c|b", ""),
    "pajek, from zero": ("*Vertices 3\n0 a\n1 b\n*Edges\n0 2\n", "2~a|b", ""),
    "pajek, two-mode links": ("# x\n*Vertices 3\n*Bipartite 3\n1 3\n2 3\n", "1~3|2~3", ""),
    "pajek, only links": ("*Edges\n1 2\n", "1~2", ""),
    "dl, matrix": (
        'DL N = 3\nLabels:\nAnn,Bob\n"Cy Y"\nData:\n0 1 0 1\n0 0 0 0 0\n',
        "Ann~Bob|Cy Y",
        "",
    ),
    "dl, embedded": ("dl n=2\nlabels embedded\ndata:\n a b\nb 1 0\nA 0 1\n", "a~b", ""),
    "dl, half": ("dl n=3 format=lowerhalf diagonal=absent\ndata:\n1\n0 1\n", "1~2|2~3", ""),
    "dl, edges": (
        "dl\nformat = edgelist1\nn = 3\nlabels embedded:\ndata:\na b 2\n",
        "a~b|3",
        "weights",
    ),
    "dl, lists": ("dl n=4, format=nodelist1\ndata:\n1 2 3\n4\n", "1~2|1~3|4", ""),
    "dl, two-mode": (
        "dl nr=1, nc=2\nrow labels:\nAnn\ncol labels:\ne f\ndata:\n1 0\n",
        "Ann~e|f",
        "",
    ),
    "gdf": (
        "nodedef>name VARCHAR,label VARCHAR\n0,'Lee, A'\n1,\"Bob\"\n2,O'Neil\n"
        "edgedef>node1 VARCHAR,node2 VARCHAR,directed BOOLEAN\n0,1,true\n",
        "Bob~Lee, A|O'Neil",
        "dropped direction",
    ),
    "lgl": ("# a\nb\nc\n# d\n", "a~b|a~c|d", ""),
    "lgl, weights": ("# a\nb 2\n# b\nc 0.5\n", "a~b|b~c", "dropped weights"),
    "comments are not lgl": ("# karate\n# undirected\n1 2\n# end\n", "1~2", ""),
    "a comment above a csv is not lgl": ("# karate\n1,2\n2,3\n", "1~2|2~3", ""),
    "dimacs": ("c x\np edge 4 2\ne 1 2\ne 2 3\n", "1~2|2~3|4", ""),
    "json, by position": (
        nodes_and_links([{"name": "a"}, {"name": "a"}, {"name": "b"}], [(0, 1)]),
        "a (0)~a (1)|b",
        "share a name",
    ),
    "json, by name": (nodes_and_links([{"name": "a"}, {"name": "b"}], [("a", "b")]), "a~b", ""),
    "json, ids and positions": (
        nodes_and_links([{"id": "a"}, {"id": "b"}], [(0, 1)]),
        "a~b",
        "by position",
    ),
    "json, 7 twice": (nodes_and_links([{"id": 7}, {"id": "7"}], [(7, "7")]), None, "share a name"),
    "json, 7 spelt out": (nodes_and_links([{"id": 1}, {"id": 0}], [("0", "1")]), "0~1", ""),
    "json, pairs": ('[[1, 2], [2, "x"]]', "1~2|2~x", ""),
    "json, pairs spelt two ways": ('[[1, 2], ["2", 3]]', "1~2|2~3", ""),
    "json, vis.js": ('{"nodes": [1, 2, 3], "edges": [{"from": 1, "to": 2}]}', "1~2|3", ""),
    "json, lines": ('{"src": 1, "dst": 2}\n{"src": 2, "dst": 3}\n', "1~2|2~3", ""),
    "json, neighbours": ('{"1": [2], "2": [1], "3": []}', "1~2|3", "neighbours"),
    "json, graph format": (
        '{"graph": {"nodes": {"a": {}, "b": {}}, "edges": [{"source": "a", "target": "b"}]}}',
        "a~b",
        "",
    ),
    "dot": (
        '/* x */ strict digraph "g" {\n size="6,6"; node [shape=box]\n "a b" -> c:p:n -> d [w=1]\n'
        ' // y\n "e" + "f"; g [label=<<b>x</b>>] }',
        "a b~c|c~d|ef|g",
        "dropped direction",
    ),
    "dot, subgraphs": ("graph { 1 -- {2 3}; subgraph s { 4; 5 } -- -6 }", "-6~4|-6~5|1~2|1~3", ""),
    "dot, empty subgraph": ("graph { a -- {} -- b }", "a|b", ""),
    "dot, labels": ('graph{0[label="Ann"];1[label="Bob"];0--1[label="x"]}', "Ann~Bob", "labels"),
}


@pytest.mark.parametrize("case", CASES)
def test_is_told_by_content_alone(read, case):
    content, shape, note = CASES[case]
    found = read(content, "graph.txt")
    assert found.shape == shape if shape else found.graph.vertex_count == 2
    assert note in found.notes if note else not found.notes


def test_labels_can_be_turned_off_and_on(read):
    assert read(CASES["gexf"][0], labels=False).shape == "0~1|2"
    assert read('graph { a [label="x"] }').shape == "a"
    assert read('graph { a [label="x"] }', labels=True).shape == "x"


@pytest.mark.parametrize("name", ["g.gml", "g.graph", "g.net", "g.mtx", "g.json"])
def test_a_wrong_suffix_does_not_hide_an_edge_list(read, name):
    assert read("1 2\n2 3\n", name).shape == "1~2|2~3"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g", "graph [\nnode [ id 1\n", ":2: 'node \\[' is not closed"),
        ("g", "graph [\nedge [ source 1 ] ]", ":2: an edge needs"),
        ("g", 'graph [ node [ id 1 label "a" ]\nnode [ id 1 label "b" ] ]', ":2: id '1' is used"),
        ("g", "graph [ ]", "no vertices"),
        ("g", "graph [ node [ id 1 ] ]\ngraph [ ]", ":2: a second graph"),
        ("g", "graph [ " + "a [ " * 10_000, "nested more than 100"),
        ("g", graphml('<node id="a">'), ":3: bad XML"),
        ("g", graphml("<hyperedge/>"), ":3: hyperedges"),
        ("g", graphml("<a>" * 10_000), "nested more than 100"),
        ("g", '<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "DOCTYPE"),
        ("g", '<!DOCTYPE g SYSTEM "g.dtd"><graphml><graph><node id="&a;"/></graph>', "entity"),
        ("g", "<!DOCTYPE html>\n<html>", "a web page"),
        ("g", "dl n=3\nformat=edgelist1\ndata:\n1 4\n", ":4: vertices are numbered from 1 to 3"),
        ("g", "dl n=2 nm=2\ndata:\n0 1 1 0\n", "several matrices"),
        ("g", "dl n=2\ndata:\n0 1 1\n", "too few cells"),
        ("g", "dl n=2\ndata:\n0 1 1 0\n1\n", ":4: more cells"),
        ("g", "dl n=9000000000\ndata:\n", "may declare"),
        ("g", "nodedef>name\na\nedgedef>node1,node2\na\n", ":4: expected two names"),
        ("g.lgl", "a\n# b\n", ":1: expected `# vertex`"),
        ("g", "*Vertices 2\n*Edges\n1 3\n", ":3: vertex 3 is not from 1 to 2"),
        ("g", "*Vertices 2000000000\n", ":1: declares 2,000,000,000 vertices"),
        ("g", f"{BANNER} pattern general\n3 3 2\n1 2\n", ":2: declares 2 entries but has 1"),
        ("g", f"{BANNER} pattern general\n3 3 2\n1 2\n\n0 1\n", ":5: rows are numbered"),
        ("g", f"{BANNER} pattern general\n3 3 2\n1 2\n1 x\n", ":4: expected row"),
        ("g", f"{BANNER} pattern general\n{10**12} {10**12} 1\n1 2\n", "may declare"),
        ("g.graph", "3 2\n2\n1 3\n", ":1: declares 2 edges"),
        ("g.graph", "3 1\n2\n3\n\n", ":2: 1 lists 2, which does not list it"),
        ("g", '{"nodes": [],\n"links": [}', ":2: bad JSON"),
        ("g", "[" * 100_000, "nested too deeply"),
        ("g", f"[[1, {'9' * 5000}]]", "too long"),
        ("g", '[[1, "\\ud800"]]', "not valid Unicode"),
        ("g", '{"a": ["b"], "a": ["c"]}', "two values"),
        ("g", nodes_and_links([{"name": "a"}], [(0, 5)]), "no single node"),
        ("g", '{"communities": [[1]], "algorithm": "docd"}', "a result"),
        ("g", "graph {\na -- \n}", ":3: expected a name"),
        ("g", "graph " + "{" * 10_000, "nested more than 100"),
        ("g", "graph { subgraph s {%s} -- subgraph s }" % " ".join(map(str, range(9000))), "imply"),  # noqa: UP031
    ],
    ids=lambda value: value[:25],
)
def test_malformed_files_name_the_cause(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(content, name)


@needs_data
def test_published_files_give_their_counts():
    with (DATA / "formats" / "expected.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    graphs = {row["file"]: load_graph(DATA / "formats" / row["file"]) for row in rows}
    found = {name: (graph.vertex_count, graph.edge_count) for name, graph in graphs.items()}
    assert rows
    assert found == {row["file"]: (int(row["vertices"]), int(row["edges"])) for row in rows}
