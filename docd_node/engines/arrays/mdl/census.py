"""Make each connected piece a community, and find its volume, inside weight and size."""

import numpy as np

from docd_node.algorithm.mdl.constants import HALF_EDGE
from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.cover import find, shared_bits, sort_range, span
from docd_node.engines.arrays.exchange import Steps, combine, gather
from docd_node.engines.arrays.instructions import bit_count, pick, quotient, trailing_zeros
from docd_node.engines.arrays.pieces import NONE, lowest_in_piece
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.arrays.tally import fetch_cover
from docd_node.engines.arrays.threads import Scratch, ThreadPool

VOLUME, INSIDE, SIZE, SCORE = range(4)


def census(work: ShardState, team: ThreadPool) -> Steps[None]:
    yield from _name_pieces(work, team)
    shard, cover, state = work.shard, work.cover, work.mdl
    # A vertex's edges weigh EDGE each at most on average, which its degree's limit keeps in range.
    by_slot = np.zeros((cover.used, 2), np.uint32)
    team.run(_weigh_members, shard.owned, *work.edges, state.closeness, cover.pool, by_slot)
    work.totals = np.zeros((work.labels.total, 4), np.int64)
    _add_up(shard.owned, cover.pool, by_slot, work.totals)
    del by_slot
    if shard.shard_count > 1:
        yield from combine(work.labels, work.totals, cover.labels(len(work.totals), shard.everyone))
    state.volume = work.totals[:, VOLUME].copy()


def _name_pieces(work: ShardState, team: ThreadPool) -> Steps[None]:
    """A piece's head is its lowest member that has it first. One without any is dissolved."""
    shard, cover, state = work.shard, work.cover, work.mdl
    own = slice(shard.first, shard.last)
    cover.compact()
    first_slots = np.empty_like(shard.owned)
    _find_slots(shard.owned, cover.pool, state.first, first_slots)
    names = np.full(cover.used, NONE, np.int32)
    names[first_slots] = shard.position[own]
    names = yield from lowest_in_piece(work, team, cover, shard.owned, names)
    yield from work.number_communities(shard.owned[names[first_slots] == shard.position[own]])
    # Numbers follow the heads' order, so the list of all heads is the table from one to the other.
    heads = np.concatenate((yield from gather(shard, shard.position[work.founders])))
    number = np.empty(shard.graph_size, np.int32)
    number[heads] = np.arange(len(heads))
    _renumber(names, number)
    state.first[own] = names[first_slots]
    team.run(relabel, shard.everyone, cover.pool, names)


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
def _weigh_members(
    vertices: Array, scratch: Scratch, indptr: Array, indices: Array, closeness: Array, pool: Array,
    by_slot: Array,
) -> None:  # fmt: skip
    """An edge's weight is split among the communities that hold both ends, or else among v's."""
    for v in vertices:
        first, last = span(pool, v)
        outside = 0
        if last - first == 1:
            inside = 0
            for arc in range(indptr[v], indptr[v + 1]):
                fetch_cover(indices, arc, pool)
                begin, end = span(pool, indices[arc])
                weight = HALF_EDGE + closeness[arc]
                inside += pick(find(pool, begin, end, pool[first]) >= 0, weight, 0)
                outside += weight
            by_slot[first, INSIDE], by_slot[first, VOLUME] = inside, outside
            continue
        for arc in range(indptr[v], indptr[v + 1]):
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
