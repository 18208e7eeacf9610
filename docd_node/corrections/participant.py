"""A daemon's part in a network that runs by corrections: no rounds, and no epochs.

Every start is a new incarnation, to which the neighbours tell their values again. They keep the
old incarnation's meanwhile, so a restart that finds the graph unchanged corrects nothing.

This is what the two protocols share: the subgraph and its journal, and a feed for each link.
"""

import logging
import re
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

from docd_node.algorithm.outcome import Answer
from docd_node.algorithm.sheet import Memberships, Sheet
from docd_node.corrections.feed import Feed
from docd_node.corrections.frames import Batch, Pulse
from docd_node.corrections.overrides import Overrides
from docd_node.errors import InputError
from docd_node.links import recovery
from docd_node.links.journal import Journal, Saved
from docd_node.links.linked import FINISHED, Identity, Linked, Position
from docd_node.links.liveness import Contact, Timing
from docd_node.links.records import Answers, Edit, PackedAnswers, Rows
from docd_node.links.subgraph import Clash, Row, Subgraph, show_edge
from docd_node.protocol.frames import FIRST_EPOCH
from docd_node.protocol.ids import VertexId, in_order
from docd_node.protocol.shapes import unpack

log = logging.getLogger("docd")

PATIENCE_S = 2.0
"""A peer that is silent for this long is not waited for, though its edges stay."""
SAVE_EVERY_S, SAVED_ROWS_PER_S = 1.0, 2000
"""The journal is rewritten no more often than this, and a large site's less often."""
MAX_REMOVED_LINKS = 1000
"""Links that were added and removed while running are forgotten beyond this many."""
CLASHES_EVERY_S = 1.0
"""Looking for clashes goes over the whole border, so it is done no more often than this."""


class Dispute(NamedTuple):
    """An edge to which two sites give different weights."""

    own: VertexId
    other: VertexId
    here: float
    there: float


class Worker(Protocol):
    """What works out a subgraph's results. `LiveSite` says what each member means."""

    batch: int
    changed: set[VertexId]

    @property
    def answers(self) -> Mapping[VertexId, Answer]: ...

    @property
    def answers_changed(self) -> int: ...

    @property
    def starting(self) -> object: ...

    @property
    def behind(self) -> bool: ...

    @property
    def step(self) -> int: ...

    def change(self, removed: Sequence[Row], added: Sequence[Row]) -> None: ...

    def includes(self, batch: int) -> bool: ...


