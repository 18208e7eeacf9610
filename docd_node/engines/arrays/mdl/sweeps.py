"""Sweeps, in which most vertices choose their communities again, all at once."""

from typing import NamedTuple

import numpy as np

from docd_node.algorithm.mdl import constants
from docd_node.algorithm.mdl.arithmetic import sweep_key
from docd_node.algorithm.mdl.constants import (
    AFFINITY_BOTTOM,
    AFFINITY_TOP,
    CLOSENESS_TO_SURPLUS,
    EDGE,
    EDGE_BITS,
    HALF_EDGE,
    LOYALTY,
    MAX_MEMBERSHIPS,
    SURPLUS_BITS,
    UNIT_RESOLUTION,
)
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
from docd_node.engines.arrays.state import Edges, ShardState, WeightedGraph
from docd_node.engines.arrays.tally import fetch_neighbours
from docd_node.engines.arrays.threads import BATCH, Scratch, ThreadPool

# One number holds a community's tally: its holders' closeness above, and their count below.
COUNT_BITS = 28
_COUNT_MASK = (1 << COUNT_BITS) - 1
_OVERLAP_COST = np.array(constants.OVERLAP_COST, np.int64)
_LABEL, _WEIGHT, _OTHERS = range(3)


class _Turns(NamedTuple):
    """What decides which vertices choose in a sweep. Arrays are by vertex."""

    sweep_key: np.uint64
    vertex_key: Array
    in_triangle: Array
    now: int
    """The number of this sweep within its run, from 1."""
    changed_at: Array
    chose_at: Array


class _Rule(NamedTuple):
    """What vertices choose by. The arrays are those of `MdlState`."""

    first: Array
    volume: Array
    world: Array
    resolution: int
    overlap: bool


class _Tallies(NamedTuple):
    """One thread's working space besides its `Scratch`."""

    sums: Array
    """The tally of each community among the present vertex's neighbours."""
    chosen: Array
    """A row for each community picked: its label, its weight, and its volume without the vertex."""


class _Chooser(NamedTuple):
    """The vertex that is choosing."""

    vertex: int
    degree: int
    first_slot: int
    end_slot: int
    own_part: int
    """What it adds to the volume of each of its communities."""
    world: int


def sweep(state: ShardState, threads: ThreadPool, count: int, overlap: bool) -> Steps[None]:
    """Run `count` sweeps. Without `overlap`, each vertex picks a single community.

    Volumes stay as they are, so only a change next to a vertex can change its choice.
    """
    shard, cover, mdl = state.shard, state.cover, state.mdl
    resolution = constants.fixed_resolution(state.method.resolution)
    changed_at, chose_at = np.zeros(shard.size, np.int8), np.zeros(shard.size, np.int8)

    def choose(chunk: Array, scratch: Scratch, *out: Array) -> tuple[int, int]:
        tallies = _Tallies(threads.sums(), np.empty((MAX_MEMBERSHIPS, _OTHERS + 1), np.int64))
        rule = _Rule(mdl.first, mdl.volume, mdl.world, resolution, overlap)
        return _choose(chunk, scratch, tallies, state.weighted, rule, *out)

    for now in range(1, count + 1):
        mdl.sweeps += 1
        key = np.uint64(sweep_key(state.method.seed, mdl.sweeps))
        turns = _Turns(key, mdl.key, mdl.in_triangle, now, changed_at, chose_at)
        rows = threads.rows(choose, threads.select(_due, mdl.active, state.edges, turns))
        cover.assign(rows)
        changed_at[rows.vertices] = now
        if shard.shard_count > 1:
            parcels = pack_rows(shard, cover, rows.vertices)
            received = yield [(parcel, mdl.volume[parcel.labels]) for parcel in parcels]
            take_rows(shard, cover, [parcel for parcel, _ in received])
            for peer, (parcel, volumes) in enumerate(received):
                mdl.volume[parcel.labels] = volumes
                changed_at[shard.border(peer)[parcel.vertices]] = now


@kernel
def _due(vertices: Array, scratch: Scratch, edges: Edges, turns: _Turns, kept: Array) -> int:
    """Select the vertices whose turn it is, and that saw a change since they last chose."""
    indptr, indices = edges
    sweep, key, in_triangle, now, changed_at, chose_at = turns
    drawn = 0
    for v in vertices:
        kept[drawn] = v
        drawn += takes_turn(key[v], sweep, in_triangle[v])
    size = 0
    for i in range(drawn):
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
def _others(pool: Array, volume: Array, chooser: _Chooser, label: int) -> int:
    """A community's volume without the choosing vertex, and at least one edge end."""
    member = _holds(pool, chooser.first_slot, chooser.end_slot, label)
    others: int = volume[label] - pick(member, chooser.own_part, 0)
    return max(others, EDGE)


@helper
def _holds(pool: Array, first: int, last: int, label: int) -> bool:
    """Whether these slots hold the label. Under mdl, one block covers any vertex's slots."""
    return trailing_zeros(lanes_equal(pool, first, label)) < last - first


@helper
def _weight(tally: int) -> int:
    """The weight of the edges that a tally counts."""
    return (tally >> COUNT_BITS) + (tally & _COUNT_MASK) * HALF_EDGE


@helper
def _saving(weight: int, others: int, m: int, world: int) -> int:
    """The description length saved by naming neighbours through one of m communities."""
    spread = AFFINITY_BOTTOM * m * others
    return weight * (ln(spread + AFFINITY_TOP * world) - ln(spread)) >> EDGE_BITS


