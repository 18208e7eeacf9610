"""The peak memory of real sites and of the collector, beside what the product expects of them.

python -m benchmarks.footprint [--scale 1]
"""

import argparse
import asyncio
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx

from docd_node.config.footprint import MIB, collector_bytes
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.links.subgraph import Size
from docd_node.testing import Harness

COLLECT = (
    "import sys; from docd_node.cli.main import main; main(sys.argv[1:]); "
    "print(open('/proc/self/status').read(), file=sys.stderr)"
)


def cases(scale):
    """Each has a graph, and the number of sites among which its vertices are dealt in turn."""
    pairs = [(2 * v, 2 * v + 1) for v in range(int(6000 * scale))]
    groups = list(lfr(int(3000 * scale), average_degree=20, mixing=0.3).graph.edges())
    dense = list(nx.gnm_random_graph(int(600 * scale), int(30_000 * scale), seed=0).edges)
    return {
        "disjoint edges": (pairs, 1),
        "disjoint edges, all cut": (pairs, 2),
        "communities": (groups, 1),
        "communities, half cut": (groups, 2),
        "dense, half cut": (dense, 2),
    }


def peak(status, field):
    return int(re.search(rf"{field}:\s+(\d+) kB", status)[1]) * 1024


async def measure(name, edges, count, method):
    sites = {v: v % count for edge in edges for v in edge}
    async with Harness(edges, sites=sites, method=method, journal=True) as network:
        words = ["collect", "--json", "--quiet", "--config", network.collector_file()]
        command = [sys.executable, "-c", COLLECT, *words]
        done = await asyncio.to_thread(
            subprocess.run, command, capture_output=True, text=True, check=True
        )
        await network.get(0, "edges")
        expected = (await network.status(0))["memory"]["needed"]
        own = Path(f"/proc/{await network.pid(0)}/status").read_text()
    site, collector = peak(own, "VmHWM"), peak(done.stderr, "VmHWM")
    whole = collector_bytes(Size(len(sites), len(edges)))
    print(
        f"{name:<26}{method:<6}site {site // MIB:>5} MiB, {site / expected:.2f} of expected; "
        f"collector {collector // MIB:>5} MiB, "
        f"{collector / whole:.2f} of expected",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--methods", nargs="+", default=["mdl2", "mdl", "docd"])
    args = parser.parse_args()
    for method in args.methods:
        for name, case in cases(args.scale).items():
            asyncio.run(measure(name, *case, method))
