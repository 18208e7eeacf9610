"""A run of vertices in id order, with their edges and the border that those edges reach."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.graphs.model import Graph


class Ranges(NamedTuple):
    """Numbers dealt out in runs: shard p owns those from `bounds[p]` to `bounds[p + 1]`."""

    bounds: Array
    rank: int

    @property
    def base(self) -> int:
        return int(self.bounds[self.rank])

    @property
    def own(self) -> slice:
        return slice(self.base, int(self.bounds[self.rank + 1]))

    @property
    def total(self) -> int:
        return int(self.bounds[-1])


@dataclass(eq=False)
class Shard:
    """The vertices that one shard owns, and its *border*: their neighbours in other shards.

    A *position* is a vertex's place in the whole graph's id order. Shard p, whose `rank` is p,
    owns those from `bounds[p]` to `bounds[p + 1]`. Kernels use local numbers instead, in which
    the vertices of shard p that appear here run from `cuts[p]` to `cuts[p + 1]`: the border in id
    order, the owned vertices in any. A border vertex has no edges listed.
    """

    rank: int
    bounds: Array
    position: Array
    """For each local vertex, its position in the whole graph."""
    indptr: Array
    indices: Array
    ids: Array
    """The ids of the owned vertices, in order: int64, or Python objects."""
    weights: Array | None = None
    """Parallel to `indices`, if the graph has weights, until the method has taken them in."""

    @classmethod
    def of_rows(cls, rank: int, bounds: Array, indptr: Array, ends: Array, ids: Array) -> "Shard":
        """A shard from its owned vertices' rows, whose `ends` are positions in the whole graph."""
        if len(bounds) == 2:
            position = np.arange(bounds[1], dtype=np.int32)
            # Any other type or layout would have every kernel compiled again.
            rows = np.require(indptr, np.int64, ["C", "W"]), np.require(ends, np.int32, ["C", "W"])
            return cls(rank, bounds, position, *rows, ids)
        seen = np.zeros(bounds[-1], bool)
        seen[bounds[rank] : bounds[rank + 1]] = seen[ends] = True
        position = np.flatnonzero(seen).astype(np.int32)
        before = int(np.searchsorted(position, bounds[rank]))
        indptr = np.pad(indptr, (before, len(position) - before - len(ids)), mode="edge")
        number = np.cumsum(seen, dtype=np.int32) - np.int32(1)
        return cls(rank, bounds, position, indptr, number[ends], ids)

    @property
    def size(self) -> int:
        return len(self.position)

    @property
    def shard_count(self) -> int:
        return len(self.bounds) - 1

    @property
    def graph_size(self) -> int:
        return int(self.bounds[-1])

    @property
    def positions(self) -> Ranges:
        return Ranges(self.bounds, self.rank)

    @cached_property
    def cuts(self) -> list[int]:
        return [int(cut) for cut in np.searchsorted(self.position, self.bounds)]

    @property
    def first(self) -> int:
        return self.cuts[self.rank]

    @property
    def last(self) -> int:
        return self.cuts[self.rank + 1]

    @cached_property
    def everyone(self) -> Array:
        return np.arange(self.size, dtype=np.int32)

    @property
    def owned(self) -> Array:
        return self.everyone[self.first : self.last]

    @cached_property
    def by_id(self) -> Array:
        """The owned vertices in id order."""
        ordered = np.empty_like(self.owned)
        ordered[self.places(self.owned)] = self.owned
        return ordered

    def places(self, vertices: Array) -> Array:
        """Where these owned vertices are in `ids`."""
        places: Array = self.position[vertices] - int(self.bounds[self.rank])
        return places

    def ranked(self, values: Array) -> Array:
        """Keys that order vertices by value, then by id."""
        keys: Array = values.astype(np.int64) << 32 | self.position
        return keys

    def owned_among(self, vertices: Array) -> Array:
        """The owned vertices in an ascending list of vertices."""
        return vertices[slice(*vertices.searchsorted(np.array([self.first, self.last], np.int32)))]

    def border(self, peer: int) -> Array:
        """The peer's vertices that have a neighbour here."""
        return self.everyone[self.cuts[peer] : self.cuts[peer + 1] if peer != self.rank else 0]

    @cached_property
    def exports(self) -> list[Array]:
        """For each peer, the owned vertices in its border. Both know the list without asking."""
        lists = []
        for peer, (first, last) in enumerate(pairwise(self.cuts)):
            if peer == self.rank or first == last:
                lists.append(self.owned[:0])
                continue
            rows = self.owned[np.diff(self.indptr)[self.owned] > 0]
            reaches = (self.indices >= first) & (self.indices < last)
            rows = rows[np.logical_or.reduceat(reaches, self.indptr[rows])]
            lists.append(self.by_id[np.sort(self.places(rows))])
        return lists


def offsets(counts: Array) -> Array:
    """Where each of lists of these lengths starts when laid end to end, and then the total."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def split(graph: Graph, count: int) -> Iterator[Shard]:
    """Shards of about equal work. Some are empty if there are more shards than vertices."""
    size = graph.vertex_count
    load = graph.indptr + np.arange(size + 1)
    bounds = np.searchsorted(load, np.arange(count + 1) * int(load[-1]) // count)
    # Integers come first, in order, so the two ends tell whether all are small integers.
    small = all(type(v) is int and -(2**63) <= v < 2**63 for v in (*graph.ids[:1], *graph.ids[-1:]))
    ids = np.fromiter(graph.ids, np.int64 if small else object, size)
    for rank, (first, last) in enumerate(pairwise(bounds)):
        indptr = graph.indptr[first : last + 1]
        ends = graph.indices[indptr[0] : indptr[-1]]
        shard = Shard.of_rows(rank, bounds, indptr - indptr[0], ends, ids[first:last])
        if graph.weights is not None:
            shard.weights = graph.weights[indptr[0] : indptr[-1]]
        yield shard
