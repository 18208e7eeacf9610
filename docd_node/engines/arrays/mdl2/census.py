"""Give each connected piece of a label a head, add up its extent, and publish that, rounded.

A vertex's *claim* is one number: its head's position above, and its hops from that head below.
Each vertex ends with the lowest claim that it is offered, or else heads a community itself.
"""

from typing import NamedTuple

import numpy as np

from docd_node.algorithm.mdl.constants import HALF_EDGE
from docd_node.algorithm.mdl2.constants import MAX_HOPS, SHARE_UNIT, TOTAL_BITS
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.exchange import (
    Steps,
    anywhere,
    combine,
    gather,
    present,
    share_values,
)
from docd_node.engines.arrays.instructions import leading_zeros, pick, prefetch, quotient
from docd_node.engines.arrays.mdl2.start import rounded
from docd_node.engines.arrays.state import Adjacency, Edges, ShardState
from docd_node.engines.arrays.tally import fetch_value
from docd_node.engines.arrays.threads import Scratch, ThreadPool

HOP_BITS = 8
HOP_MASK = (1 << HOP_BITS) - 1
VOLUME, INSIDE, SIZE = range(3)
"""The columns of `Mdl2State.exact`."""
_CLAIMED = -1
_QUEUE_AHEAD = 3


class Claims(NamedTuple):
    """Vertices and a claim for each, in ascending order of claim."""

    vertices: Array
    claims: Array


def census(state: ShardState, threads: ThreadPool) -> Steps[None]:
    shard, own = state.shard, state.mdl2
    own.members, claim = yield from _elect(state, threads)
    yield from state.number_communities(shard.owned[claim[shard.owned] & HOP_MASK == 0])
    own.label = (yield from state.numbers_by_position()).take(claim >> HOP_BITS)
    own.exact = np.zeros((state.labels.total, 3), np.int64)
    _add_up(shard.owned, state.edges, own.extra, own.label, own.exact)
    if shard.shard_count > 1:
        yield from combine(state.labels, own.exact, present(state.labels, own.label[shard.owned]))
        own.exact = np.concatenate((yield from gather(shard, own.exact[state.labels.own])))
    own.volume = rounded(own.exact[:, VOLUME], TOTAL_BITS)


@helper
def published(exact: Array, c: int) -> tuple[int, int, int]:
    """`decisions.published` for community c. Publishing those numbers again would change none."""
    share = quotient(
        SHARE_UNIT * exact[c, INSIDE] + (exact[c, VOLUME] >> 1), max(exact[c, VOLUME], 1)
    )
    volume = _rounded_total(exact[c, VOLUME])
    return volume, quotient(volume * share, SHARE_UNIT), _rounded_total(exact[c, SIZE])


@helper
def _rounded_total(total: int) -> int:
    cut = max(64 - leading_zeros(total) - TOTAL_BITS, 0)
    return (total >> cut << cut) + (1 << cut >> 1)


def _elect(state: ShardState, threads: ThreadPool) -> Steps[tuple[Array, Array]]:
    """The owned vertices in the order of their heads, and every vertex's claim.

    Each shard settles its own claims given the border's, until no border changes.
    """
    shard, label = state.shard, state.mdl2.label
    claim = shard.position.astype(np.int64) << HOP_BITS
    settled = Claims(*(np.empty(len(shard.owned) + 1, kind) for kind in (np.int32, np.int64)))
    while True:
        offers, order = shard.position.astype(np.int64) << HOP_BITS, shard.by_id
        if shard.shard_count > 1:
            owned = shard.first, shard.last
            threads.run(_offer_from_border, shard.owned, state.edges, label, claim, owned, offers)
            order = order[np.argsort(offers[order], kind="stable")]
        unclaimed = np.full(shard.size, _CLAIMED, np.int32)
        unclaimed[shard.first : shard.last] = label[shard.first : shard.last]
        spread(Claims(order, offers[order]), state.adjacency, label, unclaimed, settled, claim)
        before = claim.copy()
        yield from share_values(shard, claim)
        if not (yield from anywhere(shard, (claim != before).any())):
            return settled.vertices[:-1], claim


@kernel
def _offer_from_border(
    vertices: Array, scratch: Scratch, edges: Edges, label: Array, claim: Array,
    owned: tuple[int, int], offers: Array,
) -> None:  # fmt: skip
    indptr, indices = edges
    for v in vertices:
        for arc in range(indptr[v], indptr[v + 1]):
            u = indices[arc]
            outside = (u < owned[0]) | (u >= owned[1])
            if outside & (label[u] == label[v]) & (claim[u] & HOP_MASK < MAX_HOPS):
                offers[v] = min(offers[v], claim[u] + 1)


@kernel
def spread(
    offered: Claims, edges: Adjacency, label: Array, unclaimed: Array, settled: Claims, claim: Array
) -> None:
    """Breadth first from the lowest offer on, so that a vertex's first claim is its lowest.

    `unclaimed` holds the label of each owned vertex until it has a claim.
    """
    starts, ends, indices = edges
    queue, claims = settled
    taken = head = tail = 0
    while taken < len(offered.vertices) or head < tail:
        lowest = claims[head] if head < tail else offered.claims[taken]
        while taken < len(offered.vertices) and offered.claims[taken] <= lowest:
            v = queue[tail] = offered.vertices[taken]
            claims[tail] = offered.claims[taken]
            tail += unclaimed[v] != _CLAIMED
            unclaimed[v] = _CLAIMED
            taken += 1
        if head == tail:
            continue
        v = queue[head]
        head += 1
        if head + _QUEUE_AHEAD < tail:
            prefetch(indices, starts[queue[head + _QUEUE_AHEAD]])
        claim[v], own = lowest, label[v]
        for arc in range(starts[v], ends[v] if lowest & HOP_MASK < MAX_HOPS else 0):
            u = queue[tail] = indices[arc]
            claims[tail] = lowest + 1
            joins = unclaimed[u] == own
            prefetch(starts, u)
            tail += joins
            unclaimed[u] = pick(joins, _CLAIMED, unclaimed[u])


@kernel
def _add_up(vertices: Array, edges: Edges, extra: Array, label: Array, exact: Array) -> None:
    indptr, indices = edges
    for v in vertices:
        own, volume, inside = label[v], 0, 0
        for arc in range(indptr[v], indptr[v + 1]):
            fetch_value(indices, arc, label)
            volume += HALF_EDGE + extra[arc]
            inside += pick(label[indices[arc]] == own, HALF_EDGE + extra[arc], 0)
        exact[own, VOLUME] += volume
        exact[own, INSIDE] += inside
        exact[own, SIZE] += 1
