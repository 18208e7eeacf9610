"""Following every daemon's changes of membership as they happen."""

import asyncio
from collections.abc import Callable, Sequence
from typing import NamedTuple

from docd_node.errors import InputError
from docd_node.operate.client import Client, Target, Unreachable
from docd_node.protocol.documents import Document
from docd_node.protocol.ids import VertexId, in_order

RETRY_S = 1.0


class Move(NamedTuple):
    """A vertex's communities, and those before. An empty list means that it was or is absent."""

    id: VertexId
    communities: list[VertexId]
    before: list[VertexId]


class Follower:
    def __init__(
        self,
        client: Client,
        level: int | None,
        show: Callable[[Move], None],
        warn: Callable[[str], None],
    ) -> None:
        self._client, self._level, self._show, self._warn = client, level, show, warn
        self._said: dict[VertexId, dict[Target, list[VertexId]]] = {}
        """For each vertex, what its holders say, the latest last. It has two while it moves."""

    async def follow(self, targets: Sequence[Target]) -> None:
        """Show each vertex's communities and then their changes, until cancelled."""
        tasks = [asyncio.create_task(self._follow_one(target)) for target in targets]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _follow_one(self, target: Target) -> None:
        away = False
        while True:
            unconfirmed = {vertex for vertex, said in self._said.items() if target in said}
            try:
                async for name, data in self._client.events(target):
                    if away:
                        self._warn(f"{self._client.named(target)} answers again")
                        away = False
                    if name == "membership":
                        unconfirmed.discard(data["id"])
                        self._note(target, data["id"], self._communities(data))
                    elif name == "ready":
                        # These were removed while the stream was broken.
                        for vertex in in_order(unconfirmed):
                            self._note(target, vertex, [])
            except Unreachable as error:
                if not away:
                    self._warn(f"{error}; still trying")
                away = True
            await asyncio.sleep(RETRY_S)

    def _communities(self, data: Document) -> list[VertexId]:
        if self._level is None or not data["communities"]:
            return list(data["communities"])
        if "levels" not in data:
            raise InputError("--level does nothing with these daemons' method, which has no levels")
        return list(data["levels"][self._level])

    def _note(self, holder: Target, vertex: VertexId, communities: list[VertexId]) -> None:
        said = self._said.pop(vertex, {})
        before = next(reversed(said.values()), [])
        said.pop(holder, None)
        if communities:
            said[holder] = communities
        if said:
            self._said[vertex] = said
        if (now := next(reversed(said.values()), [])) != before:
            self._show(Move(vertex, now, before))
