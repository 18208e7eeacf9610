"""The routes that neighbours use."""

from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web

from docd_node.links.liveness import Arrival
from docd_node.node.dialler import CONTENT_TYPE
from docd_node.node.driver import Driver
from docd_node.node.gate import Gate, read_body
from docd_node.node.handshake import (
    MAC_HEADER,
    POLL_HEADER,
    PROOF_HEADER,
    SESSION_HEADER,
    SOCKET_PROOF,
    Session,
)
from docd_node.node.wire import socket_options
from docd_node.protocol.limits import MAX_HELLO_BYTES
from docd_node.protocol.sealing import MAX_SEALED_BYTES
from docd_node.protocol.shapes import Refusal

STATUS_OF_REFUSAL = {
    "malformed": 400,
    "session": 401,
    "token": 401,
    "stranger": 403,
    "forged": 403,
    "replayed": 403,
    "certificate": 403,
    "slow": 408,
    "mismatch": 409,
    "future": 409,
    "stage": 409,
    "oversized": 413,
    "flood": 429,
}
SESSION = web.RequestKey("session", Session)


class LinkRoutes:
    def __init__(self, driver: Driver, gate: Gate) -> None:
        self._driver, self._gate = driver, gate

    def routes(self) -> list[web.RouteDef]:
        routes = [
            web.post("/link/hello", self._hello),
            web.post("/link/envelope", self._frame),
            web.post("/link/heartbeat", self._frame),
            web.post("/link/poll", self._poll),
        ]
        if self._driver.config.transport == "websocket":
            routes.append(web.get("/link/socket", self._socket, allow_head=False))
        return routes

    async def _hello(self, request: web.Request) -> web.Response:
        self._check_certificate(request)
        body = await read_body(request, MAX_HELLO_BYTES)
        claimed = request.headers.get(MAC_HEADER, "")
        peer, reply, mac = self._driver.traffic.handshakes.answer(body, claimed)
        self._driver.channels[peer].peer_is_back()
        self._gate.trust(request)
        return web.Response(body=reply, content_type=CONTENT_TYPE, headers={MAC_HEADER: mac})

    async def _frame(self, request: web.Request) -> web.Response:
        driver, session = self._driver, self._session(request)
        peer = session.peer
        with _one_request(session):
            await self._take_frame(request, session, Arrival.CALL)
        return web.Response(
            body=session.seal.close(driver.participant.heartbeat(peer)),
            content_type=CONTENT_TYPE,
            headers={POLL_HEADER: "yes" if driver.channels[peer].needs_polling else "no"},
        )

    async def _poll(self, request: web.Request) -> web.Response:
        driver, session = self._driver, self._session(request)
        with _one_request(session):
            # Only a poll that follows an answer shows that answers get through.
            arrival = Arrival.RECEIPT if session.polled else Arrival.CALL
            await self._take_frame(request, session, arrival)
            frame = await driver.channels[session.peer].answer_poll(session)
        if frame is None:
            driver.traffic.handshakes.end(session)
            return web.Response(status=204)
        return web.Response(body=driver.traffic.seal(session, frame), content_type=CONTENT_TYPE)

    async def _take_frame(self, request: web.Request, session: Session, arrival: Arrival) -> None:
        body = await read_body(request, MAX_SEALED_BYTES)
        self._driver.traffic.deliver(session, body, arrival)
        self._gate.trust(request)

    async def _socket(self, request: web.Request) -> web.StreamResponse:
        session = self._session(request)
        try:
            proof = bytes.fromhex(request.headers.get(PROOF_HEADER, ""))
        except ValueError:
            proof = b""
        if session.seal.open(proof) != SOCKET_PROOF:
            raise Refusal("forged", "the upgrade carries no proof")
        self._gate.trust(request)
        options = socket_options(self._driver.participant.timing)
        socket, transport = web.WebSocketResponse(compress=False, **options), request.transport
        await socket.prepare(request)
        self._driver.traffic.greet(session)
        await self._driver.channels[session.peer].attach(socket, session).closed.wait()
        # A plain close would wait for ever for a peer that reads nothing.
        if transport and transport.get_write_buffer_size():
            transport.abort()
        return socket

    def _session(self, request: web.Request) -> Session:
        self._check_certificate(request)
        session = self._driver.traffic.handshakes.find(request.headers.get(SESSION_HEADER, ""))
        request[SESSION] = session
        return session

    def _check_certificate(self, request: web.Request) -> None:
        if self._driver.config.tls_ca and not request.get_extra_info("peercert"):
            raise Refusal("certificate", "links need a client certificate")


@contextmanager
def _one_request(session: Session) -> Iterator[None]:
    if session.busy:
        raise Refusal("flood", "a session carries one request at a time")
    session.busy = True
    try:
        yield
    finally:
        session.busy = False
