"""A daemon that runs by corrections, against a peer that floods, never reads or talks nonsense."""

import gc
import random
import tracemalloc

import pytest

from docd_node.algorithm.mdl2.steps import STEPS
from docd_node.corrections import feed, holders
from docd_node.corrections import frames as frames_of_corrections
from docd_node.corrections import participant as live
from docd_node.corrections.frames import Batch, Pulse
from docd_node.errors import InputError
from docd_node.links.subgraph import Row
from docd_node.protocol import chunks, limits
from docd_node.protocol.shapes import Refusal, pack, unpack
from tests.links.exchange import CONTACT, daemon, exchange, settle
from tests.protocol.fuzzing import mutated_bytes, mutated_value, value_of
from tests.simulation.machine import Disk

SENT = [step for step in STEPS if step.shape is not None]
GRAPH = {0: [1, 2, "liar"], 1: [0, 2, 3], 2: [0, 1, "liar"], 3: [1], "liar": [0, 2]}


def batch_for(victim, peer, corrections):
    own = victim._feeds[peer]
    heading = (own.peer_copy or 1, own.sent, own.copy, own.received, own.received + 1)
    return frames_of_corrections.encode(Batch(*heading, True, False, corrections))


@pytest.mark.parametrize("seed", range(30))
def test_well_formed_nonsense_breaks_nothing_and_ends_with_the_liar(seed, monkeypatch):
    monkeypatch.setattr("docd_node.algorithm.mdl2.trees.MAX_REACH", 64)
    dice = random.Random(seed)
    daemons = {v: daemon(v, peers) for v, peers in GRAPH.items()}
    settle(daemons)
    del daemons["liar"]
    for _ in range(60):
        v = dice.choice(GRAPH["liar"])
        steps = dice.sample(SENT[1:], dice.choice([1, 3, 30]))
        lies = [("liar", s.at, value_of(dice, s.shape, [*GRAPH, -1]), [v]) for s in steps]
        daemons[v].receive("liar", batch_for(daemons[v], "liar", lies))
        for each in daemons.values():
            each.site.excuse("liar", dice.random() < 0.8)
        exchange(daemons)
    for v in GRAPH["liar"]:
        daemons[v].remove_link("liar")
    settle(daemons)
    honest = {v: daemon(v, [u for u in GRAPH[v] if u != "liar"]) for v in daemons}
    settle(honest)
    assert [each.failure for each in daemons.values()] == [None] * 4
    assert all(each.settled for each in daemons.values())
    assert [d.results for d in daemons.values()] == [d.results for d in honest.values()]


