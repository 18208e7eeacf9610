"""Each head finds the community that pulls its own hardest, and may move into it."""

from typing import NamedTuple

import numpy as np

from docd_node.algorithm.mdl.constants import EDGE, HALF_EDGE
from docd_node.algorithm.mdl2.constants import (
    BORDER_FACTOR,
    BORDER_PRIOR,
    CONTACT_FACTOR,
    DEGREE_CUBED_PER_MEMBER,
    FRAGMENT_BORDER_PERCENT,
    FRAGMENT_INSIDE_PERCENT,
    GROWTH_FACTOR,
    INSIDE_PRIOR,
    LOOSENESS_FACTOR,
    PARTNER_PRIOR,
    SPARSITY_FACTOR,
    Merge,
)
from docd_node.engines.arrays.borders import Members, add_borders, batches
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.exchange import Steps, gather
from docd_node.engines.arrays.instructions import AHEAD, pick, prefetch
from docd_node.engines.arrays.mdl.arithmetic import ln
from docd_node.engines.arrays.mdl2.census import INSIDE, SIZE, VOLUME, published
from docd_node.engines.arrays.mdl2.sweeps import LEAST, chance_rate, surplus
from docd_node.engines.arrays.shard import offsets
from docd_node.engines.arrays.state import Edges, ShardState
from docd_node.engines.arrays.tally import fetch_row
from docd_node.engines.arrays.threads import Scratch, ThreadPool
from docd_node.engines.arrays.ties import IN_ID_ORDER, outbids

# A border is a row: the other community, and the weight of the edges to it.
BORDER_COLUMNS = 2
OTHER, CUT = range(BORDER_COLUMNS)
_ALWAYS_TIGHT = 1 << 20
"""A mean inside degree that makes a community of any size tight, and whose cube still fits."""


class _Graph(NamedTuple):
    edges: Edges
    extra: Array
    label: Array


class MergeRule(NamedTuple):
    """What heads decide by, and where their answers go."""

    exact: Array
    volume: Array
    rank: Array
    base: int
    """The first community that this shard owns, at which `world` and `successor` begin."""
    world: Array
    chance: int
    affinity: int
    stays_tight: bool
    successor: Array


def merge(state: ShardState, threads: ThreadPool, step: Merge) -> Steps[None]:
    shard, own, labels = state.shard, state.mdl2, state.labels
    successor = np.arange(labels.own.start, labels.own.stop, dtype=np.int32)
    world = own.world[state.founders]
    rule = MergeRule(own.exact, own.volume, IN_ID_ORDER, labels.base, world, *step, successor)
    sizes = np.bincount(own.label[shard.first : shard.last], minlength=labels.total)
    members = Members(offsets(sizes), own.members)
    graph = _Graph(state.edges, own.extra, own.label)

    def weigh(chunk: Array, scratch: Scratch, *out: Array) -> tuple[int, int]:
        return _weigh_borders(chunk, scratch, threads.sums(), members, graph, rule, *out)

    for batch in (yield from batches(shard, np.flatnonzero(sizes).astype(np.int32))):
        partial = threads.rows(weigh, batch, kind=np.int64)
        if shard.shard_count > 1:
            spanning, counts, borders = yield from add_borders(labels, partial, BORDER_COLUMNS)
            bounds = offsets(counts)
            decide_all(spanning, bounds[:-1], bounds[1:], borders.ravel(), rule)
    own.label = np.concatenate((yield from gather(shard, successor))).take(own.label)


