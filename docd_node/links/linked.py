"""What a daemon's core does whatever its method: it keeps links, and a journal of their changes.

A driver feeds it frames and ticks, calls `work` while it is `busy`, and sends what `outgoing`
returns for each peer in `due`.
"""

import logging
import pkgutil
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from docd_node.algorithm.outcome import Answer, Outcome, Place
from docd_node.algorithm.sheet import Sheet
from docd_node.errors import InputError
from docd_node.links import recovery
from docd_node.links.journal import Journal, Saved
from docd_node.links.liveness import Arrival, Contact, Link, Timing
from docd_node.links.records import FORMAT_VERSION, Edit, Header
from docd_node.links.sending import Schedule
from docd_node.links.subgraph import Clash, Row, Subgraph, Unmatched
from docd_node.methods import Method
from docd_node.protocol import chunks
from docd_node.protocol.frames import FIRST_EPOCH, Epoch
from docd_node.protocol.ids import VertexId, show_id
from docd_node.protocol.limits import (
    MAX_BATCH_BYTES,
    MAX_FRAME_BYTES,
    MAX_IDLE_FRAMES_PER_S,
    PROTOCOL_VERSION,
)
from docd_node.protocol.shapes import Refusal

log = logging.getLogger("docd")

_OVERDUE = 1.5
"""After this many heartbeat intervals of silence, a heartbeat has been missed."""

PARTICIPANTS = {
    ("vertex", False): "docd_node.rounds.holders:VertexInRounds",
    ("site", False): "docd_node.rounds.holders:SiteInRounds",
    ("vertex", True): "docd_node.corrections.holders:VertexByCorrections",
    ("site", True): "docd_node.corrections.holders:SiteByCorrections",
}
"""By what a daemon holds, and whether it runs by corrections. They import this package, so they
are only named here."""
ON_ARRAYS = "docd_node.sites.participant:SiteOnArrays"
"""This one loads numpy and numba."""


class Identity(NamedTuple):
    """Who a daemon is and what it runs. Its peers must have the same rule and run name."""

    id: VertexId
    method: Method
    run: str = ""
    is_site: bool = False
    """Whether `id` names a site that holds vertices, and not a vertex."""
    on_arrays: bool = False
    """Whether it is a site that computes on arrays, and so speaks the second protocol."""

    @property
    def rule(self) -> str:
        """The method as journals name it. Sites and vertex daemons do not mix."""
        return self.method.name + " on sites" * self.is_site

    @property
    def dialect(self) -> str:
        """The same for hellos. A site may change its protocol and keep its journal."""
        return self.rule + " with site_protocol 2" * self.on_arrays

    @property
    def kind(self) -> str:
        return "site" if self.is_site else "vertex"

    def name(self, daemon: VertexId) -> str:
        """How a message names this daemon or one of its peers."""
        return f"{self.kind} {show_id(daemon)}"

    @property
    def participant(self) -> Callable[..., "Linked"]:
        """The class of this daemon's core."""
        name = PARTICIPANTS[self.kind, self.method.definition.is_live]
        made: Callable[..., Linked] = pkgutil.resolve_name(ON_ARRAYS if self.on_arrays else name)
        return made

    def header(self, incarnation: int) -> Header:
        me, method, run, is_site, _ = self
        # A daemon that runs in rounds keeps the format in which it was released.
        version = FORMAT_VERSION if method.definition.is_live else 2 if is_site else 1
        settings = (self.rule, method.seed, float(method.resolution), run)
        return Header(version, PROTOCOL_VERSION, me, *settings, incarnation)


class Position(NamedTuple):
    """How far a daemon has come."""

    epoch: Epoch
    stage: str
    round: int
    waiting_for: Sequence[VertexId]
    neighbours: Sequence[VertexId]
    """The peers that are part of its graph."""

    @property
    def finished(self) -> bool:
        return self.stage == FINISHED


FINISHED = "finished"


