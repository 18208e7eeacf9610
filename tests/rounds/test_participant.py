import pytest

from docd_node.algorithm.introduction import Introduction
from docd_node.errors import InputError
from docd_node.links.journal import read_journal
from docd_node.links.liveness import Contact
from docd_node.methods import Method
from docd_node.protocol import frames
from docd_node.protocol.frames import FIRST_EPOCH, Epoch, Heartbeat, decode, encode_envelope
from docd_node.protocol.limits import MAX_EPOCH_JUMP, MAX_IDLE_FRAMES_PER_S
from docd_node.protocol.messages import Degree, Next
from docd_node.protocol.shapes import Refusal
from docd_node.rounds import participant as participant_module
from docd_node.rounds.participant import MAX_EDITS_PER_EPOCH
from tests.rounds.lockstep import CONTACT, Lockstep, participant
from tests.simulation.machine import Disk

PATH = {0: [1], 1: [0, 2], 2: [1]}


def greeted(peers=("a", "b"), disk=None):
    v = participant("v", peers, disk)
    for peer in peers:
        v.greet(peer, 1)
    return v


def beat(sender, epoch=FIRST_EPOCH, wanted=0, acknowledged=0, willing=True):
    return frames.encode(Heartbeat(epoch, sender, wanted, acknowledged, willing))


def wait(v, seconds):
    for _ in range(round(seconds / 0.25)):
        v.tick(0.25)


def refusal(v, peer, frame):
    with pytest.raises(Refusal) as caught:
        v.receive(peer, frame)
    return caught.value.reason


def test_an_envelope_is_on_disk_before_any_frame_acknowledges_it():
    disk = Disk()
    v = greeted(disk=disk)
    v.receive("a", encode_envelope(FIRST_EPOCH, "a", 0, [Degree(1)]))
    assert decode(v.heartbeat("a")).wanted == 1
    assert participant("v", "ab", disk).sync.wanted("a") == 1


def test_a_round_costs_one_write_whatever_the_degree():
    disk, peers = Disk(), range(50)
    v = greeted(peers, disk)
    v.commit()
    for peer in peers:
        v.receive(peer, encode_envelope(FIRST_EPOCH, peer, 0, [Degree(1)]))
    assert all(v.outgoing(peer) for peer in peers)
    assert (v.sync.round, disk.writes) == (1, 2)


def test_a_restarted_vertex_sends_its_last_two_rounds_again():
    network = Lockstep(PATH).run(6)
    before = network.participants[1].sync.unacknowledged(0)
    _, *again = participant(1, PATH[1], network.disks[1]).outgoing(0)
    assert again == before
    assert [decode(frame).round for frame in again] == [5, 6]


def test_a_higher_epoch_replaces_a_lower_and_a_stale_sender_is_told():
    v = greeted()
    for offered, held in [((2, 9), (2, 9)), ((1, "z"), (2, 9)), ((2, "a"), (2, "a"))]:
        v.receive("a", beat("a", Epoch(*offered)))
        assert v.sync.epoch == held
    v.outgoing("b")
    v.receive("b", encode_envelope(Epoch(2, 9), "b", 0, [Degree(1)]))
    assert [decode(frame) for frame in v.outgoing("b")] == [((2, "a"), "v", 0, 0, True)]


def test_a_new_epoch_outranks_those_heard_over_links_that_are_down():
    v = greeted()
    v.receive("a", beat("a", Epoch(7, "a"), willing=False))
    assert v.sync.epoch == FIRST_EPOCH
    wait(v, 0.5)
    assert (v.sync.epoch, v.sync.neighbours) == ((8, "v"), ("b",))


def test_a_new_incarnation_starts_an_epoch_also_across_a_restart():
    disk = Disk()
    greeted(disk=disk).commit()
    v = participant("v", "ab", disk)
    v.greet("a", 1)
    assert v.sync.epoch == FIRST_EPOCH
    v.greet("a", 2)
    assert v.sync.epoch == (1, "v")


def test_changes_close_together_share_an_epoch_but_do_not_put_it_off_for_ever():
    v, epochs = greeted(range(30)), []
    for peer in range(30):
        v.remove_link(peer)
        wait(v, 0.25)
        epochs.append(v.sync.epoch.number)
    assert epochs == [0] * 19 + [1] * 11
    wait(v, 0.25)
    assert (v.sync.epoch.number, v.sync.neighbours, v.settled) == (2, (), True)


def test_a_late_tick_is_not_the_peers_silence():
    v = greeted()
    assert v.tick(3600) == 0.5
    assert v.links["a"].state == "up"


def test_frames_that_no_correct_peer_sends_are_refused_and_change_nothing():
    v = greeted()
    assert refusal(v, "a", b"\xc1") == "malformed"
    assert refusal(v, "a", beat("b")) == "forged"
    assert refusal(v, "a", beat("a", Epoch(MAX_EPOCH_JUMP + 1, "a"))) == "future"
    assert refusal(v, "a", encode_envelope(Epoch(5, "a"), "a", 1)) == "future"
    v.greet("a", 2)
    assert v.sync.epoch == (1, "v")


