"""Sweeps, in which most vertices choose their communities again, all at once."""

import numpy as np

from docd_node.algorithm.mdl import constants
from docd_node.algorithm.mdl.arithmetic import sweep_key
from docd_node.algorithm.mdl.constants import EDGE, HALF_EDGE, LOYALTY, MAX_MEMBERSHIPS
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.cover import sort_range, span
from docd_node.engines.arrays.exchange import Steps, pack_rows, take_rows
from docd_node.engines.arrays.instructions import (
    BLOCK,
    copy_block,
    fill_block,
    lanes_equal,
    pick,
    prefetch,
    quotient,
    trailing_zeros,
)
from docd_node.engines.arrays.mdl.arithmetic import ln, takes_turn
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.arrays.tally import fetch_neighbours
from docd_node.engines.arrays.threads import SPARE, Scratch, ThreadPool

# One number holds a community's tally: its holders' closeness above, and their count below.
_SHIFT = 28
_COUNT = (1 << _SHIFT) - 1
_OVERLAP_COST = np.array(constants.OVERLAP_COST, np.int64)
_LABEL, _WEIGHT, _OTHERS = range(3)
_BATCH = SPARE // 2

Chooser = tuple[int, int, int, int]
"""A vertex's first slot and the one after its last, its part of their volumes, and its world."""


def sweep(work: ShardState, team: ThreadPool, count: int, overlap: bool) -> Steps[None]:
    """Volumes stay as they are, so only a change next to a vertex can change its choice."""
    shard, cover, state = work.shard, work.cover, work.mdl
    resolution = constants.fixed_resolution(work.method.resolution)
    changed_at, chose_at = np.zeros(shard.size, np.int8), np.zeros(shard.size, np.int8)

    def choose(chunk: Array, scratch: Scratch, *out: Array) -> tuple[int, int]:
        chosen = np.empty((MAX_MEMBERSHIPS, 3), np.int64)
        tables = state.closeness, cover.pool, state.first, state.volume, state.world
        rule = resolution, overlap
        return _choose(chunk, scratch, team.sums(), chosen, *work.edges, *tables, *rule, *out)

    for now in range(1, count + 1):
        state.sweeps += 1
        key = np.uint64(sweep_key(work.method.seed, state.sweeps))
        turns = key, state.key, state.in_triangle, now, changed_at, chose_at
        rows = team.rows(choose, team.select(_due, state.active, *work.edges, *turns))
        cover.assign(rows)
        changed_at[rows.vertices] = now
        if shard.shard_count > 1:
            parcels = pack_rows(shard, cover, rows.vertices)
            received = yield [(parcel, state.volume[parcel.labels]) for parcel in parcels]
            take_rows(shard, cover, [parcel for parcel, _ in received])
            for peer, (parcel, volumes) in enumerate(received):
                state.volume[parcel.labels] = volumes
                changed_at[shard.border(peer)[parcel.vertices]] = now


@kernel
def _due(
    vertices: Array, scratch: Scratch, indptr: Array, indices: Array, sweep: np.uint64, key: Array,
    in_triangle: Array, now: int, changed_at: Array, chose_at: Array, kept: Array,
) -> int:  # fmt: skip
    turns = 0
    for v in vertices:
        kept[turns] = v
        turns += takes_turn(key[v], sweep, in_triangle[v])
    size = 0
    for i in range(turns):
        v = kept[i]
        arc, last = indptr[v], chose_at[v]
        if changed_at[v] < last:
            while arc < indptr[v + 1] and changed_at[indices[arc]] < last:
                arc += 1
        if arc < indptr[v + 1]:
            kept[size], chose_at[v] = v, now
            size += 1
    return size


@helper
def _others(pool: Array, volume: Array, chooser: Chooser, label: int) -> int:
    first, last, own_part, _ = chooser
    others: int = volume[label] - pick(_holds(pool, first, last, label), own_part, 0)
    return max(others, EDGE)


@helper
def _holds(pool: Array, first: int, last: int, label: int) -> bool:
    """No list is longer than a block."""
    return trailing_zeros(lanes_equal(pool, first, label)) < last - first


@helper
def _weight(tally: int) -> int:
    return (tally >> _SHIFT) + (tally & _COUNT) * HALF_EDGE


@helper
def _saving(weight: int, others: int, m: int, world: int) -> int:
    return weight * (ln(2 * m * others + 3 * world) - ln(2 * m * others)) >> 8


