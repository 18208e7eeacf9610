"""Peers that send nonsense, too much, or nothing, and peers that disagree."""

import os
import random
import subprocess
import sys
from contextlib import suppress

import networkx as nx
import numpy as np
import pytest

from docd_node.corrections.frames import Batch
from docd_node.graphs.model import Graph
from docd_node.links.subgraph import Clash, Row, Unmatched
from docd_node.protocol import chunks, limits
from docd_node.protocol.shapes import Refusal, pack, unpack
from docd_node.sites import frames
from docd_node.sites.frames import Block, Parcel, Progress
from tests.protocol.fuzzing import IDS, mutated_bytes, mutated_value
from tests.sites.mesh import Mesh
from tests.support import ROOT


def settled(count=3):
    graph = Graph.from_edges(nx.karate_club_graph().edges)
    mesh = Mesh(graph, {v: v % count for v in graph.ids})
    mesh.settle()
    return mesh


def forged(site, peer, ids, blocks, kept=0):
    """A batch that the site will accept as the peer's next."""
    feed = site._feeds[peer]
    heading = (1, 0, feed.copy, feed.received, feed.received + 1, True, True)
    parcel = Parcel(site.site.end, kept, ids, blocks)
    site.links[peer].allowance += 1
    return frames.encode(Batch(*heading, parcel), Progress(0, 0, 0, False), site.site.end)


def lie_and_then_restart(seed):
    """Whatever passes the checks must harm no kernel, and be healed when the liar restarts."""
    dice, mesh = random.Random(seed), settled()
    site, ids = mesh.daemons[0], [*range(40), *IDS]
    steps = [at for at, highest in enumerate(site.site.limits) if highest]
    for _ in range(6):
        blocks = []
        for at in sorted(dice.sample(steps, dice.choice([1, 10, len(steps)]))):
            count, highest = dice.choice([1, 5, 200]), site.site.limits[at]
            pairs = [dice.choices(range(len(ids)), k=2) for _ in range(count)]
            rows = [
                [min(dice.choice([0, 1, h, dice.randint(0, h)]), h) for h in highest] for _ in pairs
            ]
            blocks.append(Block(at, np.array(pairs), np.array(rows)))
        site.receive(1, forged(site, 1, ids, blocks))
        # The real peer is silent meanwhile, and the third site hears the consequences.
        for _ in range(dice.choice([3, 400])):
            for each in (0, 2):
                mesh.daemons[each]._paces[1].excused = True
            mesh.queues[0, 1].clear(), mesh.queues[2, 1].clear()
            mesh.turn()
        assert site.sheet(list(site.results)).ids
    mesh.restart(1)
    mesh.check()


@pytest.mark.parametrize("seed", range(4))
def test_well_formed_lies(seed):
    lie_and_then_restart(seed)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_those_lies_make_no_kernel_leave_its_arrays(tmp_path):
    code = "from tests.sites.test_peers import *; [lie_and_then_restart(n) for n in range(60)]"
    checked = {**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=checked, check=True)


def test_mutated_frames_are_refused_or_taken_and_raise_nothing_else():
    dice, mesh = random.Random(0), settled(2)
    site, refused = mesh.daemons[0], 0
    real = [data for sender, _, data in mesh.sent if sender == 1]
    for _ in range(3000):
        name, version, progress, *fields = unpack(dice.choice(real))
        if name == "arrays":
            feed = site._feeds[1]
            fields[2:5] = feed.copy, feed.received, min(feed.received + 1, 2**62)
        frame = (name, version, progress, *fields)
        with suppress(ValueError):
            mutate = dice.random() < 0.5
            frame = mutated_bytes(dice, pack(frame)) if mutate else pack(mutated_value(dice, frame))
        site.links[1].allowance += 1
        try:
            site.receive(1, frame)
        except Refusal:
            refused += 1
        site._paces[1].excused = True
        site.work()
        site.outgoing(1)
    assert not site.failure and 1000 < refused < 2900


@pytest.mark.parametrize(
    ("step", "pairs", "numbers", "cause"),
    [
        (0, [[0, 2]], [[1]], "does not list"),
        (0, [[0, 1]], [[-1]], "out of range"),
        (0, [[0, 1]], np.array([[np.inf]]).view(np.int64), "out of range"),
        (0, [[0, 1]], [[1, 1]], "has 1 numbers"),
        (1, [[0, 1]], [[1]], "nothing is sent"),
        (999, [[0, 1]], [[1]], "nothing is sent"),
    ],
)
def test_a_bad_block_is_refused(step, pairs, numbers, cause):
    site = settled(2).daemons[0]
    with pytest.raises(Refusal, match=cause):
        site.receive(1, forged(site, 1, [1, 0], [Block(step, np.array(pairs), np.array(numbers))]))


def test_a_glossary_is_kept_only_as_far_as_it_goes():
    site, block = settled(2).daemons[0], Block(0, np.array([[0, 2]]), np.array([[1]]))
    site.receive(1, forged(site, 1, ["a", "b"], []))
    with pytest.raises(Refusal, match="keeps more"):
        site.receive(1, forged(site, 1, [], [block], kept=3))
    site.receive(1, forged(site, 1, [0], [block], kept=2))
    assert site.unmatched() == [Unmatched(0, "a", 1, False)]