class LiveParticipant(Linked):
    site: Worker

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
        is_same_run = saved and saved.header.run_key == identity.header(incarnation).run_key
        self._begin(self._kept_answers(saved) if is_same_run else None, journal)

    def _kept_answers(self, saved: Saved | None) -> Sheet | None:
        if packed := recovery.last_record(saved, PackedAnswers):
            *columns, levels = unpack(packed.sheet)
            return Sheet._make((*columns, list(map(Memberships._make, levels))))
        kept = recovery.last_record(saved, Answers)
        return Sheet.of(kept.answers, self.subgraph.edges) if kept else None

    def _begin(self, answers: Sheet | None, journal: Journal | None) -> None:
        self._answered, self._changes = answers is not None, 0
        self._feeds: dict[VertexId, Feed] = {}
        self._up = {peer for peer, link in self.links.items() if link.up}
        self._open(answers)
        self._clashes: list[Clash] = []
        self._clashes_at: str | None = None
        """The revision at which it last looked for clashes."""
        self._since_clashes = CLASHES_EVERY_S
        self._journal = journal
        self.restart_journal()
        self.due, self.busy = set(self.links), True

    def succeed(self, other: "LiveParticipant") -> None:
        """Take over all that a site with no links holds. This one must be new and empty."""
        self.subgraph, self._overrides = other.subgraph, other._overrides
        answers = other.results
        self._begin(None if answers is None else other.sheet(list(answers)), other._journal)
        if answers is not None:
            # Subscribers have yet to hear of these.
            self.changed = other.site.changed | (answers.keys() - self.subgraph.edges.keys())
        self.commit()

    # What each protocol provides.

    def _configured_rows(self, rows: Sequence[Row]) -> Sequence[Row]:
        return rows

    @abstractmethod
    def _open(self, answers: Sheet | None) -> None:
        """Make the `site`, with the last answers if there are any, and a feed for each link."""

    @abstractmethod
    def _follow(self, peer: VertexId, is_lost: bool) -> None:
        """A link has changed, and may be new. If it `is_lost`, forget what the peer has told."""

    @abstractmethod
    def _release(self, peer: VertexId) -> bool:
        """Let go of a removed link's border, unless an edge still leads there."""

    @abstractmethod
    def _tick_feed(self, peer: VertexId, listened: float) -> None: ...

    @abstractmethod
    def _encode(self, peer: VertexId, frame: Pulse | Batch) -> bytes: ...

    @abstractmethod
    def _disputes(self, peer: VertexId) -> Sequence[Dispute]: ...

    @abstractmethod
    def _find_clashes(self) -> list[Clash]: ...

    @abstractmethod
    def _answers_record(self) -> Answers | PackedAnswers: ...

    @abstractmethod
    def _awaited(self) -> set[VertexId | None]:
        """The peers for which a step waits."""

    @property
    def _wants_receipts(self) -> bool:
        """Whether every batch asks for its receipt at once."""
        return False

    # What the driver calls.

    def _try(self, work: Callable[[], None]) -> None:
        """Do some of the site's work, and keep its first whole result."""
        try:
            work()
        except Exception as error:
            self.failure = f"a bug in docd-node stopped step {self.site.step}: {error!r}"
            log.exception("%s", self.failure)
        if not (self.site.starting or self._answered):
            self._answered = True
            self._publish()
            self.restart_journal()
            self.commit()

    def tick(self, elapsed: float) -> float:
        settled = self.settled
        listened = self._tick_links(elapsed, settled)
        for peer, feed in self._feeds.items():
            link = self.links[peer]
            link.served |= settled and link.up
            feed.hurried = feed.owes_receipt
            self._tick_feed(peer, listened)
            if self._schedules[peer].tick(elapsed, feed.unacknowledged) or feed.hurried:
                self.due.add(peer)
        self._since_saved += elapsed
        self._since_clashes += elapsed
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
        while peer in self._up and (batch := feed.next_batch(self._wants_receipts)):
            out += self._in_chunks([self._encode(peer, batch)])
            schedule.sent_up_to(feed.sent)
        if feed.hurried:
            out.append(self.heartbeat(peer))
        return out

    def heartbeat(self, peer: VertexId) -> bytes:
        return self._encode(peer, self._feeds[peer].pulse(self.links[peer].willing))

    def _accepts(self, peer: VertexId, frame: Pulse | Batch) -> tuple[bool, bool]:
        """Note a frame's receipt. Returns whether that is news, and whether to take its values."""
        feed = self._feeds[peer]
        if news := feed.note_receipt(frame.copy, frame.received):
            self._schedules[peer].progress()
        if isinstance(frame, Pulse) or peer not in self._up:
            return news, False
        if taken := feed.accept(frame):
            self._changes += 1
        else:
            self.counts["duplicates"] += 1
        return news, taken

    def change_edges(self, removed: Sequence[Row], added: Sequence[Row]) -> str:
        self.subgraph.check(added)
        for row in added:
            if row.site is not None and row.site not in self.links:
                raise InputError(f"{self.name(row.site)} is not a peer: add the link to it first")
        self._change(removed, added)
        self._changes += 1
        self.busy = True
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
        site, awaited = self.site, self._awaited()
        waiting = [
            peer
            for peer in in_order(self._up)
            if peer in awaited or not self._is_level(peer) or self._disputes(peer)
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
        return self._answered and not any(map(self._disputes, self._up))

    @property
    def results(self) -> Mapping[VertexId, Answer] | None:
        return self.site.answers if self._answered else None

    @property
    def results_version(self) -> tuple[int, int]:
        return self.incarnation, self.site.answers_changed

    def includes(self, batch: str) -> bool:
        if not self.identity.is_site:
            return super().includes(batch)
        named = re.fullmatch(r"([0-9a-f]{1,16})-([0-9]{1,19})", batch)
        # The batches of an earlier incarnation are in the subgraph that this one began with.
        number = int(named[2]) if named and int(named[1], 16) == self.incarnation else 0
        if not named or number > self.site.batch:
            raise InputError(f"no answer to PATCH /edges has named the batch {batch!r:.80}")
        return self._answered and self.site.includes(number)

    def clashes(self) -> list[Clash]:
        outdated = self._clashes_at != self.revision and self._since_clashes >= CLASHES_EVERY_S
        if outdated and self.identity.is_site and self._up and self.settled:
            self._clashes = self._find_clashes()
            self._clashes_at, self._since_clashes = self.revision, 0.0
        return self._clashes if self._up else []

    def dispute(self, peer: VertexId) -> str | None:
        if not (disputes := self._disputes(peer)):
            return None
        v, u, here, there = min(disputes, key=str)
        more = f"; {len(disputes) - 1} more differ" if len(disputes) > 1 else ""
        return (
            f"the edge {show_edge(v, u)} has weight {here!r} here, "
            f"but {there!r} at {self.name(peer)}{more}"
        )

    # Links.

    def _is_level(self, peer: VertexId) -> bool:
        feed = self._feeds[peer]
        return feed.complete and not feed.behind

    def _met(self, peer: VertexId, before: int | None) -> None:
        feed = self._feeds[peer]
        feed.peer_copy = None
        if before is not None:
            feed.begin_copy()
            self._changed(peer)
        self._unsaved = True

    def _changed(self, peer: VertexId) -> None:
        was_up, up = peer in self._up, self.links[peer].up
        (self._up.add if up else self._up.discard)(peer)
        self._follow(peer, is_lost=was_up and not up)
        if up != was_up:
            self._feeds[peer].retell()
        if was_up and not up:
            self._feeds[peer].begin_copy()
        self._changes += 1
        self.busy = self._unsaved = True
        self.reconnect(peer)

    def _edited(self, edit: Edit) -> None:
        removed = [u for u, link in self.links.items() if not link.present]
        spare = [u for u in removed if u not in self._configured_peers and u != edit.peer]
        for peer in filter(self._release, spare[:-MAX_REMOVED_LINKS]):
            for table in (self.links, self._feeds, self._schedules):
                del table[peer]
            self._joiners.pop(peer, None)
            self.due.discard(peer)

    # The journal.

    def _publish(self) -> None:
        """Pass on the changed results."""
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
            self._journal.keep_answers(header, self._answers_record() if self._answered else None)
