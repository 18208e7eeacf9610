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
from docd_node.engines.arrays.ties import IN_ID_ORDER


class OverlapRule(NamedTuple):
    """What vertices choose by. All but `rank` are as in `Mdl2State`."""

    label: Array
    common: Array
    volume: Array
    world: Array
    rank: Array


def add_overlaps(state: ShardState, threads: ThreadPool) -> Steps[WeightedGraph]:
    """Set `state.cover`, and return the graph with it."""
    shard, own = state.shard, state.mdl2
    cover = state.cover = Cover(shard.size)
    cover.assign(Rows.single(shard.everyone, own.label))

    def graph() -> WeightedGraph:
        return WeightedGraph(*state.adjacency, own.extra, cover.pool)

    rule = OverlapRule(own.label, own.common, own.volume, own.world, IN_ID_ORDER)
    due = able = threads.select(_between, shard.owned, state.edges, own.label)
    for sweeps_left in reversed(range(OVERLAP_SWEEPS)):
        rows = choose_lists(threads, due, graph(), rule, cover)
        yield from change(shard, cover, rows)
        if sweeps_left:
            changed = np.zeros(shard.size, bool)
            changed[rows.vertices] = True
            yield from share_values(shard, changed)
            # A vertex with no changed neighbour would choose as before.
            due = threads.select(next_to, able, *state.edges, changed)
    return graph()


def choose_lists(
    threads: ThreadPool, vertices: Array, graph: WeightedGraph, rule: OverlapRule, held: Cover
) -> Rows:
    """The lists that the vertices choose, where those differ from what they have in `held`."""

    def choose(chunk: Array, scratch: Scratch, *out: Array) -> tuple[int, int]:
        tallies, circles = Tallies.of(threads), threads.sums("circles")
        return _choose(chunk, scratch, tallies, circles, graph, rule, held.pool, *out)

    return threads.rows(choose, vertices)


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
    v: int, touched: Array, size: int, sums: Array, circles: Array, graph: WeightedGraph,
    rule: OverlapRule,
) -> int:  # fmt: skip
    """Move the communities that v may join to the front of `touched`, and count them.

    `circles` is a tally by community, left at zero: common neighbours above, and below them the
    neighbours who are at home there.
    """
    starts, ends, indices, _, pool = graph
    rivals = 0
    for i in range(size):
        rivals += (sums[touched[i]] & COUNT_MASK >= 2) & (touched[i] != rule.label[v])
    if not rivals:
        return 0
    for arc in range(starts[v], ends[v]):
        first, last = span(pool, indices[arc])
        circles[rule.label[indices[arc]]] += 1
        for slot in range(first, last):
            circles[pool[slot]] += rule.common[arc] << COUNT_BITS
    count, has_company = 0, circles[rule.label[v]] & COUNT_MASK > 0
    for i in range(size):
        c = touched[i]
        holders = sums[c] & COUNT_MASK
        stands_apart = circles[c] >> COUNT_BITS <= holders * (holders + 1)
        touched[i], touched[count] = touched[count], c
        count += stands_apart & (circles[c] & COUNT_MASK > 0)
        circles[c] = 0
    return count if has_company else 0


@kernel
def _choose(
    vertices: Array, scratch: Scratch, tallies: Tallies, circles: Array, graph: WeightedGraph,
    rule: OverlapRule, held: Array, counts: Array, labels: Array,
) -> tuple[int, int]:  # fmt: skip
    """`decisions.memberships` for each vertex. Writes the lists that the pool `held` lacks."""
    starts, ends, indices, _, pool = graph
    sums, touched = tallies.sums, scratch.touched
    used = 0
    for i in range(len(vertices)):
        if used + MAX_MEMBERSHIPS > len(labels):
            return i, used
        fetch_neighbours(vertices, i, starts, ends, indices, pool)
        v = vertices[i]
        home, degree = rule.label[v] + 0, ends[v] - starts[v]
        size = tally(v, scratch, sums, graph, rule.volume)
        first, last = span(pool, v)
        # Volumes are those of the partition, so the vertex has a part in its home's alone.
        slot = find(pool, first, last, home)
        chooser = Chooser(v, degree, slot, slot + 1, degree * EDGE, rule.world[v])
        open_to = _open_first(v, touched, size, sums, circles, graph, rule)
        count = with_further(
            home, scratch, open_to, tallies, graph, rule.volume, chooser, rule.rank
        )
        for j in range(size):
            sums[touched[j]] = 0
        counts[i] = 0 if write_choice(tallies, count, held, v, labels, used) else count
        used += counts[i]
    return len(vertices), used
