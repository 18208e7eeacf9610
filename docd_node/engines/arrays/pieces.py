"""Connected components, and the connected pieces of each community, which stand in for trees."""

from functools import partial

import numpy as np

from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.cover import (
    Cover,
    distinct,
    find,
    high_half,
    intersect,
    low_half,
    shared_bits,
    span,
)
from docd_node.engines.arrays.exchange import Steps, anywhere, by_owner, look_up
from docd_node.engines.arrays.instructions import AHEAD, BLOCK, pick, prefetch, trailing_zeros
from docd_node.engines.arrays.shard import Shard
from docd_node.engines.arrays.state import Edges, ShardState
from docd_node.engines.arrays.tally import fetch_cover
from docd_node.engines.arrays.threads import Scratch, ThreadPool

NONE = 2**31 - 1


def lowest_in_piece(
    state: ShardState, threads: ThreadPool, cover: Cover, members: Array, values: Array
) -> Steps[Array]:
    """By slot, the lowest value in its piece. `members` are the owned vertices in the cover."""
    shard = state.shard
    root = np.arange(cover.used, dtype=np.int32)
    _join_pieces(members, shard.last, state.edges, cover.pool, threads.scratch(), root)
    told = [cover.slots(vertices)[1] for vertices in shard.exports]
    heard = [cover.slots(shard.border(peer))[1] for peer in range(shard.shard_count)]
    lowest = _settled(root, values)
    told, heard = ([root[slots] for slots in side] for side in (told, heard))
    while (yield from _cross_borders(shard, lowest, told, heard)):
        pass
    _spread(root, lowest)
    return lowest


def components(state: ShardState) -> Steps[Array]:
    """For each owned vertex, the lowest position in its component."""
    shard = state.shard
    root = shard.everyone.copy()
    _join_components(shard.first, shard.last, *state.edges, root)
    lowest = _settled(root, shard.position)
    told = [root[vertices] for vertices in shard.exports]
    heard = [root[shard.border(peer)] for peer in range(shard.shard_count)]
    by_id = root[shard.by_id]
    roots = distinct(by_id)
    before = lowest[roots]
    while (yield from _cross_borders(shard, lowest, told, heard)):
        # A long path may cross a border at every edge. So news goes straight to the vertex that
        # was the lowest before, and everyone asks their lowest for its own: log n rounds, not n.
        news = np.sort((before.astype(np.int64) << 32 | lowest[roots])[lowest[roots] < before])
        for keys in (yield [news[part] for part in by_owner(shard.bounds << 32, news)]):
            _lower(lowest, by_id[high_half(keys) - shard.positions.base], low_half(keys))
        before = lowest[roots] = yield from look_up(shard.positions, lowest[by_id], lowest[roots])
    return lowest.take(root[shard.owned])


def _settled(root: Array, values: Array) -> Array:
    """Point everything at its root, and return the lowest value under each root."""
    lowest = np.full(len(root), NONE, np.int32)
    _settle(root, values, lowest)
    return lowest


def _cross_borders(
    shard: Shard, lowest: Array, told: list[Array], heard: list[Array]
) -> Steps[bool]:
    """Trade lowest values with the other shards, and return whether any fell on any shard."""
    if shard.shard_count == 1:
        return False
    received = yield [lowest[roots] for roots in told]
    return (yield from anywhere(shard, sum(map(partial(_lower, lowest), heard, received))))


@helper
def _root_of(root: Array, place: int) -> int:
    while root[place] != place:
        root[place] = root[root[place]]
        place = root[place]
    return place


@helper
def _join(root: Array, a: int, b: int) -> None:
    if root[a] != root[b]:
        a, b = _root_of(root, a), _root_of(root, b)
        root[max(a, b)] = min(a, b)


@kernel
def _join_pieces(
    members: Array, border: int, edges: Edges, pool: Array, scratch: Scratch, root: Array
) -> None:
    """Unite in the forest `root` the slots that two neighbours have for the same community."""
    indptr, indices = edges
    ends, found = scratch.touched, scratch.found
    for v in members:
        first, last = span(pool, v)
        listed = 0
        for arc in range(indptr[v], indptr[v + 1]):
            fetch_cover(indices, arc, pool)
            prefetch(root, span(pool, indices[min(arc + AHEAD, len(indices) - 1)])[0])
            # An edge between owned vertices is seen from both ends, and once is enough.
            u = ends[listed] = indices[arc]
            listed += (u < v) | (u >= border)
        for edge in range(listed):
            u = ends[edge]
            if last - first > BLOCK:
                for i in range(intersect(pool, v, pool, u, found)):
                    _join(root, found[2 * i], found[2 * i + 1])
                continue
            begin, end = span(pool, u)
            if last - first == 1:
                slot = find(pool, begin, end, pool[first])
                _join(root, first, pick(slot < 0, first, slot))
                continue
            bits = shared_bits(pool, first, last, u)
            while bits:
                slot = first + trailing_zeros(bits)
                _join(root, slot, find(pool, begin, end, pool[slot]))
                bits &= bits - 1


@kernel
def _join_components(first: int, last: int, indptr: Array, indices: Array, root: Array) -> None:
    for v in range(first, last):
        for arc in range(indptr[v], indptr[v + 1]):
            _join(root, v, indices[arc])


@kernel
def _settle(root: Array, values: Array, lowest: Array) -> None:
    # A parent is never above its child, so one ascending pass reaches the roots.
    for place in range(len(root)):
        top = root[place] = root[root[place]]
        lowest[top] = min(lowest[top], values[place])


@kernel
def _lower(lowest: Array, roots: Array, values: Array) -> bool:
    lowered = False
    for i in range(len(roots)):
        if values[i] < lowest[roots[i]]:
            lowest[roots[i]], lowered = values[i], True
    return lowered


@kernel
def _spread(root: Array, lowest: Array) -> None:
    for place in range(len(root)):
        lowest[place] = lowest[root[place]]
