"""The routes that change a daemon's links and a site's edges."""

import json
from collections import Counter
from collections.abc import Awaitable, Callable
from typing import Any

from aiohttp import web

from docd_node.config import settings
from docd_node.config.edge_file import row_from
from docd_node.errors import InputError
from docd_node.links.liveness import Contact
from docd_node.links.subgraph import Row
from docd_node.node.access import Access
from docd_node.node.documents import effect_document, status_document
from docd_node.node.driver import Driver
from docd_node.node.gate import read_body
from docd_node.node.query import Query
from docd_node.protocol.documents import Document
from docd_node.protocol.limits import MAX_EDGE_CHANGE_BYTES, MAX_HELLO_BYTES

Order = dict[str, Any]
"""The JSON object in a request's body."""


class NoSuchLink(InputError):
    pass


class ChangeRoutes:
    def __init__(self, driver: Driver, access: Access) -> None:
        self._driver, self._access = driver, access

    def routes(self) -> list[web.RouteDef]:
        edges = self._handler(self._change_edges, "remove add", MAX_EDGE_CHANGE_BYTES)
        routes = [
            web.put("/links", self._handler(self._add_link, "id address key weight")),
            web.delete("/links", self._handler(self._remove_link, "id")),
            web.post("/links/undo", self._handler(self._undo_add_link, "id key")),
            web.patch("/edges", edges),
        ]
        if self._driver.config.allow_faults:
            routes.append(web.put("/faults", self._handler(self._set_faults, "cut")))
        return routes

    def _handler(
        self, obey: Callable[[Order], Document | None], fields: str, limit: int = MAX_HELLO_BYTES
    ) -> Callable[[web.Request], Awaitable[web.Response]]:
        """The answer is the daemon's status, and whatever `obey` adds to that."""

        async def handle(request: web.Request) -> web.Response:
            self._access.check_writer(request)
            query, order = Query(request), _order_from(await read_body(request, limit))
            query.ignore_fields(order.keys() - fields.split())
            try:
                added = obey(order) or {}
            except NoSuchLink as error:
                return query.answer({"error": str(error)}, 404)
            await self._driver.committed()
            return query.answer(status_document(self._driver) | added)

        return handle

    def _add_link(self, order: Order) -> None:
        peer = settings.vertex_id(order.get("id"))
        address = settings.peer_address(order.get("address"))
        key = None if order.get("key") is None else settings.secret(order["key"])
        weight = None if order.get("weight") is None else settings.weight(order["weight"])
        self._driver.add_link(peer, Contact(str(address or ""), key), weight)

    def _undo_add_link(self, order: Order) -> None:
        peer, key = settings.vertex_id(order.get("id")), settings.secret(order.get("key"))
        self._driver.undo_add_link(peer, key)

    def _remove_link(self, order: Order) -> None:
        peer = settings.vertex_id(order.get("id"))
        if peer not in self._driver.participant.links:
            raise NoSuchLink(f"there is no link to {self._driver.participant.name(peer)}")
        self._driver.remove_link(peer)

    def _change_edges(self, order: Order) -> Document:
        if not order or order.keys() - {"remove", "add"}:
            raise InputError('expected the lists "remove" and "add", or one of them')
        removed, added = self._rows(order, "remove"), self._rows(order, "add")
        return effect_document(*self._driver.change_edges(removed, added))

    def _rows(self, order: Order, name: str) -> list[Row]:
        entries, rows = order.get(name, []), list[Row]()
        if not (isinstance(entries, list) and all(isinstance(each, dict) for each in entries)):
            raise InputError(f"{name}: expected a list of objects with a source and a target")
        try:
            for each in entries:
                rows.append(row_from(each, self._driver.config.id))
        except InputError as error:
            raise InputError(f"{name}, entry {len(rows) + 1}: {error}") from None
        return rows

    def _set_faults(self, order: Order) -> None:
        if not isinstance(order.get("cut"), list):
            raise InputError("cut is a list of vertex ids")
        self._driver.traffic.faults.cut = set(map(settings.vertex_id, order["cut"]))


def _order_from(body: bytes) -> Order:
    try:
        order = json.loads(body, object_pairs_hook=_each_field_once)
    except InputError:
        raise
    except (ValueError, RecursionError):
        order = None
    if not isinstance(order, dict):
        raise InputError("expected a JSON object")
    return order


def _each_field_once(pairs: list[tuple[str, Any]]) -> Order:
    """Of two fields with one name, a JSON parser would drop the first in silence."""
    if len(fields := dict(pairs)) < len(pairs):
        name, _ = Counter(name for name, _ in pairs).most_common(1)[0]
        raise InputError(f"the field {name!r:.80} is given twice")
    return fields
