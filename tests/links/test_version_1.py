"""Every release must open and resume the journals of version 1. See samples.py."""

import tarfile
from pathlib import Path

import pytest

from docd_node.links.journal import read_journal
from docd_node.links.records import Received
from docd_node.methods import Method
from docd_node.protocol.frames import FIRST_EPOCH, decode
from docd_node.protocol.limits import PROTOCOL_VERSION
from tests.links.samples import ABSENT, GRAPH, name_of
from tests.protocol.fuzzing import MESSAGES
from tests.rounds.lockstep import Lockstep, disk_with
from tests.simulation.checks import fault_free

METHODS = [Method("docd"), Method("docd-literal"), Method("mdl")]
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
while_protocol_1 = pytest.mark.skipif(PROTOCOL_VERSION != 1, reason="the protocol has moved on")


@pytest.fixture(scope="module")
def stored():
    with tarfile.open(Path(__file__).parent / "fixtures" / "journals-1.tar.xz") as archive:
        return {entry.name: archive.extractfile(entry).read() for entry in archive}


def resumed(stored, method, moment):
    disks = {v: disk_with(stored[name_of(method, moment, v)]) for v in GRAPH}
    return Lockstep(GRAPH, method, disks)


def envelopes(data):
    records = read_journal(bytes(data)).later
    return sorted(e for record in records if type(record) is Received for e in record.envelopes)


@each_method
@pytest.mark.parametrize("moment", ["finished", "mid-run"])
def test_they_open_and_end_with_the_result(stored, method, moment):
    network = resumed(stored, method, moment)
    if moment == "mid-run":
        assert {each.report.epoch for each in network.participants.values()} == {FIRST_EPOCH}
        link = network.participants[1].links[ABSENT[0]]
        assert (link.state, link.contact) == ("removed", ABSENT[1])
    assert network.run().outcomes() == fault_free(GRAPH, method)
    assert all(each.settled for each in network.participants.values())


@while_protocol_1
@each_method
def test_they_resume_where_they_stopped(stored, method):
    assert all(each.settled for each in resumed(stored, method, "finished").participants.values())
    network = resumed(stored, method, "mid-run")
    assert all(each.sync.round > 10 and not each.settled for each in network.participants.values())
    assert {each.report.epoch for each in network.run().participants.values()} == {(2, 1)}


@while_protocol_1
@each_method
def test_vertices_still_send_the_very_same_envelopes(stored, method):
    """If this fails, old and new daemons disagree: raise PROTOCOL_VERSION."""
    network = Lockstep(GRAPH, method).run()
    for v, disk in network.disks.items():
        assert envelopes(disk.data) == envelopes(stored[name_of(method, "finished", v)])


@while_protocol_1
def test_they_hold_every_kind_of_message(stored):
    frames = [decode(e) for name in stored if "finished" in name for e in envelopes(stored[name])]
    assert {type(message) for frame in frames for message in frame.messages} == set(MESSAGES)
