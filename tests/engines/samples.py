"""Graphs that reach the engines' corners, and what it means for two results to agree."""

import random
from itertools import combinations, pairwise

from docd_node.graphs.model import Graph
from docd_node.graphs.synthetic.lfr import lfr
from tests.support import digest

SHAPES = {
    "hub first": [(0, v) for v in range(1, 200)],
    "hub last": [(200, v) for v in range(200)],
    "two hubs": [(hub, v) for v in range(90) for hub in (40, 91)],
    "path": list(pairwise(range(200))),
    "clique": list(combinations(range(40), 2)),
    "cliques on a hub": [
        p for v in range(1, 90, 4) for p in combinations([0, *range(v, v + 4)], 2)
    ],
}


def essence(result):
    """All but the counts of rounds and messages."""
    names = "method params vertex_count edge_count heads communities sum_links sum_share"
    names += " strengths level levels"
    return {name: getattr(result, name) for name in names.split()}


def matches(result, row):
    """Whether this is the result in a row of the public summary."""
    found = [digest(result.heads, result.communities), *(f"{m:.4f}" for m in result.modularity)]
    return found == [row["sha256"], row["cm_links"], row["cm_share"]]


def random_graph(seed):
    draw = random.Random(seed)
    size = draw.randint(2, 60)
    kind = seed % 5
    if kind == 0:
        chance = draw.choice([0.03, 0.08, 0.2, 0.6])
        edges = [pair for pair in combinations(range(size), 2) if draw.random() < chance]
    elif kind == 1:
        edges = [(v, draw.randrange(max(0, v - 6), v)) for v in range(1, size)]
        edges += [(draw.randrange(size), draw.randrange(size)) for _ in range(size // 5)]
    elif kind == 2:
        cliques = (
            draw.sample(range(size), min(size, draw.randint(2, 5))) for _ in range(size // 2)
        )
        edges = [pair for clique in cliques for pair in combinations(clique, 2)]
    elif kind == 3:
        size = 100
        graph = lfr(size, average_degree=6, mixing=0.2, overlapping=15, seed=seed).graph
        edges = list(graph.edges())
    else:
        size, edges = crowded_edges(draw)
    names = list(range(size))
    draw.shuffle(names)
    if seed % 3 == 0:
        names = [draw.choice([v, f"v{v}", -v - 1, v + 2**70]) for v in names]
    return Graph.from_edges([(names[u], names[v]) for u, v in edges], names)


def weighted(graph, seed):
    """The graph with weights from 1e-9 to 1e9, small whole weights, or weights near one another."""
    draw = random.Random(seed)
    pick = [
        lambda: 10 ** draw.uniform(-9, 9),
        lambda: draw.randint(1, 5),
        lambda: draw.lognormvariate(0, 1) * 1e-9,
    ][seed % 3]
    edges = list(graph.edges())
    return Graph.from_edges(edges, graph.ids, weights=[pick() for _ in edges])


def crowded_edges(draw):
    """Hubs beside the heads of many small cliques, which puts them in dozens of communities."""
    groups, hubs = draw.randint(36, 50), draw.randint(1, 3)
    edges, size, tips = [], hubs, []
    for _ in range(groups):
        members = range(size, size + draw.choice([1, 3, 3, 4]))
        edges += combinations(members, 2)
        edges += [(hub, v) for hub in range(hubs) if draw.random() < 0.95 for v in members]
        tips.append(size)
        size = members.stop
    edges += [(draw.choice(tips), draw.randrange(size)) for _ in range(draw.randint(0, 15))]
    return size, edges
