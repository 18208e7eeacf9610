"""The communities whose members a batch changed, and which of those need matching at all.

`results.matching` takes a microsecond or two for each member, and a coarse community has tens of
thousands. But it only ever links two communities if one holds over half of the other, and mostly
it is plain that a community is so related to its own later self, and to no other.
"""

from collections import Counter, defaultdict
from collections.abc import Set
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from docd_node.tracking.batch import Batch
from docd_node.tracking.engine import Array, Engine, slots_of

LOW_HALF = 0xFFFFFFFF


class Drift(NamedTuple):
    """What became of the members under one head."""

    size: int
    gained: Set[int]
    lost: Set[int]


class Moves(NamedTuple):
    """All are by head."""

    steady: dict[int, Drift]
    """Communities that go on as themselves, with nothing merged in or split off."""
    before: dict[int, set[int]]
    after: dict[int, set[int]]
    """The members of the rest."""


def moves_of(engine: Engine, batch: Batch, was: Array, now: Array) -> Moves:
    """From the memberships with which the engine answered this batch."""
    if not (len(was) or batch.arrivals or batch.departures):
        return Moves({}, {}, {})
    gained, lost = _gained_and_lost(batch, was, now)
    changed = gained.keys() | lost.keys()
    members, heads = engine.members(slots_of(changed.difference(batch.departures)))
    sizes = _tally(heads)
    drifts = {c: Drift(sizes[c], gained[c], lost[c]) for c in changed}

    # A core member stayed, and is in no other community that changed, either before or after.
    movers = slots_of(chain(*gained.values(), *lost.values()))
    listed = np.sort(np.concatenate([members, movers]))
    is_shared = np.isin(members, listed[1:][listed[1:] == listed[:-1]])
    shared = _tally(heads[is_shared])
    unsteady = {
        c
        for c, (size, come, gone) in drifts.items()
        if 2 * (size - shared[c]) <= size + max(len(gone) - len(come), 0)
    }
    if not unsteady:
        return Moves(drifts, {}, {})

    def members_of(some: set[int]) -> dict[int, set[int]]:
        chosen = np.isin(heads, slots_of(some))
        return {c: set(own) for c, own in grouped(members[chosen], heads[chosen]).items()}

    after = members_of(unsteady)
    unshared, involved = {*batch.arrivals.values(), *batch.departures}, set[int]()
    # By vertex, the seemingly steady communities that have it or had it.
    at_hand = is_shared & ~np.isin(heads, slots_of(unsteady))
    holders = defaultdict(list, grouped(heads[at_hand], members[at_hand]))
    for c in changed - unsteady:
        for v in lost[c]:
            holders[v].append(c)
    for c in unsteady if holders else ():
        present = after.get(c, set())
        for version in present - unshared, (present - gained[c] | lost[c]) - unshared:
            held = Counter(chain.from_iterable(holders[v] for v in holders.keys() & version))
            involved.update(d for d, count in held.items() if 2 * count > len(version))
    after |= members_of(involved - unsteady)
    before = {c: after.get(c, set()) - gained[c] | lost[c] for c in unsteady | involved}
    steady = {c: drift for c, drift in drifts.items() if c not in before}
    return Moves(steady, {c: old for c, old in before.items() if old}, after)


def grouped(values: Array, keys: Array) -> dict[int, list[int]]:
    order = keys.argsort()
    listed, keys = values[order].tolist(), keys[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    bounds = pairwise([*starts.tolist(), len(listed)])
    return {key: listed[a:b] for key, (a, b) in zip(keys[starts].tolist(), bounds, strict=True)}


def _tally(heads: Array) -> Counter[int]:
    distinct, counts = np.unique(heads, return_counts=True)
    return Counter(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))


def _gained_and_lost(batch: Batch, was: Array, now: Array) -> list[dict[int, set[int]]]:
    # To the engine a vacant slot is a community of one, which must not be counted here.
    if batch.arrivals or batch.departures:
        come, gone = (
            np.fromiter((v << 32 | v for v in slots), np.int64)
            for slots in (batch.arrivals.values(), batch.departures)
        )
        was, now = np.concatenate([was, gone]), np.concatenate([now, come])
    keys, places = np.unique(np.concatenate([was, now]), return_inverse=True)
    growth = np.bincount(places, np.repeat([-1, 1], [len(was), len(now)]))
    found = (grouped(some >> 32, some & LOW_HALF) for some in (keys[growth > 0], keys[growth < 0]))
    return [defaultdict(set, {c: set(own) for c, own in each.items()}) for each in found]
