"""A daemon's part in a network that runs by corrections: no rounds, and no epochs.

Every start is a new incarnation, to which the neighbours tell their values again. They keep the
old incarnation's meanwhile, so a restart that finds the graph unchanged corrects nothing.
"""

import logging
from abc import abstractmethod
from collections.abc import Mapping, Sequence

from docd_node.algorithm.outcome import Answer
from docd_node.corrections import frames
from docd_node.corrections.feed import Feed
from docd_node.corrections.frames import Batch, Pulse
from docd_node.corrections.overrides import Overrides
from docd_node.corrections.site import LiveSite
from docd_node.errors import InputError
from docd_node.links import recovery
from docd_node.links.journal import Journal, Saved
from docd_node.links.linked import FINISHED, Identity, Linked, Position
from docd_node.links.liveness import Arrival, Contact, Timing
from docd_node.links.phases import Phase
from docd_node.links.records import Answers, Edit, Rows
from docd_node.links.subgraph import Row, Subgraph, Unmatched, show_edge
from docd_node.protocol.frames import FIRST_EPOCH
from docd_node.protocol.ids import VertexId, in_order
from docd_node.protocol.limits import MAX_STRAY_EDGES

log = logging.getLogger("docd")

SLICE = 10_000
"""The work between two looks at the network, in edges."""
PACE_S = 0.4
"""The longest that later steps are held back for a peer to acknowledge an earlier one."""
PATIENCE_S = 2.0
"""A peer that acknowledges nothing for this long is not waited for, though its edges stay."""
SAVE_EVERY_S, SAVED_ROWS_PER_S = 1.0, 2000
"""The journal is rewritten no more often than this, and a large site's less often."""
MAX_REMOVED_LINKS = 1000
"""Links that were added and removed while running are forgotten beyond this many."""


