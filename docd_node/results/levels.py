"""One level of a result that has several, and how two covers' communities share members."""

import importlib.util
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, repeat
from typing import Any, Final, Literal, NamedTuple, TypeAlias

from docd_node.protocol.ids import VertexId

LevelName: TypeAlias = int | Literal["auto"]
"""How a caller chooses a level."""

AUTO: Final = "auto"
"""The level that is put together from the numbered ones."""
MAX_LEVELS = 4
ARRAYS_FROM = 10_000
"""From this many memberships numpy pays. The collector may have to do without it."""


class Origin(NamedTuple):
    """Where a community is among the numbered levels."""

    level: int
    position: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Level:
    """The communities at one scale. The lists mean what they mean in a `Result`."""

    heads: list[VertexId]
    communities: list[list[VertexId]]
    sum_links: list[int]
    sum_share: list[int]
    strengths: list[list[float]] | None = None
    coarser: "Level | None" = field(default=None, compare=False)
    """The next coarser level, which `linked` fills in."""

    @cached_property
    def parents(self) -> list[VertexId] | None:
        """For each community, the head of the one in the next coarser level that holds most of it.

        A tie goes to the lowest head. The coarsest level has None in place of the list.
        """
        if self.coarser is None:
            return None
        heads = self.coarser.heads
        if suits_arrays(self.communities):
            from docd_node.results.overlap_arrays import parents

            if found := parents(self.communities, self.coarser.communities):
                return [heads[place] for place in found]
        shares = shared_members(self.communities, places(self.coarser.communities))
        # Heads are in id order, and `max` takes the first of equals.
        return [heads[max(sorted(each), key=each.__getitem__, default=0)] for each in shares]

    def renamed(self, names: Mapping[Any, Any]) -> "Level":
        """The same communities, with another name for each vertex that is in `names`."""
        heads, *communities = (
            [names.get(v, v) for v in some] for some in (self.heads, *self.communities)
        )
        return replace(self, heads=heads, communities=communities)

    def __repr__(self) -> str:
        return f"<Level of {len(self.communities)} communities>"


def suits_arrays(communities: Iterable[Sequence[VertexId]]) -> bool:
    """Whether a cover is large enough to load numpy for, which a collector may not have."""
    large = sum(map(len, communities)) >= ARRAYS_FROM
    return large and importlib.util.find_spec("numpy") is not None


def linked(levels: Sequence[Level]) -> list[Level]:
    """The same levels, fine to coarse, each knowing the next so that it can give `parents`."""
    done: list[Level] = []
    for level in reversed(levels):
        done.insert(0, replace(level, coarser=done[0] if done else None))
    return done


def cover_fields(level: object) -> dict[str, Any]:
    """The fields that a result has in common with the level that it shows, from either."""
    names = ("heads", "communities", "sum_links", "sum_share", "strengths")
    return {name: getattr(level, name) for name in names}


def places(communities: Iterable[Iterable[VertexId]]) -> dict[VertexId, tuple[int, ...]]:
    """For each vertex, the positions of its communities, ascending."""
    found: dict[VertexId, tuple[int, ...]] = {}
    for position, members in enumerate(communities):
        here = (position,)
        for vertex in members:
            found[vertex] = found.get(vertex, ()) + here
    return found


def shared_members(
    communities: Iterable[Iterable[VertexId]], other: dict[VertexId, tuple[int, ...]]
) -> Iterator[Counter[int]]:
    """For each community, how many members it shares with each of another cover's `places`."""
    for members in communities:
        yield Counter(chain.from_iterable(map(other.get, members, repeat(()))))
