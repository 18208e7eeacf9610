"""Overlapping NMI of this package's methods and of central tools, against known communities.

Prints Markdown tables. Every tool has one setting for all graphs, and on a weighted graph each
peer is given the better of its scores with and without weights. OSLOM cannot be installed with
pip, so its column is read from the data folder. Exits with 1 if a method misses a floor.

The groups `untuned`, `held-out` and `other` are the real graphs that no constant of mdl2 or of its
level auto was fitted to, and the last table has their mean.
Use them to report, never to choose between settings.
"""

import argparse
import csv
import random
import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean

from benchmarks.peers import DATA, PEERS
from docd_node.engines.choice import run_engine
from docd_node.graphs.read.load import load_graph
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.methods import Method
from docd_node.results.graph_edges import with_graph
from docd_node.scoring.agreement import Comparison

NOT_TUNED_ON = ("untuned", "held-out", "other")
GROUPS = (*NOT_TUNED_ON, "fresh", "wider", "real", "lfr")
HELD_OUT = ("polblogs", "ppi-krogancore", "tw-olympics-mentions", "ukfaculty")
"""Every third of the wider graphs. No constant of mdl2 was chosen with an eye on them."""
FLOORS = {
    (("untuned",), "auto"): 0.555,
    (("held-out", "wider"), "auto"): 0.585,
    (("real",), "auto"): 0.51,
    (("lfr",), "auto"): 0.90,
    (("held-out", "wider"), "mdl2"): 0.56,
    (("held-out", "wider"), "best level"): 0.63,
    (("lfr",), "mdl2"): 0.92,
    (("real",), "mdl2"): 0.52,
}
MDL_FLOORS = {"lfr": 0.87, "real": 0.50}
"""For the mean over a group's graphs under every single seed."""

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
    folder = {"untuned": "untuned", "wider": "wider", "held-out": "wider"}.get(group, "")
    with (data / folder / "peer-scores.tsv").open() as file:
        recorded = {row["graph"]: row for row in csv.DictReader(file, delimiter="\t")}
    for path in sorted((data / (folder or "graphs")).glob("*.truth")):
        name, row = path.stem, recorded.get(path.stem, {})
        if folder:
            home = "held-out" if name in HELD_OUT else folder
        else:
            home = "other" if not row else "lfr" if "lfr" in name else "real"
        if home == group:
            truth = [list(map(int, line.split())) for line in path.read_text().splitlines()]
            weight = 3 if row.get("weighted") == "yes" else None
            graph = load_graph(path.with_suffix(".edges"), weighted=True, weight=weight)
            oslom = [float(row[key]) for key in ("oslom", "oslom_w") if row.get(key, "-") != "-"]
            yield name, graph, truth, max(oslom, default=None)


def measure(graph, truth, args):
    """Each column's score, for a seeded method its mean over the seeds; and mdl's by seed."""

    def score(cover):
        return Comparison(cover, truth, restrict=True, min_size=3, vertices=graph.ids).nmi

    def runs(name, seeds=args.seeds):
        return [run_engine(graph, Method(name, seed), args.engine) for seed in range(seeds)]

    results = runs("mdl2")
    by_level = zip(*(result.levels for result in results), strict=True)
    levels = [fmean(score(level.communities) for level in each) for each in by_level]
    auto = fmean(score(with_graph(each, graph).at_level("auto").communities) for each in results)
    scores = {"auto": auto, "mdl2": levels[results[0].level], "best level": max(levels)}
    by_seed = [score(result.communities) for result in runs("mdl")]
    scores["mdl"] = fmean(by_seed)
    scores["docd"] = score(runs("docd", 1)[0].communities)
    for name, tool in [] if args.no_peers else PEERS.items():
        choices = [None] if graph.weights is None else [None, graph.edge_weights().tolist()]
        random.seed(0)
        scores[name] = max(score(tool(graph, weights)) for weights in choices)
    return scores, by_seed


def print_group(group, args):
    """Returns each column's scores, and mdl's mean under its worst seed."""
    columns, seeded = defaultdict(list), []
    for name, graph, truth, oslom in cases(group, args.data):
        scores, by_seed = measure(graph, truth, args)
        scores |= {} if oslom is None else {"OSLOM": oslom}
        seeded.append(by_seed)
        if not columns:
            print(f"\n| {group} | {' | '.join(scores)} |\n{'|---' * (1 + len(scores))}|")
        print(f"| {name} | {' | '.join(f'{each:.3f}' for each in scores.values())} |", flush=True)
        for column, each in scores.items():
            columns[column].append(each)
    return columns, min(map(fmean, zip(*seeded, strict=True)))


def print_means(found):
    """A row for each group, and one for all graphs not tuned on. A column must cover its row."""
    rows = {}
    if found.keys() >= set(NOT_TUNED_ON):
        rows["not tuned on"] = NOT_TUNED_ON
    rows |= {group: [group] for group in found}
    names = list(max(found.values(), key=len))
    print(f"\n| mean | graphs | {' | '.join(names)} |\n{'|---' * (2 + len(names))}|")
    for title, groups in rows.items():
        columns = [[each for g in groups for each in found[g].get(name, ())] for name in names]
        count = len(columns[0])
        cells = (f"{fmean(column):.3f}" if len(column) == count else "" for column in columns)
        print(f"| {title} | {count} | {' | '.join(cells)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the public data folder")
    parser.add_argument("--group", action="append", choices=GROUPS, help="default: all")
    parser.add_argument("--seeds", type=int, default=5, help="for mdl and mdl2")
    parser.add_argument("--engine", default="bulk", choices=("sim", "bulk"))
    parser.add_argument("--no-peers", action="store_true", help="run only this package's methods")
    args = parser.parse_args()
    groups = args.group or GROUPS
    if args.seeds < 1:
        parser.error("--seeds is at least 1")
    if set(groups) != {"fresh"} and not (args.data / "peer-scores.tsv").is_file():
        parser.error(f"no public data in {args.data}: pass --data, or --group fresh")
    found, worst, missed = {}, {}, False
    for group in groups:
        found[group], worst[group] = print_group(group, args)
    print_means(found)
    print()
    for (some, column), floor in FLOORS.items():
        if found.keys() >= set(some):
            mean = fmean(each for group in some for each in found[group][column])
            missed |= mean < floor
            print(f"{column} on {' and '.join(some)}: {mean:.3f}, against a floor of {floor}")
    for group, floor in MDL_FLOORS.items():
        if group in worst:
            missed |= worst[group] < floor
            print(f"mdl's worst seed on {group}: {worst[group]:.3f}, against a floor of {floor}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
