"""Edges with times: each step's graph is what `detect` makes of the rows in its window."""

import csv
import gzip
import json
import random
from collections import defaultdict

import pytest

import docd_node
from docd_node.cli.main import main
from docd_node.graphs.model import Graph
from docd_node.protocol.ids import parse_id
from docd_node.tracking.stream import read_stream, steps_of
from docd_node.tracking.times import Schedule, parse_length
from tests.support import DATA, docd, needs_data

STREAMS = {
    "christmas-carol.csv": ("1", "6"),
    "sp-primaryschool.csv.gz": ("20m", "1h"),
    "mathoverflow-answers.csv.gz": ("2w", "90d"),
    "cit-HepTh.csv.gz": ("30d", "1y"),
}


def replay_and_check(path, every, window, level, checks):
    """Compare some steps with a fresh run on rows that are read and chosen here."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    stream = read_stream(str(path), "time", "weight", lambda text: None)
    schedule = Schedule(stream.times, parse_length(every), window and parse_length(window))
    tracker, steps = docd_node.Tracker(level=level), list(steps_of(stream, schedule))
    checked = random.Random(level).sample(range(len(steps)), min(checks, len(steps)))
    for i, step in enumerate(steps):
        tracker.update(**step.edits)
        if i in checked:
            start, end = schedule.starts[step.number], schedule.ends[step.number]
            inside = [row for row in rows if start <= float(row["time"]) < end]
            edges = [(parse_id(row["source"]), parse_id(row["target"])) for row in inside]
            weights = [float(row["weight"]) for row in inside] if "weight" in rows[0] else None
            graph = Graph.from_edges(edges, weights=weights)
            assert (step.vertex_count, step.edge_count) == (graph.vertex_count, graph.edge_count)
            expected = docd_node.detect(graph, "mdl2", level=level).communities
            assert sorted(tracker.communities.values(), key=repr) == sorted(expected, key=repr)
    assert len(checked) >= 3


@needs_data
def test_the_novel():
    replay_and_check(DATA / "streams" / "christmas-carol.csv", "1", "6", level=1, checks=15)


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("name", STREAMS)
def test_real_streams_at_every_level(name, level):
    replay_and_check(DATA / "streams" / name, *STREAMS[name], level, checks=25)


@pytest.mark.parametrize(("every", "window"), [("0.3", "1.1"), ("1", None), ("1", "0.4")])
def test_rows_in_any_order_with_repeats_loops_and_zeros(every, window, tmp_path):
    rng, path = random.Random(0), tmp_path / "rows.csv"
    rows = (
        (rng.randrange(50) / 10, f"v{u}", f"v{u + rng.randrange(4)}", rng.choice([0, 0.1, 0.7, 3]))
        for u in rng.choices(range(40), k=400)
    )
    path.write_text("time,source,target,weight\n" + "".join("%s,%s,%s,%s\n" % row for row in rows))  # noqa: UP031
    replay_and_check(path, every, window, level=1, checks=20)


@pytest.fixture
def track(tmp_path, capsys):
    """Replays a file with this text. Gives the status, and the output or else the error."""

    def track(text, *flags):
        (tmp_path / "rows.csv").write_text(text, encoding="utf-8")
        status = main(["track", str(tmp_path / "rows.csv"), *map(str, flags)])
        out, err = capsys.readouterr()
        return status, err if status else out

    return track


def rows_at(*times):
    return "source,target,when\n" + "".join(f"a{i},b{i},{time}\n" for i, time in enumerate(times))


@pytest.mark.parametrize(
    ("times", "every", "ends"),
    [
        (["2024-03-05 23:59", "2024-03-01"], "1d", ["2024-03-02", "2024-03-06"]),
        (["2024/3/5 9:30", "2024/03/13 10:00"], "1w", ["2024-03-12", "2024-03-19"]),
        (["2024-03-02T00:30:00+01:00", "2024-03-02 00:30 UTC"], "1d", ["2024-03-02", "2024-03-03"]),
        (["1850-01", "1850-02"], "30d", ["1850-01-31", "1850-03-02"]),
        ([1254386420, 1254386460], "30s", ["2009-10-01 08:40:30", "2009-10-01 08:41:30"]),
        ([0, 7200], "1h", [3600, 10800]),
        ([0.3, -0.1], "0.1", [0, 0.4]),
        ([2019, 2021], "1", [2020, 2022]),
    ],
)
def test_dates_and_numbers(times, every, ends, track):
    status, out = track(rows_at(*times), "--time", "when", "--every", every, "--json")
    assert (status, [json.loads(line)["time"] for line in out.splitlines()]) == (0, ends)


@pytest.mark.parametrize(
    ("times", "flags", "cause"),
    [
        (["01/02/2024"], "--every 1d", "rows.csv:2: the time '01/02/2024' is not a number"),
        (["2024-01-02", "2024-02-30"], "--every 1d", "rows.csv:3: the time '2024-02-30' is not"),
        ([1, ""], "--every 1", "rows.csv:3: the time '' is not"),
        (["2024-01-02", "2024-01-02T00:00Z"], "--every 1d", "naming a zone"),
        (["2024-01-02"], "--every 7", "as in 7d"),
        ([1], "--every 1d --window 30", "as in 30d"),
        ([1700000000000], "--every 1d", "too large to be seconds"),
        ([20240131, 20240201], "--every 1d", "may be a date or seconds"),
        ([0, 10**7], "--every 1", "the most is 1,000,000"),
        (["9999-12-31"], "--every 1w", "after the year 9999"),
        ([1], "--every 0", "no length of time"),
        ([1], "--every 1month", "no length of time"),
        ([1], "", "--time needs the length of a step"),
        ([1], "--every 1 --time date", "no column 'date'"),
        ([1], "--every 1 --weights size", "no column 'size'"),
        ([1], "--every 1 --count --no-weights", "--count makes weights"),
    ],
)
def test_what_cannot_be_replayed_is_refused(times, flags, cause, track):
    status, error = track(rows_at(*times), "--time", "when", *flags.split())
    assert status == 2 and cause in error


def test_a_bad_weight_is_refused_with_its_line(track):
    text = "source,target,weight,t\na,b,1,1\na,c,-2,2\n"
    status, error = track(text, "--time", "t", "--every", 1)
    assert status == 2 and "rows.csv:3" in error
    assert track(text, "--time", "t", "--every", 1, "--no-weights")[0] == 0
    _, out = track(text, "--time", "t", "--every", 1, "--weights-above", 0, "--json")
    assert [json.loads(line)["edges"] for line in out.splitlines()] == [1, 1]


def test_counting_makes_a_repeat_a_change(track):
    flags = "1 2 10\n1 2 11\n", "--time", 3, "--every", 1
    assert "rewired" not in track(*flags)[1]
    assert "12  1 community of 2 vertices: 1 rewired" in track(*flags, "--count")[1]


def test_from_a_pipe():
    text = "source,target,weight,t\na,b,1,1\na,b,2,2\n"
    done = docd("track", "-", "--time", "t", "--every", 1, input=text)
    assert done.stdout.splitlines()[-1] == "In 2 steps: 1 appeared, 1 rewired."
    assert "step 1 of 2" in done.stderr


def test_the_files_tell_one_story(track, tmp_path):
    rng, out = random.Random(1), tmp_path / "out"
    names = ["=1+1", "Zoë", '"a, b"', *(f"v{i}" for i in range(30))]
    rows = (f"{rng.choice(names)},{rng.choice(names)},{i // 25}\n" for i in range(250))
    flags = "--time", "t", "--every", 1, "--window", 2, "--json", "--out", out
    _, printed = track("source,target,t\n" + "".join(rows), *flags)
    assert printed == (out / "events.jsonl").read_text()

    def table(name):
        return list(csv.DictReader((out / name).read_text("utf-8-sig").splitlines()))

    members, events, stays = defaultdict(set), [], table("memberships.csv")
    for step in map(json.loads, printed.splitlines()):
        for event in step["events"]:
            members[event["id"]] ^= {*event["gained"], *event["lost"]}
            events.append([str(step["time"]), str(event["id"]), event["kind"], str(event["size"])])
        assert {(v, c) for c, own in members.items() for v in own} == {
            (stay["vertex"].removeprefix("'"), int(stay["community"]))
            for stay in stays
            if int(stay["from"]) <= step["time"] < int(stay["until"] or 99)
        }
    assert [list(row.values())[:4] for row in table("events.csv")] == events
    assert {"'=1+1", "Zoë", "a, b"} < {stay["vertex"] for stay in stays}
