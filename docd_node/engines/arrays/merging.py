"""Phase II, part 2. After the first pass, only what a merge touched is worked out again."""

import numpy as np

from docd_node.engines.arrays.benefits import FIRST_JOINING, LEAVING, benefit_lists
from docd_node.engines.arrays.census import census, recount
from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.cover import Cover, find, sort_range, span
from docd_node.engines.arrays.exchange import Steps, gather, look_up
from docd_node.engines.arrays.formation import next_to
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.arrays.threads import Scratch, ThreadPool


def merge_pass(work: ShardState, team: ThreadPool) -> Steps[bool]:
    """Whether anything merged."""
    shard = work.shard
    if not work.passes:
        yield from census(work, team, work.by_links)
        work.asks = np.full(len(work.founders), -1, np.int32)
        _ask(work, team, work.heads)
    work.passes += 1
    asking = np.flatnonzero(work.asks >= 0).astype(np.int32)
    askers, targets = asking + work.labels.base, work.asks[asking]
    theirs = yield from look_up(work.labels, work.asks, targets)
    confirmed = (theirs < 0) | ((theirs == askers) & (targets < askers))
    merges = yield from gather(shard, (askers[confirmed], targets[confirmed]))
    gone, grown = map(np.concatenate, zip(*merges, strict=True))
    if not len(gone):
        return False
    work.asks[asking[confirmed]] = work.heading[work.founders[asking[confirmed]]] = -1
    work.heads = work.heads[work.heading[work.heads] >= 0]
    changed, merged, members = rename(work, team, gone, grown)
    work.totals[grown] = 0
    yield from recount(work, team, merged, work.by_links, members)
    # A head thinks again if its own or its chosen community changed, or one that did attracts it.
    own = work.heading[work.heads]
    wishes = work.asks[own - work.labels.base]
    stale = changed[own] | (changed[wishes] & (wishes >= 0))
    near = team.select(next_to, work.heads[~stale], *work.edges, merged.counts > 0)
    drawn = benefit_lists(work, team, merged, near, FIRST_JOINING).vertices
    _ask(work, team, np.sort(np.concatenate([work.heads[stale], drawn])))
    return True


def rename(
    work: ShardState, team: ThreadPool, gone: Array, grown: Array
) -> tuple[Array, Cover, Array]:
    """Replace communities by others.

    Returns a flag for each that changed, a cover of those alone, and the vertices in it.
    """
    changed = np.zeros(work.labels.total, bool)
    changed[gone] = changed[grown] = True
    successor = np.empty(work.labels.total, np.int32)
    successor[gone] = successor[grown] = grown
    members = team.select(_rename, work.shard.everyone, work.cover.pool, changed, successor)
    return changed, *work.cover.only(changed, members)


def _ask(work: ShardState, team: ThreadPool, heads: Array) -> None:
    work.asks[work.heading[heads] - work.labels.base] = -1
    if work.by_links:
        heads = benefit_lists(work, team, work.cover, heads, LEAVING).vertices
    requests = benefit_lists(work, team, work.cover, heads, FIRST_JOINING)
    work.asks[work.heading[requests.vertices] - work.labels.base] = requests.labels


@kernel
def _rename(
    vertices: Array, scratch: Scratch, pool: Array, changed: Array, successor: Array, kept: Array
) -> int:
    """Select the members of the communities that change."""
    fresh, members = scratch[2], 0
    for v in vertices:
        first, last = span(pool, v)
        # Most lists are no longer than this, and then no branch is mispredicted.
        end = last - 1
        member = changed[pool[first]] | changed[pool[min(first + 1, end)]]
        member |= changed[pool[min(first + 2, end)]] | changed[pool[end]]
        for slot in range(first + 3, end):
            member |= changed[pool[slot]]
        kept[members] = v
        members += member
    for v in kept[:members]:
        first, last = span(pool, v)
        size, ordered = 0, True
        for slot in range(first, last):
            label = pool[slot]
            if changed[label] and successor[label] != label:
                label = successor[label]
                if find(pool, first, last, label) >= 0:
                    continue
                ordered = False
            fresh[size] = label
            size += 1
        if not ordered:
            sort_range(fresh, 0, size)
        count = 0
        for i in range(size):
            if i == 0 or fresh[i] != fresh[i - 1]:
                pool[first + count] = fresh[i]
                count += 1
        pool[2 * v] = count
        if count == 1:
            pool[2 * v + 1] = fresh[0]
    return members
