"""The steps that elect a head, add up totals towards it, and spread what it publishes.

A census does that in each connected piece of a label, and the first steps do it in the whole
component to find M. Word of a head travels a limited number of hops, so one that has gone dies out.
A component's root doubles that limit until its tree spans the component.
"""

from collections import defaultdict
from collections.abc import Iterable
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

_SHORT_REACH = 2 * k.MAX_HOPS
"""Word with no more hops than this dies out soon enough by itself."""


class Tree(NamedTuple):
    offer: Offer
    parent: VertexId | None
    group: list[VertexId]
    """The neighbours that take part in the same election."""


class Branch(NamedTuple):
    """The exact totals of a vertex and all below it."""

    extent: Extent
    children: list[VertexId]


class Ends(NamedTuple):
    """The same in a component's tree."""

    offer: Offer
    ends: int
    beyond: int
    """The edge ends that lead out of the tree, because the root's reach falls short."""


class Elect(Step):
    """Take the lowest head on offer among the neighbours that have the same label."""

    shape = Offer

    def __init__(self, at: int, labels: int) -> None:
        self.at, self._labels = at, labels
        self.hears, self.uses = (labels, at), (labels,)

    def take(self, v: Knowledge) -> Tree:
        label = v.own[self._labels].head
        group = [u for u, theirs in v.values(self._labels).items() if theirs.head == label]
        offer, parent = self._best(v, group, k.MAX_HOPS, k.MAX_HOPS)
        v.tell(self.at, offer, group)
        return Tree(offer, parent, group)

    def _best(
        self, v: Knowledge, among: list[VertexId], reach: int, limit: int
    ) -> tuple[Offer, VertexId | None]:
        """What v can offer, and from whom it has that. Its own id would have `reach` hops."""
        at, heard, before = self.at, v.heard, v.own[self.at]
        head, left, parent = v.id, reach, None
        rank, old_parent = id_key(head), before and before.parent
        for u in among:
            offer: Offer | None = heard[u][at]
            if offer is None or not offer.left:
                continue
            if offer.head != head:
                if id_key(offer.head) < rank:
                    head, left, parent, rank = offer.head, offer.left - 1, u, id_key(offer.head)
            # Keeping the parent among equals keeps the totals above it still.
            elif parent is not None and (offer.left - 1, u == old_parent) > (left, False):
                left, parent = offer.left - 1, u
        if parent is None:
            for u in among:
                # A lower neighbour is about to offer something better.
                if heard[u][at] is None and id_key(u) < rank:
                    v.need(u)
        return Offer(head, min(left, limit)), parent


class ElectRoot(Elect):
    """The election of a component's root, which lengthens its reach if the count falls short.

    A vertex that has lost its way to the root may still be offered that root by its own children.
    Passed back and forth, such word dies out only hop by hop, which is slow if the reach is long.
    So for the moment the vertex takes no offer of that root that is not better than its own was.
    """

    def __init__(self, at: int, count: int) -> None:
        self.at, self._count = at, count
        self.hears, self.uses = (at,), (count,)

    def take(self, v: Knowledge) -> Tree:
        before: Tree | None = v.own[self.at]
        offers: dict[VertexId, Offer | None] = {u: slots[self.at] for u, slots in v.heard.items()}
        lost = v.lost_roots or {}
        if before and before.parent is not None and before.offer.left > _SHORT_REACH:
            head, left = before.offer
            if not any(o and o.head == head and o.left > left for o in offers.values()):
                v.lost_roots = lost = lost | {head: left}
        trusted = [u for u, o in offers.items() if o is None or o.left > lost.get(o.head, -1)]
        offer, parent = self._best(v, trusted, self._reach(v, offers.values()), MAX_REACH)
        v.tell(self.at, offer)
        return Tree(offer, parent, list(offers))

    def _reach(self, v: Knowledge, offers: Iterable[Offer | None]) -> int:
        tree, count, reach = v.own[self.at], v.own[self._count], k.MAX_HOPS
        if tree and tree.offer.head == v.id:
            falls_short = count and count.offer == tree.offer and count.beyond
            reach = tree.offer.left * (2 if falls_short else 1)
        # A root that has restarted learns its earlier reach from its neighbours.
        return max([reach, *(o.left + 1 for o in offers if o and o.head == v.id)])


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
        inside = sum([arcs[u].weight for u, offer in offers.items() if offer.head == head])
        tally = self._report(v, offers, below, v.own[self._arcs].volume, inside)
        return Branch(Extent(tally.volume, tally.inside, tally.size), list(below))

    def _gather(self, v: Knowledge) -> tuple[dict[VertexId, Offer], dict[VertexId, Tally]]:
        """The group's offers, and the children's tallies."""
        (head, left), _, group = v.own[self._tree]
        offers, below = v.values(self._tree, group), {}
        for u, offer in offers.items():
            if offer.head != head:
                if left and id_key(offer.head) > id_key(head):
                    v.need(u)
            elif offer.left < left:
                tally = v.heard[u][self.at]
                if offer.left < left - 1 or tally is None or tally.offer != offer:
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
            volume, inside, size = volume + tally.volume, inside + tally.inside, size + tally.size
        if max(volume, inside, size) > MAX_AMOUNT:
            volume = inside = size = MAX_AMOUNT
        tally = Tally(offer, volume, inside, size)
        if parent is not None:
            nearer = Offer(offer.head, offer.left + 1)
            others = [u for u, theirs in offers.items() if theirs == nearer and u != parent]
            v.tell(self.at, tally, (parent,))
            v.tell(self.at, Tally(offer, 0, 0, 0), others)
        return tally


class CountEnds(Count):
    """Add up edge ends. A tally carries them as its `volume`, and those `beyond` as `inside`."""

    def __init__(self, at: int, tree: int) -> None:
        self.at, self._tree = at, tree
        self.hears, self.uses = (tree, at), (tree,)

    def take(self, v: Knowledge) -> Ends:  # type: ignore[override]
        offers, below = self._gather(v)
        head, beyond = v.own[self._tree].offer.head, 0
        for u, offer in offers.items():
            if offer.head != head:
                if id_key(offer.head) < id_key(head):
                    v.need(u)
                beyond += not v.excused(u)
        tally = self._report(v, offers, below, len(v.heard), beyond)
        return Ends(tally.offer, tally.volume, tally.inside)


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
            world = min(decisions.world_volume(v.own[self._count].ends), MAX_AMOUNT)
        further = Offer(head, left - 1)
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
        if home is None or home.head != head:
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
            if home.head != head:
                cuts[home] += arcs[u].weight
        for u, theirs in below.items():
            if theirs.head != head:
                v.need(u)
                continue
            for home, cut in theirs.cuts:
                cuts[home] = min(cuts[home] + cut, MAX_AMOUNT)
        if parent is not None:
            listed = tuple(sorted(cuts.items(), key=lambda item: id_key(item[0].head)))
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
            extents, cuts = {home.head: home.extent}, defaultdict[VertexId, int](int)
            for other, cut in survey.items():
                extents[other.head] = other.extent
                cuts[other.head] += cut
            head = decisions.successor(home.head, branch.extent, cuts, extents, world, self._rule)
            label = Label(head, extents[head].volume)
        v.tell(self.at, label)
        return label
