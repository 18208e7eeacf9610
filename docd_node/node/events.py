"""`/events`: the daemon's memberships and their changes, as server-sent events."""

import asyncio
import contextlib
import json
import time
from collections.abc import Callable

from aiohttp import web

from docd_node.config import settings
from docd_node.node.driver import Driver
from docd_node.node.query import Query
from docd_node.node.subscriber import Event, Subscriber
from docd_node.protocol.documents import KEEP_ALIVE_S
from docd_node.protocol.ids import VertexId, in_order
from docd_node.protocol.limits import FRAME_TIMEOUT_S, MAX_SUBSCRIBERS
from docd_node.protocol.shapes import Refusal

_LOOK_EVERY_S = 1.0
"""How soon a subscriber that has gone, or whose token has, gives up its place."""
_HEADERS = {
    "Content-Type": "text/event-stream",
    "Cache-Control": "no-store",
    # nginx would otherwise pass nothing on until its buffer is full.
    "X-Accel-Buffering": "no",
}


async def stream_events(
    driver: Driver, request: web.Request, query: Query, allowed: Callable[[], bool]
) -> web.StreamResponse:
    version = int(query.get("version", settings.choice("1", "2"), "1"))
    if len(driver.subscribers) >= MAX_SUBSCRIBERS:
        raise Refusal("flood", f"this daemon has {MAX_SUBSCRIBERS} subscribers already")
    response = web.StreamResponse(headers=_HEADERS | query.headers)
    # Only ids wait for a slow reader, who then gets the latest and skips what has passed.
    unsent = driver.subscribers[id(response)] = set(driver.participant.results or ())
    try:
        await response.prepare(request)
        with contextlib.suppress(ConnectionError):
            stream = _Stream(driver, response, query, version)
            await stream.run(unsent, lambda: bool(request.transport) and allowed())
    except TimeoutError:
        if request.transport:
            request.transport.abort()
    finally:
        del driver.subscribers[id(response)]
    return response


class _Stream:
    def __init__(
        self, driver: Driver, response: web.StreamResponse, query: Query, version: int
    ) -> None:
        self._driver, self._response, self._query, self._version = driver, response, query, version
        self._wrote = time.monotonic()

    async def run(self, unsent: set[VertexId], wanted: Callable[[], bool]) -> None:
        driver, ready = self._driver, False
        me = {"id": driver.participant.identity.id}
        subscriber = Subscriber(driver, tells_renames=self._version >= 2)
        if self._version >= 2:
            await self._send([("reset", me)])
        while wanted() and not driver.tasks.stopped.done():
            news, vertices = driver.news, in_order(unsent)
            has_results = driver.participant.results is not None
            unsent.clear()
            for events in subscriber.catch_up(vertices):
                await self._send(events)
            if has_results and not ready:
                await self._send([("ready", me)])
                ready = True
            if time.monotonic() - self._wrote >= KEEP_ALIVE_S:
                await self._write(":\n\n")
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(news.wait(), _LOOK_EVERY_S)

    async def _send(self, events: list[Event]) -> None:
        if events:
            await self._write("".join(map(self._text, events)))
        # A write that need not wait would otherwise keep the daemon from its links.
        await asyncio.sleep(0)

    def _text(self, event: Event) -> str:
        name, data = event
        document = self._query.shape({"format_version": self._version, **data})
        return f"event: {name}\ndata: {json.dumps(document)}\n\n"

    async def _write(self, text: str) -> None:
        async with asyncio.timeout(FRAME_TIMEOUT_S):
            await self._response.write(text.encode())
        self._wrote = time.monotonic()