@pytest.mark.parametrize(
    "frame",
    [
        lambda _: beat("a"),
        lambda _: encode_envelope(FIRST_EPOCH, "a", 0),
        lambda i: encode_envelope(Epoch(i + 1, "a"), "a", 0),
    ],
    ids=["heartbeats", "duplicates", "epochs"],
)
def test_a_flood_is_refused_on_its_own_link_and_only_while_it_lasts(frame):
    v = greeted()
    with pytest.raises(Refusal, match="idle frames"):
        for i in range(MAX_IDLE_FRAMES_PER_S + 2):
            v.receive("a", frame(i))
    v.receive("b", beat("b"))
    v.tick(0.25)
    v.receive("a", beat("a"))


def test_contradictory_messages_spoil_the_epoch_and_a_new_one_follows():
    v = greeted(["a"])
    v.receive("a", encode_envelope(FIRST_EPOCH, "a", 0, [Next(-1, 0)]))
    assert v.refused == {"inconsistent": 1}
    wait(v, 0.5)
    assert v.sync.epoch == (1, "v")


@pytest.mark.parametrize("error", [KeyError, ValueError, AttributeError])
def test_a_bug_in_a_stage_is_not_blamed_on_the_peer(monkeypatch, caplog, error):
    def slip(*_):
        raise error("a slip")

    v = greeted(["a"])
    with monkeypatch.context() as broken:
        broken.setattr(Introduction, "after_round", slip)
        v.receive("a", encode_envelope(FIRST_EPOCH, "a", 0, [Degree(1)]))
    wait(v, 5)
    assert (v.refused, v.sync.epoch, v.settled) == ({}, FIRST_EPOCH, False)
    assert "a bug in docd-node" in v.failure and "in slip" in caplog.text
    v.remove_link("a")
    wait(v, 1)
    assert (v.failure, v.settled) == (None, True)


def test_changes_outrank_the_configuration_after_a_restart():
    disk, moved = Disk(), Contact("elsewhere:1", "key")
    v = greeted("abc", disk)
    v.remove_link("a")
    v.add_link("b", moved)
    v.add_link("c", CONTACT)
    for _ in ("before the next epoch", "and in it"):
        links = participant("v", "ab", disk).links
        assert (links["a"].state, links["b"].contact, links["c"].up) == ("removed", moved, True)
        assert links["c"].incarnation == 1
        wait(v, 1)
        v.commit()


def test_a_neighbour_may_leave_the_configuration_between_restarts():
    network = Lockstep(PATH).run(6)
    v = participant(1, [0], network.disks[1])
    assert (v.sync.epoch, v.sync.neighbours, v.due) == ((1, 1), (0,), {0})


def test_changes_that_start_no_epoch_do_not_grow_the_journal_for_ever():
    disk = Disk()
    v = greeted(disk=disk)
    for port in range(2 * MAX_EDITS_PER_EPOCH + 500):
        v.add_link("absent", Contact(f"host:{port}"))
    assert len(read_journal(bytes(disk.data)).later) < MAX_EDITS_PER_EPOCH
    assert participant("v", "ab", disk).links["absent"].contact == (f"host:{port}", None)


@pytest.mark.parametrize(
    ("vertex", "settings", "named"),
    [
        ("1", {}, "vertex 1, not '1'"),
        (1, {"method": Method("docd-literal")}, "method 'docd', not 'docd-literal'"),
        (1, {"run": "other"}, "run '', not 'other'"),
    ],
)
def test_another_vertexs_journal_is_refused(vertex, settings, named):
    disk = Lockstep(PATH).run(3).disks[1]
    with pytest.raises(InputError, match=f"belongs to {named}"):
        participant(vertex, [0, 2], disk, **settings)


def test_a_journal_of_another_protocol_version_keeps_its_changes_but_not_its_rounds(monkeypatch):
    network = Lockstep(PATH).run(6)
    network.participants[1].remove_link(2)
    monkeypatch.setattr(participant_module, "PROTOCOL_VERSION", 99)
    v = participant(1, PATH[1], network.disks[1])
    assert (v.sync.epoch, v.sync.round, v.sync.neighbours) == ((1, 1), 0, (0,))


def test_nothing_leaves_while_the_disk_is_full(monkeypatch):
    def full(data):
        raise OSError("no space left")

    disk = Disk()
    v = greeted(["a"], disk)
    v.outgoing("a")
    monkeypatch.setattr(disk, "append", full)
    v.receive("a", encode_envelope(FIRST_EPOCH, "a", 0, [Degree(1)]))
    for send in (v.outgoing, v.heartbeat, v.outgoing):
        with pytest.raises(OSError, match="no space"):
            send("a")
