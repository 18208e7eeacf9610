"""Which slot each id has, and the order of the ids."""

from bisect import bisect_left, insort
from collections.abc import Collection, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.incremental.lists import padded
from docd_node.protocol.ids import VertexId

UNKNOWN = -1
_MERGE_FROM = 200
"""From this many new ids on, one sort is quicker than inserting each."""


class Names:
    def __init__(self) -> None:
        self.slot_of: dict[VertexId, int] = {}
        self.ids = np.empty(0, object)
        self.rank = np.zeros(0, np.int64)
        self.in_order = np.zeros(0, np.int32)
        """The slots by id. Like `rank`, it includes new ones only after `sort`."""
        self.longest = 0
        """No id has been longer than this many characters."""
        self._free: list[int] = []
        self._unsorted: list[Any] = []
        self._sorted: dict[type, list[Any]] = {int: [], str: []}

    @property
    def room(self) -> int:
        return len(self._free)

    def find(self, ids: Sequence[VertexId]) -> Array:
        return np.fromiter(map(self.slot_of.get, ids, repeat(UNKNOWN)), np.int32, len(ids))

    def of(self, slots: Array) -> list[VertexId]:
        ids: list[VertexId] = self.ids[slots].tolist()
        return ids

    def admit(self, ids: Collection[VertexId]) -> Array:
        """Give slots to one or more distinct new ids, for which there must be `room`."""
        slots = self._free[: -len(ids) - 1 : -1]
        del self._free[-len(ids) :]
        self.slot_of.update(zip(ids, slots, strict=True))
        self.ids[slots] = np.fromiter(ids, object, len(ids))
        self._unsorted += ids
        return np.array(slots, np.int32)

    def grow(self, size: int) -> None:
        self._free[:0] = range(size - 1, len(self.ids) - 1, -1)
        self.ids, self.rank = padded(self.ids, size), padded(self.rank, size)

    def keep_only(self, wanted: Array) -> None:
        """Free the slots that are not flagged."""
        self.sort()
        kept = wanted[self.in_order]
        gone, self.in_order = self.in_order[~kept], self.in_order[kept]
        for vertex in self.of(gone):
            del self.slot_of[vertex]
        self.ids[gone] = None
        self._free += gone.tolist()
        numbers, left = int(kept[: len(self._sorted[int])].sum()), self.of(self.in_order)
        self._sorted = {int: left[:numbers], str: left[numbers:]}

    def sort(self) -> None:
        if not self._unsorted:
            return
        arrivals, places, before = [], [], 0
        for kind, known in self._sorted.items():
            new: list[Any] = [vertex for vertex in self._unsorted if type(vertex) is kind]
            new.sort()
            arrivals += new
            places += [before + bisect_left(known, vertex) for vertex in new]
            before += len(known)
            if len(new) < _MERGE_FROM:
                for vertex in new:
                    insort(known, vertex)
            else:
                known += new
                known.sort()
            measured = new if kind is str else map(str, new[:1] + new[-1:])
            self.longest = max([self.longest, *map(len, measured)])
        self.in_order = np.insert(self.in_order, places, self.find(arrivals))
        self.rank[self.in_order] = np.arange(len(self.in_order))
        self._unsorted = []
