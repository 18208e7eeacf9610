"""Drives a Participant with real sockets and a real clock."""

import asyncio
import logging
import time
from collections.abc import Sequence

from docd_node.config.node import NodeConfig
from docd_node.node.channel import Channel
from docd_node.node.logs import Throttle
from docd_node.node.state import open_participant
from docd_node.node.tasks import Tasks
from docd_node.node.traffic import Traffic
from docd_node.protocol.ids import VertexId, show_id
from docd_node.rounds.journal import FinishedEpoch
from docd_node.rounds.liveness import Contact

log = logging.getLogger("docd")

_LOG_WAITING_EVERY_S = 30.0


class Driver:
    def __init__(self, config: NodeConfig, warnings: Sequence[str] = ()) -> None:
        self.config = config
        self.participant, found = open_participant(config)
        self.warnings = [*warnings, *found]
        self.tasks = Tasks()
        self.traffic = Traffic(config, self.participant, self.tasks, self.react)
        self.channels: dict[VertexId, Channel] = {}
        self.progressed = time.monotonic()
        self.news = asyncio.Event()
        """An event that is set, and replaced, whenever the participant may have settled."""
        self.tasks.stopped.add_done_callback(lambda _: self.news.set())
        self._announced: FinishedEpoch | None = None
        self._replaced: dict[VertexId, Contact | None] = {}
        """What each link was before it was last added; None if there was no such link."""
        self._sending_soon = False
        self._stage = ""
        self._log_waiting = Throttle(_LOG_WAITING_EVERY_S)

    def open_channels(self) -> None:
        """Make the channels, which stay silent until `start` in case the daemon cannot listen."""
        self.channels = {peer: Channel(self.traffic, peer) for peer in self.participant.links}

    def start(self) -> None:
        self.tasks.spawn(self._keep_time())
        self.react()

    async def close(self) -> None:
        for channel in self.channels.values():
            channel.close()
        await self.tasks.close()
        await self.traffic.client.close()

    def add_link(self, peer: VertexId, contact: Contact) -> None:
        self.config.check_link(peer, contact)
        link = self.participant.links.get(peer)
        moved = link is None or not link.present or link.contact != contact
        if moved:
            self._replaced[peer] = link.contact if link and link.present else None
        self.participant.add_link(peer, contact)
        log.info("link to vertex %s added", show_id(peer))
        if moved:
            self._reopen(peer)
        self.react()

    def undo_add_link(self, peer: VertexId, key: str) -> None:
        """Put the link back as it was before it was added with `key`, if it ever was."""
        link = self.participant.links.get(peer)
        if link and link.present and link.contact.key == key:
            if before := self._replaced.get(peer):
                self.add_link(peer, before)
            else:
                self.remove_link(peer)

    def remove_link(self, peer: VertexId) -> None:
        self.participant.remove_link(peer)
        log.info("link to vertex %s removed", show_id(peer))
        self._reopen(peer)
        self.react()

    def _reopen(self, peer: VertexId) -> None:
        if peer in self.channels:
            self.channels[peer].close()
        self.traffic.handshakes.end_all(peer)
        self.channels[peer] = Channel(self.traffic, peer)
        self.participant.reconnect(peer)

    def react(self) -> None:
        """Follow up whatever the participant has just done."""
        participant = self.participant
        self.traffic.faults.maybe_die(participant.sync)
        if participant.due and not self._sending_soon:
            self._sending_soon = True
            # One task serves every link, which is much cheaper than waking a task for each. Should
            # a slow reader hold it up, the next one takes over the rest.
            for _ in range(len(participant.due) if self.traffic.faults.disturbs else 1):
                self.tasks.spawn(self._send())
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
            if waiting and self._log_waiting.allows():
                names = ", ".join(
                    f"{show_id(u)} ({participant.links[u].state})" for u in waiting[:20]
                )
                log.info("round %d waits for %s", participant.sync.round, names)
