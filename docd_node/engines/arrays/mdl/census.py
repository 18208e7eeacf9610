"""Make each connected piece a community, and find its volume, inside weight and size."""

import numpy as np

from docd_node.algorithm.mdl.constants import HALF_EDGE
from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.cover import find, shared_bits, sort_range, span
from docd_node.engines.arrays.exchange import Steps, combine
from docd_node.engines.arrays.instructions import bit_count, pick, quotient, trailing_zeros
from docd_node.engines.arrays.pieces import NONE, lowest_in_piece
from docd_node.engines.arrays.state import ShardState, WeightedGraph
from docd_node.engines.arrays.tally import fetch_cover
from docd_node.engines.arrays.threads import Scratch, ThreadPool

TOTALS_COLUMNS = 4
VOLUME, INSIDE, SIZE, SCORE = range(TOTALS_COLUMNS)
"""The columns of `state.totals` under mdl."""


def census(state: ShardState, threads: ThreadPool) -> Steps[None]:
    """Renumber the communities as connected pieces, and fill `state.totals` for them."""
    yield from _name_pieces(state, threads)
    shard, cover, mdl = state.shard, state.cover, state.mdl
    # A vertex's edges weigh EDGE each at most on average, which its degree's limit keeps in range.
    by_slot = np.zeros((cover.used, 2), np.uint32)
    threads.run(_weigh_members, shard.owned, state.weighted, by_slot)
    state.totals = np.zeros((state.labels.total, TOTALS_COLUMNS), np.int64)
    _add_up(shard.owned, cover.pool, by_slot, state.totals)
    del by_slot
    if shard.shard_count > 1:
        yield from combine(
            state.labels, state.totals, cover.labels(len(state.totals), shard.everyone)
        )
    mdl.volume = state.totals[:, VOLUME].copy()


def _name_pieces(state: ShardState, threads: ThreadPool) -> Steps[None]:
    """Make each connected piece of a label a community of its own.

    Its head is the lowest member whose first community it is. A piece with none is dissolved.
    """
    shard, cover, mdl = state.shard, state.cover, state.mdl
    own = slice(shard.first, shard.last)
    cover.compact()
    first_slots = np.empty_like(shard.owned)
    _find_slots(shard.owned, cover.pool, mdl.first, first_slots)
    names = np.full(cover.used, NONE, np.int32)
    names[first_slots] = shard.position[own]
    names = yield from lowest_in_piece(state, threads, cover, shard.owned, names)
    yield from state.number_communities(shard.owned[names[first_slots] == shard.position[own]])
    _renumber(names, (yield from state.numbers_by_position()))
    mdl.first[own] = names[first_slots]
    threads.run(relabel, shard.everyone, cover.pool, names)


@kernel
def _renumber(names: Array, number: Array) -> None:
    for slot in range(len(names)):
        named = names[slot] != NONE
        names[slot] = pick(named, number[pick(named, names[slot], 0)], NONE)


@kernel
def relabel(vertices: Array, scratch: Scratch, pool: Array, names: Array) -> None:
    """Give each membership the name in its slot. NONE and repeats are dropped."""
    for v in vertices:
        first, last = span(pool, v)
        if last - first == 1 and names[first] != NONE:
            pool[first] = names[first]
            continue
        sort_range(names, first, last)
        count = 0
        for slot in range(first, last):
            if names[slot] != NONE and (slot == first or names[slot] != names[slot - 1]):
                pool[first + count] = names[slot]
                count += 1
        pool[2 * v] = count
        if count == 1:
            pool[2 * v + 1] = pool[first]


@kernel
def _find_slots(vertices: Array, pool: Array, labels: Array, slots: Array) -> None:
    for i in range(len(vertices)):
        first, last = span(pool, vertices[i])
        slots[i] = find(pool, first, last, labels[vertices[i]])


@kernel
def _weigh_members(vertices: Array, scratch: Scratch, graph: WeightedGraph, by_slot: Array) -> None:
    """Write what each membership adds to its community's volume and inside weight.

    An edge's weight is split among the communities that hold both ends, or else among this end's.
    """
    starts, ends, indices, closeness, pool = graph
    for v in vertices:
        first, last = span(pool, v)
        outside = 0
        if last - first == 1:
            inside = 0
            for arc in range(starts[v], ends[v]):
                fetch_cover(indices, arc, pool)
                begin, end = span(pool, indices[arc])
                weight = HALF_EDGE + closeness[arc]
                inside += pick(find(pool, begin, end, pool[first]) >= 0, weight, 0)
                outside += weight
            by_slot[first, INSIDE], by_slot[first, VOLUME] = inside, outside
            continue
        for arc in range(starts[v], ends[v]):
            fetch_cover(indices, arc, pool)
            both = shared_bits(pool, first, last, indices[arc])
            ways = pick(both == 0, last - first, bit_count(both))
            part = quotient(HALF_EDGE + closeness[arc], ways)
            outside += pick(both == 0, part, 0)
            while both:
                by_slot[first + trailing_zeros(both), INSIDE] += part
                both &= both - 1
        for slot in range(first, last):
            by_slot[slot, VOLUME] = by_slot[slot, INSIDE] + outside


@kernel
def _add_up(vertices: Array, pool: Array, by_slot: Array, totals: Array) -> None:
    for v in vertices:
        first, last = span(pool, v)
        for slot in range(first, last):
            label = pool[slot]
            totals[label, VOLUME] += by_slot[slot, VOLUME]
            totals[label, INSIDE] += by_slot[slot, INSIDE]
            totals[label, SIZE] += 1
