"""Long fault runs on real processes, each checked against the simulator.

python -m benchmarks.soak crashes|failures|overload GRAPH [--runs N] [--method M]
"""

import argparse
import asyncio
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from docd_node.engines.sim import simulate
from docd_node.graphs.read.load import load_graph
from docd_node.launch.run import Kill, RunOptions, run_daemons
from docd_node.launch.verify import surviving_graph
from docd_node.methods import ROUND_METHODS, Method
from docd_node.testing import Harness

KILLS_PER_RUN = 5
SPIN = "import time\nend = time.time() + 900\nwhile time.time() < end: pass"


async def crashes(graph, method, rng):
    """Kills from outside, so that they fall anywhere in a round, or in a write."""
    expected = simulate(graph, method)
    moments = sorted(rng.randrange(sum(expected.rounds.values())) for _ in range(KILLS_PER_RUN))
    async with Harness(graph, journal=True, method=method.name) as network:
        for moment in moments:
            vertex = rng.choice(graph.ids)
            await network.wait_for(vertex, lambda status, at=moment: status["round"] >= at)
            await network.restart(vertex)
        result = await network.result(timeout=600)
        epochs = {(await network.status(v))["epoch"][0] for v in graph.ids}
    passed = result.communities == expected.communities and epochs == {0}
    return passed, f"killed in rounds {moments}"


async def failures(graph, method, rng):
    rounds, passed, notes = sum(simulate(graph, method).rounds.values()), True, []
    for share in (0.1, 0.3, 0.5):
        lost = rng.sample(graph.ids, round(share * graph.vertex_count))
        kills = [Kill(rng.randrange(rounds), True, vertex) for vertex in lost]
        options = RunOptions(kills=kills, settings={"failure_timeout": 5})
        result = await run_daemons(graph, method, options)
        expected = simulate(surviving_graph(graph, result), method)
        passed &= set(result.lost) == set(lost) and not result.dropped_links
        passed &= result.communities == expected.communities
        notes.append(f"{len(lost)} lost, {len(result.communities)} communities")
    return passed, "; ".join(notes)


async def overload(graph, method, rng):
    # Linux shares the processors out by session, so each of these takes a full share.
    spinners = [
        subprocess.Popen([sys.executable, "-c", SPIN], start_new_session=True)
        for _ in range(os.cpu_count())
    ]
    try:
        with tempfile.TemporaryDirectory() as logs:
            result = await run_daemons(graph, method, RunOptions(logs=Path(logs), timeout=800))
            dropped = sum("dropped" in log.read_text() for log in Path(logs).iterdir())
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()
    passed = result.communities == simulate(graph, method).communities and not dropped
    return passed, f"{dropped} daemons dropped a link"


def main():
    kinds = {kind.__name__: kind for kind in (crashes, failures, overload)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=kinds)
    parser.add_argument("graph")
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--method", choices=ROUND_METHODS, default="docd")
    args = parser.parse_args()
    graph, failed = load_graph(args.graph), 0
    for seed in range(args.runs):
        began = time.monotonic()
        passed, note = asyncio.run(
            kinds[args.kind](graph, Method(args.method), random.Random(seed))
        )
        failed += not passed
        took = time.monotonic() - began
        print(f"seed {seed}: {'ok' if passed else 'FAILED'} in {took:.0f} s; {note}", flush=True)
    print(f"{args.runs - failed} of {args.runs} runs were right")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
