import json
from xml.etree import ElementTree

import networkx as nx
import pytest

from docd_node.cli.main import main
from docd_node.graphs.read.load import load_graph
from docd_node.paper import baselines
from docd_node.paper.experiments import run_experiment
from tests.support import graph_file, needs_data, summary_rows


def test_one_command_writes_the_tables_and_figures(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    assert (
        main(["paper", "karate", "florentine", "--synthetic", "200", "--out", str(tmp_path)]) == 0
    )
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["DOCD", "paper", "5", "8", "0.541"] in rows
    assert ["docd", "here", "5", "8", "5", "0.743", "0.358"] in rows
    assert ["Girvan-Newman,", "first", "split", "here", "2", "0", "0", "0.916", "0.528"] in rows
    assert "| docd-literal | here | 15 | 13 |" in (tmp_path / "tables.md").read_text()

    karate, florentine, *synthetic = json.loads((tmp_path / "experiments.json").read_text())[
        "graphs"
    ]
    assert karate["diameter"] == nx.diameter(nx.karate_club_graph())
    assert {row["source"] for row in florentine["rows"]} == {"here"}
    assert len(synthetic) == 10
    pictures = {path.stem: ElementTree.parse(path).getroot() for path in tmp_path.glob("*.svg")}
    assert len(pictures) == 8
    for name in ("rounds-against-diameter", "messages-against-edges"):
        text = "".join(pictures[name].itertext())
        assert "2: florentine" in text and "small world" in text


def test_phase_one_counts_only_the_papers_messages_of_that_phase():
    # Two CC_msg and two Join_Com on each of 6 edges, and a Complete from each of 3 members.
    cost = run_experiment(load_graph(nx.complete_graph(4)), "k4", None, 0)[0].costs[0]
    assert cost.phase_one_messages - cost.phase_one_control_messages == 4 * 6 + 3


@needs_data
@pytest.mark.parametrize("name", ["karate", "polbooks", "fb-698"])
def test_merge_passes_equal_the_reference(name, monkeypatch):
    monkeypatch.setattr(baselines, "MAX_GIRVAN_NEWMAN_WORK", 0)
    experiment, _ = run_experiment(load_graph(graph_file(name)), name, None, 0)
    expected = {r["method"]: int(r["merge_passes"]) for r in summary_rows() if r["graph"] == name}
    assert {cost.method: cost.merge_passes for cost in experiment.costs} == expected
    assert any("Girvan-Newman was not run" in note for note in experiment.notes)


def test_bad_input_is_refused_before_anything_runs(tmp_path, capsys):
    (tmp_path / "lone.edges").write_text("1\n2\n")
    for words in (["karate", str(tmp_path / "lone.edges")], ["--synthetic", "5"], ["--seed", "-1"]):
        assert main(["paper", *words, "--out", str(tmp_path / "out")]) == 2
        assert "running" not in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
