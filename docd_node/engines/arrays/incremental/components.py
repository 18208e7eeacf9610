"""The connected components of a changing graph, and from them each vertex's `world`."""

from typing import NamedTuple

import numpy as np

from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.cover import distinct
from docd_node.engines.arrays.incremental.lists import padded
from docd_node.engines.arrays.mdl2.start import world_volumes
from docd_node.engines.arrays.state import Adjacency
from docd_node.engines.arrays.threads import Scratch

_GIVE_UP = -1


class _Names(NamedTuple):
    component: Array
    """By vertex: its component's name, which is just a number."""
    edge_ends: Array
    """By name."""


class Components:
    def __init__(self) -> None:
        self.world = np.zeros(0, np.int64)
        self._names = _Names(np.zeros(0, np.int64), np.zeros(0, np.int64))
        self._named = _GIVE_UP
        """The first name not yet used, or _GIVE_UP if all must be found anew."""

    def grow(self, size: int) -> None:
        self.world = padded(self.world, size, world_volumes(np.zeros(1, np.int64)))
        self._names = _Names(np.zeros(size, np.int64), np.zeros(2 * size, np.int64))
        self._named = _GIVE_UP

    def update(
        self, edges: Adjacency, scratch: Scratch, pairs: Array, added: Array, budget: int
    ) -> Array:
        """Take in that `pairs`, a row for each edge, were added or else removed.

        Returns the vertices whose world changed. Searches that walk more arcs than `budget` give
        way to one walk of the whole graph.
        """
        names, queue, ends = self._names, scratch.touched, pairs.ravel()
        if self._named != _GIVE_UP:
            np.add.at(names.edge_ends, names.component[ends], np.repeat(2 * added - 1, 2))
            self._part(edges, scratch, pairs[~added], budget)
        if self._named != _GIVE_UP:
            _join(pairs[added], edges, names, queue)
        right = world_volumes(names.edge_ends[self.names(edges, scratch)[ends]])
        return queue[: _refresh(ends, right, edges, self.world, queue)].copy()

    def names(self, edges: Adjacency, scratch: Scratch) -> Array:
        """For each vertex, a number below twice the slots that stands for its component."""
        if self._named == _GIVE_UP:
            _name_all(edges, self._names, scratch.touched)
            self._named = len(self._names.component)
        return self._names.component

    def _part(self, edges: Adjacency, scratch: Scratch, pairs: Array, budget: int) -> None:
        """Give a new name to every piece but one of each component that came apart."""
        component, first_new = self._names.component, self._named
        while len(pairs) and self._named != _GIVE_UP:
            self._named, budget = _cut_off(pairs, edges, self._names, scratch, self._named, budget)
            # A piece that was cut off may have been all that held its neighbours together.
            loose = pairs[component[pairs[:, 0]] != component[pairs[:, 1]]].ravel()
            loose = distinct(loose[component[loose] < first_new])
            loose = loose[np.argsort(component[loose])]
            pairs = np.column_stack([loose[:-1], loose[1:]])
            pairs = pairs[component[loose[:-1]] == component[loose[1:]]]


@helper
def _flood(
    start: int, new: int, edges: Adjacency, values: Array, queue: Array, size: int
) -> tuple[int, int]:
    """Replace the start's value wherever it reaches, and add those vertices to `queue[:size]`.

    Returns the queue's new size, and the edge ends of those vertices.
    """
    starts, ends, indices = edges
    old, taken, arcs = values[start], size, 0
    queue[size], values[start] = start, new
    size += 1
    while taken < size:
        v = queue[taken]
        taken += 1
        arcs += ends[v] - starts[v]
        for arc in range(starts[v], ends[v]):
            if values[indices[arc]] == old:
                queue[size], values[indices[arc]] = indices[arc], new
                size += 1
    return size, arcs


@kernel
def _name_all(edges: Adjacency, names: _Names, queue: Array) -> None:
    component, edge_ends = names
    for v in range(len(component)):
        component[v] = -1
    for v in range(len(component)):
        if component[v] < 0:
            _, edge_ends[v] = _flood(v, v, edges, component, queue, 0)


@kernel
def _join(pairs: Array, edges: Adjacency, names: _Names, queue: Array) -> None:
    """Where a new edge joins two components, the smaller takes the other's name."""
    component, edge_ends = names
    for i in range(len(pairs)):
        small, large = pairs[i, 0], pairs[i, 1]
        if edge_ends[component[small]] > edge_ends[component[large]]:
            small, large = large, small
        if component[small] != component[large]:
            _, arcs = _flood(small, component[large], edges, component, queue, 0)
            edge_ends[component[large]] += arcs


@kernel
def _refresh(vertices: Array, right: Array, edges: Adjacency, world: Array, queue: Array) -> int:
    size = 0
    for i in range(len(vertices)):
        if world[vertices[i]] != right[i]:
            size, _ = _flood(vertices[i], right[i], edges, world, queue, size)
    return size


@kernel
def _cut_off(
    pairs: Array, edges: Adjacency, names: _Names, scratch: Scratch, named: int, budget: int
) -> tuple[int, int]:
    """Where no path joins a pair of one name, rename one's piece. Returns the last two, updated."""
    component, edge_ends = names
    for i in range(len(pairs)):
        old = component[pairs[i, 0]]
        if old != component[pairs[i, 1]]:
            continue
        if budget < 0 or named == len(edge_ends):
            return _GIVE_UP, budget
        alone, walked = _search(pairs[i, 0], pairs[i, 1], edges, component, scratch)
        budget -= walked
        if alone >= 0:
            _, edge_ends[named] = _flood(alone, named, edges, component, scratch.touched, 0)
            edge_ends[old] -= edge_ends[named]
            named += 1
    return named, budget


@helper
def _search(
    a: int, b: int, edges: Adjacency, component: Array, scratch: Scratch
) -> tuple[int, int]:
    """Search from both in turn. Returns the one whose side ran out or else -1, and the arcs walked.

    The two queues take alternate places in `scratch.found`, and a mark says whose a vertex is.
    """
    starts, ends, indices = edges
    mark, queue = scratch.mark, scratch.found
    queue[0], queue[1], mark[a], mark[b] = a, b, 1, 2
    taken, end, walked = 0, 2, ends[a] - starts[a]
    other_taken, other_end, other_walked = 1, 3, ends[b] - starts[b]
    met = False
    while taken < end and not met:
        if walked > other_walked:
            taken, other_taken, end, other_end = other_taken, taken, other_end, end
            walked, other_walked = other_walked, walked
        v = queue[taken]
        taken += 2
        for arc in range(starts[v], ends[v]):
            u = indices[arc]
            met |= mark[u] == 3 - mark[v]
            if not mark[u] and component[u] == component[v]:
                queue[end], mark[u] = u, mark[v]
                end += 2
        if taken < end:
            walked += ends[queue[taken]] - starts[queue[taken]]
    for last in (end, other_end):
        for place in range(last & 1, last, 2):
            mark[queue[place]] = 0
    return -1 if met else queue[end & 1], walked + other_walked