class LiveParticipant(Linked):
    _always_prompt = False
    """Whether it asks for a receipt at once, even if no step waits for that."""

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
        """`rows` are a site's edges, or the weights of a vertex's links."""
        super().__init__(identity, peers, timing, incarnation, saved)
        self._configured_peers = dict.fromkeys(peers)
        rows = self._configured_rows(rows)
        self.subgraph, self._overrides = Subgraph(rows), Overrides(rows)
        for change in recovery.restore_rows(self.subgraph, saved) if saved else ():
            self._overrides.note(*change)
        self.site = LiveSite(self.subgraph, identity.method.seed)
        self._restored()
        kept = None
        if saved and saved.header.run_key == identity.header(incarnation).run_key:
            kept = recovery.last_record(saved, Answers)
        self._answered, self._started = kept is not None, False
        for answer in kept.answers if kept else ():
            if answer.id in self.subgraph.edges:
                self.site.answers[answer.id] = answer
        self._changes = 0
        self._feeds = {peer: Feed(self.site.borders[peer]) for peer in self.links}
        self._up = {peer for peer, link in self.links.items() if link.up}
        self._journal = journal
        self.restart_journal()
        self.due, self.busy = set(self.links), True

    def _configured_rows(self, rows: Sequence[Row]) -> Sequence[Row]:
        return rows

    @abstractmethod
    def _restored(self) -> None:
        """The subgraph now has the journal's changes."""

    # What the driver calls.

    def receive(self, peer: VertexId, data: bytes, arrival: Arrival = Arrival.SOCKET) -> None:
        if (whole := self._admit(peer, data, arrival)) is None:
            return
        frame, feed = frames.decode(whole), self._feeds[peer]
        self._hear(peer, arrival, frame.willing if isinstance(frame, Pulse) else None)
        if news := feed.note_receipt(frame.copy, frame.received):
            self._schedules[peer].progress()
        if isinstance(frame, Batch) and peer in self._up:
            if feed.accept(frame):
                self._take(peer, frame)
                news = True
            else:
                self.counts["duplicates"] += 1
        # Only frames that bring nothing count as a flood.
        self.links[peer].allowance += news
        if news and not self.busy:
            site = self.site
            # If it is not behind it may have settled, which the driver looks for after work.
            waits = self._started and not site.is_held and site.behind
            self.busy = not waits or site.can_work
        if feed.hurried or feed.has_news:
            self.due.add(peer)
        if news and feed.border.excused:
            self._review(peer)

    def _take(self, peer: VertexId, batch: Batch) -> None:
        if not batch.after:
            self.site.borders[peer].doubt()
        self.site.hear(peer, batch.corrections)
        if batch.whole:
            self.site.drop_doubtful(peer)
        self._changes += 1

    def work(self) -> None:
        site, self.busy = self.site, False
        self._started = self._started or not self._unheard()
        if self.failure or not self._started:
            return
        if self._hold_is_over():
            site.release()
        self.counts["slices"] += site.can_work
        try:
            site.work(SLICE)
        except Exception as error:
            self.failure = f"a bug in docd-node stopped step {site.step}: {error!r}"
            log.exception("%s", self.failure)
            return
        self._send_news()
        # With no peer to wait for, nothing else would end the hold.
        self.busy = site.can_work or self._hold_is_over()
        if not (site.starting or self._answered):
            self._answered = True
            self._publish()
            self.restart_journal()
            self.commit()

    def tick(self, elapsed: float) -> float:
        settled = self.settled
        listened = self._tick_links(elapsed, settled)
        for peer, feed in self._feeds.items():
            link, schedule = self.links[peer], self._schedules[peer]
            link.served |= settled and link.up
            feed.overdue = feed.overdue + listened if link.up and feed.behind else 0.0
            feed.hurried = feed.owes_receipt
            if feed.border.withdrawn > MAX_STRAY_EDGES:
                # Telling everything anew also tells of every removal.
                feed.retell()
            if schedule.tick(elapsed, feed.unacknowledged) or feed.hurried:
                self.due.add(peer)
            self._review(peer)
        if not self.site.is_concluding:
            self._publish()
        self._since_saved += elapsed
        size = self.subgraph.size
        pause = (size.vertices + 2 * size.edges) / SAVED_ROWS_PER_S
        if self._unsaved and self._since_saved >= SAVE_EVERY_S + pause:
            self.save()
        self.busy = self.busy or self.site.behind
        return listened

    def outgoing(self, peer: VertexId) -> list[bytes]:
        schedule, feed, out = self._schedules[peer], self._feeds[peer], []
        if schedule.heartbeat_due:
            out.append(self.heartbeat(peer))
            schedule.sent_heartbeat()
        if not schedule.first_unsent:
            feed.rewind()
        prompt = self.site.is_held or self._always_prompt
        while peer in self._up and (batch := feed.next_batch(prompt)):
            out += self._in_chunks([frames.encode(batch)])
            self.counts["corrections"] += sum([len(each[3]) for each in batch.corrections])
            schedule.sent_up_to(feed.sent)
        if feed.hurried:
            out.append(self.heartbeat(peer))
        return out

    def heartbeat(self, peer: VertexId) -> bytes:
        return frames.encode(self._feeds[peer].pulse(self.links[peer].willing))

    def change_edges(self, removed: Sequence[Row], added: Sequence[Row]) -> str:
        self.subgraph.check(added)
        for row in added:
            if row.site is not None and row.site not in self.links:
                raise InputError(f"{self.name(row.site)} is not a peer: add the link to it first")
        self._change(removed, added)
        self._changes += 1
        self._send_news()
        for peer, feed in self._feeds.items():
            if feed.border.forgetful:
                feed.begin_copy()
                self.reconnect(peer)
        self.busy = True
        self.commit()
        return f"{self.incarnation:x}-{self.site.batch}"

    def _change(self, removed: Sequence[Row], added: Sequence[Row]) -> None:
        self.site.change(removed, added)
        self._overrides.note(removed, added)
        self._unsaved = True
        if self._journal:
            self._journal.note(Rows(tuple(removed), tuple(added)))

    def save(self) -> None:
        self._publish()
        if self._unsaved:
            self.restart_journal()
        self.commit()

    # What can be seen of it.

    @property
    def position(self) -> Position:
        site = self.site
        awaited = {site.subgraph.site_of.get(u) for u in site.awaited if u is not None}
        waiting = [
            peer
            for peer in in_order(self._up)
            if peer in awaited or not self._is_level(peer) or site.borders[peer].disputed
        ]
        stage = "starting" if site.starting else "correcting" if site.behind else FINISHED
        return Position(FIRST_EPOCH, stage, site.step, waiting, in_order(self._up))

    @property
    def revision(self) -> str:
        return f"{self.incarnation:x}.{self._changes}"

    @property
    def pending(self) -> bool:
        return self.site.behind or not all(map(self._is_level, self._up))

    @property
    def settled(self) -> bool:
        if self.pending or self.failure or any(link.in_doubt for link in self.links.values()):
            return False
        return self._answered and not any(self.site.borders[peer].disputed for peer in self._up)

    @property
    def results(self) -> Mapping[VertexId, Answer] | None:
        return self.site.answers if self._answered else None

    @property
    def results_version(self) -> int:
        return self.site.answers_changed

    def unmatched(self) -> list[Unmatched]:
        found = []
        for peer in in_order(self._up):
            if (feed := self._feeds[peer]).complete:
                found += [Unmatched(*edge, peer, True) for edge in feed.border.unanswered]
                strays = (edge for edge, weight in feed.border.strays.items() if weight)
                found += [Unmatched(*edge, peer, False) for edge in strays]
        return found

    def dispute(self, peer: VertexId) -> str | None:
        border = self.site.borders[peer]
        if not border.disputed:
            return None
        v, u = min(border.disputed, key=str)
        more = f"; {len(border.disputed) - 1} more differ" if len(border.disputed) > 1 else ""
        return (
            f"the edge {show_edge(v, u)} has weight {border.told[v][u][0]!r} here, "
            f"but {border.heard[u][v][0]!r} at {self.name(peer)}{more}"
        )

    # Links.

    def _is_level(self, peer: VertexId) -> bool:
        feed = self._feeds[peer]
        return feed.complete and not feed.behind

    def _hold_is_over(self) -> bool:
        return self.site.is_held and not any(map(self._holds_back, self._up))

    def _holds_back(self, peer: VertexId) -> bool:
        feed = self._feeds[peer]
        return feed.awaited and feed.overdue < PACE_S and bool(feed.peer_copy)

    def _unheard(self) -> bool:
        feeds = map(self._feeds.__getitem__, self._up)
        return any(not (feed.complete or feed.border.excused) for feed in feeds)

    def _review(self, peer: VertexId) -> None:
        """Decide whether the peer is worth waiting for. One that is still starting gets longer."""
        feed = self._feeds[peer]
        patience = PATIENCE_S if self._started and feed.complete else self.timing.suspicion
        silent = feed.overdue > patience or self.links[peer].phase is Phase.SUSPECTED
        self.site.excuse(peer, silent and peer in self._up)

    def _met(self, peer: VertexId, before: int | None) -> None:
        feed = self._feeds[peer]
        feed.peer_copy = None
        if before is not None:
            feed.begin_copy()
            self._changed(peer)
        self._unsaved = True

    def _changed(self, peer: VertexId) -> None:
        if peer not in self._feeds:
            self._feeds[peer] = Feed(self.site.borders[peer])
        feed, up = self._feeds[peer], self.links[peer].up
        if up and peer not in self._up:
            self._up.add(peer)
            feed.retell()
        elif not up and peer in self._up:
            self._up.remove(peer)
            feed.border.doubt()
            self.site.drop_doubtful(peer)
            feed.retell()
            feed.begin_copy()
        self._changes += 1
        self.busy = self._unsaved = True
        self.reconnect(peer)

    def _edited(self, edit: Edit) -> None:
        removed = [u for u, link in self.links.items() if not link.present]
        spare = [u for u in removed if u not in self._configured_peers and u != edit.peer]
        for peer in spare[:-MAX_REMOVED_LINKS]:
            if not self.site.borders[peer].told:
                for table in (self.links, self._feeds, self._schedules, self.site.borders):
                    del table[peer]
                self._joiners.pop(peer, None)
                self.due.discard(peer)
                self.site.due.discard(peer)

    def _send_news(self) -> None:
        self.due |= self.site.due & self._up
        self.site.due.clear()

    # The journal.

    def _publish(self) -> None:
        """Pass on the changed results. Doing so only at ticks spares readers most passing ones."""
        if self._answered and self.site.changed:
            self.changed |= self.site.changed
            self.site.changed.clear()
            self._unsaved = True

    def restart_journal(self) -> None:
        self._unsaved, self._since_saved = False, 0.0
        self._overrides.forget_old_removals()
        if self._journal:
            header = self.identity.header(self.incarnation)
            start = recovery.start_of(FIRST_EPOCH, self.links, None)
            self._journal.restart(header, start, *self._overrides.records())
            answers = Answers(tuple(self.site.answers.values()))
            self._journal.keep_answers(header, answers if self._answered else None)
