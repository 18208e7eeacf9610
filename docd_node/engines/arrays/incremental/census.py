"""A census that is kept up: heads by a work list, and totals and borders by differences."""

from typing import NamedTuple

import numpy as np

from docd_node.algorithm.mdl.constants import HALF_EDGE
from docd_node.algorithm.mdl2.constants import MAX_HOPS, TOTAL_BITS
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.incremental.editable import NOBODY
from docd_node.engines.arrays.incremental.graph import ChangingGraph
from docd_node.engines.arrays.incremental.labels import Labels, Volumes
from docd_node.engines.arrays.incremental.lists import Lists, padded, self_labelled
from docd_node.engines.arrays.mdl2.census import (
    HOP_BITS,
    HOP_MASK,
    INSIDE,
    SIZE,
    VOLUME,
    Claims,
    published,
    spread,
)
from docd_node.engines.arrays.mdl2.merging import BORDER_COLUMNS, CUT, OTHER
from docd_node.engines.arrays.mdl2.start import rounded
from docd_node.engines.arrays.state import Adjacency
from docd_node.engines.arrays.threads import Scratch

_ALONE = np.array([0, 0, 1])
"""The extent of a vertex with no edges."""
_RANDOM_COST = 3
"""Correcting a claim takes about this many times as long as finding it in a whole election."""


class _View(NamedTuple):
    """The graph and its heads, either before a batch or after it."""

    edges: Adjacency
    head: Array


class _Books(NamedTuple):
    exact: Array
    starts: Array
    ends: Array
    borders: Array
    keeps_borders: bool


class Census:
    """`exact` is as in `Mdl2State`. Borders are kept only for a merge to use."""

    def __init__(self, keeps_borders: bool) -> None:
        self._keeps_borders = keeps_borders
        self.head = np.zeros(0, np.int32)
        self._elected, self._hops = np.zeros(0, np.int32), np.zeros(0, np.int8)
        self.exact = np.zeros((0, 3), np.int64)
        self.volumes = Volumes()
        self.borders = Lists(np.zeros((0, BORDER_COLUMNS), np.int64))
        self.recounted = self.republished = NOBODY
        """The communities whose exact numbers this batch may have changed, and published did."""

    def grow(self, size: int) -> None:
        self.head, self._elected = (
            self_labelled(self.head, size),
            self_labelled(self._elected, size),
        )
        self._hops = padded(self._hops, size)
        self.exact = padded(self.exact, size, _ALONE)
        self.volumes.grow(size)
        self.borders.grow(size)

    def run(self, graph: ChangingGraph, given: Labels) -> Labels:
        rehomed = self._elect(graph, given.label, graph.around(given.changed))
        resized = self._recount(graph, graph.around(rehomed))
        self.head[rehomed] = self._elected.take(rehomed)
        return Labels(self.head, self.volumes, rehomed, self.with_members(graph, rehomed, resized))

    def with_members(self, graph: ChangingGraph, vertices: Array, heads: Array) -> Array:
        """The work list of these vertices, and of the members of these communities."""
        if not len(heads):
            return vertices
        if graph.is_many(len(vertices) + self.exact[heads, SIZE].sum()):
            return graph.everyone
        return graph.union(np.concatenate([vertices, self.members(graph, heads)]))

    def members(self, graph: ChangingGraph, heads: Array) -> Array:
        """All who are at home in any of these distinct communities."""
        _, mark, found, _ = graph.threads.scratch()
        return found[: _members(heads, graph.edges, self.head, mark, found)].copy()

    def _elect(self, graph: ChangingGraph, label: Array, due: Array) -> Array:
        """Bring `_elected` up to date, and return the vertices at which it differs from `head`."""
        scratch, count = graph.threads.scratch(), -1
        if due is not graph.everyone:
            claims = self._elected, self._hops
            count = correct_claims(
                due, scratch, graph.edges, label, graph.rank, *claims, graph.budget // _RANDOM_COST
            )
        if count >= 0:
            due = scratch.touched[:count]
        else:
            due, size = graph.everyone, len(label)
            order = graph.in_id_order()
            offered = Claims(order, np.arange(size, dtype=np.int64) << HOP_BITS)
            settled = Claims(np.empty(size + 1, np.int32), np.empty(size + 1, np.int64))
            claim = np.empty(size, np.int64)
            spread(offered, graph.edges, label, label.copy(), settled, claim)
            self._elected[:], self._hops[:] = order[claim >> HOP_BITS], claim & HOP_MASK
        rehomed: Array = due[self._elected.take(due) != self.head.take(due)]
        return rehomed

    def _recount(self, graph: ChangingGraph, due: Array) -> Array:
        """Take what these vertices counted for off the books, and put on what they count for now.

        Returns the communities whose published volume changed.
        """
        borders, is_whole = self.borders, due is graph.everyone
        entries = np.empty(len(due) * (2 - is_whole), np.int64)
        arcs = _list_entries(due, graph.edges, self.head, self._elected, entries)
        entries.sort()
        if is_whole:
            self.exact[:] = borders.starts[:] = borders.ends[:] = borders.used = 0
        if self._keeps_borders:
            borders.reserve(borders.used + arcs)
        books = _Books(
            self.exact, borders.starts, borders.ends, borders.columns[0], self._keeps_borders
        )
        views = _View(graph.before, self.head), _View(graph.edges, self._elected)
        scratch, sums = graph.threads.scratch(), graph.threads.sums()
        found = np.empty((2, len(entries)), np.int32)
        borders.used, recounted, republished = _enter(
            entries, scratch, sums, *views, graph.arcs.extra, books, borders.used, found
        )
        self.borders = borders.tidied()
        self.recounted = due if is_whole else found[0, :recounted]
        self.republished = due if is_whole else found[1, :republished]
        if not len(self.republished):
            return self.volumes.publish(NOBODY, NOBODY)
        volumes = rounded(self.exact[self.republished, VOLUME], TOTAL_BITS)
        return self.volumes.publish(self.republished, volumes)


