"""The share of memberships in communities that stay exactly the same when 10 edges are removed.

Each trial draws the edges, and gives every tool one seed for its runs before and after. Exits
with 1 if mdl2's default level is less stable than mdl on average.
"""

import argparse
import random
import sys
from pathlib import Path

import numpy as np

from benchmarks.peers import DATA, infomap, leiden
from docd_node.engines.bulk import run_bulk
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.methods import Method
from docd_node.results.graph_edges import with_graph

GRAPHS = ("wider/pgp.edges", "wider/cora.edges", "graphs/facebook_combined.edges")
REMOVED = 10


def covers(graph, seed, with_peers):
    result = with_graph(run_bulk(graph, Method("mdl2", seed)), graph)
    found = {"mdl2": result.communities, "mdl": run_bulk(graph, Method("mdl", seed)).communities}
    for name, tool in [("Leiden", leiden), ("Infomap", infomap)] * with_peers:
        random.seed(seed)
        found[name] = tool(graph)
    found["mdl2 auto"] = result.at_level("auto").communities
    others = (n for n in range(len(result.levels)) if n != result.level)
    return found | {f"mdl2 level {n}": result.levels[n].communities for n in others}


def unchanged(before, after):
    kept = set(map(frozenset, after))
    return sum(len(c) for c in before if frozenset(c) in kept) / sum(map(len, before))


def trial(graph, seed, with_peers):
    gone = random.Random(seed).sample(range(graph.edge_count), REMOVED)
    ends = (np.delete(each, gone) for each in graph.edge_positions())
    before = covers(graph, seed, with_peers)
    after = covers(Graph.from_positions(graph.ids, *ends), seed, with_peers)
    return {name: unchanged(before[name], after[name]) for name in before}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the public data folder")
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--no-peers", action="store_true")
    args = parser.parse_args()
    rows = {}
    for name in GRAPHS:
        if not (path := args.data / name).is_file():
            parser.error(f"no public data at {path}: pass --data")
        graph = load_graph(path)
        trials = [trial(graph, seed, not args.no_peers) for seed in range(args.trials)]
        rows[path.stem] = np.mean([list(each.values()) for each in trials], axis=0)
    rows["mean"] = np.mean(list(rows.values()), axis=0)
    print(f"| | {' | '.join(trials[0])} |\n{'|---' * (1 + len(trials[0]))}|")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in row)} |")
    return int(rows["mean"][0] < rows["mean"][1])


if __name__ == "__main__":
    sys.exit(main())
