"""`/events`: the daemon's memberships and their changes, as server-sent events."""

import asyncio
import contextlib
import json
import time

from aiohttp import web

from docd_node.node.documents import membership_document
from docd_node.node.driver import Driver
from docd_node.protocol.documents import FORMAT_VERSION, KEEP_ALIVE_S, Document
from docd_node.protocol.ids import VertexId, in_order
from docd_node.protocol.limits import FRAME_TIMEOUT_S, MAX_SUBSCRIBERS
from docd_node.protocol.shapes import Refusal

_EVENTS_PER_WRITE = 500
_LOOK_EVERY_S = 1.0
"""How soon a subscriber that has gone gives up its place."""


async def stream_events(driver: Driver, request: web.Request) -> web.StreamResponse:
    if len(driver.subscribers) >= MAX_SUBSCRIBERS:
        raise Refusal("flood", f"this daemon has {MAX_SUBSCRIBERS} subscribers already")
    headers = {"Content-Type": "text/event-stream", "Cache-Control": "no-store"}
    response = web.StreamResponse(headers=headers)
    # Only ids wait for a slow reader, who then gets the latest and skips what has passed.
    unsent = driver.subscribers[id(response)] = set(driver.participant.results or ())
    try:
        await response.prepare(request)
        with contextlib.suppress(ConnectionError):
            await _Stream(driver, response, unsent).run(request)
    except TimeoutError:
        if request.transport:
            request.transport.abort()
    finally:
        del driver.subscribers[id(response)]
    return response


class _Stream:
    def __init__(self, driver: Driver, response: web.StreamResponse, unsent: set[VertexId]) -> None:
        self._driver, self._response, self._unsent = driver, response, unsent
        self._sent: dict[VertexId, Document] = {}
        self._wrote = time.monotonic()

    async def run(self, request: web.Request) -> None:
        driver, ready = self._driver, False
        while request.transport and not driver.tasks.stopped.done():
            news, answered = driver.news, driver.participant.results is not None
            vertices = in_order(self._unsent)
            self._unsent.clear()
            for first in range(0, len(vertices), _EVENTS_PER_WRITE):
                some = vertices[first : first + _EVENTS_PER_WRITE]
                await self._write("".join(map(self._change, some)))
            if answered and not ready:
                ready = True
                await self._write(_event("ready", {"id": driver.participant.identity.id}))
            if time.monotonic() - self._wrote >= KEEP_ALIVE_S:
                await self._write(":\n\n")
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(news.wait(), _LOOK_EVERY_S)

    def _change(self, vertex: VertexId) -> str:
        now, before = membership_document(self._driver, vertex), self._sent.pop(vertex, None)
        if now["communities"]:
            self._sent[vertex] = now
        is_news = now != before and (before or now["communities"])
        return _event("membership", now) if is_news else ""

    async def _write(self, text: str) -> None:
        if text:
            async with asyncio.timeout(FRAME_TIMEOUT_S):
                await self._response.write(text.encode())
            self._wrote = time.monotonic()


def _event(name: str, data: Document) -> str:
    return f"event: {name}\ndata: {json.dumps({'format_version': FORMAT_VERSION, **data})}\n\n"
