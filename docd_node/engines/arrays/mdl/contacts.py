"""What each vertex adds to the borders of its communities."""

from typing import NamedTuple

import numpy as np

from docd_node.algorithm.mdl.constants import HALF_EDGE, MAX_MEMBERSHIPS
from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.cover import span
from docd_node.engines.arrays.instructions import (
    BLOCK,
    copy_block,
    fill_block,
    lanes_among,
    pick,
    quotient,
)
from docd_node.engines.arrays.shard import offsets
from docd_node.engines.arrays.state import ShardState, WeightedGraph
from docd_node.engines.arrays.tally import fetch_cover
from docd_node.engines.arrays.threads import BATCH, Scratch, ThreadPool

SHARED = -1


class Contacts(NamedTuple):
    """Vertex v has `items[starts[v]:starts[v + 1]]`, each with a community in its low half.

    The high half is SHARED if v is in that community and in others. Otherwise it is a part of the
    weight of an edge that leads there, and whose ends share no community.
    """

    starts: Array
    items: Array


def contacts_of(state: ShardState, threads: ThreadPool, with_edges: bool) -> Contacts:
    """Listing them first spares a busy vertex a walk of its edges for each of its communities."""
    shard = state.shard
    room = len(shard.indices) // max(len(shard.owned), 1) + 1
    rows = threads.rows(_list, shard.owned, state.weighted, with_edges, kind=np.int64, length=room)
    counts = np.zeros(shard.size, np.int32)
    counts[rows.vertices] = rows.counts
    return Contacts(offsets(counts), rows.labels)


@kernel
def _list(
    vertices: Array, scratch: Scratch, graph: WeightedGraph, with_edges: bool, counts: Array,
    items: Array,
) -> tuple[int, int]:  # fmt: skip
    starts, ends, indices, closeness, pool = graph
    batch, used = scratch.found, 0
    for i in range(len(vertices)):
        v, begun = vertices[i], used
        first, last = span(pool, v)
        copy_block(pool, first, batch, 0)
        fill_block(batch, BATCH, SHARED)
        listed = pick(last - first > 1, last - first, 0)
        arc, end = starts[v], pick(with_edges, ends[v], 0)
        while True:
            stop = min(end, arc + (BATCH - MAX_MEMBERSHIPS) // BLOCK)
            while arc < stop:
                fetch_cover(indices, arc, pool)
                a, b = span(pool, indices[arc])
                both = lanes_among(pool, first, pool, a, b - a) & (1 << last - first) - 1
                part = quotient(HALF_EDGE + closeness[arc], (last - first) * (b - a))
                copy_block(pool, a, batch, listed)
                fill_block(batch, BATCH + listed, part)
                listed += pick(both == 0, b - a, 0)
                arc += 1
            if used + listed > len(items):
                return i, begun
            for j in range(listed):
                items[used + j] = batch[BATCH + j] << 32 | batch[j]
            used, listed = used + listed, 0
            if arc >= end:
                break
        counts[i] = used - begun
    return len(vertices), used