@kernel
def _weigh_borders(
    labels: Array, scratch: Scratch, cut: Array, members: Members, graph: _Graph, rule: MergeRule,
    counts: Array, out: Array,
) -> tuple[int, int]:  # fmt: skip
    """Decide for each community that is wholly here, and write the others' borders."""
    (indptr, indices), extra, label = graph
    starts, vertices = members
    touched, used = scratch.touched, 0
    for i in range(len(labels)):
        own, size = labels[i], 0
        for member in range(starts[own], starts[own + 1]):
            prefetch(indptr, vertices[min(member + AHEAD, len(vertices) - 1)])
            fetch_row(vertices, member, indptr, indices)
            fetch_row(vertices, member, indptr, extra)
            v = vertices[member]
            for arc in range(indptr[v], indptr[v + 1]):
                other = touched[size] = label[indices[arc]]
                size += cut[other] == 0
                cut[other] += HALF_EDGE + extra[arc]
        fits, end = used + BORDER_COLUMNS * size <= len(out), used
        for j in range(size):
            other = touched[j]
            if fits:
                out[end + OTHER], out[end + CUT] = other, cut[other]
                end += BORDER_COLUMNS * (other != own)
            cut[other] = 0
        if not fits:
            return i, used
        if starts[own + 1] - starts[own] == rule.exact[own, SIZE]:
            _decide(own, out, used, end, rule)
            end = used
        counts[i], used = end - used, end
    return len(labels), used


@kernel
def decide_all(labels: Array, starts: Array, ends: Array, borders: Array, rule: MergeRule) -> None:
    """Decide for each community. The i-th has the borders from `starts[i]` to `ends[i]`."""
    for i in range(len(labels)):
        _decide(labels[i], borders, BORDER_COLUMNS * starts[i], BORDER_COLUMNS * ends[i], rule)


@helper
def _decide(c: int, borders: Array, first: int, last: int, rule: MergeRule) -> None:
    """`decisions.successor` for community c, whose borders are `borders[first:last]`."""
    volume = rule.volume
    rate = chance_rate(rule.chance, rule.exact[c, VOLUME], rule.world[c - rule.base])
    partner, cut, top = 0, 0, LEAST
    for row in range(first, last, BORDER_COLUMNS):
        other = borders[row + OTHER]
        offer = surplus(borders[row + CUT], rate, volume[other])
        better = outbids(offer, other, top, partner, rule.rank)
        partner, cut = pick(better, other, partner), pick(better, borders[row + CUT], cut)
        top = max(top, offer)
    if top <= 0 or outbids(volume[c], c, volume[partner], partner, rule.rank):
        return
    if _is_fragment(c, cut, rule) or (
        not (rule.stays_tight and _too_loose(c, partner, cut, rule))
        and _affinity(c, partner, cut, rule) > rule.affinity
    ):
        rule.successor[c - rule.base] = partner


@helper
def _is_fragment(c: int, cut: int, rule: MergeRule) -> bool:
    """`decisions.is_fragment` for kernels."""
    volume, inside = rule.exact[c, VOLUME], rule.exact[c, INSIDE]
    least = max(FRAGMENT_INSIDE_PERCENT * inside, FRAGMENT_BORDER_PERCENT * (volume - inside))
    return bool(100 * cut >= least)


@helper
def _too_loose(c: int, partner: int, cut: int, rule: MergeRule) -> bool:
    """`decisions.too_loose` for kernels."""
    their_volume, their_inside, their_size = published(rule.exact, partner)
    if 2 * their_inside < their_volume:
        return False
    size = rule.exact[c, SIZE] + their_size
    degree = (rule.exact[c, INSIDE] + their_inside + 2 * cut) // size
    degree = min(degree, _ALWAYS_TIGHT)
    return bool(degree * degree * degree < size * DEGREE_CUBED_PER_MEMBER)


@helper
def _affinity(c: int, partner: int, cut: int, rule: MergeRule) -> int:
    """`decisions.affinity` for kernels."""
    volume, inside, size = rule.exact[c, VOLUME], rule.exact[c, INSIDE], rule.exact[c, SIZE]
    _, their_inside, their_size = published(rule.exact, partner)
    return (
        BORDER_FACTOR * (ln(cut) - ln(volume - inside + BORDER_PRIOR))
        + LOOSENESS_FACTOR * (ln(volume) - ln(inside + INSIDE_PRIOR))
        + CONTACT_FACTOR * (ln(cut) - ln(size * EDGE))
        + SPARSITY_FACTOR * (ln(their_size * EDGE) - ln(their_inside + PARTNER_PRIOR))
        + GROWTH_FACTOR * (ln(their_size) - ln(size))
    )
