"""The first few hundred schedules. `python -m benchmarks.schedules` runs 10,000."""

import os
import subprocess
import sys
from collections import Counter

import pytest

from docd_node.links.liveness import Timing
from tests.simulation.schedule import FLAVOURS, KINDS, Schedule, play
from tests.simulation.world import World
from tests.support import ROOT

SEEDS = range(240)
BATCH = 40


@pytest.mark.parametrize("first", SEEDS[::BATCH])
def test_schedules_end_with_the_fault_free_result(first):
    seen = Counter()
    for seed in SEEDS[first : first + BATCH]:
        seen += play(Schedule(seed)).seen
    assert seen["results checked"] >= BATCH
    assert seen["duplicates"] and seen["resumed journals"] and seen["polls"]


@pytest.mark.parametrize("first", SEEDS[:80:BATCH])
@pytest.mark.parametrize("flavour", FLAVOURS[1:-1])
def test_so_do_corrections_and_sites(flavour, first):
    seen = Counter()
    for seed in SEEDS[first : first + BATCH]:
        seen += play(Schedule(seed, flavour)).seen
    assert seen["results checked"] == BATCH
    assert seen["duplicates"] and seen["resumed journals"] and seen["slices"]


@pytest.mark.parametrize("first", [0, 10])
def test_so_do_sites_on_arrays(first):
    worlds = [play(Schedule(seed, FLAVOURS[-1])) for seed in range(first, first + 10)]
    seen = sum((world.seen for world in worlds), Counter())
    assert seen["results checked"] == 10 and seen["duplicates"] and seen["resumed journals"]


@pytest.mark.parametrize("websocket", [True, False])
def test_a_removal_reaches_a_peer_that_cannot_dial_and_has_no_timeout(websocket):
    world = World.of({0: [1], 1: [0]}, Timing(None), websocket)
    world.block_dialling([(1, 0)])
    world.settle()
    world.tell(0, 1, False)
    world.settle()
    assert not world.participant(0).links[1].dials


def test_those_schedules_hold_every_fault_and_method():
    schedules = list(map(Schedule, SEEDS))
    every_fault = {fault for faults in KINDS.values() for fault in faults}
    assert {fault for schedule in schedules for fault in schedule.faults} == every_fault
    assert {schedule.method.name for schedule in schedules} == {"docd", "docd-literal", "mdl"}


@pytest.mark.parametrize("flavour", ["rounds", "live-sites"])
def test_a_seed_replays_the_same_in_another_interpreter(flavour):
    def eventful(schedule):
        names = sum(isinstance(v, str) for v in schedule.hosts)
        return schedule.kind == "everything" and len(schedule.faults) > 3 and names > 2

    seed = next(filter(eventful, (Schedule(n, flavour) for n in range(0, 10_000, 2)))).seed
    first, second = (
        subprocess.run(
            [
                sys.executable,
                "-m",
                "benchmarks.schedules",
                f"--flavour={flavour}",
                f"--replay={seed}",
            ],
            cwd=ROOT,
            env={**os.environ, "PYTHONHASHSEED": hash_seed, "PYTHONUTF8": "1"},
            capture_output=True,
            check=True,
        ).stdout
        for hash_seed in ("1", "2")
    )
    assert first == second
    assert flavour != "rounds" or b"epoch 1 begins" in first
    assert b"with the fault-free result" in first
