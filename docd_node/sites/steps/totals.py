"""A community's totals, added up once for each site, and what its head decides from them.

A site's way to a head that it lacks is a ghost that is nearer to the head than any own member.
That ghost's site has a nearer member still, so the ways form a tree among the sites. Totals climb
it, and the head's verdict comes back as that ghost's value.
"""

from abc import abstractmethod
from math import inf

import numpy as np

from docd_node.algorithm.mdl.constants import HALF_EDGE
from docd_node.algorithm.mdl2 import constants
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import distinct, high_half
from docd_node.engines.arrays.incremental.lists import padded
from docd_node.engines.arrays.mdl2.merging import MergeRule, decide_all
from docd_node.sites import codes
from docd_node.sites.board import OWN
from docd_node.sites.steps import base
from docd_node.sites.steps.base import Column, Plan, Step
from docd_node.sites.steps.labels import Elect
from docd_node.sites.table import Entries, Pile, Table, among, pair

_HERE = -1
"""The way to a head that is an own vertex."""


class ByCommunity(Step):
    """A step that is taken for all own members of a community at once."""

    answers_itself = True

    def __init__(self, plan: Plan, elect: Elect, *reads: Step) -> None:
        super().__init__(plan, *reads)
        self.elect, self.communities = elect, Pile()

    @property
    def is_due(self) -> bool:
        return bool(self.communities) or super().is_due

    def _run(self) -> None:
        board, head = self.board, self.elect.heads
        self._concern(self.next_vertices(inf))
        if not self.communities:
            return
        due, place = self.communities.take(), board.root
        wanted = np.zeros(board.size, bool)
        wanted[due], place[due] = True, np.arange(len(due))
        members = board.own[wanted.take(head.take(board.own))]
        which = place.take(head.take(members))
        work = np.bincount(which, board.graph.degrees(members), len(due)).cumsum()
        count = work.searchsorted(base.SLICE) + 1
        self.communities.add(due[count:])
        self._take(due[:count], members[which < count], which[which < count])

    def _concern(self, vertices: Array) -> None:
        self.communities.add(self.elect.heads.take(self.board.own_among(vertices)))

    @abstractmethod
    def _take(self, communities: Array, members: Array, which: Array) -> None:
        """`which` is the place of each member's community among those ascending ones."""


class Gather(ByCommunity):
    """Its `verdicts` have, under a community and the label that its members are to take, a 1, the
    way to its head, and that label's number. All but the way count only where the head is."""

    def __init__(self, plan: Plan, elect: Elect, *reads: Step) -> None:
        super().__init__(plan, elect, *reads)
        self.verdicts = Table(3)
        self.followers: list[ByCommunity] = []

    def heard(self, keys: Array) -> None:
        self.communities.add(high_half(keys))

    def _report(self, communities: Array, entries: Entries, ways: Array) -> None:
        holders = np.where(ways == _HERE, OWN, self.board.holder.take(ways))
        self.tell_holders(communities, entries, holders)

    def _conclude(self, communities: Array, verdicts: Entries) -> None:
        self.verdicts.replace(communities, verdicts)
        for step in self.followers:
            step.communities.add(communities)


class Count(Gather):
    """Under a community twice: the size, volume and inside weight of this site's branch."""

    highest = (codes.MAX_TOTAL,) * 3

    def __init__(self, plan: Plan, elect: Elect) -> None:
        super().__init__(plan, elect, elect)
        self.totals = Table(3)
        self._counted = np.zeros(0, np.int32)
        """By vertex, the community for which it was last counted."""

    def _concern(self, vertices: Array) -> None:
        if len(self._counted) < self.board.size:
            self._counted = padded(self._counted, self.board.size, _HERE)
        left, own = self._counted.take(vertices), self.board.own_among(vertices)
        self._counted[vertices] = _HERE
        self._counted[own] = self.elect.heads.take(own)
        self.communities.add(left[left != _HERE])
        super()._concern(own)

    def _take(self, communities: Array, members: Array, which: Array) -> None:
        board, count, hops = self.board, len(communities), self.elect.numbers
        places, _, targets = board.arcs_of(members)
        of_arc = which.repeat(board.graph.degrees(members))
        weights = board.graph.arcs.extra.take(places) + np.float64(HALF_EDGE)
        inside = self.elect.heads.take(targets) == communities.take(of_arc)
        sizes, keys = np.bincount(which, minlength=count), pair(communities, communities)
        own = (sizes, *(np.bincount(of_arc, each, count) for each in (weights, weights * inside)))
        totals = np.column_stack(own).astype(np.int64) + self.sum_from_peers(keys)
        entries = Entries(keys, np.minimum(totals, codes.MAX_TOTAL))

        nearest = _lowest(which, hops.take(members), members, count)
        out = np.flatnonzero(inside & (board.holder.take(targets) > OWN))
        ghosts, of_ghost = targets.take(out), of_arc.take(out)
        nearer = hops.take(ghosts) < hops.take(nearest.take(of_ghost))
        ghosts, of_ghost = ghosts[nearer], of_ghost[nearer]
        ways = _lowest(of_ghost, pair(hops.take(ghosts), board.names.rank[ghosts]), ghosts, count)

        entries, ways = entries.where(sizes > 0), ways[sizes > 0]
        self._report(communities, entries, ways)
        self.totals.replace(communities, entries.where(ways == _HERE))
        size, volume, inner = entries.numbers.T
        numbers = codes.extent_code(volume, inner, size)
        self._conclude(communities, Entries.of(entries.keys, 1, ways, numbers))


