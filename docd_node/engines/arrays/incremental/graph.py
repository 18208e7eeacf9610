"""The weighed graph, what one batch of edits does to it, and the work lists that follow."""

import numpy as np

from docd_node.algorithm.mdl.constants import EDGE
from docd_node.algorithm.mdl2.constants import DEGREE_BITS
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import high_half, low_half
from docd_node.engines.arrays.incremental import rows
from docd_node.engines.arrays.incremental.components import Components
from docd_node.engines.arrays.incremental.labels import Labels, Volumes
from docd_node.engines.arrays.incremental.lists import Lists, padded
from docd_node.engines.arrays.mdl.start import inverse_roots
from docd_node.engines.arrays.mdl2.start import MAX_DEGREE, Arcs, rounded
from docd_node.engines.arrays.shard import offsets
from docd_node.engines.arrays.state import Adjacency
from docd_node.engines.arrays.threads import ThreadPool
from docd_node.errors import InputError

WHOLE_FROM = 0.3
"""Once a work list has this share of all slots, it is quicker to take them all."""
MIN_CHUNK = 16_384
"""Threads are started for each batch that needs them, which only a long work list repays."""
_SORT_FROM = 1000
"""A long work list is quicker to take in the order of memory."""
NOBODY = np.empty(0, np.int32)


class ChangingGraph:
    """Between `edit` and `finish`, a row that changed can still be read as it was, in `before`."""

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._rows = Lists(*(np.zeros(0, kind) for kind in (np.float64, *[np.int32] * 4)))
        self._old_starts, self._old_ends = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._roots = np.zeros(0, np.int32)
        self._in_triangle = np.zeros(0, bool)
        self._volumes = Volumes()
        self._order: Array | None = None
        self.components = Components()
        self.stirred = NOBODY
        """The vertices whose arcs or world this batch changed. Every step takes them again."""
        self.grow(np.zeros(0, np.uint64), np.zeros(0, np.int64))

    def grow(self, key: Array, rank: Array) -> None:
        """Have a slot for each entry of these arrays, which their owner keeps up to date."""
        size = len(key)
        self.key, self.rank = key, rank
        self.everyone = np.arange(size, dtype=np.int32)
        self.threads = ThreadPool(self._cores, size, MIN_CHUNK)
        self._old_starts = padded(self._old_starts, size)
        self._old_ends = padded(self._old_ends, size)
        self._roots = padded(self._roots, size)
        self._in_triangle = padded(self._in_triangle, size)
        for part in (self._rows, self._volumes, self.components):
            part.grow(size)
        self._view()

    def _view(self) -> None:
        self._given, indices, common, closeness, extra = self._rows.columns
        self.edges = Adjacency(self._rows.starts, self._rows.ends, indices)
        self.before = Adjacency(self._old_starts, self._old_ends, indices)
        self.arcs = Arcs(common, closeness, extra, self._in_triangle)

    @property
    def budget(self) -> int:
        """How many arcs a local search may walk before a pass over everything is the quicker."""
        return self._rows.used + len(self.everyone)

    def degrees(self, vertices: Array) -> Array:
        return self._rows.lengths(vertices)

    def weights(self, pairs: Array) -> Array:
        found = np.empty(len(pairs))
        rows.look_up(pairs, self.edges, self._given, found)
        return found

    def arcs_of(self, vertices: Array) -> tuple[Array, Array]:
        # Read from the rows themselves, which are whole even after an interruption.
        arcs, (given, indices, *_) = self._rows.rows(vertices), self._rows.columns
        sources = np.repeat(vertices, self.degrees(vertices))
        return np.column_stack([sources, indices[arcs]]), given[arcs]

    def around(self, centres: Array) -> Array:
        """The work list of these vertices, their neighbours, and those that are `stirred`."""
        return self.work_list(self.stirred, centres) if len(centres) else self.stirred

    def work_list(self, vertices: Array, centres: Array = NOBODY) -> Array:
        """The vertices, and the centres with their neighbours. If those are many, `everyone`."""
        if vertices is self.everyone or self.is_many(len(centres)):
            return self.everyone
        found = self.union(vertices, centres)
        return self.everyone if self.is_many(len(found)) else found

    def is_many(self, count: int) -> bool:
        return count >= WHOLE_FROM * len(self.everyone)

    def in_id_order(self) -> Array:
        if self._order is None:
            self._order = self.rank.argsort().astype(np.int32)
        return self._order

    def union(self, vertices: Array, centres: Array = NOBODY) -> Array:
        """As `work_list`, but never more than those."""
        _, mark, found, _ = self.threads.scratch()
        found = found[: rows.gather(centres, vertices, self.edges, mark, found)].copy()
        if len(found) >= _SORT_FROM:
            found.sort()
        return found

    def edit(self, pairs: Array, old: Array, new: Array, stir_all: bool) -> Labels:
        """Change distinct edges from their `old` weights to the `new`, zero being no edge.

        Returns the labels that the first sweep starts from: everyone's own.
        """
        edited = self._edit_rows(pairs, new)
        degrees = self.degrees(edited)
        if degrees.max(initial=0) > MAX_DEGREE:
            raise InputError(f"under mdl2 a vertex has at most {MAX_DEGREE:,} neighbours")
        self._roots[edited] = inverse_roots(rounded(degrees, DEGREE_BITS))
        resized = self._volumes.publish(edited, rounded(degrees * EDGE, DEGREE_BITS))

        scratch, toggled = self.threads.scratch(), (old == 0) != (new == 0)
        pairs, added = pairs[toggled], new[toggled] > 0
        count = rows.recount(self.union(pairs.ravel()), scratch, self.edges, self.arcs.common)
        reweighed = self.union(np.concatenate([edited, scratch.touched[:count]]), resized)
        reweighed.sort()
        unedited = np.delete(reweighed, reweighed.searchsorted(edited))
        self._rewrite(unedited, np.zeros(len(unedited), np.int64), NOBODY, np.empty(0))
        self.threads.run(rows.weigh, reweighed, self.edges, self._given, self._roots, self.arcs)

        rescaled = self.components.update(self.edges, scratch, pairs, added, self.budget)
        stirred = self.everyone if stir_all else np.concatenate([reweighed, rescaled])
        self.stirred = self.work_list(stirred)
        return Labels(self.everyone, self._volumes, NOBODY, resized)

    def _edit_rows(self, pairs: Array, weights: Array) -> Array:
        """Returns the vertices whose rows were edited."""
        keys = pairs.ravel().astype(np.int64) << 32 | pairs[:, ::-1].ravel()
        order = keys.argsort()
        keys = keys[order]
        edited = np.sort(self.union(pairs.ravel()))
        counts = np.diff(high_half(keys).searchsorted(edited), append=len(keys))
        self._rewrite(edited, counts, low_half(keys), weights[order >> 1])
        return edited

    def _rewrite(self, vertices: Array, counts: Array, targets: Array, weights: Array) -> None:
        self._rows.reserve(int(self.degrees(vertices).sum()) + len(targets))
        self._view()
        edits = rows.ArcEdits(offsets(counts), targets, weights)
        self._rows.used = rows.rewrite(
            vertices, edits, self.edges, self._given, self.arcs.common, self._rows.used
        )

    def finish(self) -> None:
        """Forget the graph as it was before this batch."""
        tidy = self._rows.tidied()
        moved = self.stirred if tidy is self._rows else self.everyone
        self._old_starts[moved], self._old_ends[moved] = tidy.starts[moved], tidy.ends[moved]
        self._rows, self.stirred, self._order = tidy, NOBODY, None
        self._view()
