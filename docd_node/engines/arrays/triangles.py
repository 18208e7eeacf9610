"""Links among a vertex's neighbours.

Each edge is kept once, as an *upward* edge of its end with the lower (degree, id). No vertex has
more than sqrt(2m) of those, so walking the upward edges of all neighbours is cheap even next to a
hub. Triangles are walked again when needed, never stored: a clique has too many.
"""

import numpy as np

from docd_node.algorithm.measures import S
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.exchange import Steps, share_values
from docd_node.engines.arrays.instructions import AHEAD, prefetch, quotient
from docd_node.engines.arrays.layout import arranged
from docd_node.engines.arrays.shard import offsets
from docd_node.engines.arrays.state import Links, ShardState
from docd_node.engines.arrays.threads import Scratch, ThreadPool


def orient(state: ShardState, threads: ThreadPool) -> Steps[None]:
    """Find the upward edges of owned vertices, and those of the border that close a triangle."""
    shard = state.shard = arranged(state.shard)
    degree = np.diff(shard.indptr).astype(np.int32)
    yield from share_values(shard, degree)
    counts = np.zeros(shard.size, np.int32)
    ends = np.empty(len(shard.indices) + 1, np.int32)
    own = ends[: _upward(*state.edges, degree, counts, ends)].copy()
    del ends
    pieces, starts = [own] * shard.shard_count, offsets(counts)
    # One peer at a time, so that no shard ever holds more than one other's lists.
    for turn in range(1, shard.shard_count):
        taker, giver = ((shard.rank + sign * turn) % shard.shard_count for sign in (1, -1))
        wanted = shard.exports[taker]
        ends = np.empty(counts[wanted].sum(), np.int32)
        _list_upward(wanted, starts, own, shard.position, ends)
        parcel = counts[wanted], ends
        received = yield [parcel if peer == taker else None for peer in range(shard.shard_count)]
        counts[shard.border(giver)], pieces[giver] = _closing(
            state, threads, giver, *received[giver]
        )
        del parcel, ends, received[:]
    state.up_indptr = offsets(counts).astype(np.int32)
    state.up_indices = np.concatenate(pieces) if len(pieces) > 1 else own


def _closing(
    state: ShardState, threads: ThreadPool, giver: int, counts: Array, ends: Array
) -> tuple[Array, Array]:
    """Of a peer's lists, the edges whose ends have a common neighbour among the owned vertices."""
    shard, starts = state.shard, offsets(counts)
    # Vertices that do not appear here get a number that is nobody's neighbour.
    number = np.full(shard.graph_size, shard.size, np.int32)
    number[shard.position] = shard.everyone
    ends, keep = number[ends], np.zeros(len(ends), bool)
    threads.run(
        _flag_closing, shard.owned, Links(*state.edges, starts, ends), shard.cuts[giver], keep
    )
    return np.diff(np.flatnonzero(keep).searchsorted(starts)), ends[keep]


@helper
def by_links(edges_inside: int, degree: int) -> int:
    """The share of a vertex's pairs of neighbours that these edges link, in units of 1/S."""
    return quotient(S * 2 * edges_inside, degree * (degree - 1)) if degree > 1 else 0


@helper
def by_share(inside: int, degree: int) -> int:
    """The share of a vertex's neighbours that are inside, in units of 1/S."""
    return quotient(S * inside, degree) if degree else 0


@helper
def set_marks(indptr: Array, indices: Array, v: int, mark: Array, value: int) -> None:
    for arc in range(indptr[v], indptr[v + 1]):
        mark[indices[arc]] = value


@helper
def fetch_upward(links: Links, arc: int) -> None:
    """Prefetch the upward edges of the neighbours that come a little after this arc."""
    indices, up_indptr, up_indices = links.indices, links.up_indptr, links.up_indices
    if arc + AHEAD < len(indices):
        prefetch(up_indptr, indices[arc + AHEAD])
        prefetch(up_indices, up_indptr[indices[arc + AHEAD // 2]])


@helper
def count_marked_links(links: Links, v: int, mark: Array) -> int:
    """Edges between those neighbours of v whose mark is 1."""
    indptr, indices, up_indptr, up_indices = links
    count = 0
    for arc in range(indptr[v], indptr[v + 1]):
        fetch_upward(links, arc)
        u = indices[arc]
        if mark[u]:
            for up in range(up_indptr[u], up_indptr[u + 1]):
                count += mark[up_indices[up]]
    return count


@kernel
def clustering(vertices: Array, scratch: Scratch, links: Links, cc: Array) -> None:
    """Write each vertex's clustering coefficient to `cc`."""
    indptr, indices, mark = links.indptr, links.indices, scratch.mark
    for v in vertices:
        set_marks(indptr, indices, v, mark, 1)
        cc[v] = by_links(count_marked_links(links, v, mark), indptr[v + 1] - indptr[v])
        set_marks(indptr, indices, v, mark, 0)


@kernel
def _upward(indptr: Array, indices: Array, degree: Array, counts: Array, ends: Array) -> int:
    """List all upward edges in `ends`, count each vertex's, and return their number."""
    used = 0
    for v in range(len(degree)):
        before = used
        for arc in range(indptr[v], indptr[v + 1]):
            u = indices[arc]
            ends[used] = u
            used += degree[u] + (u > v) > degree[v]
        counts[v] = used - before
    return used


@kernel
def _list_upward(vertices: Array, starts: Array, own: Array, position: Array, ends: Array) -> None:
    used = 0
    for v in vertices:
        for up in range(starts[v], starts[v + 1]):
            ends[used] = position[own[up]]
            used += 1


@kernel
def _flag_closing(vertices: Array, scratch: Scratch, links: Links, first: int, keep: Array) -> None:
    """Flag in `keep` the peer's upward edges that join two neighbours of one of the vertices."""
    indptr, indices, starts, ends = links
    mark = scratch.mark
    for v in vertices:
        set_marks(indptr, indices, v, mark, 1)
        for arc in range(indptr[v], indptr[v + 1]):
            place = indices[arc] - first
            if 0 <= place < len(starts) - 1:
                for up in range(starts[place], starts[place + 1]):
                    if mark[ends[up]]:
                        keep[up] = True
        set_marks(indptr, indices, v, mark, 0)
