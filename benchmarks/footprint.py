"""The peak memory of real sites and of the collector, beside what the product expects of them.

python -m benchmarks.footprint [--scale 1] [--kinds arrays mdl2 mdl docd] [--cold]
"""

import argparse
import asyncio
import json
import random
import re
import subprocess
import sys
import tempfile
import uuid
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
WITHOUT_NUMPY = "import sys; sys.modules['numpy'] = None; "
"""As in every image but that of sites on arrays."""
NODE = [sys.executable, "-m", "docd_node", "node"]
"""A forked daemon would share pages that one in a container has to itself."""
KINDS = {
    "arrays": ({"method": "mdl2", "site_protocol": 2}, 15),
    "mdl2": ({"method": "mdl2", "site_protocol": 1}, 1),
    "mdl": ({"method": "mdl"}, 1),
    "docd": ({"method": "docd"}, 1),
}
"""Each kind of site's settings, and how many times larger its graphs are."""


def cases(scale):
    """Each has a graph, and the number of sites among which its vertices are dealt at random."""
    pairs = [(2 * v, 2 * v + 1) for v in range(int(6000 * scale))]
    groups = list(lfr(int(3000 * scale), average_degree=20, mixing=0.3).graph.edges())
    sparse = list(nx.gnm_random_graph(int(6000 * scale), int(12_000 * scale), seed=0).edges)
    dense = list(nx.gnm_random_graph(int(600 * scale), int(30_000 * scale), seed=0).edges)

    def as_text(edges):
        return [[str(uuid.uuid5(uuid.NAMESPACE_OID, str(v))) for v in edge] for edge in edges]

    return {
        "one edge": ([(0, 1)], 1),
        "disjoint edges": (pairs, 1),
        "disjoint edges, text ids": (as_text(pairs), 1),
        "disjoint edges, 8 sites": (pairs, 8),
        "communities": (groups, 1),
        "communities, 2 sites": (groups, 2),
        "communities, text, 4 sites": (as_text(groups), 4),
        "sparse, text, 4 sites": (as_text(sparse), 4),
        "dense": (dense, 1),
        "dense, 2 sites": (dense, 2),
    }


def peak(status):
    return int(re.search(r"VmHWM:\s+(\d+) kB", status)[1]) * 1024


async def measure(name, edges, count, kind, node):
    """The first site's peak over a first run, a change, a restart and reading its edges."""
    dice = random.Random(0)
    sites = {v: dice.randrange(count) for edge in edges for v in edge}
    programs, settings = dict.fromkeys(range(count), node), KINDS[kind][0]
    async with Harness(edges, sites=sites, programs=programs, journal=True, **settings) as network:
        words = ["collect", "--json", "--quiet", "--config", network.collector_file()]
        code = COLLECT if kind == "arrays" else WITHOUT_NUMPY + COLLECT
        command, site, collector = [sys.executable, "-c", code, *words], 0, 0
        for is_first in (True, False):
            if not is_first:
                await network.restart(0)
            await asyncio.gather(*map(network.status, programs))
            if is_first and settings["method"] == "mdl2":
                await network.wait_for(0, lambda status: status["settled"], 3600)
                await network.add_vertex("new", site=0)
                await network.add_link("new", next(v for v in sites if sites[v] == 0))
            done = await asyncio.to_thread(
                subprocess.run, command, capture_output=True, text=True, check=True
            )
            assert not json.loads(done.stdout).get("lost")
            await network.get(0, "edges")
            site = max(site, peak(Path(f"/proc/{await network.pid(0)}/status").read_text()))
            collector = max(collector, peak(done.stderr))
        expected = (await network.status(0))["memory"]["needed"]
    ends = [(sites[u] == 0) + (sites[v] == 0) for u, v in edges]
    own = Size(list(sites.values()).count(0), ends.count(2), ends.count(1))
    whole = collector_bytes(Size(len(sites), len(edges)))
    print(
        f"{name:<28}{kind:<7}{'/'.join(map(str, own)):>22}: "
        f"site {site // MIB:>5} MiB, {site / expected:.2f} of expected; "
        f"collector {collector // MIB:>5} MiB, {collector / whole:.2f} of expected",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--cold", action="store_true", help="compile the kernels in each case")
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="the cases with this in their name"
    )
    args = parser.parse_args()
    print("Sizes are the first site's vertices/inner edges/border edges.")
    for kind in args.kinds:
        for name, case in cases(args.scale * KINDS[kind][1]).items():
            with tempfile.TemporaryDirectory() as cache:
                node = ["env", f"NUMBA_CACHE_DIR={cache}", *NODE] if args.cold else NODE
                if args.only in name:
                    asyncio.run(measure(name, *case, kind, node))
