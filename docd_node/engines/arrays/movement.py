"""Phase II, part 1: candidates, locks, moves and repair."""

import numpy as np

from docd_node.engines.arrays.benefits import JOINING, LEAVING, benefit_lists
from docd_node.engines.arrays.census import census, inside
from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.cover import Cover, Rows, distinct, high_half, intersect
from docd_node.engines.arrays.exchange import Steps, change, gather, share_slots, share_values
from docd_node.engines.arrays.formation import lowest_around, wave
from docd_node.engines.arrays.pieces import lowest_in_piece
from docd_node.engines.arrays.state import Links, ShardState
from docd_node.engines.arrays.tally import fetch_cover
from docd_node.engines.arrays.threads import Scratch, ThreadPool
from docd_node.engines.arrays.triangles import by_links, by_share, count_marked_links, set_marks

_NO_CANDIDATE = np.iinfo(np.int32).max


def move(work: ShardState, team: ThreadPool) -> Steps[None]:
    """Every leaver is accepted: its NM is below the mean, which each departure only raises."""
    joining, leaving = yield from _decide(work, team)
    now = work.cover.rows(joining.vertices).keys()
    kept = np.delete(now, now.searchsorted(leaving.keys()))
    after = np.sort(np.concatenate([kept, joining.keys()]))
    yield from change(work.shard, work.cover, Rows.of_keys(joining.vertices, after))
    yield from _repair(work, team, distinct(leaving.labels))
    yield from wave(work, team)


def _decide(work: ShardState, team: ThreadPool) -> Steps[tuple[Rows, Rows]]:
    """BL_nbr and BL_self of the candidates that no lock holds."""
    shard, cover = work.shard, work.cover
    neighbours = yield from census(work, team, work.by_links)
    if work.by_links:
        neighbours = inside(work, team, cover, False, shard.owned)
    yield from share_slots(shard, cover, neighbours)
    ordinary = np.delete(shard.owned, work.heads - shard.first)
    candidates = benefit_lists(work, team, cover, ordinary, JOINING)
    onm = np.full(shard.size, _NO_CANDIDATE, np.int32)
    team.run(_measure_onm, candidates.vertices, work.links, cover.pool, work.by_links, onm)
    yield from share_values(shard, onm)
    movers = team.select(lowest_around, candidates.vertices, *work.edges, shard.ranked(onm))
    lists = Cover(shard.size)
    lists.assign(benefit_lists(work, team, cover, movers, LEAVING))
    movers = team.select(
        _needed_by_none, movers, *work.edges, work.heading, cover.pool, lists.pool, neighbours
    )
    leaving = lists.rows(movers)
    lists.assign(candidates)
    return lists.rows(movers), leaving


def _repair(work: ShardState, team: ThreadPool, left: Array) -> Steps[None]:
    """Members that a departure cut off from their head lose the community."""
    shard, cover = work.shard, work.cover
    shrunk = np.zeros(work.labels.total, bool)
    shrunk[np.concatenate((yield from gather(shard, left)))] = True
    doubtful, members = cover.only(shrunk)
    rows = doubtful.rows(shard.owned_among(members))
    slots = doubtful.slots(rows.vertices)[1]
    ordinary = np.ones(doubtful.used, np.int32)
    ordinary[slots] = work.heading[rows.holders()] != rows.labels
    headless = yield from lowest_in_piece(work, team, doubtful, rows.vertices, ordinary)
    lost = rows.keys()[headless[slots] > 0]
    losers = distinct(high_half(lost))
    now = cover.rows(losers).keys()
    yield from change(shard, cover, Rows.of_keys(losers, np.delete(now, now.searchsorted(lost))))


@kernel
def _measure_onm(
    vertices: Array, scratch: Scratch, links: Links, pool: Array, linked: bool, onm: Array
) -> None:
    indptr, indices = links[0], links[1]
    _, mark, _, found = scratch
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
    vertices: Array, scratch: Scratch, indptr: Array, indices: Array, heading: Array,
    pool: Array, leaves: Array, neighbours: Array, kept: Array,
) -> int:  # fmt: skip
    """Select those that are no ordinary member's only neighbour in a community they would leave."""
    found, size = scratch[3], 0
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
