"""Run simulated fault schedules, or replay one. Exits with 1 if any breaks a guarantee."""

import argparse
import logging
import sys
import time
from collections import Counter

from tests.simulation.machine import Violation
from tests.simulation.schedule import FLAVOURS, Schedule, play


def replay(seed, flavour):
    schedule = Schedule(seed, flavour)
    world = schedule.world()
    print(schedule)

    class Stamped(logging.Handler):
        def emit(self, record):
            print(f"{world.clock.now:9.3f} s  {world.clock.running!r}: {record.getMessage()}")

    log = logging.getLogger("docd")
    log.addHandler(Stamped())
    log.setLevel(logging.INFO)
    play(schedule, world)
    print(f"ended at {world.clock.now:.2f} s with the fault-free result of {world.graph()}")
    print(f"counts: {dict(sorted(world.seen.items()))}")
    return 0


def run(seeds, flavour):
    logging.disable()
    methods, kinds, faults, seen = Counter(), Counter(), Counter(), Counter()
    failures, began = 0, time.process_time()
    for done, seed in enumerate(seeds, 1):
        schedule = Schedule(seed, flavour)
        methods[schedule.method.name] += 1
        kinds[schedule.kind] += 1
        faults.update(schedule.faults)
        try:
            seen += play(schedule).seen
        except Violation as violation:
            failures += 1
            print(violation, flush=True)
        if done % 500 == 0:
            print(f"{done} of {len(seeds)}, {failures} failed", file=sys.stderr)
    for title, counts in {
        "methods": methods,
        "kinds": kinds,
        "faults": faults,
        "seen": seen,
    }.items():
        print(f"{title}: " + ", ".join(f"{name} {n:,}" for name, n in counts.most_common()))
    each = (time.process_time() - began) / len(seeds)
    print(f"{len(seeds):,} schedules, {failures} failed, {each * 1000:.0f} ms of CPU each")
    return int(failures > 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flavour", choices=FLAVOURS, default="rounds")
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    parser.add_argument("--replay", type=int, metavar="SEED", help="print its faults and its log")
    args = parser.parse_args()
    if args.count < 1:
        parser.error("--count is at least 1")
    if args.replay is not None:
        return replay(args.replay, args.flavour)
    return run(range(args.first, args.first + args.count), args.flavour)


if __name__ == "__main__":
    sys.exit(main())
