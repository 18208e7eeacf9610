"""What real daemons cost: a round, start-up and memory, each beside a baseline from the same run.

python -m benchmarks.daemons GRAPH [--repeats N] [--only rounds|start|failure]
"""

import argparse
import asyncio
import json
import shlex
import statistics
import subprocess
import sys
import time
from datetime import datetime
from itertools import pairwise

import psutil

from docd_node.engines.sim import simulate
from docd_node.graphs.read.load import load_graph
from docd_node.methods import Method
from docd_node.testing import Harness

FAILURE_TIMEOUT_S = 5
VARIANTS = {
    "WebSocket, no keys": {"authenticate": False},
    "WebSocket, keys": {},
    "WebSocket, keys, journal": {"journal": True},
    "WebSocket, keys, journal without fsync": {"journal": True, "fsync": False},
    "WebSocket, keys, TLS": {"tls": True},
    "POST, keys": {"transport": "post"},
}


def last_logged(network, graph, words):
    """When the last of the vertices logged `words`."""
    entries = (json.loads(line) for v in graph.ids for line in network.log(v).splitlines())
    times = [entry["time"] for entry in entries if words in entry["message"]]
    return datetime.fromisoformat(max(times)).timestamp()


def bare_round(graph, rounds, uvloop=False):
    bounds, flat = graph.indptr.tolist(), graph.indices.tolist()
    neighbours = [flat[a:b] for a, b in pairwise(bounds)]
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks.bare_rounds"],
        input=json.dumps({"neighbours": neighbours, "rounds": rounds, "uvloop": uvloop}),
        text=True,
        stdout=subprocess.PIPE,
        check=True,
        timeout=600,
        # As the daemons are, since Linux shares the processors out by session.
        start_new_session=True,
    )
    return float(done.stdout)


async def daemon_round(graph, expected, options):
    """Seconds a round, from when every vertex has left round 0, and the largest PSS in MB."""
    async with Harness(graph, log_format="json", **options) as network:
        result = await network.result(timeout=900)
        assert result.communities == expected.communities
        pids = [await network.pid(v) for v in graph.ids]
        pss = [psutil.Process(pid).memory_full_info().pss / 1e6 for pid in pids]
        began = last_logged(network, graph, "every neighbour")
        elapsed = last_logged(network, graph, "finished") - began
    return elapsed / (sum(result.rounds.values()) - 1), max(pss)


async def rounds(graph, repeats):
    expected = simulate(graph, Method())
    bare, bare_uvloop, samples = [], [], {name: [] for name in VARIANTS}
    for repeat in range(repeats):
        bare.append(bare_round(graph, sum(expected.rounds.values())))
        bare_uvloop.append(bare_round(graph, sum(expected.rounds.values()), uvloop=True))
        for name, options in VARIANTS.items():
            if repeat == 0 or "POST" not in name:
                samples[name].append(await daemon_round(graph, expected, options))
    base = statistics.median(bare)
    cost = {name: statistics.median(s for s, _ in each) for name, each in samples.items()}
    rows = [
        [f"bare aiohttp WebSocket{loop}", f"{seconds * 1000:.0f}", f"{seconds / base:.2f}", "", ""]
        for loop, seconds in (("", base), (", on uvloop", statistics.median(bare_uvloop)))
    ]
    for name, each in samples.items():
        ratios = (f"{cost[name] / other:.2f}" for other in (base, cost["WebSocket, keys"]))
        rows.append([name, f"{cost[name] * 1000:.0f}", *ratios, f"{max(m for _, m in each):.1f}"])
    show(["a round", "ms", "x bare", "x keys", "largest PSS, MB"], rows)
    print(f"Keys add {cost['WebSocket, keys'] / cost['WebSocket, no keys'] - 1:+.0%} to a round.\n")


async def start_up(graph, fresh):
    """Seconds until every daemon listens."""
    # One script starts them all, so that they share a session as the forked ones do.
    script = "trap 'kill $(jobs -p); wait; exit' TERM\n"
    began = time.time()
    async with Harness(graph, log_format="json", hold=graph.ids if fresh else ()) as network:
        if fresh:
            for v in graph.ids:
                command = [sys.executable, "-m", "docd_node", "node", "--config"]
                command.append(str(network.config_file(v)))
                script += f"{shlex.join(command)} 2>>{shlex.quote(str(network.log_file(v)))} &\n"
            began = time.time()
            shell = subprocess.Popen(["bash", "-c", script + "wait"], start_new_session=True)
        try:
            while not all("listening" in network.log(v) for v in graph.ids):
                await asyncio.sleep(0.25)
        finally:
            if fresh:
                shell.terminate()
                shell.wait()
        return last_logged(network, graph, "listening") - began


async def start(graph, repeats):
    forked = statistics.median([await start_up(graph, False) for _ in range(repeats)])
    fresh = await start_up(graph, True)
    rows = [["a fresh interpreter each", f"{fresh:.1f}", "1.0"]]
    rows.append(["forked, as by docd up", f"{forked:.1f}", f"{fresh / forked:.1f}"])
    show(["start-up", "s", "x faster"], rows)


async def failure(graph, repeats):
    samples = []
    async with Harness(graph, failure_timeout=FAILURE_TIMEOUT_S, log_format="json") as network:
        result = await network.result()
        first = last_logged(network, graph, "finished") - last_logged(network, graph, "listening")
        for _ in range(repeats):
            await network.kill(result.heads[0])
            began = time.time()
            result = await network.result()
            samples.append(last_logged(network, graph, "finished") - began)
    took = statistics.median(samples)
    rows = [["a run without faults", f"{first:.1f}", "1.00"]]
    rows.append(["kill -9 of a head to the new result", f"{took:.1f}", f"{took / first:.2f}"])
    show([f"failure timeout {FAILURE_TIMEOUT_S} s", "s", "x a run"], rows)


def show(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def main():
    parts = {"rounds": rounds, "start": start, "failure": failure}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=parts)
    args = parser.parse_args()
    graph = load_graph(args.graph)
    for name in [args.only] if args.only else parts:
        asyncio.run(parts[name](graph, args.repeats))


if __name__ == "__main__":
    main()
