"""The lasting id of each community, and the events by which one cover became the next."""

from collections.abc import Iterable, Iterator
from itertools import count, filterfalse
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from docd_node.results.matching import Matching, match
from docd_node.tracking.batch import Batch
from docd_node.tracking.engine import Array, Engine, slots_of
from docd_node.tracking.moves import LOW_HALF, Groups, grouped, moves_of
from docd_node.tracking.update import KINDS, Event, Update
from docd_node.tracking.vertices import Vertices


class Entry(NamedTuple):
    """What a batch did, and so what is to be entered in the ledger."""

    update: Update
    old: dict[int, int]
    new: dict[int, int]
    """By head, the ids of the communities that had to be matched."""
    next_id: int


class _Side(NamedTuple):
    """The communities that were matched, before or after, in the order of the matching."""

    ids: list[int]
    members: list[list[int]]


class Ledger:
    def __init__(self, engine: Engine, vertices: Vertices) -> None:
        self._engine, self._vertices = engine, vertices
        self.id_of: dict[int, int] = {}
        """By head."""
        self.head_of: dict[int, int] = {}
        """In order of id."""
        self.next_id = 1

    def enter(self, old: dict[int, int], new: dict[int, int], next_id: int) -> None:
        """The ids that are new must come in ascending order."""
        for head in old:
            del self.id_of[head]
        for ended in set(old.values()).difference(new.values()):
            del self.head_of[ended]
        self.id_of.update(new)
        self.head_of.update(zip(new.values(), new, strict=True))
        self.next_id = next_id

    def members(self, heads: Iterable[int]) -> Groups:
        return grouped(*self._engine.members(slots_of(heads)), self._vertices.rank)

    def compare(self, batch: Batch, was: Array, now: Array) -> Entry:
        """Work out the entry for a batch that the engine has taken, and answered with these."""
        rank = self._vertices.rank
        steady, gained, lost, before, after = moves_of(self._engine, rank, batch, was, now)
        olds, news = list(before.values()), list(after.values())
        matching = match(olds, news, rank.item, {*batch.arrivals.values(), *batch.departures})
        old, fresh = {head: self.id_of[head] for head in before}, count(self.next_id)
        old_ids = list(old.values())
        inherited = {j: old_ids[i] for i, j in matching.successors.items()}
        new = {head: inherited.get(j) or next(fresh) for j, head in enumerate(after)}

        events = list(_events(matching, _Side(old_ids, olds), _Side(list(new.values()), news)))
        for head, size in steady.items():
            events.append(
                _going_on(self.id_of[head], size, gained.get(head, []), lost.get(head, []))
            )
        told = {event.id for event in events}
        holding = {head: new.get(head) or self.id_of[head] for head in self._holding(batch.pairs)}
        if rewired := [head for head, c in holding.items() if c not in told]:
            heads, sizes = np.unique(self._engine.members(slots_of(rewired))[1], return_counts=True)
            for head, size in zip(heads.tolist(), sizes.tolist(), strict=True):
                events.append(_going_on(holding[head], size, [], []))
        return Entry(self._update(events), old, new, next(fresh))

    def _holding(self, pairs: Array) -> set[int]:
        """The heads of the communities that hold both ends of one of these edges."""
        counts, heads = self._engine.memberships(pairs.ravel())
        keys = np.repeat(np.arange(len(counts), dtype=np.int64) >> 1 << 32, counts) | heads
        keys.sort()
        return set((keys[1:][keys[1:] == keys[:-1]] & LOW_HALF).tolist())

    def _update(self, events: list[Event]) -> Update:
        """Put nodes in the place of slots, and the events in order."""
        nodes, ids = self._vertices.nodes, self._vertices.ids
        named: dict[Any, Any] = {}
        by_kind: dict[str, list[Event]] = {kind: [] for kind in KINDS}
        for event in sorted(events, key=attrgetter("id")):
            by_kind[event.kind].append(event)
            for slots in event.gained, event.lost:
                for i, v in enumerate(slots):
                    node = slots[i] = nodes[v]
                    if node is not ids[v]:
                        named[node] = ids[v]
        return Update([event for some in by_kind.values() for event in some], named)


def _events(matching: Matching, old: _Side, new: _Side) -> Iterator[Event]:
    source = {j: i for i, j in matching.successors.items()}
    for j, sources in matching.backward.items():
        i, members = source.get(j), new.members[j]
        came_from = sorted([old.ids[each] for each in sources if each != i])
        if i is None:
            yield Event(new.ids[j], "appeared", len(members), members, [], came_from, [])
            continue
        went_to = sorted([new.ids[each] for each in matching.forward[i] if each != j])
        gained, lost = _without(members, old.members[i]), _without(old.members[i], members)
        if came_from or went_to:
            kind = "merged" if came_from else "split"
            yield Event(new.ids[j], kind, len(members), gained, lost, came_from, went_to)
        else:
            yield _going_on(new.ids[j], len(members), gained, lost)
    for i, targets in matching.forward.items():
        if i not in matching.successors:
            went_to = sorted([new.ids[j] for j in targets])
            yield Event(old.ids[i], "ended", 0, [], old.members[i], [], went_to)


def _going_on(c: int, size: int, gained: list[int], lost: list[int]) -> Event:
    """The event of a community that neither merged nor split."""
    if len(gained) != len(lost):
        kind = "grew" if len(gained) > len(lost) else "shrank"
    else:
        kind = "changed" if gained else "rewired"
    return Event(c, kind, size, gained, lost, [], [])


def _without(members: list[int], others: list[int]) -> list[int]:
    return list(filterfalse(set(others).__contains__, members))
