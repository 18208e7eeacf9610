"""`algorithm.mdl.overlap` for kernels: a vertex's further communities, under mdl and mdl2."""

from typing import NamedTuple

import numpy as np

from docd_node.algorithm.mdl import constants
from docd_node.algorithm.mdl.constants import (
    AFFINITY_BOTTOM,
    AFFINITY_TOP,
    EDGE,
    EDGE_BITS,
    HALF_EDGE,
    MAX_MEMBERSHIPS,
)
from docd_node.engines.arrays.compiled import Array, helper
from docd_node.engines.arrays.cover import sort_range, span
from docd_node.engines.arrays.instructions import (
    BLOCK,
    copy_block,
    fill_block,
    lanes_equal,
    pick,
    prefetch,
    trailing_zeros,
)
from docd_node.engines.arrays.mdl.arithmetic import ln
from docd_node.engines.arrays.state import WeightedGraph
from docd_node.engines.arrays.threads import BATCH, Scratch, ThreadPool
from docd_node.engines.arrays.ties import outbids

# One number holds a community's tally: its holders' closeness above, and their count below.
COUNT_BITS = 28
COUNT_MASK = (1 << COUNT_BITS) - 1
_OVERLAP_COST = np.array(constants.OVERLAP_COST, np.int64)
_LABEL, _WEIGHT, _OTHERS = range(3)


class Tallies(NamedTuple):
    """One thread's working space besides its `Scratch`."""

    sums: Array
    """The tally of each community among the present vertex's neighbours."""
    chosen: Array
    """A row for each community picked: its label, its weight, and its volume without the vertex."""
    batch: Array

    @classmethod
    def of(cls, threads: ThreadPool) -> "Tallies":
        chosen = np.empty((MAX_MEMBERSHIPS, _OTHERS + 1), np.int64)
        return cls(threads.sums(), chosen, np.empty(2 * BATCH, np.int32))


class Chooser(NamedTuple):
    """The vertex that is choosing."""

    vertex: int
    degree: int
    first_slot: int
    end_slot: int
    own_part: int
    """What it adds to the volume of each of its communities."""
    world: int


@helper
def volume_without(pool: Array, volume: Array, chooser: Chooser, label: int) -> int:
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
    return (tally >> COUNT_BITS) + (tally & COUNT_MASK) * HALF_EDGE


@helper
def _saving(weight: int, others: int, m: int, world: int) -> int:
    """The description length saved by naming neighbours through one of m communities."""
    spread = AFFINITY_BOTTOM * m * others
    return weight * (ln(spread + AFFINITY_TOP * world) - ln(spread)) >> EDGE_BITS


@helper
def tally(v: int, scratch: Scratch, sums: Array, graph: WeightedGraph, volume: Array) -> int:
    """Tally v's neighbours by community in `sums`, and return the number of communities touched.

    Their labels are laid end to end a batch at a time, and added up without a branch.
    """
    starts, ends, indices, closeness, pool = graph
    touched, batch = scratch.touched, scratch.found
    arc, end, size = starts[v], ends[v], 0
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
def _cover_edges(
    label: int, base: int, edges: Array, count: int, tallies: Tallies, graph: WeightedGraph
) -> int:
    """Take the label's holders out of `edges[:count]` and of the tally. Returns how many remain."""
    _, _, indices, closeness, pool = graph
    sums, _, batch = tallies
    i = left = 0
    while i < count:
        listed, stop = 0, min(count, i + BATCH // BLOCK)
        while i < stop:
            edge = edges[left] = edges[i]
            first, last = span(pool, indices[base + edge])
            holds = _holds(pool, first, last, label)
            copy_block(pool, first, batch, listed)
            fill_block(batch, BATCH + listed, closeness[base + edge])
            listed += pick(holds, last - first, 0)
            left += not holds
            i += 1
        for j in range(listed):
            sums[batch[j]] -= batch[BATCH + j] << COUNT_BITS | 1
    return left


@helper
def with_further(
    label: int,
    scratch: Scratch,
    size: int,
    tallies: Tallies,
    graph: WeightedGraph,
    volume: Array,
    chooser: Chooser,
    rank: Array,
) -> int:
    """Fill `tallies.chosen` greedily from this first label, and return how many rows to keep.

    The communities on offer are `scratch.touched[:size]`.
    """
    pool = graph.pool
    sums, chosen, _ = tallies
    touched, lists = scratch.touched, scratch.found
    chosen[0, _LABEL] = label
    if chooser.degree - (sums[label] & COUNT_MASK) < 2:
        return 1
    world, base = chooser.world, graph.starts[chooser.vertex]
    degree = left = chooser.degree
    # `lists` has the uncovered edges, and from `degree` on the labels that are still on offer.
    rivals = degree
    for i in range(size):
        lists[rivals] = touched[i]
        rivals += (sums[touched[i]] & COUNT_MASK >= 2) & (touched[i] != chosen[0, _LABEL])
    if rivals == degree:
        return 1
    chosen[0, _WEIGHT] = _weight(sums[label])
    chosen[0, _OTHERS] = volume_without(pool, volume, chooser, label)
    for i in range(degree):
        lists[i] = i
    ln_world, names = ln(world), 0
    best, best_count = _saving(chosen[0, _WEIGHT], chosen[0, _OTHERS], 1, world), 1
    for m in range(2, MAX_MEMBERSHIPS + 1):
        latest = chosen[m - 2, _LABEL]
        if left - (sums[latest] & COUNT_MASK) < 2:
            break
        left = _cover_edges(latest, base, lists, left, tallies, graph)
        before, rivals = rivals, degree
        for i in range(degree, before):
            label = lists[rivals] = lists[i]
            rivals += sums[label] & COUNT_MASK >= 2
        if rivals == degree:
            break
        top, taken = -1, -1
        for i in range(degree, rivals):
            label = lists[i]
            others = volume_without(pool, volume, chooser, label)
            # Less naming(label), but for a constant.
            offer = _saving(_weight(sums[label]), others, m, world) + ln(others)
            taken = pick(outbids(offer, label, top, taken, rank), label, taken)
            top = max(top, offer)
        row, others = m - 1, volume_without(pool, volume, chooser, taken)
        chosen[row, _LABEL], chosen[row, _OTHERS] = taken, others
        chosen[row, _WEIGHT] = _weight(sums[taken])
        names += ln_world - ln(others)
        total = -names - _OVERLAP_COST[m]
        for i in range(m):
            total += _saving(chosen[i, _WEIGHT], chosen[i, _OTHERS], m, world)
        best, best_count = max(best, total), pick(total > best, m, best_count)
    return best_count


@helper
def write_choice(
    tallies: Tallies, count: int, pool: Array, v: int, labels: Array, used: int
) -> bool:
    """Write the chosen labels in order at `labels[used:]`, and say if v has just these already."""
    first, last = span(pool, v)
    same = count == last - first
    for j in range(count):
        labels[used + j] = tallies.chosen[j, _LABEL]
        same &= _holds(pool, first, last, tallies.chosen[j, _LABEL])
    sort_range(labels, used, used + count)
    return same
