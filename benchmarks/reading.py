"""Reading ten times the edges must take at most twelve times the time and memory.

Each read is timed in a process of its own, by CPU time, as the median of several. Memory is the
growth of that process's peak after its imports. Exits 1 if a ratio is over the limit.

With --objects, it times `detect` on one edge list as a file and as Python objects instead.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

LIMIT = 12
OBJECT_LIMITS = {"numpy": 1.3, "pandas": 1.3, "polars": 1.3, "networkx": 2}
"""Times the file's time."""

# Name: edges in the smaller file; then the start, a vertex, the middle, an edge and the end.
FILES = {
    "integer edge list": (1_000_000, "", "", "", "{0} {1}\n", ""),
    "integer CSV with weights": (1_000_000, "from,to,weight\n", "", "", "{0},{1},0.{0}\n", ""),
    "CSV of names": (100_000, "Source,Target\n", "", "", "name {0},name {1}\n", ""),
    "Matrix Market": (
        100_000,
        "%%MatrixMarket matrix coordinate pattern symmetric\n{n} {n} {m}\n",
        "",
        "",
        "{0} {1}\n",
        "",
    ),
    "Pajek": (50_000, "*Vertices {n}\n", '{0} "v{0}"\n', "*Edges\n", "{0} {1}\n", ""),
    "GML": (30_000, "graph [\n", "node [ id {0} ]\n", "", "edge [ source {0} target {1} ]\n", "]"),
    "GraphML": (
        30_000,
        "<graphml><graph>\n",
        '<node id="{0}"/>\n',
        "",
        '<edge source="{0}" target="{1}"/>\n',
        "</graph></graphml>",
    ),
    "JSON": (
        30_000,
        '{{"nodes": [',
        '{{"id": {0}}},',
        '{"id": 0}], "links": [',
        '{{"source": {0}, "target": {1}}},',
        '{"source": 0, "target": 1}]}',
    ),
    "DOT": (30_000, "graph {{\n", "", "", "{0} -- {1};\n", "}"),
}

MEASURE = """
import json, re, sys, time
from {module} import {function} as read
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
before, start = peak(), time.process_time()
graph = read(sys.argv[1], **{options})
print(json.dumps([time.process_time() - start, peak() - before]))
"""


def write(path, parts, edges):
    start, vertex, middle, edge, end = parts
    n = edges // 5
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write(start.format(n=n, m=edges))
        file.writelines(map(vertex.format, range(1, n + 1)))
        file.write(middle)
        for _ in range(10):
            file.writelines(map(edge.format, *random.integers(1, n + 1, (2, edges // 10)).tolist()))
        file.write(end)


def measure(path, module="docd_node.graphs.read.load", function="load_graph"):
    options = {"weighted": True} if function == "load_graph" else {}
    program = MEASURE.format(module=module, function=function, options=options)
    command = [sys.executable, "-c", program, path]
    return np.array(json.loads(subprocess.check_output(command)))


def compare_objects(path, repeats):
    import networkx as nx
    import pandas as pd
    import polars as pl

    import docd_node

    ends = np.loadtxt(path, np.int64)
    columns = {"source": ends[:, 0], "target": ends[:, 1]}
    sources = {"file": path, "numpy": ends, "pandas": pd.DataFrame(columns)}
    sources |= {"polars": pl.DataFrame(columns), "networkx": nx.Graph(ends.tolist())}

    def seconds(function, source):
        start = perf_counter()
        function(source)
        return perf_counter() - start

    calls = (docd_node.read_graph, lambda source: docd_node.detect(source, "mdl2"))
    calls[1](path)
    runs = [[[seconds(f, s) for f in calls] for s in sources.values()] for _ in range(repeats)]
    medians, means = np.median(runs, axis=0), np.mean(runs, axis=0)
    print("| from | reading, s | detect, median s | mean s | x the file |\n" + "|---" * 5 + "|")
    ratios = dict(zip(sources, medians[:, 1] / medians[0, 1], strict=True))
    for name, (read, whole), (_, mean) in zip(sources, medians, means, strict=True):
        print(f"| {name} | {read:.2f} | {whole:.2f} | {mean:.2f} | {ratios[name]:.2f} |")
    return int(any(ratios[name] > limit for name, limit in OBJECT_LIMITS.items()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", choices=FILES)
    parser.add_argument("--objects", metavar="FILE", help="pairs of integers, such as com-dblp")
    args = parser.parse_args()
    if args.objects:
        return compare_objects(args.objects, args.repeats)
    print("| file | edges | seconds | MiB | 10x the edges: time | memory |\n" + "|---" * 6 + "|")
    worst, peer = 0, ""
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small"), Path(folder, "large")
        for name in [args.only] if args.only else FILES:
            edges, *parts = FILES[name]
            write(small, parts, edges)
            write(large, parts, 10 * edges)
            pairs = [(measure(small), measure(large)) for _ in range(args.repeats)]
            # Not the best: a short run can fall wholly in a quiet moment, and a long one cannot.
            one, ten = np.median(pairs, axis=0)
            time, memory = ten / one
            worst = max(worst, time, memory)
            cells = f"{edges:,} | {one[0]:.2f} | {one[1]:.0f} | {time:.1f}x | {memory:.1f}x"
            print(f"| {name} | {cells} |", flush=True)
            if name == "integer edge list":
                time, memory = measure(small, "networkx", "read_edgelist") / one
                peer = (
                    f"networkx on the integer list: {time:.0f}x the time, {memory:.0f}x the memory"
                )
    print(f"\n{peer}\nWorst ratio {worst:.1f}, limit {LIMIT}")
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
