"""DOCD's merging. After the first pass, only what a merge touched is worked out again.

Beside a hub, thousands of vertices are each in thousands of communities, which merge one a pass.
So a pass works on the communities' lists of members. A vertex's own list in `state.cover` keeps
the old names until a head is about to read it, or merging ends.
"""

import numpy as np

from docd_node.engines.arrays.census import SIZE, SUM, census
from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.cover import Cover, Rows, distinct, low_half, sort_range, span
from docd_node.engines.arrays.docd.benefits import FIRST_JOINING, LEAVING, benefit_lists
from docd_node.engines.arrays.exchange import Steps, combine, gather, look_up
from docd_node.engines.arrays.state import Links, ShardState
from docd_node.engines.arrays.tally import next_to
from docd_node.engines.arrays.threads import Scratch, ThreadPool
from docd_node.engines.arrays.triangles import by_links, by_share, count_marked_links, set_marks


def merge_pass(state: ShardState, threads: ThreadPool) -> Steps[bool]:
    """Merge the communities whose heads agree to it, and return whether any did."""
    shard = state.shard
    if not state.passes:
        yield from census(state, threads, state.by_links)
        state.asks = np.full(len(state.founders), -1, np.int32)
        state.successor = np.arange(state.labels.total, dtype=np.int32)
        state.rolls = Cover.turned(state.cover.rows(shard.everyone), state.labels.total)
        _ask(state, threads, state.heads)
    state.passes += 1
    asking = np.flatnonzero(state.asks >= 0).astype(np.int32)
    askers, targets = asking + state.labels.base, state.asks[asking]
    theirs = yield from look_up(state.labels, state.asks, targets)
    confirmed = (theirs < 0) | ((theirs == askers) & (targets < askers))
    merges = yield from gather(shard, (askers[confirmed], targets[confirmed]))
    gone, grown = map(np.concatenate, zip(*merges, strict=True))
    if not len(gone):
        threads.run(_rename, shard.everyone, state.cover.pool, state.successor)
        del state.rolls
        return False
    state.asks[asking[confirmed]] = state.heading[state.founders[asking[confirmed]]] = -1
    state.heads = state.heads[state.heading[state.heads] >= 0]
    changed = np.zeros(state.labels.total, bool)
    changed[gone] = changed[grown] = True
    united = _unite(state, threads, gone, grown)
    yield from _recount(state, threads, united.vertices)
    merged = Cover.turned(united, shard.size)
    # A head thinks again if its own or its chosen community changed, or one that did attracts it.
    own = state.heading[state.heads]
    wishes = state.asks[own - state.labels.base]
    stale = changed[own] | (changed[wishes] & (wishes >= 0))
    near = threads.select(next_to, state.heads[~stale], *state.edges, merged.counts > 0)
    drawn = benefit_lists(state, threads, merged, near, FIRST_JOINING).vertices
    _ask(state, threads, np.sort(np.concatenate([state.heads[stale], drawn])))
    return True


def _unite(state: ShardState, threads: ThreadPool, gone: Array, grown: Array) -> Rows:
    """Move the members of the communities that are gone, and list those of the ones that grew."""
    rolls, labels = state.rolls, distinct(grown)
    step = np.arange(state.labels.total, dtype=np.int32)
    step[gone] = grown
    state.successor = step.take(state.successor)
    parts = np.concatenate([labels, gone])
    parts = low_half(np.sort(step[parts].astype(np.int64) << 32 | parts))
    counts, members = np.zeros_like(labels), np.empty(rolls.counts[parts].sum(), np.int32)
    used = _join_rolls(parts, threads.scratch(), rolls.pool, step, counts, members)
    united = Rows(labels, counts, members[:used])
    rolls.counts[gone] = 0
    rolls.assign(united)
    return united


