"""Phase I: heads, and the wave that brings everyone else into a community."""

from typing import NamedTuple

import numpy as np

from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.cover import CROWDED, Rows, distinct, sort_range
from docd_node.engines.arrays.exchange import (
    Steps,
    by_owner,
    change,
    pack_rows,
    share_values,
    take_rows,
)
from docd_node.engines.arrays.state import Edges, ShardState
from docd_node.engines.arrays.tally import (
    clear_tally,
    fetch_neighbours,
    next_to,
    tally_neighbours,
    tally_rest,
)
from docd_node.engines.arrays.threads import Scratch, ThreadPool
from docd_node.engines.arrays.triangles import clustering


class _Queue(NamedTuple):
    """The vertices that the wave has reached, in the order in which they join."""

    vertices: Array
    queued: Array
    """By vertex: whether it has a community or is waiting for one."""
    staged: Array
    """By place in the queue: the vertex's two entries of the pool, until its step is complete."""
    first_owned: int
    last_owned: int


def elect_heads(state: ShardState, threads: ThreadPool) -> Steps[None]:
    """Found a community at each vertex whose clustering coefficient beats its neighbours'."""
    shard = state.shard
    cc = np.zeros(shard.size, np.int32)
    threads.run(clustering, shard.owned, state.links, cc)
    yield from share_values(shard, cc)
    heads = threads.select(lowest_around, shard.owned, *state.edges, shard.ranked(-cc))
    yield from state.number_communities(heads)
    yield from change(shard, state.cover, Rows.single(heads, state.heading[heads]))


def wave(state: ShardState, threads: ThreadPool) -> Steps[None]:
    """Step by step, each vertex with no community joins those commonest among its neighbours.

    Shards exchange their news after every step, unless only one has anything to do.
    """
    shard, cover = state.shard, state.cover
    queued = cover.counts > 0
    front = threads.select(next_to, shard.owned[~queued[shard.owned]], *state.edges, queued)
    alone = shard.shard_count == 1
    while True:
        joined, front = _advance(state, threads, front, queued, alone)
        if shard.shard_count == 1:
            return
        front.sort()
        parts = by_owner(np.array(shard.cuts), front)
        woken = [shard.position[front[part]] for part in parts]
        busy = np.array([len(vertices) > 0 for vertices in woken])
        parcels = zip(pack_rows(shard, cover, joined), woken, strict=True)
        rows, calls, busies = zip(*(yield [(*parcel, busy) for parcel in parcels]), strict=True)
        take_rows(shard, cover, list(rows))
        front = shard.by_id[distinct(np.concatenate(calls)) - shard.bounds[shard.rank]]
        front = front[cover.counts[front] == 0]
        working = np.count_nonzero(np.any(busies, axis=0))
        if not working:
            return
        alone = bool(working == 1)


def _advance(
    state: ShardState, threads: ThreadPool, front: Array, queued: Array, alone: bool
) -> tuple[Array, Array]:
    """Take one step of the wave, or if this shard is `alone`, all until it reaches the border.

    Returns the vertices that joined and those that are next, which may be in the border.
    """
    shard, cover = state.shard, state.cover
    queue, staged = np.empty(shard.size, np.int32), np.empty(2 * shard.size, np.int32)
    queue[: len(front)] = front
    queued[front] = True
    waiting = _Queue(queue, queued, staged, shard.first, shard.last)
    begin, end, full = 0, len(front), True
    while full:
        begin, end, cover.used, full = _spread(
            waiting, begin, end, alone, threads.scratch(), state.edges, cover.pool, cover.used
        )
        if full:
            cover.make_room(2 * (len(cover.pool) - cover.used) + 1)
    return queue[:begin], queue[begin:end]


@kernel
def lowest_around(
    vertices: Array, scratch: Scratch, indptr: Array, indices: Array, key: Array, kept: Array
) -> int:
    """Select the vertices with no neighbour of lower key."""
    size = 0
    for v in vertices:
        for arc in range(indptr[v], indptr[v + 1]):
            if key[indices[arc]] < key[v]:
                break
        else:
            kept[size] = v
            size += 1
    return size


@helper
def _commonest(indptr: Array, indices: Array, pool: Array, v: int, scratch: Scratch) -> int:
    """Leave the communities with the most neighbours of v, in order, in `found`."""
    count, touched, found = scratch.tally, scratch.touched, scratch.found
    size, crowded = tally_neighbours(indptr, indices, pool, v, scratch, 0)
    one = best = 2
    for i in range(size):
        best = max(best, count[touched[i]])
    if best == one and crowded >= 0:
        size = tally_rest(pool, crowded, scratch, size)
    ties = 0
    for i in range(size):
        found[ties] = touched[i]
        ties += count[touched[i]] == best
    clear_tally(scratch, size)
    sort_range(found, 0, ties)
    return ties


@kernel
def _spread(
    waiting: _Queue,
    begin: int,
    end: int,
    alone: bool,
    scratch: Scratch,
    edges: Edges,
    pool: Array,
    used: int,
) -> tuple[int, int, int, bool]:
    """Take steps of the wave from the queue's places `begin` to `end`.

    Returns the places of the next step, the used length of the pool, and whether the pool is full.
    A step that would overflow the pool is undone.
    """
    queue, queued, staged, first, last = waiting
    indptr, indices = edges
    found = scratch.found
    while begin < end:
        tail = used
        for i in range(begin, end):
            fetch_neighbours(queue[:end], i, indptr, indptr[1:], indices, pool)
            ties = _commonest(indptr, indices, pool, queue[i], scratch)
            staged[2 * i], staged[2 * i + 1] = ties, found[0]
            if ties > 1:
                if tail + ties + CROWDED > len(pool):
                    return begin, end, used, True
                staged[2 * i + 1] = tail
                for j in range(ties):
                    pool[tail + j] = found[j]
                tail += ties
        # Only now do the new members count.
        used, step_end = tail, end
        for i in range(begin, step_end):
            v = queue[i]
            pool[2 * v], pool[2 * v + 1] = staged[2 * i], staged[2 * i + 1]
            for arc in range(indptr[v], indptr[v + 1]):
                u = indices[arc]
                if not queued[u]:
                    queued[u] = True
                    queue[end] = u
                    end += 1
                    alone &= first <= u < last
        begin = step_end
        if not alone:
            break
    return begin, end, used, False
