"""Drives a Participant with real sockets and a real clock."""

import asyncio
import logging
import time
from collections.abc import Coroutine
from typing import Any

import aiohttp

from docd_node.config.node import NodeConfig
from docd_node.config.tls import tls_context
from docd_node.node.channel import Channel
from docd_node.node.faults import Faults
from docd_node.node.handshake import Handshakes, Session
from docd_node.node.logs import printable
from docd_node.node.state import open_participant
from docd_node.protocol.ids import VertexId, show_id
from docd_node.protocol.limits import FRAME_TIMEOUT_S, MAX_REFUSALS_PER_SESSION, READ_TIMEOUT_S
from docd_node.protocol.shapes import Refusal
from docd_node.rounds.journal import FinishedEpoch
from docd_node.rounds.liveness import Contact

log = logging.getLogger("docd")

_LOG_REFUSALS_EVERY_S = 10.0
_LOG_WAITING_EVERY_S = 30.0


class Driver:
    def __init__(self, config: NodeConfig) -> None:
        self.config = config
        tls = config.tls_ca and tls_context(config.tls_ca, config.tls_cert, config.tls_key)
        self.participant, self.warnings = open_participant(config)
        self.faults = Faults(config)
        self.handshakes = Handshakes(self.participant, config.transport == "websocket")
        self.scheme = "https" if tls else "http"
        self.client = aiohttp.ClientSession(
            # No pool limit, since every link holds a connection; no DNS cache, so that a peer
            # that has moved is found again.
            connector=aiohttp.TCPConnector(limit=0, use_dns_cache=False, ssl=tls or False),
            timeout=aiohttp.ClientTimeout(
                FRAME_TIMEOUT_S, sock_connect=4, sock_read=READ_TIMEOUT_S
            ),
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
            middlewares=(_no_redirects,),
        )
        self.channels: dict[VertexId, Channel] = {}
        self.frames_sent = self.bytes_sent = self.frames_received = self.bytes_received = 0
        self.progressed = time.monotonic()
        self.news = asyncio.Event()
        """Set, and replaced, whenever the participant may have settled."""
        self.stopped: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._tasks: set[asyncio.Task[None]] = set()
        self._announced: FinishedEpoch | None = None
        self._sending_soon = False
        self._stage = ""
        self._logged: dict[str, float] = {}

    def open_channels(self) -> None:
        """They stay silent until `start`, so a daemon that cannot listen disturbs nobody."""
        self.channels = {peer: Channel(self, peer) for peer in self.participant.links}

    def start(self) -> None:
        self.spawn(self._keep_time())
        self.react()

    def stop(self, error: BaseException | None = None) -> None:
        if self.stopped.done():
            return
        if error:
            self.stopped.set_exception(error)
        else:
            self.stopped.set_result(None)
        self.news.set()

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        while self._tasks:
            await asyncio.wait(self._tasks)
        await self.client.close()

    def spawn(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        """Run `work`, and stop the daemon if it fails: a dead task would stall the run silently."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._reap)
        return task

    def _reap(self, task: "asyncio.Task[None]") -> None:
        self._tasks.discard(task)
        if not task.cancelled() and task.exception():
            self.stop(task.exception())

    def greet(self, session: Session) -> None:
        hello = session.hello
        self.participant.greet(hello.sender, hello.incarnation, hello.heartbeat_ms)
        session.used = True

    def deliver(self, session: Session, sealed: bytes) -> None:
        peer = session.hello.sender
        if peer in self.faults.cut:
            raise ConnectionResetError("the link is cut")
        frame = session.seal.open(sealed)
        self.frames_received += 1
        self.bytes_received += len(sealed)
        if (
            not session.used
            or self.participant.links[peer].incarnation != session.hello.incarnation
        ):
            self.greet(session)
        self.participant.receive(peer, frame)
        if self.participant.due:
            self.react()

    def refuse(self, refusal: Refusal, session: Session | None, source: str = "") -> None:
        self.participant.refused[refusal.reason] += 1
        if session:
            source = f"vertex {show_id(session.hello.sender)}"
            session.refusals += 1
            if session.refusals >= MAX_REFUSALS_PER_SESSION:
                self.handshakes.end(session)
        if self._time_to_log(refusal.reason, _LOG_REFUSALS_EVERY_S):
            log.warning("refused %s (%s): %s", source, refusal.reason, printable(str(refusal)))

    def add_link(self, peer: VertexId, contact: Contact) -> None:
        self.config.check_link(peer, contact)
        link = self.participant.links.get(peer)
        moved = link is None or link.contact != contact
        self.participant.add_link(peer, contact)
        log.info("link to vertex %s added", show_id(peer))
        if moved:
            self._reopen(peer)
        self.react()

    def remove_link(self, peer: VertexId) -> None:
        self.participant.remove_link(peer)
        log.info("link to vertex %s removed", show_id(peer))
        self._reopen(peer)
        self.react()

    def _reopen(self, peer: VertexId) -> None:
        if peer in self.channels:
            self.channels[peer].close()
        self.handshakes.end_all(peer)
        self.channels[peer] = Channel(self, peer)
        self.participant.reconnect(peer)

    def react(self) -> None:
        """Follow up whatever the participant has just done."""
        participant = self.participant
        self.faults.maybe_die(participant.sync)
        if participant.due and not self._sending_soon:
            self._sending_soon = True
            # One task serves every link, which is much cheaper than waking a task for each. Should
            # a slow reader hold it up, the next one takes over the rest.
            for _ in range(len(participant.due) if self.faults.disturbs else 1):
                self.spawn(self._send())
        stage = participant.sync.vertex.view.stage_name if participant.sync.round else ""
        if stage != self._stage:
            if stage and not self._stage:
                log.info("every neighbour has begun; %s", stage)
            elif stage:
                log.info("%s, from round %d", stage, participant.sync.round)
            self._stage = stage
        if participant.report is not self._announced and participant.report:
            participant.commit()
            self._announced = participant.report
            heads = ", ".join(
                show_id(place.community) for place in participant.report.outcome.places
            )
            log.info("epoch %d finished; communities: %s", participant.report.epoch.number, heads)
            self._tell_news()

    async def _send(self) -> None:
        due, self._sending_soon = self.participant.due, False
        while due:
            await self.channels[due.pop()].send()

    def _tell_news(self) -> None:
        self.news.set()
        self.news = asyncio.Event()

    async def _keep_time(self) -> None:
        participant, last, rounds = self.participant, time.monotonic(), 0
        while True:
            await asyncio.sleep(participant.tick_interval)
            now = time.monotonic()
            listened = participant.tick(now - last)
            last = now
            for channel in self.channels.values():
                channel.tick(listened)
            self.react()
            if participant.settled:
                self._tell_news()
            if rounds != participant.counts["rounds"]:
                rounds, self.progressed = participant.counts["rounds"], now
            waiting = (
                now - self.progressed > participant.timing.suspicion / 3
                and participant.sync.waiting_for()
            )
            if waiting and self._time_to_log("waiting", _LOG_WAITING_EVERY_S):
                names = ", ".join(
                    f"{show_id(u)} ({participant.links[u].state})" for u in waiting[:20]
                )
                log.info("round %d waits for %s", participant.sync.round, names)

    def _time_to_log(self, topic: str, interval: float) -> bool:
        now = time.monotonic()
        if now - self._logged.get(topic, -interval) < interval:
            return False
        self._logged[topic] = now
        return True


async def _no_redirects(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """A daemon talks to its neighbours' addresses only, and `ws_connect` has no such switch."""
    response = await send(request)
    if 300 <= response.status < 400:
        response.close()
        raise aiohttp.ClientConnectionError("the peer answered with a redirect")
    return response
