"""Arcs' weights, each component's volume, and everyone in a community of their own."""

import math
from typing import NamedTuple

import numpy as np

from docd_node.algorithm.mdl.constants import EDGE, HALF_EDGE, SURROUNDINGS
from docd_node.algorithm.mdl2.constants import DEGREE_BITS, TIE_UNIT, TOTAL_BITS
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.exchange import Steps, gather
from docd_node.engines.arrays.instructions import quotient
from docd_node.engines.arrays.mdl.start import (
    component_totals,
    count_common,
    degrees,
    inverse_roots,
    vertex_keys,
)
from docd_node.engines.arrays.pieces import components
from docd_node.engines.arrays.state import Links, Mdl2State, ShardState
from docd_node.engines.arrays.threads import Scratch, ThreadPool

MAX_DEGREE = 8_000_000
"""The most neighbours of one vertex, so that an edge with all their weight fits in 31 bits."""


class Arcs(NamedTuple):
    """The arrays of `Mdl2State` that weighing fills in."""

    common: Array
    closeness: Array
    extra: Array
    in_triangle: Array


def weigh(state: ShardState, threads: ThreadPool) -> Steps[None]:
    """The stage that sets up `state.mdl2`."""
    shard = state.shard
    degree = yield from degrees(state, MAX_DEGREE)
    closeness = np.empty_like(shard.indices)
    # Without weights every tie gives HALF_EDGE, and one array serves as both.
    extra = closeness if shard.weights is None else np.empty_like(closeness)
    arcs = Arcs(np.empty_like(closeness), closeness, extra, np.zeros(shard.size, bool))
    given = np.empty(0) if shard.weights is None else shard.weights
    roots = inverse_roots(rounded(degree, DEGREE_BITS))
    threads.run(_weigh, shard.owned, state.links, given, roots, arcs)
    shard.weights = None
    ends = yield from component_totals(state, (yield from components(state)), degree[shard.owned])
    world = np.zeros(shard.size, np.int64)
    world[shard.owned] = world_volumes(ends)
    volumes = yield from gather(shard, rounded(degree[shard.by_id] * EDGE, DEGREE_BITS))
    state.mdl2 = Mdl2State(
        **arcs._asdict(),
        key=vertex_keys(shard),
        world=world,
        label=shard.position.copy(),
        volume=np.concatenate(volumes),
    )


def world_volumes(edge_ends: Array) -> Array:
    """`decisions.world_volume` for an int64 array."""
    ends = edge_ends + SURROUNDINGS
    cut = np.frexp(ends)[1] - TOTAL_BITS
    volumes: Array = ((ends >> cut) + 1 << cut) * EDGE
    return volumes


def rounded(totals: Array, bits: int) -> Array:
    """`decisions.rounded` for an int64 array of numbers below 2^53."""
    cut = np.maximum(np.frexp(totals)[1] - bits, 0).astype(np.int64)
    middle: Array = (totals >> cut << cut) + (1 << cut >> 1)
    return middle


@kernel
def _weigh(
    vertices: Array, scratch: Scratch, links: Links, given: Array, roots: Array, arcs: Arcs
) -> None:
    for v in vertices:
        first, last = links.indptr[v], links.indptr[v + 1]
        count_common(v, scratch, links)
        for i in range(last - first):
            arcs.common[first + i] = scratch.touched[i + 1] - 1
        weigh_arcs(v, first, last, links.indices, given, roots, scratch.found, arcs)


@helper
def weigh_arcs(
    v: int, first: int, last: int, indices: Array, given: Array, roots: Array, tie: Array,
    arcs: Arcs,
) -> None:  # fmt: skip
    """`decisions.weigh` for v, whose arcs are from `first` to `last` and have their `common`.

    `given` is by arc, or empty if there are no weights. `tie` is scratch space.
    """
    common, degree = arcs.common, last - first
    heaviest = 0.0
    for i in range(degree if len(given) else 0):
        heaviest = max(heaviest, given[first + i])
    ties = total = shared = 0
    for i in range(degree):
        tie[i] = TIE_UNIT
        if len(given):
            tie[i] = max(int(math.sqrt(given[first + i] / heaviest) * TIE_UNIT + 0.5), 1)
        ties += tie[i]
        shared |= common[first + i]
        total += (common[first + i] + 1) * roots[indices[first + i]] * tie[i]
    arcs.in_triangle[v] = shared > 0
    mean = total // max(degree, 1) + 1
    for i in range(degree):
        arc = first + i
        raw = (common[arc] + 1) * roots[indices[arc]] * tie[i]
        arcs.closeness[arc] = quotient(raw * HALF_EDGE, mean)
        if len(given):
            own = max(quotient(tie[i] * HALF_EDGE * degree, ties), 1)
            arcs.extra[arc] = own + arcs.closeness[arc] - HALF_EDGE
