"""The steps in which a vertex takes a label, or a head, from its neighbours."""

from collections.abc import Callable

from docd_node.algorithm.mdl2.constants import MAX_HOPS, Sweeps
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.incremental.census import correct_claims, withdraw_claims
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


class _Claims(Column):
    """The number is the hops from the head."""

    highest, answers_itself = (MAX_HOPS,), True

    def heard(self, keys: Array) -> None:
        super().heard(keys)
        self.beside.add(keys)

    def _apply(self, kernel: Callable[..., int], *arguments: object) -> None:
        board = self.board
        own = board.own_among(self.next_vertices())
        # Low ids go first, so that few claims are made in vain.
        own = own[board.names.rank.take(own).argsort()]
        # The kernels queue no vertex that is marked, so the ghosts keep what they were told.
        scratch = board.graph.threads.scratch()._replace(mark=board.foreign)
        count = kernel(own, scratch, board.graph.edges, *arguments)
        self.publish(scratch.touched[:count].copy())


class Withdraw(_Claims):
    """Give up the claims that have lost their ground, before any is replaced.

    This changes no result. Without it, sites would offer each other a head that has gone until its
    hops ran out, which takes three times as many exchanges. Its values are those of the next step.
    """

    def __init__(self, plan: Plan, labels: Column) -> None:
        super().__init__(plan, labels)
        self.labels = labels

    def heard(self, keys: Array) -> None:
        self.beside.add(keys)
        self.readers[0].heard(keys)

    def _run(self) -> None:
        self._apply(withdraw_claims, self.labels.heads, self.heads, self.numbers)


class Elect(_Claims):
    """Take the lowest head that a neighbour of the same label offers."""

    def __init__(self, plan: Plan, withdraw: Withdraw) -> None:
        super().__init__(plan, withdraw.labels, withdraw)
        self._labels = withdraw.labels
        self._row = plan.columns[self.at] = plan.columns[withdraw.at]

    def _run(self) -> None:
        claims, rank = (self.heads, self.numbers), self.board.names.rank
        self._apply(correct_claims, self._labels.heads, rank, *claims, _NO_BUDGET)
