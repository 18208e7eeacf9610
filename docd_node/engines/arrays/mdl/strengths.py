"""The strength of each membership, under mdl and mdl2."""

import numpy as np

from docd_node.algorithm.mdl.constants import HALF_EDGE
from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.cover import shared_bits, span
from docd_node.engines.arrays.instructions import trailing_zeros
from docd_node.engines.arrays.state import ShardState, WeightedGraph
from docd_node.engines.arrays.threads import Scratch, ThreadPool


def strengths_by_slot(state: ShardState, threads: ThreadPool, graph: WeightedGraph) -> Array | None:
    if not state.wanted.strengths:
        return None
    owned, cover = state.shard.owned, state.cover
    strengths = np.ones(cover.used)
    threads.run(_strengths, owned[cover.counts[owned] > 1], graph, strengths)
    return strengths


@kernel
def _strengths(vertices: Array, scratch: Scratch, graph: WeightedGraph, strengths: Array) -> None:
    """Write by slot each membership's share of the weight of its vertex's inside edges.

    Sums of whole numbers are exact in floats here, so the one division is the only rounding.
    """
    starts, ends, indices, closeness, pool = graph
    for v in vertices:
        first, last = span(pool, v)
        total = 0
        for slot in range(first, last):
            strengths[slot] = 0
        for arc in range(starts[v], ends[v]):
            both = shared_bits(pool, first, last, indices[arc])
            while both:
                strengths[first + trailing_zeros(both)] += HALF_EDGE + closeness[arc]
                both &= both - 1
                total += HALF_EDGE + closeness[arc]
        for slot in range(first, last):
            strengths[slot] /= total
