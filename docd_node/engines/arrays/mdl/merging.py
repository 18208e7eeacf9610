"""Each head weighs the communities that its own touches, and may move into one."""

from typing import NamedTuple

import numpy as np

from docd_node.algorithm.mdl import constants
from docd_node.algorithm.mdl.constants import (
    BOTH_ENDS_BITS,
    CONTACT_GAIN,
    EDGE,
    NEUTRAL_CONTACTS,
    SHARED_MEMBER_GAIN,
    UNIT_RESOLUTION,
    VOLUME_PER_MEMBER,
)
from docd_node.engines.arrays.borders import Members, add_borders, batches
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.cover import low_half
from docd_node.engines.arrays.exchange import Steps, look_up, present
from docd_node.engines.arrays.instructions import (
    AHEAD,
    prefetch,
)
from docd_node.engines.arrays.mdl.arithmetic import ln
from docd_node.engines.arrays.mdl.census import INSIDE, SCORE, SIZE, TOTALS_COLUMNS, VOLUME
from docd_node.engines.arrays.mdl.contacts import SHARED, Contacts, contacts_of
from docd_node.engines.arrays.pieces import NONE
from docd_node.engines.arrays.shard import offsets
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.arrays.tally import fetch_row
from docd_node.engines.arrays.threads import Scratch, ThreadPool

# A border is a row: the other community, the weight of the edges to it, and the members shared.
_COLUMNS = 3
_OTHER, _CUT, _SHARED = range(_COLUMNS)


class _Rule(NamedTuple):
    """What heads decide by, and where their answers go."""

    totals: Array
    base: int
    """The first community that this shard owns, at which `world` and `chosen` begin."""
    world: Array
    resolution: int
    only_containers: bool
    """Whether a community may move only into one that holds all its members."""
    chosen: Array


def targets(state: ShardState, threads: ThreadPool, only_containers: bool) -> Steps[Array]:
    """For each community that this shard owns, the one that it moves into, or -1."""
    shard, cover, totals, labels = state.shard, state.cover, state.totals, state.labels
    resolution = constants.fixed_resolution(state.method.resolution)
    world = state.mdl.world[state.founders]
    chosen = np.full(len(world), -1, np.int32)
    _score_all(totals[labels.own], world, resolution)
    rule = _Rule(totals, labels.base, world, resolution, only_containers, chosen)
    if shard.shard_count > 1:
        seen = cover.labels(labels.total, shard.everyone)
        totals[seen] = yield from look_up(labels, totals[labels.own], seen)
    contacts = contacts_of(state, threads, with_edges=not only_containers)
    rows = cover.rows(shard.owned)
    members = low_half(np.sort(rows.labels.astype(np.int64) << 32 | rows.holders()))
    starts = offsets(np.bincount(rows.labels, minlength=labels.total))

    def weigh(chunk: Array, scratch: Scratch, *out: Array) -> tuple[int, int]:
        listed = Members(starts, members)
        return _weigh_borders(chunk, scratch, threads.sums(), listed, contacts, rule, *out)

    here = np.flatnonzero(np.diff(starts)).astype(np.int32)
    if only_containers:
        # No other community holds a member that is in only one.
        sole = cover.labels(labels.total, shard.owned[rows.counts == 1])
        here = np.delete(here, here.searchsorted(sole))
    if shard.shard_count == 1:
        threads.rows(weigh, here, kind=np.int64)
        return chosen
    for batch in (yield from batches(shard, here)):
        partial = threads.rows(weigh, batch, kind=np.int64)
        spanning, counts, borders = yield from add_borders(labels, partial, _COLUMNS)
        others = present(labels, borders[:, _OTHER])
        totals[others] = yield from look_up(labels, totals[labels.own], others)
        _choose_targets(spanning, offsets(counts), borders.ravel(), threads.scratch().touched, rule)
    return chosen


@helper
def _tally_member(v: int, size: int, scratch: Scratch, cut: Array, contacts: Contacts) -> int:
    """Add one member's cut edges and shared memberships, and return the number touched.

    `cut` is kept one too high, so that zero means that a community has not been met.
    """
    shared, touched = scratch.tally, scratch.touched
    for i in range(contacts.starts[v], contacts.starts[v + 1]):
        other = touched[size] = contacts.items[i] & 0xFFFFFFFF
        part = contacts.items[i] >> 32
        size += cut[other] == 0
        cut[other] = max(cut[other], 1) + max(part, 0)
        shared[other] += part == SHARED
    return size


