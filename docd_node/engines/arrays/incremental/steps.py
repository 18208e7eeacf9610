"""Sweeps, merges and overlaps that are kept up. Each takes again only what its input reaches."""

from itertools import pairwise

import numpy as np

from docd_node.algorithm.mdl2 import constants
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import Cover, Rows
from docd_node.engines.arrays.incremental.census import Census
from docd_node.engines.arrays.incremental.editable import NOBODY
from docd_node.engines.arrays.incremental.graph import ChangingGraph
from docd_node.engines.arrays.incremental.labels import Labels
from docd_node.engines.arrays.incremental.lists import self_labelled
from docd_node.engines.arrays.mdl2.merging import OTHER, MergeRule, decide_all
from docd_node.engines.arrays.mdl2.overlap import OverlapRule, choose_lists
from docd_node.engines.arrays.mdl2.sweeps import Ballot, choose_labels
from docd_node.engines.arrays.state import WeightedGraph


class Sweep:
    def __init__(self, rule: constants.Sweeps, key: int) -> None:
        self._rule, self._key = rule, key
        self._label = NOBODY

    def grow(self, size: int) -> None:
        self._label = self_labelled(self._label, size)

    def run(self, graph: ChangingGraph, given: Labels) -> Labels:
        due, label = graph.around(given.news), self._label
        was = label.take(due)
        label[due] = given.label.take(due)
        world = graph.components.world
        ballot = Ballot(given.label, given.volumes.volume, graph.rank, world, graph.key)
        choose_labels(
            graph.threads, due, graph.edges, graph.arcs, ballot, self._rule, self._key, label
        )
        return Labels.compared(label, given.volumes, due, was)


class Merge:
    """It follows a census, and reads that one's books."""

    def __init__(self, rule: constants.Merge, census: Census) -> None:
        self._rule, self._census = rule, census
        self._successor = self._label = NOBODY

    def grow(self, size: int) -> None:
        self._successor = self_labelled(self._successor, size)
        self._label = self_labelled(self._label, size)

    def run(self, graph: ChangingGraph, given: Labels) -> Labels:
        due = self._census.with_members(graph, given.changed, self._decide(graph))
        was = self._label.take(due)
        self._label[due] = self._successor.take(given.label.take(due))
        return Labels.compared(self._label, given.volumes, due, was)

    def _decide(self, graph: ChangingGraph) -> Array:
        """Returns the communities whose successor, or its volume, is new."""
        census, successor = self._census, self._successor
        lists, due = census.borders, census.recounted
        borders = lists.columns[0]
        if len(census.republished) and due is not graph.everyone:
            beside = borders[lists.rows(census.republished), OTHER].astype(np.int32)
            due = graph.work_list(np.concatenate([due, beside]))
        was = successor.take(due)
        successor[due] = due
        volume, world = census.volumes.volume, graph.components.world
        rule = MergeRule(census.exact, volume, graph.rank, 0, world, *self._rule, successor)
        decide_all(due, lists.starts.take(due), lists.ends.take(due), borders.ravel(), rule)
        return Labels.compared(successor, census.volumes, due, was).news


class Overlaps:
    """The partition as a cover, and the cover after each sweep."""

    def __init__(self) -> None:
        self._covers = [Cover(0) for _ in range(constants.OVERLAP_SWEEPS + 1)]

    @property
    def cover(self) -> Cover:
        return self._covers[-1]

    def grow(self, size: int) -> None:
        for i, old in enumerate(self._covers):
            slots = np.arange(size, dtype=np.int32)
            cover = self._covers[i] = Cover(size)
            cover.assign(old.rows(slots[: old.size]))
            cover.assign(Rows.single(slots[old.size :], slots[old.size :]))

    def run(self, graph: ChangingGraph, given: Labels) -> tuple[Rows, Rows]:
        """Returns the lists that changed, as they were and as they are."""
        world, volume = graph.components.world, given.volumes.volume
        rule = OverlapRule(given.label, graph.arcs.common, volume, world, graph.rank)
        rows, changed = Rows.single(given.changed, given.label[given.changed]), NOBODY
        for source, target in pairwise(self._covers):
            source.assign(rows)
            due = graph.around(np.concatenate([given.news, changed]))
            weighted = WeightedGraph(*graph.edges, graph.arcs.extra, source.pool)
            rows = choose_lists(graph.threads, due, weighted, rule, target)
            changed = rows.vertices
        old = self.cover.rows(changed)
        self.cover.assign(rows)
        return old, rows