def _recount(state: ShardState, threads: ThreadPool, labels: Array) -> Steps[None]:
    """Take the census of these communities again."""
    shard, totals = state.shard, state.totals
    owned = shard.first, shard.last
    threads.run(_count, labels, state.links, state.rolls.pool, state.by_links, *owned, totals)
    yield from combine(state.labels, totals, labels)
    state.means[labels] = totals[labels, SUM] // totals[labels, SIZE]


def _ask(state: ShardState, threads: ThreadPool, heads: Array) -> None:
    """Set `state.asks` to the community that each of these heads would merge its own into."""
    state.asks[state.heading[heads] - state.labels.base] = -1
    read = np.zeros(state.shard.size, bool)
    _flag_around(heads, *state.edges, read)
    threads.run(_rename, np.flatnonzero(read).astype(np.int32), state.cover.pool, state.successor)
    if state.by_links:
        heads = benefit_lists(state, threads, state.cover, heads, LEAVING).vertices
    requests = benefit_lists(state, threads, state.cover, heads, FIRST_JOINING)
    state.asks[state.heading[requests.vertices] - state.labels.base] = requests.labels


@kernel
def _join_rolls(
    parts: Array, scratch: Scratch, rolls: Array, step: Array, counts: Array, members: Array
) -> int:
    """List the members of each run of `parts` with the same `step`, and return how many in all."""
    mark = scratch.mark
    used = begun = runs = 0
    for i in range(len(parts)):
        first, last = span(rolls, parts[i])
        for slot in range(first, last):
            v = members[used] = rolls[slot]
            used += 1 - mark[v]
            mark[v] = 1
        if i + 1 == len(parts) or step[parts[i + 1]] != step[parts[i]]:
            for j in range(begun, used):
                mark[members[j]] = 0
            counts[runs], begun = used - begun, used
            runs += 1
    return used


@kernel
def _count(
    labels: Array, scratch: Scratch, links: Links, rolls: Array, with_links: bool,
    low: int, high: int, totals: Array,
) -> None:  # fmt: skip
    """Set these communities' totals to those of their members from `low` up to `high`."""
    indptr, indices, mark, member = links.indptr, links.indices, scratch.mark, scratch.tally
    for label in labels:
        first, last = span(rolls, label)
        for slot in range(first, last):
            member[rolls[slot]] = 1
        total = size = 0
        for slot in range(first, last):
            v = rolls[slot]
            if low <= v < high:
                size += 1
                degree, inside = indptr[v + 1] - indptr[v], 0
                if with_links:
                    for arc in range(indptr[v], indptr[v + 1]):
                        mark[indices[arc]] = member[indices[arc]]
                    total += by_links(count_marked_links(links, v, mark), degree)
                    set_marks(indptr, indices, v, mark, 0)
                    continue
                for arc in range(indptr[v], indptr[v + 1]):
                    inside += member[indices[arc]]
                total += by_share(inside, degree)
        totals[label, SUM], totals[label, SIZE] = total, size
        for slot in range(first, last):
            member[rolls[slot]] = 0


@kernel
def _flag_around(vertices: Array, indptr: Array, indices: Array, flags: Array) -> None:
    """Flag these vertices and their neighbours."""
    for v in vertices:
        flags[v] = True
        for arc in range(indptr[v], indptr[v + 1]):
            flags[indices[arc]] = True


@kernel
def _rename(vertices: Array, scratch: Scratch, pool: Array, successor: Array) -> None:
    """Replace each community by its successor, keeping the lists ascending and without repeats."""
    met = scratch.tally
    for v in vertices:
        first, last = span(pool, v)
        end, previous, ordered = first, -1, True
        for slot in range(first, last):
            label = successor[pool[slot]]
            if not met[label]:
                ordered &= previous < label
                met[label], pool[end], previous = 1, label, label
                end += 1
        for slot in range(first, end):
            met[pool[slot]] = 0
        if not ordered:
            sort_range(pool, first, end)
        pool[2 * v] = end - first
        if end - first == 1:
            pool[2 * v + 1] = pool[first]
