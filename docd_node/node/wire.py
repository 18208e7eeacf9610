"""One open WebSocket of a link."""

import asyncio
import contextlib

import aiohttp
from aiohttp import WSCloseCode, WSMsgType, web

from docd_node.node.handshake import Session
from docd_node.node.traffic import Traffic
from docd_node.protocol.limits import MAX_FRAME_BYTES, MAX_REFUSALS_PER_SESSION
from docd_node.protocol.sealing import SEAL_BYTES
from docd_node.protocol.shapes import Refusal
from docd_node.rounds.liveness import Arrival

Socket = web.WebSocketResponse | aiohttp.ClientWebSocketResponse

MAX_SOCKET_MESSAGE = MAX_FRAME_BYTES + SEAL_BYTES + 1
"""One more than the largest sealed frame, since aiohttp refuses a message of exactly its limit."""

UNREACHABLE = (aiohttp.ClientError, OSError, TimeoutError)


class Wire:
    def __init__(self, traffic: Traffic, socket: Socket, session: Session) -> None:
        self._traffic, self._socket, self._session = traffic, socket, session
        self._peer = session.hello.sender
        self._writing = self._more = False
        self.silence = 0.0
        self.task = traffic.tasks.spawn(self._read())
        """Reads the socket. Cancelling this task closes the socket."""
        self.task.add_done_callback(self._finish)

    async def write(self) -> None:
        """Send what is due. If an earlier call is still held up, leave it to that one."""
        self._more = True
        if self._writing:
            return
        traffic, faults = self._traffic, self._traffic.faults
        self._writing = True
        try:
            while self._more:
                self._more = False
                for frame in traffic.participant.outgoing(self._peer):
                    if not faults.disturbs or await faults.lets_through(self._peer):
                        await self._socket.send_bytes(traffic.seal(self._session, frame))
        except UNREACHABLE:
            self.task.cancel()
        finally:
            self._writing = False

    async def _read(self) -> None:
        traffic, session, receive = self._traffic, self._session, self._socket.receive
        binary = WSMsgType.BINARY
        with contextlib.suppress(*UNREACHABLE):
            while session.refusals < MAX_REFUSALS_PER_SESSION:
                message = await receive()
                if message.type is not binary:
                    self._count_if_refused(message)
                    return
                self.silence = 0.0
                try:
                    traffic.deliver(session, message.data, Arrival.SOCKET)
                except Refusal as refusal:
                    traffic.refuse(refusal, session)

    def _count_if_refused(self, message: aiohttp.WSMessage) -> None:
        code = getattr(message.data, "code", None)
        if code == WSCloseCode.MESSAGE_TOO_BIG:
            refusal = Refusal("oversized", f"a frame has at most {MAX_FRAME_BYTES} bytes")
        elif code or message.type is WSMsgType.TEXT:
            refusal = Refusal("malformed", "not a binary WebSocket message")
        else:
            return
        self._traffic.refuse(refusal, self._session)

    def _finish(self, _: object) -> None:
        self._traffic.handshakes.end(self._session)
        self._traffic.tasks.spawn(self._close())

    async def _close(self) -> None:
        with contextlib.suppress(*UNREACHABLE):
            await asyncio.wait_for(self._socket.close(), 1.0)
