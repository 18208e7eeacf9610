"""Each head weighs the communities that its own touches, and may move into one."""

import numpy as np

from docd_node.algorithm.mdl import constants
from docd_node.algorithm.mdl.constants import (
    CONTACT_GAIN,
    EDGE,
    HALF_EDGE,
    SHARED_MEMBER_GAIN,
    VOLUME_PER_MEMBER,
)
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.cover import Rows, high_half, low_half, span
from docd_node.engines.arrays.exchange import Steps, by_owner, gather, look_up, present
from docd_node.engines.arrays.instructions import (
    BLOCK,
    copy_block,
    fill_block,
    lanes_among,
    pick,
    prefetch,
    quotient,
)
from docd_node.engines.arrays.mdl.arithmetic import ln
from docd_node.engines.arrays.mdl.census import INSIDE, SCORE, SIZE, VOLUME
from docd_node.engines.arrays.pieces import NONE
from docd_node.engines.arrays.shard import offsets
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.arrays.tally import fetch_neighbours, fetch_row
from docd_node.engines.arrays.threads import SPARE, Scratch, ThreadPool

BATCH_EDGES = 1 << 19

_OTHER, _CUT, _SHARED = range(3)
_BATCH = SPARE // 2

Edges = tuple[Array, Array, Array, Array]
"""`indptr`, `indices`, `closeness` and the cover's pool."""
Rule = tuple[int, Array, int, bool, Array]
"""The first own community, `world` from there, the resolution, `only_containers`, the answers."""


def targets(work: ShardState, team: ThreadPool, only_containers: bool) -> Steps[Array]:
    """For each community in this shard's run, the one that it moves into, or -1."""
    shard, cover, totals, labels = work.shard, work.cover, work.totals, work.labels
    resolution = constants.fixed_resolution(work.method.resolution)
    world = work.mdl.world[work.founders]
    chosen = np.full(len(world), -1, np.int32)
    _score_all(totals[labels.own], world, resolution)
    rule = labels.base, world, resolution, only_containers, chosen
    if shard.shard_count > 1:
        seen = cover.labels(labels.total, shard.everyone)
        totals[seen] = yield from look_up(labels, totals[labels.own], seen)
    rows = cover.rows(shard.owned)
    members = low_half(np.sort(rows.labels.astype(np.int64) << 32 | rows.holders()))
    starts = offsets(np.bincount(rows.labels, minlength=labels.total))

    def weigh(chunk: Array, scratch: Scratch, *out: Array) -> tuple[int, int]:
        graph = *work.edges, work.mdl.closeness, cover.pool
        return _weigh_borders(
            chunk, scratch, team.sums(), starts, members, graph, totals, rule, *out
        )

    here = present(labels, rows.labels)
    if only_containers:
        # No other community holds a member that is in only one.
        sole = cover.labels(labels.total, shard.owned[rows.counts == 1])
        here = np.delete(here, here.searchsorted(sole))
    if shard.shard_count == 1:
        team.rows(weigh, here, kind=np.int64)
        return chosen
    # Rows for communities that span shards outnumber the edges, so they travel in batches.
    batches = 1 + max((yield from gather(shard, len(shard.indices)))) // BATCH_EDGES
    for batch in range(batches):
        partial = team.rows(weigh, here[here % batches == batch], kind=np.int64)
        spanning, counts, borders = yield from _add_borders(work, partial)
        others = present(labels, borders[:, _OTHER])
        totals[others] = yield from look_up(labels, totals[labels.own], others)
        _choose_targets(spanning, offsets(counts), borders.ravel(), team.scratch()[2], totals, rule)
    return chosen


