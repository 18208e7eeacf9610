"""Edge weights, each component's volume, and everyone in a community of their own."""

import numpy as np

from docd_node.algorithm.mdl.arithmetic import ROOT_BITS, vertex_key
from docd_node.algorithm.mdl.constants import EDGE, HALF_EDGE, world_volume
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.cover import Rows
from docd_node.engines.arrays.exchange import Steps, combine, present, share_values
from docd_node.engines.arrays.instructions import quotient
from docd_node.engines.arrays.pieces import components
from docd_node.engines.arrays.shard import Shard
from docd_node.engines.arrays.state import Links, MdlState, ShardState
from docd_node.engines.arrays.threads import Scratch, ThreadPool
from docd_node.engines.arrays.triangles import fetch_upward, set_marks
from docd_node.errors import InputError

MAX_DEGREE = 16_000_000
"""The most neighbours of one vertex, so that the weight of its edges fits in 32 bits."""


def weigh(state: ShardState, threads: ThreadPool) -> Steps[None]:
    """The stage that sets up `state.mdl` and gives each vertex a community of its own."""
    shard = state.shard
    degree = yield from degrees(state, MAX_DEGREE)
    closeness, in_triangle = np.empty_like(shard.indices), np.zeros(shard.size, bool)
    threads.run(_weigh, shard.owned, state.links, inverse_roots(degree), closeness, in_triangle)
    component = yield from components(state)
    world = np.zeros(shard.size, np.int64)
    ends = yield from component_totals(state, component, degree[shard.owned])
    world[shard.owned] = world_volume(0) + ends * EDGE
    volume = np.zeros(shard.graph_size, np.int64)
    volume[shard.position] = degree * EDGE
    state.cover.assign(Rows.single(shard.everyone, shard.position))
    state.mdl = MdlState(
        closeness=closeness,
        in_triangle=in_triangle,
        key=vertex_keys(shard),
        world=world,
        first=shard.position.copy(),
        component=component,
        active=shard.owned[degree[shard.owned] > 0],
        volume=volume,
    )


def degrees(state: ShardState, most: int) -> Steps[Array]:
    """The degree of every vertex, the border's too."""
    degree = np.diff(state.shard.indptr)
    if degree.max(initial=0) > most:
        raise InputError(f"under {state.method.name} a vertex has at most {most:,} neighbours")
    yield from share_values(state.shard, degree)
    return degree


def inverse_roots(degree: Array) -> Array:
    # Exact: a float's square root cannot round up to a whole number below 2^52.
    roots: Array = np.sqrt((1 << 2 * ROOT_BITS) // np.maximum(degree, 1)).astype(np.int32)
    return roots


def vertex_keys(shard: Shard) -> Array:
    """The `vertex_key` of each owned vertex."""
    key = np.zeros(shard.size, np.uint64)
    if shard.ids.dtype == object:
        key[shard.by_id] = np.fromiter(map(vertex_key, shard.ids), np.uint64)
    else:
        key[shard.by_id] = shard.ids.view(np.uint64)
    return key


def component_totals(state: ShardState, component: Array, values: Array) -> Steps[Array]:
    """Given a value for each owned vertex, the total over each one's component."""
    totals = np.zeros(state.shard.graph_size, np.int64)
    np.add.at(totals, component, values)
    yield from combine(state.shard.positions, totals, present(state.shard.positions, component))
    return totals.take(component)


@helper
def count_common(v: int, scratch: Scratch, links: Links) -> int:
    """Count v's triangles, and the neighbours that it shares with each neighbour.

    For the i-th neighbour, from 1, `scratch.touched[i]` gets one more than that count. A
    neighbour's mark is its place there, and place 0 takes all the misses.
    """
    indptr, indices, up_indptr, up_indices = links
    mark, common = scratch.mark, scratch.touched
    base, degree = indptr[v] - 1, indptr[v + 1] - indptr[v]
    for i in range(1, degree + 1):
        mark[indices[base + i]], common[i] = i, 1
    triangles = 0
    for i in range(1, degree + 1):
        fetch_upward(links, base + i)
        u, closed = indices[base + i], 0
        for up in range(up_indptr[u], up_indptr[u + 1]):
            place = mark[up_indices[up]]
            common[place] += 1
            closed += place > 0
        common[i] += closed
        triangles += closed
    set_marks(indptr, indices, v, mark, 0)
    return triangles


@kernel
def _weigh(
    vertices: Array, scratch: Scratch, links: Links, inverse_root: Array, closeness: Array,
    in_triangle: Array,
) -> None:  # fmt: skip
    """Write each arc's closeness, and whether each vertex is in a triangle."""
    indptr, indices, common = links.indptr, links.indices, scratch.touched
    for v in vertices:
        base, degree = indptr[v] - 1, indptr[v + 1] - indptr[v]
        in_triangle[v], total = count_common(v, scratch, links) > 0, 0
        for i in range(1, degree + 1):
            total += common[i] * inverse_root[indices[base + i]]
        mean = total // max(degree, 1) + 1
        for i in range(1, degree + 1):
            raw = common[i] * inverse_root[indices[base + i]]
            closeness[base + i] = quotient(raw * HALF_EDGE, mean)
