"""The communities of every vertex of a shard, in one array called the pool.

`pool[2v]` is the number of v's communities. If that is one, `pool[2v + 1]` is the community, so
the common case costs one cache line; otherwise it is where the ascending list starts. The place
of a membership in the pool is its *slot*, which also indexes values kept per membership. Slots
hold until the cover next changes.
"""

from typing import NamedTuple

import numpy as np

from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.instructions import (
    BLOCK,
    lanes_among,
    lanes_equal,
    pick,
    trailing_zeros,
)
from docd_node.errors import RunError

CROWDED = 32
"""The list of a neighbour in more communities than this is searched, not walked."""
MAX_SLOTS = 2**31 - 1
BYTES_PER_SLOT = 48
"""What a membership comes to cost, with the values and sort keys that are derived from it."""


class Rows(NamedTuple):
    """A list of communities for each of some vertices, laid end to end in `labels`. All int32."""

    vertices: Array
    counts: Array
    labels: Array

    def holders(self) -> Array:
        """The vertex of each label."""
        return np.repeat(self.vertices, self.counts)

    def keys(self) -> Array:
        """One sortable number for each (vertex, community)."""
        keys: Array = self.holders().astype(np.int64) << 32 | self.labels
        return keys

    @classmethod
    def of_keys(cls, vertices: Array, keys: Array) -> "Rows":
        """Rows from ascending vertices and ascending `keys()`. A vertex may get an empty list."""
        counts = np.zeros(len(vertices), np.int32)
        _count_keys(vertices, keys, counts)
        return cls(vertices, counts, low_half(keys))

    @classmethod
    def single(cls, vertices: Array, labels: Array) -> "Rows":
        return cls(vertices, np.ones(len(vertices), np.int32), labels)


