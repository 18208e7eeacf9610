"""The reader may drop a torn tail or report damage, but never returns something else."""

import random
from contextlib import suppress
from unittest.mock import patch

import pytest

from docd_node.errors import InputError
from docd_node.links.journal import MAGIC, DamagedJournal, Journal, read_journal
from docd_node.links.linked import Identity
from docd_node.links.liveness import Contact
from docd_node.links.records import Received, Rows, Start
from docd_node.links.records import encode as encode_record
from docd_node.links.subgraph import Row
from docd_node.methods import Method
from docd_node.protocol.frames import FIRST_EPOCH, Heartbeat, encode, encode_envelope
from docd_node.protocol.messages import Busy, Degree
from docd_node.protocol.shapes import pack, unpack
from tests.protocol.fuzzing import mutated_value
from tests.rounds.lockstep import Lockstep, disk_with, participant
from tests.simulation.machine import Disk


@pytest.fixture(scope="module")
def writes():
    """A journal after each of its writes. It has every kind of record, and ends in a zero."""
    disk, states = Disk(), []
    v = participant("v", ["a"], disk)
    for act in (
        lambda: None,
        lambda: v.greet("a", 7),
        lambda: v.add_link(2**70, Contact("host:1", "key")),
        lambda: v.receive("a", encode_envelope(FIRST_EPOCH, "a", 0, [Degree(1)])),
        lambda: v.receive("a", encode_envelope(FIRST_EPOCH, "a", 1, [Busy(3, 0)])),
    ):
        act()
        v.commit()
        states.append(bytes(disk.data))
    assert len(set(states)) == 5
    return states


def journal_of(*records):
    return MAGIC + b"".join(map(encode_record, records))


@pytest.mark.parametrize("padding", [0, 1, 12, 4096])
def test_every_truncation_leaves_the_whole_writes_before_it(writes, padding):
    data = writes[-1]
    for length in range(len(writes[0]), len(data) + 1):
        saved = read_journal(data[:length] + bytes(padding))
        whole = max((state for state in writes if len(state) <= length), key=len)
        # Padding can also complete a record, if all that it lacked was zeros and its end.
        complete = [state for state in writes if padding and 0 < len(state) - length <= 2]
        assert saved in map(read_journal, [whole, *complete])


def test_the_opening_is_written_atomically_so_a_short_one_is_damage(writes):
    for length in range(len(writes[0])):
        with pytest.raises(DamagedJournal):
            read_journal(writes[0][:length])


def test_every_flipped_bit_or_zeroed_byte_is_reported_or_harmless(writes):
    data, sound, harmless = writes[-1], read_journal(writes[-1]), set()
    for at, byte in enumerate(data):
        for other in {0, 255, *(byte ^ 1 << bit for bit in range(8))} - {byte}:
            with suppress(DamagedJournal):
                assert read_journal(data[:at] + bytes([other]) + data[at + 1 :]) == sound
                harmless.add(at)
    assert len(harmless) == 2 + len(sound.later), "only the byte that ends each record"


def test_a_hole_or_a_missing_byte_in_the_middle_is_damage(writes):
    data = writes[-1]
    for at in range(len(writes[-2]) - 20):
        for harmed in (data[:at] + bytes(20) + data[at + 20 :], data[:at] + data[at + 1 :]):
            with pytest.raises(DamagedJournal):
                read_journal(harmed)


def test_writing_goes_on_after_a_torn_tail(writes):
    for length in range(len(writes[-2]), len(writes[-1])):
        disk = disk_with(writes[-1][:length])
        v = participant("v", ["a"], disk)
        v.receive("a", encode_envelope(FIRST_EPOCH, "a", 1, [Busy(3, 0)]))
        v.commit()
        assert disk.data == writes[-1]


def test_a_newer_format_is_refused_and_not_taken_for_damage(writes):
    header = read_journal(writes[0]).header._replace(format_version=4)
    with pytest.raises(InputError, match="format 4, and this release reads up to 3"):
        read_journal(journal_of(header))


def test_sound_records_that_make_no_sense_are_damage(writes):
    header, start, *_ = read_journal(writes[0])
    for records in [(start, header), (header,), (header, start, start), (header, start, header)]:
        with pytest.raises(DamagedJournal, match="out of place"):
            read_journal(journal_of(*records))
    for envelope in (
        b"noise",
        encode(Heartbeat(FIRST_EPOCH, "a", 0, 0, True)),
        encode_envelope(FIRST_EPOCH, "stranger", 0),
        encode_envelope(FIRST_EPOCH, "a", 5),
        encode_envelope((3, "a"), "a", 0),
    ):
        with pytest.raises(DamagedJournal, match="cannot be replayed"):
            participant("v", ["a"], disk_with(journal_of(header, start, Received((envelope,)))))


def test_records_altered_under_a_good_checksum_raise_nothing_unexpected(monkeypatch):
    network = Lockstep({0: [1], 1: [0]}).run()
    network.participants[0].add_link(5, Contact("host:1"))
    network.participants[0].greet(1, 2)
    network.participants[0].remove_link(5)
    saved = read_journal(bytes(network.run(3).disks[0].data))
    assert saved.start.previous and saved.start.edits
    dice, opened = random.Random(0), 0

    def careless_pack(record):
        return pack(mutated_value(dice, unpack(pack(record))) if dice.random() < 0.3 else record)

    monkeypatch.setattr("docd_node.links.records.pack", careless_pack)
    for _ in range(2000):
        with suppress(DamagedJournal, InputError):
            v = participant(0, [1], disk_with(journal_of(saved.header, saved.start, *saved.later)))
            v.tick(1)
            assert all(v.outgoing(peer) for peer in v.due)
            opened += 1
    assert 100 < opened < 1900


def test_staged_appends_share_a_write_and_a_failed_one_never_passes_for_done():
    disk, added = Disk(), [Rows((), (Row(v),)) for v in range(3)]
    journal = Journal(disk)
    header = Identity("a", Method("mdl2"), is_site=True).header(1)
    journal.restart(header, Start(FIRST_EPOCH, (), (), (), None), Rows((), ()))
    journal.flush()
    for record in added:
        journal.note(record)
        assert journal.stage()
    with patch.object(disk, "append", side_effect=OSError):
        for _ in range(2):
            with pytest.raises(OSError):
                journal.write_staged()
    with patch.object(disk, "append", wraps=disk.append) as append:
        journal.write_staged()
    assert append.call_count == 1 and not journal.stage()
    assert read_journal(bytes(disk.data)).later[1:] == added
