"""The public class: ids that last, events, bad input, interruptions and room."""

import gc
import json
import logging
import random
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, count

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import docd_node
from docd_node import InputError, Tracker
from docd_node.tracking.update import Event
from tests.support import BOW_TIE, BOW_TIE_COMMUNITIES
from tests.tracking.churn import Twin, named_edges


def clique(*members):
    return list(combinations(members, 2))


def test_it_starts_empty_or_from_any_graph():
    empty = Tracker()
    assert empty.communities == {} and empty.result().communities == []
    assert not empty.update() and not empty.update(remove=[(1, 2)], remove_vertices=[3])
    assert empty.update(add=BOW_TIE).counts["appeared"] == 2
    for tracker in empty, Tracker(BOW_TIE), Tracker(pd.DataFrame(BOW_TIE)):
        assert tracker.communities == dict(enumerate(BOW_TIE_COMMUNITIES, 1))
        assert [tracker.communities_of(v) for v in (0, 3, "absent")] == [[1], [1, 2], []]
    assert repr(empty) == "<Tracker at level 1: 2 communities of 7 vertices>"
    assert Tracker("karate", level=2).result() == docd_node.detect("karate", "mdl2", level=2)


def test_an_id_outlasts_its_head_and_is_never_used_again():
    tracker = Tracker(clique(*"cdef"))
    assert tracker.update(add=clique(*"acdef")).events == [Event(1, "grew", 5, ["a"], [], [], [])]
    assert tracker.update(remove_vertices=["a", "c"]).events == [
        Event(1, "shrank", 3, [], ["a", "c"], [], [])
    ]
    assert tracker.update(add=[("d", "e", 2)]).events == [Event(1, "rewired", 3, [], [], [], [])]
    assert not tracker.update(add=[("d", "e", 2)], remove=[("e", "d")])
    assert tracker.replace([]).events == [Event(1, "ended", 0, [], [*"def"], [], [])]
    assert tracker.update(add=clique(*"def")).events == [
        Event(2, "appeared", 3, [*"def"], [], [], [])
    ]
    with pytest.raises(KeyError):
        tracker.communities[1]


def test_a_merge_and_a_split_as_events_text_and_json():
    apart = clique(0, 1, 2, 3) + clique(*range(4, 10))
    tracker = Tracker(apart)
    update = tracker.update(add=clique(*range(10)))
    assert str(update).splitlines() == [
        "Communities: 1 ended, 1 merged.",
        "  #1 ended (4 members): went into #2; had 0 1 2 3",
        "  #2 merged (10 members): took in #1; gained 0 1 2 3",
    ]
    update = tracker.replace(apart)
    assert repr(update) == "<Update: 1 appeared, 1 split>"
    document = json.loads(json.dumps(update.to_json()))
    assert (document["format_version"], document["counts"]["split"]) == (1, 1)
    assert [list(event.values()) for event in document["events"]] == [
        [3, "appeared", 4, [0, 1, 2, 3], [], [2], []],
        [2, "split", 6, [], [0, 1, 2, 3], [], [3]],
    ]


def test_nodes_of_any_kind_stay_the_callers_own():
    twin = Twin()
    twin.update(add=list(nx.grid_2d_graph(5, 5).edges))
    update = twin.update(add=clique(frozenset("ab"), 2.5, 10**30, "17"))
    assert update.events[0].gained == ["17", 10**30, 2.5, frozenset("ab")]
    assert update.to_json()["events"][0]["gained"] == [17, 10**30, "2.5", "{a, b}"]


@pytest.mark.parametrize("whole", [False, True])
def test_a_number_and_its_text_are_two_vertices_as_in_detect(whole):
    """The number takes the id from the text while both are there, which can move any tie."""
    twin = Twin()
    twin.update(add=[(str(u), str(v)) for u, v in nx.random_regular_graph(3, 40, seed=1).edges])
    twin.update(add=[(v, v + 1) for v in range(20)], whole=whole)
    assert len(twin.result.memberships) == 61
    twin.update(remove_vertices=range(12), whole=whole)


def test_weights_as_attributes_in_arrays_or_ignored():
    graph = nx.les_miserables_graph()
    weighted, plain = Tracker(), Tracker(weight=None)
    for tracker, weight in (weighted, "weight"), (plain, None):
        tracker.update(add=graph.edges(data=True))
        assert tracker.result() == docd_node.detect(graph, "mdl2", weight=weight)
    assert weighted.communities != plain.communities
    from_array = Tracker(level=np.int64(1))
    from_array.update(add=np.array(BOW_TIE))
    assert list(from_array.communities.values()) == BOW_TIE_COMMUNITIES


