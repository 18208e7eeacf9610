"""Prints a digest of each level of mdl2's results, through the public API of any release.

fixtures/mdl2-digests.json is what commit c445bde printed. The graphs are made here, from
`random()` alone, so that neither a generator of the package nor a new Python can change them.
"""

import hashlib
import json
from itertools import combinations, pairwise
from random import Random

import docd_node


def planted(seed, size, group, inside, outside, weigh=lambda chance: 1):
    """Groups of varied sizes. Each vertex draws edges inside its group, and others anywhere."""
    chance, edges, first = Random(seed).random, {}, 0
    while first < size:
        members = range(first, min(size, first + 3 + int(chance() * group)))
        for v in members:
            ends = [members[int(chance() * len(members))] for _ in range(inside)]
            ends += [int(chance() * size) for _ in range(int(2 * outside * chance() + chance()))]
            edges |= {(min(u, v), max(u, v)): weigh(chance) for u in ends if u != v}
        first = members.stop
    return [(*edge, weight) for edge, weight in edges.items()]


def ladder(length):
    """Its coarse communities are longer than word of a head travels."""
    rails = [(2 * i + side, 2 * i + 2 + side) for i in range(length) for side in (0, 1)]
    return rails + [(2 * i, 2 * i + 1) for i in range(length + 1)]


def hub_of_cliques(count):
    """The hub has more communities to choose from than a vertex may be in."""
    return [e for v in range(1, 5 * count, 5) for e in combinations([0, *range(v, v + 5)], 2)]


CASES = {
    **{name: (name, 0) for name in ("karate", "les-miserables", "florentine", "davis")},
    "les-miserables, seed 7": ("les-miserables", 7),
    "clear groups": (planted(1, 400, 30, 5, 0.7), 0),
    "weak groups": (planted(2, 500, 40, 3, 2), 1),
    "large sparse groups": (planted(3, 900, 150, 2, 0.2), 0),
    "whole weights": (planted(4, 300, 20, 4, 1.5, lambda chance: 1 + int(5 * chance())), 2),
    "wide weights": (planted(5, 300, 20, 3, 1, lambda chance: 2.0 ** int(40 * chance() - 20)), 0),
    "text ids": ([(f"v{u}", f"v{v}") for u, v, _ in planted(6, 300, 8, 2, 0.5)], 3),
    "path": (list(pairwise(range(400))), 0),
    "ladder": (ladder(200), 0),
    "hub of cliques": (hub_of_cliques(12), 0),
}


def digests(name, engine):
    graph, seed = CASES[name]
    weight = 3 if len(graph[0]) == 3 else "weight"
    result = docd_node.detect(graph, "mdl2", engine=engine, seed=seed, weight=weight)
    fields = ("heads", "communities", "strengths", "sum_links", "sum_share", "parents")
    levels = [json.dumps([getattr(level, field) for field in fields]) for level in result.levels]
    return {
        "shown": result.level,
        "levels": [hashlib.sha256(level.encode()).hexdigest()[:20] for level in levels],
    }


if __name__ == "__main__":
    print(json.dumps({name: digests(name, "sim") for name in CASES}, indent=1))
