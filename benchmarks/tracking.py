"""What `Tracker` costs, beside a whole run by `detect` and beside igraph's Leiden.

changes: single changes, the start and large batches on one graph, as shares of a whole run.
growth:  single changes on generated graphs, one with ten times the other's edges.
window:  memory under a long sliding window of vertices that come and go.
streams: time and communities changed for each step of the real streams.

Each checks that the tracker ends with what `detect` finds, and exits with 1 if not.
"""

import argparse
import random
import resource
import sys
import time
from itertools import islice
from pathlib import Path

import numpy as np
import psutil

import docd_node
from benchmarks.peers import DATA
from docd_node.graphs.model import Graph
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.tracking.stream import read_stream, steps_of
from docd_node.tracking.times import Schedule, parse_length

STREAMS = {
    "christmas-carol.csv": ("6", ["1"]),
    "sp-primaryschool.csv.gz": ("1h", ["20s", "10m"]),
    "mathoverflow-answers.csv.gz": ("1y", ["1h", "1d"]),
    "cit-HepTh.csv.gz": ("3y", ["1d"]),
}
"""Each one's window, and lengths of a step."""


def timed(function, *arguments, **options):
    start = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - start, value


def check(tracker, graph):
    expected = docd_node.detect(graph, "mdl2", level=tracker.level).communities
    if sorted(tracker.communities.values()) != sorted(expected):
        sys.exit("the tracker differs from detect")


def warm_up():
    """Load every kernel, so that no figure includes that."""
    sample = lfr(3000, overlapping=600).graph
    single_changes(sample, 1, 20)


def without(graph, edges):
    return Graph.from_positions(graph.ids, *(np.delete(e, edges) for e in graph.edge_positions()))


def pairs_of(graph, edges):
    sources, targets = (ends[edges].tolist() for ends in graph.edge_positions())
    return [(graph.ids[u], graph.ids[v]) for u, v in zip(sources, targets, strict=True)]


