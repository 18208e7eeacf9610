"""Sites as real processes, against `docd detect`. Exits with 1 if a result is not the central one.

Memory is the highest sum of all processes' resident sets, so shared pages count several times.
"""

import argparse
import asyncio
import contextlib
import gzip
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx
import psutil

from benchmarks.daemons import show
from benchmarks.live import DOCD, quiet, require_exact
from benchmarks.peers import DATA
from docd_node.operate.client import Client, Roster
from docd_node.operate.collector import Collector, Patience
from docd_node.testing import Harness

STREAMS = ((5, 1, 20), (200, 10, 30), (200, 1, 30), (1000, 50, 10))
"""Changes a second, changes to a request, and seconds."""
MDL2 = ("--method", "mdl2")


def command(*words):
    """A digest of its JSON, its seconds, and the peak memory of all its processes in GB."""
    with tempfile.TemporaryFile() as out:
        began, peak = time.monotonic(), 0
        with subprocess.Popen([*DOCD, *map(str, words), "--json"], stdout=out) as child:
            while child.returncode is None:
                with contextlib.suppress(psutil.Error):
                    family = [top := psutil.Process(child.pid), *top.children(recursive=True)]
                    peak = max(peak, sum(each.memory_info().rss for each in family))
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.wait(0.2)
        took = time.monotonic() - began
        if child.returncode:
            sys.exit(f"docd {words[0]} failed")
        out.seek(0)
        return hash(json.dumps(json.load(out) | {"largest_envelope": None})), took, peak / 1e9


def against_detect(file, variants, repeats, method=MDL2):
    """A row for `detect`, and one for `up` with each of these flags. The runs alternate."""
    # Only the simulator's result has the rounds and messages that daemons count.
    baseline = "detect" if method == MDL2 else "detect --engine sim"
    runs = {name: [] for name in (baseline, *variants)}
    for name in [*runs] * repeats:
        words = name.split() if name == baseline else ["up", "--quiet", *name.split()]
        runs[name].append(command(*words, file, *method))
        if runs[name][-1][0] != runs[baseline][0][0]:
            sys.exit(f"{file.name} with {name} is not exact")
    best, rows = min(took for _, took, _ in runs[baseline]), []
    for name, each in runs.items():
        _, times, peaks = zip(*each, strict=True)
        middle, mean = statistics.median(times), statistics.mean(times)
        cells = (f"{middle:.1f}", f"{mean:.1f}", f"{middle / best:.1f}", f"{max(peaks):.2f}")
        rows.append([f"{file.stem}, {method[1]}: {name}", *cells])
    return rows


def show_runs(rows):
    show(["graph and command", "median, s", "mean, s", "x detect's best", "GB"], rows)


def unpacked(name, folder):
    file = folder / name
    file.write_bytes(gzip.decompress((DATA / f"graphs/{name}.gz").read_bytes()))
    return file


def whole(folder, repeats):
    variants = ["--sites 4", "--sites 4 --crash 2@40"]
    show_runs(against_detect(unpacked("com-dblp.edges", folder), variants, repeats))


def scale(folder, repeats):
    rows = []
    for size in (100_000, 1_000_000):
        file = folder / f"lfr-{size}.edges"
        generate = f"generate lfr -n {size} --average-degree 6 --max-degree 100 --out {file}"
        subprocess.run([*DOCD, *generate.split()], check=True, capture_output=True)
        rows += against_detect(file, ["--sites 4"], repeats)
    show_runs(rows)


def protocols(_, repeats):
    file = DATA / "graphs/facebook_combined.edges"
    rows = against_detect(file, [f"--sites 8 --site-protocol {n}" for n in (2, 1)], repeats)
    small = [f"--sites 20 --site-protocol {n}" for n in (2, 1)]
    rows += against_detect(DATA / "graphs/football.edges", small, repeats)
    show_runs(rows + against_detect(file, ["--sites 8"], repeats, ("--method", "docd")))