class Cover:
    """Which communities each vertex is in. Kernels take its `pool`, which a change may replace."""

    def __init__(self, size: int, room: int = 0) -> None:
        self.size = size
        self.used = 2 * size
        self.pool = np.zeros((room or self.used + size // 2) + CROWDED, np.int32)
        """The last CROWDED entries stay unused, so that lists can be read in whole blocks."""

    @classmethod
    def turned(cls, rows: Rows, size: int) -> "Cover":
        """For each label below `size`, the list of the ascending `rows.vertices` that have it."""
        cover = cls(size, 2 * size + len(rows.labels))
        cover.used = _turn(cover.pool, cover.used, *rows)
        return cover

    @property
    def counts(self) -> Array:
        return self.pool[: 2 * self.size : 2]

    def assign(self, rows: Rows) -> None:
        if not len(rows.vertices):
            return
        self.make_room(len(rows.labels) - int(np.count_nonzero(rows.counts == 1)))
        self.used = _assign(self.pool, self.used, *rows)

    def slots(self, vertices: Array) -> tuple[Array, Array]:
        """How many memberships each vertex has, and all their slots in order."""
        counts = self.counts[vertices]
        slots = np.empty(counts.sum(), np.int32)
        _list_slots(self.pool, vertices, slots)
        return counts, slots

    def rows(self, vertices: Array) -> Rows:
        counts, slots = self.slots(vertices)
        return Rows(vertices, counts, self.pool[slots])

    def only(self, wanted: Array) -> tuple["Cover", Array]:
        """A cover of just the communities flagged in `wanted`, and the vertices that are in it."""
        some, vertices = Cover(self.size, self.used), np.arange(self.size, dtype=np.int32)
        some.used, count = _copy_wanted(self.pool, wanted, vertices, some.pool, some.used)
        return some, vertices[:count]

    def labels(self, count: int, vertices: Array) -> Array:
        """The communities, out of `count` in all, that any of these vertices is in."""
        seen = np.zeros(count, bool)
        _flag_labels(self.pool, vertices, seen)
        return np.flatnonzero(seen).astype(np.int32)

    def make_room(self, extra: int) -> None:
        if self.used + extra + CROWDED > len(self.pool):
            self.compact(extra)

    def compact(self, extra: int = 0) -> None:
        """Drop the lists that were replaced, and leave room for more."""
        live = int(self.counts.sum()) - int(np.count_nonzero(self.counts == 1))
        needed = 2 * self.size + live + extra + CROWDED
        check_room(needed)
        pool = np.empty(min(needed + (live + extra + self.size) // 2, MAX_SLOTS), np.int32)
        self.used = _compact(self.pool, self.size, pool)
        self.pool = pool


def check_room(slots: int) -> None:
    """Refuse a number of memberships that int32 slots or this machine's memory cannot hold."""
    if slots <= 2**24:
        return
    import psutil

    if slots > MAX_SLOTS or slots * BYTES_PER_SLOT > psutil.virtual_memory().total:
        raise RunError(
            f"the vertices would hold about {slots:,} memberships, which is more than fits in "
            "memory. A vertex joins every community that ties, so a hub next to many heads "
            "passes them all on; methods mdl and mdl2 do not"
        )


def low_half(keys: Array) -> Array:
    """The second number of keys made as `first << 32 | second`."""
    return keys.astype(np.int32)


def high_half(keys: Array) -> Array:
    """The first number of keys made as `first << 32 | second`."""
    return (keys >> 32).astype(np.int32)


def distinct(values: Array) -> Array:
    """As `np.unique`, which some releases of numpy do by a far slower hash table."""
    values = np.sort(values)
    keep = np.ones(len(values), bool)
    keep[1:] = values[1:] != values[:-1]
    kept: Array = values[keep]
    return kept


@helper
def span(pool: Array, v: int) -> tuple[int, int]:
    """The first slot of v, and the one after its last."""
    count = pool[2 * v]
    first = pick(count == 1, 2 * v + 1, pool[2 * v + 1])
    return first, first + count


@helper
def find(pool: Array, first: int, last: int, label: int) -> int:
    """The slot from `first` up to `last` that holds this community, or -1."""
    while last - first > BLOCK:
        middle = (first + last) >> 1
        if pool[middle] <= label:
            first = middle
        else:
            last = middle
    lane = trailing_zeros(lanes_equal(pool, first, label))
    return pick(lane < last - first, first + lane, -1)


@helper
def shared_bits(pool: Array, first: int, last: int, u: int) -> int:
    """A bit for each of at most BLOCK slots whose community u is in too."""
    begin, end = span(pool, u)
    bits = lanes_among(pool, first, pool, begin, end - begin)
    if end - begin > CROWDED:
        for slot in range(first, last):
            bits |= (find(pool, begin, end, pool[slot]) >= 0) << slot - first
    else:
        while end - begin > BLOCK:
            begin += BLOCK
            bits |= lanes_among(pool, first, pool, begin, end - begin)
    return bits & (1 << last - first) - 1


@helper
def intersect(pool: Array, v: int, other: Array, u: int, found: Array) -> int:
    """Count the communities in both lists. The i-th has slots `found[2i]` and `found[2i + 1]`."""
    a, b = span(pool, v)
    c, d = span(other, u)
    count = 0
    # Walking the shorter list keeps a hub's thousands of communities from costing its neighbours.
    if b - a <= d - c:
        for p in range(a, b):
            q = find(other, c, d, pool[p])
            found[2 * count], found[2 * count + 1] = p, q
            count += q >= 0
    else:
        for q in range(c, d):
            p = find(pool, a, b, other[q])
            found[2 * count], found[2 * count + 1] = p, q
            count += p >= 0
    return count


@helper
def sort_range(values: Array, first: int, last: int) -> None:
    """Shell sort: nearly all lists are tiny, and it compiles far faster than numba's own."""
    gap = last - first
    while gap > 1:
        gap = 1 if gap < 12 else gap * 4 // 9 | 1
        for i in range(first + gap, last):
            value, j = values[i], i
            while j >= first + gap and values[j - gap] > value:
                values[j] = values[j - gap]
                j -= gap
            values[j] = value


@kernel
def _assign(pool: Array, used: int, vertices: Array, counts: Array, labels: Array) -> int:
    taken = 0
    for i in range(len(vertices)):
        v, count = vertices[i], counts[i]
        if count == 1:
            pool[2 * v + 1] = labels[taken]
        else:
            if count > pool[2 * v]:
                pool[2 * v + 1] = used
                used += count
            for j in range(count):
                pool[pool[2 * v + 1] + j] = labels[taken + j]
        pool[2 * v] = count
        taken += count
    return used


@kernel
def _turn(pool: Array, used: int, vertices: Array, counts: Array, labels: Array) -> int:
    for label in labels:
        pool[2 * label] += 1
    # Lists are filled from their ends, which leaves each one's pointer at its start.
    taken = len(labels)
    for i in range(len(vertices) - 1, -1, -1):
        taken -= counts[i]
        for j in range(taken, taken + counts[i]):
            at = 2 * labels[j] + 1
            if pool[at - 1] == 1:
                pool[at] = vertices[i]
                continue
            if not pool[at]:
                used += pool[at - 1]
                pool[at] = used
            pool[at] -= 1
            pool[pool[at]] = vertices[i]
    return used


@kernel
def _count_keys(vertices: Array, keys: Array, counts: Array) -> None:
    i = 0
    for key in keys:
        while vertices[i] < key >> 32:
            i += 1
        counts[i] += 1


@kernel
def _list_slots(pool: Array, vertices: Array, slots: Array) -> None:
    filled = 0
    for v in vertices:
        first, last = span(pool, v)
        for slot in range(first, last):
            slots[filled] = slot
            filled += 1


@kernel
def _flag_labels(pool: Array, vertices: Array, seen: Array) -> None:
    for v in vertices:
        first, last = span(pool, v)
        for slot in range(first, last):
            seen[pool[slot]] = True


@kernel
def _copy_wanted(
    old: Array, wanted: Array, vertices: Array, pool: Array, used: int
) -> tuple[int, int]:
    """Copy the wanted memberships to `pool`, which is as long as the used part of `old`.

    Moves the vertices that keep any to the front. Returns the length used, and their number.
    """
    members = 0
    for v in vertices:
        first, last = span(old, v)
        count = 0
        for slot in range(first, last):
            pool[used + count] = old[slot]
            count += wanted[old[slot]]
        pool[2 * v], pool[2 * v + 1] = count, pick(count == 1, pool[used], used)
        used += pick(count > 1, count, 0)
        vertices[members] = v
        members += count > 0
    return used, members


@kernel
def _compact(old: Array, size: int, pool: Array) -> int:
    used = 2 * size
    for v in range(size):
        count, first = old[2 * v], old[2 * v + 1]
        pool[2 * v], pool[2 * v + 1] = count, first
        if count > 1:
            pool[2 * v + 1] = used
            for j in range(count):
                pool[used + j] = old[first + j]
            used += count
    return used
