"""The routes for people, probes and the collector."""

import asyncio
import contextlib
import json
from bisect import bisect
from collections.abc import Collection
from hmac import compare_digest
from typing import Any

from aiohttp import web

from docd_node.config import settings
from docd_node.config.edge_file import row_from
from docd_node.errors import InputError
from docd_node.links.liveness import Contact
from docd_node.links.subgraph import Row
from docd_node.node.documents import result_document, status_document
from docd_node.node.driver import Driver
from docd_node.node.events import stream_events
from docd_node.node.gate import Gate, read_body
from docd_node.protocol.ids import VertexId, id_key, in_order, show_id
from docd_node.protocol.limits import MAX_EDGE_CHANGE_BYTES, MAX_HELLO_BYTES
from docd_node.protocol.shapes import Refusal

MAX_WAIT_S = 60
PAGE, MAX_PAGE = 1000, 10_000


class OperatorRoutes:
    def __init__(self, driver: Driver, gate: Gate) -> None:
        self._driver, self._gate = driver, gate
        self._sorted: tuple[object, list[VertexId]] = (None, [])

    def routes(self) -> list[web.RouteDef]:
        routes = [
            web.get("/health", self._health),
            web.get("/status", self._status),
            web.get("/result", self._result),
            web.get("/events", self._events, allow_head=False),
            web.get("/metrics", self._metrics),
            web.put("/links", self._add_link),
            web.delete("/links", self._remove_link),
            web.post("/links/undo", self._undo_add_link),
            web.patch("/edges", self._change_edges),
        ]
        if self._driver.config.allow_faults:
            routes.append(web.put("/faults", self._set_faults))
        return routes

    async def _health(self, request: web.Request) -> web.Response:
        response = web.json_response({"status": "ok"})
        # A probe proves nothing, so its connection would soon be closed under it anyway.
        response.force_close()
        return response

    async def _status(self, request: web.Request) -> web.Response:
        await self._wait_until_settled(request)
        return web.json_response(status_document(self._driver))

    async def _result(self, request: web.Request) -> web.Response:
        await self._wait_until_settled(request)
        results, query = self._driver.participant.results, request.query
        if results is None:
            return web.json_response({"error": "no result yet; see /status"}, status=503)
        if "vertex" in query:
            if (vertex := settings.vertex_id(query["vertex"])) not in results:
                error = f"there is no result for vertex {show_id(vertex)} here"
                return web.json_response({"error": error}, status=404)
            return web.json_response(result_document(self._driver, [results[vertex]], False))
        order, first, limit = self._in_order(results), 0, PAGE
        if self._driver.participant.identity.is_site:
            limit = int(settings.number(1, MAX_PAGE)(query.get("limit", PAGE)))
            if "after" in query:
                first = bisect(order, id_key(settings.vertex_id(query["after"])), key=id_key)
        page = [results[v] for v in order[first : first + limit]]
        return web.json_response(result_document(self._driver, page, first + limit < len(order)))

    def _in_order(self, vertices: Collection[VertexId]) -> list[VertexId]:
        """Sorted once for all the pages of a result."""
        state = (len(vertices), self._driver.participant.revision, id(vertices))
        if state != self._sorted[0]:
            self._sorted = (state, in_order(vertices))
        return self._sorted[1]

    async def _events(self, request: web.Request) -> web.StreamResponse:
        self._authorise(request)
        return await stream_events(self._driver, request)

    async def _metrics(self, request: web.Request) -> web.Response:
        self._authorise(request)
        # Imported on the first scrape, which most daemons never see.
        from docd_node.node.metrics import CONTENT_TYPE, exposition

        return web.Response(body=exposition(self._driver), headers={"Content-Type": CONTENT_TYPE})

    async def _add_link(self, request: web.Request) -> web.Response:
        order = await self._order(request)
        peer = settings.vertex_id(order.get("id"))
        address = settings.peer_address(order.get("address"))
        key = None if order.get("key") is None else settings.secret(order["key"])
        weight = None if order.get("weight") is None else settings.weight(order["weight"])
        self._driver.add_link(peer, Contact(str(address or ""), key), weight)
        return web.json_response(status_document(self._driver))

    async def _change_edges(self, request: web.Request) -> web.Response:
        order = await self._order(request, MAX_EDGE_CHANGE_BYTES)
        if not order or order.keys() - {"remove", "add"}:
            raise InputError('expected the lists "remove" and "add", or one of them')
        self._driver.change_edges(self._rows(order, "remove"), self._rows(order, "add"))
        return web.json_response(status_document(self._driver))

    def _rows(self, order: dict[str, Any], name: str) -> list[Row]:
        entries, rows = order.get(name, []), list[Row]()
        if not (isinstance(entries, list) and all(isinstance(each, dict) for each in entries)):
            raise InputError(f"{name}: expected a list of objects with a source and a target")
        try:
            for each in entries:
                rows.append(row_from(each, self._driver.config.id))
        except InputError as error:
            raise InputError(f"{name}, entry {len(rows) + 1}: {error}") from None
        return rows

    async def _undo_add_link(self, request: web.Request) -> web.Response:
        order = await self._order(request)
        peer, key = settings.vertex_id(order.get("id")), settings.secret(order.get("key"))
        self._driver.undo_add_link(peer, key)
        return web.json_response(status_document(self._driver))

    async def _remove_link(self, request: web.Request) -> web.Response:
        peer = settings.vertex_id((await self._order(request)).get("id"))
        if peer not in self._driver.participant.links:
            error = f"there is no link to {self._driver.participant.name(peer)}"
            return web.json_response({"error": error}, status=404)
        self._driver.remove_link(peer)
        return web.json_response(status_document(self._driver))

    async def _set_faults(self, request: web.Request) -> web.Response:
        cut = (await self._order(request)).get("cut")
        if not isinstance(cut, list):
            raise InputError("cut is a list of vertex ids")
        self._driver.traffic.faults.cut = set(map(settings.vertex_id, cut))
        return web.json_response(status_document(self._driver))

    async def _wait_until_settled(self, request: web.Request) -> None:
        self._authorise(request)
        driver = self._driver
        wait = settings.number(0, MAX_WAIT_S)(request.query.get("wait", 0))
        driver.waiters += 1
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wait):
                    while wait and not (driver.participant.settled or driver.tasks.stopped.done()):
                        await driver.news.wait()
        finally:
            driver.waiters -= 1

    async def _order(self, request: web.Request, limit: int = MAX_HELLO_BYTES) -> dict[str, Any]:
        if self._driver.config.token is None:
            raise Refusal("token", "changes need a token, and this daemon was started without one")
        self._authorise(request)
        try:
            order = json.loads(await read_body(request, limit))
        except (ValueError, RecursionError):
            order = None
        if not isinstance(order, dict):
            raise InputError("expected a JSON object")
        return order

    def _authorise(self, request: web.Request) -> None:
        token, given = self._driver.config.token, request.headers.get("Authorization", "")
        if token and not (given.isascii() and compare_digest(given, f"Bearer {token}")):
            raise Refusal("token", "the token is missing or wrong")
        self._gate.trust(request)
