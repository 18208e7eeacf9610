"""What a tracker asks of its engine, and the engine that needs no numba.

A vertex is known here by its *slot*, a small number, and a community by its head's slot. A slot
that holds no vertex is treated as a vertex with no edges. Slots are int32 and weights float64.
`pairs` has a row for each edge, and a weight of zero stands for no edge.
"""

import logging
from collections.abc import Iterable
from itertools import chain, islice
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from docd_node.engines.choice import require
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.methods import Method

Array = NDArray[Any]


class Engine(Protocol):
    def layout(self, graph: Graph) -> Array:
        """The positions of a graph's vertices, in the order in which they had best take slots."""

    def grow(self, key: Array, rank: Array) -> None:
        """Have a slot for each entry of these arrays of `Vertices`, which it keeps up to date."""

    def weights(self, pairs: Array) -> Array: ...

    def arcs(self, vertices: Array) -> tuple[Array, Array]:
        """The pairs that begin with these vertices, and their weights.

        After an interrupted `change` only this works, and may give those edges either weight.
        """

    def change(self, pairs: Array, old: Array, new: Array, renamed: bool) -> tuple[Array, Array]:
        """Change distinct edges' weights. `renamed` says that a vertex with edges has a new id.

        Returns the old and the new memberships, as `vertex << 32 | head`, of those that moved.
        """

    def memberships(self, vertices: Array) -> tuple[Array, Array]:
        """How many communities each vertex is in, and their heads end to end."""

    def members(self, heads: Array) -> tuple[Array, Array]:
        """The vertex and the head of each membership of these distinct communities."""


def why_no_kernels() -> str | None:
    try:
        require("bulk")
    except InputError as error:
        return str(error)
    return None


def new_engine(method: Method, level: int) -> Engine:
    if cause := why_no_kernels():
        logging.getLogger("docd_node").warning(
            "the tracker works out each changed component anew, which gives the same communities "
            f"far more slowly, since {cause}"
        )
        return PlainEngine(method, level)
    from docd_node.engines.arrays.incremental.engine import ArrayEngine
    from docd_node.engines.bulk import usable_cores

    return ArrayEngine(level, method.seed, usable_cores())


def slots_of(values: Iterable[int]) -> Array:
    return np.fromiter(values, np.int32)


class PlainEngine:
    """Runs the method's reference again on each component that a change touches."""

    def __init__(self, method: Method, level: int) -> None:
        self._method, self._level = method, level
        self._rows: list[dict[int, float]] = []
        self._heads: list[tuple[int, ...]] = []
        self._members: list[set[int]] = []

    def layout(self, graph: Graph) -> Array:
        return np.arange(graph.vertex_count)

    def grow(self, key: Array, rank: Array) -> None:
        # As signed numbers, keys are ids that have those very keys.
        self._ids, self._rank = key.view(np.int64), rank
        for v in range(len(self._rows), len(key)):
            self._rows.append({})
            self._heads.append((v,))
            self._members.append({v})

    def weights(self, pairs: Array) -> Array:
        return np.array([self._rows[u].get(v, 0) for u, v in pairs.tolist()], float)

    def arcs(self, vertices: Array) -> tuple[Array, Array]:
        ends = (end for v in vertices.tolist() for u in self._rows[v] for end in (v, u))
        pairs = slots_of(ends).reshape(-1, 2)
        return pairs, self.weights(pairs)

    def change(self, pairs: Array, old: Array, new: Array, renamed: bool) -> tuple[Array, Array]:
        for (u, v), weight in zip(pairs.tolist(), new.tolist(), strict=True):
            if weight:
                self._rows[u][v] = self._rows[v][u] = weight
            else:
                del self._rows[u][v], self._rows[v][u]
        due = self._reached(range(len(self._rows)) if renamed else pairs.ravel().tolist())
        place = {v: i for i, v in enumerate(due)}
        rows = [{place[u]: weight for u, weight in self._rows[v].items()} for v in due]
        levels = self._method.reference(self._ids[due].tolist(), rows, self._method)
        was, now = [], []
        for v, strengths in zip(due, next(islice(levels, self._level, None)), strict=True):
            heads = tuple(sorted(due[c] for c in strengths))
            if heads != self._heads[v]:
                for c in self._heads[v]:
                    self._members[c].remove(v)
                    was.append(v << 32 | c)
                for c in heads:
                    self._members[c].add(v)
                    now.append(v << 32 | c)
                self._heads[v] = heads
        return np.array(was, np.int64), np.array(now, np.int64)

    def _reached(self, starts: Iterable[int]) -> list[int]:
        """All of their components, in id order."""
        found = ring = set(starts)
        while ring:
            ring = {u for v in ring for u in self._rows[v]} - found
            found |= ring
        return sorted(found, key=self._rank.__getitem__)

    def memberships(self, vertices: Array) -> tuple[Array, Array]:
        lists = [self._heads[v] for v in vertices.tolist()]
        return slots_of(map(len, lists)), slots_of(chain.from_iterable(lists))

    def members(self, heads: Array) -> tuple[Array, Array]:
        sets = [self._members[c] for c in heads.tolist()]
        return slots_of(chain.from_iterable(sets)), np.repeat(heads, slots_of(map(len, sets)))