class Changes:
    """Changes to a graph on 4 sites that keep journals. No edge is changed twice."""

    def __init__(self, graph, count):
        """It holds out half as many edges, to add them later. The other changes are removals."""
        self.graph, edges = graph, random.Random(0).sample(list(graph.edges), count)
        graph.remove_edges_from(edges[::2])
        self._left = [(("add", "remove")[n % 2], *edge) for n, edge in enumerate(edges)][::-1]

    @contextlib.asynccontextmanager
    async def running(self):
        harness = Harness(self.graph, sites=4, method="mdl2", journal=True)
        async with harness as network, Client() as self._client:
            self._sites = network._network.sites
            self._targets = Roster.read([network.collector_file()]).targets
            await network.result(900)
            yield
            collector = Collector(self._client, self._targets, Patience())
            require_exact(await collector.collect(), self.graph)

    async def make(self, count):
        """Returns once the last of these changes shows in its first end's result."""
        orders, sites = {}, self._sites
        for verb, u, v in [self._left.pop() for _ in range(count)]:
            getattr(self.graph, f"{verb}_edge")(u, v)
            for a, b in [(u, v), (v, u)][: 1 + (sites[u] != sites[v])]:
                entry = {"source": a, "target": b, "site": sites[b]}
                orders.setdefault(sites[a], {}).setdefault(verb, []).append(entry)
        call, targets = self._client.call, self._targets
        answers = await asyncio.gather(
            *(call(targets[s], "PATCH", "edges", orders[s]) for s in orders)
        )
        batch = answers[list(orders).index(sites[u])]["batch"]
        while True:
            route = f"result?vertex={u}&batch={batch}"
            (own,) = (await call(targets[sites[u]], "GET", route, wait=60))["vertices"]
            if (v in own["neighbours"]) == (verb == "add"):
                return
            await asyncio.sleep(0.1)

    async def absorbed(self):
        """When all sites were first seen to be quiet."""
        return await quiet(self._client, self._targets)


def spread(delays):
    ordered = sorted(delays)
    figures = (statistics.median(delays), statistics.mean(delays), ordered[len(delays) * 95 // 100])
    return [f"{each:.2f}" for each in (*figures, ordered[-1])]


async def steady(rate, size, seconds):
    """Requests go out on time, whether or not earlier ones are answered."""
    changes = Changes(nx.read_edgelist(DATA / "wider/pgp.edges", nodetype=int), rate * seconds)

    async def make(due):
        await changes.make(size)
        return time.monotonic() - due

    async with changes.running():
        began, tasks = time.monotonic(), []
        for number in range(rate * seconds // size):
            await asyncio.sleep((due := began + number * size / rate) - time.monotonic())
            tasks.append(asyncio.create_task(make(due)))
        delays = await asyncio.gather(*tasks)
        rest = await changes.absorbed() - due
    return [f"{rate} a second, {size} to a request", *spread(delays), f"{rest:.2f}"]


def stream(*_):
    rows = [asyncio.run(steady(*each)) for each in STREAMS]
    show(["pgp: read back after", "median, s", "mean", "95%", "longest", "quiet after"], rows)


async def one_by_one(file, count=100):
    changes, delays = Changes(nx.read_edgelist(file, nodetype=int), count), []
    async with changes.running():
        for _ in range(count):
            began = time.monotonic()
            await changes.make(1)
            delays.append(await changes.absorbed() - began)
    return delays


def single(folder, repeats):
    file = unpacked("com-dblp.edges", folder)
    best = min(command("detect", file, *MDL2)[1] for _ in range(repeats))
    delays = asyncio.run(one_by_one(file))
    rows = [["seconds", *spread(delays)], ["x detect's best", *spread([d / best for d in delays])]]
    show(["com-dblp: one change, until all are quiet", "median", "mean", "95%", "longest"], rows)


def main():
    parts = {part.__name__: part for part in (whole, scale, protocols, stream, single)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in [args.only] if args.only else parts:
            parts[name](Path(folder), args.repeats)


if __name__ == "__main__":
    main()
