"""The part of `benchmarks.engines` that times whole commands, each beside a baseline."""

import asyncio
import gzip
import os
import subprocess
import sys
import tempfile
from functools import partial
from importlib.metadata import version
from statistics import median

from benchmarks import daemons
from benchmarks.engines_measure import Cost, cost_of_command, in_turns, show, summed_up
from docd_node.engines.sim import simulate
from docd_node.graphs.read.load import load_graph
from docd_node.methods import Method
from tests.support import DATA, DOCD, graph_file

NETWORKIT_SCRIPT = """
import os, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # As docd does, since idle threads slow the start.
import networkit as nk
nk.setNumberOfThreads(1)
graph = nk.graphio.EdgeListReader(" ", 0, continuous=sys.argv[2] == "ids").read(sys.argv[1])
cover = nk.community.LFM(graph, nk.scd.LFMLocal(graph)).run().getCover()
nk.graphio.CoverWriter().write(cover, "/dev/stdout")
"""


def command(bench):
    """Medians, and also the best runs, which tell mostly who met the machine's quietest moment."""
    rows = []
    for cases in (beside_networkit, hubs, first_run, a_round):
        for case, our_runs, baseline, their_runs in cases(bench):
            ours, theirs = summed_up(our_runs, median), summed_up(their_runs, median)
            times = [f"{ours.wall:.3g}", baseline, f"{theirs.wall:.3g}"]
            ratios = ours.wall / theirs.wall, min(our_runs).wall / min(their_runs).wall
            others = [ours.over(theirs)[1], f"{ours.megabytes:.0f}"] if ours.cpu else ["", ""]
            rows.append([case, *times, *(f"{ratio:.2f}" for ratio in ratios), *others])
    header = ["", "wall, s", "baseline", "its wall, s", "wall ratio", "best / best", "CPU ratio"]
    show("Whole commands", [*header, "peak, MB"], rows)


def detect(bench, *words, **options):
    return partial(cost_of_command, [*DOCD, "detect", *words, "--quiet"], bench.output, **options)


def networkit_python(folder):
    """A Python with NetworKit alone, since that imports every plotting library it can find."""
    python = folder / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    wanted = f"networkit=={version('networkit')}"
    subprocess.run([python, "-m", "pip", "install", "--quiet", wanted], check=True)
    return python


def beside_networkit(bench):
    path = bench.folder / "com-dblp.edges"
    path.write_bytes(gzip.decompress(graph_file("com-dblp").read_bytes()))
    script = [networkit_python(bench.networkit), "-c", NETWORKIT_SCRIPT, path]
    # Its reader can take ids as they are or renumber them, and the quicker way counts.
    ways = ("ids", "renumbered")
    jobs = {way: partial(cost_of_command, [*script, way], bench.output) for way in ways}
    for method, kind in [("docd", "json"), ("mdl", "lines"), ("mdl2", "lines"), ("mdl2", "json")]:
        flags = ["--method", method, "--export", kind, "--threads", 1]
        jobs[f"com-dblp to {kind}, `{method}`, one thread"] = detect(bench, path, *flags)
    usual = ["--method", "mdl2", "--level", "auto"]
    jobs["com-dblp to a summary, `mdl2` at level auto"] = detect(bench, path, *usual)
    costs = in_turns(bench.repeats, jobs)
    lfm = min(map(costs.pop, ways), key=lambda runs: summed_up(runs, median))
    return [(case, cost, "NetworKit's LFM", lfm) for case, cost in costs.items()]


def hubs(bench):
    retweets, star = DATA / "wider" / "retweet-nemtsov.edges", bench.folder / "star.edges"
    star.write_text("".join(f"{leaf} 401\n" for leaf in range(1, 401)))
    for case, path, baseline in [
        ("retweet-nemtsov, `docd`", retweets, "--method mdl"),
        ("A star of 400 leaves", star, "--engine bulk"),
    ]:
        jobs = {case: detect(bench, path), baseline: detect(bench, path, *baseline.split())}
        costs = in_turns(bench.repeats, jobs)
        yield case, costs[case], f"`{baseline}`", costs[baseline]


def first_run(bench):
    cora = DATA / "wider" / "cora.edges"

    def uncompiled(engine):
        cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=bench.folder)}
        return detect(bench, cora, "--engine", engine, env=os.environ | cache)()

    costs = {engine: [uncompiled(engine)] for engine in ("auto", "sim", "bulk")}
    quicker = min(("sim", "bulk"), key=costs.get)
    yield "cora, nothing compiled yet", costs["auto"], f"`--engine {quicker}`", costs[quicker]
    compiled = in_turns(bench.repeats, {"auto": detect(bench, cora)})["auto"]
    yield "cora, after `make install`", compiled, "`--engine sim`", costs["sim"]


def a_round(bench):
    graph = load_graph(graph_file("football"))
    expected = simulate(graph, Method())
    jobs = {
        "ours": lambda: Cost(asyncio.run(daemons.daemon_round(graph, expected, {}))[0], 0),
        "bare": lambda: Cost(daemons.bare_round(graph, sum(expected.rounds.values()), True), 0),
    }
    costs = in_turns(bench.repeats, jobs)
    yield "A round of football's daemons", costs["ours"], "Bare aiohttp on uvloop", costs["bare"]