def _add_borders(work: ShardState, partial: Rows) -> Steps[tuple[Array, Array, Array]]:
    """Of the communities that span shards: those headed here, and a row for each they touch."""
    borders = partial.labels.reshape(-1, 3)
    labels = np.repeat(partial.vertices, partial.counts // 3)
    received = yield [
        (labels[part], borders[part]) for part in by_owner(work.labels.bounds, labels)
    ]
    labels, borders = map(np.concatenate, zip(*received, strict=True))
    del received
    keys = labels.astype(np.int64) << 32 | borders[:, _OTHER]
    order = np.argsort(keys)
    keys = keys[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    borders = np.add.reduceat(borders[order], firsts)
    borders[:, _OTHER] = low_half(keys[firsts])
    return *np.unique(high_half(keys[firsts]), return_counts=True), borders


@helper
def _tally_member(
    v: int, size: int, scratch: Scratch, cut: Array, graph: Edges, with_cuts: bool
) -> int:
    """Add v's part. A community is touched when it gets a cut, which is kept one too high."""
    indptr, indices, closeness, pool = graph
    shared, _, touched, batch = scratch
    first, last = span(pool, v)
    for slot in range(first, last):
        other = touched[size] = pool[slot]
        size += cut[other] == 0
        cut[other] = max(cut[other], 1)
        shared[other] += 1
    arc, end = indptr[v], indptr[v + 1] if with_cuts else 0
    while arc < end:
        listed, stop = 0, min(end, arc + _BATCH // BLOCK)
        while arc < stop:
            a, b = span(pool, indices[arc])
            both = lanes_among(pool, first, pool, a, b - a) & (1 << last - first) - 1
            part = quotient(HALF_EDGE + closeness[arc], (last - first) * (b - a))
            copy_block(pool, a, batch, listed)
            fill_block(batch, _BATCH + listed, part)
            listed += pick(both == 0, b - a, 0)
            arc += 1
        for i in range(listed):
            other = touched[size] = batch[i]
            size += cut[other] == 0
            cut[other] = max(cut[other], 1) + batch[_BATCH + i]
    return size


@kernel
def _weigh_borders(
    labels: Array, scratch: Scratch, cut: Array, starts: Array, members: Array, graph: Edges,
    totals: Array, rule: Rule, counts: Array, out: Array,
) -> tuple[int, int]:  # fmt: skip
    """Choose for each community that is wholly here. For the others, write this shard's rows."""
    shared, _, touched, _ = scratch
    used = 0
    for i in range(len(labels)):
        label, size = labels[i], 0
        for member in range(starts[label], starts[label + 1]):
            if not rule[3]:
                fetch_row(members, member, graph[0], graph[2])
                fetch_neighbours(members, member, graph[0], graph[1], graph[3])
            size = _tally_member(members[member], size, scratch, cut, graph, not rule[3])
        fits, end = used + 3 * size <= len(out), used
        for j in range(size):
            other = touched[j]
            if fits:
                prefetch(totals, 4 * other)
                out[end + _OTHER], out[end + _CUT] = other, cut[other] - 1
                out[end + _SHARED] = shared[other]
                end += 3 * (other != label)
            cut[other] = shared[other] = 0
        if not fits:
            return i, used
        if starts[label + 1] - starts[label] == totals[label, SIZE]:
            _choose_target(label, out, used, size - 1, touched, totals, rule)
            end = used
        counts[i], used = end - used, end
    return len(labels), used


@helper
def _score(volume: int, inside: int, size: int, world: int, resolution: int) -> int:
    inside = min(inside, volume)
    rarity = ln(world) - ln(volume)
    density = ln(inside) - ln(volume) + rarity
    saved = 0
    if inside and density > 0:
        outside = volume - inside
        saved = inside * density + outside * (ln(outside) + rarity - ln(world - volume)) >> 9
    listing = (size * EDGE + volume // VOLUME_PER_MEMBER) * rarity >> 9
    return saved - (listing if resolution == 256 else listing * 256 // resolution)


@kernel
def _score_all(totals: Array, world: Array, resolution: int) -> None:
    for c in range(len(world)):
        volume, inside, size = totals[c, VOLUME], totals[c, INSIDE], totals[c, SIZE]
        totals[c, SCORE] = _score(volume, inside, size, world[c], resolution)


@helper
def _gain(c: int, borders: Array, row: int, totals: Array, world: int, resolution: int) -> int:
    d, cut, shared = borders[row + _OTHER], borders[row + _CUT], borders[row + _SHARED]
    volume = totals[c, VOLUME] + totals[d, VOLUME]
    inside = totals[c, INSIDE] + totals[d, INSIDE] + 2 * cut
    together = _score(volume, inside, totals[c, SIZE] + totals[d, SIZE] - shared, world, resolution)
    contacts = ln(max(cut + shared * EDGE, EDGE)) - ln(2 * EDGE)
    apart: int = totals[c, SCORE] + totals[d, SCORE]
    extra: int = CONTACT_GAIN * contacts + SHARED_MEMBER_GAIN * shared
    return together - apart + extra


@helper
def _choose_target(
    c: int, borders: Array, first: int, count: int, order: Array, totals: Array, rule: Rule
) -> None:
    """From `count` rows at `borders[first:]`. `order` is scratch space."""
    base, world, resolution, only_containers, chosen = rule
    size, container, larger = totals[c, SIZE], NONE, 0
    for i in range(count):
        d = borders[first + 3 * i + _OTHER]
        if borders[first + 3 * i + _SHARED] == size and totals[d, SIZE] + (d < c) > size:
            container = min(container, d)
        order[larger] = order[count - 1 - i + larger] = i
        larger += totals[d, VOLUME] + (d < c) > totals[c, VOLUME]
    if container != NONE or only_containers:
        chosen[c - base] = -1 if container == NONE else container
        return
    # It moves only to a larger one. So the smaller are weighed only if a larger is worth it.
    best, top = -1, 0
    for i in range(count):
        if i == larger and best < 0:
            return
        row = first + 3 * order[i]
        gain = _gain(c, borders, row, totals, world[c - base], resolution)
        if gain + (borders[row + _OTHER] < best) > top:
            if i >= larger:
                return
            best, top = borders[row + _OTHER], gain
    chosen[c - base] = best


@kernel
def _choose_targets(
    labels: Array, starts: Array, borders: Array, order: Array, totals: Array, rule: Rule
) -> None:
    for i in range(len(labels)):
        count = starts[i + 1] - starts[i]
        _choose_target(labels[i], borders, 3 * starts[i], count, order, totals, rule)
