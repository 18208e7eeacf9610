"""Overlapping NMI of mdl, docd and four central tools against known communities.

Prints Markdown tables. Every tool runs with one setting for all graphs. OSLOM cannot be installed
with pip, so its column is read from the data folder. Exits with 1 if mdl misses a floor.
"""

import argparse
import contextlib
import csv
import random
import sys
from pathlib import Path
from statistics import fmean

import networkx
import numpy as np

from docd_node.engines.choice import run_engine
from docd_node.graphs.read.load import load_graph
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.methods import Method
from docd_node.scoring.agreement import Comparison

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
FLOORS = {"lfr": 0.87, "real": 0.50}
GROUPS = ("lfr", "real", "fresh", "other")

# Vertices, average degree, mixing, least and most members, share overlapping, their memberships.
FRESH = (
    (200, 12, 0.2, 10, 30, 0.1, 2),
    (500, 8, 0.25, 10, 40, 0.1, 2),
    (1000, 15, 0.1, 20, 60, 0.3, 2),
    (1000, 30, 0.2, 20, 60, 0.2, 5),
    (1500, 20, 0.35, 15, 60, 0.5, 2),
    (1500, 20, 0.65, 15, 50, 0, 2),
    (2000, 20, 0.5, 20, 80, 0.1, 3),
    (2000, 6, 0.15, 15, 60, 0, 2),
    (3000, 16, 0.3, 150, 500, 0.1, 2),
    (5000, 12, 0.3, 10, 100, 0.2, 3),
)


def peers():
    """Each takes the vertex count and the edges, by position, and gives lists of positions."""
    try:
        # CDlib prints the optional packages that it misses.
        with contextlib.redirect_stdout(sys.stderr):
            import igraph
            import networkit
            from cdlib.algorithms import slpa
    except ImportError as error:
        sys.exit(f"{error.name} is missing: pip install '.[peers]', or pass --no-peers")
    networkit.setNumberOfThreads(1)

    def lfm(n, edges):
        networkit.setSeed(0, False)
        graph = networkit.Graph(n)
        for u, v in edges:
            graph.addEdge(u, v)
        search = networkit.community.LFM(graph, networkit.scd.LFMLocal(graph))
        cover, members = search.run().getCover(), {}
        for v in range(n):
            for community in cover.subsetsOf(v):
                members.setdefault(community, []).append(v)
        return list(members.values())

    return {
        "LFM": lfm,
        "SLPA": lambda n, edges: slpa(networkx.Graph(edges), t=21, r=0.1).communities,
        "Infomap": lambda n, edges: list(igraph.Graph(n, edges).community_infomap()),
        "Leiden": lambda n, edges: list(igraph.Graph(n, edges).community_leiden("modularity")),
    }


def cases(group, data):
    """Name, graph, truth, and OSLOM's recorded score or None."""
    if group == "fresh":
        for seed, (n, degree, mixing, least, most, share, each) in enumerate(FRESH, 1000):
            planted = lfr(
                n,
                average_degree=degree,
                mixing=mixing,
                min_community=least,
                max_community=most,
                overlapping=round(n * share),
                memberships=each,
                seed=seed,
            )
            name = f"n {n}, degree {degree}, mixing {mixing}, sizes {least}-{most}"
            name += f", {share:.0%} in {each}" if share else ""
            yield name, planted.graph, planted.communities, None
        return
    with (data / "peer-scores.tsv").open() as file:
        oslom = {row["graph"]: float(row["oslom"]) for row in csv.DictReader(file, delimiter="\t")}
    for path in sorted((data / "graphs").glob("*.truth")):
        name = path.stem
        if group == ("other" if name not in oslom else "lfr" if "lfr" in name else "real"):
            truth = [list(map(int, line.split())) for line in path.read_text().splitlines()]
            yield name, load_graph(path.with_suffix(".edges")), truth, oslom.get(name)


def measure(graph, truth, tools, args):
    """mdl's score for each seed, and the other tools' scores by name."""

    def score(cover):
        return Comparison(cover, truth, restrict=True, min_size=3, vertices=graph.ids).nmi

    def ours(method):
        return score(run_engine(graph, method, args.engine).communities)

    others = {"docd": ours(Method("docd"))}
    edges = np.column_stack(graph.edge_positions()).tolist()
    for name, tool in tools.items():
        random.seed(0)
        np.random.seed(0)
        others[name] = score([[graph.ids[i] for i in c] for c in tool(graph.vertex_count, edges)])
    return [ours(Method("mdl", seed)) for seed in range(args.seeds)], others


def print_row(name, by_seed, others):
    scores = [round(each, 3) for each in (by_seed[0], *others)]
    cells = [f"**{each:.3f}**" if each == max(scores) else f"{each:.3f}" for each in scores]
    cells.insert(1, f"{min(by_seed):.3f}-{max(by_seed):.3f}")
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def print_group(group, tools, args):
    """Returns mdl's lowest mean over the seeds."""
    ours, theirs = [], []
    for name, graph, truth, oslom in cases(group, args.data):
        by_seed, others = measure(graph, truth, tools, args)
        if oslom is not None:
            others["OSLOM"] = oslom
        if not ours:
            print(f"\n| {group} | mdl | {args.seeds} seeds | {' | '.join(others)} |")
            print("|---" * (3 + len(others)) + "|")
        ours.append(by_seed)
        theirs.append(list(others.values()))
        print_row(name, by_seed, theirs[-1])
    means = np.mean(ours, axis=0).tolist() if ours else [0]
    if len(ours) > 1:
        print_row("mean", means, np.mean(theirs, axis=0).tolist())
        print(f"\nThe best other tool for each graph gives {fmean(map(max, theirs)):.3f}.")
    return min(means)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the public data folder")
    parser.add_argument("--group", action="append", choices=GROUPS, help="default: all")
    parser.add_argument("--seeds", type=int, default=5, help="how many seeds to run mdl with")
    parser.add_argument("--engine", default="auto", choices=("auto", "sim", "bulk"))
    parser.add_argument("--no-peers", action="store_true", help="run only mdl and docd")
    args = parser.parse_args()
    groups = args.group or GROUPS
    if args.seeds < 1:
        parser.error("--seeds is at least 1")
    if set(groups) != {"fresh"} and not (args.data / "peer-scores.tsv").is_file():
        parser.error(f"no public data in {args.data}: pass --data, or --group fresh")
    tools = {} if args.no_peers else peers()
    missed = [group for group in groups if print_group(group, tools, args) < FLOORS.get(group, 0)]
    for group in missed:
        print(f"mdl's mean on {group} is below {FLOORS[group]}", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
