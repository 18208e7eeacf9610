"""What steps have in common: knowing what to take again, and telling peers and later steps.

A kernel checks no index, and a peer's values change at any time. So what a kernel reads by label
or by list is put together just before each call, from values that were checked on arrival.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import high_half
from docd_node.engines.arrays.incremental.editable import NOBODY
from docd_node.protocol.ids import VertexId
from docd_node.sites.board import Board
from docd_node.sites.border import Border
from docd_node.sites.table import Entries, Pile, Table

SLICE = 300_000
"""The arcs that a step takes between two looks at the network."""


class Plan:
    """A site's steps, in the order in which they were made, and what they work on."""

    board: Board

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.columns: dict[int, int] = {}
        """The board's row for each step that has one value for each vertex."""
        self.borders: dict[VertexId, Border] = {}


class Step(ABC):
    highest: ClassVar[tuple[int, ...]] = ()
    """The limit of each number in an entry that it tells. Empty if it tells nothing."""
    answers_itself: ClassVar[bool] = False
    """Whether what a peer tells at this step can change what is told back at the same step."""

    def __init__(self, plan: Plan, *reads: "Step") -> None:
        """A change at a vertex in one of the steps that it `reads` concerns the neighbours too."""
        self.plan, self.at = plan, len(plan.steps)
        plan.steps.append(self)
        for step in reads:
            step.readers.append(self)
        self.readers: list[Step] = []
        self.woken = True
        """Whether it is due although no vertex may be."""
        self.due, self.beside = Pile(), Pile()
        """The vertices to take again, and those to take again with their neighbours."""
        self.doubted = Pile()
        """Those that were decided while two bearers of a label disagreed about its volume. One of
        the two is about to be corrected, and these are then taken again."""
        self._rest = NOBODY

    @property
    def board(self) -> Board:
        return self.plan.board

    @property
    def is_due(self) -> bool:
        return self.woken or bool(self.due.parts or self.beside.parts or len(self._rest))

    def take(self) -> None:
        """Take it for a slice of the vertices that are due."""
        self.woken = False
        self.board.names.sort()
        self._run()

    @abstractmethod
    def _run(self) -> None: ...

    def heard(self, keys: Array) -> None:
        """A peer has changed the entries with these keys, which in a `Column` are vertices."""
        self.announce(high_half(keys))

    def tables(self) -> Iterator[Table]:
        """Those that it keeps for itself."""
        return (each for each in vars(self).values() if isinstance(each, Table))

    def announce(self, vertices: Array) -> None:
        for step in self.readers:
            step.beside.add(vertices)

    def stir(self, vertices: Array) -> None:
        """Have all later steps take these vertices again."""
        for step in self.plan.steps[self.at + 1 :] if len(vertices) else ():
            step.due.add(vertices)

    def next_vertices(self, limit: float | None = None) -> Array:
        """In ascending order, with about `limit` arcs in all. Some may be no own vertices."""
        graph, due = self.board.graph, self._rest
        if self.due or self.beside:
            some = np.concatenate([due, *self.due.parts, *self.doubted.parts])
            due = self.board.around(some, np.concatenate([NOBODY, *self.beside.parts]))
            self.due.parts, self.beside.parts, self.doubted.parts = [], [], []
        if graph.budget <= (limit or SLICE):
            self._rest = NOBODY
            return due
        count = (graph.degrees(due) + 1).cumsum().searchsorted(limit or SLICE) + 1
        self._rest = due[count:] if count < len(due) else NOBODY
        return due[:count]

    def tell_holders(self, firsts: Array | None, entries: Entries, holders: Array) -> None:
        """Tell each entry to one peer, in place of all that any was told under `firsts`."""
        for border in self.plan.borders.values():
            border.tell(self.at, firsts, entries.where(holders == border.number))

    def from_peers(self, firsts: Array | None) -> list[Entries]:
        """What each peer that tells anything has told under these first slots."""
        tables = (border.heard[self.at] for border in self.plan.borders.values())
        return [table.under(firsts) for table in tables if len(table)]

    def sum_from_peers(self, keys: Array) -> Array:
        total = np.zeros((len(keys), len(self.highest)), np.int64)
        for border in self.plan.borders.values():
            if len(table := border.heard[self.at]):
                total += table.get(keys)
        return total


class Column(Step):
    """A step at which each vertex has a head and a number, which its neighbours' sites are told."""

    def __init__(self, plan: Plan, *reads: Step) -> None:
        super().__init__(plan, *reads)
        self._row = plan.columns[self.at] = len(set(plan.columns.values()))

    @property
    def heads(self) -> Array:
        row: Array = self.board.heads[self._row]
        return row

    @property
    def numbers(self) -> Array:
        row: Array = self.board.numbers[self._row]
        return row

    def heard(self, keys: Array) -> None:
        self.announce(keys)

    def put(self, vertices: Array, heads: Array, numbers: Array) -> Array:
        """Returns the vertices whose values are new."""
        differs = (self.heads.take(vertices) != heads) | (self.numbers.take(vertices) != numbers)
        self.heads[vertices], self.numbers[vertices] = heads, numbers
        changed: Array = vertices[differs]
        return changed

    def publish(self, changed: Array) -> None:
        if len(changed):
            self.announce(changed)
            for border in self.plan.borders.values():
                border.tell_values(changed, self.at)
