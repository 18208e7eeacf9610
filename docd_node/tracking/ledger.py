"""The lasting id of each community, and the events by which one cover became the next."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from docd_node.results.matching import match
from docd_node.tracking.batch import Batch
from docd_node.tracking.engine import Array, Engine, slots_of
from docd_node.tracking.moves import LOW_HALF, Drift, grouped, moves_of
from docd_node.tracking.update import KINDS, Event, Update
from docd_node.tracking.vertices import Vertices

_NOBODY: frozenset[int] = frozenset()


class Entry(NamedTuple):
    """What a batch did, and so what is to be entered in the ledger."""

    update: Update
    old: dict[int, int]
    new: dict[int, int]
    """By head, the ids of the communities that had to be matched."""
    next_id: int


class Ledger:
    def __init__(self, engine: Engine, vertices: Vertices) -> None:
        self._engine, self._vertices = engine, vertices
        self.id_of: dict[int, int] = {}
        """By head."""
        self.head_of: dict[int, int] = {}
        self.next_id = 1

    def enter(self, old: dict[int, int], new: dict[int, int], next_id: int) -> None:
        for head in old:
            del self.id_of[head]
        for ended in set(old.values()).difference(new.values()):
            del self.head_of[ended]
        self.id_of.update(new)
        # Ids only rise, so this keeps `head_of` in their order.
        self.head_of.update(sorted((c, head) for head, c in new.items()))
        self.next_id = next_id

    def members(self, heads: Iterable[int]) -> dict[int, list[int]]:
        """By head, in no order, the members of those of these communities that have any."""
        return grouped(*self._engine.members(slots_of(heads)))

    def in_order(self, slots: Iterable[int]) -> list[int]:
        return sorted(slots, key=self._vertices.rank.item)

    def compare(self, batch: Batch, was: Array, now: Array) -> Entry:
        """Work out the entry for a batch that the engine has taken, and answered with these."""
        steady, before, after = moves_of(self._engine, batch, was, now)
        old_heads, new_heads = self.in_order(before), self.in_order(after)
        olds, news = [before[c] for c in old_heads], [after[c] for c in new_heads]
        unshared = {*batch.arrivals.values(), *batch.departures}
        matching = match(olds, news, self._vertices.rank.item, unshared)
        old_ids, next_id = [self.id_of[c] for c in old_heads], self.next_id
        source = {j: i for i, j in matching.successors.items()}
        new_ids = []
        for j in range(len(news)):
            new_ids.append(old_ids[source[j]] if j in source else next_id)
            next_id += j not in source

        events = [self._event(self.id_of[head], drift) for head, drift in steady.items()]
        for j, sources in matching.backward.items():
            i = source.get(j)
            came_from = [old_ids[each] for each in sources if each != i]
            went_to = [] if i is None else [new_ids[k] for k in matching.forward[i] if k != j]
            old = set() if i is None else olds[i]
            drift = Drift(len(news[j]), news[j] - old, old - news[j])
            events.append(self._event(new_ids[j], drift, came_from, went_to))
        for i, targets in matching.forward.items():
            if i not in matching.successors:
                went_to = [new_ids[j] for j in targets]
                events.append(self._event(old_ids[i], Drift(0, _NOBODY, olds[i]), (), went_to))
        new = dict(zip(new_heads, new_ids, strict=True))
        rewired = self._holding(batch.pairs).difference(
            steady, (new_heads[j] for j in matching.backward)
        )
        for head, members in (self.members(rewired) if rewired else {}).items():
            c = new[head] if head in new else self.id_of[head]
            events.append(self._event(c, Drift(len(members), _NOBODY, _NOBODY)))
        return Entry(self._update(events), dict(zip(old_heads, old_ids, strict=True)), new, next_id)

    def _holding(self, pairs: Array) -> set[int]:
        """The heads of the communities that hold both ends of one of these edges."""
        counts, heads = self._engine.memberships(pairs.ravel())
        keys = np.repeat(np.arange(len(counts), dtype=np.int64) >> 1 << 32, counts) | heads
        keys.sort()
        return set((keys[1:][keys[1:] == keys[:-1]] & LOW_HALF).tolist())

    def _event(
        self, c: int, drift: Drift, came_from: Sequence[int] = (), went_to: Sequence[int] = ()
    ) -> Event:
        size, gained, lost = drift
        growth = len(gained) - len(lost)
        if not size or size == growth:
            kind = "appeared" if size else "ended"
        elif came_from or went_to:
            kind = "merged" if came_from else "split"
        elif growth:
            kind = "grew" if growth > 0 else "shrank"
        else:
            kind = "changed" if gained else "rewired"
        listed = self.in_order(gained), self.in_order(lost), sorted(came_from), sorted(went_to)
        return Event(c, kind, size, *listed)

    def _update(self, events: list[Event]) -> Update:
        """Put nodes in the place of slots."""
        nodes, ids, named = self._vertices.nodes, self._vertices.ids, {}
        for event in events:
            for slots in event.gained, event.lost:
                named.update({nodes[v]: ids[v] for v in slots if nodes[v] is not ids[v]})
                slots[:] = [nodes[v] for v in slots]
        return Update(sorted(events, key=lambda e: (KINDS.index(e.kind), e.id)), named)
