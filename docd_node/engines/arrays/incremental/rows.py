"""Kernels that edit and search the graph's rows, each of which is in ascending order of slot."""

from typing import NamedTuple

from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.mdl2.start import Arcs, weigh_arcs
from docd_node.engines.arrays.state import Adjacency
from docd_node.engines.arrays.threads import Scratch

_EDITED, _LISTED = 1, 2
_SEARCH_COST = 16
"""A search of a long row takes about as long as walking this many of its arcs."""


class ArcEdits(NamedTuple):
    """The i-th vertex has those from `bounds[i]` to `bounds[i + 1]`, in ascending order of target.

    A weight of zero removes the arc.
    """

    bounds: Array
    targets: Array
    weights: Array


@helper
def _arc_to(edges: Adjacency, v: int, u: int) -> int:
    """The arc from v to u, or -1."""
    low, high = edges.starts[v], edges.ends[v]
    while low < high:
        middle = (low + high) >> 1
        if edges.indices[middle] < u:
            low = middle + 1
        else:
            high = middle
    return int(low) if low < edges.ends[v] and edges.indices[low] == u else -1


@kernel
def look_up(pairs: Array, edges: Adjacency, given: Array, found: Array) -> None:
    """Write the weight of each of these edges, or zero if there is none."""
    for i in range(len(pairs)):
        arc = _arc_to(edges, pairs[i, 0], pairs[i, 1])
        found[i] = given[arc] if arc >= 0 else 0.0


@kernel
def rewrite(
    vertices: Array, edits: ArcEdits, edges: Adjacency, given: Array, common: Array, used: int
) -> int:
    """Copy each vertex's row, with its edits, to the arcs from `used` on. Returns their new end."""
    starts, ends, indices = edges
    bounds, targets, weights = edits
    for i in range(len(vertices)):
        v = vertices[i]
        arc, edit, last_edit = starts[v], bounds[i], bounds[i + 1]
        starts[v] = used
        while arc < ends[v] or edit < last_edit:
            is_old = arc < ends[v] and (edit == last_edit or indices[arc] <= targets[edit])
            if is_old:
                indices[used], given[used], common[used] = indices[arc], given[arc], common[arc]
                arc += 1
            if edit < last_edit and (not is_old or indices[used] == targets[edit]):
                indices[used], given[used] = targets[edit], weights[edit]
                edit += 1
            used += given[used] > 0
        ends[v] = used
    return used


@kernel
def recount(vertices: Array, scratch: Scratch, edges: Adjacency, common: Array) -> int:
    """Count common neighbours along these vertices' edges, which have all triangles that changed.

    Lists in `scratch.touched` the other vertices whose counts changed, and returns their number.
    """
    starts, ends, indices = edges
    state, mark, others, _ = scratch
    for v in vertices:
        state[v] = _EDITED
    size = 0
    for v in vertices:
        degree = ends[v] - starts[v]
        for arc in range(starts[v], ends[v]):
            mark[indices[arc]] = 1
        for arc in range(starts[v], ends[v]):
            u = indices[arc]
            theirs, count = ends[u] - starts[u], 0
            if state[u] == _EDITED and theirs + (u > v) > degree:
                # It is counted in u's turn, by walking the shorter row.
                continue
            if theirs > _SEARCH_COST * degree:
                for other in range(starts[v], ends[v]):
                    count += _arc_to(edges, u, indices[other]) >= 0
            else:
                for other in range(starts[u], ends[u]):
                    count += mark[indices[other]]
            if not state[u] and common[arc] != count:
                state[u], others[size] = _LISTED, u
                size += 1
            common[arc] = common[_arc_to(edges, u, v)] = count
        for arc in range(starts[v], ends[v]):
            mark[indices[arc]] = 0
    for v in vertices:
        state[v] = 0
    for i in range(size):
        state[others[i]] = 0
    return size


@kernel
def count_within(
    bounds: Array, members: Array, edges: Adjacency, mark: Array, counts: Array
) -> None:
    """Add to each member's count its neighbours in its own set.

    The i-th set has the distinct members from `bounds[i]` to `bounds[i + 1]`.
    """
    starts, ends, indices = edges
    for i in range(len(bounds) - 1):
        first, last = bounds[i], bounds[i + 1]
        for place in range(first, last):
            mark[members[place]] = 1
        for place in range(first, last if last - first > 1 else first):
            u, count = members[place], 0
            if ends[u] - starts[u] > _SEARCH_COST * (last - first):
                for other in range(first, last):
                    count += _arc_to(edges, u, members[other]) >= 0
            else:
                for arc in range(starts[u], ends[u]):
                    count += mark[indices[arc]]
            counts[place] += count
        for place in range(first, last):
            mark[members[place]] = 0


@kernel
def weigh(
    vertices: Array, scratch: Scratch, edges: Adjacency, given: Array, roots: Array, arcs: Arcs
) -> None:
    starts, ends, indices = edges
    for v in vertices:
        weigh_arcs(v, starts[v], ends[v], indices, given, roots, scratch.found, arcs)


@kernel
def gather(centres: Array, others: Array, edges: Adjacency, mark: Array, found: Array) -> int:
    """List once each the centres, their neighbours and the others, and return their number."""
    starts, ends, indices = edges
    size = 0
    for v in others:
        size = _list_once(v, mark, found, size)
    for v in centres:
        size = _list_once(v, mark, found, size)
        for arc in range(starts[v], ends[v]):
            size = _list_once(indices[arc], mark, found, size)
    for i in range(size):
        mark[found[i]] = 0
    return size


@helper
def _list_once(v: int, mark: Array, found: Array, size: int) -> int:
    found[size] = v
    is_new: int = mark[v] == 0
    mark[v] = 1
    return size + is_new
