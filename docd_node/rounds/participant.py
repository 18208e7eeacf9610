"""A vertex's part in the network: its links, its epochs and its journal, around the synchronizer.

A driver feeds it frames and ticks, and sends what `outgoing` returns for each peer in `due`.
Everything that leaves passes through `outgoing` or `heartbeat`, and both write the journal
first, so nothing is acknowledged or acted on in public before it is on disk.
"""

import logging
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from docd_node.algorithm.errors import Inconsistent
from docd_node.algorithm.vertex import Vertex
from docd_node.methods import Method
from docd_node.protocol import frames
from docd_node.protocol.frames import FIRST_EPOCH, Envelope, Epoch, Heartbeat
from docd_node.protocol.ids import VertexId, in_order, show_id
from docd_node.protocol.limits import MAX_EPOCH_JUMP, MAX_IDLE_FRAMES_PER_S, PROTOCOL_VERSION
from docd_node.protocol.shapes import Refusal
from docd_node.rounds import recovery
from docd_node.rounds.journal import (
    FORMAT_VERSION,
    DamagedJournal,
    Edit,
    FinishedEpoch,
    Header,
    Journal,
    Known,
    Saved,
    Start,
)
from docd_node.rounds.liveness import Arrival, Contact, Link, Timing
from docd_node.rounds.sending import Schedule
from docd_node.rounds.synchronizer import Synchronizer

log = logging.getLogger("docd")

MAX_SETTLE_TIMES = 10
"""Link changes that never pause still get a new epoch after this many settle times."""
MAX_EDITS_PER_EPOCH = 1000
"""Bounds the journal, which would otherwise grow with every edit of a link that is down."""


class Identity(NamedTuple):
    """Who a vertex is and what it runs. Its peers must have the same method and run name."""

    id: VertexId
    method: Method
    run: str = ""


