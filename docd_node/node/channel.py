"""Carries one link's frames by the best path that works.

That is a WebSocket, whichever end opened it; or else this vertex's own POST requests; or else,
if the peer cannot be dialled, the answers to the peer's polls.
"""

import asyncio
import contextlib
import logging
import os

import aiohttp

from docd_node.node.dialler import Dialler
from docd_node.node.handshake import Session
from docd_node.node.traffic import UNREACHABLE, Traffic
from docd_node.node.wire import Socket, Wire
from docd_node.protocol.documents import printable
from docd_node.protocol.ids import VertexId, id_key
from docd_node.protocol.shapes import Refusal

log = logging.getLogger("docd")

_REDIAL_S = 0.05
_FIRST_BACKOFF_S = 0.5
"""The first wait between dials. It can be long, since a hello from the peer ends it."""
_MAX_BACKOFF_S = 4.0
_UPGRADE_PATIENCE_S = 2.0
"""How long the end with the higher id leaves it to the other to open the WebSocket."""


class Channel:
    def __init__(self, traffic: Traffic, peer: VertexId) -> None:
        self._traffic, self._participant, self._peer = traffic, traffic.participant, peer
        self._link = traffic.participant.links[peer]
        self._dialler = Dialler(traffic, peer)
        self._wire: Wire | None = None
        self._opened_last = False
        """Whether only this end opened a WebSocket last time, so that it need not wait for one."""
        self._session: Session | None = None
        self._posting = False
        """Whether `_session` has brought a receipt, and so is known to work."""
        self._poller: Session | None = None
        """The session in which the peer polls this vertex."""
        self._unpolled: list[bytes] = []
        self._polling: asyncio.Task[None] | None = None
        """The task in which this vertex polls the peer."""
        self._post_due, self._poll_due = asyncio.Event(), asyncio.Event()
        self._alive, self._attached = asyncio.Event(), asyncio.Event()
        self._problem: str | None = None
        self._too_large = False
        """Whether the problem is a frame's size, which a good handshake does not disprove."""
        self._trouble: str | None = None
        self._logged = ""
        """The last failure logged since a dial of this vertex's own has worked."""
        self._task = traffic.tasks.spawn(self._dial())

    @property
    def transport(self) -> str | None:
        return "websocket" if self._wire else "post" if self._session or self._poller else None

    @property
    def problem(self) -> str | None:
        """Why the two ends refuse each other, which takes a person to mend."""
        return None if self._wire or self._poller or not self._link.present else self._problem

    @property
    def trouble(self) -> str | None:
        """Why frames pass one way only, or else why the last dial failed."""
        return self._link.one_way or self._trouble

    @property
    def needs_polling(self) -> bool:
        """Whether this vertex has no path of its own to the peer."""
        return self._link.present and not (self._wire or self._posting or self._task.done())

    def send(self) -> None:
        """Have what is due sent, without waiting for it."""
        if self._wire:
            self._wire.send()
        else:
            self._post_due.set()
            self._poll_due.set()

    def peer_is_back(self) -> None:
        """Cut the wait before the next dial short."""
        self._alive.set()

    def tick(self, listened: float) -> None:
        if self._wire:
            self._wire.tick(listened)
        if self._poller and not self._poller.busy and self._link.state in ("suspected", "dropped"):
            self._poller = None

    def close(self) -> None:
        for task in (self._task, self._polling):
            if task:
                task.cancel()
        if self._wire:
            self._wire.close()
        self._dismiss_poller()

    # This vertex dials.

    async def _dial(self) -> None:
        backoff = _FIRST_BACKOFF_S
        while True:
            await self._post_due.wait()
            self._post_due.clear()
            if self._wire or not self._link.dials or not self._link.contact.address:
                continue
            self._alive.clear()
            established = self._posting
            try:
                await self._send_by_post()
                backoff = _FIRST_BACKOFF_S
                continue
            except (Refusal, aiohttp.ClientSSLError, *UNREACHABLE) as error:
                self._session, self._posting = None, False
                self._too_large = isinstance(error, Refusal) and error.reason == "oversized"
                if isinstance(error, Refusal | aiohttp.ClientSSLError):
                    self._note_problem(printable(str(error)))
                    # The peer's hellos are no sign that it would accept ours.
                    await asyncio.sleep(backoff)
                elif not established:
                    hung_up = not isinstance(error, aiohttp.ClientConnectorError)
                    flaw = self._traffic.certificates.flaw
                    self._note_trouble(flaw if flaw and hung_up else _cause(error))
            await asyncio.sleep(_REDIAL_S)
            # A session that worked has most likely just expired, as when the peer restarts.
            if not established:
                await _wait(self._alive, backoff)
            backoff = min(2 * backoff, _MAX_BACKOFF_S, self._participant.timing.heartbeat)
            self._post_due.set()

    def _note_problem(self, cause: str) -> None:
        self._problem, self._trouble = f"no link to {self._peer_at()}: {cause}", cause
        self._log_once(logging.ERROR, self._problem)

    def _note_trouble(self, cause: str) -> None:
        self._trouble = cause
        self._log_once(logging.WARNING, f"cannot dial {self._peer_at()}: {cause}")

    def _log_once(self, level: int, text: str) -> None:
        if text != self._logged and self._link.present:
            log.log(level, "%s", text)
        self._logged = text

    def _peer_at(self) -> str:
        return f"{self._participant.name(self._peer)} at {self._link.contact.address}"

    async def _send_by_post(self) -> None:
        if self._session is None:
            session = await self._dialler.shake_hands()
            if not self._too_large:
                self._problem = None
            if await self._upgrade(session):
                return
            self._session = session
            self._participant.reconnect(self._peer)
        session, faults = self._session, self._traffic.faults
        if session.incarnation != self._link.incarnation:
            raise ConnectionResetError("the peer has restarted")
        for frame in self._participant.outgoing(self._peer):
            if faults.disturbs and not await faults.lets_through(self._peer):
                continue
            asks_for_polls = await self._dialler.send(session, frame)
            if self._session is not session:
                return
            if not self._posting:
                self._posting, self._trouble = True, None
                self._dismiss_poller()
            if asks_for_polls and (self._polling is None or self._polling.done()):
                self._polling = self._traffic.tasks.spawn(self._poll())
        self._too_large, self._problem, self._logged = False, None, ""

    async def _poll(self) -> None:
        """Poll until told to stop, or until a failure; the peer's next receipt then asks again."""
        try:
            await self._dialler.poll()
        except (Refusal, *UNREACHABLE):
            await asyncio.sleep(_FIRST_BACKOFF_S)
            # That receipt should come soon, and not only with the next heartbeat.
            self._participant.reconnect(self._peer)

    async def _upgrade(self, session: Session) -> bool:
        """Try for a WebSocket, and return whether the link now has one."""
        config = self._traffic.config
        # A removed link needs a receipt, to know that the peer has been told.
        if not (config.transport == "websocket" and session.hello.websocket and self._link.present):
            return False
        if id_key(config.id) > id_key(self._peer) and not self._opened_last:
            # Two sockets opened at once would each replace the other.
            heartbeat = self._participant.timing.heartbeat
            await _wait(self._attached, min(_UPGRADE_PATIENCE_S, heartbeat))
        socket = None if self._wire else await self._dialler.open_socket(session)
        if socket is not None:
            self._logged = ""
            alone = self._wire is None
            self.attach(socket, session)
            self._opened_last = alone
        return self._wire is not None

    # Either end opens a WebSocket.

    def attach(self, socket: Socket, session: Session) -> Wire:
        """Use `socket` until it closes, in place of any earlier one."""
        self._session, self._posting, self._problem, self._trouble = None, False, None, None
        wire = Wire(self._traffic, socket, session, self._detach)
        earlier, self._wire = self._wire, wire
        if earlier:
            earlier.close()
        self._opened_last = False
        self._attached.set()
        self._dismiss_poller()
        self._participant.reconnect(self._peer)
        self._traffic.react()
        return wire

    def _detach(self, wire: Wire) -> None:
        if self._wire is wire:
            self._wire = None
            self._attached.clear()
            # The pause keeps a peer that closes every socket at once from causing a busy loop.
            asyncio.get_running_loop().call_later(_REDIAL_S, self._post_due.set)

    # The peer polls.

    async def answer_poll(self, session: Session) -> bytes | None:
        """Wait for the next frame that is due. None tells the peer to stop polling."""
        if not self.needs_polling:
            return None
        if not session.polled:
            self._dismiss_poller()
            self._poller = session
            self._participant.reconnect(self._peer)
        faults = self._traffic.faults
        while self._poller is session:
            self._unpolled = self._unpolled or self._participant.outgoing(self._peer)
            if not self._unpolled:
                await self._poll_due.wait()
                self._poll_due.clear()
                continue
            frame = self._unpolled.pop(0)
            if not faults.disturbs or await faults.lets_through(self._peer):
                session.polled = True
                return frame
        return None

    def _dismiss_poller(self) -> None:
        if self._poller:
            self._poller, self._unpolled = None, []
            self._poll_due.set()
            self._poll_due = asyncio.Event()
            self._participant.reconnect(self._peer)


def _cause(error: BaseException) -> str:
    """Why a dial failed, without aiohttp's repeat of the address."""
    if isinstance(error, aiohttp.ClientConnectorError):
        error, number = error.os_error, error.errno or 0
        if number > 0:
            return os.strerror(number)
    return printable(str(error) or "timed out")


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