def test_a_frame_in_chunks_is_no_larger_than_any_other():
    chunk = pack(("part", 1, b"digest", 0, 2, bytes(limits.CHUNK_BYTES + 1)))
    with pytest.raises(Refusal, match=f"at most {limits.MAX_FRAME_BYTES}"):
        settled(2).daemons[0].receive(1, chunk)


def test_long_ids_go_in_frames_that_fit():
    names = [f"{n}{'🙂' * 3990}" for n in range(1200)]
    mesh = Mesh(Graph.from_edges((name, 0) for name in names), dict.fromkeys(names, "a") | {0: "b"})
    while mesh.daemons["b"].site.step < 2:
        mesh.turn()
    assert len(mesh.daemons["b"].site.board.names.slot_of) > 1200
    assert any(chunks.is_chunk(data) for *_, data in mesh.sent)


@pytest.mark.parametrize("in_a_table", [True, False])
def test_a_peer_cannot_make_a_site_grow_without_end(monkeypatch, in_a_table):
    monkeypatch.setattr("docd_node.sites.site.HEARD_BYTES", 2**20)
    site, refused = settled(2).daemons[0], 0
    at = 0 if in_a_table else max(site.site.columns)
    for start in range(100, 20_000, 100):
        block = Block(at, np.array([[0, n] for n in range(1, 101)]), np.ones((100, 1), int))
        try:
            site.receive(1, forged(site, 1, [1, *range(start, start + 100)], [block]))
        except Refusal as refusal:
            refused += refusal.reason == "oversized"
    # A vertex has one label, so those that it had before are let go.
    assert (refused > 150) == in_a_table == bool(refused)
    assert site.site.board.size < 2000


def test_a_frozen_peer_holds_a_change_up_for_two_seconds():
    mesh = settled(2)
    site, frozen = mesh.daemons[0], mesh.daemons.pop(1)
    queues, mesh.queues = mesh.queues, {}
    batch, waited = site.change_edges([Row(0, 2), Row(0, 4), Row(0, 6)], ()), 0.0
    while not site.includes(batch):
        while site.busy:
            site.work()
            queues[0, 1] += site.outgoing(1)
        waited += site.tick(0.25)
    assert 2 < waited <= 2.5 and site.pending and 2 not in site.results[0].neighbours
    mesh.daemons[1], mesh.queues = frozen, queues
    mesh.edges |= dict.fromkeys(map(frozenset, [(0, 2), (0, 4), (0, 6)]))
    site.reconnect(1)
    mesh.check()


def test_a_peer_that_restarts_holds_no_change_up():
    mesh = settled(2)
    mesh.restart(1)
    mesh.daemons[1].preparation = print
    mesh.set_edge(0, 2, None)
    while mesh.turn():
        pass
    assert 2 not in mesh.daemons[0].results[0].neighbours and mesh.daemons[0].pending
    mesh.daemons[1].preparation, mesh.daemons[1].busy = None, True
    mesh.check()


def test_changes_that_never_stop_are_still_included_at_every_site():
    graph = Graph.from_edges(nx.power(nx.path_graph(30), 2).edges)
    mesh, dice = Mesh(graph, {v: v // 10 for v in graph.ids}), random.Random(0)
    mesh.settle()
    batches = {
        site: daemon.change_edges((), [Row(-1 - site, 10 * site)])
        for site, daemon in mesh.daemons.items()
    }
    for _ in range(1500):
        mesh.set_edge(*dice.sample(range(10), 2), dice.choice([None, 1.0]))
        mesh.turn()
        if all(mesh.daemons[site].includes(batch) for site, batch in batches.items()):
            return
    pytest.fail("a site was starved")


def test_edges_and_weights_on_which_sites_differ_are_reported_at_both():
    mesh = settled(2)
    even, odd = mesh.daemons.values()
    even.change_edges((), [Row(0, 33, 1.0, 1), Row(0, 1, 3.0, 1)])
    mesh.settle()
    assert even.unmatched() == [Unmatched(0, 33, 1, True)]
    assert odd.unmatched() == [Unmatched(33, 0, 0, False)]
    assert even.dispute(1) == "the edge between 0 and 1 has weight 3.0 here, but 1.0 at site 1"
    assert odd.dispute(0) and not even.settled and not odd.settled
    mesh.check()
    odd.change_edges((), [Row(1, 0, 3.0, 0)])
    mesh.settle()
    assert even.settled and odd.settled


def test_an_id_that_both_sites_use_is_reported_once_it_is_a_head_at_the_border():
    graph = Graph.from_edges([(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (5, 6), (4, 6)])
    mesh = Mesh(graph, {v: "a" if v < 4 else "b" for v in graph.ids})
    mesh.settle()
    assert [daemon.clashes() for daemon in mesh.daemons.values()] == [[], []]
    mesh.daemons["b"].change_edges((), [Row(1, v) for v in (4, 5, 6)])
    mesh.settle()
    for daemon in mesh.daemons.values():
        daemon.tick(1.0)
    assert Clash(1, "b") in mesh.daemons["a"].clashes()


def test_a_site_that_goes_over_to_the_first_protocol_announces_what_it_had_just_removed():
    (site,) = settled(1).daemons.values()
    site.change_edges([Row(33)], ())
    heir = site.on_first_protocol()
    assert heir.changed == {33} and set(heir.results) == set(range(33))
