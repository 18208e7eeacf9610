"""What one subscriber has been told, and the events that bring it up to date."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice

from docd_node.algorithm.sheet import Memberships
from docd_node.node.driver import Driver
from docd_node.protocol.documents import Document
from docd_node.protocol.ids import VertexId, id_key

Event = tuple[str, Document]
Heads = tuple[tuple[VertexId, ...], ...]
"""A vertex's communities at each level. Empty if it is gone."""
Community = tuple[int, VertexId]
"""A level and a head."""
Moves = defaultdict[Community, set[VertexId]]

_VERTICES_AT_ONCE = 500


class Subscriber:
    def __init__(self, driver: Driver, tells_renames: bool) -> None:
        self._driver, self._tells_renames = driver, tells_renames
        self._method = driver.participant.identity.method
        self._told: dict[VertexId, Heads] = {}
        self._sizes: Counter[Community] = Counter()

    def catch_up(self, vertices: list[VertexId]) -> Iterator[list[Event]]:
        """The events for those of these vertices, in id order, whose communities it does not know.

        Each list is a moment's work, and may be empty.
        """
        now: dict[VertexId, Heads] = {}
        left, joined = Moves(set), Moves(set)
        for first in range(0, len(vertices), _VERTICES_AT_ONCE):
            if first:
                yield []
            for v, heads in self._heads(vertices[first : first + _VERTICES_AT_ONCE]).items():
                if heads != (told := self._told.get(v, ())):
                    now[v] = heads
                    if self._tells_renames:
                        _note_moves(v, _communities(told), _communities(heads), left, joined)
        yield list(self._renames(now, left, joined))
        changes = iter(now.items())
        while some := list(islice(changes, _VERTICES_AT_ONCE)):
            for v, heads in some:
                self._told[v] = heads
                if not heads:
                    del self._told[v]
            yield [("membership", self._membership(v, heads)) for v, heads in some]

    def _heads(self, vertices: list[VertexId]) -> dict[VertexId, Heads]:
        participant = self._driver.participant
        found = dict.fromkeys(vertices, Heads())
        if held := list(filter((participant.results or ()).__contains__, vertices)):
            by_level = [_by_vertex(level) for level in participant.sheet(held).levels]
            found.update(zip(held, zip(*by_level, strict=True), strict=True))
        return found

    def _membership(self, vertex: VertexId, heads: Heads) -> Document:
        shown = heads[self._method.shown_level()] if heads else ()
        return {"id": vertex, "communities": shown} | ({"levels": heads} if len(heads) > 1 else {})

    def _renames(
        self, now: Mapping[VertexId, Heads], left: Moves, joined: Moves
    ) -> Iterator[Event]:
        """A community is renamed if it ends, and a new one has its members, the two heads apart."""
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


def _by_vertex(level: Memberships) -> list[tuple[VertexId, ...]]:
    heads = iter(level.heads)
    return [tuple(islice(heads, count)) for count in level.counts]


def _note_moves(
    vertex: VertexId, before: set[Community], after: set[Community], left: Moves, joined: Moves
) -> None:
    for community in before - after:
        left[community].add(vertex)
    for community in after - before:
        joined[community].add(vertex)


def _communities(heads: Heads) -> set[Community]:
    return {(level, head) for level, some in enumerate(heads) for head in some}
