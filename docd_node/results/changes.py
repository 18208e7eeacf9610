"""What happened to the communities and the vertices between two results."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

from docd_node.protocol.ids import VertexId, id_key
from docd_node.results.matching import Cover, Matching, match
from docd_node.results.model import Result

KINDS = ("stayed", "grew", "shrank", "changed", "merged", "split", "appeared", "ended")


class Event(NamedTuple):
    """One of KINDS, and the heads of the old and the new communities that it is about."""

    kind: str
    old: list[VertexId]
    new: list[VertexId]
    gained: list[VertexId] | None = None
    """The new community's members that the old one lacked. None unless there is one of each."""
    lost: list[VertexId] | None = None
    """The old community's members that the new one lacks. None unless there is one of each."""


class Move(NamedTuple):
    """A vertex that did not simply go along with its communities."""

    vertex: VertexId
    left: list[VertexId]
    """Heads in the old result."""
    joined: list[VertexId]
    """Heads in the new result."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Changes:
    """Two results, at the levels that were compared, and the differences between them."""

    old: Result
    new: Result
    events: list[Event]
    """In the order of KINDS, and then of heads. Every community is in at least one."""
    moved: list[Move]
    added: list[VertexId]
    """The vertices that only the new result has."""
    removed: list[VertexId]
    """The vertices that only the old result has."""

    @property
    def counts(self) -> dict[str, int]:
        """How many events there are of each kind."""
        counts = dict.fromkeys(KINDS, 0)
        for event in self.events:
            counts[event.kind] += 1
        return counts


def compare(old: Result, new: Result) -> dict[str, Any]:
    """The fields of `Changes` for two results that name their vertices in the same way."""
    ids = {**old.ids, **new.ids}

    def order(vertex: Any) -> tuple[bool, VertexId]:
        return id_key(ids.get(vertex, vertex))

    before, after = (set(chain.from_iterable(each.communities)) for each in (old, new))
    matching = match(old.communities, new.communities, order, before ^ after)
    left = _strays(old.communities, new.communities, matching.forward)
    joined = _strays(new.communities, old.communities, matching.backward)
    moved = [
        Move(v, [old.heads[i] for i in left.get(v, ())], [new.heads[j] for j in joined.get(v, ())])
        for v in sorted((left.keys() & after) | (joined.keys() & before), key=order)
    ]
    return {
        "old": old,
        "new": new,
        "events": sorted(_events(old, new, matching), key=lambda event: KINDS.index(event.kind)),
        "moved": moved,
        "added": sorted(after - before, key=order),
        "removed": sorted(before - after, key=order),
    }


def _events(old: Result, new: Result, matching: Matching) -> Iterator[Event]:
    for i, j in matching.equal:
        yield Event("stayed", [old.heads[i]], [new.heads[j]], [], [])
    for i, matches in matching.forward.items():
        heads = [old.heads[i]], [new.heads[j] for j in matches]
        if len(matches) != 1:
            yield Event("split" if matches else "ended", *heads)
        elif len(matching.backward[matches[0]]) == 1:
            was, now = old.communities[i], new.communities[matches[0]]
            kind = "grew" if len(now) > len(was) else "shrank" if len(now) < len(was) else "changed"
            yield Event(kind, *heads, _without(now, was), _without(was, now))
    for j, matches in matching.backward.items():
        if len(matches) != 1:
            heads = [old.heads[i] for i in matches], [new.heads[j]]
            yield Event("merged" if matches else "appeared", *heads)


def _without(members: list[VertexId], others: list[VertexId]) -> list[VertexId]:
    unwanted = set(others)
    return [vertex for vertex in members if vertex not in unwanted]


def _strays(cover: Cover, other: Cover, matches: dict[int, list[int]]) -> dict[Any, list[int]]:
    """For each vertex, those of its communities whose matches in `other` all lack it."""
    # Made once each, so that a huge community is not walked again for each small match.
    sets = {j: set(other[j]) for j in set(chain.from_iterable(matches.values()))}
    found: dict[Any, list[int]] = defaultdict(list)
    for i, matched in matches.items():
        strays = set(cover[i])
        for j in matched:
            strays -= strays & sets[j]
        for vertex in strays:
            found[vertex].append(i)
    return found
