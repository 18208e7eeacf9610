"""The steps in which a vertex takes a label, or a head, from its neighbours."""

import numpy as np

from docd_node.algorithm.mdl2.constants import MAX_HOPS, Sweeps
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import high_half
from docd_node.engines.arrays.incremental.census import correct_claims
from docd_node.engines.arrays.mdl2.sweeps import Ballot, choose_labels
from docd_node.sites import codes
from docd_node.sites.steps.base import Column, Plan

_NO_BUDGET = 2**62


class Sweep(Column):
    """The number is the code of the label's volume."""

    highest = (codes.MAX_TOTAL_CODE,)

    def __init__(self, plan: Plan, labels: Column, rule: Sweeps, key: int) -> None:
        super().__init__(plan, labels)
        self._labels, self._rule, self._key = labels, rule, key

    def _run(self) -> None:
        board, graph, given = self.board, self.board.graph, self._labels
        own = board.own_among(self.next_vertices())
        near, label, chosen = graph.union(own, own), given.heads, board.root
        if not board.spread_volumes(label.take(near), given.numbers.take(near)):
            self.doubted.add(own)
        chosen[own] = label.take(own)
        ballot = Ballot(label, board.volume, board.names.rank, board.world, board.key)
        choose_labels(
            graph.threads, own, graph.edges, graph.arcs, ballot, self._rule, self._key, chosen
        )
        heads = chosen.take(own)
        self.publish(self.put(own, heads, board.code.take(heads)))


class Elect(Column):
    """Take the lowest head that a neighbour of the same label offers. The number is the hops."""

    highest, answers_itself = (MAX_HOPS,), True

    def __init__(self, plan: Plan, labels: Column) -> None:
        super().__init__(plan, labels)
        self._labels = labels

    def heard(self, keys: Array) -> None:
        super().heard(keys)
        self.beside.add(high_half(keys))

    def _run(self) -> None:
        board, graph, rank = self.board, self.board.graph, self.board.names.rank
        own = board.own_among(self.next_vertices())
        # Low ids go first, so that few claims are made in vain.
        own = own[np.argsort(rank.take(own))]
        # The kernel queues no vertex that is marked, so the ghosts keep what they were told.
        scratch = graph.threads.scratch()._replace(mark=board.foreign)
        claims = self.heads, self.numbers
        count = correct_claims(
            own, scratch, graph.edges, self._labels.heads, rank, *claims, _NO_BUDGET
        )
        self.publish(scratch.touched[:count].copy())
