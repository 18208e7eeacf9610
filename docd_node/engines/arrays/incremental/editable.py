"""A graph by slot whose edges can be edited, with room on each arc for what weighing gives."""

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import high_half, low_half
from docd_node.engines.arrays.incremental import rows
from docd_node.engines.arrays.incremental.lists import Lists, padded
from docd_node.engines.arrays.mdl2.start import MAX_DEGREE, Arcs
from docd_node.engines.arrays.shard import offsets
from docd_node.engines.arrays.state import Adjacency
from docd_node.engines.arrays.threads import ThreadPool
from docd_node.errors import InputError

MIN_CHUNK = 16_384
"""Threads are started for each batch that needs them, which only a long work list repays."""
_SORT_FROM = 1000
"""A long work list is quicker to take in the order of memory."""
NOBODY = np.empty(0, np.int32)


class EditableGraph:
    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._rows = Lists(*(np.zeros(0, kind) for kind in (np.float64, *[np.int32] * 4)))
        self._in_triangle = np.zeros(0, bool)

    def resize(self, size: int) -> None:
        self.threads = ThreadPool(self._cores, size, MIN_CHUNK)
        self._in_triangle = padded(self._in_triangle, size)
        self._rows.grow(size)
        self._view()

    def _view(self) -> None:
        self.given, indices, common, closeness, extra = self._rows.columns
        self.edges = Adjacency(self._rows.starts, self._rows.ends, indices)
        self.arcs = Arcs(common, closeness, extra, self._in_triangle)

    @property
    def budget(self) -> int:
        """How many arcs a local search may walk before a pass over everything is the quicker."""
        return self._rows.used + len(self._in_triangle)

    def degrees(self, vertices: Array) -> Array:
        return self._rows.lengths(vertices)

    def places(self, vertices: Array) -> Array:
        """Where these vertices' arcs are in the arrays by arc, end to end."""
        return self._rows.rows(vertices)

    def weights(self, pairs: Array) -> Array:
        found = np.empty(len(pairs))
        rows.look_up(pairs, self.edges, self.given, found)
        return found

    def arcs_of(self, vertices: Array) -> tuple[Array, Array]:
        # Read from the rows themselves, which are whole even after an interruption.
        arcs, (given, indices, *_) = self.places(vertices), self._rows.columns
        sources = np.repeat(vertices, self.degrees(vertices))
        return np.column_stack([sources, indices[arcs]]), given[arcs]

    def union(self, vertices: Array, centres: Array = NOBODY) -> Array:
        """The work list of the vertices, and of the centres with their neighbours."""
        _, mark, found, _ = self.threads.scratch()
        found = found[: rows.gather(centres, vertices, self.edges, mark, found)].copy()
        if len(found) >= _SORT_FROM:
            found.sort()
        return found

    def set_weights(self, pairs: Array, weights: Array) -> Array:
        """Of distinct edges, zero being no edge. Returns their ends, which need weighing anew."""
        keys = pairs.ravel().astype(np.int64) << 32 | pairs[:, ::-1].ravel()
        order = keys.argsort()
        keys = keys[order]
        edited = np.sort(self.union(pairs.ravel()))
        counts = np.diff(high_half(keys).searchsorted(edited), append=len(keys))
        self._rewrite(edited, counts, low_half(keys), weights[order >> 1])
        if self.degrees(edited).max(initial=0) > MAX_DEGREE:
            raise InputError(f"under mdl2 a vertex has at most {MAX_DEGREE:,} neighbours")
        return edited

    def _rewrite(self, vertices: Array, counts: Array, targets: Array, weights: Array) -> None:
        self._rows.reserve(int(self.degrees(vertices).sum()) + len(targets))
        self._view()
        edits = rows.ArcEdits(offsets(counts), targets, weights)
        self._rows.used = rows.rewrite(
            vertices, edits, self.edges, self.given, self.arcs.common, self._rows.used
        )

    def tidy(self) -> bool:
        """Give back the room of replaced rows, if that is due. Returns whether all rows moved."""
        before, self._rows = self._rows, self._rows.tidied()
        self._view()
        return self._rows is not before
