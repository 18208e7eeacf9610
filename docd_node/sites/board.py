"""All that the steps share: the slots, who holds each, the graph, and the values by vertex."""

import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import compress

import numpy as np

from docd_node.algorithm.mdl.arithmetic import vertex_key
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import Cover, high_half, low_half
from docd_node.engines.arrays.incremental.components import Components
from docd_node.engines.arrays.incremental.editable import EditableGraph
from docd_node.engines.arrays.incremental.lists import padded
from docd_node.engines.arrays.mdl2.start import world_volumes
from docd_node.protocol.ids import VertexId
from docd_node.sites import codes
from docd_node.sites.names import UNKNOWN, Names

NO_SITE, OWN = 0, 1
"""Holders. A peer is one by a higher number."""
SLOT_BYTES = 1024
"""A little more than a slot takes, with its share of the spare ones."""
_LEAST_WORLD = world_volumes(np.zeros(1, np.int64))


class Board:
    """Arrays are by slot, and are replaced when the slots run out."""

    def __init__(self, columns: int, keys_in_use: Callable[[], Iterable[Array]]) -> None:
        """`keys_in_use` gives the keys whose slots must not be freed."""
        self._keys_in_use = keys_in_use
        self.names, self.graph, self.components = Names(), EditableGraph(cores=1), Components()
        self.size = 0
        self.holder, self.own = np.zeros(0, np.int32), np.zeros(0, np.int32)
        self.foreign = np.zeros(0, np.int32)
        """1 where the holder is not OWN."""
        self.heads, self.numbers = (np.zeros((columns, 0), np.int32) for _ in range(2))
        """A row for each step that has one value for each own vertex and ghost."""
        self.key, self.world = np.zeros(0, np.uint64), np.zeros(0, np.int64)
        self.borrowed = np.zeros(0, np.int32)
        """The bytes that an id takes, if it is known only because a peer has named it."""
        self.borrowed_bytes = 0
        self._grow(0)

    def slots_of(self, ids: Sequence[VertexId], borrowed: bool = False) -> Array:
        """This may free any slot that nothing lasting refers to."""
        slots = self.names.find(ids)
        if (unknown := slots == UNKNOWN).any():
            missing = list(compress(ids, unknown.tolist()))
            new = dict.fromkeys(missing)
            if len(new) > self.names.room:
                self.free_unused(slots[~unknown])
                # With a share to spare, it is long before slots are next looked for.
                needed = self.size - self.names.room + len(new)
                if needed + needed // 8 > self.size:
                    self._grow(needed + needed // 4 + 16)
            admitted = self.names.admit(new)
            slots[unknown] = self.names.find(missing)
            if borrowed:
                self.borrowed[admitted] = costs = bytes_of(new)
                self.borrowed_bytes += int(costs.sum())
        return slots

    def free_unused(self, kept: Array) -> None:
        used = (self.holder != NO_SITE) | (self.graph.edges.ends > self.graph.edges.starts)
        vertices = np.flatnonzero(used)
        for heads in self.heads:
            used[heads.take(vertices)] = True
        used[kept] = True
        for keys in self._keys_in_use():
            used[high_half(keys)] = used[low_half(keys)] = True
        self.names.keep_only(used)
        self._repay(np.flatnonzero(~used))

    def _repay(self, slots: Array) -> None:
        self.borrowed_bytes -= int(self.borrowed[slots].sum())
        self.borrowed[slots] = 0

    def _grow(self, size: int) -> None:
        more, self.size = size - self.size, size
        self.holder, self.foreign = padded(self.holder, size), padded(self.foreign, size, 1)
        self.heads = np.pad(self.heads, ((0, 0), (0, more)))
        self.numbers = np.pad(self.numbers, ((0, 0), (0, more)))
        self.key, self.world = padded(self.key, size), padded(self.world, size, _LEAST_WORLD)
        self.borrowed = padded(self.borrowed, size)
        self.names.grow(size)
        self.graph.resize(size)
        self.components.grow(size)
        self.volume, self.code = np.zeros(size, np.int64), np.zeros(size, np.int32)
        """By label, as `spread_volumes` last left them."""
        self.root = np.zeros(size, np.int32)
        self.lists, self.no_lists = Cover(size), Cover(size)
        """Scratch space, like `root`, to be filled for each call of a kernel."""

    def assign(self, slots: Array, holders: Array) -> None:
        """Say who holds these distinct vertices. One with a new holder starts from nothing."""
        moves = self.holder[slots] != holders
        if not moves.any():
            return
        slots, holders = slots[moves], holders[moves]
        self.holder[slots], self.foreign[slots] = holders, holders != OWN
        self.heads[:, slots], self.numbers[:, slots], self.world[slots] = slots, 0, _LEAST_WORLD
        self._repay(slots[holders != NO_SITE])
        own = slots[holders == OWN]
        self.key[own] = np.fromiter(map(vertex_key, self.names.of(own)), np.uint64, len(own))
        self.own = np.flatnonzero(self.holder == OWN).astype(np.int32)

    def own_among(self, vertices: Array) -> Array:
        own: Array = vertices[self.holder.take(vertices) == OWN]
        return own

    def around(self, vertices: Array, centres: Array) -> Array:
        """In order: the vertices, the centres and their neighbours. If those are many, more."""
        if len(centres) < len(self.own):
            return np.sort(self.graph.union(vertices, centres), kind="stable")
        wanted = self.holder != NO_SITE
        wanted[vertices] = wanted[centres] = True
        return np.flatnonzero(wanted).astype(np.int32)

    def arcs_of(self, vertices: Array) -> tuple[Array, Array, Array]:
        """The place, the source and the target of each of their arcs."""
        places = self.graph.places(vertices)
        sources = vertices.repeat(self.graph.degrees(vertices))
        return places, sources, self.graph.edges.indices.take(places)

    def spread_volumes(self, labels: Array, numbers: Array) -> bool:
        """Set `volume` and `code` for these labels. Returns whether all their bearers agree."""
        numbers = numbers & codes.MAX_TOTAL_CODE
        self.code[labels], self.volume[labels] = numbers, codes.total(numbers)
        return bool((self.code.take(labels) == numbers).all())


def bytes_of(ids: Iterable[VertexId]) -> Array:
    return np.fromiter(map(sys.getsizeof, ids), np.int32) + SLOT_BYTES
