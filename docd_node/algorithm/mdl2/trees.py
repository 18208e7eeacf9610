"""The steps that elect a head, add up totals towards it, and spread what it publishes.

A census does that in each connected piece of a label, and the first steps do it in the whole
component to find M. Word of a head travels a limited number of hops, so one that has gone dies out.
A component's root doubles that limit until its tree spans the component.
"""

from collections import defaultdict
from typing import NamedTuple

from docd_node.algorithm.mdl2 import constants as k
from docd_node.algorithm.mdl2 import decisions
from docd_node.algorithm.mdl2.knowledge import Knowledge, Step
from docd_node.protocol.ids import VertexId, id_key
from docd_node.protocol.mdl2_values import (
    MAX_AMOUNT,
    MAX_REACH,
    Cuts,
    Home,
    Label,
    Offer,
    Positive,
    Tally,
)
from docd_node.protocol.mdl_messages import Extent


class Tree(NamedTuple):
    offer: Offer
    parent: VertexId | None
    group: list[VertexId]
    """The neighbours that take part in the same election."""


class Branch(NamedTuple):
    """The exact totals of a vertex and all below it."""

    extent: Extent
    children: list[VertexId]


class Elect(Step):
    """Take the lowest head on offer among the neighbours that have the same label."""

    shape = Offer

    def __init__(self, at: int, labels: int) -> None:
        self.at, self._labels = at, labels
        self.hears, self.uses = (labels, at), (labels,)

    def take(self, v: Knowledge) -> Tree:
        label = v.own[self._labels][0]
        group = [u for u, theirs in v.values(self._labels).items() if theirs[0] == label]
        return self._elect(v, group, k.MAX_HOPS, k.MAX_HOPS)

    def _elect(self, v: Knowledge, group: list[VertexId], reach: int, limit: int) -> Tree:
        at, heard, before = self.at, v.heard, v.own[self.at]
        head, left, parent = v.id, reach, None
        rank, kept = id_key(head), before and before.parent
        for u in group:
            offer = heard[u][at]
            if offer is None or not offer[1]:
                continue
            if offer[0] != head:
                if id_key(offer[0]) < rank:
                    head, left, parent = offer[0], offer[1] - 1, u
                    rank = id_key(head)
            # Keeping the parent among equals keeps the totals above it still.
            elif parent is not None and offer[1] + (u == kept) - 1 > left:
                left, parent = offer[1] - 1, u
        if parent is None:
            for u in group:
                # A lower neighbour is about to offer something better.
                if heard[u][at] is None and id_key(u) < rank:
                    v.need(u)
        offer = Offer(head, min(left, limit))
        v.tell(at, offer, group)
        return Tree(offer, parent, group)


class ElectRoot(Elect):
    """The election of a component's root, which lengthens its reach if the count falls short."""

    def __init__(self, at: int, count: int) -> None:
        self.at, self._count = at, count
        self.hears, self.uses = (at,), (count,)

    def take(self, v: Knowledge) -> Tree:
        tree, branch = v.own[self.at], v.own[self._count]
        reach = k.MAX_HOPS
        if tree and tree.offer.head == v.id:
            reach = tree.offer.left
            if branch and branch.offer == tree.offer and branch.inside:
                reach *= 2
        # A root that has restarted learns its earlier reach from its neighbours.
        offers = (slots[self.at] for slots in v.heard.values())
        reach = max([reach, *(o.left + 1 for o in offers if o and o.head == v.id)])
        return self._elect(v, list(v.heard), reach, MAX_REACH)


class Count(Step):
    """Add up a branch's volume, inside weight and size, once the election around it is over."""

    shape = Tally

    def __init__(self, at: int, tree: int, arcs: int) -> None:
        self.at, self._tree, self._arcs = at, tree, arcs
        self.hears, self.uses = (tree, at), (tree, arcs)

    def take(self, v: Knowledge) -> Branch:
        arcs = v.own[self._arcs].arcs
        offers, below = self._gather(v)
        head = v.own[self._tree].offer.head
        inside = sum([arcs[u].weight for u, offer in offers.items() if offer[0] == head])
        tally = self._report(v, offers, below, v.own[self._arcs].volume, inside)
        return Branch(Extent(*tally[1:]), list(below))

    def _gather(self, v: Knowledge) -> tuple[dict[VertexId, Offer], dict[VertexId, Tally]]:
        """The group's offers, and the children's tallies."""
        (head, left), _, group = v.own[self._tree]
        offers, below = v.values(self._tree, group), {}
        for u, offer in offers.items():
            if offer[0] != head:
                if left and id_key(offer[0]) > id_key(head):
                    v.need(u)
            elif offer[1] < left:
                tally = v.heard[u][self.at]
                if offer[1] < left - 1 or tally is None or tally[0] != offer:
                    v.need(u)
                elif tally.size:
                    below[u] = tally
        return offers, below

    def _report(
        self,
        v: Knowledge,
        offers: dict[VertexId, Offer],
        below: dict[VertexId, Tally],
        volume: int,
        inside: int,
    ) -> Tally:
        offer, parent, _ = v.own[self._tree]
        size = 1
        for tally in below.values():
            volume, inside, size = volume + tally[1], inside + tally[2], size + tally[3]
        if max(volume, inside, size) > MAX_AMOUNT:
            volume = inside = size = MAX_AMOUNT
        tally = Tally(offer, volume, inside, size)
        if parent is not None:
            nearer = (offer[0], offer[1] + 1)
            others = [u for u, theirs in offers.items() if theirs == nearer and u != parent]
            v.tell(self.at, tally, (parent,))
            v.tell(self.at, Tally(offer, 0, 0, 0), others)
        return tally


