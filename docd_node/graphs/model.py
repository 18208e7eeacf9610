"""A simple undirected graph, held as arrays."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import repeat

import numpy as np
from numpy.typing import ArrayLike, NDArray

from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId, in_order

MAX_VERTICES = 500_000_000
MAX_EDGES = 2_000_000_000

_CACHED_EDGES = 1 << 16
_Arcs = tuple[NDArray[np.int64], NDArray[np.float64]]


@dataclass(frozen=True, eq=False)
class Graph:
    """Vertex i is `ids[i]`, and its neighbours are `indices[indptr[i]:indptr[i + 1]]`, ascending.

    `ids` is in id order, so comparing two positions compares the ids.
    """

    ids: Sequence[VertexId]
    indptr: NDArray[np.int64]
    indices: NDArray[np.int32]
    name: str = ""
    originals: Mapping[VertexId, Hashable] = field(default_factory=dict)
    """A Python caller's own node for each id that stands in for one: `originals.get(id, id)`."""
    weights: NDArray[np.float64] | None = None
    """Parallel to `indices`, so each edge has its weight twice. All are finite and above zero."""

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[VertexId]],
        vertices: Iterable[VertexId] = (),
        name: str = "",
        weights: ArrayLike | None = None,
    ) -> "Graph":
        """Direction, repeats and self-loops are dropped; a self-loop's vertex stays.

        `weights` has one number for each edge. Those of repeated or reversed edges add up, and an
        edge of weight zero is dropped like a self-loop.
        """
        ends = [end for u, v in edges for end in (u, v)]
        ids = in_order({*ends, *vertices})
        position = {vertex: i for i, vertex in enumerate(ids)}
        flat = np.fromiter(map(position.__getitem__, ends), np.int64, len(ends))
        return cls.from_positions(ids, flat[0::2], flat[1::2], name, weights)

    @classmethod
    def from_positions(
        cls,
        ids: Sequence[VertexId],
        sources: NDArray[np.integer],
        targets: NDArray[np.integer],
        name: str = "",
        weights: ArrayLike | None = None,
    ) -> "Graph":
        """Like `from_edges`, for edges given as positions in `ids`, which is in id order."""
        if weights is not None:
            indptr, indices, totals = _weighted_rows(len(ids), sources, targets, weights)
            return cls(ids, indptr, indices, name, weights=totals)
        indptr = np.zeros(len(ids) + 1, np.int64)
        for ends in (sources, targets):
            indptr[1:] += np.bincount(ends.astype(np.intp, copy=False), minlength=len(ids))
        # Each arc is one sortable number. All is done in place, since this sets the peak memory.
        count = len(sources)
        arcs = np.empty(2 * count, "<i8")
        halves = arcs.view("<i4").reshape(-1, 2)
        halves[:count, 1] = halves[count:, 0] = sources
        halves[:count, 0] = halves[count:, 1] = targets
        arcs.sort()
        keep = halves[:, 0] != halves[:, 1]
        keep[1:] &= arcs[1:] != arcs[:-1]
        indptr[1:] -= np.bincount(halves[:, 1][~keep], minlength=len(ids))
        return cls(ids, np.cumsum(indptr, out=indptr), halves[:, 0][keep], name)

    @property
    def vertex_count(self) -> int:
        return len(self.ids)

    @property
    def edge_count(self) -> int:
        return len(self.indices) // 2

    def adjacency(self) -> dict[VertexId, list[VertexId]]:
        """Each vertex's neighbours, everything in id order."""
        ids, bounds = self.ids, self.indptr.tolist()
        flat = [ids[i] for i in self.indices.tolist()]
        return {vertex: flat[bounds[i] : bounds[i + 1]] for i, vertex in enumerate(ids)}

    def edge_positions(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Each edge once, in order, as positions in `ids`, the lower in the first array."""
        sources = np.repeat(np.arange(len(self.ids), dtype=np.int32), np.diff(self.indptr))
        once = sources < self.indices
        return sources[once], self.indices[once]

    def edge_weights(self) -> NDArray[np.float64] | None:
        """The weight of each edge, in the order of `edges` and `edge_positions`."""
        if self.weights is None:
            return None
        sources = np.repeat(np.arange(len(self.ids), dtype=np.int32), np.diff(self.indptr))
        return self.weights[sources < self.indices]

    def edges(self) -> Iterator[tuple[VertexId, VertexId]]:
        """Each edge once, lower id first."""
        sources, targets = self.edge_positions()
        for u, v in zip(sources.tolist(), targets.tolist(), strict=True):
            yield self.ids[u], self.ids[v]

    def weighted_edges(self) -> Iterator[tuple[VertexId, VertexId, float]]:
        """The same with their weights, which are 1 if the graph has none."""
        weights = self.edge_weights()
        listed = repeat(1.0) if weights is None else weights.tolist()
        return ((u, v, weight) for (u, v), weight in zip(self.edges(), listed, strict=False))


def add_up(
    keys: NDArray[np.int64], values: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The distinct keys in order, each with the total of its values, whatever their order."""
    order = np.argsort(keys)
    keys, values = keys[order], values[order]
    first = np.ones(len(keys), bool)
    first[1:] = keys[1:] != keys[:-1]
    if first.all():
        return keys, values
    # Rounding depends on the order of the terms, so those of a repeated key are sorted.
    repeated = np.flatnonzero(~(first & np.append(first[1:], True)))
    values[repeated] = values[repeated][np.lexsort((values[repeated], keys[repeated]))]
    with np.errstate(over="ignore"):
        return keys[first], np.add.reduceat(values, np.flatnonzero(first))


def _weighted_rows(
    count: int, sources: NDArray[np.integer], targets: NDArray[np.integer], weights: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.float64]]:
    values = np.asarray(weights, np.float64)
    if values.shape != sources.shape or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError("each edge needs one weight, a finite number that is not negative")
    # Sorting all arcs at once would outgrow the processor's cache, so they are first dealt into
    # buckets of neighbouring rows.
    buckets: list[list[_Arcs]] = [[] for _ in range(min(256, 1 + len(values) // _CACHED_EDGES))]
    for start in range(0, len(values) + 1, _CACHED_EDGES):
        part = slice(start, start + _CACHED_EDGES)
        _deal(sources[part], targets[part], values[part], count, buckets)
    indptr, indices, totals = np.zeros(count + 1, np.int64), [], []
    for bucket in buckets:
        arcs, sums = add_up(*map(np.concatenate, zip(*bucket, strict=True)))
        bucket.clear()
        if not np.isfinite(sums).all():
            raise InputError("the weights of a repeated edge add up to infinity; scale them down")
        rows, degrees = np.unique(arcs >> 32, return_counts=True)
        indptr[rows + 1] = degrees
        indices.append(arcs.astype(np.int32))
        totals.append(sums)
    return np.cumsum(indptr, out=indptr), np.concatenate(indices), np.concatenate(totals)


def _deal(
    u: NDArray[np.integer],
    v: NDArray[np.integer],
    values: NDArray[np.float64],
    count: int,
    buckets: list[list[_Arcs]],
) -> None:
    """Add both arcs of each edge, as sortable numbers with their weights, to their buckets."""
    keep = (u != v) & (values > 0)
    rows = np.concatenate([u[keep], v[keep]]).astype(np.int64)
    arcs, values = rows << 32 | np.roll(rows, len(rows) // 2), np.tile(values[keep], 2)
    homes = (rows * len(buckets) // max(count, 1)).astype(np.uint8)
    ends = np.cumsum(np.bincount(homes, minlength=len(buckets)))
    shares = np.split(np.argsort(homes, kind="stable"), ends[:-1])
    for bucket, share in zip(buckets, shares, strict=True):
        bucket.append((arcs[share], values[share]))
