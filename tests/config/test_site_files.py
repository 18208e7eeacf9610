"""A site's file of edges, and the choice of which site holds what."""

from collections import Counter

import networkx as nx
import pytest

from docd_node.config.edge_file import edges_text, read_edges
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.graphs.sites import assign_sites
from docd_node.links.subgraph import Row, Subgraph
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
        ("source,target,weight\n1,2,1\n2,1,3\n", "between 2 and 1 is given two weights"),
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
    ],
)
def test_a_file_of_vertex_and_site(file, text):
    file.write_text(text)
    assert assign_sites(PATH, file) == {1: "a", 2: 7, "c d": "a"}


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
