"""A site's file of edges, and the choice of which site holds what."""

import json
from collections import Counter

import networkx as nx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from docd_node.cli.main import main
from docd_node.config.edge_file import edges_text, read_edges, row_from
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.graphs.sites import assign_sites
from docd_node.links.subgraph import Row, Subgraph
from docd_node.protocol.ids import parse_id
from tests.deploy.graphs import AWKWARD_NAMES
from tests.support import docd

PATH = Graph.from_edges([(1, 2), (2, "c d")])


@pytest.fixture
def file(tmp_path):
    return tmp_path / "edges.csv"


@pytest.mark.parametrize(
    "data",
    [
        b"source,target,weight,site\n1,b,,\n1,c,2.5,there\nalone,,,\n",
        b"\xef\xbb\xbfSource;Target;Site;Weight;\r\n\r\n1;b;here;1;\r\n1;c;there;2.5\r\nalone\r\n;;\r\n",
        "source\ttarget\tweight\tsite\n1\tb\n1\tc\t2.5\tthere\nalone".encode("utf-16"),
        b'source, target, weight, site\n1, "b"\n1 , c , 2.5 , there\nalone\n',
    ],
    ids=["plain", "spreadsheet", "utf-16", "typed"],
)
def test_the_file_as_people_save_it(file, data):
    file.write_bytes(data)
    assert read_edges(file, "here") == [Row(1, "b"), Row(1, "c", 2.5, "there"), Row("alone")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: the first row must name the columns"),
        ("1,2\n", "line 1: the first row must name the columns"),
        ("source,target,owner\n1,2,b\n", "the column 'owner' means nothing here"),
        ("source,target\n1,2,b\n", "line 2: there are more cells than columns"),
        ("source,target,weight\n1,2,1\n1,3,-1\n", "line 3: a weight is a number above zero"),
        ("source,target,site\n1,,b\n", "line 2: the target is missing"),
        ("source,target\n,2\n", "line 2: the source is missing"),
        ('source,target\n1,"2\n', "line 2: unexpected end of data"),
        ("source,target\n1,1\n", "vertex 1 cannot be its own neighbour"),
        ("source,target\n1,1.2697867137638705e+18\n", "line 2: .* lost digits"),
        ('source,target,weight\n1,2,"1,234"\n', "line 2: a weight is a number"),
        ("source,target,site\n1,2,b\n3,2,\n", "2 would be held by both site b and this site"),
    ],
)
def test_a_wrong_file_is_refused_with_the_cause(file, text, cause):
    file.write_text(text)
    with pytest.raises(InputError, match=cause):
        read_edges(file, "here")


def test_any_names_and_weights_are_read_back_as_written(file):
    own, outside = AWKWARD_NAMES[::2], AWKWARD_NAMES[1::2]
    rows = [
        Row(v, u, 1 / (n + 1), 'a,"b') for n, (v, u) in enumerate(zip(own, outside, strict=False))
    ]
    subgraph = Subgraph([*rows, Row(own[0], own[1], 1e-300), Row("alone")])
    file.write_bytes(edges_text(subgraph).encode())
    assert set(Subgraph(read_edges(file, "here")).rows()) == set(subgraph.rows())


def contents(rows):
    """The vertices, and the weight of each edge."""
    weights = {frozenset(row[:2]): row.weight for row in rows if row.target is not None}
    return {row.source for row in rows}.union(*weights), weights


def as_a_graph(file):
    graph = load_graph(file, weighted=True)
    return contents([*map(Row, graph.ids), *(Row(*edge) for edge in graph.weighted_edges())])


@pytest.mark.parametrize(
    ("text", "rows", "warning"),
    [
        ("source,target\n1,2.0\n2,3.0\n4,\n", [(1, 2), (2, 3), (4,)], "as whole numbers"),
        ("source,target\n1,2\n4,NA\n", [(1, 2), (4,)], "for an empty cell"),
        ("source;target;weight\na;b;1.500\nb;c;500", [("a", "b", 1500), ("b", "c", 500)], "1500"),
        ("source,target,weight\na,b,1.500\n", [("a", "b", 1.5)], ""),
        ("sep=;\r\nsource;target;weight\r\na,b;c;2,5\r\n", [("a,b", "c", 2.5)], ""),
        ("source,target,weight\n1,2,2\n1,2,2\n", [(1, 2, 4)], "added up"),
        ("source,target,weight\n1,2,1\n2,1,3\n", [(1, 2, 4)], "added up"),
        ("source,target,weight\n1,2,3\n2,1,3\n", [(1, 2, 3)], ""),
        ("source,target\n1,2\n1,2\n", [(1, 2)], ""),
        ("source,target,weight,site\n1,2,,\n1,3,2,b\n", [(1, 2), (1, 3, 2)], ""),
        ("source,target\n# old\n1,2\xa0\n", [(1, 2)], "skipped the comment"),
        ("source,target\n1,2\nsource,target\n", [(1, 2)], "repeats the header"),
    ],
)
def test_a_file_means_the_same_to_a_site_and_as_a_graph(file, caplog, text, rows, warning):
    file.write_bytes(text.encode())
    assert contents(read_edges(file, "here")) == contents([Row(*row) for row in rows])
    assert as_a_graph(file) == contents([Row(*row) for row in rows])
    assert warning in caplog.text if warning else not caplog.text


