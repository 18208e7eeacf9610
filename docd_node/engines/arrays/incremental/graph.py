"""The weighed graph, what one batch of edits does to it, and the work lists that follow."""

import numpy as np

from docd_node.algorithm.mdl.constants import EDGE
from docd_node.algorithm.mdl2.constants import DEGREE_BITS
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.incremental import rows
from docd_node.engines.arrays.incremental.components import Components
from docd_node.engines.arrays.incremental.editable import NOBODY, EditableGraph
from docd_node.engines.arrays.incremental.labels import Labels, Volumes
from docd_node.engines.arrays.incremental.lists import padded
from docd_node.engines.arrays.mdl.start import inverse_roots
from docd_node.engines.arrays.mdl2.start import rounded
from docd_node.engines.arrays.state import Adjacency

WHOLE_FROM = 0.3
"""Once a work list has this share of all slots, it is quicker to take them all."""


class ChangingGraph(EditableGraph):
    """Between `edit` and `finish`, a row that changed can still be read as it was, in `before`."""

    def __init__(self, cores: int) -> None:
        super().__init__(cores)
        self._old_starts, self._old_ends = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._roots = np.zeros(0, np.int32)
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
        self._old_starts = padded(self._old_starts, size)
        self._old_ends = padded(self._old_ends, size)
        self._roots = padded(self._roots, size)
        self._volumes.grow(size)
        self.components.grow(size)
        self.resize(size)

    @property
    def before(self) -> Adjacency:
        return Adjacency(self._old_starts, self._old_ends, self.edges.indices)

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

    def edit(self, pairs: Array, old: Array, new: Array, stir_all: bool) -> Labels:
        """Change distinct edges from their `old` weights to the `new`, zero being no edge.

        Returns the labels that the first sweep starts from: everyone's own.
        """
        edited = self.set_weights(pairs, new)
        degrees = self.degrees(edited)
        self._roots[edited] = inverse_roots(rounded(degrees, DEGREE_BITS))
        resized = self._volumes.publish(edited, rounded(degrees * EDGE, DEGREE_BITS))

        scratch, toggled = self.threads.scratch(), (old == 0) != (new == 0)
        pairs, added = pairs[toggled], new[toggled] > 0
        count = rows.recount(self.union(pairs.ravel()), scratch, self.edges, self.arcs.common)
        reweighed = self.union(np.concatenate([edited, scratch.touched[:count]]), resized)
        reweighed.sort()
        unedited = np.delete(reweighed, reweighed.searchsorted(edited))
        self._rewrite(unedited, np.zeros(len(unedited), np.int64), NOBODY, np.empty(0))
        self.threads.run(rows.weigh, reweighed, self.edges, self.given, self._roots, self.arcs)

        rescaled = self.components.update(self.edges, scratch, pairs, added, self.budget)
        stirred = self.everyone if stir_all else np.concatenate([reweighed, rescaled])
        self.stirred = self.work_list(stirred)
        return Labels(self.everyone, self._volumes, NOBODY, resized)

    def finish(self) -> None:
        """Forget the graph as it was before this batch."""
        moved = self.everyone if self.tidy() else self.stirred
        starts, ends, _ = self.edges
        self._old_starts[moved], self._old_ends[moved] = starts[moved], ends[moved]
        self.stirred, self._order = NOBODY, None
