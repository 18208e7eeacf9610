"""Edges as a source lists them, and the graph that they give with or without their weights."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from docd_node.graphs.model import Graph, add_up
from docd_node.graphs.read.reading import Reading, plural, quote
from docd_node.graphs.read.weights import Weights, note_zeros, unusable
from docd_node.protocol.ids import VertexId


@dataclass
class Listing:
    """What every reader gives back. The ends are positions in `ids`."""

    ids: Sequence[Any]
    """The source's own nodes at first, and ids in their order once it is `named`."""
    sources: NDArray[np.integer]
    targets: NDArray[np.integer]
    directed: bool = False
    weights: Weights | None = None
    spare: str = ""
    """A column or attribute that may hold weights, but is used only on request."""
    both_ways: bool = False
    """The format lists an edge at both ends, so that is no repeat."""
    name: str = ""
    originals: Mapping[VertexId, Hashable] = field(default_factory=dict)

    def named(self, ids: Sequence[VertexId]) -> "Listing":
        """`ids` has one for each node. Nodes with the same id become one vertex."""
        distinct = dict.fromkeys(ids)
        order = [v for kind in (int, str) for v in sorted(v for v in distinct if type(v) is kind)]
        position = dict(zip(order, count()))
        rank = np.fromiter(map(position.__getitem__, ids), np.int32, len(ids))
        return replace(self, ids=order, sources=rank[self.sources], targets=rank[self.targets])

    def above(self, limit: float, reading: Reading) -> "Listing":
        """Only the edges that weigh more than `limit`. Every vertex stays."""
        if not self.weights:
            remedy = f"name their column, as in {reading.option('weights', self.spare or '3')}"
            raise reading.error(None, f"no weights to compare with {limit:g}; {remedy}")
        values = self._checked(self.weights, reading, -np.inf)
        kept = values > limit
        reading.note(f"dropped {plural(int((~kept).sum()), 'edge')} of weight {limit:g} or less")
        weights = Weights(values[kept], self.weights.name)
        return replace(
            self, sources=self.sources[kept], targets=self.targets[kept], weights=weights
        )

    def graph(self, reading: Reading, weighted: bool) -> Graph:
        """Notes what is dropped, and which weights are used."""
        if weighted and self.weights:
            return self._weighted_graph(self.weights, reading)
        graph = Graph.from_positions(self.ids, self.sources, self.targets, self.name)
        if weighted and self.spare:
            remedy = reading.option("weights", self.spare)
            reading.note(f"used no weights; if {remedy} names them, give that")
        elif self.weights:
            note_zeros(self.weights.values, reading)
        repeats = self._repeats(graph.edge_count)
        self._note_dropped(
            reading,
            "weights" if not weighted and (self.weights or self.spare) else "",
            plural(repeats, "repeated or reversed edge") if repeats else "",
        )
        return replace(graph, originals=self.originals)

    def _weighted_graph(self, weights: Weights, reading: Reading) -> Graph:
        values = self._checked(weights, reading)
        links = self.sources != self.targets
        zeros = int(np.count_nonzero(links & (values == 0)))
        links &= values > 0
        u, v, values = self.sources[links], self.targets[links], values[links]
        graph = Graph.from_positions(self.ids, u, v, self.name, values)
        listed = len(u)
        if listed >= 2 * graph.edge_count > 0 and _is_mirrored(u, v, values):
            assert graph.weights is not None
            halves = np.maximum(graph.weights / 2, np.finfo(np.float64).smallest_subnormal)
            graph, listed = replace(graph, weights=halves), listed // 2
        repeats = listed - graph.edge_count
        reading.note(
            f"used the weights{f' in {quote(weights.name)}' if weights.name else ''}"
            + (f", adding up {plural(repeats, 'repeated or reversed edge')}" if repeats else "")
            + f" ({reading.option('weights', None)} ignores them)"
        )
        self._note_dropped(reading, "", f"{plural(zeros, 'edge')} of weight zero" if zeros else "")
        return replace(graph, originals=self.originals)

    def _checked(self, weights: Weights, reading: Reading, least: float = 0) -> NDArray[np.float64]:
        values = weights.numbers()
        wrong = unusable(values, self.sources, self.targets, least)
        if wrong.any():
            i = int(wrong.argmax())
            line, problem = weights.fault(i, values[i], reading)
            u, v = (quote(self.ids[ends[i]]) for ends in (self.sources, self.targets))
            raise reading.error(line, f"the edge from {u} to {v} {problem}")
        return values

    def _repeats(self, edge_count: int) -> int:
        links = self.sources != self.targets
        repeats = int(np.count_nonzero(links)) - edge_count
        if self.both_ways and repeats:
            arcs = np.sort(_arcs(self.sources, self.targets)[links])
            return int(np.count_nonzero(arcs[1:] == arcs[:-1]))
        return repeats

    def _note_dropped(self, reading: Reading, weights: str, edges: str) -> None:
        loops = int(np.count_nonzero(self.sources == self.targets))
        direction = "direction" if self.directed else ""
        dropped = [direction, weights, plural(loops, "self-loop") if loops else "", edges]
        if any(dropped):
            reading.note(f"dropped {', '.join(filter(None, dropped))}")


