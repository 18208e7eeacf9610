import doctest
import subprocess
import sys

import networkx as nx
import pytest

import docd_node
from docd_node import InputError
from tests.support import ROOT

BOW_TIE = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (2, 4)]


def test_a_graph_its_edges_and_its_file_give_one_result(tmp_path):
    graph = nx.karate_club_graph()
    nx.write_edgelist(graph, tmp_path / "k.edges", data=False)
    sources = [graph, iter(graph.edges), tmp_path / "k.edges", str(tmp_path / "k.edges")]
    expected = docd_node.detect("karate")
    assert [docd_node.detect(source) for source in sources] == [expected] * 4
    assert len(expected.communities) == 5
    assert len(docd_node.detect(graph, method="docd-literal").communities) == 15


def test_the_result_holds_the_callers_own_nodes(tmp_path):
    nodes = [(0, 0), "1", frozenset({2}), 1, 2.5]
    graph = nx.relabel_nodes(nx.Graph(BOW_TIE), dict(enumerate(nodes)))
    result = docd_node.detect(graph)
    assert {*map(frozenset, result.communities)} == {frozenset(nodes[:3]), frozenset(nodes[2:])}
    assert result.overlapped_vertices == result.overlaps[0].vertices == [frozenset({2})]
    assert set(result.memberships) == {change.vertex for change in result.trace} == set(nodes)
    assert "(0, 0)" in result.summary()
    docd_node.save(result, tmp_path, graph)
    for stored in (tmp_path, tmp_path / "communities.txt", docd_node.load(tmp_path)):
        assert docd_node.score(result, stored).nmi == pytest.approx(1)
        assert docd_node.score(stored, graph=graph).cm == pytest.approx(result.modularity)


def test_attributes_are_set_even_where_networkx_read_the_ids_as_text():
    graph = nx.relabel_nodes(nx.Graph(BOW_TIE), str)
    docd_node.detect(BOW_TIE).set_attributes(graph)
    assert graph.nodes["2"] == {
        "community": "0",
        "communities": ["0", "3"],
        "overlapped": True,
        "head": False,
    }
    assert nx.get_node_attributes(graph, "head") == {v: v in "03" for v in graph}


def test_another_graph_gets_no_attributes():
    graph = nx.path_graph(3)
    with pytest.raises(InputError, match="no node 3"):
        docd_node.detect(BOW_TIE).set_attributes(graph)
    assert not any(graph.nodes.values())


def test_cdlib_can_evaluate_a_result():
    pytest.importorskip("cdlib")
    graph = nx.karate_club_graph()
    result = docd_node.detect(graph)
    clustering = result.to_cdlib(graph)
    scores = docd_node.score(clustering, result, graph=graph)
    assert clustering.size().score == 9 and clustering.node_coverage == 1
    assert scores.omega == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda: docd_node.detect(BOW_TIE, "louvain"),
        lambda: docd_node.detect(BOW_TIE, engine="gpu"),
        lambda: docd_node.detect(42),
        lambda: docd_node.score([[1]]),
        lambda: docd_node.score([1, [2]], [[1]]),
        lambda: docd_node.save(docd_node.detect(BOW_TIE), "x.png"),
        lambda: docd_node.save(docd_node.detect(BOW_TIE), "x.html"),
        lambda: docd_node.load("no-such-result.json"),
    ],
)
def test_a_wrong_argument_is_an_input_error(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        call()
    assert not list(tmp_path.iterdir())


async def test_real_daemons_find_the_same_communities():
    graph = nx.relabel_nodes(nx.Graph(BOW_TIE), lambda v: ("v", v))
    result = await docd_node.detect_with_daemons(graph)
    assert result.communities == docd_node.detect(graph).communities
    assert result.overlapped_vertices == [("v", 2)]
    assert result.largest_envelope > 0


def test_a_file_is_read_with_the_commands_options(tmp_path):
    (file := tmp_path / "calls.txt").write_text("x|y|z\n\u0410|\u0411|\u0412\n", encoding="cp1251")
    options = {"delimiter": "|", "header": True, "columns": ("x", 3), "encoding": "cp1251"}
    graph = docd_node.read_graph(file, **options)
    assert docd_node.detect(graph).communities == [["\u0410", "\u0412"]]


def test_importing_the_package_is_light():
    program = "import sys, docd_node; print({'numpy', 'aiohttp', 'networkx'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
    assert all(getattr(docd_node, name) for name in docd_node.__all__)


def test_the_documented_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "api.md").read_text().replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "api.md", None, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried and not failed
