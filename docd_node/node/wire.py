"""One open WebSocket of a link.

aiohttp makes the upgrade, and the wire then takes the connection over. aiohttp's own sockets wake
a task for each message, which makes a round about a third longer.
"""

import asyncio
from collections.abc import Callable
from random import getrandbits
from typing import NamedTuple

from docd_node.links.liveness import SOCKET
from docd_node.node.handshake import Session
from docd_node.node.traffic import Traffic
from docd_node.protocol.limits import MAX_REFUSALS_PER_SESSION
from docd_node.protocol.shapes import Refusal
from docd_node.protocol.websocket import BINARY, CLOSE, CLOSE_CODES, PING, PONG, Reader, encode

_CLOSE_PATIENCE_S = 0.5


class Upgraded(NamedTuple):
    """A connection on which the WebSocket handshake has just ended."""

    transport: asyncio.Transport
    dialled: bool
    early: bytes = b""
    """What has already come after the handshake."""
    release: Callable[[], object] = lambda: None


class Wire(asyncio.Protocol):
    def __init__(
        self, traffic: Traffic, socket: Upgraded, session: Session, ended: Callable[["Wire"], None]
    ) -> None:
        """`ended` is called once, when the wire stops carrying frames."""
        self._traffic, self._session, self._ended = traffic, session, ended
        self._transport, self._dialled, _, self._release = socket
        self._reader: Reader | None = Reader()
        self._open = True
        self._full = self._delaying = False
        self.silence = 0.0
        self.closed = asyncio.Event()
        self._http = self._transport.get_protocol()
        self._transport.set_protocol(self)

    def write(self) -> None:
        """Send what is due. While the peer is slow to read, that is put off."""
        if self._full or self._delaying or not self._open:
            return
        traffic = self._traffic
        frames = traffic.participant.outgoing(self._session.peer)
        if traffic.faults.disturbs and frames:
            self._delaying = True
            traffic.tasks.spawn(self._write_with_faults(frames))
            return
        for frame in frames:
            self._send(BINARY, traffic.seal(self._session, frame))

    async def _write_with_faults(self, frames: list[bytes]) -> None:
        for frame in frames:
            if await self._traffic.faults.lets_through(self._session.peer) and self._open:
                self._send(BINARY, self._traffic.seal(self._session, frame))
        self._delaying = False
        self.write()

    def _send(self, kind: int, payload: bytes) -> None:
        if not self._transport.is_closing():
            mask = getrandbits(32).to_bytes(4) if self._dialled else b""
            self._transport.write(encode(kind, payload, mask))

    def close(self, reason: str | None = None) -> None:
        if self._open:
            self._send(CLOSE, CLOSE_CODES[reason].to_bytes(2))
            # As a task, the wait ends early when the daemon stops.
            patience = self._traffic.tasks.spawn(asyncio.sleep(_CLOSE_PATIENCE_S))
            patience.add_done_callback(lambda _: self._transport.abort())
            self._end()

    def _end(self) -> None:
        self._open = False
        self._traffic.handshakes.end(self._session)
        self._ended(self)

    # What the event loop calls.

    def data_received(self, data: bytes) -> None:
        try:
            for kind, payload in self._reader.feed(data) if self._reader else ():
                if kind == BINARY and self._open:
                    self._deliver(payload)
                elif kind == CLOSE:
                    self.close()
                    self._transport.close()
                elif kind == PING and self._open and not self._full:
                    self._send(PONG, payload)
        except Refusal as refusal:
            self._reader = None
            self._traffic.refuse(refusal, self._session)
            self.close(refusal.reason)
        except Exception as error:
            self._traffic.tasks.stop(error)

    def _deliver(self, sealed: bytes) -> None:
        self.silence = 0.0
        try:
            self._traffic.deliver(self._session, sealed, SOCKET)
        except Refusal as refusal:
            self._traffic.refuse(refusal, self._session)
            if self._session.refusals >= MAX_REFUSALS_PER_SESSION:
                self.close()
        except ConnectionResetError:
            self.close()

    def eof_received(self) -> None:
        self.close()

    def pause_writing(self) -> None:
        self._full = True

    def resume_writing(self) -> None:
        self._full = False
        self._traffic.tasks.soon(self.write)

    def connection_lost(self, exc: Exception | None) -> None:
        if self._open:
            self._end()
        self._http.connection_lost(exc)
        self._release()
        self.closed.set()