@helper
def _tally(v: int, scratch: Scratch, sums: Array, graph: WeightedGraph, volume: Array) -> int:
    """Tally v's neighbours by community in `sums`, and return the number of communities touched.

    Their labels are laid end to end a batch at a time, and added up without a branch.
    """
    indptr, indices, closeness, pool = graph
    touched, batch = scratch.touched, scratch.found
    arc, end, size = indptr[v], indptr[v + 1], 0
    while arc < end:
        listed, stop = 0, min(end, arc + BATCH // BLOCK)
        while arc < stop:
            first, last = span(pool, indices[arc])
            copy_block(pool, first, batch, listed)
            fill_block(batch, BATCH + listed, closeness[arc])
            listed += last - first
            arc += 1
        for i in range(listed):
            label = touched[size] = batch[i]
            prefetch(volume, label)
            size += sums[label] == 0
            sums[label] += batch[BATCH + i] << COUNT_BITS | 1
    return size


@helper
def _surplus(found: int, others: int, degree: int, world: int, resolution: int) -> int:
    """How far the closeness found in a community exceeds what chance would give."""
    excess = found - degree * quotient(others << SURPLUS_BITS, world)
    if resolution <= UNIT_RESOLUTION or excess <= 0:
        return excess
    finer = resolution - UNIT_RESOLUTION
    return ln(excess) + (ln(world) - ln(others)) * finer // (2 * resolution)


@helper
def _first_choice(
    touched: Array, size: int, sums: Array, pool: Array, rule: _Rule, chooser: _Chooser
) -> int:
    """The community with the greatest surplus; of equals, the smaller, then the lower."""
    volume, resolution, loyal_to = rule.volume, rule.resolution, rule.first[chooser.vertex]
    world, degree = chooser.world, chooser.degree
    most, runner_up, heaviest = -1, -1, -1
    for i in range(size):
        found = (sums[touched[i]] >> COUNT_BITS) + LOYALTY * (touched[i] == loyal_to)
        heaviest = pick(found > most, touched[i], heaviest)
        most, runner_up = max(most, found), max(runner_up, min(most, found))
    best_label, best_others = heaviest, _others(pool, volume, chooser, heaviest)
    best = _surplus(most << CLOSENESS_TO_SURPLUS, best_others, degree, world, resolution)
    # At an ordinary resolution a surplus is at most what was found, which rules out most labels.
    floor = best if resolution <= UNIT_RESOLUTION else 0
    for i in range(size if runner_up << CLOSENESS_TO_SURPLUS >= floor else 0):
        label = touched[i]
        found = (sums[label] >> COUNT_BITS) + LOYALTY * (label == loyal_to) << CLOSENESS_TO_SURPLUS
        if found >= floor:
            others = _others(pool, volume, chooser, label)
            surplus = _surplus(found, others, degree, world, resolution)
            if surplus + (others < best_others + (label < best_label)) > best:
                best, best_label, best_others = surplus, label, others
    return best_label


@helper
def _further_choices(
    scratch: Scratch,
    size: int,
    tallies: _Tallies,
    graph: WeightedGraph,
    volume: Array,
    chooser: _Chooser,
) -> int:
    """Extend `tallies.chosen` greedily, and return how many of its rows to keep."""
    indptr, indices, closeness, pool = graph
    sums, chosen = tallies
    touched, lists = scratch.touched, scratch.found
    world, base = chooser.world, indptr[chooser.vertex]
    degree = left = chooser.degree
    # `lists` has the edges, the uncovered ones first, and then the labels that are still on offer.
    rivals = degree
    for i in range(size):
        lists[rivals] = touched[i]
        rivals += (sums[touched[i]] & _COUNT_MASK >= 2) & (touched[i] != chosen[0, _LABEL])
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
                sums[pool[slot]] -= closeness[arc] << COUNT_BITS | 1
        before, rivals = rivals, degree
        for i in range(degree, before):
            label = lists[rivals] = lists[i]
            rivals += sums[label] & _COUNT_MASK >= 2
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
    vertices: Array,
    scratch: Scratch,
    tallies: _Tallies,
    graph: WeightedGraph,
    rule: _Rule,
    counts: Array,
    labels: Array,
) -> tuple[int, int]:
    """Let each vertex choose, and write the lists that change, as `ThreadPool.rows` expects."""
    indptr, indices, pool = graph.indptr, graph.indices, graph.pool
    sums, chosen = tallies
    touched, firsts, volume = scratch.touched, rule.first, rule.volume
    used = 0
    for i in range(len(vertices)):
        if used + MAX_MEMBERSHIPS > len(labels):
            return i, used
        fetch_neighbours(vertices, i, indptr, indices, pool)
        v = vertices[i]
        degree = indptr[v + 1] - indptr[v]
        size = _tally(v, scratch, sums, graph, volume)
        first, last = span(pool, v)
        own_part = quotient(degree * EDGE, last - first)
        chooser = _Chooser(v, degree, first, last, own_part, rule.world[v])
        label = _first_choice(touched, size, sums, pool, rule, chooser)
        count, chosen[0, _LABEL] = 1, label
        if rule.overlap and degree - (sums[label] & _COUNT_MASK) >= 2:
            chosen[0, _WEIGHT] = _weight(sums[label])
            chosen[0, _OTHERS] = _others(pool, volume, chooser, label)
            count = _further_choices(scratch, size, tallies, graph, volume, chooser)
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
