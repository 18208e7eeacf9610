import csv
import json
import random
from dataclasses import replace
from xml.etree import ElementTree

import networkx as nx
import pytest

import docd_node
from docd_node import InputError
from docd_node.cli.main import main
from docd_node.report import export
from tests.results.cover_file import read_cover

AWKWARD = [
    *("</script><b>x", "a & b", 'say "hi"', "two\nlines", "tab\there", " padded ", "a,b", "a;b"),
    *(
        "=1+1",
        "+1",
        "-x",
        "@sum",
        "'quoted",
        " =2",
        "#tag",
        "%",
        "[x]",
        "{",
        "back\\",
        "名前",
        "007",
    ),
    *("1 2", "cr\rhere", -4, 10**30),
]


def named_karate(names):
    return nx.relabel_nodes(nx.karate_club_graph(), dict(enumerate(names)))


@pytest.mark.parametrize(("ending", "read"), [("graphml", nx.read_graphml), ("gexf", nx.read_gexf)])
def test_networkx_reads_the_graph_and_its_memberships(ending, read, tmp_path):
    graph = named_karate(AWKWARD)
    result = docd_node.detect(graph)
    docd_node.save(result, tmp_path / f"g.{ending}", graph)
    loaded = read(tmp_path / f"g.{ending}")
    assert {*map(frozenset, loaded.edges)} == {frozenset(map(str, e)) for e in graph.edges}
    result.set_attributes(graph)
    for node, ours in graph.nodes.items():
        theirs = loaded.nodes[str(node)]
        assert theirs["label"] == str(node)
        assert theirs["community"] == str(ours["community"])
        assert (theirs["overlapped"], theirs["head"]) == (ours["overlapped"], ours["head"])


@pytest.mark.parametrize(("ending", "read"), [("graphml", nx.read_graphml), ("gexf", nx.read_gexf)])
def test_names_that_xml_cannot_hold_stay_distinct(ending, read, tmp_path):
    graph = nx.Graph([("a\x01", "a\\x01")])
    graph.add_node("lone")
    docd_node.save(docd_node.detect(graph), tmp_path / f"g.{ending}", graph)
    assert set(read(tmp_path / f"g.{ending}")) == {"a\\x01", "a\\x01_", "lone"}


def test_no_csv_cell_is_a_formula(tmp_path):
    result = docd_node.detect(named_karate(AWKWARD))
    docd_node.save(result, tmp_path / "m.csv")
    with (tmp_path / "m.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["vertex", "community", "overlapped"]
    assert len(rows) == sum(map(len, result.communities))
    assert {cell for row in rows for cell in row if cell.lstrip()[0] in "=+-@"} == {"-4"}
    assert {row[0].removeprefix("'") for row in rows} == set(map(str, result.memberships))


@pytest.mark.parametrize("ending", ["txt", "csv"])
def test_text_exports_read_back_as_the_same_cover(ending, tmp_path):
    for seed in range(15):
        names = [name for name in AWKWARD if ending == "txt" or "\r" not in str(name)]
        random.Random(seed).shuffle(names)
        result = docd_node.detect(named_karate(names))
        docd_node.save(result, tmp_path / f"c.{ending}")
        cover = read_cover(tmp_path / f"c.{ending}", pytest.fail)
        assert {*map(frozenset, cover)} == {*map(frozenset, result.communities)}


def test_out_writes_every_export(tmp_path, capsys):
    assert main(["detect", "karate", "--json", "--out", str(tmp_path / "a" / "b")]) == 0
    folder = tmp_path / "a" / "b"
    assert {path.name for path in folder.iterdir()} == {*export.FILES.values(), "trace.json"}
    assert capsys.readouterr().out == (folder / "result.json").read_text()
    assert docd_node.load(folder) == docd_node.detect("karate")
    for kind in ("csv", "gexf", "svg"):
        assert main(["detect", "karate", "--export", kind]) == 0
        assert capsys.readouterr().out == (folder / export.FILES[kind]).read_text()


def test_an_unusable_out_is_refused_before_the_run(tmp_path, capsys):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "result.json").mkdir()
    for out in (tmp_path / "file", tmp_path / "file" / "below", tmp_path):
        assert main(["detect", "karate", "--out", str(out)]) == 2
        printed = capsys.readouterr()
        assert printed.out == "" and "cannot write" in printed.err
    assert (tmp_path / "file").read_text() == "mine"


def test_a_failed_export_leaves_the_old_file(tmp_path):
    (tmp_path / "g.gexf").write_text("old")
    with pytest.raises(InputError, match="another graph"):
        docd_node.save(docd_node.detect("karate"), tmp_path / "g.gexf", "florentine")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_lost_vertices_and_links_are_left_out(tmp_path):
    whole = nx.karate_club_graph()
    rest = nx.restricted_view(whole, [33], [(0, 1)])
    result = replace(docd_node.detect(rest), lost=[33], dropped_links=[(1, 0)])
    docd_node.save(result, tmp_path, whole)
    loaded = nx.read_graphml(tmp_path / "communities.graphml", node_type=int)
    assert {*map(frozenset, loaded.edges)} == {*map(frozenset, rest.edges)}
    assert "lost, and are left out:</b> 33" in (tmp_path / "report.html").read_text()
    assert json.loads((tmp_path / "result.json").read_text())["dropped_links"] == [[1, 0]]


@pytest.mark.parametrize("view", ["graph", "map"])
@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(1),
        nx.empty_graph(40),
        nx.path_graph(2),
        nx.path_graph(60),
        nx.star_graph(80),
        nx.complete_graph(20),
        nx.disjoint_union_all([nx.karate_club_graph(), nx.cycle_graph(30), nx.empty_graph(3)]),
        named_karate([*AWKWARD, "x" * 3000, "\x00\x1b"]),
    ],
    ids=lambda graph: f"{len(graph)}-{graph.number_of_edges()}",
)
@pytest.mark.filterwarnings("error")
def test_every_mark_of_a_picture_is_inside_it_and_clear_of_the_others(graph, view):
    from docd_node.graphs.read.load import load_graph

    exports = export.Exports(docd_node.detect(graph), load_graph(graph), view)
    root = ElementTree.fromstring("".join(exports.render("svg")))
    marks = len(graph) if view == "graph" else len(exports.result.communities)
    assert len(root.find("*[@id='marks']")) == marks
    points, radii = exports.scene.points, exports.scene.radii[:, None]
    assert (points >= radii).all() and (points + radii <= [1000, exports.scene.height]).all()
    apart = ((points[:, None] - points) ** 2).sum(axis=2) ** 0.5
    assert (apart < radii + radii.T).sum() == marks  # each with itself


def test_strengths_reach_the_csv_and_choose_the_main_community(tmp_path):
    graph = nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (2, 4)])
    result = replace(docd_node.detect(graph), strengths=[[1.0, 1.0, 0.25], [0.75, 1.0, 1.0]])
    docd_node.save(result, tmp_path, graph)
    assert "2,0,true,0.25\n2,3,true,0.75\n" in (tmp_path / "memberships.csv").read_text()
    assert nx.read_gexf(tmp_path / "communities.gexf").nodes["2"]["community"] == "3"
    result.set_attributes(graph)
    assert graph.nodes[2]["community"] == 3
