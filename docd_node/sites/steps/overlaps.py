"""The further communities of each vertex, and the measures of its place in each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from docd_node.algorithm.mdl.constants import HALF_EDGE, MAX_MEMBERSHIPS
from docd_node.algorithm.measures import S
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import Rows, high_half, low_half
from docd_node.engines.arrays.mdl2.overlap import OverlapRule, choose_lists
from docd_node.engines.arrays.state import Adjacency, WeightedGraph
from docd_node.graphs.model import MAX_EDGES
from docd_node.sites.answers import AnswerTables
from docd_node.sites.board import OWN
from docd_node.sites.steps import base
from docd_node.sites.steps.arcs import Beyond, within
from docd_node.sites.steps.base import Column, Plan, Step
from docd_node.sites.table import Entries, Table, among, pair, spans


class Circles(NamedTuple):
    """For each membership of some vertices, the neighbours that are in that community too."""

    keys: Array
    sizes: Array
    weights: Array
    """Of the edges to them."""
    links: Array
    """The edges among them."""


class Overlap(Step):
    """Under a vertex and each community that it is in besides its home, a 1."""

    highest = (1,)

    def __init__(self, plan: Plan, homes: Column, before: "Overlap | None") -> None:
        super().__init__(plan, homes, *filter(None, [before]))
        self.homes, self._before = homes, before
        self._further = Table()

    def memberships(self, vertices: Array) -> Array:
        """The keys of these ascending vertices' lists, home included, whatever peers have told."""
        told = [
            each.where(self.board.foreign[each.firsts] > 0) for each in self.from_peers(vertices)
        ]
        further = Entries.joined([self._further.under(vertices), *told])
        firsts, homes = further.firsts, self.homes.heads
        fits = np.arange(len(firsts)) - firsts.searchsorted(firsts) < MAX_MEMBERSHIPS - 1
        keys = further.keys[fits & (further.seconds != homes.take(firsts))]
        return np.sort(np.concatenate([keys, pair(vertices, homes.take(vertices))]), kind="stable")

    def _run(self) -> None:
        board, graph, label = self.board, self.board.graph, self.homes.heads
        own = board.own_among(due := self.next_vertices())
        near = np.sort(graph.union(own, own))
        homes = label.take(near)
        if not board.spread_volumes(homes, self.homes.numbers.take(near)):
            self.doubted.add(own)
        keys = self._before.memberships(near) if self._before else pair(near, homes)
        board.lists.assign(Rows.of_keys(near, keys))
        rule = OverlapRule(label, graph.arcs.common, board.volume, board.world, board.names.rank)
        weighted = WeightedGraph(*graph.edges, graph.arcs.extra, board.lists.pool)
        chosen = choose_lists(graph.threads, own, weighted, rule, board.no_lists)
        further = Entries.of(chosen.keys()[chosen.labels != label.take(chosen.holders())], 1)
        self.announce(high_half(self._further.replace(due, further)))
        for border in self.plan.borders.values():
            border.tell(self.at, due, further.where(border.facing.take(further.firsts)))

    def circles(self, vertices: Array, *graphs: Adjacency) -> Circles:
        """Of these ascending vertices, with the links that those graphs have."""
        board, graph = self.board, self.board.graph
        everyone, keys = (
            self.memberships(np.sort(graph.union(vertices, vertices))),
            self.memberships(vertices),
        )
        members, (starts, ends, indices) = high_half(keys), graph.edges
        places = spans(starts.take(members), ends.take(members))
        which = np.arange(len(keys)).repeat(graph.degrees(members))
        targets, communities = indices.take(places), low_half(keys).take(which)
        holds = self.homes.heads.take(targets) == communities
        holds[~holds] = among(pair(targets[~holds], communities[~holds]), everyone)
        places, which, count = places[holds], which[holds], len(keys)
        sizes = np.bincount(which, minlength=count)
        weights = np.bincount(which, graph.arcs.extra.take(places), count) + HALF_EDGE * sizes
        ends_inside = np.bincount(which, within(board, sizes, targets[holds], *graphs), count)
        return Circles(keys, sizes, weights, ends_inside.astype(np.int64) // 2)


class Links(Step):
    """Under a ghost and one of its communities: the edges among its neighbours here in it."""

    highest = (MAX_EDGES,)

    def __init__(self, plan: Plan, graph: Step, lists: Overlap) -> None:
        super().__init__(plan, graph, lists, lists.homes)
        self.lists = lists

    def heard(self, keys: Array) -> None:
        for step in self.readers:
            step.due.add(high_half(keys))

    def _run(self) -> None:
        board, due = self.board, self.next_vertices()
        ghosts = due[(board.holder.take(due) > OWN) & (board.graph.degrees(due) > 1)]
        keys, _, _, links = self.lists.circles(ghosts, board.graph.edges)
        entries = Entries.of(keys, links).where(links > 0)
        self.tell_holders(due, entries, board.holder.take(entries.firsts))


class Conclude(Step):
    """Give vertices their answers, each at all levels at once."""

    def __init__(
        self,
        plan: Plan,
        graph: Step,
        beyond: Beyond,
        levels: Sequence[Links],
        answers: AnswerTables,
    ) -> None:
        covers = (step for level in levels for step in (level, level.lists, level.lists.homes))
        super().__init__(plan, graph, beyond, *covers)
        self._beyond, self._levels, self._answers = beyond, levels, answers

    def _run(self) -> None:
        board, due = self.board, self.next_vertices(base.SLICE / len(self._levels))
        places, sources, targets = board.arcs_of(own := board.own_among(due))
        edges = Entries.of(pair(sources, targets), board.graph.given.take(places).view(np.int64))
        self._answers.replace(due, edges, [self._places(own, level) for level in self._levels])

    def _places(self, own: Array, level: Links) -> Entries:
        graph = self.board.graph
        keys, sizes, weights, links = level.lists.circles(own, graph.edges, self._beyond.edges)
        which, degrees = own.searchsorted(high_half(keys)), graph.degrees(high_half(keys))
        pairs = degrees * (degrees - 1) // 2
        links = np.minimum(links + level.sum_from_peers(keys)[:, 0], np.minimum(pairs, MAX_EDGES))
        totals = np.bincount(which, weights).take(which)
        strengths = np.divide(
            weights, totals, out=1 / np.bincount(which).take(which), where=totals > 0
        )
        measures = S * links // np.maximum(pairs, 1), S * sizes // np.maximum(degrees, 1)
        return Entries.of(keys, 1, *measures, strengths.view(np.int64))
