"""A daemon's part in a network that runs in rounds: epochs and a journal around the synchronizer.

Everything that leaves passes through `outgoing` or `heartbeat`, and both write the journal
first, so nothing is acknowledged or acted on in public before it is on disk.
"""

import logging
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence

from docd_node.algorithm.errors import Inconsistent
from docd_node.algorithm.outcome import Outcome
from docd_node.links import recovery
from docd_node.links.journal import DamagedJournal, Journal, Saved
from docd_node.links.linked import FINISHED, Identity, Linked, Position
from docd_node.links.liveness import Arrival, Contact, Timing
from docd_node.links.records import Edit, FinishedEpoch, FinishedSite, Known, Later, Start
from docd_node.links.subgraph import Row
from docd_node.protocol import frames
from docd_node.protocol.frames import FIRST_EPOCH, Envelope, Epoch, Heartbeat
from docd_node.protocol.ids import VertexId, in_order, show_id
from docd_node.protocol.limits import (
    MAX_BATCH_BYTES,
    MAX_EPOCH_JUMP,
    MAX_FRAME_BYTES,
    PROTOCOL_VERSION,
)
from docd_node.protocol.shapes import Refusal
from docd_node.rounds.site import Site
from docd_node.rounds.synchronizer import Synchronizer
from docd_node.rounds.vertex import Vertex

log = logging.getLogger("docd")

MAX_SETTLE_TIMES = 10
"""Link changes that never pause still get a new epoch after this many settle times."""
MAX_EDITS_PER_EPOCH = 1000
"""Bounds the journal, which would otherwise grow with every edit of a link that is down."""