@kernel
def _list_entries(vertices: Array, edges: Adjacency, old: Array, new: Array, entries: Array) -> int:
    """Write the entries that add the vertices and, if there is room, those that take them off.

    An entry is `community << 32 | vertex << 1 | adds`. Returns the number of the vertices' arcs.
    """
    arcs = 0
    for i in range(len(vertices)):
        v = vertices[i] + 0
        arcs += edges.ends[v] - edges.starts[v]
        entries[i] = (new[v] + 0) << 32 | v << 1 | 1
        if len(entries) > len(vertices):
            entries[len(vertices) + i] = (old[v] + 0) << 32 | v << 1
    return arcs


@kernel
def _members(heads: Array, edges: Adjacency, head: Array, mark: Array, found: Array) -> int:
    """A community is connected, so a walk from its head finds it."""
    starts, ends, indices = edges
    size = taken = 0
    for c in heads:
        if head[c] == c:
            found[size], mark[c] = c, 1
            size += 1
        while taken < size:
            v = found[taken]
            taken += 1
            for arc in range(starts[v], ends[v]):
                u = indices[arc]
                if head[u] == c and not mark[u]:
                    found[size], mark[u] = u, 1
                    size += 1
    for i in range(size):
        mark[found[i]] = 0
    return size


@kernel
def correct_claims(
    vertices: Array, scratch: Scratch, edges: Adjacency, label: Array, rank: Array, head: Array,
    hops: Array, budget: int,
) -> int:  # fmt: skip
    """Let vertices take the lowest claim on offer until none changes. That has just one outcome.

    Lists in `scratch.touched` those that changed, and returns their number, or -1 if it gave up.
    """
    starts, ends, indices = edges
    listed, waiting, changed, queue = scratch
    taken = size = 0
    end = len(vertices)
    for i in range(end):
        queue[i], waiting[vertices[i]] = vertices[i], 1
    while taken < end:
        v = queue[taken % len(queue)]
        taken, waiting[v] = taken + 1, 0
        if budget < 0:
            continue
        budget -= ends[v] - starts[v] + 1
        best, fewest = v + 0, 0
        for arc in range(starts[v], ends[v]):
            u = indices[arc]
            if label[u] == label[v] and hops[u] < MAX_HOPS:
                if head[u] == best:
                    fewest = min(fewest, hops[u] + 1)
                elif rank[head[u]] < rank[best]:
                    best, fewest = head[u], hops[u] + 1
        if best == head[v] and fewest == hops[v]:
            continue
        head[v], hops[v], changed[size] = best, fewest, v
        size += not listed[v]
        listed[v] = 1
        for arc in range(starts[v], ends[v]):
            u = indices[arc]
            if label[u] == label[v] and not waiting[u]:
                queue[end % len(queue)], waiting[u] = u, 1
                end += 1
    for i in range(size):
        listed[changed[i]] = 0
    return size if budget >= 0 else -1


