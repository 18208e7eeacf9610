"""Weighing arcs, for which sites count triangles without naming an edge inside any of them.

A site sees every triangle of its own vertex but those with two vertices at one peer. That peer
counts them. The edge that closes a triangle across three sites is told, as it is inside none.
"""

import numpy as np

from docd_node.algorithm.mdl.constants import EDGE
from docd_node.algorithm.mdl2.constants import DEGREE_BITS
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import distinct, high_half, low_half
from docd_node.engines.arrays.incremental import rows
from docd_node.engines.arrays.mdl.start import inverse_roots
from docd_node.engines.arrays.mdl2.start import MAX_DEGREE, rounded
from docd_node.engines.arrays.shard import offsets
from docd_node.engines.arrays.state import Adjacency
from docd_node.sites import codes
from docd_node.sites.board import OWN, Board
from docd_node.sites.steps.base import Column, Plan, Step
from docd_node.sites.table import NO_KEYS, Entries, pair


class Degree(Column):
    """Begin in a community of one's own, whose volume also gives the rounded degree."""

    highest = (codes.MAX_TOTAL_CODE,)

    def _run(self) -> None:
        own = self.board.own_among(self.next_vertices())
        volumes = rounded(self.board.graph.degrees(own) * EDGE, DEGREE_BITS)
        self.publish(self.put(own, own, codes.total_code(volumes)))


class Beyond(Step):
    """Tell each peer the edges that lead from its vertices' neighbours here to third sites."""

    highest = (1,)
    _edges: Adjacency | None = None

    def heard(self, keys: Array) -> None:
        super().heard(keys)
        self._edges = None

    @property
    def edges(self) -> Adjacency:
        """What peers have told, as rows for the ghosts."""
        size = self.board.size
        if self._edges is None or len(self._edges.starts) != size:
            keys = distinct(np.concatenate([NO_KEYS, *(e.keys for e in self.from_peers(None))]))
            bounds = offsets(np.bincount(high_half(keys), minlength=size))
            self._edges = Adjacency(bounds[:-1], bounds[1:], low_half(keys))
        return self._edges

    def _run(self) -> None:
        board, due = self.board, self.next_vertices()
        _, sources, targets = board.arcs_of(board.own_among(due))
        out = Entries.of(pair(sources, targets)[board.holder.take(targets) > OWN], 1)
        sources, holders = out.firsts, board.holder.take(out.seconds)
        for border in self.plan.borders.values():
            told = border.facing.take(sources) & (holders != border.number)
            border.tell(self.at, due, out.where(told))


class Common(Step):
    """For each edge to a peer, tell it how many own vertices are next to both ends."""

    highest = (MAX_DEGREE,)

    def heard(self, keys: Array) -> None:
        for step in self.readers:
            step.due.add(low_half(keys))

    def _run(self) -> None:
        board, due = self.board, self.next_vertices()
        own = board.own_among(due)
        _, sources, targets = board.arcs_of(own)
        counts = within(board, board.graph.degrees(own), targets, board.graph.edges)
        told = (board.holder.take(targets) > OWN) & (counts > 0)
        entries = Entries.of(pair(sources[told], targets[told]), counts[told])
        self.tell_holders(due, entries, board.holder.take(entries.seconds))


class Weigh(Step):
    def __init__(
        self, plan: Plan, graph: Step, degree: Degree, beyond: Beyond, common: Common
    ) -> None:
        super().__init__(plan, graph, degree, beyond, common)
        self._degree, self._beyond, self._common = degree, beyond, common

    def _run(self) -> None:
        board, graph = self.board, self.board.graph
        own = board.own_among(self.next_vertices())
        (places, sources, targets), degrees = board.arcs_of(own), graph.degrees(own)
        counts = within(board, degrees, targets, graph.edges, self._beyond.edges)
        out = np.flatnonzero(board.holder.take(targets) > OWN)
        counts[out] += self._common.sum_from_peers(pair(targets[out], sources[out]))[:, 0]
        was = [column.take(places) for column in graph.arcs[:3]]
        graph.arcs.common[places] = np.minimum(counts, (degrees - 1).repeat(degrees))
        near = graph.union(own, own)
        theirs = codes.total(self._degree.numbers.take(near)) // EDGE
        board.root[near] = inverse_roots(np.minimum(theirs, 2 * MAX_DEGREE))
        graph.threads.run(rows.weigh, own, graph.edges, graph.given, board.root, graph.arcs)
        differs = np.any(
            [c.take(places) != old for c, old in zip(graph.arcs, was, strict=False)], 0
        )
        self.stir(distinct(sources[differs]))


def within(board: Board, sizes: Array, members: Array, *graphs: Adjacency) -> Array:
    """For sets of these sizes, end to end, each member's neighbours in its own set."""
    counts, bounds = np.zeros(len(members), np.int64), offsets(sizes)
    for edges in graphs:
        if len(edges.indices):
            rows.count_within(bounds, members, edges, board.graph.threads.scratch().mark, counts)
    return counts
