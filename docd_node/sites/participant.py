"""The core of a site that computes on arrays."""

from collections.abc import Sequence

from docd_node.algorithm.sheet import Sheet
from docd_node.corrections.feed import Feed
from docd_node.corrections.frames import Batch, Pulse
from docd_node.corrections.holders import SiteByCorrections
from docd_node.corrections.participant import PATIENCE_S, Dispute, LiveParticipant
from docd_node.links.linked import Linked
from docd_node.links.liveness import Arrival
from docd_node.links.phases import Phase
from docd_node.links.records import PackedAnswers
from docd_node.links.subgraph import Clash, Unmatched
from docd_node.protocol.ids import VertexId, in_order
from docd_node.protocol.limits import MAX_STRAY_EDGES
from docd_node.protocol.shapes import pack
from docd_node.sites import findings, frames, kernels
from docd_node.sites.pace import ASK_AFTER_S, MAX_WAVE, Pace
from docd_node.sites.site import ArraySite


class SiteOnArrays(LiveParticipant):
    site: ArraySite

    def _open(self, answers: Sheet | None) -> None:
        self.site = ArraySite(self.identity.id, self.subgraph, self.identity.method.seed)
        self.preparation = kernels.load
        if answers:
            self.site.answers.restore(answers, self.subgraph.edges)
        self._wave = self._clock = 0
        self._paces: dict[VertexId, Pace] = {}
        self._compared: dict[VertexId, tuple[object, list[Unmatched], list[Dispute]]] = {}
        for peer in self.links:
            self._follow(peer, is_lost=False)

    def on_first_protocol(self) -> Linked:
        identity = self.identity._replace(on_arrays=False)
        heir = SiteByCorrections(identity, {}, self.timing, self.incarnation ^ 1)
        heir.succeed(self)
        return heir

    # Frames.

    def receive(self, peer: VertexId, data: bytes, arrival: Arrival = Arrival.SOCKET) -> None:
        if (whole := self._admit(peer, data, arrival)) is None:
            return
        site, feed, pace = self.site, self._feeds[peer], self._paces[peer]
        frame, progress = frames.decode(whole, site.limits)
        border = site.borders[peer]
        if isinstance(frame, Batch) and peer in self._up and feed.fits(frame):
            site.check(border, frame.corrections)
        self._hear(peer, arrival, frame.willing if isinstance(frame, Pulse) else None)
        news, taken = self._accepts(peer, frame)
        if taken and isinstance(frame, Batch):
            if not frame.after:
                border.doubt()
            site.hear(border, frame.corrections, is_early=progress.wave > self._wave)
        news |= pace.note(progress) | taken
        # Only frames that bring nothing count as a flood.
        self.links[peer].allowance += news
        pace.silent, pace.stalled = 0.0, 0.0 if news else pace.stalled
        self._review(peer)
        self.busy |= news
        feed.hurried |= progress.asks
        # Otherwise the receipt goes with whatever comes of the work.
        if (feed.hurried or feed.has_news) and not self.busy:
            self.due.add(peer)

    def _encode(self, peer: VertexId, frame: Pulse | Batch) -> bytes:
        if isinstance(frame, Batch):
            self.counts["corrections"] += sum(len(b.pairs) for b in frame.corrections.blocks)
        pace, self._clock = self._paces[peer], self._clock + 1
        pace.told = self._standing()
        asks, pace.asks = pace.asks, False
        return frames.encode(frame, frames.Progress(self._clock, *pace.told, asks), self.site.end)

    # Working.

    def work(self) -> None:
        site, self.busy = self.site, False
        if self.failure or self.preparation:
            self._announce()
            return
        self._maybe_begin_wave()
        self.busy = site.step < site.end and site.step <= self._allowed()
        # Peers hear first, so that they work while this site does.
        if not self._announce() and self.busy:
            self.counts["slices"] += 1
            self._try(site.take_step)
            self._announce()
        if site.step == site.end:
            self._publish()

    def _announce(self) -> bool:
        """Tell each peer how far it has come, if that is of use there. Returns whether it is."""
        standing, end, is_news = self._standing(), self.site.end, False
        for peer in self._up:
            feed, pace = self._feeds[peer], self._paces[peer]
            if pace.wants(standing, end):
                pace.told, feed.hurried, is_news = standing, True, True
            if feed.hurried or feed.has_news:
                self.due.add(peer)
        return is_news

    def _maybe_begin_wave(self) -> None:
        site = self.site
        if site.step < site.end:
            return
        highest = max((self._paces[peer].theirs.wave for peer in self._up), default=0)
        if highest > self._wave or (site.behind and self._allowed() == site.end):
            self._wave = highest if highest > self._wave else min(self._wave + 1, MAX_WAVE)
            site.begin_pass()
            # A glossary keeps its ids' slots in use at both ends, so it lasts only a wave.
            for peer, feed in self._feeds.items():
                if not feed.unacknowledged:
                    site.borders[peer].named.cut(0)

    def _held_at(self, peer: VertexId) -> int:
        """The earliest step that what the peer may still lack can make due there."""
        steps, first = self.site.steps, min(self.site.borders[peer].unsent, default=self.site.end)
        for parcel in self._feeds[peer].under_way:
            if parcel.blocks and (at := parcel.blocks[0].step) < first:
                first = at if steps[at].answers_itself else at + 1
        return first

    def _allowed_by(self, peer: VertexId) -> int:
        paced = self._paces[peer].allows(self._wave, self.site.end)
        return min(paced, self.site.borders[peer].heard_through, self._held_at(peer))

    def _heeded(self) -> list[VertexId]:
        return [peer for peer in self._up if not self._paces[peer].excused]

    def _allowed(self) -> int:
        return min(map(self._allowed_by, self._heeded()), default=self.site.end)

    def _standing(self) -> tuple[int, int]:
        return self._wave, min([self.site.step, *map(self._held_at, self._heeded())])

    # Links.

    def _tick_feed(self, peer: VertexId, listened: float) -> None:
        feed, pace, border = self._feeds[peer], self._paces[peer], self.site.borders[peer]
        if peer in self._up and self._allowed_by(peer) < self.site.end:
            pace.silent, pace.stalled = pace.silent + listened, pace.stalled + listened
            # Its progress may have been lost, and a peer that is merely busy answers.
            pace.asks = pace.silent > ASK_AFTER_S and bool(feed.peer_copy) and not pace.excused
            feed.hurried |= pace.asks
        else:
            pace.silent = pace.stalled = 0.0
        if not feed.behind:
            border.withdrawn = 0
        elif pace.excused and border.withdrawn > MAX_STRAY_EDGES:
            # Telling everything anew also tells of every removal.
            feed.retell()
        self._review(peer)

    def _review(self, peer: VertexId) -> None:
        """Decide whether the peer is worth waiting for."""
        site, pace, longest = self.site, self._paces[peer], self.timing.suspicion
        is_new = site.starting or not self._feeds[peer].complete
        # One that has restarted takes long, and most likely to tell again what it told before.
        is_returning = is_new and not site.starting and site.borders[peer].heard_through == site.end
        is_late = pace.silent > (longest if is_new else PATIENCE_S) or pace.stalled > longest
        excused = is_returning or is_late or self.links[peer].phase is Phase.SUSPECTED
        self.busy |= pace.excused != excused
        pace.excused = excused

    def _met(self, peer: VertexId, before: int | None) -> None:
        self._paces[peer] = Pace()
        super()._met(peer, before)

    def _follow(self, peer: VertexId, is_lost: bool) -> None:
        border = self.site.border(peer)
        border.up = peer in self._up
        if peer not in self._feeds:
            self._feeds[peer], self._paces[peer] = Feed(border), Pace()
        if is_lost:
            self.site.forget(border)

    def _release(self, peer: VertexId) -> bool:
        listed = self.site.borders[peer].told[self.site.listed.at]
        if len(listed) or peer in self.subgraph.site_of.values():
            return False
        del self.site.borders[peer], self._paces[peer]
        self._compared.pop(peer, None)
        return True

    # What can be seen of it.

    @property
    def is_midway(self) -> bool:
        return self.site.step < self.site.end

    def _awaited(self) -> set[VertexId | None]:
        return {
            peer
            for peer in self._heeded()
            if self._allowed_by(peer) < self.site.step < self.site.end
        }

    def _comparison(self, peer: VertexId) -> tuple[list[Unmatched], list[Dispute]]:
        border, at = self.site.borders[peer], self.site.listed.at
        version = border.told[at].version, border.heard[at].version
        if peer not in self._compared or self._compared[peer][0] != version:
            self._compared[peer] = version, *findings.compare(self.site, peer)
        return self._compared[peer][1:]

    def unmatched(self) -> list[Unmatched]:
        peers = [peer for peer in in_order(self._up) if self._feeds[peer].complete]
        return [edge for peer in peers for edge in self._comparison(peer)[0]]

    def _disputes(self, peer: VertexId) -> list[Dispute]:
        return self._comparison(peer)[1] if self._feeds[peer].complete else []

    def _find_clashes(self) -> list[Clash]:
        return findings.clashes_of(self.site)

    def sheet(self, vertices: Sequence[VertexId]) -> Sheet:
        return self.site.answers.sheet(vertices)

    def _answers_record(self) -> PackedAnswers:
        return PackedAnswers(pack(self.sheet(list(self.site.answers))))
