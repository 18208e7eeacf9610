"""mdl2 from the command line and the API: weights and levels."""

import json

import networkx as nx
import pytest

import docd_node
from docd_node.cli.main import main

GRAPH = nx.les_miserables_graph()


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "scenes.csv"
    rows = [f"{u},{v},{w}" for u, v, w in GRAPH.edges(data="weight")]
    path.write_text("\n".join(["source,target,weight", *rows]))
    return str(path)


def printed(capsys, *words):
    assert main([*map(str, words)]) == 0
    return capsys.readouterr().out


def test_weights_are_used_unless_turned_off(table, capsys):
    def found(*flags):
        out = printed(capsys, "detect", *flags, "--method=mdl2", "--json")
        return docd_node.Result.from_json(json.loads(out))

    with_weights, without = (docd_node.detect(GRAPH, "mdl2", weight=w) for w in ("weight", None))
    assert with_weights.communities != without.communities
    assert found(table) == with_weights
    assert found(table, "--no-weights") == without
    assert found(table, "--level=3") == docd_node.detect(GRAPH, "mdl2", level=3)


def test_a_stored_result_keeps_its_levels(table, tmp_path, capsys):
    out = tmp_path / "out"
    printed(capsys, "detect", table, "--method=mdl2", "--out", out)
    result = docd_node.load(out)
    assert result == docd_node.detect(table, "mdl2")
    truth = tmp_path / "truth.txt"
    truth.write_text(
        printed(capsys, "detect", table, "--method=mdl2", "--level=0", "--export=lines")
    )
    scores = (printed(capsys, "score", out, truth, f"--level={n}", "--json") for n in (0, 3))
    assert [json.loads(each)["nmi"] == pytest.approx(1) for each in scores] == [True, False]


def test_a_resolution_points_to_the_levels():
    with pytest.raises(docd_node.InputError, match="choose a level"):
        docd_node.detect("karate", "mdl2", resolution=2)


def test_a_result_matches_its_graph_despite_edges_of_no_weight(table, tmp_path, capsys):
    with open(table, "a") as file:
        file.write("\nNapoleon,Gavroche,0\n")
    out = tmp_path / "out"
    printed(capsys, "detect", table, "--method=mdl2", "--out", out)
    result = docd_node.load(out)
    assert result.edge_count == GRAPH.number_of_edges()
    printed(capsys, "report", table, "--result", out, "--out", tmp_path / "page.html")
    assert "Valjean" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Valjean" in docd_node.show(result, table)._repr_html_()