class CountEnds(Count):
    """Add up edge ends as `volume`, and as `inside` those that the root's reach falls short of."""

    def __init__(self, at: int, tree: int) -> None:
        self.at, self._tree = at, tree
        self.hears, self.uses = (tree, at), (tree,)

    def take(self, v: Knowledge) -> Tally:  # type: ignore[override]
        offers, below = self._gather(v)
        head, beyond = v.own[self._tree].offer.head, 0
        for u, offer in offers.items():
            if offer[0] != head:
                if id_key(offer[0]) < id_key(head):
                    v.need(u)
                beyond += not v.excused(u)
        return self._report(v, offers, below, len(v.heard), beyond)


class World(Step):
    """Pass M down the component's tree."""

    shape = Positive

    def __init__(self, at: int, tree: int, count: int) -> None:
        self.at, self._tree, self._count = at, tree, count
        self.hears, self.uses = (tree, at), (tree, count)

    def take(self, v: Knowledge) -> int:
        (head, left), parent, _ = v.own[self._tree]
        world = None if parent is None else v.values(self.at, (parent,)).get(parent)
        if world is None:
            world = min(decisions.world_volume(v.own[self._count].volume), MAX_AMOUNT)
        further = (head, left - 1)
        v.tell(self.at, world, [u for u, slots in v.heard.items() if slots[self._tree] == further])
        return world


class Publish(Step):
    """Pass a community's rounded totals down its tree, and to all neighbours."""

    shape = Home

    def __init__(self, at: int, tree: int, count: int) -> None:
        self.at, self._tree, self._count = at, tree, count
        self.hears, self.uses = (at,), (tree, count)

    def take(self, v: Knowledge) -> Home:
        (head, _), parent, _ = v.own[self._tree]
        home = None if parent is None else v.heard[parent][self.at]
        if home is None or home[0] != head:
            if parent is not None:
                v.need(parent)
            totals = decisions.published(v.own[self._count].extent)
            home = Home(head, *(min(total, MAX_AMOUNT) for total in totals))
        v.tell(self.at, home)
        return home


class Survey(Step):
    """Add up, towards the head, the weight of the edges to each other community."""

    shape = Cuts

    def __init__(self, at: int, tree: int, count: int, homes: int, arcs: int) -> None:
        self.at, self._tree, self._count, self._homes, self._arcs = at, tree, count, homes, arcs
        self.hears, self.uses = (homes, at), (tree, count, arcs)

    def take(self, v: Knowledge) -> dict[Home, int]:
        (head, _), parent, _ = v.own[self._tree]
        arcs, cuts = v.own[self._arcs].arcs, defaultdict[Home, int](int)
        below = v.values(self.at, v.own[self._count].children)
        for u, home in v.values(self._homes).items():
            if home[0] != head:
                cuts[home] += arcs[u].weight
        for u, theirs in below.items():
            if theirs.head != head:
                v.need(u)
                continue
            for home, cut in theirs.cuts:
                cuts[home] = min(cuts[home] + cut, MAX_AMOUNT)
        if parent is not None:
            listed = tuple(sorted(cuts.items(), key=lambda item: id_key(item[0][0])))
            v.tell(self.at, Cuts(head, listed), (parent,))
        return cuts


class Merge(Step):
    """The head chooses the label that its members take, and they pass it on."""

    shape = Label

    def __init__(
        self, at: int, rule: k.Merge, tree: int, count: int, homes: int, survey: int, world: int
    ) -> None:
        self.at, self._rule = at, rule
        self.hears, self.uses = (at,), (tree, count, homes, survey, world)

    def take(self, v: Knowledge) -> Label:
        tree, branch, home, survey, world = (v.own[step] for step in self.uses)
        parent = tree.parent
        label = None if parent is None else v.values(self.at, (parent,)).get(parent)
        if label is None:
            extents, cuts = {home.head: Extent(*home[1:])}, defaultdict[VertexId, int](int)
            for other, cut in survey.items():
                extents[other.head] = Extent(*other[1:])
                cuts[other.head] += cut
            head = decisions.successor(home.head, branch.extent, cuts, extents, world, self._rule)
            label = Label(head, extents[head].volume)
        v.tell(self.at, label)
        return label
