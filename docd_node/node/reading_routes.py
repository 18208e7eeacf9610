"""The routes by which people, applications, probes and the collector read a daemon."""

import asyncio
import contextlib
from bisect import bisect
from collections.abc import Callable, Sequence
from functools import partial

from aiohttp import web

from docd_node.config import settings
from docd_node.config.edge_file import edges_pieces
from docd_node.links import sheet_page
from docd_node.node import documents
from docd_node.node.access import Access
from docd_node.node.driver import Driver
from docd_node.node.events import stream_events
from docd_node.node.index import Index
from docd_node.node.query import Query
from docd_node.protocol.ids import VertexId, id_key, show_id

MAX_WAIT_S = 60.0
PAGE, MAX_PAGE = 1000, 10_000


class NotYet(Exception):
    """There is nothing to answer with so far. Asking again may work."""


class ReadingRoutes:
    def __init__(self, driver: Driver, access: Access) -> None:
        self._driver, self._access = driver, access
        self._index = Index(driver)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/health", self._health),
            web.get("/status", self._status),
            web.get("/result", self._result),
            web.get("/communities", self._communities),
            web.get("/edges", self._edges),
            web.get("/events", self._events, allow_head=False),
            web.get("/metrics", self._metrics),
        ]

    async def _health(self, request: web.Request) -> web.Response:
        response = web.json_response({"status": "ok"})
        # A probe proves nothing, so its connection would soon be closed under it anyway.
        response.force_close()
        return response

    async def _status(self, request: web.Request) -> web.Response:
        query = self._query(request)
        await self._wait(query)
        return query.answer(documents.status_document(self._driver))

    async def _result(self, request: web.Request) -> web.Response:
        driver, query = self._driver, self._query(request)
        await self._wait_for_results(query)
        heading, is_site = documents.result_heading(driver), driver.participant.identity.is_site
        if (vertex := query.get("vertex", settings.vertex_id, None)) is not None:
            if vertex not in (driver.participant.results or ()):
                error = f"there is no result for vertex {show_id(vertex)} here"
                return query.answer({"error": error}, 404)
            page, last = [vertex], None
        elif not is_site:
            page, last = [driver.config.id], None
        elif driver.config.takes_edges and query.get("sheet", settings.whole_number, 0):
            page, last = _page(self._index.vertices(), query, MAX_PAGE)
            body = sheet_page.encode(heading | {"next": last}, documents.sheet_page(driver, page))
            return web.Response(body=body, headers=query.headers)
        else:
            page, last = _page(self._index.vertices(), query)
        listed = documents.vertex_documents(driver, page)
        if not is_site:
            return query.answer(heading | next(listed))
        return await query.answer_in_pieces(heading | {"next": last}, "vertices", listed)

    async def _communities(self, request: web.Request) -> web.Response:
        query = self._query(request)
        level = query.get("level", settings.whole_number, None)
        await self._wait_for_results(query)
        members, is_mixed = await self._index.communities(level)
        if (head := query.get("head", settings.vertex_id, None)) is not None:
            if head not in members:
                error = f"no vertex here is in a community with the head {show_id(head)}"
                return query.answer({"error": error}, 404)
            page, last = [head], None
        else:
            page, last = _page(list(members), query)
        listed = {head: members[head] for head in page}
        document = documents.communities_document(self._driver, level, listed, last)
        return query.answer(document | ({"settled": False} if is_mixed else {}))

    async def _edges(self, request: web.Request) -> web.Response:
        query = self._query(request)
        self._driver.require_site()
        # It is sent whole, with its length, so that no proxy can pass off a part as a backup.
        body = bytearray()
        for piece in edges_pieces(self._driver.participant.subgraph.fewest_rows()):
            body += piece.encode()
            await asyncio.sleep(0)
        return web.Response(
            body=body,
            content_type="text/csv",
            charset="utf-8",
            headers={"Content-Disposition": 'attachment; filename="edges.csv"', **query.headers},
        )

    async def _events(self, request: web.Request) -> web.StreamResponse:
        query, allowed = self._query(request), partial(self._access.may_read, request)
        return await stream_events(self._driver, request, query, allowed)

    async def _metrics(self, request: web.Request) -> web.Response:
        query = self._query(request)
        # Imported on the first scrape, which most daemons never see.
        from docd_node.node.metrics import CONTENT_TYPE, exposition

        headers = {"Content-Type": CONTENT_TYPE, **query.headers}
        if self._driver.participant.identity.is_site:
            count = len((await self._index.communities(None)).members)
        else:
            count = self._driver.participant.community_count()
        return web.Response(body=exposition(self._driver, count), headers=headers)

    def _query(self, request: web.Request) -> Query:
        self._access.check_reader(request)
        return Query(request)

    async def _wait_for_results(self, query: Query) -> None:
        await self._wait(query)
        if self._driver.participant.results is None:
            raise NotYet("no result yet; see /status")

    async def _wait(self, query: Query) -> None:
        """Until the results include the `batch` if one is named, and otherwise until settled."""
        driver = self._driver
        batch = query.get("batch", settings.text, None)
        wait = query.get("wait", settings.number(0, MAX_WAIT_S), MAX_WAIT_S if batch else 0.0)
        if batch is None:
            await self._until(lambda: driver.participant.settled, wait)
        elif not await self._until(lambda: driver.participant.includes(batch), wait):
            raise NotYet(f"the result does not include the batch {batch} yet")

    async def _until(self, condition: Callable[[], bool], seconds: float) -> bool:
        driver = self._driver
        if seconds and not condition():
            met = asyncio.Event()
            driver.waiters[met] = condition
            try:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(met.wait(), seconds)
            finally:
                del driver.waiters[met]
        return condition()


def _page(
    ids: Sequence[VertexId], query: Query, size: int = PAGE
) -> tuple[list[VertexId], VertexId | None]:
    """One page of ids that are in order, and its last one if more follow."""
    limit = int(query.get("limit", settings.number(1, MAX_PAGE), float(size)))
    after = query.get("after", settings.vertex_id, None)
    first = 0 if after is None else bisect(ids, id_key(after), key=id_key)
    page = list(ids[first : first + limit])
    return page, page[-1] if first + limit < len(ids) else None
