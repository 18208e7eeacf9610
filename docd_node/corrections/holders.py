"""The two daemons of the first protocol, in which a value crosses for each edge."""

from collections.abc import Sequence
from functools import partial

from docd_node.algorithm.sheet import Sheet
from docd_node.corrections import frames
from docd_node.corrections.clashes import clashes_of
from docd_node.corrections.feed import Feed
from docd_node.corrections.frames import Batch, Pulse
from docd_node.corrections.participant import PATIENCE_S, Dispute, LiveParticipant
from docd_node.corrections.site import LiveSite
from docd_node.links.liveness import Arrival
from docd_node.links.phases import Phase
from docd_node.links.records import Answers, Edit
from docd_node.links.subgraph import Clash, Row, Unmatched
from docd_node.protocol.ids import VertexId, in_order
from docd_node.protocol.limits import MAX_STRAY_EDGES

SLICE = 10_000
"""The work between two looks at the network, in edges."""
PACE_S = 0.4
"""The longest that later steps are held back for a peer to acknowledge an earlier one."""


class SiteByCorrections(LiveParticipant):
    site: LiveSite

    def _open(self, answers: Sheet | None) -> None:
        self.site, self._started = LiveSite(self.subgraph, self.identity.method.seed), False
        for answer in answers.answers() if answers else ():
            if answer.id in self.subgraph.edges:
                self.site.answers[answer.id] = answer
        self._feeds = {peer: Feed(self.site.borders[peer]) for peer in self.links}

    def receive(self, peer: VertexId, data: bytes, arrival: Arrival = Arrival.SOCKET) -> None:
        if (whole := self._admit(peer, data, arrival)) is None:
            return
        frame, feed, site = frames.decode(whole), self._feeds[peer], self.site
        self._hear(peer, arrival, frame.willing if isinstance(frame, Pulse) else None)
        (news, taken), border = self._accepts(peer, frame), site.borders[peer]
        if news and not feed.behind:
            border.withdrawn = 0
        if taken and isinstance(frame, Batch):
            self._take(peer, frame)
            news = True
        # Only frames that bring nothing count as a flood.
        self.links[peer].allowance += news
        if news and not self.busy:
            # If it is not behind it may have settled, which the driver looks for after work.
            waits = self._started and not site.is_held and site.behind
            self.busy = not waits or site.can_work
        if feed.hurried or feed.has_news:
            self.due.add(peer)
        if news and border.excused:
            self._review(peer)

    def _take(self, peer: VertexId, batch: Batch) -> None:
        if not batch.after:
            self.site.borders[peer].doubt()
        self.site.hear(peer, batch.corrections)
        if batch.whole:
            self.site.drop_doubtful(peer)

    def work(self) -> None:
        site, self.busy = self.site, False
        self._started = self._started or not any(map(self._is_unheard, self._up))
        if self.failure or not self._started:
            return
        if self._hold_is_over():
            site.release()
        self.counts["slices"] += site.can_work
        self._try(partial(site.work, SLICE))
        self._send_news()
        # With no peer to wait for, nothing else would end the hold.
        self.busy = site.can_work or self._hold_is_over()

    def tick(self, elapsed: float) -> float:
        # Doing so only at ticks spares readers most passing results.
        if not self.site.is_concluding:
            self._publish()
        return super().tick(elapsed)

    def _tick_feed(self, peer: VertexId, listened: float) -> None:
        feed = self._feeds[peer]
        feed.overdue = feed.overdue + listened if self.links[peer].up and feed.behind else 0.0
        if self.site.borders[peer].withdrawn > MAX_STRAY_EDGES:
            # Telling everything anew also tells of every removal.
            feed.retell()
        self._review(peer)

    @property
    def _wants_receipts(self) -> bool:
        # Sites have few links, so a prompt receipt costs little, and they settle sooner.
        return self.identity.is_site or self.site.is_held

    def _encode(self, peer: VertexId, frame: Pulse | Batch) -> bytes:
        if isinstance(frame, Batch):
            self.counts["corrections"] += sum([len(each[3]) for each in frame.corrections])
        return frames.encode(frame)

    def change_edges(self, removed: Sequence[Row], added: Sequence[Row]) -> str:
        batch = super().change_edges(removed, added)
        self._send_news()
        for peer, feed in self._feeds.items():
            if (border := self.site.borders[peer]).forgetful:
                border.forgetful = False
                feed.begin_copy()
                self.reconnect(peer)
        return batch

    def _send_news(self) -> None:
        self.due |= self.site.due & self._up
        self.site.due.clear()

    # What can be seen of it.

    def _awaited(self) -> set[VertexId | None]:
        return {self.subgraph.site_of.get(u) for u in self.site.awaited if u is not None}

    def unmatched(self) -> list[Unmatched]:
        found = []
        for peer in in_order(self._up):
            if self._feeds[peer].complete:
                border = self.site.borders[peer]
                found += [Unmatched(*edge, peer, True) for edge in border.unanswered]
                strays = (edge for edge, weight in border.strays.items() if weight)
                found += [Unmatched(*edge, peer, False) for edge in strays]
        return found

    def _disputes(self, peer: VertexId) -> list[Dispute]:
        border = self.site.borders[peer]
        told, heard = border.told, border.heard
        return [Dispute(v, u, told[v][u][0], heard[u][v][0]) for v, u in border.disputed]

    def _find_clashes(self) -> list[Clash]:
        return clashes_of(self.site)

    def _answers_record(self) -> Answers:
        return Answers(tuple(self.site.answers.values()))

    # Links.

    def _hold_is_over(self) -> bool:
        return self.site.is_held and not any(map(self._holds_back, self._up))

    def _holds_back(self, peer: VertexId) -> bool:
        feed = self._feeds[peer]
        return feed.awaited and feed.overdue < PACE_S and bool(feed.peer_copy)

    def _is_unheard(self, peer: VertexId) -> bool:
        return not (self._feeds[peer].complete or self.site.borders[peer].excused)

    def _review(self, peer: VertexId) -> None:
        """Decide whether the peer is worth waiting for. One that is still starting gets longer."""
        feed = self._feeds[peer]
        patience = PATIENCE_S if self._started and feed.complete else self.timing.suspicion
        silent = feed.overdue > patience or self.links[peer].phase is Phase.SUSPECTED
        self.site.excuse(peer, silent and peer in self._up)

    def _follow(self, peer: VertexId, is_lost: bool) -> None:
        border = self.site.borders[peer]
        if peer not in self._feeds:
            self._feeds[peer] = Feed(border)
        if is_lost:
            border.doubt()
            self.site.drop_doubtful(peer)

    def _release(self, peer: VertexId) -> bool:
        if self.site.borders[peer].told:
            return False
        del self.site.borders[peer]
        self.site.due.discard(peer)
        return True


class VertexByCorrections(SiteByCorrections):
    """A site of one. Its edges are its links, and its rows give only their weights."""

    def weight(self, peer: VertexId) -> float | None:
        return self.subgraph.edges[self.identity.id].get(peer)

    def _configured_rows(self, rows: Sequence[Row]) -> Sequence[Row]:
        me, weights = self.identity.id, {row.target: row.weight for row in rows}
        return [Row(me), *(Row(me, u, weights.get(u, 1.0), u) for u in self._configured_peers)]

    def _open(self, answers: Sheet | None) -> None:
        super()._open(answers)
        for peer in [*self.subgraph.site_of, *self.links]:
            self._follow_link(peer)

    def _edited(self, edit: Edit) -> None:
        self._follow_link(edit.peer)
        super()._edited(edit)

    def _follow_link(self, peer: VertexId) -> None:
        me, link, weight = self.identity.id, self.links.get(peer), self.weight(peer)
        # A link that outranks the configuration needs its weight in the journal too.
        if link and link.present and (link.edited or weight is None):
            self._change((), [Row(me, peer, weight or 1.0, peer)])
        elif weight and not (link and link.present):
            self._change([Row(me, peer)], ())
