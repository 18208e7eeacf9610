"""Chosen faults, for what random schedules do not judge: how soon, how often, and meanwhile."""

import networkx as nx
import pytest

from docd_node.links.liveness import Timing
from docd_node.protocol.frames import FIRST_EPOCH
from tests.simulation.checks import fault_free
from tests.simulation.network import Weather
from tests.simulation.world import BRISK, DOCD, World

BOWTIE = {0: [1, 2], 1: [0, 2], 2: [0, 1, 3, 4], 3: [2, 4], 4: [2, 3]}
TRIANGLE = {0: [1, 2], 1: [0, 2], 2: [0, 1]}
PATH = {0: [1], 1: [0, 2], 2: [1]}


def settled(adjacency, **options):
    world = World.of(adjacency, **options)
    world.settle()
    return world


def tell_both(world, u, v, present):
    world.tell(u, v, present)
    world.tell(v, u, present)


def all_settled(world, vertices):
    return all(world.hosts[v].process and world.participant(v).settled for v in vertices)


@pytest.mark.parametrize("websocket", [True, False])
@pytest.mark.parametrize("victim", BOWTIE)
def test_any_vertex_can_fail_be_it_root_head_or_cut_vertex(victim, websocket):
    world = World.of(BOWTIE, websocket=websocket)
    world.crash(victim, None, moment=("round", 8))
    world.clock.run(1.1)
    world.settle(patience=BRISK.failure_timeout + 4)
    assert victim not in world.graph()
    assert {world.participant(u).links[victim].state for u in BOWTIE[victim]} == {"dropped"}
    world.audit()


def test_a_crash_at_every_write_changes_nothing():
    writes = settled(PATH).hosts[1].disk.writes
    assert writes > 20
    for write in range(1, writes + 1):
        world = World.of(PATH, weather=Weather(0.002), seed=write)
        world.crash(1, 0.1, moment=("write", write))
        world.clock.run(1.2)
        world.settle()
        world.audit(harmless=True)


def test_a_vertex_that_never_starts_is_awaited_and_named():
    world = World()
    for v, peers in PATH.items():
        world.build(v, peers, Timing())
    world.start(0)
    world.start(1)
    world.clock.run(200)
    assert world.participant(1).sync.waiting_for() == [2]
    assert world.participant(1).links[2].state == "unseen"
    world.start(2)
    world.settle()
    world.audit(harmless=True)


def test_waiting_for_ever_outlasts_any_outage():
    world = World.of(PATH, Timing(None))
    world.crash(2, 600, moment=("round", 5))
    world.clock.run(590)
    assert world.participant(1).links[2].state == "suspected"
    world.settle()
    world.audit(harmless=True)


def test_an_overloaded_machine_loses_no_vertex():
    world = World.of(BOWTIE)
    for _ in range(10):
        for v in BOWTIE:
            world.pause(v, 5 * BRISK.failure_timeout)
        world.clock.run(5 * BRISK.failure_timeout + 0.3)
    world.settle()
    world.audit(harmless=True)


def test_a_peer_with_the_shortest_timeout_never_suspects_a_default_one():
    world = World(weather=Weather(0.002))
    world.build(0, [1], Timing(0.5))
    world.build(1, [0], Timing())
    world.start(0)
    world.start(1)
    world.settle()
    for _ in range(500):
        world.clock.run(0.02)
        assert world.participant(0).links[1].state == "up"


def test_a_burst_of_changes_is_taken_together():
    world = settled(BOWTIE)
    before = world.participant(0).report
    for u, v, present in [(0, 1, False), (0, 3, True), (0, 2, False), (0, 4, True), (0, 1, True)]:
        tell_both(world, u, v, present)
        world.clock.run(0.1)
        assert world.participant(0).report == before
    world.settle(calm=5)
    world.audit()
    assert world.seen["results checked"] == 2


def test_nobody_takes_the_old_result_for_settled_once_a_link_is_added():
    for seed in range(10):
        world = settled(PATH, seed=seed)
        for present in (True, False, True):
            before = world.participant(0).report.epoch
            tell_both(world, 0, 2, present)
            world.clock.run(0)
            while world.participant(0).report.epoch == before:
                assert not all_settled(world, PATH)
                world.clock.run(0.005)
            world.settle()


