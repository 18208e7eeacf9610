"""What one subscriber has been told, and the events that bring it up to date."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping

from docd_node.links.linked import Linked
from docd_node.protocol.documents import Document
from docd_node.protocol.ids import VertexId, id_key, in_order

Event = tuple[str, Document]
Heads = tuple[tuple[VertexId, ...], ...]
"""A vertex's communities at each level. Empty if it is gone."""
Community = tuple[int, VertexId]
"""A level and a head."""


class Subscriber:
    def __init__(self, participant: Linked, tells_renames: bool) -> None:
        self._participant, self._tells_renames = participant, tells_renames
        self._method = participant.identity.method
        self._told: dict[VertexId, Heads] = {}
        self._sizes: Counter[Community] = Counter()

    def catch_up(self, vertices: Collection[VertexId]) -> list[Event]:
        """The events for those of these vertices whose communities it does not know."""
        now = {v: self._heads(v) for v in in_order(vertices)}
        now = {v: heads for v, heads in now.items() if heads != self._told.get(v, ())}
        events = list(self._renames(now)) if self._tells_renames else []
        for v, heads in now.items():
            self._told[v] = heads
            if not heads:
                del self._told[v]
            events.append(("membership", self._membership(v, heads)))
        return events

    def _heads(self, vertex: VertexId) -> Heads:
        levels = self._participant.levels(vertex)
        return tuple(tuple(place.community for place in places) for places in levels)

    def _membership(self, vertex: VertexId, heads: Heads) -> Document:
        shown = heads[self._method.shown_level()] if heads else ()
        return {"id": vertex, "communities": shown} | ({"levels": heads} if len(heads) > 1 else {})

    def _renames(self, now: Mapping[VertexId, Heads]) -> Iterator[Event]:
        """A community is renamed if it ends, and a new one has its members, the two heads apart."""
        left: dict[Community, set[VertexId]] = defaultdict(set)
        joined: dict[Community, set[VertexId]] = defaultdict(set)
        for v, heads in now.items():
            before, after = _communities(self._told.get(v, ())), _communities(heads)
            for community in before - after:
                left[community].add(v)
            for community in after - before:
                joined[community].add(v)
        new = {community for community in joined if community not in self._sizes}
        self._sizes.update({community: len(some) for community, some in joined.items()})
        for community in sorted(left, key=lambda each: (each[0], id_key(each[1]))):
            self._sizes[community] -= len(left[community])
            if self._sizes[community]:
                continue
            del self._sizes[community]
            level, old = community
            others = left[community] - {old}
            # A successor must have all of the others, so any one of them shows the candidates.
            theirs = now[min(others, key=id_key)] if others else ()
            for head in theirs[level] if theirs else ():
                if (level, head) in new and others - {head} == joined[level, head] - {old, head}:
                    new.remove((level, head))
                    named = {"level": level} if len(theirs) > 1 else {}
                    yield "renamed", {**named, "before": old, "head": head}
                    break


def _communities(heads: Heads) -> set[Community]:
    return {(level, head) for level, some in enumerate(heads) for head in some}