@pytest.mark.parametrize(
    ("batch", "cause"),
    [
        ({"add": [(8, 8)]}, "own neighbour"),
        ({"add": [(8, 9, 1), (9, 8, 2)]}, "two weights"),
        *(
            ({"add": [(8, 9, weight)]}, "a weight is a number above zero")
            for weight in (0, -1, float("nan"), float("inf"), "3", None, 10**400, 1j)
        ),
        ({"add": (8, 9)}, "8 is neither"),
        ({"add": ["ab"]}, "'ab' is neither"),
        ({"add": [(1, 2, 3, 4)]}, "is neither"),
        ({"add": {(8, 9): 2}}, "add takes a list"),
        ({"add": [(8, None)]}, "None cannot be a vertex"),
        ({"add": [(8, float("nan"))]}, "nan cannot be a vertex"),
        ({"add": [(8, pd.NA)]}, "cannot be a vertex"),
        ({"add": [(8, [9])]}, "hashable"),
        ({"add": [(8, 10**5000)]}, "digits"),
        ({"remove": [(8,)]}, "remove takes a list of edges"),
        ({"remove_vertices": "abc"}, "remove_vertices takes a list"),
        ({"remove_vertices": [{}]}, "hashable"),
        ({"add_vertices": 8}, "add_vertices takes a list"),
    ],
)
def test_a_bad_batch_changes_nothing(batch, cause):
    tracker = Tracker(BOW_TIE)
    with pytest.raises(InputError, match=cause):
        tracker.update(**{"add": [(0, 7)], "remove": [(0, 1)], "remove_vertices": [6], **batch})
    assert not tracker.replace(BOW_TIE)
    assert list(tracker.communities.values()) == BOW_TIE_COMMUNITIES


@pytest.mark.parametrize("level", ["auto", None, 4, -1, 1.0, True])
def test_a_bad_level_is_refused(level):
    with pytest.raises(InputError, match="one level, from 0"):
        Tracker(level=level)


def interrupted(action, at):
    """Raise KeyboardInterrupt at the package's line with this number. Returns the lines run."""
    lines = count(1)

    def trace(frame, event, argument):
        if event == "line" and next(lines) == at:
            raise KeyboardInterrupt
        # The lock is let go outside the session, where no real signal can come between.
        name = frame.f_code.co_filename
        return trace if "docd_node" in name and not name.endswith("tracker.py") else None

    sys.settrace(trace)
    try:
        action()
    finally:
        sys.settrace(None)
    return next(lines)


def test_an_interruption_at_any_point_changes_nothing():
    graph = nx.Graph(nx.karate_club_graph().edges)
    batch = {
        "add": [*clique(*range(-30, -24)), *((v, v + 100) for v in range(20)), (0, 1, 5)],
        "remove": [(0, 2), (32, 33)],
        "remove_vertices": [4, 23],
    }
    start, expected = dict(Tracker(graph).communities), Tracker(graph).update(**batch)
    tracker = Tracker(graph)
    lines = interrupted(lambda: tracker.update(**batch), at=0)
    for at in [*random.Random(0).sample(range(1, lines - 3), 30), *range(lines - 45, lines - 3, 2)]:
        tracker = Tracker(graph)
        with pytest.raises(KeyboardInterrupt):
            interrupted(lambda: tracker.update(**batch), at)  # noqa: B023
        assert tracker.communities == start
        assert tracker.update(**batch) == expected


def test_threads_take_turns():
    edges, tracker = named_edges("groups", 0), Tracker()

    def work(edge):
        tracker.update(add=[edge])
        return tracker.communities_of(edge[0])

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, edges[:150]))
    assert sorted(tracker.communities.values(), key=repr) == sorted(
        tracker.result().communities, key=repr
    )


@pytest.mark.parametrize(
    "name", [lambda i: -i, pytest.param(lambda i: f"m{'z' * (i % 90)}{i}", marks=pytest.mark.slow)]
)
def test_a_sliding_window_gives_its_room_back(name):
    """Ids that always arrive at one end, or in one gap, also wear out the gaps between ranks."""
    tracker, rng, step = Tracker(level=0), random.Random(0), 20

    def slide(first, last):
        for now in range(first, last, step):
            fresh = range(now, now + step)
            add = [(name(i), name(i - rng.randint(1, 9))) for i in fresh for _ in range(3)]
            tracker.update(add, remove_vertices=[name(i - 200) for i in fresh])
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    slide(0, 200)
    tracemalloc.start()
    try:
        early, late = slide(200, 1000), slide(1000, 2600)
    finally:
        tracemalloc.stop()
    assert late < 1.3 * early
    found = sorted(tracker.communities.values(), key=repr)
    assert found == sorted(tracker.result().communities, key=repr)


def test_without_numba_it_gives_the_same_and_says_so(caplog):
    steps = "t = docd_node.Tracker('karate'); print(t.update(remove_vertices=[0]), t.communities)"
    code = f"import sys; sys.modules['numba'] = None; import docd_node; {steps}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    with caplog.at_level(logging.INFO, "docd_node"):
        tracker = Tracker("karate")
    assert done.stdout == f"{tracker.update(remove_vertices=[0])} {tracker.communities}\n"
    assert "more slowly" in done.stderr and "numba" in done.stderr and not caplog.text
