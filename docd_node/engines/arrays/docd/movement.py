"""Phase II, part 1: candidates, locks, moves and repair."""

from typing import NamedTuple

import numpy as np

from docd_node.engines.arrays.census import census, inside
from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.cover import Cover, Rows, distinct, high_half, intersect
from docd_node.engines.arrays.docd.benefits import JOINING, LEAVING, benefit_lists
from docd_node.engines.arrays.docd.formation import lowest_around, wave
from docd_node.engines.arrays.exchange import Steps, change, gather, share_slots, share_values
from docd_node.engines.arrays.pieces import lowest_in_piece
from docd_node.engines.arrays.state import Edges, Links, ShardState
from docd_node.engines.arrays.tally import fetch_cover
from docd_node.engines.arrays.threads import Scratch, ThreadPool
from docd_node.engines.arrays.triangles import by_links, by_share, count_marked_links, set_marks

_NO_CANDIDATE = np.iinfo(np.int32).max


class _Departures(NamedTuple):
    """What decides whether a vertex may leave its communities."""

    leaves: Array
    """The pool of a cover that has the communities that each vertex would leave."""
    pool: Array
    neighbours: Array
    """By slot of `pool`: the member's number of neighbours in that community."""
    heading: Array


def move(state: ShardState, threads: ThreadPool) -> Steps[None]:
    """Move vertices to the communities that they benefit most, and repair what that cuts off.

    Every leaver is accepted: its NM is below the mean, which each departure only raises.
    """
    joining, leaving = yield from _decide(state, threads)
    now = state.cover.rows(joining.vertices).keys()
    kept = np.delete(now, now.searchsorted(leaving.keys()))
    after = np.sort(np.concatenate([kept, joining.keys()]))
    yield from change(state.shard, state.cover, Rows.of_keys(joining.vertices, after))
    yield from _repair(state, threads, distinct(leaving.labels))
    yield from wave(state, threads)


def _decide(state: ShardState, threads: ThreadPool) -> Steps[tuple[Rows, Rows]]:
    """The communities that the vertices free to move will join, and those they will leave."""
    shard, cover = state.shard, state.cover
    neighbours = yield from census(state, threads, state.by_links)
    if state.by_links:
        neighbours = inside(state, threads, cover, False, shard.owned)
    yield from share_slots(shard, cover, neighbours)
    ordinary = np.delete(shard.owned, state.heads - shard.first)
    candidates = benefit_lists(state, threads, cover, ordinary, JOINING)
    onm = np.full(shard.size, _NO_CANDIDATE, np.int32)
    threads.run(_measure_onm, candidates.vertices, state.links, cover.pool, state.by_links, onm)
    yield from share_values(shard, onm)
    movers = threads.select(lowest_around, candidates.vertices, *state.edges, shard.ranked(onm))
    lists = Cover(shard.size)
    lists.assign(benefit_lists(state, threads, cover, movers, LEAVING))
    departures = _Departures(lists.pool, cover.pool, neighbours, state.heading)
    movers = threads.select(_needed_by_none, movers, state.edges, departures)
    leaving = lists.rows(movers)
    lists.assign(candidates)
    return lists.rows(movers), leaving


def _repair(state: ShardState, threads: ThreadPool, left: Array) -> Steps[None]:
    """Members that a departure cut off from their head lose the community."""
    shard, cover = state.shard, state.cover
    shrunk = np.zeros(state.labels.total, bool)
    shrunk[np.concatenate((yield from gather(shard, left)))] = True
    doubtful, members = cover.only(shrunk)
    rows = doubtful.rows(shard.owned_among(members))
    slots = doubtful.slots(rows.vertices)[1]
    ordinary = np.ones(doubtful.used, np.int32)
    ordinary[slots] = state.heading[rows.holders()] != rows.labels
    headless = yield from lowest_in_piece(state, threads, doubtful, rows.vertices, ordinary)
    lost = rows.keys()[headless[slots] > 0]
    losers = distinct(high_half(lost))
    now = cover.rows(losers).keys()
    yield from change(shard, cover, Rows.of_keys(losers, np.delete(now, now.searchsorted(lost))))


@kernel
def _measure_onm(
    vertices: Array, scratch: Scratch, links: Links, pool: Array, linked: bool, onm: Array
) -> None:
    """Write each vertex's overlapped node modularity: its NM in all its communities together."""
    indptr, indices = links.indptr, links.indices
    mark, found = scratch.mark, scratch.found
    for v in vertices:
        degree, fellows = indptr[v + 1] - indptr[v], 0
        for arc in range(indptr[v], indptr[v + 1]):
            fetch_cover(indices, arc, pool)
            fellow = intersect(pool, v, pool, indices[arc], found) > 0
            fellows += fellow
            if linked:
                mark[indices[arc]] = fellow
        onm[v] = by_share(fellows, degree)
        if linked:
            onm[v] = by_links(count_marked_links(links, v, mark), degree)
            set_marks(indptr, indices, v, mark, 0)


@kernel
def _needed_by_none(
    vertices: Array, scratch: Scratch, edges: Edges, departures: _Departures, kept: Array
) -> int:
    """Select those that are no ordinary member's only neighbour in a community they would leave."""
    indptr, indices = edges
    leaves, pool, neighbours, heading = departures
    found, size = scratch.found, 0
    for v in vertices:
        needed = False
        for arc in range(indptr[v], indptr[v + 1] if leaves[2 * v] else 0):
            u = indices[arc]
            for i in range(intersect(leaves, v, pool, u, found)):
                slot = found[2 * i + 1]
                needed |= neighbours[slot] == 1 and pool[slot] != heading[u]
        kept[size] = v
        size += not needed
    return size