def test_a_request_keeps_its_text_as_it_is():
    assert row_from({"source": "2.0", "target": "NA"}, "here") == Row("2.0", "NA")


LOOKALIKES = ["2.0", "3.0", "NA", "1.5E+17", "#REF!", "source", "target", "Total", "1|2", "# x"]
IDS = st.one_of(
    st.integers(-1, 4),
    st.sampled_from(LOOKALIKES),
    st.text("a1 ,;|=\"'#[]\\\n\t\xa0é", min_size=1, max_size=4).map(parse_id),
)
WEIGHTS = st.sampled_from([1.0, 1.234, 500.0, 1e22]) | st.floats(1e-300, 1e300)


@given(st.lists(st.tuples(IDS, st.none() | IDS, WEIGHTS), max_size=8), st.sets(IDS, max_size=4))
@example([], set())
@settings(derandomize=True, deadline=None, max_examples=400)
def test_what_a_site_writes_is_the_same_graph_to_every_reader(tmp_path_factory, rows, outside):
    subgraph, file = Subgraph(), tmp_path_factory.getbasetemp() / "written.csv"
    for source, target, weight in rows:
        if source not in (target, *outside):
            subgraph.add(Row(source, target, weight, '=a,"b' if target in outside else None))
    file.write_bytes(edges_text(subgraph).encode())
    assert set(Subgraph(read_edges(file, "here")).rows()) == set(subgraph.rows())
    assert as_a_graph(file) == contents(list(subgraph.rows()))


@pytest.mark.parametrize("count", [0, 1200])
def test_a_command_takes_what_a_site_writes(file, capsys, count):
    file.write_text(edges_text(Subgraph(Row(i, i + 1, 1.5) for i in range(count))))
    assert main(["detect", str(file), "--method", "mdl2", "--engine", "sim", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["graph"]["edges"] == count


def test_a_site_that_is_no_peer_is_refused_before_the_daemon_listens(file):
    file.write_text("source,target,site\n1,2,b\n")
    done = docd("node", "--id", "a", "--edges", file)
    assert (done.returncode, done.stderr) == (
        2,
        f"docd: {file} names site b, which is not a peer\n",
    )


@pytest.mark.parametrize("count", [1, 2, 5, 60])
def test_a_division_fills_every_site_evenly_and_cuts_few_edges(count):
    ring = nx.ring_of_cliques(10, 6)
    sites = assign_sites(Graph.from_edges(ring.edges), count)
    sizes = Counter(sites.values())
    assert sorted(sizes) == list(range(count)) and max(sizes.values()) <= 1.2 * 60 / count
    cut = sum(sites[u] != sites[v] for u, v in ring.edges)
    assert count == 60 or cut <= (1 - 1 / count) * len(ring.edges) / 2


def test_a_hub_leaves_no_site_empty():
    assert set(assign_sites(Graph.from_edges(nx.star_graph(9).edges), 8).values()) == set(range(8))


@pytest.mark.parametrize(
    "text",
    [
        "Site;Vertex\na;1\n;\n7;2\na;c d\n",
        "vertex,site\n1,a\n2,7\nc d,a\n",
        '# owners\n1 a\n\n2  7\n"c d" a',
        "1\ta\r\n2\t7\r\nc d\ta\r\n",
        "sep=;\nvertex;site\n1.0;a\n2.0;7\nc d;a\n",
        ",note,site,vertex\n0,x,a,1\n1,,7,2\n2,y,a,c d\n",
    ],
)
def test_a_file_of_vertex_and_site(file, text):
    file.write_text(text)
    assert assign_sites(PATH, file) == {1: "a", 2: 7, "c d": "a"}


def test_sites_that_differ_only_in_case_get_a_warning(file, caplog):
    file.write_text("1,ACME\n2,acme\nc d,acme\n")
    assert set(assign_sites(PATH, file).values()) == {"ACME", "acme"}
    assert "kept 'ACME' and 'acme' apart" in caplog.text


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        (0, "3 vertices cannot fill 0 sites"),
        (4, "3 vertices cannot fill 4 sites"),
        (2.0, "a number, a file or a mapping"),
        ({1: "a", 2: "a"}, "no site is given for vertex 'c d'"),
        ("1,a\n2,a\nc d,a\n9,a\n", "the graph has no vertex 9"),
        ("1,a\n2,a\n1,b\n", "vertex 1 is given two sites"),
        ("1,a\n2,a,b\n", "line 2: expected a vertex and its site"),
    ],
)
def test_a_wrong_choice_is_refused(file, choice, cause):
    if isinstance(choice, str):
        file.write_text(choice)
    with pytest.raises(InputError, match=cause):
        assign_sites(PATH, file if isinstance(choice, str) else choice)
