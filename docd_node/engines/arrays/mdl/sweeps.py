"""Sweeps, in which most vertices choose their communities again, all at once."""

from typing import NamedTuple

import numpy as np

from docd_node.algorithm.mdl import constants
from docd_node.algorithm.mdl.arithmetic import sweep_key
from docd_node.algorithm.mdl.constants import (
    CLOSENESS_TO_SURPLUS,
    EDGE,
    LOYALTY,
    MAX_MEMBERSHIPS,
    SURPLUS_BITS,
    UNIT_RESOLUTION,
)
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.cover import span
from docd_node.engines.arrays.exchange import Steps, pack_rows, take_rows
from docd_node.engines.arrays.instructions import AHEAD, pick, prefetch, quotient
from docd_node.engines.arrays.mdl.arithmetic import ln, takes_turn
from docd_node.engines.arrays.mdl.overlap import (
    COUNT_BITS,
    Chooser,
    Tallies,
    tally,
    volume_without,
    with_further,
    write_choice,
)
from docd_node.engines.arrays.state import Edges, ShardState, WeightedGraph
from docd_node.engines.arrays.tally import fetch_neighbours, fetch_row
from docd_node.engines.arrays.threads import Scratch, ThreadPool
from docd_node.engines.arrays.ties import IN_ID_ORDER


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


def sweep(state: ShardState, threads: ThreadPool, count: int, overlap: bool) -> Steps[None]:
    """Run `count` sweeps. Without `overlap`, each vertex picks a single community.

    Volumes stay as they are, so only a change next to a vertex can change its choice.
    """
    shard, cover, mdl = state.shard, state.cover, state.mdl
    resolution = constants.fixed_resolution(state.method.resolution)
    changed_at, chose_at = np.zeros(shard.size, np.int8), np.zeros(shard.size, np.int8)

    def choose(chunk: Array, scratch: Scratch, *out: Array) -> tuple[int, int]:
        rule = _Rule(mdl.first, mdl.volume, mdl.world, resolution, overlap)
        return _choose(chunk, scratch, Tallies.of(threads), state.weighted, rule, *out)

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
def _surplus(found: int, others: int, degree: int, world: int, resolution: int) -> int:
    """How far the closeness found in a community exceeds what chance would give."""
    excess = found - degree * quotient(others << SURPLUS_BITS, world)
    if resolution <= UNIT_RESOLUTION or excess <= 0:
        return excess
    finer = resolution - UNIT_RESOLUTION
    return ln(excess) + (ln(world) - ln(others)) * finer // (2 * resolution)


@helper
def _first_choice(
    touched: Array, size: int, sums: Array, pool: Array, rule: _Rule, chooser: Chooser
) -> int:
    """The community with the greatest surplus; of equals, the smaller, then the lower."""
    volume, resolution, loyal_to = rule.volume, rule.resolution, rule.first[chooser.vertex]
    world, degree = chooser.world, chooser.degree
    most, runner_up, heaviest = -1, -1, -1
    for i in range(size):
        found = (sums[touched[i]] >> COUNT_BITS) + LOYALTY * (touched[i] == loyal_to)
        heaviest = pick(found > most, touched[i], heaviest)
        most, runner_up = max(most, found), max(runner_up, min(most, found))
    best_label, best_others = heaviest, volume_without(pool, volume, chooser, heaviest)
    best = _surplus(most << CLOSENESS_TO_SURPLUS, best_others, degree, world, resolution)
    # At an ordinary resolution a surplus is at most what was found, which rules out most labels.
    floor = best if resolution <= UNIT_RESOLUTION else 0
    for i in range(size if runner_up << CLOSENESS_TO_SURPLUS >= floor else 0):
        label = touched[i]
        found = (sums[label] >> COUNT_BITS) + LOYALTY * (label == loyal_to) << CLOSENESS_TO_SURPLUS
        if found >= floor:
            others = volume_without(pool, volume, chooser, label)
            surplus = _surplus(found, others, degree, world, resolution)
            if surplus + (others < best_others + (label < best_label)) > best:
                best, best_label, best_others = surplus, label, others
    return best_label


@kernel
def _choose(
    vertices: Array,
    scratch: Scratch,
    tallies: Tallies,
    graph: WeightedGraph,
    rule: _Rule,
    counts: Array,
    labels: Array,
) -> tuple[int, int]:
    """Let each vertex choose, and write the lists that change, as `ThreadPool.rows` expects."""
    starts, ends, indices, closeness, pool = graph
    sums = tallies.sums
    touched, firsts, volume = scratch.touched, rule.first, rule.volume
    used = 0
    for i in range(len(vertices)):
        if used + MAX_MEMBERSHIPS > len(labels):
            return i, used
        fetch_neighbours(vertices, i, starts, ends, indices, pool)
        fetch_row(vertices, i, starts, closeness)
        later = vertices[min(i + AHEAD, len(vertices) - 1)]
        prefetch(rule.world, later)
        prefetch(firsts, later)
        soon = firsts[vertices[min(i + 2, len(vertices) - 1)]]
        prefetch(sums, soon)
        prefetch(volume, soon)
        v = vertices[i]
        degree = ends[v] - starts[v]
        size = tally(v, scratch, sums, graph, volume)
        first, last = span(pool, v)
        own_part = quotient(degree * EDGE, last - first)
        chooser = Chooser(v, degree, first, last, own_part, rule.world[v])
        label = _first_choice(touched, size, sums, pool, rule, chooser)
        on_offer = size if rule.overlap else 0
        count = with_further(label, scratch, on_offer, tallies, graph, volume, chooser, IN_ID_ORDER)
        for j in range(size):
            sums[touched[j]] = 0
        same = write_choice(tallies, count, pool, v, labels, used) & (label == firsts[v])
        firsts[v], counts[i] = label, 0 if same else count
        used += counts[i]
    return len(vertices), used