def test_a_link_added_at_one_end_only_is_not_awaited_for_long():
    world = settled(PATH)
    world.tell(0, 2, True)
    world.clock.run(0.1)
    assert world.participant(0).links[2].state == "joining"
    world.settle(patience=BRISK.suspicion + 1)
    world.audit(harmless=True)


def test_the_previous_result_is_served_while_the_next_cannot_finish():
    world = settled(TRIANGLE, timing=Timing(None))
    world.crash(2, 30)
    tell_both(world, 0, 1, False)
    world.clock.run(10)
    world.crash(0, 1)
    world.clock.run(10)
    participant = world.participant(0)
    assert not participant.settled and participant.sync.epoch != FIRST_EPOCH
    assert participant.report[:2] == (FIRST_EPOCH, fault_free(TRIANGLE, DOCD)[0])
    world.settle()


def toggle(world, period):
    tell_both(world, 0, 2, False)
    world.after(period / 10, tell_both, world, 0, 2, True)


def blink(world, period):
    world.cut([(0, 2)], period - 0.5)


def relapse(world, period):
    world.crash(2, period / 10, "wiped")


@pytest.mark.parametrize(
    ("flap", "period"), [(toggle, 0.3), (toggle, 1.6), (blink, 5.5), (relapse, 0.3), (relapse, 1.5)]
)
def test_flapping_that_never_stops_does_not_block_a_result(flap, period):
    """An epoch takes several seconds here, longer than any of the link's good spells."""
    world = World.of(TRIANGLE, weather=Weather(0.2))
    looks = []
    while world.clock.now < 120:
        flap(world, period)
        for _ in range(3):
            world.clock.run(period / 3)
            looks.append(all_settled(world, [0, 1]))
    assert sum(looks[len(looks) // 2 :]) > len(looks) / 4
    world.settle()
    world.audit()


def test_a_burst_of_flaps_leaves_no_long_hold_down():
    world = settled(TRIANGLE)
    for _ in range(50):
        toggle(world, 0.05)
        world.clock.run(0.05)
    world.settle(patience=4)


@pytest.mark.parametrize("change", [toggle, relapse])
def test_changes_that_each_get_their_result_are_not_flaps(change):
    world = settled(TRIANGLE)
    for _ in range(12):
        before = world.participant(0).report.epoch
        change(world, 10)
        world.clock.run(1.1)
        world.settle(patience=4)
        assert world.participant(0).report.epoch.follows(before)


def test_the_journal_does_not_grow_with_epochs_or_time():
    world = settled(TRIANGLE)
    sizes = []
    for _ in range(12):
        toggle(world, 10)
        world.clock.run(1.1)
        world.settle()
        sizes.append(len(world.hosts[0].disk.data))
    assert max(sizes) < 1.2 * min(sizes)
    writes = world.hosts[0].disk.writes
    world.clock.run(100)
    assert world.hosts[0].disk.writes == writes


def test_a_disk_that_loses_confirmed_writes_is_healed_by_a_new_epoch():
    world = settled(TRIANGLE)
    world.crash(0, 1)
    world.clock.run(0.1)
    host = world.hosts[0]
    del host.disk.data[len(host.disk.data) // 2 :]
    host.promises = type(host.promises)()
    world.settle()
    world.audit(forgetful=True)
    assert world.seen["relapses"]


def test_removing_the_links_of_a_dead_vertex_ends_a_wait_for_ever():
    world = World.of(TRIANGLE, Timing(None))
    world.crash(2, None, moment=("round", 5))
    world.clock.run(60)
    assert world.participant(0).report is None
    world.tell(0, 2, False)
    world.tell(1, 2, False)
    world.settle(patience=3)


def test_half_of_the_karate_club_fails_at_different_rounds():
    world = World.of({v: list(peers) for v, peers in nx.karate_club_graph().adjacency()})
    for v in world.dice.sample(range(34), 17):
        world.crash(v, None, moment=("round", world.dice.randrange(30)))
    world.clock.run(1.1)
    world.settle()
    world.audit()
    assert len(world.graph()) == 17
