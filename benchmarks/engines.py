"""The bulk and Dask engines beside their peers: python -m benchmarks.engines [PART ...]"""

import argparse
import compileall
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks import engines_command, engines_dask
from benchmarks.engines_measure import best_of, cost_of_call, cost_of_command, show
from docd_node.engines.bulk import run_bulk, usable_cores
from docd_node.engines.precompile import precompile
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.graphs.write import edge_list_blocks
from docd_node.methods import METHODS, Method
from tests.support import DATA, DOCD, ROOT, graph_file

TIMES = ["wall, s", "CPU, s"]


class Bench:
    def __init__(self, folder, args):
        self.folder, self.repeats, self.threads = folder, args.repeats, args.threads
        self.networkit = args.networkit
        self.output = folder / "output"
        self.generated = cache(self._generate)

    def _generate(self, millions):
        path = self.folder / f"lfr-{millions}.edges"
        graph = lfr(millions * 100_000, average_degree=20).graph
        with path.open("wb") as file:
            file.writelines(edge_list_blocks(graph))
        return graph, path

    def detect(self, path, method, threads=1, **options):
        flags = ["--engine", "bulk", "--method", method, "--threads", threads, "--json", "--quiet"]
        return partial(cost_of_command, [*DOCD, "detect", path, *flags], self.output, **options)


def in_memory(graph, method, threads=1):
    return partial(cost_of_call, lambda: run_bulk(graph, Method(method), threads=threads))


def peers(bench):
    import igraph
    import networkit as nk

    graph = load_graph(graph_file("com-dblp"))
    ends = graph.edge_positions()
    theirs = nk.Graph(graph.vertex_count)
    theirs.addEdges(tuple(side.astype(np.uint64) for side in ends))
    other = igraph.Graph(graph.vertex_count, np.column_stack(ends))
    rivals = {
        "NetworKit LFM": lambda: nk.community.LFM(theirs, nk.scd.LFMLocal(theirs)).run(),
        "NetworKit Louvain": lambda: nk.community.PLM(theirs).run(),
        "igraph Leiden": lambda: other.community_leiden("modularity"),
    }
    rows = []
    for threads in bench.threads:
        nk.setNumberOfThreads(threads)
        jobs = {name: partial(cost_of_call, job) for name, job in rivals.items()}
        jobs |= {f"`{method}`": in_memory(graph, method, threads) for method in METHODS}
        costs = best_of(bench.repeats, jobs)
        base = costs["NetworKit LFM"]
        rows += [[name, threads, *cost.cells(), *cost.over(base)] for name, cost in costs.items()]
    header = ["", "threads", *TIMES, "wall / LFM", "CPU / LFM"]
    show("com-dblp, graph in memory to communities in memory", header, rows)


def scale(bench):
    rows = []
    for method in ("docd", "mdl", "mdl2"):
        for kind, job in [
            ("whole command", lambda size, m=method: bench.detect(bench.generated(size)[1], m)),
            ("in memory", lambda size, m=method: in_memory(bench.generated(size)[0], m)),
        ]:
            small, large = best_of(bench.repeats, {size: job(size) for size in (1, 10)}).values()
            memory = ["", ""]
            if small.megabytes:
                memory[0] = f"{small.megabytes:.0f}, {large.megabytes:.0f}"
                memory[1] = f"{large.megabytes / small.megabytes:.1f}"
            times = [", ".join(pair) for pair in zip(small.cells(), large.cells(), strict=True)]
            rows.append([f"`{method}`, {kind}", *times, *large.over(small), *memory])
    header = ["", *TIMES, "wall ratio", "CPU ratio", "peak, MB", "memory ratio"]
    show("LFR graphs of 1 and 10 million edges, average degree 20, one thread", header, rows)


def shapes(bench):
    def path(size):
        return np.arange(size - 1), np.arange(1, size)

    def shuffled_path(size):
        order = np.random.default_rng(0).permutation(size)
        return order[:-1], order[1:]

    def hub_first(size):
        return np.zeros(size - 1, int), np.arange(1, size)

    def hub_last(size):
        return np.full(size - 1, size - 1), np.arange(size - 1)

    cases = [
        (name, edges, method, (1000, 10_000) if slow else (10_000, 100_000))
        for name, edges in [
            ("path", path),
            ("path, ids shuffled", shuffled_path),
            ("star, hub has the lowest id", hub_first),
            ("star, hub has the highest id", hub_last),
        ]
        for method in METHODS
        for slow in [edges is hub_last and method == "docd"]
    ]
    rows = []
    for name, edges, method, sizes in cases:
        jobs = {n: in_memory(Graph.from_positions(range(n), *edges(n)), method) for n in sizes}
        small, large = best_of(bench.repeats, jobs).values()
        counts, cpu = f"{sizes[0]:,}; {sizes[1]:,}", f"{small.cpu:.3f}; {large.cpu:.3f}"
        rows.append([name, f"`{method}`", counts, cpu, f"{large.cpu / small.cpu:.1f}"])
    show("Hubs and paths, one thread", ["graph", "method", "vertices", "CPU, s", "ratio"], rows)


PARTS = {
    "peers": peers,
    "command": engines_command.command,
    "scale": scale,
    "shapes": shapes,
    "cluster": engines_dask.cluster,
    "exact": engines_dask.exact,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--repeats", type=int, default=7, help="how often each case is run")
    parser.add_argument("--threads", type=int, nargs="+", default=sorted({1, usable_cores()}))
    parser.add_argument(
        "--networkit",
        type=Path,
        default=ROOT / ".venv" / "networkit",
        metavar="DIR",
        help="an environment with NetworKit alone, which is made if it is missing",
    )
    args = parser.parse_args()
    if unknown := set(args.parts) - PARTS.keys():
        parser.error(f"no part is called {', '.join(unknown)}")
    # As `make install` leaves it.
    compileall.compile_dir(ROOT / "docd_node", quiet=1)
    precompile(list(METHODS))
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), args)
        for name in args.parts or PARTS:
            if name in ("peers", "command", "exact") and not DATA.is_dir():
                print(f"\n{name}: skipped, since the public data folder is absent")
            else:
                PARTS[name](bench)


if __name__ == "__main__":
    main()
