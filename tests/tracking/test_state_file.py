"""Saving and loading: the graph, the nodes and the ids come back, or the file is refused."""

import hashlib
import json
import random
import uuid
from itertools import combinations
from pathlib import Path

import pytest

from docd_node import InputError, Tracker
from tests.support import BOW_TIE

VERSION_1 = Path(__file__).parent / "fixtures" / "state-1.json"


def test_a_file_of_version_1_opens_whole(tmp_path):
    tracker = Tracker.load(VERSION_1)
    assert (tracker.level, tracker.seed) == (2, 7)
    assert tracker.communities == {2: [3, 4, 5, 6], 3: ["17", (0, 1), "amy"], 4: ["lone"]}
    assert not tracker.update(add=[("amy", "17", 2.5)])
    assert [event.id for event in tracker.update(add=[(8, 9)]).events] == [5]


def test_a_loaded_tracker_goes_on_as_the_saved_one(tmp_path):
    saved = Tracker("les-miserables", level=0, seed=3, weight=None)
    saved.update(remove_vertices=["Valjean"])
    saved.save(tmp_path / "state")
    loaded = Tracker.load(tmp_path / "state")
    assert loaded.replace("les-miserables") == saved.replace("les-miserables")
    assert loaded.result() == saved.result()
    Tracker().save(tmp_path / "empty")
    assert Tracker.load(tmp_path / "empty").update(add=[(1, 2)]).events[0].id == 1


def test_a_node_that_no_file_can_hold_is_known_again_by_its_text(tmp_path):
    nodes = [uuid.UUID(int=i) for i in range(4)]
    edges = list(combinations(nodes, 2))
    Tracker(edges).save(tmp_path / "state")
    Tracker.load(tmp_path / "state").save(tmp_path / "state")
    tracker = Tracker.load(tmp_path / "state")
    assert tracker.communities == {1: list(map(str, nodes))}
    assert tracker.communities_of(nodes[0]) == [1]
    assert not tracker.replace(edges)
    assert tracker.communities == {1: nodes}


def test_any_damage_is_refused(tmp_path):
    whole, path, rng = VERSION_1.read_bytes().strip(), tmp_path / "state", random.Random(0)
    for place in range(len(whole)):
        flipped = bytes([whole[place] ^ 1 << rng.randrange(5)])
        for data in whole[:place], whole[:place] + flipped + whole[place + 1 :]:
            path.write_bytes(data)
            with pytest.raises(InputError, match=r"damaged|not a tracker's"):
                Tracker.load(path)


@pytest.mark.parametrize(
    "edit",
    [
        {"sources": [99] * 9},
        {"targets": [-1] * 9},
        {"targets": [1]},
        {"weights": [-1] * 9},
        {"vertices": [3, 3, 5, 6, 17, "(0, 1)", "amy", "lone"]},
        {"vertices": None},
        {"nodes": [[17, "3"]]},
        {"nodes": [[17, "__import__('os')"]]},
        {"communities": [[2, 4], [3, 17], [4, "lone"]]},
        {"communities": [[2, 3], [2, 17], [4, "lone"]]},
        {"next_id": 4},
        {"level": 9},
        {"seed": "7"},
    ],
)
def test_nonsense_with_a_right_checksum_is_refused(edit, tmp_path):
    document = json.loads(VERSION_1.read_text())
    document["state"] |= edit
    text = json.dumps(document["state"], separators=(",", ":"))
    document["sha256"] = hashlib.sha256(text.encode()).hexdigest()
    (tmp_path / "state").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"is damaged: (?!its checksum)"):
        Tracker.load(tmp_path / "state")


def test_files_that_cannot_be_used_are_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent"):
        Tracker.load(tmp_path / "absent")
    with pytest.raises(InputError, match="cannot write"):
        Tracker(BOW_TIE).save(tmp_path)
    (tmp_path / "later").write_text('{"format": "docd-tracker", "format_version": 2}')
    with pytest.raises(InputError, match="needs a later docd-node"):
        Tracker.load(tmp_path / "later")
