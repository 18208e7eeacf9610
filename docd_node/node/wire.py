"""One open WebSocket of a link."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any

import aiohttp
from aiohttp import WSCloseCode, WSMsgType, web

from docd_node.links.liveness import Arrival, Timing
from docd_node.node.handshake import Session
from docd_node.node.traffic import UNREACHABLE, Traffic
from docd_node.protocol.limits import MAX_FRAME_BYTES, MAX_REFUSALS_PER_SESSION
from docd_node.protocol.sealing import MAX_SEALED_BYTES
from docd_node.protocol.shapes import Refusal

Socket = web.WebSocketResponse | aiohttp.ClientWebSocketResponse

_CLOSE_PATIENCE_S = 0.5
_BACKLOG_BYTES = 4096
"""Less than this crosses any link so soon that nobody need ask whether it has."""
_MARKER = b"read so far?"


def socket_options(timing: Timing) -> dict[str, Any]:
    """What both ends give aiohttp."""
    return {
        # aiohttp refuses a message of exactly its limit.
        "max_msg_size": MAX_SEALED_BYTES + 1,
        # It pings after this long without a byte, and closes the socket after half as long again.
        # A socket to a host that has vanished would otherwise stay open for many minutes.
        "heartbeat": timing.suspicion / 2,
        "autoping": False,
    }


class Wire:
    def __init__(
        self, traffic: Traffic, socket: Socket, session: Session, ended: Callable[["Wire"], None]
    ) -> None:
        """`ended` is called once, when the wire stops carrying frames."""
        self._traffic, self._socket, self._session, self._ended = traffic, socket, session, ended
        self._open, self._due = True, asyncio.Event()
        self._since_message = 0.0
        self._backlog = 0
        """The bytes sent since the last marker."""
        self._marker_due = self._marker_under_way = False
        self._ping: bytes | None = None
        """The peer's last ping, until it is answered."""
        self._reader = traffic.tasks.spawn(self._read())
        self._writer = traffic.tasks.spawn(self._write())
        self.closed = asyncio.Event()

    def send(self) -> None:
        """Have what is due sent. While the peer is slow to read, that is put off."""
        self._due.set()

    def tick(self, listened: float) -> None:
        """Tell the participant when frames are slow to cross, lest it take them for lost."""
        participant, peer = self._traffic.participant, self._session.peer
        self._since_message += listened
        if self._since_message > participant.timing.suspicion * 0.9:
            # aiohttp would have closed a silent socket by now, so bytes of a frame are arriving.
            participant.note_arriving(peer)
        if self._backlog > _BACKLOG_BYTES and not self._marker_under_way:
            # The peer answers a ping only when it has read all that came before.
            self._backlog, self._marker_due, self._marker_under_way = 0, True, True
            self.send()
        if self._marker_under_way:
            participant.note_under_way(peer)

    def close(self, code: int = WSCloseCode.OK) -> None:
        if self._open:
            self._open = False
            self._reader.cancel()
            self._writer.cancel()
            self._traffic.handshakes.end(self._session)
            self._traffic.tasks.spawn(self._say_goodbye(code), finish=True)
            self._ended(self)

    async def _say_goodbye(self, code: int) -> None:
        with contextlib.suppress(*UNREACHABLE):
            await asyncio.wait_for(self._socket.close(code=code), _CLOSE_PATIENCE_S)
        self.closed.set()

    async def _write(self) -> None:
        traffic, session, socket = self._traffic, self._session, self._socket
        with contextlib.suppress(*UNREACHABLE):
            while await self._due.wait():
                self._due.clear()
                for frame in traffic.participant.outgoing(session.peer):
                    if not traffic.faults.disturbs or await traffic.faults.lets_through(
                        session.peer
                    ):
                        self._backlog += len(frame)
                        await socket.send_bytes(traffic.seal(session, frame))
                if self._marker_due:
                    self._marker_due = False
                    await socket.ping(_MARKER)
                if self._ping is not None:
                    ping, self._ping = self._ping, None
                    await socket.pong(ping)
        self.close()

    async def _read(self) -> None:
        traffic, session = self._traffic, self._session
        with contextlib.suppress(*UNREACHABLE):
            while session.refusals < MAX_REFUSALS_PER_SESSION:
                message = await self._socket.receive()
                self._since_message = 0.0
                if message.type is WSMsgType.BINARY:
                    try:
                        traffic.deliver(session, message.data, Arrival.SOCKET)
                    except Refusal as refusal:
                        traffic.refuse(refusal, session)
                elif message.type is WSMsgType.PING:
                    self._ping = bytes(message.data)
                    self.send()
                elif message.type is WSMsgType.PONG:
                    self._marker_under_way &= message.data != _MARKER
                else:
                    self._refuse_if_bad(message)
                    break
        self.close()

    def _refuse_if_bad(self, message: aiohttp.WSMessage) -> None:
        code = message.data.code if isinstance(message.data, aiohttp.WebSocketError) else None
        if code == WSCloseCode.MESSAGE_TOO_BIG:
            refusal = Refusal("oversized", f"a frame has at most {MAX_FRAME_BYTES} bytes")
        elif code or message.type is WSMsgType.TEXT:
            refusal = Refusal("malformed", "not a binary WebSocket message")
        else:
            return
        self._traffic.refuse(refusal, self._session)
        self.close(code or WSCloseCode.PROTOCOL_ERROR)
