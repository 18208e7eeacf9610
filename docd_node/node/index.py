"""A daemon's results in id order, worked out once for all the pages that are asked of them."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, repeat
from typing import NamedTuple

from docd_node.algorithm.mdl2.constants import LEVELS
from docd_node.errors import InputError
from docd_node.node.driver import Driver
from docd_node.protocol.ids import VertexId, in_order

VERTICES_AT_ONCE = 2000
"""A daemon serves its links after going over this many."""


class Members(NamedTuple):
    ids: list[VertexId]
    strengths: list[float | None]


class Cover(NamedTuple):
    members: dict[VertexId, Members]
    """The daemon's own members of each community, by head."""
    is_mixed: bool
    """Whether the result changed while it was being read."""


class Index:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._version: object = None
        self._vertices: list[VertexId] = []
        self._covers: dict[int, Cover] = {}
        self._reading = asyncio.Lock()

    def vertices(self) -> list[VertexId]:
        if self._version != (now := self._now()):
            self._version, self._covers = now, {}
            self._vertices = in_order(self._driver.participant.results or ())
        return self._vertices

    async def communities(self, level: int | None) -> Cover:
        shown = self._shown(level)
        async with self._reading:
            vertices, version, covers = self.vertices(), self._version, self._covers
            if shown not in covers:
                found = defaultdict[VertexId, Members](lambda: Members([], []))
                for first in range(0, len(vertices), VERTICES_AT_ONCE):
                    if first:
                        await asyncio.sleep(0)
                    some = vertices[first : first + VERTICES_AT_ONCE]
                    if version != self._now():
                        some = list(
                            filter((self._driver.participant.results or ()).__contains__, some)
                        )
                    for vertex, head, strength in self._memberships(some, shown):
                        (members := found[head]).ids.append(vertex)
                        members.strengths.append(strength)
                ordered = {head: found[head] for head in in_order(found)}
                covers[shown] = Cover(ordered, is_mixed=version != self._now())
            return covers[shown]

    def _memberships(
        self, vertices: list[VertexId], level: int
    ) -> Iterator[tuple[VertexId, VertexId, float | None]]:
        if vertices:
            own = self._driver.participant.sheet(vertices).levels[level]
            members = chain.from_iterable(map(repeat, vertices, own.counts))
            yield from zip(members, own.heads, own.strengths, strict=True)

    def _shown(self, level: int | None) -> int:
        method = self._driver.participant.identity.method
        if level is not None and method.definition.default_level is None:
            raise InputError(f"method {method.name} has no levels to choose from")
        if level is not None and level >= len(LEVELS):
            raise InputError(f"the levels go from 0 to {len(LEVELS) - 1}, not to {level}")
        return method.shown_level(level)

    def _now(self) -> object:
        # A site that changes its protocol gets another core, which counts its versions anew.
        participant = self._driver.participant
        return participant.identity, participant.results_version