class Survey(Gather):
    """Under a community and another: the weight of this branch's edges to it, and its extent."""

    highest = (codes.MAX_TOTAL, codes.MAX_EXTENT_CODE)

    def __init__(self, plan: Plan, count: Count, homes: Column, rule: constants.Merge) -> None:
        super().__init__(plan, count.elect, homes)
        self._count, self._homes, self._rule = count, homes, rule
        count.followers.append(self)

    def _take(self, communities: Array, members: Array, which: Array) -> None:
        board, counted = self.board, self._count.verdicts.under(communities)
        places, _, targets = board.arcs_of(members)
        own = communities.take(which).repeat(board.graph.degrees(members))
        other = self.elect.heads.take(targets)
        out = np.flatnonzero(own != other)
        cuts = board.graph.arcs.extra.take(places.take(out)).astype(np.int64) + HALF_EDGE
        numbers = self._homes.numbers.take(targets.take(out))
        arcs = pair(own.take(out), other.take(out)), np.column_stack([cuts, numbers])
        borders = _added_up([arcs, *self.from_peers(communities)])
        borders = borders.where(among(borders.firsts, counted.firsts))
        ways, numbers = counted.numbers[:, 1], counted.numbers[:, 2].copy()
        way_of_border = ways.take(counted.firsts.searchsorted(borders.firsts))
        self._report(communities, borders, way_of_border)
        labels, here = counted.firsts, ways == _HERE
        labels[here], numbers[here] = self._decide(
            counted.where(here), borders.where(way_of_border == _HERE)
        )
        keys = pair(counted.firsts, labels)
        self._conclude(communities, Entries.of(keys, 1, ways, numbers & codes.MAX_TOTAL_CODE))

    def _decide(self, counted: Entries, borders: Entries) -> tuple[Array, Array]:
        """The label and number that each community takes. To the kernel each border is one more."""
        board, count, heads = self.board, len(counted.keys), counted.firsts
        labels = np.concatenate([heads, borders.seconds])
        numbers = np.concatenate([counted.numbers[:, 2], borders.numbers[:, 1]])
        exact = codes.extents(numbers)
        volumes = exact[:, 0].copy()
        exact[:count] = np.roll(self._count.totals.get(counted.keys), -1, 1)
        own, successor = np.arange(count, dtype=np.int32), np.arange(count, dtype=np.int32)
        rank, world = board.names.rank.take(labels), board.world.take(heads)
        rule = MergeRule(exact, volumes, rank, 0, world, *self._rule, successor)
        rows = np.column_stack([np.arange(count, len(labels)), borders.numbers[:, 0]])
        starts, ends = (borders.firsts.searchsorted(heads, side) for side in ("left", "right"))
        decide_all(own, starts, ends, rows.ravel(), rule)
        return labels.take(successor), numbers.take(successor)


class Verdict(ByCommunity, Column):
    """Each member takes the label and number that its head has decided."""

    highest = (codes.MAX_EXTENT_CODE,)

    def __init__(self, plan: Plan, gather: Gather) -> None:
        super().__init__(plan, gather.elect)
        self._gather, self._told = gather, Pile()
        gather.followers.append(self)

    def heard(self, keys: Array) -> None:
        super().heard(keys)
        self._told.add(keys)
        self.woken = True

    def _concern(self, vertices: Array) -> None:
        super()._concern(vertices)
        if len(ghosts := self._told.take()):
            verdicts = self._gather.verdicts.under(distinct(self.elect.heads.take(ghosts)))
            self.communities.add(verdicts.firsts[among(verdicts.numbers[:, 1], ghosts)])

    def _take(self, communities: Array, members: Array, which: Array) -> None:
        verdicts = self._gather.verdicts.under(communities)
        (_, ways, decided), places = verdicts.numbers.T, communities.searchsorted(verdicts.firsts)
        heads, numbers = np.zeros((2, len(communities)), np.int32)
        heads[places] = np.where(ways == _HERE, verdicts.seconds, self.heads.take(ways))
        numbers[places] = np.where(ways == _HERE, decided, self.numbers.take(ways))
        # A ghost's number is 0 until it has been told, and so is that of a vertex with no edges.
        known = (numbers.take(which) > 0) | (self.board.graph.degrees(members) == 0)
        members, which = members[known], which[known]
        self.publish(self.put(members, heads.take(which), numbers.take(which)))


def _lowest(groups: Array, scores: Array, items: Array, count: int) -> Array:
    """For each of `count` groups, its item with the lowest score, or else _HERE."""
    order, best = np.argsort(scores)[::-1], np.full(count, _HERE, np.int32)
    best[groups.take(order)] = items.take(order)
    return best


def _added_up(parts: list[tuple[Array, Array]]) -> Entries:
    """Borders with repeated keys as one each: the sum of their cuts, and any of their extents."""
    keys, numbers = map(np.concatenate, zip(*parts, strict=True))
    order = keys.argsort()
    keys, numbers = keys.take(order), numbers.take(order, 0)
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    cuts = np.minimum(np.add.reduceat(numbers[:, 0], firsts), codes.MAX_TOTAL)
    return Entries.of(keys.take(firsts), cuts, np.maximum.reduceat(numbers[:, 1], firsts))
