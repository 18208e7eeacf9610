"""Which slot each of the caller's nodes has, and the order of their ids."""

import re
from array import array
from bisect import bisect_left
from collections.abc import Hashable, Iterator, Sequence
from itertools import chain, count, repeat
from typing import Any

import numpy as np

from docd_node.algorithm.mdl.arithmetic import vertex_key
from docd_node.graphs.read.objects.nodes import assign_ids
from docd_node.protocol.ids import VertexId, id_key
from docd_node.tracking.engine import Array

ABSENT = -1
SORT_FROM = 2000
"""From this many vertices on, sorting them all is quicker than finding each one's place."""
_RANKS = 1 << 62
_NUMBERED = re.compile(r" \(\d+\)\Z")


class Vertices:
    """Lists and arrays are by slot. A *node* is a caller's object, with an id as in `detect`."""

    def __init__(self) -> None:
        self.nodes: list[Any] = []
        self.ids: list[Any] = []
        self.slot_of: dict[Hashable, int] = {}
        self.key = np.zeros(0, np.uint64)
        self.rank = np.zeros(0, np.int64)
        """Ascends with the ids, and has gaps, so that a new vertex seldom disturbs another."""
        self.stand_ins: set[VertexId] = set()
        """Ids that serve as nodes because a file could not hold the real ones."""
        self._order = array("i")
        self._free: list[int] = []
        self._numbered: set[int] = set()
        """Those whose ids have a number attached, because another node has the same text."""

    def in_order(self) -> Array:
        return np.array(self._order, np.int32)

    def find(self, nodes: Sequence[Any]) -> Array:
        """The slot of each node, or ABSENT. Raises TypeError if one is not hashable."""
        slots = np.fromiter(map(self.slot_of.get, nodes, repeat(ABSENT)), np.int32, len(nodes))
        for i in np.flatnonzero(slots == ABSENT).tolist() if self.stand_ins else ():
            node = nodes[i]
            if (vertex := assign_ids([node])[node]) in self.stand_ins:
                self.stand_ins.remove(vertex)
                self.slot_of[node] = self.slot_of[vertex]
                self.nodes[self.slot_of.pop(vertex)] = node
            slots[i] = self.slot_of.get(node, ABSENT)
        return slots

    def vacancies(self) -> Iterator[int]:
        """The slots that `admit` expects new vertices to take, in turn."""
        return chain(reversed(self._free), count(len(self.nodes)))

    def ids_after(self, arrivals: list[Any], departures: list[int]) -> dict[Any, VertexId]:
        """The ids of the nodes that arrive, and of any whose ids may change with that."""
        ids = assign_ids(arrivals) if arrivals else {}
        is_taken = set(self.ids).__contains__ if len(ids) >= SORT_FROM else self._has_id
        if any(map(is_taken, ids.values())) or (self._numbered and (arrivals or departures)):
            gone = set(departures)
            return assign_ids([n for n, v in self.slot_of.items() if v not in gone] + arrivals)
        return ids

    def _has_id(self, vertex: VertexId) -> bool:
        place = self._place(vertex)
        return place < len(self._order) and self.ids[self._order[place]] == vertex

    def _place(self, vertex: VertexId) -> int:
        return bisect_left(self._order, id_key(vertex), key=lambda v: id_key(self.ids[v]))

    def admit(self, arrivals: dict[Any, int], ids: dict[int, VertexId]) -> None:
        """Put nodes in their slots, and give slots these ids. This may replace `key` and `rank`."""
        kept = len(self._free) - len(arrivals)
        del self._free[max(kept, 0) :]
        if kept < 0:
            self._grow(len(self.nodes) - kept)
        self.slot_of.update(arrivals)
        for node, v in arrivals.items():
            self.nodes[v] = node
        for v, vertex in ids.items():
            self.ids[v] = vertex
            if (
                vertex is not self.nodes[v]
                and vertex != self.nodes[v]
                and _NUMBERED.search(str(vertex))
            ):
                self._numbered.add(v)
        self.key[list(ids)] = np.fromiter(map(vertex_key, ids.values()), np.uint64)
        if len(arrivals) < SORT_FROM and len(ids) == len(arrivals):
            for v, vertex in ids.items():
                self._insert(self._place(vertex), v)
            return
        slots, id_at = [*self._order, *arrivals.values()], self.ids
        numbers = sorted([v for v in slots if type(id_at[v]) is int], key=id_at.__getitem__)
        names = sorted([v for v in slots if type(id_at[v]) is not int], key=id_at.__getitem__)
        self._order = array("i", numbers + names)
        self._space_out(0, len(slots), 0, _RANKS)

    def _grow(self, needed: int) -> None:
        size = needed + needed // 64 + len(self.nodes) // 8 + 16
        more = size - len(self.nodes)
        self._free += reversed(range(needed, size))
        self.nodes += [None] * more
        self.ids += [None] * more
        self.key, self.rank = np.pad(self.key, (0, more)), np.pad(self.rank, (0, more))

    def _insert(self, place: int, v: int) -> None:
        """Rank v between its neighbours, or else space out a stretch that is sparse enough."""
        order, reach = self._order, 0
        order.insert(place, v)
        while True:
            first, last = max(place - reach, 0), min(place + reach + 1, len(order))
            below = int(self.rank[order[first - 1]]) if first else 0
            above = int(self.rank[order[last]]) if last < len(order) else _RANKS
            # A longer stretch must leave wider gaps, so that it is long before it is due again.
            if above - below >= (last - first) * (last - first + 1):
                return self._space_out(first, last, below, above)
            reach = 2 * reach + 1

    def _space_out(self, first: int, last: int, below: int, above: int) -> None:
        steps = np.arange(1, last - first + 1, dtype=np.int64)
        gap = (above - below) // (len(steps) + 1)
        self.rank[np.array(self._order[first:last], np.intp)] = below + gap * steps

    def release(self, departures: list[int]) -> None:
        """Free the slots of vertices that have no edges left."""
        if len(departures) >= SORT_FROM:
            order = self.in_order()
            self._order = array("i", order[~np.isin(order, departures)].tolist())
        for v in departures:
            if len(departures) < SORT_FROM:
                del self._order[bisect_left(self._order, self.rank[v], key=self.rank.__getitem__)]
            del self.slot_of[self.nodes[v]]
            self.stand_ins.discard(self.nodes[v])
            self._numbered.discard(v)
            self.nodes[v] = self.ids[v] = None
        self._free += departures
