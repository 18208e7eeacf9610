"""Carries one link's frames: over its WebSocket while there is one, and otherwise by POST."""

import asyncio
import contextlib
import logging

import aiohttp

from docd_node.node.handshake import (
    MAC_HEADER,
    PROOF_HEADER,
    SESSION_HEADER,
    SOCKET_PROOF,
    Session,
)
from docd_node.node.traffic import Traffic
from docd_node.node.wire import MAX_SOCKET_MESSAGE, UNREACHABLE, Socket, Wire
from docd_node.protocol.documents import printable
from docd_node.protocol.frames import is_envelope
from docd_node.protocol.ids import VertexId, id_key, show_id
from docd_node.protocol.limits import MAX_HELLO_BYTES
from docd_node.protocol.shapes import Refusal

log = logging.getLogger("docd")

CONTENT_TYPE = "application/msgpack"

_REDIAL_S = 0.05
_FIRST_BACKOFF_S = 0.5
"""Long enough to be cheap: a peer that comes up says hello, which ends the wait."""
_MAX_BACKOFF_S = 4.0
_UPGRADE_PATIENCE_S = 2.0


class Channel:
    def __init__(self, traffic: Traffic, peer: VertexId) -> None:
        self._traffic = traffic
        self._participant = traffic.participant
        self._peer = peer
        self._link = traffic.participant.links[peer]
        self._session: Session | None = None
        self._wire: Wire | None = None
        self._post_due = asyncio.Event()
        self._alive = asyncio.Event()
        self._attached = asyncio.Event()
        self.problem: str | None = None
        """Why the peer and this vertex refuse each other. It takes a person to mend."""
        self.trouble: str | None = None
        """Why the peer could not be reached last time."""
        self._task = traffic.tasks.spawn(self._dial())

    @property
    def transport(self) -> str | None:
        return "websocket" if self._wire else "post" if self._session else None

    async def send(self) -> None:
        """Send what is due. It returns at once, unless the peer is slow to read."""
        if self._wire:
            await self._wire.write()
        else:
            self._post_due.set()

    def peer_is_back(self) -> None:
        """Cut the wait before the next attempt short."""
        self._alive.set()

    def tick(self, listened: float) -> None:
        # A socket to a host that has moved or vanished stays open, and silent, for many minutes.
        if self._wire:
            self._wire.silence += listened
            if self._wire.silence > self._participant.timing.suspicion:
                self._wire.task.cancel()

    def close(self) -> None:
        self._task.cancel()
        if self._wire:
            self._wire.task.cancel()

    async def _dial(self) -> None:
        backoff = _FIRST_BACKOFF_S
        while True:
            await self._post_due.wait()
            self._post_due.clear()
            # A removed link only answers, to tell the other end that it is gone.
            if self._wire or not self._link.present:
                continue
            self._alive.clear()
            established = self._session is not None
            try:
                await self._send_by_post()
                backoff = _FIRST_BACKOFF_S
                continue
            except (Refusal, aiohttp.ClientSSLError) as error:
                self._note_problem(printable(str(error)))
                # The peer's hellos are no sign that it would accept ours.
                await asyncio.sleep(backoff)
            except UNREACHABLE as error:
                self.trouble = printable(str(error) or "timed out")
            self._session = None
            await asyncio.sleep(_REDIAL_S)
            # A session that worked has most likely just expired, as when the peer restarts.
            if not established:
                await _wait(self._alive, backoff)
            backoff = min(2 * backoff, _MAX_BACKOFF_S, self._participant.timing.heartbeat)
            self._post_due.set()

    def _note_problem(self, cause: str) -> None:
        problem = (
            f"no link to vertex {show_id(self._peer)} at {self._link.contact.address}: {cause}"
        )
        if problem != self.problem:
            log.error("%s", problem)
        self.problem = problem

    async def _send_by_post(self) -> None:
        if self._session is None:
            session = await self._shake_hands()
            if await self._upgrade(session):
                return
            self._session = session
            self._participant.reconnect(self._peer)
        session, traffic = self._session, self._traffic
        if session.hello.incarnation != self._link.incarnation:
            raise ConnectionResetError("the peer has restarted")
        for frame in self._participant.outgoing(self._peer):
            if traffic.faults.disturbs and not await traffic.faults.lets_through(self._peer):
                continue
            route = "envelope" if is_envelope(frame) else "heartbeat"
            sealed = session.seal.close(frame)
            status, body, _ = await self._post(route, sealed, {SESSION_HEADER: session.name})
            if status != 200:
                raise ConnectionResetError(f"HTTP {status}: {body.decode(errors='replace')}")
            traffic.frames_sent += 1
            traffic.bytes_sent += len(sealed)
            try:
                traffic.deliver(session, body)
            except Refusal as refusal:
                traffic.refuse(refusal, session)
                raise

    async def _shake_hands(self) -> Session:
        handshakes = self._traffic.handshakes
        request, mac = handshakes.request(self._peer)
        status, reply, reply_mac = await self._post("hello", request, {MAC_HEADER: mac})
        if status in (400, 403, 409):
            raise Refusal("mismatch", reply.decode(errors="replace"))
        if status == 404:
            raise Refusal("mismatch", "what listens there is not a docd daemon")
        if status != 200:
            raise ConnectionRefusedError(f"HTTP {status}")
        session = handshakes.conclude(self._peer, request, reply, reply_mac)
        self.problem = self.trouble = None
        self._traffic.greet(session)
        return session

    async def _post(
        self, route: str, body: bytes, headers: dict[str, str]
    ) -> tuple[int, bytes, str]:
        headers["Content-Type"] = CONTENT_TYPE
        async with self._traffic.client.post(
            self._url(route), data=body, headers=headers
        ) as response:
            reply = b""
            async for chunk in response.content.iter_any():
                reply += chunk
                if len(reply) > MAX_HELLO_BYTES:
                    raise Refusal("oversized", f"a reply has at most {MAX_HELLO_BYTES} bytes")
            return response.status, reply, response.headers.get(MAC_HEADER, "")

    def _url(self, route: str) -> str:
        return f"{self._traffic.scheme}://{self._link.contact.address}/link/{route}"

    async def _upgrade(self, session: Session) -> bool:
        """The lower id dials. If something in between refuses WebSockets, POST still works."""
        config = self._traffic.config
        if config.transport != "websocket" or not session.hello.websocket:
            return False
        if id_key(config.id) > id_key(self._peer):
            await _wait(
                self._attached, min(_UPGRADE_PATIENCE_S, self._participant.timing.heartbeat)
            )
            return self._wire is not None
        proof = session.seal.close(SOCKET_PROOF).hex()
        try:
            socket = await self._traffic.client.ws_connect(
                self._url("socket"),
                headers={SESSION_HEADER: session.name, PROOF_HEADER: proof},
                max_msg_size=MAX_SOCKET_MESSAGE,
                timeout=aiohttp.ClientWSTimeout(ws_close=0.5),
            )
        except aiohttp.WSServerHandshakeError:
            return False
        self.attach(socket, session)
        return True

    def attach(self, socket: Socket, session: Session) -> Wire:
        """Use `socket` until it closes, in place of any earlier one."""
        if self._wire:
            self._wire.task.cancel()
        self._session = self.problem = self.trouble = None
        self._wire = wire = Wire(self._traffic, socket, session)
        wire.task.add_done_callback(lambda _: self._detach(wire))
        self._attached.set()
        self._participant.reconnect(self._peer)
        self._traffic.react()
        return wire

    def _detach(self, wire: Wire) -> None:
        if self._wire is wire:
            self._wire = self._session = None
            self._attached.clear()
            # The pause keeps a peer that closes every socket at once from causing a busy loop.
            asyncio.get_running_loop().call_later(_REDIAL_S, self._post_due.set)


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
