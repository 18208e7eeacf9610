"""Bounds on what a connection can cost before, and while, it proves who it is."""

import asyncio
import time

from aiohttp import web

from docd_node.node.driver import Driver
from docd_node.protocol.limits import FRAME_TIMEOUT_S, MAX_STRANGER_CONNECTIONS, READ_TIMEOUT_S
from docd_node.protocol.shapes import Refusal

_PATROL_EVERY_S = 0.5


async def read_body(request: web.Request, limit: int) -> bytes:
    oversized = Refusal("oversized", f"this route takes at most {limit} bytes")
    if (request.content_length or 0) > limit:
        raise oversized
    content, body = request.content, bytearray()
    deadline = time.monotonic() + FRAME_TIMEOUT_S
    while not content.at_eof():
        if content.is_eof():
            body += content.read_nowait()
        else:
            try:
                async with asyncio.timeout(min(READ_TIMEOUT_S, deadline - time.monotonic())):
                    body += await content.readany()
            except TimeoutError:
                raise Refusal("slow", "the body came too slowly") from None
        if len(body) > limit:
            raise oversized
    return bytes(body)


class Gate:
    """Closes connections that show neither a key nor the token, which aiohttp would keep open."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._trusted: set[asyncio.Transport | None] = set()
        self._waited: dict[asyncio.Transport, float] = {}

    def trust(self, request: web.Request) -> None:
        self._trusted.add(request.transport)

    def patrol(self, server: web.Server) -> None:
        self._driver.tasks.later(_PATROL_EVERY_S, lambda: self.patrol(server))
        open_now = [each.transport for each in server.connections if each.transport]
        self._trusted.intersection_update(open_now)
        # Counted in patrols, not by the clock, so that a busy machine evicts no honest peer.
        self._waited = {
            transport: self._waited.get(transport, 0.0) + _PATROL_EVERY_S
            for transport in open_now
            if transport not in self._trusted
        }
        allowed = MAX_STRANGER_CONNECTIONS + 2 * len(self._driver.channels)
        excess = len(self._waited) - allowed
        for position, (transport, waited) in enumerate(self._waited.items()):
            if position < excess or waited > READ_TIMEOUT_S:
                reason = "flood" if position < excess else "slow"
                refusal = Refusal(reason, "a connection proved nothing, and was closed")
                self._driver.traffic.refuse(refusal, None, "a stranger")
                transport.abort()
