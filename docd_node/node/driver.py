"""Drives a participant with real sockets and a real clock."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import fields, replace

from docd_node.config.footprint import MIB, site_bytes
from docd_node.config.node import NodeConfig
from docd_node.errors import InputError
from docd_node.links.liveness import Contact
from docd_node.links.subgraph import Effect, Row, Size
from docd_node.node.certificates import Certificates
from docd_node.node.channel import Channel
from docd_node.node.logs import Throttle
from docd_node.node.opening import open_participant
from docd_node.node.tasks import Tasks
from docd_node.node.traffic import Traffic
from docd_node.protocol.ids import VertexId, show_id

log = logging.getLogger("docd")

_LOG_AGAIN_S = 30.0
_MAX_NAMED = 20
_RELOADED = ("token", "read_token", "allow_origins", "tls_cert", "tls_key", "tls_ca", "proxy_ca")


class TooLarge(InputError):
    """A batch would make the site larger than its memory allows."""


class Driver:
    def __init__(self, config: NodeConfig, warnings: Sequence[str] = ()) -> None:
        self.config = config
        certificates = Certificates(config)
        self.participant, found = open_participant(config)
        self._at_start = [*warnings, *found]
        self._not_reloaded: str | None = None
        self.tasks = Tasks()
        self.traffic = Traffic(config, certificates, self.participant, self.tasks, self.react)
        self.channels: dict[VertexId, Channel] = {}
        self.progressed = time.monotonic()
        self.news = asyncio.Event()
        """Set, and replaced, whenever the participant has a new result."""
        self.waiters: dict[asyncio.Event, Callable[[], bool]] = {}
        """For each request that waits, the event to set and the condition that it waits for."""
        self.subscribers: dict[int, set[VertexId]] = {}
        """For each stream of events, the vertices that have changed since it last looked."""
        self.tasks.stopped.add_done_callback(lambda _: self._release_all())
        self._replaced: dict[VertexId, tuple[Contact, float | None] | None] = {}
        """Each link's contact and weight before it was last added; None if it was new."""
        self._working_soon = False
        self._ticked, self._progress = time.monotonic(), 0
        self._log_again = Throttle(_LOG_AGAIN_S)
        self._logged: dict[str, str] = {}
        self._warned: list[str] = []

    def open_channels(self) -> None:
        """Make the channels, which stay silent until `start` in case the daemon cannot listen."""
        self.channels = {peer: Channel(self.traffic, peer) for peer in self.participant.links}

    def start(self) -> None:
        self._log_warnings()
        if self.participant.preparation:
            self.tasks.spawn(self._prepare(self.participant.preparation))
        self._ticked = time.monotonic()
        self.tasks.later(self.participant.tick_interval, self._tick)
        self.react()

    async def _prepare(self, preparation: Callable[[], None]) -> None:
        participant, done = self.participant, Future[None]()

        def run() -> None:
            try:
                preparation()
            except Exception as error:
                participant.failure = f"cannot load the kernels: {error!r}"
                log.exception("%s", participant.failure)
            done.set_result(None)

        done.set_running_or_notify_cancel()
        # An executor's thread would keep a daemon that is told to stop until it has compiled.
        threading.Thread(target=run, daemon=True).start()
        await asyncio.wrap_future(done)
        participant.preparation, participant.busy = None, True
        self.react()

    async def close(self) -> None:
        for channel in self.channels.values():
            channel.close()
        await self.tasks.close()
        await self.traffic.client.close()

    def reload(self, load: Callable[[], NodeConfig]) -> None:
        """Take the tokens and certificates from the settings as they now are, or else nothing."""
        old = self.config
        try:
            new = load()
            if (new.tls_ca is None) != (old.tls_ca is None):
                raise InputError("turning TLS on or off takes a restart")
            config = replace(old, **{name: getattr(new, name) for name in _RELOADED})
            config.check()
            self.config, self.traffic.certificates = config, Certificates(config)
        except InputError as error:
            self._not_reloaded = f"nothing was reloaded: {error}"
        else:
            log.info("reloaded the tokens, allowed origins and certificates")
            rest = [f.name for f in fields(new) if getattr(new, f.name) != getattr(config, f.name)]
            self._not_reloaded = f"it takes a restart to change {', '.join(rest)}" if rest else None
        self._log_warnings()

    def warnings(self) -> list[str]:
        """What an operator should mend, though the daemon runs."""
        participant = self.participant
        found = [*self._at_start, self._not_reloaded, self.traffic.certificates.flaw]
        if (
            self.config.edges
            and self.bytes_needed(participant.subgraph.size) > self.config.memory_limit
        ):
            found.append(f"this site {self._shortfall(participant.subgraph.size)}")
        found += [clash.describe() for clash in participant.clashes()[:_MAX_NAMED]]
        return list(filter(None, found))

    def bytes_needed(self, size: Size) -> int:
        identity = self.participant.identity
        return site_bytes(size, identity.method, identity.on_arrays)

    def _shortfall(self, size: Size) -> str:
        needed, limit = self.bytes_needed(size) // MIB, self.config.memory_limit // MIB
        return (
            f"may need {needed:,} MiB for {size.vertices:,} vertices and {size.edges:,} edges, "
            f"and its limit is {limit:,} MiB; give it more memory, or set max_memory"
        )

    # The graph changes.

    def add_link(self, peer: VertexId, contact: Contact, weight: float | None = None) -> None:
        """Without a `weight`, a link keeps the one that it has, and a new one gets 1."""
        self.config.check_link(peer, contact)
        if weight is not None:
            self.config.check_weights()
        if self.participant.identity.on_arrays and not self.config.site_protocol:
            log.warning("a site with links and no site_protocol speaks 1, which is slower than 2")
            self.participant = self.participant.on_first_protocol()
            self.traffic.serve(self.participant)
        participant = self.participant
        link = participant.links.get(peer)
        moved = link is None or not link.present or link.contact != contact
        if moved:
            before = (link.contact, participant.weight(peer)) if link and link.present else None
            self._replaced[peer] = before
        participant.add_link(peer, contact)
        log.info("link to %s added", participant.name(peer))
        if moved:
            self._reopen(peer)
        if weight is not None:
            participant.change_edges((), [Row(self.config.id, peer, weight, peer)])
            participant.commit()
        self.react()

    def undo_add_link(self, peer: VertexId, key: str) -> None:
        """Put the link back as it was before it was added with `key`, if it ever was."""
        link = self.participant.links.get(peer)
        if link and link.present and link.contact.key == key:
            if before := self._replaced.get(peer):
                self.add_link(peer, *before)
            else:
                self.remove_link(peer)

    def remove_link(self, peer: VertexId) -> None:
        self.participant.remove_link(peer)
        log.info("link to %s removed", self.participant.name(peer))
        self._reopen(peer)
        self.react()

    def require_site(self) -> None:
        if not self.config.edges:
            raise InputError("this daemon is one vertex, whose edges are its /links")

    def change_edges(self, removed: Sequence[Row], added: Sequence[Row]) -> tuple[str, Effect]:
        """Returns the batch's name, and what it did. Confirm it only once it is `committed`."""
        self.require_site()
        subgraph = self.participant.subgraph
        effect = subgraph.effect(removed, added)
        needed = self.bytes_needed(effect.after)
        if needed > self.bytes_needed(subgraph.size) and needed > self.config.memory_limit:
            raise TooLarge(f"nothing was changed: the site {self._shortfall(effect.after)}")
        batch = self.participant.change_edges(removed, added)
        self.react()
        return batch, effect

    async def committed(self) -> None:
        """Peers wait for a site's every step, so with any, another thread waits for the disk."""
        if not self.participant.links:
            self.participant.commit()
        elif write := self.participant.commit_later():
            await asyncio.to_thread(write)

    def _reopen(self, peer: VertexId) -> None:
        for forgotten in self.channels.keys() - self.participant.links.keys():
            self.channels.pop(forgotten).close()
            self._replaced.pop(forgotten, None)
            self.traffic.handshakes.forget(forgotten)
        if peer in self.channels:
            self.channels[peer].close()
        self.traffic.handshakes.end_all(peer)
        self.channels[peer] = Channel(self.traffic, peer)
        self.participant.reconnect(peer)

    # Working and sending.

    def react(self) -> None:
        """Follow up whatever the participant has just done."""
        participant = self.participant
        self.traffic.faults.maybe_die(participant)
        if not participant.busy:
            self._send()
        elif not self._working_soon:
            # Frames that have come meanwhile are read first, and share the slice.
            self._working_soon = True
            self.tasks.soon(self._work)
        if participant.changed:
            self._announce()

    def _work(self) -> None:
        participant, self._working_soon = self.participant, False
        if participant.busy:
            participant.work()
        self.react()
        self._send()
        if not participant.is_midway:
            self._release_waiters()

    def _send(self) -> None:
        due, channels = self.participant.due, self.channels
        while due:
            channels[due.pop()].send()

    def _announce(self) -> None:
        participant = self.participant
        participant.commit()
        for unsent in self.subscribers.values():
            unsent |= participant.changed
        participant.changed.clear()
        self.news.set()
        self.news = asyncio.Event()
        self._release_waiters()
        if self.config.edges:
            found = f"{len(participant.subgraph.edges):,} vertices have their communities"
        else:
            places = participant.places(self.config.id)
            found = f"communities: {', '.join(show_id(place.community) for place in places)}"
        if participant.revision is None:
            found = f"epoch {participant.result_epoch.number} finished; {found}"
        self._log_change("result", logging.INFO, found)

    def _release_waiters(self) -> None:
        for met, condition in self.waiters.items():
            if condition():
                met.set()

    def _release_all(self) -> None:
        for event in (self.news, *self.waiters):
            event.set()

    def _tick(self) -> None:
        participant, now = self.participant, time.monotonic()
        listened = participant.tick(now - self._ticked)
        self._ticked = now
        for channel in self.channels.values():
            channel.tick(listened)
        self.react()
        self._release_waiters()
        if self._progress != (done := participant.counts["rounds"] + participant.counts["slices"]):
            self._progress, self.progressed = done, now
        elif now - self.progressed > participant.timing.suspicion / 3:
            self._log_obstacles()
        self.tasks.later(participant.tick_interval, self._tick)

    # The log.

    def _log_obstacles(self) -> None:
        participant = self.participant
        if not participant.settled:
            position = participant.position
            if position.waiting_for and self._log_again.allows("waiting"):
                awaited = position.waiting_for[:_MAX_NAMED]
                names = ", ".join(f"{show_id(u)} ({participant.links[u].state})" for u in awaited)
                log.info("round %d waits for %s", position.round, names)
            disputes = filter(None, map(participant.dispute, position.waiting_for))
            self._log_change("disputes", logging.ERROR, "; ".join(disputes))
        if self._log_again.allows("unmatched"):
            self._log_warnings()
            some = participant.unmatched()[:_MAX_NAMED]
            named = "; ".join(each.describe(self.config.id) for each in some)
            self._log_change("unmatched", logging.WARNING, named)

    def _log_warnings(self) -> None:
        before, self._warned = self._warned, self.warnings()
        for warning in self._warned:
            if warning not in before:
                log.warning("%s", warning)

    def _log_change(self, topic: str, level: int, text: str) -> None:
        if text and text != self._logged.get(topic):
            log.log(level, "%s", text)
        self._logged[topic] = text
