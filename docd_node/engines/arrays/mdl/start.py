"""Edge weights, each component's volume, and everyone in a community of their own."""

import numpy as np

from docd_node.algorithm.mdl.arithmetic import vertex_key
from docd_node.algorithm.mdl.constants import EDGE, HALF_EDGE, world_volume
from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.cover import Rows
from docd_node.engines.arrays.exchange import Steps, combine, present, share_values
from docd_node.engines.arrays.instructions import quotient
from docd_node.engines.arrays.pieces import components
from docd_node.engines.arrays.state import Links, Mdl, ShardState
from docd_node.engines.arrays.threads import Scratch, ThreadPool
from docd_node.engines.arrays.triangles import fetch_upward, set_marks
from docd_node.errors import InputError

MAX_DEGREE = 16_000_000
"""The closeness of a vertex's edges adds up to HALF_EDGE times this, and is kept in 32 bits."""


def weigh(work: ShardState, team: ThreadPool) -> Steps[None]:
    shard = work.shard
    degree = np.diff(shard.indptr)
    if degree.max(initial=0) > MAX_DEGREE:
        raise InputError(f"under mdl a vertex has at most {MAX_DEGREE:,} neighbours")
    yield from share_values(shard, degree)
    # Exact: a float's square root cannot round up to a whole number below 2^52.
    inverse_root = np.sqrt(2**32 // np.maximum(degree, 1)).astype(np.int32)
    closeness, in_triangle = np.empty_like(shard.indices), np.zeros(shard.size, bool)
    team.run(_weigh, shard.owned, work.links, inverse_root, closeness, in_triangle)
    key = np.zeros(shard.size, np.uint64)
    if shard.ids.dtype == object:
        key[shard.by_id] = np.fromiter(map(vertex_key, shard.ids), np.uint64)
    else:
        key[shard.by_id] = shard.ids.view(np.uint64)
    component = yield from components(work)
    world = np.zeros(shard.size, np.int64)
    ends = yield from component_totals(work, component, degree[shard.owned])
    world[shard.owned] = world_volume(0) + ends * EDGE
    volume = np.zeros(shard.graph_size, np.int64)
    volume[shard.position] = degree * EDGE
    work.cover.assign(Rows.single(shard.everyone, shard.position))
    work.mdl = Mdl(
        closeness=closeness,
        in_triangle=in_triangle,
        key=key,
        world=world,
        first=shard.position.copy(),
        component=component,
        active=shard.owned[degree[shard.owned] > 0],
        volume=volume,
    )


def component_totals(work: ShardState, component: Array, values: Array) -> Steps[Array]:
    """Given a value for each owned vertex, the total over each one's component."""
    totals = np.zeros(work.shard.graph_size, np.int64)
    np.add.at(totals, component, values)
    yield from combine(work.shard.positions, totals, present(work.shard.positions, component))
    return totals.take(component)


@kernel
def _weigh(
    vertices: Array, scratch: Scratch, links: Links, inverse_root: Array, closeness: Array,
    in_triangle: Array,
) -> None:  # fmt: skip
    """A neighbour's mark is its place in `common`, whose place 0 takes all the misses."""
    indptr, indices, up_indptr, up_indices = links
    _, mark, common, _ = scratch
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
