"""The list of steps up to one level, and one pass through them for each batch of edits."""

from contextlib import closing
from dataclasses import replace
from itertools import chain, count

import numpy as np

from docd_node.algorithm.mdl.arithmetic import sweep_key
from docd_node.algorithm.mdl2.constants import LEVELS
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.incremental.census import Census
from docd_node.engines.arrays.incremental.editable import NOBODY
from docd_node.engines.arrays.incremental.graph import ChangingGraph
from docd_node.engines.arrays.incremental.steps import Merge, Overlaps, Sweep
from docd_node.engines.arrays.layout import arranged
from docd_node.engines.arrays.limits import check_limits
from docd_node.engines.arrays.shard import split
from docd_node.engines.memory import release_freed
from docd_node.graphs.model import Graph


class ArrayEngine:
    """An `Engine` of `docd_node.tracking.engine`, which says what each method does."""

    def __init__(self, level: int, seed: int, cores: int) -> None:
        check_limits()
        self._graph, self._overlaps = ChangingGraph(cores), Overlaps()
        self._steps: list[Sweep | Merge | Census] = []
        passes, numbers = list(chain.from_iterable(LEVELS[: level + 1])), count(1)
        self._census = Census(keeps_borders=False)
        for (merge, sweeps), following in zip(passes, [*passes[1:], None], strict=True):
            if merge:
                self._steps.append(Merge(merge, self._census))
            for _ in range(sweeps.length):
                self._steps.append(Sweep(sweeps, sweep_key(seed, next(numbers))))
            self._census = Census(keeps_borders=bool(following and following.merge))
            self._steps.append(self._census)

    def layout(self, graph: Graph) -> Array:
        return arranged(next(split(replace(graph, weights=None), 1))).position

    def grow(self, key: Array, rank: Array) -> None:
        self._graph.grow(key, rank)
        for step in (*self._steps, self._overlaps):
            step.grow(len(key))

    def weights(self, pairs: Array) -> Array:
        return self._graph.weights(pairs)

    def arcs(self, vertices: Array) -> tuple[Array, Array]:
        return self._graph.arcs_of(vertices)

    def change(self, pairs: Array, old: Array, new: Array, renamed: bool) -> tuple[Array, Array]:
        graph = self._graph
        with closing(graph.threads):
            labels = graph.edit(pairs, old, new, stir_all=renamed)
            if graph.stirred is graph.everyone:
                release_freed()
            for step in self._steps:
                labels = step.run(graph, labels)
            was, now = self._overlaps.run(graph, labels)
        graph.finish()
        return was.keys(), now.keys()

    def memberships(self, vertices: Array) -> tuple[Array, Array]:
        _, counts, heads = self._overlaps.cover.rows(vertices)
        return counts, heads

    def members(self, heads: Array) -> tuple[Array, Array]:
        # A vertex joins a further community only beside a member who is at home there.
        at_home = self._census.members(self._graph, heads)
        rows = self._overlaps.cover.rows(self._graph.union(NOBODY, at_home))
        kept = np.isin(rows.labels, heads)
        return rows.holders()[kept], rows.labels[kept]