class Linked(ABC):
    subgraph: Subgraph
    """The vertices and edges that a site holds."""
    preparation: Callable[[], None] | None = None
    """Something slow that the driver must run, on any thread, and then set to None. Until then
    the daemon keeps its links and takes changes, but computes nothing."""

    def __init__(
        self,
        identity: Identity,
        peers: Mapping[VertexId, Contact],
        timing: Timing,
        incarnation: int,
        saved: Saved | None,
    ) -> None:
        self.identity, self.timing, self.incarnation = identity, timing, incarnation
        self.links = {peer: Link(contact, timing) for peer, contact in peers.items()}
        self.due: set[VertexId] = set()
        self.busy = False
        self.changed: set[VertexId] = set()
        """The vertices whose result is new or gone. The driver empties it."""
        self.refused: Counter[str] = Counter()
        self.counts: Counter[str] = Counter()
        self.tick_interval = timing.tick
        """Seconds between ticks. It shrinks when a peer asks for more frequent heartbeats."""
        self.failure: str | None = None
        """A bug in this program that has stopped its work, described for an operator."""
        self.last_restart: str | None = None
        """Why this daemon last started an epoch of its own."""
        self._journal: Journal | None = None
        largest = MAX_FRAME_BYTES if identity.on_arrays else MAX_BATCH_BYTES
        self._joiners: dict[VertexId, chunks.Joiner] = defaultdict(lambda: chunks.Joiner(largest))
        if saved:
            recovery.check_owner(saved, identity.header(incarnation))
            recovery.restore_links(self.links, saved, timing)
        self._schedules = {peer: Schedule(timing) for peer in self.links}

    # What each kind of method provides.

    @abstractmethod
    def receive(self, peer: VertexId, data: bytes, arrival: Arrival = Arrival.SOCKET) -> None:
        """Take one frame. Raises a Refusal if it is one that no correct peer would send."""

    @abstractmethod
    def tick(self, elapsed: float) -> float:
        """Call every `tick_interval` seconds, with the time that has really passed.

        Returns how much of it counts as silence.
        """

    @abstractmethod
    def work(self) -> None:
        """Compute for a moment, so that the driver can answer peers in between."""

    @abstractmethod
    def outgoing(self, peer: VertexId) -> list[bytes]:
        """The frames that are due to `peer` now. From here on they count as sent."""

    @abstractmethod
    def heartbeat(self, peer: VertexId) -> bytes:
        """A heartbeat for `peer`. One that is sent as a receipt does not replace a due one."""

    @property
    @abstractmethod
    def position(self) -> Position: ...

    @property
    @abstractmethod
    def settled(self) -> bool:
        """Whether it has finished, and no link is about to enter or leave the graph."""

    @property
    @abstractmethod
    def pending(self) -> bool:
        """Whether it has work to do, or has sent something that is not yet acknowledged."""

    @property
    @abstractmethod
    def results(self) -> Mapping[VertexId, Outcome | Answer] | None:
        """The last result of each own vertex, or None before there has been any."""

    @property
    def is_midway(self) -> bool:
        """If so, it has neither settled nor included a further batch in its last `work`."""
        return False

    def unmatched(self) -> list[Unmatched]:
        """The edges to other sites that only one of the two lists."""
        return []

    @property
    def revision(self) -> str | None:
        """Changes whenever an input of the result does. None if epochs tell that instead."""
        return None

    @property
    def result_epoch(self) -> Epoch:
        """The epoch that `results` are from."""
        return FIRST_EPOCH

    @property
    def largest_envelope(self) -> int | None:
        """In bytes, in that epoch. None if there are no envelopes."""
        return None

    def change_edges(self, removed: Sequence[Row], added: Sequence[Row]) -> str:
        """Remove rows and then add others, all or nothing. Commit before confirming it.

        Returns a name for this batch of changes.
        """
        raise InputError(
            f"method {self.identity.method.name} takes no changes of edges while it runs: "
            "edit the file of edges, and restart the site"
        )

    def includes(self, batch: str) -> bool:
        """Whether `results` include the batch that `change_edges` named so, and all before it."""
        raise InputError("this daemon takes no batches of changes")

    @property
    @abstractmethod
    def results_version(self) -> object:
        """Changes whenever `results` do."""

    def clashes(self) -> list[Clash]:
        """The ids that another site is known to use too."""
        return []

    def on_first_protocol(self) -> "Linked":
        """The core to go on with, if a site that has had no link gets one."""
        return self

    def weight(self, peer: VertexId) -> float | None:
        """The weight that a vertex gives its link, under a method that uses weights."""
        return None

    def dispute(self, peer: VertexId) -> str | None:
        """What the two ends of a working link disagree about, which takes a person to mend."""
        return None

    @abstractmethod
    def restart_journal(self) -> None:
        """Write the journal anew from what the daemon now holds."""

    @abstractmethod
    def _met(self, peer: VertexId, before: int | None) -> None:
        """The peer has shown another incarnation than `before`."""

    @abstractmethod
    def _changed(self, peer: VertexId) -> None:
        """The link may have entered or left the graph."""

    @abstractmethod
    def _edited(self, edit: Edit) -> None: ...

    # What they share.

    def greet(self, peer: VertexId, incarnation: int, heartbeat_ms: int | None = None) -> None:
        """Note the peer's hello. Call it before a session carries any frame, either way."""
        link, schedule = self.links[peer], self._schedules[peer]
        if heartbeat_ms is not None:
            schedule.honour(heartbeat_ms)
            self.tick_interval = min(self.tick_interval, schedule.heartbeat_interval / 2)
        if (before := link.incarnation) != incarnation:
            link.meet(incarnation)
            self._joiners.pop(peer, None)
            self._met(peer, before)

    def reconnect(self, peer: VertexId) -> None:
        """Send again what is unacknowledged, since it may be lost with an earlier connection."""
        self._schedules[peer].rewind()
        self._schedules[peer].heartbeat_due = True
        self.due.add(peer)

    def note_arriving(self, peer: VertexId) -> None:
        """Bytes of a frame are coming over a socket, which shows as well that the peer lives."""
        self._hear(peer, Arrival.SOCKET, None)

    def note_under_way(self, peer: VertexId) -> None:
        """What was sent is still crossing a slow link, which a repeat would only clog."""
        self._schedules[peer].progress()

    def add_link(self, peer: VertexId, contact: Contact) -> None:
        """Add or replace a link. It enters the graph once the other end has it too."""
        self._edit(Edit(peer, True, contact))

    def remove_link(self, peer: VertexId) -> None:
        self._edit(Edit(peer, False, self.links[peer].contact))

    def commit(self) -> None:
        if self._journal:
            self._journal.flush()

    def commit_later(self) -> Callable[[], None] | None:
        """What does `commit`'s waiting for the disk, on any thread. None if there is no need."""
        return self._journal.write_staged if self._journal and self._journal.stage() else None

    def save(self) -> None:
        """Bring the journal wholly up to date, as before stopping."""
        self.commit()

    def levels(self, vertex: VertexId) -> tuple[tuple[Place, ...], ...]:
        """A vertex's communities in the last result, at each level. Empty if it is gone."""
        own = (self.results or {}).get(vertex)
        if isinstance(own, Answer):
            return own.levels
        return (own.places,) if own else ()

    def places(self, vertex: VertexId, level: int | None = None) -> tuple[Place, ...]:
        """The same at one level, by default the method's."""
        levels = self.levels(vertex)
        return levels[self.identity.method.shown_level(level)] if levels else ()

    def sheet(self, vertices: Sequence[VertexId]) -> Sheet:
        """The last results of these own vertices, which must each have one, in columns."""
        results = self.results or {}
        answers = [Answer(v, results[v].neighbours, self.levels(v)) for v in vertices]
        return Sheet.of(answers, self.subgraph.edges)

    def community_count(self) -> int:
        """The communities that its vertices are in."""
        return len({place.community for v in self.results or () for place in self.places(v)})

    def name(self, peer: VertexId) -> str:
        return self.identity.name(peer)

    def _edit(self, edit: Edit) -> None:
        link = self.links.get(edit.peer)
        if link and link.edited and (link.present, link.contact) == edit[1:]:
            return
        recovery.apply_edit(self.links, edit, self.timing)
        self._schedules.setdefault(edit.peer, Schedule(self.timing))
        if self._journal:
            self._journal.note(edit)
        self._changed(edit.peer)
        self._edited(edit)
        self.commit()

    def _admit(self, peer: VertexId, data: bytes, arrival: Arrival) -> bytes | None:
        """Charge a frame to the link's allowance. Returns it, or None for a chunk of one."""
        link = self.links[peer]
        if link.allowance < 1:
            raise Refusal("flood", f"more than {MAX_IDLE_FRAMES_PER_S} idle frames a second")
        link.allowance -= 1
        if self.identity.is_site and chunks.is_chunk(data):
            whole = self._joiners[peer].add(data)
            self._hear(peer, arrival, None)
            return whole
        return data

    def _in_chunks(self, frames: list[bytes]) -> list[bytes]:
        if not self.identity.is_site:
            return frames
        return [chunk for frame in frames for chunk in chunks.split(frame)]

    def _hear(self, peer: VertexId, arrival: Arrival, willing: bool | None) -> None:
        """Note a frame, and what it says of the link if it is a heartbeat."""
        link = self.links[peer]
        if willing is not None and link.peer_willing != willing:
            link.peer_willing = willing
            self._changed(peer)
        if link.hear(arrival):
            self._changed(peer)
        if arrival is Arrival.OLD_RECEIPT:
            self._schedules[peer].give_way()

    def _tick_links(self, elapsed: float, finished: bool) -> float:
        # A late tick means that this machine was too busy to listen, not that peers were silent.
        listened = min(elapsed, 2 * self.timing.tick)
        for peer, link in self.links.items():
            if link.tick(listened, finished):
                why = f": {link.one_way}" if link.one_way else " after a long silence"
                verb = "is readmitted" if link.willing else f"is dropped{why}"
                log.warning("%s %s", self.name(peer), verb)
                self._changed(peer)
            schedule = self._schedules[peer]
            if link.willing and link.silent_for(_OVERDUE * schedule.heartbeat_interval):
                schedule.probe()
        for peer in [peer for peer in self._joiners if not self.links[peer].up]:
            del self._joiners[peer]
        return listened
