"""How many of Bolt's inner edges Acme can work out from all the frames of a first run.

Each graph is split between the two at random, which gives the longest border. Acme is *sure* of an
edge that a label, a count of hops or its equations force. It *guesses* the other edges to which
the most even solution of those equations gives more than a half. A cleverer program may do better.
"""

import argparse
import random
from collections import defaultdict
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from benchmarks.daemons import show
from benchmarks.peers import DATA
from docd_node.algorithm.mdl.constants import EDGE
from docd_node.graphs.read.load import load_graph
from docd_node.graphs.sites import assign_sites
from docd_node.sites import codes
from docd_node.sites.steps.arcs import Common, Degree
from docd_node.sites.steps.labels import Elect, Sweep
from docd_node.sites.steps.overlaps import Links
from tests.sites.mesh import Mesh

GRAPHS = "cora pgp amazon-medium football email-Eu-core"


def heard_by_acme(mesh):
    """The edges that are named outright, counts of edges among some pairs, and small degrees."""
    acme, last, named = mesh.daemons[0], defaultdict(dict), set()
    own = acme.subgraph.edges
    first_sweep = next(step for step in acme.site.steps if isinstance(step, Sweep))
    for step, u, v, (number, *_) in mesh.told(1, 0):
        last[step][u, v] = number
        # A first label is a neighbour's id, and a head that is one hop away is a neighbour.
        is_neighbour = step is first_sweep or (isinstance(step, Elect) and number == 1)
        if is_neighbour and u != v and v not in own:
            named.add(frozenset((u, v)))
    around = {a: [b for b in own[a] if b not in own] for a in own}
    equations = []
    for step in acme.site.steps:
        if isinstance(step, Common):
            for a, some in around.items():
                for b in some:
                    pairs = [frozenset((b, c)) for c in some if c != b]
                    equations.append((pairs, last[step].get((b, a), 0)))
        if isinstance(step, Links):
            ghosts = np.sort(acme.site.board.names.find(list(acme.subgraph.site_of)))
            keys, names, holds = step.lists.memberships(ghosts), acme.site.board.names, set()
            holds.update(zip(names.of(keys >> 32), names.of(keys & 0xFFFFFFFF), strict=True))
            for (a, c), count in last[step].items():
                inside = [b for b in around[a] if (b, c) in holds]
                equations.append((list(map(frozenset, combinations(inside, 2))), count))
    degree = next(last[step] for step in acme.site.steps if isinstance(step, Degree))
    # Only degrees up to 3 survive the rounding.
    small = {b: d for (b, _), code in degree.items() if (d := codes.total(code) // EDGE) <= 3}
    for b in (b for some in around.values() for b in some if b in small):
        small[b] -= 1
    return named, equations, small


def work_out(named, equations, inner_degree):
    """The edges of which Acme is sure, and those with its guesses."""
    pairs = list(dict.fromkeys([*named, *(pair for some, _ in equations for pair in some)]))
    place = {pair: i for i, pair in enumerate(pairs)}
    at = defaultdict(list)
    for pair in pairs:
        for b in pair & inner_degree.keys():
            at[b].append(pair)
    rows = [*equations, *((some, inner_degree[b]) for b, some in at.items())]
    columns = [place[pair] for some, _ in rows for pair in some]
    bounds = np.cumsum([0, *(len(some) for some, _ in rows)])
    matrix = csr_array((np.ones(len(columns)), columns, bounds), (len(rows), len(pairs)))
    # A degree is only an upper limit here, since a neighbour may be one that Acme never hears of.
    counts, exact = np.array([count for _, count in rows]), np.arange(len(rows)) < len(equations)
    sure, unknown = np.arange(len(pairs)) < len(named), np.arange(len(pairs)) >= len(named)
    while True:
        left = counts - matrix @ sure
        absent = unknown & (matrix.T @ (left == 0) > 0)
        present = unknown & (matrix.T @ (exact & (left == matrix @ unknown)) > 0)
        if not (absent | present).any():
            break
        sure, unknown = sure | present, unknown & ~absent & ~present
    matrix, left, odds = matrix[exact], left[exact], unknown * 0.5
    uses = np.maximum(matrix.sum(0), 1)
    for _ in range(2000):
        odds = np.minimum(odds * (matrix.T @ (left / np.maximum(matrix @ odds, 1e-9))) / uses, 1)
    return ({pairs[i] for i in np.flatnonzero(some)} for some in (sure, sure | (odds > 0.5)))


def measure(graph, sites):
    mesh = Mesh(graph, sites)
    mesh.settle()
    inner = {frozenset(edge) for edge in graph.edges() if sites[edge[0]] == sites[edge[1]] == 1}
    sure, guessed = work_out(*heard_by_acme(mesh))
    assert sure <= inner, "Acme is sure of an edge that does not exist"
    return (
        len(sure) / len(inner),
        len(guessed & inner) / len(inner),
        len(guessed & inner) / max(len(guessed), 1),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", default=GRAPHS.split())
    rows = []
    for name in parser.parse_args().graphs:
        graph, dice = load_graph(next(DATA.glob(f"*/{name}.edges"))), random.Random(0)
        halves = {v: dice.randrange(2) for v in graph.ids}
        shares = (*measure(graph, halves), *measure(graph, assign_sites(graph, 2))[:2])
        rows.append([name, *(f"{share:.0%}" for share in shares)])
    columns = [
        "random halves: sure",
        "with guesses",
        "of those, right",
        "--sites 2: sure",
        "with guesses",
    ]
    show(["graph", *columns], rows)


if __name__ == "__main__":
    main()
