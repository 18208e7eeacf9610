"""The communities whose members a batch changed, and which of those need matching at all.

`results.matching` takes a microsecond or two for each member, and a coarse community has tens of
thousands. But it only ever links two communities if one holds over half of the other, and mostly
it is plain that a community is so related to its own later self, and to no other.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from docd_node.tracking.batch import Batch
from docd_node.tracking.engine import Array, Engine, slots_of

LOW_HALF = 0xFFFFFFFF
Groups = dict[int, list[int]]
"""Some vertices of each community, by head. Both are in id order."""


class Moves(NamedTuple):
    steady: dict[int, int]
    """By head, the sizes of the communities that go on with nothing merged in or split off."""
    gained: Groups
    lost: Groups
    """What those gained and lost."""
    before: Groups
    after: Groups
    """The members of the rest."""


class _Table(NamedTuple):
    """A row for each membership that a changed community has or had."""

    vertex: Array
    community: Array
    """Its place in the list of those communities."""
    was: Array
    is_now: Array


def moves_of(engine: Engine, rank: Array, batch: Batch, was: Array, now: Array) -> Moves:
    """From the memberships with which the engine answered this batch."""
    if not (len(was) or batch.arrivals or batch.departures):
        return Moves({}, {}, {}, {}, {})
    arrivals, departures = slots_of(batch.arrivals.values()), slots_of(batch.departures)
    heads, table = _table(engine, was, now, arrivals, departures)
    vertex, community, had, has = table
    sizes = [np.bincount(community[rows], minlength=len(heads)) for rows in (had, has)]
    # A core member stayed, and is in no other community that changed, either before or after.
    is_shared = np.zeros(len(vertex) + 1, bool)
    is_shared[1:-1] = vertex[1:] == vertex[:-1]
    is_core = had & has & ~(is_shared[1:] | is_shared[:-1])
    is_steady = 2 * np.bincount(community[is_core], minlength=len(heads)) > np.maximum(*sizes)
    if is_steady.any() and not is_steady.all():
        counts = ~(is_core | np.isin(vertex, np.concatenate([arrivals, departures])))
        is_steady[_holders(table, counts, is_core, is_steady[community])] = False
    steady = is_steady[community]
    chosen = steady & ~had, steady & ~has, ~steady & had, ~steady & has
    return Moves(
        dict(zip(heads[is_steady].tolist(), sizes[1][is_steady].tolist(), strict=True)),
        *(grouped(vertex[rows], heads[community[rows]], rank) for rows in chosen),
    )


def _table(
    engine: Engine, was: Array, now: Array, arrivals: Array, departures: Array
) -> tuple[Array, _Table]:
    """The heads of the communities that changed, and their table, in order of vertex."""
    # To the engine a vacant slot is a community of one, which these entries cancel.
    was = np.concatenate([was, _keys(departures, departures)])
    now = np.concatenate([now, _keys(arrivals, arrivals)])
    keys, places = np.unique(np.concatenate([was, now]), return_inverse=True)
    growth = np.bincount(places, np.repeat([-1, 1], [len(was), len(now)]))
    gained, lost = keys[growth > 0], keys[growth < 0]
    heads = np.unique(keys[growth != 0] & LOW_HALF).astype(np.int32)
    members = engine.members(np.setdiff1d(heads, departures) if len(departures) else heads)
    keys = np.sort(np.concatenate([_keys(*members), lost]))
    had, has = np.ones((2, len(keys)), bool)
    had[keys.searchsorted(gained)] = has[keys.searchsorted(lost)] = False
    return heads, _Table(keys >> 32, heads.searchsorted(keys.astype(np.int32)), had, has)


def _holders(table: _Table, counts: Array, is_core: Array, is_steady: Array) -> Array:
    """The seemingly steady communities that may hold over half of one that is not.

    The flags are by row. `counts` leaves out core members, and vertices that came or went.
    """
    vertex, community, *versions = table
    theirs, found = np.flatnonzero(counts & is_steady), []
    for version in versions:
        listed = version & ~is_steady
        sizes = np.bincount(community[listed & (counts | is_core)])
        own = np.flatnonzero(listed & counts)
        first, last = vertex[theirs].searchsorted([vertex[own], vertex[own] + 1])
        met = last - first
        others = theirs[np.repeat(last - met.cumsum(), met) + np.arange(met.sum())]
        pairs = _keys(np.repeat(community[own], met), community[others])
        pairs, shared = np.unique(pairs, return_counts=True)
        found.append(pairs[2 * shared > sizes[pairs >> 32]] & LOW_HALF)
    return np.concatenate(found)


def _keys(high: Array, low: Array) -> Array:
    keys: Array = high.astype(np.int64) << 32 | low
    return keys


def grouped(vertices: Array, heads: Array, rank: Array) -> Groups:
    if not len(heads):
        return {}
    order = np.lexsort((rank[vertices], rank[heads]))
    listed, heads = vertices[order].tolist(), heads[order]
    starts = [0, *(np.flatnonzero(heads[1:] != heads[:-1]) + 1).tolist()]
    bounds = pairwise([*starts, len(listed)])
    return {c: listed[a:b] for c, (a, b) in zip(heads[starts].tolist(), bounds, strict=True)}