def single_changes(graph, level, count, between=None):
    """Half add an edge that was held out, and half remove one. Gives the tracker and the times."""
    edges = np.random.default_rng(0).choice(graph.edge_count, count, replace=False)
    start, tracker = timed(docd_node.Tracker, without(graph, edges[::2]), level=level)
    times = []
    for i, pair in enumerate(pairs_of(graph, edges)):
        times.append(timed(tracker.update, **{"remove" if i % 2 else "add": [pair]})[0])
        if between and i % (count // 4) == count // 8:
            between()
    check(tracker, without(graph, edges[1::2]))
    return tracker, start, np.array(times)


def changes(args):
    graph, runs = docd_node.read_graph(args.graph or args.data / "graphs/com-dblp.edges.gz"), []

    def whole_run():
        runs.append(timed(docd_node.detect, graph, "mdl2")[0])

    tracker, start, times = single_changes(graph, args.level, args.count, whole_run)
    whole = min(runs)
    print(f"detect: best {whole:.2f} s of {', '.join(f'{each:.2f}' for each in runs)}")
    print(f"start at level {args.level}: {start:.2f} s, {start / whole:.2f} of detect")
    for name, value in {
        "median": np.median(times),
        "mean": times.mean(),
        "worst": max(times),
    }.items():
        print(f"one change, {name}: {1e3 * value:.2f} ms, {value / whole:.3%} of detect")
    print(f"peak memory so far: {peak_megabytes()} MB")
    took = timed(tracker.replace, graph)[0]
    print(f"replace, with {args.count // 2} edges back: {took / whole:.2f} of detect")
    for size in args.batches:
        size = min(size, graph.edge_count)
        pairs = pairs_of(graph, np.random.default_rng(size).permutation(graph.edge_count)[:size])
        shares = [timed(tracker.update, **{way: pairs})[0] / whole for way in ("remove", "add")]
        print(f"{size:,} edges: removing {shares[0]:.2f} of detect, adding {shares[1]:.2f}")
    del pairs
    check(tracker, graph)
    print(f"peak memory: {peak_megabytes()} MB")


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10


def growth(args):
    medians = []
    for vertices in 30_000, 300_000:
        graph = lfr(vertices, mixing=0.2).graph
        times = single_changes(graph, args.level, args.count)[2]
        medians.append(np.median(times))
        print(f"{graph.edge_count:,} edges: median {1e3 * medians[-1]:.2f} ms, ", end="")
        print(f"mean {1e3 * times.mean():.2f} ms")
    print(f"the median grew {medians[1] / medians[0]:.2f} times")


def window(args):
    tracker, rng, held, step = docd_node.Tracker(level=args.level), random.Random(0), 20_000, 200
    for now in range(0, 25 * held, step):
        fresh = range(now, now + step)
        add = [(f"v{i}", f"v{i - rng.randint(1, 30)}") for i in fresh for _ in range(4)]
        tracker.update(add, remove_vertices=[f"v{i - held - 30}" for i in fresh])
        if (now + step) % (5 * held) == 0:
            print(f"{now + step:,} vertices seen: {psutil.Process().memory_info().rss >> 20} MB")
    if sorted(tracker.communities.values()) != sorted(tracker.result().communities):
        sys.exit("the tracker differs from detect")


class Leiden:
    """Only the call into igraph is timed, and not the building of its graph."""

    def __init__(self, from_last):
        self.from_last, self.labels = from_last, {}

    def run(self, graph):
        import igraph

        theirs = igraph.Graph(graph.vertex_count, np.column_stack(graph.edge_positions()).tolist())
        numbers = {}
        last = [numbers.setdefault(self.labels.get(v, (v,)), len(numbers)) for v in graph.ids]
        weights = None if graph.weights is None else graph.edge_weights().tolist()
        random.seed(0)
        options = {"initial_membership": last} if self.from_last else {}
        took, found = timed(theirs.community_leiden, "modularity", weights, **options)
        self.labels = dict(zip(graph.ids, found.membership, strict=True))
        return took, [[graph.ids[v] for v in members] for members in found]


def streams(args):
    print(
        "stream, step | tool | median ms | mean ms | communities | changed | memberships in those"
    )
    for name, (length, steps) in STREAMS.items():
        stream = read_stream(str(args.data / "streams" / name), "time", "weight", lambda text: None)
        for every in steps:
            schedule = Schedule(stream.times, parse_length(every), parse_length(length))
            one_stream(f"{stream.name}, {every} in {length}", stream, schedule, args)


def one_stream(title, stream, schedule, args):
    """Consecutive steps from the middle. A community changed if none before had its members."""
    times, tracker = stream.times.values, docd_node.Tracker(level=args.level)
    middle = schedule.ends.searchsorted(times[len(times) // 2]) if len(schedule.ends) > 50 else 0
    schedule.starts, schedule.ends = schedule.starts[middle:], schedule.ends[middle:]
    peers = {"Leiden, rerun": Leiden(False), "Leiden, from its last answer": Leiden(True)}
    rows, last, edits = {tool: [] for tool in ("Tracker", "detect", *peers)}, {}, []
    for step in islice(steps_of(stream, schedule), args.steps + 1):
        inside = slice(
            *times.searchsorted([schedule.starts[step.number], schedule.ends[step.number]])
        )
        present, ends = np.unique(stream.pairs[inside], return_inverse=True)
        weights = None if stream.weights is None else stream.weights[inside]
        ids = [stream.ids[v] for v in present.tolist()]
        graph = Graph.from_positions(ids, *ends.reshape(-1, 2).T, weights=weights)
        edits.append(len(step.edits["add"]) + len(step.edits["remove"]))
        found = {"Tracker": (timed(tracker.update, **step.edits)[0], tracker.communities.values())}
        took, result = timed(docd_node.detect, graph, "mdl2", engine="bulk", level=args.level)
        found["detect"] = took, result.communities
        for tool, (took, cover) in (found | {n: p.run(graph) for n, p in peers.items()}).items():
            sets = set(map(frozenset, cover))
            if tool in last:
                new = sets - last[tool]
                share = sum(map(len, new)) / max(sum(map(len, sets)), 1)
                rows[tool].append((1e3 * took, len(sets), len(new), share))
            last[tool] = sets
        if last["Tracker"] != last["detect"]:
            sys.exit("the tracker differs from detect")
    print(f"{title}: {graph.edge_count:,} edges, of which {np.mean(edits[1:]):.0f} change a step")
    for tool, values in rows.items():
        mean, count, changed, share = np.mean(values, axis=0)
        median = np.median(values, axis=0)[0]
        print(f"  {tool} | {median:.1f} | {mean:.1f} | {count:.0f} | {changed:.1f} | {share:.0%}")


def main():
    parts = {part.__name__: part for part in (changes, growth, window, streams)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--data", type=Path, default=DATA, help="the public data folder")
    parser.add_argument("--graph", type=Path, help="for changes (default: com-dblp)")
    parser.add_argument("--level", type=int, default=1)
    parser.add_argument("--count", type=int, default=1000, help="single changes")
    parser.add_argument("--batches", type=int, nargs="+", default=[1000, 30_000, 300_000, 10**9])
    parser.add_argument("--steps", type=int, default=50, help="of each stream")
    args = parser.parse_args()
    if args.part in ("changes", "streams") and not (args.graph or args.data.is_dir()):
        parser.error(f"no public data at {args.data}: pass --data")
    warm_up()
    parts[args.part](args)


if __name__ == "__main__":
    main()