def _arcs(sources: NDArray[np.integer], targets: NDArray[np.integer]) -> NDArray[np.int64]:
    arcs = sources.astype(np.int64) << 32
    arcs |= targets
    return arcs


def _is_mirrored(
    u: NDArray[np.integer], v: NDArray[np.integer], values: NDArray[np.float64]
) -> bool:
    """Whether every edge is listed in both directions with one weight, which then counts once."""
    up = u < v
    there, totals = add_up(_arcs(u[up], v[up]), values[up])
    back, others = add_up(_arcs(v[~up], u[~up]), values[~up])
    return np.array_equal(there, back) and np.allclose(totals, others, rtol=1e-9, atol=0)


def is_one_way(u: NDArray[np.integer], v: NDArray[np.integer]) -> bool:
    """Whether some entry of a matrix lacks its mirror image."""
    return not np.array_equal(np.sort(_arcs(u, v)), np.sort(_arcs(v, u)))


def is_matrix(values: NDArray[np.float64], reading: Reading) -> bool:
    """Whether a square of numbers is an adjacency matrix, and not a few edges with their weights.

    Raises InputError if it could well be either.
    """
    n, zeros = len(values), np.count_nonzero(values == 0)
    if n == 1 or np.isin(values, (0, 1)).all():
        return True
    hollow, symmetric = not values.diagonal().any(), n > 2 and np.array_equal(values, values.T)
    signs = hollow + symmetric + (zeros >= 2 * n)
    if signs > (n < 4):
        return True
    # As edges, two equal ends would be a self-loop.
    if signs or n > 5 or (zeros >= max(n, 3) and (values[:, 0] == values[:, 1]).any()):
        choices = " or ".join(reading.option("format", name) for name in ("matrix", "edgelist"))
        raise reading.error(None, f"this may be a matrix or {n} edges; give {choices}")
    return False


def number_distinct(cells: NDArray[np.object_]) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
    """Where each distinct cell first appears, and for every cell which of those it is.

    Sorting hashes keeps its pace where a dict of all the names outgrows the processor's cache.
    """
    indices = np.arange(len(cells), dtype=np.int32)
    keys = np.fromiter(map(hash, cells), np.int64, len(cells))
    keys <<= 31
    keys |= indices
    keys.sort()
    order = (keys & (2**31 - 1)).astype(np.int32)
    keys >>= 31
    starts = np.flatnonzero(np.append(len(keys) > 0, keys[1:] != keys[:-1]))
    first = np.empty_like(order)
    first[order] = np.repeat(order[starts], np.diff(starts, append=len(cells)))
    # Some names share what is left of a hash.
    clashes: dict[Hashable, int] = {}
    for start in range(0, len(cells), 1024):
        part = slice(start, start + 1024)
        for i in indices[part][cells[part] != cells[first[part]]].tolist():
            first[i] = clashes.setdefault(cells[i], i)
    is_first = first == indices
    return np.flatnonzero(is_first), (np.cumsum(is_first, dtype=np.int32) - np.int32(1))[first]


def two_sided(
    listing: Listing, left: Sequence[Any], right: Sequence[Any], reading: Reading
) -> Listing:
    """Keep apart the sides of a two-mode graph. Sources count in `left`, and targets in `right`."""
    reading.note("a two-mode graph: one side is named r1, r2, ... and the other c1, c2, ...")
    names = [f"r{i}" for i in left] + [f"c{i}" for i in right]
    return replace(listing, targets=listing.targets + len(left)).named(names)
