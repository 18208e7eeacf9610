"""DOCD in both readings, computed centrally and plainly. Every engine must give this result.

It imports nothing from the package, and recounts everything that it needs from sets.
A cover maps each head to the set of its community's members.
"""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

S = math.lcm(*range(1, 23))
"""Measures are whole numbers of 1/S."""


class Stages(NamedTuple):
    """The cover after each stage, with heads and members in id order, and how the last scores."""

    formation: dict
    movement: dict
    merging: dict
    merge_passes: int
    sum_links: list
    sum_share: list


def reference(adjacency, method):
    """`adjacency` maps each vertex to its neighbours, and `method` names one of the readings."""
    # Vertices are renumbered in id order, so that a lower number means a lower id.
    ids = sorted(adjacency, key=lambda v: (1, v.encode()) if isinstance(v, str) else (0, v))
    number = {vertex: i for i, vertex in enumerate(ids)}
    neighbours = [{number[u] for u in adjacency[vertex]} for vertex in ids]
    literal = {"docd": False, "docd-literal": True}[method]
    measure = links if literal else share

    formed = wave(neighbours, {head: {head} for head in heads(neighbours)})
    moved = wave(neighbours, repair(neighbours, move(Census(neighbours, formed, measure))))
    cover, passes = moved, 1
    while (merged := merge(Census(neighbours, cover, measure), literal)) != cover:
        cover, passes = merged, passes + 1

    def named(found):
        return {ids[head]: [ids[v] for v in sorted(found[head])] for head in sorted(found)}

    def sums(by):
        total = Census(neighbours, cover, by).total
        return [total[head] for head in sorted(cover)]

    return Stages(named(formed), named(moved), named(cover), passes, sums(links), sums(share))


def links(neighbours, v, among):
    """The edges among some of v's neighbours, out of all that its neighbours could have."""
    degree = len(neighbours[v])
    ends = sum(len(neighbours[u] & among) for u in among)
    return S * ends // (degree * (degree - 1)) if degree > 1 else 0


def share(neighbours, v, among):
    """Some of v's neighbours, out of all of them."""
    return S * len(among) // len(neighbours[v]) if neighbours[v] else 0


def heads(neighbours):
    rank = [(links(neighbours, v, around), -v) for v, around in enumerate(neighbours)]
    return [v for v, around in enumerate(neighbours) if all(rank[v] > rank[u] for u in around)]


def memberships(cover):
    held = defaultdict(set)
    for head, members in cover.items():
        for v in members:
            held[v].add(head)
    return held


def best(scores):
    """The keys that share the highest score, if that is above zero."""
    top = max(scores.values(), default=0)
    return {key for key, score in scores.items() if score == top > 0}


def wave(neighbours, cover):
    """Step by step, vertices with no community join those that most of their neighbours are in."""
    cover = {head: set(members) for head, members in cover.items()}
    while True:
        held = memberships(cover)
        joins = [
            (v, head)
            for v, around in enumerate(neighbours)
            if not held[v]
            for head in best(Counter(c for u in around for c in held[u]))
        ]
        if not joins:
            return cover
        for v, head in joins:
            cover[head].add(v)


class Census:
    """A cover at one moment, and what each vertex would gain by a change to it."""

    def __init__(self, neighbours, cover, measure):
        self.neighbours, self.cover, self.measure = neighbours, cover, measure
        self.held = memberships(cover)
        self.total = {c: sum(self.nm(v, c) for v in members) for c, members in cover.items()}

    def nm(self, v, c):
        return self.measure(self.neighbours, v, self.neighbours[v] & self.cover[c])

    def onm(self, v):
        sharing = {u for u in self.neighbours[v] if self.held[u] & self.held[v]}
        return self.measure(self.neighbours, v, sharing)

    def cm(self, c, joining=(), leaving=()):
        """The mean NM of c, were some vertices to join or leave it with no other NM changing."""
        change = sum(self.nm(v, c) for v in joining) - sum(self.nm(v, c) for v in leaving)
        return Fraction(self.total[c] + change, len(self.cover[c]) + len(joining) - len(leaving))

    def best_to_leave(self, v):
        """BL_self."""
        own = [c for c in self.held[v] if len(self.cover[c]) > 1]
        return best({c: self.cm(c, leaving=[v]) - self.cm(c) for c in own})

    def best_to_join(self, v):
        """BL_nbr."""
        near = {c for u in self.neighbours[v] for c in self.held[u]} - self.held[v]
        return best({c: self.cm(c, joining=[v]) - self.cm(c) for c in near})


def move(census):
    """One pass, in which every candidate that is not locked moves at once."""
    neighbours, cover = census.neighbours, census.cover
    joins = {v: census.best_to_join(v) for v in range(len(neighbours)) if v not in cover}
    rank = {v: (census.onm(v), v) for v in joins if joins[v]}
    moved = {head: set(members) for head, members in cover.items()}
    for v in rank:
        leaves = census.best_to_leave(v)
        yields = any(rank[u] < rank[v] for u in neighbours[v] if u in rank)
        if not yields and not any(supports_a_child(census, v, c) for c in leaves):
            # A leaver's NM is below the mean, so its head always accepts.
            for c in leaves:
                moved[c].remove(v)
            for c in joins[v]:
                moved[c].add(v)
    return moved


def supports_a_child(census, v, c):
    """Whether some member of c, other than its head, has no neighbour in c but v."""
    neighbours, members = census.neighbours, census.cover[c]
    return any(u != c and neighbours[u] & members == {v} for u in neighbours[v] & members)


def repair(neighbours, cover):
    """Each community keeps the members that its head reaches through other members."""
    kept = {}
    for head, members in cover.items():
        kept[head], edge = set(), {head}
        while edge:
            kept[head] |= edge
            edge = {u for v in edge for u in neighbours[v] & members} - kept[head]
    return kept


def merge(census, literal):
    """One pass. In the literal reading a head asks only if it also gains by leaving."""
    asked = {}
    for head in census.cover:
        wanted = census.best_to_join(head)
        if wanted and (not literal or census.best_to_leave(head)):
            asked[head] = min(wanted)
    merged = defaultdict(set)
    for head, members in census.cover.items():
        target = asked.get(head, head)
        confirmed = target not in asked or (asked[target] == head and target < head)
        merged[target if confirmed else head] |= members
    return dict(merged)
