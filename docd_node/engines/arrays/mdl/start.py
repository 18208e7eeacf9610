"""Edge weights, each component's volume, and everyone in a community of their own."""

import numpy as np

from docd_node.algorithm.mdl.arithmetic import ROOT_BITS, vertex_key
from docd_node.algorithm.mdl.constants import EDGE, HALF_EDGE, world_volume
from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.cover import Rows
from docd_node.engines.arrays.exchange import Steps, combine, present, share_values
from docd_node.engines.arrays.instructions import quotient
from docd_node.engines.arrays.pieces import components
from docd_node.engines.arrays.state import Links, MdlState, ShardState
from docd_node.engines.arrays.threads import Scratch, ThreadPool
from docd_node.engines.arrays.triangles import fetch_upward, set_marks
from docd_node.errors import InputError

MAX_DEGREE = 16_000_000
"""The most neighbours of one vertex, so that the weight of its edges fits in 32 bits."""


def weigh(state: ShardState, threads: ThreadPool) -> Steps[None]:
    """The stage that sets up `state.mdl` and gives each vertex a community of its own."""
    shard = state.shard
    degree = np.diff(shard.indptr)
    if degree.max(initial=0) > MAX_DEGREE:
        raise InputError(f"under mdl a vertex has at most {MAX_DEGREE:,} neighbours")
    yield from share_values(shard, degree)
    # Exact: a float's square root cannot round up to a whole number below 2^52.
    inverse_root = np.sqrt((1 << 2 * ROOT_BITS) // np.maximum(degree, 1)).astype(np.int32)
    closeness, in_triangle = np.empty_like(shard.indices), np.zeros(shard.size, bool)
    threads.run(_weigh, shard.owned, state.links, inverse_root, closeness, in_triangle)
    key = np.zeros(shard.size, np.uint64)
    if shard.ids.dtype == object:
        key[shard.by_id] = np.fromiter(map(vertex_key, shard.ids), np.uint64)
    else:
        key[shard.by_id] = shard.ids.view(np.uint64)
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
        key=key,
        world=world,
        first=shard.position.copy(),
        component=component,
        active=shard.owned[degree[shard.owned] > 0],
        volume=volume,
    )


def component_totals(state: ShardState, component: Array, values: Array) -> Steps[Array]:
    """Given a value for each owned vertex, the total over each one's component."""
    totals = np.zeros(state.shard.graph_size, np.int64)
    np.add.at(totals, component, values)
    yield from combine(state.shard.positions, totals, present(state.shard.positions, component))
    return totals.take(component)


@kernel
def _weigh(
    vertices: Array, scratch: Scratch, links: Links, inverse_root: Array, closeness: Array,
    in_triangle: Array,
) -> None:  # fmt: skip
    """Write each arc's closeness, and whether each vertex is in a triangle.

    A neighbour's mark is its place in `common`, whose place 0 takes all the misses.
    """
    indptr, indices, up_indptr, up_indices = links
    mark, common = scratch.mark, scratch.touched
    for v in vertices:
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
        in_triangle[v], total = triangles > 0, 0
        for i in range(1, degree + 1):
            total += common[i] * inverse_root[indices[base + i]]
        mean = total // max(degree, 1) + 1
        for i in range(1, degree + 1):
            raw = common[i] * inverse_root[indices[base + i]]
            closeness[base + i] = quotient(raw * HALF_EDGE, mean)