@helper
def _tally(
    v: int, touched: Array, sums: Array, batch: Array, indptr: Array, indices: Array,
    closeness: Array, pool: Array, volume: Array,
) -> int:  # fmt: skip
    """Lay the neighbours' labels end to end a batch at a time, and add them up without a branch."""
    arc, end, size = indptr[v], indptr[v + 1], 0
    while arc < end:
        listed, stop = 0, min(end, arc + _BATCH // BLOCK)
        while arc < stop:
            first, last = span(pool, indices[arc])
            copy_block(pool, first, batch, listed)
            fill_block(batch, _BATCH + listed, closeness[arc])
            listed += last - first
            arc += 1
        for i in range(listed):
            label = touched[size] = batch[i]
            prefetch(volume, label)
            size += sums[label] == 0
            sums[label] += batch[_BATCH + i] << _SHIFT | 1
    return size


@helper
def _surplus(found: int, others: int, degree: int, world: int, resolution: int) -> int:
    excess = found - degree * quotient(others << 20, world)
    if resolution <= 256 or excess <= 0:
        return excess
    return ln(excess) + (ln(world) - ln(others)) * (resolution - 256) // (2 * resolution)


@helper
def _first_choice(
    touched: Array, size: int, sums: Array, pool: Array, volume: Array, chooser: Chooser,
    loyal_to: int, degree: int, resolution: int,
) -> int:  # fmt: skip
    world, most, runner_up, heaviest = chooser[3], -1, -1, -1
    for i in range(size):
        found = (sums[touched[i]] >> _SHIFT) + LOYALTY * (touched[i] == loyal_to)
        heaviest = pick(found > most, touched[i], heaviest)
        most, runner_up = max(most, found), max(runner_up, min(most, found))
    best_label, best_others = heaviest, _others(pool, volume, chooser, heaviest)
    best = _surplus(most << 13, best_others, degree, world, resolution)
    # At an ordinary resolution a surplus is at most what was found, which rules out most labels.
    floor = best if resolution <= 256 else 0
    for i in range(size if runner_up << 13 >= floor else 0):
        label = touched[i]
        found = (sums[label] >> _SHIFT) + LOYALTY * (label == loyal_to) << 13
        if found >= floor:
            others = _others(pool, volume, chooser, label)
            surplus = _surplus(found, others, degree, world, resolution)
            if surplus + (others < best_others + (label < best_label)) > best:
                best, best_label, best_others = surplus, label, others
    return best_label


@helper
def _further_choices(
    v: int, scratch: Scratch, size: int, sums: Array, chosen: Array, indptr: Array, indices: Array,
    closeness: Array, pool: Array, volume: Array, chooser: Chooser,
) -> int:  # fmt: skip
    """Extend `chosen` greedily, and return how many of its rows to keep."""
    _, _, touched, lists = scratch
    world, base = chooser[3], indptr[v]
    degree = left = indptr[v + 1] - base
    # `lists` has the edges, the uncovered ones first, and then the labels that are still on offer.
    rivals = degree
    for i in range(size):
        lists[rivals] = touched[i]
        rivals += (sums[touched[i]] & _COUNT >= 2) & (touched[i] != chosen[0, _LABEL])
    if rivals == degree:
        return 1
    for i in range(degree):
        lists[i] = i
    ln_world, names = ln(world), 0
    best, best_count = _saving(chosen[0, _WEIGHT], chosen[0, _OTHERS], 1, world), 1
    for m in range(2, MAX_MEMBERSHIPS + 1):
        latest, before, left = chosen[m - 2, _LABEL], left, 0
        for i in range(before):
            edge = lists[i]
            first, last = span(pool, indices[base + edge])
            lists[i], lists[left] = lists[left], edge
            left += not _holds(pool, first, last, latest)
        if left < 2:
            break
        for i in range(left, before):
            arc = base + lists[i]
            first, last = span(pool, indices[arc])
            for slot in range(first, last):
                sums[pool[slot]] -= closeness[arc] << _SHIFT | 1
        before, rivals = rivals, degree
        for i in range(degree, before):
            label = lists[rivals] = lists[i]
            rivals += sums[label] & _COUNT >= 2
        if rivals == degree:
            break
        top, taken = -1, -1
        for i in range(degree, rivals):
            label = lists[i]
            others = _others(pool, volume, chooser, label)
            # Less naming(label), but for a constant.
            offer = _saving(_weight(sums[label]), others, m, world) + ln(others)
            taken = pick(offer + (label < taken) > top, label, taken)
            top = max(top, offer)
        row, others = m - 1, _others(pool, volume, chooser, taken)
        chosen[row, _LABEL], chosen[row, _OTHERS] = taken, others
        chosen[row, _WEIGHT] = _weight(sums[taken])
        names += ln_world - ln(others)
        total = -names - _OVERLAP_COST[m]
        for i in range(m):
            total += _saving(chosen[i, _WEIGHT], chosen[i, _OTHERS], m, world)
        best, best_count = max(best, total), pick(total > best, m, best_count)
    return best_count


@kernel
def _choose(
    vertices: Array, scratch: Scratch, sums: Array, chosen: Array, indptr: Array, indices: Array,
    closeness: Array, pool: Array, firsts: Array, volume: Array, world: Array, resolution: int,
    overlap: bool, counts: Array, labels: Array,
) -> tuple[int, int]:  # fmt: skip
    """Write the lists that change."""
    _, _, touched, batch = scratch
    used = 0
    for i in range(len(vertices)):
        if used + MAX_MEMBERSHIPS > len(labels):
            return i, used
        fetch_neighbours(vertices, i, indptr, indices, pool)
        v = vertices[i]
        degree = indptr[v + 1] - indptr[v]
        size = _tally(v, touched, sums, batch, indptr, indices, closeness, pool, volume)
        first, last = span(pool, v)
        chooser = first, last, quotient(degree * EDGE, last - first), world[v]
        label = _first_choice(
            touched, size, sums, pool, volume, chooser, firsts[v], degree, resolution
        )
        count, chosen[0, _LABEL] = 1, label
        if overlap and degree - (sums[label] & _COUNT) >= 2:
            chosen[0, _WEIGHT] = _weight(sums[label])
            chosen[0, _OTHERS] = _others(pool, volume, chooser, label)
            count = _further_choices(
                v, scratch, size, sums, chosen, indptr, indices, closeness, pool, volume, chooser
            )
        for j in range(size):
            sums[touched[j]] = 0
        same = (count == last - first) & (label == firsts[v])
        for j in range(count):
            labels[used + j] = chosen[j, _LABEL]
            same &= _holds(pool, first, last, chosen[j, _LABEL])
        counts[i] = 0
        if not same:
            sort_range(labels, used, used + count)
            firsts[v], counts[i] = label, count
            used += count
    return len(vertices), used