class Participant:
    def __init__(
        self,
        identity: Identity,
        peers: Mapping[VertexId, Contact],
        timing: Timing,
        incarnation: int,
        journal: Journal | None = None,
        saved: Saved | None = None,
    ) -> None:
        """`incarnation` is a fresh random number, used unless `saved` holds an earlier one."""
        self.identity = identity
        self.timing = timing
        self.incarnation = saved.header.incarnation if saved else incarnation
        self.links = {peer: Link(contact, timing) for peer, contact in peers.items()}
        self.due: set[VertexId] = set()
        self.report: FinishedEpoch | None = None
        """The last finished epoch, which stays readable while the next one runs."""
        self.refused: Counter[str] = Counter()
        self.counts: Counter[str] = Counter()
        self.tick_interval = timing.tick
        """Seconds between ticks. It shrinks when a peer asks for more frequent heartbeats."""
        self.failure: str | None = None
        """A bug in this program that has stopped the current epoch, described for an operator."""
        self.last_restart: str | None = None
        """Why this vertex last started an epoch of its own."""
        self._journal: Journal | None = None
        self._highest = self._edits = 0
        self._spoiled = False
        self._since_change = self._since_agreed = 0.0
        if saved:
            recovery.check_owner(saved.header, self._header())
            recovery.restore_links(self.links, saved, timing)
        self._schedules = {peer: Schedule(timing) for peer in self.links}
        if saved:
            self._replay(saved)
        self._journal = journal
        if not saved:
            self._begin(FIRST_EPOCH, "start")
        elif self._spoiled:
            self._new_epoch("the saved epoch does not fit the configuration")
        # Replay may have named neighbours that the configuration no longer has.
        self.due = set(self.links)

    # What the driver calls.

    def greet(self, peer: VertexId, incarnation: int, heartbeat_ms: int | None = None) -> None:
        """Note the peer's hello. Call it before a session carries any frame, either way."""
        link, schedule = self.links[peer], self._schedules[peer]
        if heartbeat_ms is not None:
            schedule.honour(heartbeat_ms)
            self.tick_interval = min(self.tick_interval, schedule.heartbeat_interval / 2)
        known = link.incarnation
        if known == incarnation:
            return
        link.meet(incarnation)
        if known is not None:
            self._changed(peer)
        if peer in self.sync:
            if known is not None:
                self._new_epoch(f"vertex {show_id(peer)} has lost its state")
            elif self._journal:
                self._journal.note(Known(peer, incarnation))

    def receive(self, peer: VertexId, data: bytes, arrival: Arrival = Arrival.SOCKET) -> None:
        """Take one frame. Raises a Refusal if it is one that no correct peer would send."""
        link = self.links[peer]
        if link.willing and not self._halted and self.sync.accept_empty(peer, data):
            link.hear(arrival)
            if self._journal:
                self._journal.note_envelope(data)
            if self.sync.ready:
                self._run()
            return
        if link.allowance < 1:
            raise Refusal("flood", f"more than {MAX_IDLE_FRAMES_PER_S} idle frames a second")
        link.allowance -= 1
        frame = frames.decode(data)
        if frame.sender != peer:
            raise Refusal("forged", f"vertex {show_id(peer)} spoke as {show_id(frame.sender)}")
        foreign = frame.epoch != self.sync.epoch
        if foreign:
            self._check_epoch(frame)
        if isinstance(frame, Heartbeat) and link.peer_willing != frame.willing:
            link.peer_willing = frame.willing
            self._changed(peer)
        if link.hear(arrival):
            self._changed(peer)
        if arrival is Arrival.OLD_RECEIPT:
            self._schedules[peer].give_way()
        if foreign and link.up and frame.epoch.follows(self.sync.epoch):
            self._begin(frame.epoch, f"heard from vertex {show_id(peer)}")
        current = frame.epoch == self.sync.epoch and peer in self.sync and not self._halted
        if isinstance(frame, Heartbeat):
            if current:
                self._on_heartbeat(frame)
        elif current and self.sync.accept(frame):
            # New envelopes limit themselves, but new epochs do not.
            link.allowance += not foreign
            if self._journal:
                self._journal.note_envelope(data)
            self._run()
        else:
            # The heartbeat acknowledges a duplicate, and tells a stale sender the current epoch.
            self.counts["duplicates"] += 1
            self._schedules[peer].heartbeat_due = True
            self.due.add(peer)

    def tick(self, elapsed: float) -> float:
        """Call every `tick_interval` seconds, with the time that has really passed.

        Returns how much of it counts as silence.
        """
        # A late tick means that this machine was too busy to listen, not that peers were silent.
        listened = min(elapsed, 2 * self.timing.tick)
        for peer, link in self.links.items():
            if link.tick(listened, self.sync.vertex.finished):
                why = f": {link.one_way}" if link.one_way else " after a long silence"
                verb = "is readmitted" if link.willing else f"is dropped{why}"
                log.warning("vertex %s %s", show_id(peer), verb)
                self._changed(peer)
            waiting = bool(self.sync.unacknowledged(peer))
            if self._schedules[peer].tick(elapsed, waiting):
                self.due.add(peer)
        self._since_change += elapsed
        outdated = self._outdated
        self._since_agreed = self._since_agreed + elapsed if outdated else 0.0
        settle = self.timing.settle_time
        waited = min(self._since_change, self._since_agreed) >= settle
        if outdated and (waited or self._since_agreed >= MAX_SETTLE_TIMES * settle):
            self._new_epoch(self._what_changed())
        return listened

    def outgoing(self, peer: VertexId) -> list[bytes]:
        """The frames that are due to `peer` now. From here on they count as sent."""
        schedule, sync, out = self._schedules[peer], self.sync, []
        if schedule.heartbeat_due:
            out.append(self.heartbeat(peer))
            schedule.sent_heartbeat()
        if envelopes := sync.unacknowledged(peer, schedule.first_unsent):
            if self._journal:
                self._journal.flush()
            schedule.sent_up_to(sync.round)
            out += envelopes
        return out

    def heartbeat(self, peer: VertexId) -> bytes:
        """A heartbeat for `peer`. One that is sent as a receipt does not replace a due one."""
        self.commit()
        sync = self.sync
        progress = (sync.wanted(peer), sync.acknowledged(peer)) if peer in sync else (0, 0)
        beat = Heartbeat(sync.epoch, self.identity.id, *progress, self.links[peer].willing)
        return frames.encode(beat)

    def reconnect(self, peer: VertexId) -> None:
        """Send again what is unacknowledged, since it may be lost with an earlier connection."""
        self._schedules[peer].rewind()
        self._schedules[peer].heartbeat_due = True
        self.due.add(peer)

    def add_link(self, peer: VertexId, contact: Contact) -> None:
        """Add or replace a link. It enters the graph once the other end has it too."""
        self._edit(Edit(peer, True, contact))

    def remove_link(self, peer: VertexId) -> None:
        self._edit(Edit(peer, False, self.links[peer].contact))

    def commit(self) -> None:
        if self._journal:
            self._journal.flush()

    @property
    def settled(self) -> bool:
        """Whether the epoch has finished, and no link is about to enter or leave the graph."""
        if not self.sync.vertex.finished or self._outdated or self.failure:
            return False
        return not any(link.in_doubt for link in self.links.values())

    # Epochs.

    @property
    def _outdated(self) -> bool:
        return self._spoiled or bool(self._changed_links())

    def _changed_links(self) -> set[VertexId]:
        return {u for u, link in self.links.items() if link.up} ^ set(self.sync.neighbours)

    def _what_changed(self) -> str:
        if self._spoiled:
            return "neighbours' messages contradicted each other"
        first, *others = in_order(self._changed_links())
        more = f" and {len(others)} more have" if others else " has"
        return f"the link to vertex {show_id(first)}{more} changed"

    @property
    def _halted(self) -> bool:
        """Whether the vertex's state is unusable until the next epoch."""
        return self._spoiled or self.failure is not None

    def _changed(self, peer: VertexId) -> None:
        self._since_change = 0.0
        self.reconnect(peer)

    def _check_epoch(self, frame: Envelope | Heartbeat) -> None:
        if frame.epoch.number > self._highest + MAX_EPOCH_JUMP:
            raise Refusal("future", f"epoch {frame.epoch.number} is too far ahead")
        if isinstance(frame, Envelope) and frame.round and frame.epoch.follows(self.sync.epoch):
            raise Refusal("future", f"round {frame.round} of an epoch that has not begun here")
        self._highest = max(self._highest, frame.epoch.number)

    def _on_heartbeat(self, beat: Heartbeat) -> None:
        peer, sync = beat.sender, self.sync
        if beat.acknowledged > sync.wanted(peer) or beat.wanted > sync.round + 1:
            # The peer remembers more of this vertex than it does itself, say after a restore
            # from a backup. The envelopes that it needs are gone.
            self.counts["relapses"] += 1
            self._new_epoch(f"envelopes acknowledged to vertex {show_id(peer)} are missing")
        else:
            sync.acknowledge(peer, beat.wanted)

    def _new_epoch(self, why: str) -> None:
        self.last_restart = why
        self._begin(Epoch(self._highest + 1, self.identity.id), why)

    def _begin(self, epoch: Epoch, why: str) -> None:
        log.info("epoch %d begins: %s", epoch.number, why)
        start = recovery.start_of(epoch, self.links, self.report)
        if self._journal:
            self._journal.restart(self._header(), start)
        self._open(start)

    def _open(self, start: Start) -> None:
        me, method, _ = self.identity
        self.sync = Synchronizer(Vertex(me, start.neighbours, method), start.epoch)
        self._highest = max(self._highest, start.epoch.number)
        self._spoiled, self._edits, self._since_agreed = False, 0, 0.0
        self.failure = None
        self.counts["epochs"] += 1
        for schedule in self._schedules.values():
            schedule.rewind()
        self._run()

    def _run(self) -> None:
        sync = self.sync
        while sync.ready and not self.failure:
            try:
                if misfits := sync.advance():
                    self.refused["stage"] += len(misfits)
                if sync.vertex.finished:
                    self._finish()
            except Inconsistent as error:
                log.error("round %d's messages are inconsistent: %s", sync.round, error)
                self.refused["inconsistent"] += 1
                self._spoiled = True
                return
            except Exception as error:
                # A new epoch would only meet the same bug, and so would a restarted daemon.
                self.failure = f"a bug in docd-node stopped round {sync.round + 1}: {error!r}"
                log.exception("%s", self.failure)
                return
            self.counts["rounds"] += 1
            self.due.update(sync.neighbours)

    def _finish(self) -> None:
        sync = self.sync
        self.report = FinishedEpoch(sync.epoch, sync.vertex.outcome(), sync.largest_envelope)
        for peer, link in self.links.items():
            link.served |= link.up and peer in sync

    # Links that change while running, and the journal.

    def _edit(self, edit: Edit) -> None:
        link = self.links.get(edit.peer)
        if link and link.edited and (link.present, link.contact) == edit[1:]:
            return
        recovery.apply_edit(self.links, edit, self.timing)
        self._schedules.setdefault(edit.peer, Schedule(self.timing))
        self._changed(edit.peer)
        self._edits += 1
        if self._journal:
            self._journal.note(edit)
        if self._edits > MAX_EDITS_PER_EPOCH:
            self._new_epoch("the journal is full of link changes")
        self.commit()

    def _header(self) -> Header:
        me, method, run = self.identity
        settings = (method.name, method.seed, float(method.resolution))
        return Header(FORMAT_VERSION, PROTOCOL_VERSION, me, *settings, run, self.incarnation)

    def _replay(self, saved: Saved) -> None:
        self.report = saved.start.previous
        self._open(saved.start)
        self._edits = sum(isinstance(record, Edit) for record in saved.later)
        if saved.header.protocol_version != PROTOCOL_VERSION:
            self._spoiled = True
            return
        try:
            for envelope in recovery.saved_envelopes(saved):
                self.sync.accept(envelope)
                self._run()
        except Refusal as error:
            raise DamagedJournal(f"an envelope cannot be replayed: {error}") from None
        self._spoiled |= not self.links.keys() >= set(saved.start.neighbours)
