"""Timing and memory for the engine benchmarks, and their tables."""

import json
import subprocess
import sys
import time
from typing import NamedTuple

# A child's peak memory starts from its parent's, so the parent is this small program.
_METER = """
import json, os, sys, time
started = time.perf_counter()
quiet = [(os.POSIX_SPAWN_OPEN, 1, sys.argv[1], os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644)]
child = os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ, file_actions=quiet)
_, status, used = os.wait4(child, 0)
cpu, megabytes = used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6
print(json.dumps([time.perf_counter() - started, cpu, megabytes]))
sys.exit(status != 0)
"""


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float = 0.0

    def cells(self):
        return [f"{self.wall:.2f}", f"{self.cpu:.2f}"]

    def over(self, other):
        return [f"{self.wall / other.wall:.2f}", f"{self.cpu / other.cpu:.2f}"]


def cost_of_call(function):
    wall, cpu = time.perf_counter(), time.process_time()
    kept = function()
    cost = Cost(time.perf_counter() - wall, time.process_time() - cpu)
    del kept
    return cost


def start_metered(command, output, **options):
    words = [sys.executable, "-S", "-c", _METER, output, *command]
    return subprocess.Popen(list(map(str, words)), stdout=subprocess.PIPE, **options)


def finish_metered(process):
    printed, errors = process.communicate()
    if process.returncode:
        raise SystemExit(f"failed: {' '.join(process.args[5:])}\n{errors or ''}")
    return Cost(*json.loads(printed))


def cost_of_command(command, output, **options):
    return finish_metered(start_metered(command, output, **options))


def in_turns(repeats, jobs):
    """Each job's costs. The jobs take turns, so that a busy spell falls on all of them."""
    costs = {name: [] for name in jobs}
    for _ in range(repeats):
        for name, job in jobs.items():
            costs[name].append(job())
    return costs


def summed_up(costs, how):
    return Cost(*map(how, zip(*costs, strict=True)))


def best_of(repeats, jobs):
    return {name: summed_up(costs, min) for name, costs in in_turns(repeats, jobs).items()}


def show(title, header, rows):
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
