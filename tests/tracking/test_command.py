"""`docd track --state`, and the guide's example."""

import json
import re

import pytest

from docd_node import Tracker
from docd_node.cli.main import main
from tests.support import BOW_TIE, BOW_TIE_COMMUNITIES, ROOT


@pytest.fixture
def track(tmp_path, capsys):
    def track(edges, *flags):
        (tmp_path / "graph.edges").write_text("".join(f"{u} {v}\n" for u, v in edges))
        words = ["track", tmp_path / "graph.edges", "--state", tmp_path / "state", *flags]
        status, (out, err) = main(list(map(str, words))), capsys.readouterr()
        return status, err if status else out

    return track


def test_each_call_prints_what_changed_since_the_last(track, tmp_path):
    first = json.loads(track(BOW_TIE, "--json", "--level", 0)[1])
    assert [event["members"] for event in first["events"]] == BOW_TIE_COMMUNITIES
    assert track(BOW_TIE) == (0, "Communities: none changed.\n")
    grown = [*BOW_TIE, (4, "amy"), (5, "amy"), (6, "amy")]
    assert track(grown) == (0, "Communities: 1 grew.\n  #2 grew (5 members): gained amy\n")
    tracker = Tracker.load(tmp_path / "state")
    assert (tracker.level, tracker.communities_of("amy")) == (0, [2])


@pytest.mark.parametrize(
    ("edges", "flags", "cause"),
    [
        (BOW_TIE[1:], ["--level", 2], "tracks level 1, not 2"),
        (BOW_TIE[1:], ["--seed", 2], "tracks seed 0, not 2"),
        (BOW_TIE[1:], ["--every", 2], "goes with --time"),
        ([], [], "no vertices"),
    ],
)
def test_a_refused_call_leaves_the_state_alone(edges, flags, cause, track, tmp_path):
    track(BOW_TIE)
    saved = (tmp_path / "state").read_bytes()
    status, error = track(edges, *flags)
    assert status == 2 and cause in error and (tmp_path / "state").read_bytes() == saved


def test_another_file_is_not_overwritten(track, tmp_path, capsys):
    (tmp_path / "state").write_text("my notes")
    status, error = track(BOW_TIE)
    assert status == 2 and "not a tracker's state file" in error
    assert (tmp_path / "state").read_text() == "my notes"
    assert main(["track", "karate"]) == 2 and "--state FILE" in capsys.readouterr().err


def test_the_guides_example_keeps_its_summaries_up_to_date(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    guide, names = (ROOT / "docs" / "tracking.md").read_text(encoding="utf-8"), {}
    code, printed = re.search(r"```python\n(.*?)```.*?```\n(.*?)```", guide, re.S).groups()
    exec(code, names)
    assert capsys.readouterr().out == printed
    communities = names["tracker"].communities
    assert names["summaries"] == {c: names["summarise"](own) for c, own in communities.items()}
