"""What one change costs mdl2's daemons, simulated with deliveries in random order.

Each graph gets a first run, and then single changes in turn: an added edge, a removed one and a
lost vertex. A message is one step's value for one neighbour. Exits with 1 if the last result is
not the central one.
"""

import argparse
import gc
import random
import statistics
import sys

from benchmarks.peers import DATA
from docd_node.engines.bulk import run_bulk
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.methods import Method
from docd_node.results.assemble import assemble_levels
from tests.simulation.shuffled import Shuffled

GRAPHS = {
    "amazon-large": lambda: load_graph(DATA / "graphs/amazon-large.edges"),
    "pgp": lambda: load_graph(DATA / "wider/pgp.edges"),
    "facebook_combined": lambda: load_graph(DATA / "graphs/facebook_combined.edges"),
    "email-Eu-core": lambda: load_graph(DATA / "graphs/email-Eu-core.edges"),
    **{
        f"lfr-{n}": lambda n=n: lfr(n, max_degree=50, min_community=20, max_community=100).graph
        for n in (2000, 20000)
    },
}
METHOD = Method("mdl2")


def change(network, around, kind, dice):
    vertices = list(around)
    if kind == "add":
        u, v = dice.sample(vertices, 2)
        while v in around[u]:
            u, v = dice.sample(vertices, 2)
        around[u].append(v)
        around[v].append(u)
        network.add(u, v)
    elif kind == "remove":
        u, v = dice.choice([(u, v) for u in vertices for v in around[u]])
        around[u].remove(v)
        around[v].remove(u)
        network.remove(u, v)
    else:
        v = dice.choice(vertices)
        for u in around.pop(v):
            around[u].remove(v)
        network.lose(v)


def measure(name, changes, seed):
    graph = GRAPHS[name]()
    around, dice = graph.adjacency(), random.Random(seed)
    network = Shuffled(dict.fromkeys(graph.edges(), 1.0), graph.ids, order=seed)
    first, costs = network.run(), []
    for number in range(changes):
        change(network, around, ("add", "remove", "lose")[number % 3], dice)
        costs.append(network.run())
        if len(costs) % 10 == 0:
            mean = statistics.mean(values for values, _ in costs) / first[0]
            print(f"{name}: {len(costs)} changes, mean {mean:.2%}", file=sys.stderr, flush=True)
    cells = [name]
    for whole, each in zip(first, zip(*costs, strict=True), strict=True):
        cells.append(f"{whole:,}")
        for cost in (statistics.median(each), statistics.mean(each)):
            cells.append(f"{cost:,.0f} ({cost / whole:.2%})")
    left = Graph.from_edges([(u, v) for u in around for v in around[u]], around)
    exact = assemble_levels(network.answers().values(), METHOD) == run_bulk(left, METHOD)
    print(f"| {' | '.join(cells)} | {'yes' if exact else 'NO'} |", flush=True)
    return exact


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=GRAPHS, action="append")
    parser.add_argument("--changes", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    gc.disable()
    print("| graph | messages, first run | median | mean | frames | median | mean | exact |")
    exact = True
    for name in args.only or GRAPHS:
        exact &= measure(name, args.changes, args.seed)
        gc.collect()
    return int(not exact)


if __name__ == "__main__":
    sys.exit(main())