def test_damaged_frames_are_taken_or_refused(monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_BYTES", 60)
    dice, frames = random.Random(0), []
    rows = {v: [Row(v, u, 1.0, u) for u in peers] for v, peers in GRAPH.items()}
    daemons = {v: daemon(v, peers, rows[v], is_site=True) for v, peers in GRAPH.items()}
    settle(daemons, frames)
    assert {unpack(frame)[0] for frame in frames} == {"pulse", "corrections", "part"}
    victim, taken, reasons = daemons[0], 0, set()
    for _ in range(20_000):
        frame = dice.choice(frames)
        if dice.random() < 0.5:
            frame = mutated_bytes(dice, frame)
        else:
            frame = pack(mutated_value(dice, unpack(frame)))
        victim.links["liar"].allowance = 1
        try:
            victim.receive("liar", frame)
            taken += 1
        except Refusal as refusal:
            reasons.add(refusal.reason)
        victim.work()
    assert taken > 100 and {"malformed", "mismatch"} <= reasons and victim.failure is None


def test_a_flood_of_pulses_is_refused():
    victim, pulse = daemon(0, [1]), frames_of_corrections.encode(Pulse(1, 0, True))
    with pytest.raises(Refusal, match="idle frames a second"):
        for _ in range(limits.MAX_IDLE_FRAMES_PER_S + 2):
            victim.receive(1, pulse)


def test_parts_that_never_make_a_frame_are_not_kept():
    joiner = chunks.Joiner(limits.MAX_BATCH_BYTES)
    for number in range(50):
        assert joiner.add(pack(("part", 1, bytes([number]), 0, 2, b"x"))) is None
    assert len(joiner._frames) == 2
    with pytest.raises(Refusal, match="a batch has at most"):
        joiner.add(pack(("part", 1, b"", 0, 2**16, b"x")))
    with pytest.raises(Refusal, match="do not make the frame"):
        joiner.add(pack(("part", 1, bytes([49]), 1, 2, b"x")))


@pytest.mark.parametrize("method", ["docd", "mdl2"])
def test_parts_go_with_the_link_or_the_incarnation_and_a_vertex_takes_none(method):
    part, site = pack(("part", 1, b"", 0, 2, b"x")), daemon("a", "b", is_site=True, method=method)
    for ending in (lambda: site.greet("b", 7), lambda: site.remove_link("b")):
        site.receive("b", part)
        assert site._joiners
        ending()
        site.tick(0.25)
        assert not site._joiners
    with pytest.raises(Refusal, match="expected"):
        daemon("a", "b", method=method).receive("b", part)


def test_a_file_that_contradicts_an_earlier_change_is_refused_with_the_remedy():
    disk = Disk()
    site = daemon("a", "b", [Row(1, 2)], True, disk)
    site.change_edges((), [Row(1, 2, 5.0)])
    site.commit()
    with pytest.raises(InputError, match=r"contradicts a change.*put the file back"):
        daemon("a", "b", [Row(1, 2, 1.0, "b")], True, disk)


def test_a_link_that_was_added_again_keeps_its_weight_when_the_configuration_drops_it():
    disk = Disk()
    vertex = daemon(0, [1], [Row(0, 1, 9.0, 1)], disk=disk)
    vertex.add_link(1, CONTACT)
    vertex.save()
    assert daemon(0, [], disk=disk).weight(1) == 9


def growth(action, warm_up, times):
    """The bytes that are kept by the later calls of `action`."""
    tracemalloc.start()
    try:
        for number in range(warm_up + times):
            if number == warm_up:
                gc.collect()
                before = tracemalloc.get_traced_memory()[0]
            action(number)
        gc.collect()
        return tracemalloc.get_traced_memory()[0] - before
    finally:
        tracemalloc.stop()


def test_edges_that_only_a_peer_lists_take_bounded_memory(monkeypatch):
    monkeypatch.setattr("docd_node.corrections.border.MAX_STRAY_EDGES", 200)
    victim = daemon("here", ["there"], [Row(0)], is_site=True)

    def flood(number):
        edges = [(number, step, value, range(20)) for step, value in ((0, 1.0), (2, (1,) * 50))]
        victim.receive("there", batch_for(victim, "there", [(*e[:3], [*e[3]]) for e in edges]))

    assert growth(flood, 50, 500) < 5000
    assert len(victim.unmatched()) == 200


@pytest.mark.parametrize("reads", [True, False], ids=["a peer that reads", "one that never does"])
def test_endless_change_of_edges_takes_bounded_memory(monkeypatch, reads):
    monkeypatch.setattr(holders, "MAX_STRAY_EDGES", 20)
    monkeypatch.setattr("docd_node.corrections.overrides.MAX_IDLE_REMOVALS", 20)
    disk = Disk()
    sites = {"a": daemon("a", "b", [Row(0, 1, 1.0, "b")], True, disk)}
    sites["b"] = daemon("b", "a", [Row(1, 0, 1.0, "a")], True)
    settle(sites)
    if not reads:
        del sites["b"]

    def change(number):
        new, old = number + 2, number + 1
        sites["a"].change_edges([Row(old)], [Row(new, 0), Row(new, 1, 1.0, "b")])
        if reads:
            sites["b"].change_edges([Row(1, old)], [Row(1, new, 1.0, "a")])
        settle(sites)
        sites["a"].changed.clear()
        assert len(sites["a"]._feeds["b"]._flight) <= feed.WINDOW

    assert growth(change, 40, 120) < 30_000
    assert len(disk.data) + len(disk.answers) < 3000
    assert len(sites["a"].results) == 2


def test_endless_change_of_links_takes_bounded_memory(monkeypatch):
    monkeypatch.setattr(live, "MAX_REMOVED_LINKS", 5)
    vertex = daemon(0, [1])
    for peer in range(1, 100):
        vertex.add_link(peer, CONTACT)
        vertex.remove_link(peer)
    # The configured link's removal must outlive the others, or a restart would bring it back.
    assert list(vertex.links) == [1, *range(94, 100)]
    assert vertex.site.borders.keys() == vertex.links.keys()
