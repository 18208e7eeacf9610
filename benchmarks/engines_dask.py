"""The parts of `benchmarks.engines` that need a Dask scheduler and workers."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.engines_measure import finish_metered, show, start_metered
from docd_node.engines.cluster.edge_file import EdgeFile
from docd_node.engines.cluster.engine import DaskRun
from docd_node.engines.cluster.options import ClusterOptions
from docd_node.graphs.read.load import load_graph
from docd_node.methods import Method
from docd_node.results.parts import read_parts
from tests.engines.clusters import CAN_MAKE_NAMESPACES, Cluster, wait_until
from tests.engines.samples import matches
from tests.support import digest, graph_file, summary_rows

WORKERS = 4


def peak_megabytes(process):
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6


def cpu_seconds(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def cluster(bench):
    path, rows = bench.generated(10)[1], []
    for method, kill in [("docd", False), ("docd", True), ("mdl", False)]:
        if not kill:
            bulk = bench.detect(path, method)()
            stored = json.loads(bench.output.read_bytes())
            expected = digest(stored["heads"], stored["communities"])
            rows.append([f"`{method}`, bulk", *bulk.cells(), f"{bulk.megabytes:.0f}", *[""] * 4])
        folder = Path(tempfile.mkdtemp(dir=bench.folder))
        with Cluster(folder, WORKERS, namespaces=CAN_MAKE_NAMESPACES) as running:
            flags = ["--method", method, "--parts", folder / "parts", "--quiet"]
            client = start_metered(
                running.command(path, *flags), bench.output, stderr=subprocess.PIPE, text=True
            )
            spent = 0
            if kill:
                wait_until(lambda: all(len(held) > 2 for held in running.checkpoints()), "progress")
                spent = cpu_seconds(running.workers[0])
                running.kill(running.workers[0])
            cost = finish_metered(client)
            spent += cost.cpu + sum(map(cpu_seconds, [running.scheduler, *running.workers]))
            worker = max(map(peak_megabytes, running.workers))
            peaks = [cost.megabytes, peak_megabytes(running.scheduler), worker]
        result = read_parts(folder / "parts")
        same = "yes" if digest(result.heads, result.communities) == expected else "NO"
        name = f"`{method}`, Dask" + ", a worker killed" * kill
        figures = [f"{cost.wall:.2f}", f"{spent:.2f}", *(f"{peak:.0f}" for peak in peaks)]
        rows.append([name, *figures, f"{max(peaks) / bulk.megabytes:.2f}", same])
    header = ["", "wall, s", "CPU, s", "command, MB", "scheduler, MB", "largest worker, MB"]
    where = "each in its own network namespace" if CAN_MAKE_NAMESPACES else "on loopback"
    title = f"10 million edges, a scheduler and {WORKERS} workers {where}, with --parts"
    show(title, [*header, "highest peak / bulk", "same result"], rows)


def exact(bench):
    rows = []
    with Cluster(Path(tempfile.mkdtemp(dir=bench.folder)), 2) as running:
        for shards in (1, 2, 5):
            options = ClusterOptions(scheduler=running.address, shards=shards)
            started, right = time.perf_counter(), 0
            for row in summary_rows():
                path = str(graph_file(row["graph"]))
                method, file = Method(row["method"]), EdgeFile.at(path)
                run = DaskRun(lambda path=path: load_graph(path), method, options, file)
                right += matches(run.result(), row)
            seconds = f"{time.perf_counter() - started:.0f}"
            rows.append([shards, f"{right} of {len(summary_rows())}", seconds])
    show("The expected results of the public data, on Dask", ["shards", "equal", "wall, s"], rows)