@kernel
def _weigh_borders(
    labels: Array,
    scratch: Scratch,
    cut: Array,
    listed: Members,
    contacts: Contacts,
    rule: _Rule,
    counts: Array,
    out: Array,
) -> tuple[int, int]:
    """Choose the target of each community that is wholly here; write the others' borders."""
    starts, members = listed
    totals = rule.totals
    shared, touched = scratch.tally, scratch.touched
    used = 0
    for i in range(len(labels)):
        label, size = labels[i], 0
        for member in range(starts[label], starts[label + 1]):
            prefetch(contacts.starts, members[min(member + AHEAD, len(members) - 1)])
            fetch_row(members, member, contacts.starts, contacts.items)
            size = _tally_member(members[member], size, scratch, cut, contacts)
        fits, end = used + _COLUMNS * size <= len(out), used
        for j in range(size):
            other = touched[j]
            if fits:
                prefetch(totals, TOTALS_COLUMNS * other)
                out[end + _OTHER], out[end + _CUT] = other, cut[other] - 1
                out[end + _SHARED] = shared[other]
                end += _COLUMNS * (other != label)
            cut[other] = shared[other] = 0
        if not fits:
            return i, used
        if starts[label + 1] - starts[label] == totals[label, SIZE]:
            _choose_target(label, out, used, (end - used) // _COLUMNS, touched, rule)
            end = used
        counts[i], used = end - used, end
    return len(labels), used


@helper
def _score(volume: int, inside: int, size: int, world: int, resolution: int) -> int:
    """`algorithm.mdl.gain._score` for kernels: what a community saves in description length."""
    inside = min(inside, volume)
    rarity = ln(world) - ln(volume)
    density = ln(inside) - ln(volume) + rarity
    saved = 0
    if inside and density > 0:
        outside = volume - inside
        sparsity = ln(outside) + rarity - ln(world - volume)
        saved = inside * density + outside * sparsity >> BOTH_ENDS_BITS
    listing = (size * EDGE + volume // VOLUME_PER_MEMBER) * rarity >> BOTH_ENDS_BITS
    if resolution != UNIT_RESOLUTION:
        listing = listing * UNIT_RESOLUTION // resolution
    return saved - listing


@kernel
def _score_all(totals: Array, world: Array, resolution: int) -> None:
    for c in range(len(world)):
        volume, inside, size = totals[c, VOLUME], totals[c, INSIDE], totals[c, SIZE]
        totals[c, SCORE] = _score(volume, inside, size, world[c], resolution)


@helper
def _gain(c: int, borders: Array, row: int, totals: Array, world: int, resolution: int) -> int:
    """What community c gains by merging with the one in the border at `borders[row]`."""
    d, cut, shared = borders[row + _OTHER], borders[row + _CUT], borders[row + _SHARED]
    volume = totals[c, VOLUME] + totals[d, VOLUME]
    inside = totals[c, INSIDE] + totals[d, INSIDE] + 2 * cut
    together = _score(volume, inside, totals[c, SIZE] + totals[d, SIZE] - shared, world, resolution)
    contacts = ln(max(cut + shared * EDGE, EDGE)) - ln(NEUTRAL_CONTACTS)
    apart: int = totals[c, SCORE] + totals[d, SCORE]
    extra: int = CONTACT_GAIN * contacts + SHARED_MEMBER_GAIN * shared
    return together - apart + extra


@helper
def _choose_target(
    c: int, borders: Array, first: int, count: int, order: Array, rule: _Rule
) -> None:
    """Set community c's entry of `rule.chosen`, from its `count` borders at `borders[first:]`.

    `order` is scratch space.
    """
    totals, base, world, resolution, only_containers, chosen = rule
    size, container, larger = totals[c, SIZE], NONE, 0
    for i in range(count):
        d = borders[first + _COLUMNS * i + _OTHER]
        if borders[first + _COLUMNS * i + _SHARED] == size and totals[d, SIZE] + (d < c) > size:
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
        row = first + _COLUMNS * order[i]
        gain = _gain(c, borders, row, totals, world[c - base], resolution)
        if gain + (borders[row + _OTHER] < best) > top:
            if i >= larger:
                return
            best, top = borders[row + _OTHER], gain
    chosen[c - base] = best


@kernel
def _choose_targets(
    labels: Array, starts: Array, borders: Array, order: Array, rule: _Rule
) -> None:
    for i in range(len(labels)):
        count = starts[i + 1] - starts[i]
        _choose_target(labels[i], borders, _COLUMNS * starts[i], count, order, rule)
