"""Counting a vertex's neighbours, or the links among them, by community.

`scratch.tally[c]` is one more than the count, so that zero means "not met". The communities that
were met are `scratch.touched[:size]`, and the caller ends with `clear_tally`.
"""

from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.cover import CROWDED, find, intersect, span
from docd_node.engines.arrays.instructions import AHEAD, BLOCK, copy_block, prefetch
from docd_node.engines.arrays.state import Links
from docd_node.engines.arrays.threads import SPARE, Scratch
from docd_node.engines.arrays.triangles import fetch_upward, set_marks

_PER_LINE = 16
"""How many int32 values a line of the cache holds."""


@helper
def _fetch_list(pool: Array, u: int) -> None:
    """Prefetch the first block of u's communities, which often spans two lines."""
    first, _ = span(pool, u)
    prefetch(pool, first)
    prefetch(pool, first + BLOCK - 1)


@helper
def fetch_cover(indices: Array, arc: int, pool: Array) -> None:
    """Prefetch a later arc's communities, in a kernel that takes nearly all vertices in order."""
    prefetch(pool, 2 * indices[min(arc + 3 * AHEAD, len(indices) - 1)])
    _fetch_list(pool, indices[min(arc + AHEAD, len(indices) - 1)])


@helper
def fetch_value(indices: Array, arc: int, values: Array) -> None:
    """Prefetch a later arc's entry of an array by vertex, in a kernel that goes in order."""
    prefetch(values, indices[min(arc + 4 * AHEAD, len(indices) - 1)])


@helper
def fetch_row(vertices: Array, i: int, indptr: Array, by_edge: Array) -> None:
    """Prefetch a later vertex's part of an array by arc, in a kernel at `vertices[i]`."""
    arc = indptr[vertices[min(i + AHEAD // 2, len(vertices) - 1)]]
    prefetch(by_edge, arc)
    prefetch(by_edge, arc + _PER_LINE)


@helper
def fetch_neighbours(
    vertices: Array, i: int, starts: Array, ends: Array, indices: Array, pool: Array
) -> None:
    """Prefetch later vertices' neighbours and their communities, in a kernel at `vertices[i]`.

    Each of these loads needs the one before, so they run at different distances ahead.
    """
    last = len(vertices) - 1
    prefetch(starts, vertices[min(i + AHEAD, last)])
    prefetch(pool, 2 * vertices[min(i + AHEAD, last)])
    fetch_row(vertices, i, starts, indices)
    v = vertices[min(i + 2, last)]
    for arc in range(starts[v], ends[v]):
        _fetch_list(pool, indices[arc])
    v = vertices[min(i + 4, last)]
    for arc in range(starts[v], ends[v]):
        prefetch(pool, 2 * indices[arc])


@helper
def list_labels(
    indices: Array, arc: int, end: int, pool: Array, found: Array
) -> tuple[int, int, int]:
    """Lay neighbours' communities end to end, until `found` is full or a crowded one comes.

    Returns the next edge, the length of the list, and the crowded neighbour or -1. Whole blocks
    are copied, since a loop over each one's few communities would be mispredicted at every edge.
    """
    listed = 0
    while arc < end and listed < SPARE - CROWDED - BLOCK:
        u = indices[arc]
        arc += 1
        first, last = span(pool, u)
        copy_block(pool, first, found, listed)
        if last - first > BLOCK:
            if last - first > CROWDED:
                return arc, listed, u
            for done in range(BLOCK, CROWDED, BLOCK):
                copy_block(pool, first + done, found, listed + done)
        listed += last - first
    return arc, listed, -1


@helper
def bump(scratch: Scratch, size: int, label: int) -> int:
    """Count one more for a community, and return the new number of communities touched."""
    count, touched = scratch.tally, scratch.touched
    new: int = count[label] == 0
    touched[size] = label
    count[label] += 1 + new
    return size + new


@helper
def start_with_own(pool: Array, v: int, scratch: Scratch) -> int:
    """Make v's own communities the first to be touched."""
    count, touched = scratch.tally, scratch.touched
    first, last = span(pool, v)
    for i in range(last - first):
        touched[i] = pool[first + i]
        count[touched[i]] = 1
    return last - first


@helper
def tally_neighbours(
    indptr: Array, indices: Array, pool: Array, v: int, scratch: Scratch, size: int
) -> tuple[int, int]:
    """Count v's neighbours by community.

    Returns the number touched, and the most crowded neighbour, or -1 if none is crowded.
    Communities that only that neighbour is in are left out. Each would have a tally of one, and
    listing a hub's communities for each of its neighbours would take quadratic time.
    """
    count, touched, found = scratch.tally, scratch.touched, scratch.found
    crowded, most = -1, CROWDED
    arc, end = indptr[v], indptr[v + 1]
    while arc < end:
        arc, listed, u = list_labels(indices, arc, end, pool, found)
        for i in range(listed):
            size = bump(scratch, size, found[i])
        if u >= 0 and pool[2 * u] > most:
            most, crowded, u = pool[2 * u], u, crowded
        if u >= 0:
            first, last = span(pool, u)
            for slot in range(first, last):
                size = bump(scratch, size, pool[slot])
    if crowded >= 0:
        first, last = span(pool, crowded)
        for i in range(size):
            count[touched[i]] += find(pool, first, last, touched[i]) >= 0
    return size, crowded


@helper
def tally_rest(pool: Array, crowded: int, scratch: Scratch, size: int) -> int:
    """Add the communities that `tally_neighbours` left out."""
    first, last = span(pool, crowded)
    for slot in range(first, last):
        if scratch.tally[pool[slot]] == 0:
            size = bump(scratch, size, pool[slot])
    return size


@helper
def tally_links(links: Links, pool: Array, v: int, scratch: Scratch, size: int) -> int:
    """Count the links among v's neighbours by community, and return the number touched."""
    indptr, indices, up_indptr, up_indices = links
    mark, found = scratch.mark, scratch.found
    set_marks(indptr, indices, v, mark, 1)
    for arc in range(indptr[v], indptr[v + 1]):
        fetch_upward(links, arc)
        fetch_cover(indices, arc, pool)
        u = indices[arc]
        for up in range(up_indptr[u], up_indptr[u + 1]):
            w = up_indices[up]
            if mark[w]:
                for i in range(intersect(pool, u, pool, w, found)):
                    size = bump(scratch, size, pool[found[2 * i]])
    set_marks(indptr, indices, v, mark, 0)
    return size


@helper
def clear_tally(scratch: Scratch, size: int) -> None:
    count, touched = scratch.tally, scratch.touched
    for i in range(size):
        count[touched[i]] = 0


@kernel
def next_to(
    vertices: Array, scratch: Scratch, indptr: Array, indices: Array, flagged: Array, kept: Array
) -> int:
    """Select the vertices with a flagged neighbour."""
    size = 0
    for v in vertices:
        for arc in range(indptr[v], indptr[v + 1]):
            if flagged[indices[arc]]:
                kept[size] = v
                size += 1
                break
    return size