class Participant(Linked):
    def __init__(
        self,
        identity: Identity,
        peers: Mapping[VertexId, Contact],
        timing: Timing,
        incarnation: int,
        journal: Journal | None = None,
        saved: Saved | None = None,
        rows: Sequence[Row] = (),
    ) -> None:
        """`incarnation` is a fresh random number, used unless `saved` holds an earlier one."""
        if resumes := saved and saved.header.run_key == identity.header(incarnation).run_key:
            incarnation = saved.header.incarnation
        super().__init__(identity, peers, timing, incarnation, saved)
        self._hold(rows)
        self.report: FinishedEpoch | FinishedSite | None = None
        """The last finished epoch, which stays readable while the next one runs."""
        self._results: dict[VertexId, Outcome] | None = None
        self._highest = self._edits = 0
        self._halted = False
        """Whether the vertex's state is unusable until the next epoch."""
        self._stage = ""
        """The stage that the log last named."""
        self._since_change = self._since_agreed = 0.0
        self._unreplayed: Iterator[Envelope] | None = None
        """The rest of the journal. A site replays it in slices, and answers meanwhile."""
        if saved and resumes:
            self._replay(saved)
        self._journal = journal
        if not resumes:
            self._begin(FIRST_EPOCH, "start")
        elif self._spoiled:
            self._new_epoch("the saved epoch does not fit the configuration")
        self.due = set(self.links)

    # What a vertex daemon and a site each provide.

    @abstractmethod
    def _hold(self, rows: Sequence[Row]) -> None: ...

    @abstractmethod
    def _new_vertex(self, neighbours: Sequence[VertexId]) -> Vertex | Site:
        """What the synchronizer of a new epoch runs."""

    @abstractmethod
    def _finished(self) -> FinishedEpoch | FinishedSite: ...

    @abstractmethod
    def _opening_records(self, epoch: Epoch) -> tuple[Start, list[Later]]: ...

    @abstractmethod
    def _restore(self, saved: Saved) -> bool:
        """Take the journal's last result. Returns whether its envelopes fit what is held now."""

    # What the driver calls.

    def receive(self, peer: VertexId, data: bytes, arrival: Arrival = Arrival.SOCKET) -> None:
        link, sync = self.links[peer], self.sync
        if link.willing and self._listens and sync.accept_empty(peer, data):
            link.hear(arrival)
            if self._journal:
                self._journal.note_envelope(data)
            if sync.ready():
                self._run()
            return
        if (whole := self._admit(peer, data, arrival)) is None:
            return
        frame = frames.decode(whole, MAX_FRAME_BYTES if whole is data else MAX_BATCH_BYTES)
        if frame.sender != peer:
            raise Refusal("forged", f"{self.name(peer)} spoke as {show_id(frame.sender)}")
        foreign = frame.epoch != self.sync.epoch
        if foreign:
            self._check_epoch(frame)
        self._hear(peer, arrival, frame.willing if isinstance(frame, Heartbeat) else None)
        if foreign and link.up and frame.epoch.follows(self.sync.epoch):
            self._begin(frame.epoch, f"heard from {self.name(peer)}")
        current = frame.epoch == self.sync.epoch and peer in self.sync and self._listens
        if isinstance(frame, Heartbeat):
            if current:
                self._on_heartbeat(frame)
        elif current and self.sync.accept(frame):
            # New envelopes limit themselves, but new epochs do not.
            link.allowance += not foreign
            if self._journal:
                self._journal.note_envelope(whole)
            self._run()
        else:
            # The heartbeat acknowledges a duplicate, and tells a stale sender the current epoch.
            self.counts["duplicates"] += 1
            self._schedules[peer].heartbeat_due = True
            self.due.add(peer)

    def tick(self, elapsed: float) -> float:
        listened = self._tick_links(elapsed, self.sync.vertex.finished)
        for peer in self.links:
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
        schedule, sync, out = self._schedules[peer], self.sync, []
        if schedule.heartbeat_due:
            out.append(self.heartbeat(peer))
            schedule.sent_heartbeat()
        if not self._unreplayed and (envelopes := sync.unacknowledged(peer, schedule.first_unsent)):
            if self._journal:
                self._journal.flush()
            schedule.sent_up_to(sync.round)
            out += self._in_chunks(envelopes)
        return out

    def heartbeat(self, peer: VertexId) -> bytes:
        self.commit()
        sync = self.sync
        known = peer in sync and not self._unreplayed
        progress = (sync.wanted(peer), sync.acknowledged(peer)) if known else (0, 0)
        beat = Heartbeat(sync.epoch, self.identity.id, *progress, self.links[peer].willing)
        return frames.encode(beat)

    def work(self) -> None:
        self.counts["slices"] += 1
        self._run()
        try:
            self._replay_some()
        except Refusal as error:
            log.error("an envelope of the journal cannot be replayed: %s", error)
            self._unreplayed, self._halted = None, True

    def restart_journal(self) -> None:
        self._new_epoch("its links were reset")

    # What can be seen of it.

    @property
    def position(self) -> Position:
        sync = self.sync
        stage = FINISHED if sync.vertex.finished else sync.vertex.stage
        if self._unreplayed:
            stage = "replaying"
        return Position(sync.epoch, stage, sync.round, sync.waiting_for(), sync.neighbours)

    @property
    def pending(self) -> bool:
        sync = self.sync
        return not sync.vertex.finished or any(map(sync.unacknowledged, sync.neighbours))

    @property
    def results(self) -> Mapping[VertexId, Outcome] | None:
        return self._results

    @property
    def results_version(self) -> Epoch:
        return self.result_epoch

    @property
    def result_epoch(self) -> Epoch:
        return self.report.epoch if self.report else FIRST_EPOCH

    @property
    def largest_envelope(self) -> int | None:
        return self.report.largest_envelope if self.report else None

    @property
    def settled(self) -> bool:
        if not self.sync.vertex.finished or self._outdated or self.failure:
            return False
        return not any(link.in_doubt for link in self.links.values())

    # Epochs.

    @property
    def _spoiled(self) -> bool:
        """Whether it has halted for a reason that a new epoch mends."""
        return self._halted and self.failure is None

    @property
    def _listens(self) -> bool:
        """Whether it takes envelopes. Those that it does not take are sent again."""
        return not (self._halted or self._unreplayed)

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
        return f"the link to {self.name(first)}{more} changed"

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
            self._new_epoch(f"envelopes acknowledged to {self.name(peer)} are missing")
        else:
            sync.acknowledge(peer, beat.wanted)

    def _new_epoch(self, why: str) -> None:
        self.last_restart = why
        self._begin(Epoch(self._highest + 1, self.identity.id), why)

    def _begin(self, epoch: Epoch, why: str) -> None:
        log.info("epoch %d begins: %s", epoch.number, why)
        start, others = self._opening_records(epoch)
        if self._journal:
            self._journal.restart(self.identity.header(self.incarnation), start, *others)
        self._open(start)

    def _open(self, start: Start) -> None:
        self.sync = Synchronizer(self._new_vertex(start.neighbours), start.epoch)
        self._highest = max(self._highest, start.epoch.number)
        self._halted, self._edits, self._since_agreed = False, 0, 0.0
        self.failure = self._unreplayed = None
        self.counts["epochs"] += 1
        for schedule in self._schedules.values():
            schedule.rewind()
        self._run()

    def _run(self) -> None:
        sync, self.busy = self.sync, False
        while sync.ready() and not self._halted:
            try:
                if not sync.prepare():
                    self.busy = True
                    return
                if misfits := sync.advance():
                    self.refused["stage"] += len(misfits)
                if sync.vertex.finished:
                    self._finish()
            except Inconsistent as error:
                log.error("round %d's messages are inconsistent: %s", sync.round, error)
                self.refused["inconsistent"] += 1
                self._halted = True
                return
            except Exception as error:
                # A new epoch would only meet the same bug, and so would a restarted daemon.
                self._halted = True
                self.failure = f"a bug in docd-node stopped round {sync.round + 1}: {error!r}"
                log.exception("%s", self.failure)
                return
            self.counts["rounds"] += 1
            # A replay may name neighbours that the configuration no longer has.
            self.due.update(
                self.links.keys() & sync.neighbours if self._unreplayed else sync.neighbours
            )
            if self._stage != (stage := sync.vertex.stage if sync.round else ""):
                self._log_stage(stage)

    def _log_stage(self, stage: str) -> None:
        if self._unreplayed:
            return
        if stage and not self._stage:
            log.info("every neighbour has begun; %s", stage)
        elif stage:
            log.info("%s, from round %d", stage, self.sync.round)
        self._stage = stage

    def _finish(self) -> None:
        self._keep(self._finished())
        for peer, link in self.links.items():
            link.served |= link.up and peer in self.sync

    def _keep(self, report: FinishedEpoch | FinishedSite | None) -> None:
        if report:
            self.changed.update(self._results or ())
            self.report, self._results = report, {each.id: each for each in report.outcomes}
            self.changed.update(self._results)

    # Links that change while running, and the journal.

    def _met(self, peer: VertexId, before: int | None) -> None:
        if before is not None:
            self._changed(peer)
        if peer in self.sync:
            if before is not None:
                self._new_epoch(f"{self.name(peer)} has lost its state")
            elif self._journal:
                self._journal.note(Known(peer, self.links[peer].incarnation))

    def _edited(self, edit: Edit) -> None:
        self._edits += 1
        if self._edits > MAX_EDITS_PER_EPOCH:
            self._new_epoch("the journal is full of link changes")

    def _replay(self, saved: Saved) -> None:
        fits = self._restore(saved)
        self._open(saved.start)
        self._edits = sum(isinstance(record, Edit) for record in saved.later)
        if saved.header.protocol_version != PROTOCOL_VERSION or not fits:
            self._halted = True
            return
        self._unreplayed = recovery.saved_envelopes(saved)
        try:
            self._replay_some()
        except Refusal as error:
            raise DamagedJournal(f"an envelope cannot be replayed: {error}") from None

    def _replay_some(self) -> None:
        """Go on until the journal ends, or a slice of work does."""
        while self._unreplayed and not self.busy:
            if envelope := next(self._unreplayed, None):
                self.sync.accept(envelope)
                self._run()
            else:
                self._unreplayed = None
                self._halted |= not self.links.keys() >= set(self.sync.neighbours)
