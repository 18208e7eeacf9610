"""The requests that a daemon makes of one peer."""

import ssl

import aiohttp

from docd_node.config.address import url_of
from docd_node.links.liveness import Arrival
from docd_node.node.handshake import (
    MAC_HEADER,
    POLL_HEADER,
    PROOF_HEADER,
    SESSION_HEADER,
    SOCKET_PROOF,
    Session,
)
from docd_node.node.traffic import Traffic
from docd_node.node.wire import Socket, socket_options
from docd_node.protocol.frames import is_heartbeat
from docd_node.protocol.ids import VertexId
from docd_node.protocol.limits import MAX_HELLO_BYTES
from docd_node.protocol.sealing import MAX_SEALED_BYTES
from docd_node.protocol.shapes import Refusal

CONTENT_TYPE = "application/msgpack"


class Dialler:
    """Its methods raise a Refusal if the two ends disagree, or else one of `UNREACHABLE`."""

    def __init__(self, traffic: Traffic, peer: VertexId) -> None:
        self._traffic, self._peer = traffic, peer
        self._link = traffic.participant.links[peer]

    async def shake_hands(self) -> Session:
        handshakes = self._traffic.handshakes
        request, mac = handshakes.request(self._peer)
        response, reply = await self._post("hello", request, {MAC_HEADER: mac})
        if response.status in (400, 403, 409):
            raise Refusal("mismatch", reply.decode(errors="replace"))
        if response.status == 404:
            raise Refusal("mismatch", "what listens there is not a docd daemon")
        if response.status != 200:
            raise ConnectionRefusedError(f"HTTP {response.status}")
        reply_mac = response.headers.get(MAC_HEADER, "")
        session = handshakes.conclude(self._peer, request, reply, reply_mac)
        self._traffic.greet(session)
        return session

    async def open_socket(self, session: Session) -> Socket | None:
        """Upgrade the session. Returns None if the peer, or a proxy, refuses WebSockets."""
        proof = session.seal.close(SOCKET_PROOF).hex()
        try:
            socket: Socket = await self._traffic.client.ws_connect(
                self._url("socket"),
                ssl=self._tls,
                headers={SESSION_HEADER: session.name, PROOF_HEADER: proof},
                **socket_options(self._traffic.participant.timing),
            )
        except aiohttp.WSServerHandshakeError:
            return None
        return socket

    async def send(self, session: Session, frame: bytes) -> bool:
        """POST one frame and take its receipt. Returns whether the peer asks to be polled."""
        route = "heartbeat" if is_heartbeat(frame) else "envelope"
        sealed = self._traffic.seal(session, frame)
        response, receipt = await self._post(route, sealed, {SESSION_HEADER: session.name})
        wish = response.headers.get(POLL_HEADER)
        self._take(session, response, receipt, Arrival.RECEIPT if wish else Arrival.OLD_RECEIPT)
        return wish == "yes"

    async def poll(self) -> None:
        """Fetch the peer's frames, one a request, until it can send them itself."""
        # A session of its own, since each carries one request at a time and a poll is held.
        session = await self.shake_hands()
        headers, limit = {SESSION_HEADER: session.name}, MAX_SEALED_BYTES
        while session.incarnation == self._link.incarnation:
            receipt = session.seal.close(self._traffic.participant.heartbeat(self._peer))
            response, sealed = await self._post("poll", receipt, headers, limit)
            if response.status == 204:
                return
            self._take(session, response, sealed, Arrival.CALL)

    def _take(
        self, session: Session, response: aiohttp.ClientResponse, body: bytes, arrival: Arrival
    ) -> None:
        if response.status == 413:
            raise Refusal(
                "oversized",
                "it, or a proxy in front of it, refuses a frame as too large (HTTP 413); "
                "raise the proxy's limit on requests, which nginx calls client_max_body_size",
            )
        if response.status != 200:
            raise ConnectionResetError(f"HTTP {response.status}: {body.decode(errors='replace')}")
        try:
            self._traffic.deliver(session, body, arrival)
        except Refusal as refusal:
            self._traffic.refuse(refusal, session)
            raise

    async def _post(
        self, route: str, body: bytes, headers: dict[str, str], limit: int = MAX_HELLO_BYTES
    ) -> tuple[aiohttp.ClientResponse, bytes]:
        headers = {**headers, "Content-Type": CONTENT_TYPE}
        async with self._traffic.client.post(
            self._url(route), data=body, headers=headers, ssl=self._tls
        ) as response:
            reply = bytearray()
            async for chunk in response.content.iter_any():
                reply += chunk
                if len(reply) > limit:
                    raise Refusal("oversized", f"a reply has at most {limit} bytes")
            return response, bytes(reply)

    def _url(self, route: str) -> str:
        tls = self._traffic.config.tls_ca is not None
        return url_of(self._link.contact.address, f"link/{route}", tls)

    @property
    def _tls(self) -> ssl.SSLContext | bool:
        return self._traffic.certificates.for_dialling(self._link.contact.address)
