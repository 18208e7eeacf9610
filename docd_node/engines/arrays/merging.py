"""DOCD's merging. After the first pass, only what a merge touched is worked out again."""

import numpy as np

from docd_node.engines.arrays.benefits import FIRST_JOINING, LEAVING, benefit_lists
from docd_node.engines.arrays.census import census, recount
from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.cover import Cover, find, sort_range, span
from docd_node.engines.arrays.exchange import Steps, gather, look_up
from docd_node.engines.arrays.formation import next_to
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.arrays.threads import Scratch, ThreadPool


def merge_pass(state: ShardState, threads: ThreadPool) -> Steps[bool]:
    """Merge the communities whose heads agree to it, and return whether any did."""
    shard = state.shard
    if not state.passes:
        yield from census(state, threads, state.by_links)
        state.asks = np.full(len(state.founders), -1, np.int32)
        _ask(state, threads, state.heads)
    state.passes += 1
    asking = np.flatnonzero(state.asks >= 0).astype(np.int32)
    askers, targets = asking + state.labels.base, state.asks[asking]
    theirs = yield from look_up(state.labels, state.asks, targets)
    confirmed = (theirs < 0) | ((theirs == askers) & (targets < askers))
    merges = yield from gather(shard, (askers[confirmed], targets[confirmed]))
    gone, grown = map(np.concatenate, zip(*merges, strict=True))
    if not len(gone):
        return False
    state.asks[asking[confirmed]] = state.heading[state.founders[asking[confirmed]]] = -1
    state.heads = state.heads[state.heading[state.heads] >= 0]
    changed, merged, members = rename(state, threads, gone, grown)
    state.totals[grown] = 0
    yield from recount(state, threads, merged, state.by_links, members)
    # A head thinks again if its own or its chosen community changed, or one that did attracts it.
    own = state.heading[state.heads]
    wishes = state.asks[own - state.labels.base]
    stale = changed[own] | (changed[wishes] & (wishes >= 0))
    near = threads.select(next_to, state.heads[~stale], *state.edges, merged.counts > 0)
    drawn = benefit_lists(state, threads, merged, near, FIRST_JOINING).vertices
    _ask(state, threads, np.sort(np.concatenate([state.heads[stale], drawn])))
    return True


def rename(
    state: ShardState, threads: ThreadPool, gone: Array, grown: Array
) -> tuple[Array, Cover, Array]:
    """Replace communities by others.

    Returns a flag for each that changed, a cover of those alone, and the vertices in it.
    """
    changed = np.zeros(state.labels.total, bool)
    changed[gone] = changed[grown] = True
    successor = np.empty(state.labels.total, np.int32)
    successor[gone] = successor[grown] = grown
    members = threads.select(_rename, state.shard.everyone, state.cover.pool, changed, successor)
    return changed, *state.cover.only(changed, members)


def _ask(state: ShardState, threads: ThreadPool, heads: Array) -> None:
    """Set `state.asks` to the community that each of these heads would merge its own into."""
    state.asks[state.heading[heads] - state.labels.base] = -1
    if state.by_links:
        heads = benefit_lists(state, threads, state.cover, heads, LEAVING).vertices
    requests = benefit_lists(state, threads, state.cover, heads, FIRST_JOINING)
    state.asks[state.heading[requests.vertices] - state.labels.base] = requests.labels


@kernel
def _rename(
    vertices: Array, scratch: Scratch, pool: Array, changed: Array, successor: Array, kept: Array
) -> int:
    """Replace each changed community by its successor, and select the members of those."""
    fresh, members = scratch.touched, 0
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