@kernel
def withdraw_claims(
    vertices: Array, scratch: Scratch, edges: Adjacency, label: Array, head: Array, hops: Array
) -> int:
    """Leave each vertex whose claim no nearer neighbour bears out with one that it cannot offer.

    Lists those in `scratch.touched`, and returns their number. Marked vertices are left alone.
    """
    starts, ends, indices = edges
    _, waiting, withdrawn, stack = scratch
    size, end = 0, len(vertices)
    for i in range(end):
        stack[i], waiting[vertices[i]] = vertices[i], 1
    while end:
        end -= 1
        v = stack[end]
        waiting[v], claimed, stands = 0, head[v], head[v] == v
        for arc in range(starts[v], starts[v] if stands else ends[v]):
            u = indices[arc]
            stands |= (label[u] == label[v]) & (head[u] == claimed) & (hops[u] < hops[v])
        if stands:
            continue
        head[v], hops[v], withdrawn[size] = v, MAX_HOPS, v
        size += 1
        for arc in range(starts[v], ends[v]):
            u = indices[arc]
            if head[u] == claimed and not waiting[u]:
                stack[end], waiting[u] = u, 1
                end += 1
    return size


@helper
def _add(other: int, weight: int, scratch: Scratch, cut: Array, size: int) -> int:
    """Add to the cut that leads to a community, and return the new number of those met."""
    scratch.touched[size] = other
    is_new: int = scratch.tally[other] == 0
    scratch.tally[other] = 1
    cut[other] += weight
    return size + is_new


@kernel
def _enter(
    entries: Array, scratch: Scratch, cut: Array, before: _View, after: _View, extra: Array,
    books: _Books, used: int, found: Array,
) -> tuple[int, int, int]:  # fmt: skip
    """Make the ascending entries: add a vertex as it is now, or take it off as it was before.

    The two rows of `found` get the communities concerned, and those that publish new numbers.
    Returns how many rows of borders are then used, and the lengths of those lists.
    """
    exact, starts, ends, borders, keeps_borders = books
    i = recounted = republished = 0
    while i < len(entries):
        c, size = entries[i] >> 32, 0
        shown = published(exact, c)
        for row in range(starts[c], ends[c]):
            size = _add(borders[row, OTHER], borders[row, CUT], scratch, cut, size)
        while i < len(entries) and entries[i] >> 32 == c:
            v, sign = (entries[i] & 0xFFFFFFFF) >> 1, 2 * (entries[i] & 1) - 1
            edges, head = after if sign > 0 else before
            for arc in range(edges.starts[v], edges.ends[v]):
                weight = sign * (HALF_EDGE + extra[arc])
                size = _add(head[edges.indices[arc]], weight, scratch, cut, size)
                exact[c, VOLUME] += weight
            exact[c, SIZE] += sign
            i += 1
        exact[c, INSIDE] += cut[c]
        found[0, recounted] = found[1, republished] = c
        recounted += 1
        volume, inside, members = published(exact, c)
        republished += (volume != shown[0]) | (inside != shown[1]) | (members != shown[2])
        cut[c] = count = 0
        for j in range(size if keeps_borders else 0):
            count += cut[scratch.touched[j]] != 0
        if count > ends[c] - starts[c]:
            starts[c] = used
            used += count
        ends[c] = starts[c]
        for j in range(size):
            other = scratch.touched[j]
            if keeps_borders and cut[other]:
                borders[ends[c], OTHER], borders[ends[c], CUT] = other, cut[other]
                ends[c] += 1
            cut[other] = scratch.tally[other] = 0
    return used, recounted, republished
