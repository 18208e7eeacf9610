"""From a level's partition to its cover: vertices join further communities."""

from typing import NamedTuple

import numpy as np

from docd_node.algorithm.mdl.constants import EDGE, MAX_MEMBERSHIPS
from docd_node.algorithm.mdl2.constants import OVERLAP_SWEEPS
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.cover import Cover, Rows, find, span
from docd_node.engines.arrays.exchange import Steps, change, share_values
from docd_node.engines.arrays.mdl.overlap import (
    COUNT_BITS,
    COUNT_MASK,
    Chooser,
    Tallies,
    tally,
    with_further,
    write_choice,
)
from docd_node.engines.arrays.state import Edges, ShardState, WeightedGraph
from docd_node.engines.arrays.tally import fetch_neighbours, next_to
from docd_node.engines.arrays.threads import Scratch, ThreadPool


class _Rule(NamedTuple):
    """What vertices choose by. All but the last are the arrays of `Mdl2State`."""

    label: Array
    common: Array
    volume: Array
    world: Array
    circles: Array
    """One thread's tally by community, left at zero: common neighbours above, and below them
    the neighbours who are at home there."""


def add_overlaps(state: ShardState, threads: ThreadPool) -> Steps[WeightedGraph]:
    """Set `state.cover`, and return the graph with it."""
    shard, own = state.shard, state.mdl2
    cover = state.cover = Cover(shard.size)
    cover.assign(Rows.single(shard.everyone, own.label))

    def graph() -> WeightedGraph:
        return WeightedGraph(*state.edges, own.extra, cover.pool)

    def choose(chunk: Array, scratch: Scratch, *out: Array) -> tuple[int, int]:
        circles = np.zeros(state.labels.total, np.int64)
        rule = _Rule(own.label, own.common, own.volume, own.world, circles)
        return _choose(chunk, scratch, Tallies.of(threads), graph(), rule, *out)

    due = able = threads.select(_between, shard.owned, state.edges, own.label)
    for sweeps_left in reversed(range(OVERLAP_SWEEPS)):
        rows = threads.rows(choose, due)
        yield from change(shard, cover, rows)
        if sweeps_left:
            changed = np.zeros(shard.size, bool)
            changed[rows.vertices] = True
            yield from share_values(shard, changed)
            # A vertex with no changed neighbour would choose as before.
            due = threads.select(next_to, able, *state.edges, changed)
    return graph()


@kernel
def _between(vertices: Array, scratch: Scratch, edges: Edges, label: Array, kept: Array) -> int:
    """Select those that can overlap: with a neighbour at home, and two elsewhere."""
    indptr, indices = edges
    size = 0
    for v in vertices:
        inside = 0
        for arc in range(indptr[v], indptr[v + 1]):
            inside += label[indices[arc]] == label[v]
        kept[size] = v
        size += (inside > 0) & (indptr[v + 1] - indptr[v] - inside >= 2)
    return size


@helper
def _open_first(
    v: int, touched: Array, size: int, sums: Array, graph: WeightedGraph, rule: _Rule
) -> int:
    """Move the communities that v may join to the front of `touched`, and count them."""
    indptr, indices, pool, circles = graph.indptr, graph.indices, graph.pool, rule.circles
    rivals = 0
    for i in range(size):
        rivals += (sums[touched[i]] & COUNT_MASK >= 2) & (touched[i] != rule.label[v])
    if not rivals:
        return 0
    for arc in range(indptr[v], indptr[v + 1]):
        first, last = span(pool, indices[arc])
        circles[rule.label[indices[arc]]] += 1
        for slot in range(first, last):
            circles[pool[slot]] += rule.common[arc] << COUNT_BITS
    count = 0
    for i in range(size):
        c = touched[i]
        holders = sums[c] & COUNT_MASK
        stands_apart = circles[c] >> COUNT_BITS <= holders * (holders + 1)
        touched[i], touched[count] = touched[count], c
        count += stands_apart & (circles[c] & COUNT_MASK > 0)
        circles[c] = 0
    return count


@kernel
def _choose(
    vertices: Array, scratch: Scratch, tallies: Tallies, graph: WeightedGraph, rule: _Rule,
    counts: Array, labels: Array,
) -> tuple[int, int]:  # fmt: skip
    """`decisions.memberships` for each vertex. Writes the lists that change."""
    indptr, pool, sums, touched = graph.indptr, graph.pool, tallies.sums, scratch.touched
    used = 0
    for i in range(len(vertices)):
        if used + MAX_MEMBERSHIPS > len(labels):
            return i, used
        fetch_neighbours(vertices, i, indptr, graph.indices, pool)
        v = vertices[i]
        home, degree = rule.label[v] + 0, indptr[v + 1] - indptr[v]
        size = tally(v, scratch, sums, graph, rule.volume)
        first, last = span(pool, v)
        # Volumes are those of the partition, so the vertex has a part in its home's alone.
        slot = find(pool, first, last, home)
        chooser = Chooser(v, degree, slot, slot + 1, degree * EDGE, rule.world[v])
        open_to = _open_first(v, touched, size, sums, graph, rule)
        count = with_further(home, scratch, open_to, tallies, graph, rule.volume, chooser)
        for j in range(size):
            sums[touched[j]] = 0
        counts[i] = 0 if write_choice(tallies, count, pool, v, labels, used) else count
        used += counts[i]
    return len(vertices), used
