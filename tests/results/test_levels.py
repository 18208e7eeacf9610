import argparse
import csv
import json
import pickle
import random

import networkx as nx
import pytest

import docd_node
from docd_node import InputError, Result
from docd_node.cli.main import main
from docd_node.cli.output import emit
from docd_node.graphs.read.load import load_graph
from tests.results.levelled import of_covers, of_resolutions, random_cover

COVERS = [
    {0: [0, 1], 2: [1, 2, 3], 4: [4, 5]},
    {1: [0, 1, 2], 5: [2, 3, 4, 5]},
    {3: range(6)},
]


def test_a_result_shows_one_level_and_can_show_another():
    result = of_covers(COVERS, 1)
    assert (result.level, result.heads, result.overlapped_vertices) == (1, [1, 5], [2])
    fine = result.at_level(0)
    assert isinstance(fine, Result)
    assert (fine.level, fine.heads, fine.overlapped_vertices) == (0, [0, 2, 4], [1])
    assert fine.at_level(1) == result == pickle.loads(pickle.dumps(result))
    assert [level.parents for level in result.levels] == [[1, 1, 5], [3, 3], None]


@pytest.mark.parametrize("wrong", [-1, 3, True, 1.0, "1", None])
def test_a_level_that_is_not_there_is_refused(wrong):
    with pytest.raises(InputError, match=r"no level .*levels 0 \(finest\) to 2"):
        of_covers(COVERS).at_level(wrong)


def test_a_method_without_levels_has_none_anywhere():
    result = docd_node.detect("karate")
    assert (result.levels, result.level) == (None, None)
    assert not {"level", "levels"} & result.to_json().keys()
    with pytest.raises(InputError, match="docd has no levels"):
        result.at_level(0)


@pytest.mark.parametrize("arrays_from", [1, 10_000])
def test_parents_follow_their_definition(arrays_from, monkeypatch):
    monkeypatch.setattr("docd_node.results.levels.ARRAYS_FROM", arrays_from)
    for seed in range(200):
        rng = random.Random(seed)
        fine, coarse = (random_cover(rng, range(12)) for _ in range(2))
        expected = [min(coarse, key=lambda h: (-len(coarse[h] & fine[c]), h)) for c in sorted(fine)]
        assert of_covers([fine, coarse]).levels[0].parents == expected


def test_levels_survive_json_and_hold_the_callers_nodes(tmp_path):
    result = of_resolutions(nx.grid_2d_graph(5, 5))
    for level, above in zip(result.levels, result.levels[1:], strict=False):
        assert {v for members in level.communities for v in members} == set(result.memberships)
        assert set(level.parents) <= set(above.heads) <= set(nx.grid_2d_graph(5, 5))
    data = json.loads(json.dumps(result.at_level(0).to_json()))
    assert (data["format_version"], data["level"], len(data["levels"])) == (1, 0, 3)
    assert data["communities"] == data["levels"][0]["communities"]
    assert Result.from_json(data).at_level(1).to_json() == result.to_json()
    docd_node.save(result.at_level(0), tmp_path)
    assert len(docd_node.load(tmp_path).trace) == len(result.trace)


@pytest.mark.parametrize(
    "damage",
    [
        {"level": 0},
        {"level": 3},
        {"level": None},
        {"levels": []},
        {"levels": [7]},
        {"levels": [{}, {}]},
        {"levels": [of_covers([{9: [9]}]).to_json(), of_covers(COVERS, 1).to_json()]},
    ],
)
def test_damaged_levels_are_refused(damage):
    with pytest.raises(InputError, match="level"):
        Result.from_json(of_covers(COVERS, 1).to_json() | damage)


def flags(**given):
    return argparse.Namespace(**{"json": False, "export": None, "out": None, "level": None} | given)


def test_the_summary_lists_the_levels(capsys):
    emit(of_covers(COVERS, 1), None, flags(level=0))
    text = capsys.readouterr().out
    assert text.startswith("3 communities, 1 overlapped vertex, at level 0\n")
    assert "--level N" in text
    rows = [" ".join(line.split()) for line in text.splitlines()]
    assert {"0 3 2 3 shown here", "1 2 4 4", "2 1 6 6"} <= set(rows)


def test_every_export_is_of_the_chosen_level(tmp_path, capsys):
    result = of_resolutions("les-miserables")
    emit(result, load_graph("les-miserables"), flags(level=0, json=True, out=tmp_path))
    fine = result.at_level(0)
    assert Result.from_json(json.loads(capsys.readouterr().out)).communities == fine.communities
    assert docd_node.load(tmp_path) == fine
    for name in ("communities.txt", "memberships.csv"):
        assert docd_node.score(tmp_path / name, fine.communities).f1 == 1
    with (tmp_path / "memberships.csv").open() as file:
        parents = {(row["community"], row["level"], row["parent"]) for row in csv.DictReader(file)}
    assert parents == {(h, "0", p) for h, p in zip(fine.heads, fine.levels[0].parents, strict=True)}
    assert "at level 0" in (tmp_path / "communities.svg").read_text()
    for ending, read in (("graphml", nx.read_graphml), ("gexf", nx.read_gexf)):
        graph = read(tmp_path / f"communities.{ending}")
        assert dict(graph.nodes(data="community")) == fine.labels()
        for n in range(3):
            assert dict(graph.nodes(data=f"level_{n}")) == result.at_level(n).labels()


def test_a_missing_level_is_an_error_that_loses_nothing(tmp_path, capsys):
    with pytest.raises(InputError, match="no level 3"):
        emit(of_covers(COVERS, 1), None, flags(level=3, out=tmp_path))
    assert capsys.readouterr().out == ""
    assert docd_node.load(tmp_path) == of_covers(COVERS, 1)


@pytest.mark.parametrize("command", ["detect", "up"])
def test_a_level_is_refused_before_the_graph_is_read(command, capsys):
    assert main([command, "no-such-file", "--method", "mdl", "--level", "1"]) == 2
    assert "method mdl, which has no levels" in capsys.readouterr().err
