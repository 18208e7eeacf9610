"""The node modularity (NM) of every member, and its sums, which every method's result has."""

import numpy as np

from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.cover import CROWDED, Cover, intersect, shared_bits, span
from docd_node.engines.arrays.exchange import Steps, combine
from docd_node.engines.arrays.instructions import (
    BLOCK,
    bit_count,
    fill_block,
    lanes_equal,
    trailing_zeros,
)
from docd_node.engines.arrays.state import Links, ShardState
from docd_node.engines.arrays.tally import (
    clear_tally,
    fetch_cover,
    fetch_neighbours,
    list_labels,
    start_with_own,
    tally_links,
)
from docd_node.engines.arrays.threads import Scratch, ThreadPool
from docd_node.engines.arrays.triangles import by_links, by_share, fetch_upward, set_marks

SUM, SIZE = 0, 1
_SEARCH_COST = 8
"""A search of a long list takes about as long as walking this many of its entries."""
_MARK_BITS = 31 // BLOCK * BLOCK
"""How many communities, in whole blocks, get a bit each in an int32 mark."""


def inside(
    state: ShardState, threads: ThreadPool, cover: Cover, links: bool, vertices: Array
) -> Array:
    """By slot: a member's neighbours in the community, or the links among those."""
    counts = np.zeros(cover.used, np.int32)
    if links:
        threads.run(_links_inside, vertices, state.links, cover.pool, counts)
    else:
        threads.run(_neighbours_inside, vertices, *state.edges, cover.pool, counts)
    return counts


def census(state: ShardState, threads: ThreadPool, links: bool) -> Steps[Array]:
    """Fill `state.totals` and `state.means`, and return what `inside` found."""
    shard, cover, owned = state.shard, state.cover, state.shard.owned
    state.totals = np.zeros((state.labels.total, 2), np.int64)
    state.means = np.zeros(state.labels.total, np.int32)
    counts = inside(state, threads, cover, links, owned)
    _add_up(owned, shard.indptr, cover.pool, counts, links, state.totals)
    labels = cover.labels(state.labels.total, shard.everyone)
    yield from combine(state.labels, state.totals, labels)
    state.means[labels] = state.totals[labels, SUM] // state.totals[labels, SIZE]
    return counts


@helper
def _count_for_crowded(
    v: int, scratch: Scratch, indptr: Array, indices: Array, pool: Array, counts: Array
) -> None:
    """Walk each neighbour's list, unless it is so much the longer that searching it is quicker."""
    slot_of, found = scratch.tally, scratch.found
    first, last = span(pool, v)
    for slot in range(first, last):
        slot_of[pool[slot]] = slot
    for arc in range(indptr[v], indptr[v + 1]):
        begin, end = span(pool, indices[arc])
        if end - begin > _SEARCH_COST * (last - first):
            for i in range(intersect(pool, v, pool, indices[arc], found)):
                counts[found[2 * i]] += 1
            continue
        for theirs in range(begin, end):
            if slot_of[pool[theirs]]:
                counts[slot_of[pool[theirs]]] += 1
    for slot in range(first, last):
        slot_of[pool[slot]] = 0


@kernel
def _neighbours_inside(
    vertices: Array, scratch: Scratch, indptr: Array, indices: Array, pool: Array, counts: Array
) -> None:
    found = scratch.found
    for place in range(len(vertices)):
        fetch_neighbours(vertices, place, indptr, indptr[1:], indices, pool)
        v = vertices[place]
        first, last = span(pool, v)
        if last - first > CROWDED:
            _count_for_crowded(v, scratch, indptr, indices, pool, counts)
            continue
        arc, end = indptr[v], indptr[v + 1]
        while arc < end:
            arc, listed, u = list_labels(indices, arc, end, pool, found)
            fill_block(found, listed, -1)
            for slot in range(first, last):
                count = 0
                for start in range(0, listed, BLOCK):
                    count += bit_count(lanes_equal(found, start, pool[slot]))
                counts[slot] += count
            if u >= 0:
                for i in range(intersect(pool, v, pool, u, found)):
                    counts[found[2 * i]] += 1


@kernel
def _links_inside(
    vertices: Array, scratch: Scratch, links: Links, pool: Array, counts: Array
) -> None:
    """Count by slot the links among a member's neighbours in the community.

    A neighbour's mark has a bit for each of the member's communities that it is in.
    """
    indptr, indices, up_indptr, up_indices = links
    mark = scratch.mark
    for v in vertices:
        first, last = span(pool, v)
        if last - first > _MARK_BITS:
            _links_inside_many(v, scratch, links, pool, counts)
            continue
        for start in range(first, last, BLOCK):
            stop = min(start + BLOCK, last)
            for arc in range(indptr[v], indptr[v + 1]):
                fetch_cover(indices, arc, pool)
                mark[indices[arc]] |= shared_bits(pool, start, stop, indices[arc]) << start - first
        for arc in range(indptr[v], indptr[v + 1]):
            fetch_upward(links, arc)
            u = indices[arc]
            bits = mark[u]
            while bits:
                place, linked = trailing_zeros(bits), 0
                for up in range(up_indptr[u], up_indptr[u + 1]):
                    linked += mark[up_indices[up]] >> place & 1
                counts[first + place] += linked
                bits &= bits - 1
        set_marks(indptr, indices, v, mark, 0)


@helper
def _links_inside_many(v: int, scratch: Scratch, links: Links, pool: Array, counts: Array) -> None:
    """`_links_inside` for a vertex with more communities than a mark has bits."""
    size = tally_links(links, pool, v, scratch, start_with_own(pool, v, scratch))
    first, last = span(pool, v)
    for slot in range(first, last):
        counts[slot] = scratch.tally[pool[slot]] - 1
    clear_tally(scratch, size)


@kernel
def _add_up(
    vertices: Array, indptr: Array, pool: Array, counts: Array, links: bool, totals: Array
) -> None:
    """Add each member's NM, and one for its size, to its community's totals."""
    for v in vertices:
        first, last = span(pool, v)
        degree = indptr[v + 1] - indptr[v]
        for slot in range(first, last):
            nm = by_links(counts[slot], degree) if links else by_share(counts[slot], degree)
            totals[pool[slot], SUM] += nm
            totals[pool[slot], SIZE] += 1
