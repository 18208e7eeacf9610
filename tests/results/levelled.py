"""Results with levels, and random covers, for the tests of everything that handles them."""

from itertools import combinations

import networkx as nx

import docd_node
from docd_node.results.levels import cover_fields
from docd_node.results.model import Level, result_of_levels
from docd_node.results.nodes import with_ids, with_nodes


def level_of(cover):
    """`cover` maps each head to its members."""
    heads = sorted(cover)
    communities = [sorted(cover[head]) for head in heads]
    sums = [0] * len(heads)
    return Level(heads=heads, communities=communities, sum_links=sums, sum_share=sums)


def of_covers(covers, level=0):
    count = len({v for members in covers[0].values() for v in members})
    levels = list(map(level_of, covers))
    return result_of_levels(levels, level, method="m", params={}, vertex_count=count, edge_count=0)


def of_resolutions(graph, resolutions=(3, 1, 0.4), level=1):
    """One run of `mdl` for each level. The trace is that of the level shown."""
    runs = [docd_node.detect(graph, "mdl", resolution=r, engine="sim") for r in resolutions]
    shown = with_ids(runs[level])
    kept = ("method", "params", "vertex_count", "edge_count", "trace", "rounds")
    levels = [Level(**cover_fields(with_ids(run))) for run in runs]
    result = result_of_levels(levels, level, **{name: getattr(shown, name) for name in kept})
    return with_nodes(result, {vertex: node for node, vertex in runs[level].ids.items()})


def two_groups_of_five():
    """Only the weights tell them apart, and level 1 does not."""
    graph = nx.Graph()
    for u, v in combinations(range(10), 2):
        graph.add_edge(u, v, weight=0.9 if u // 5 == v // 5 else 0.1)
    return graph


def random_cover(rng, vertices, most=6):
    """Every vertex is in one to three communities, and each head is in its own."""
    vertices = list(vertices)
    heads = rng.sample(vertices, rng.randint(1, min(most, len(vertices))))
    cover = {head: {head} for head in heads}
    for vertex in vertices:
        for head in rng.choices(heads, k=rng.choice([1, 1, 1, 2, 3])):
            cover[head].add(vertex)
    return cover
