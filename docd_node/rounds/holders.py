"""The two daemons that run in rounds: one that holds a vertex, and a site."""

from collections.abc import Sequence
from hashlib import blake2b

from docd_node.links import recovery
from docd_node.links.journal import Saved
from docd_node.links.records import FinishedEpoch, FinishedSite, Held, Later, Start
from docd_node.links.subgraph import Row, Subgraph, Unmatched
from docd_node.protocol.frames import Epoch
from docd_node.protocol.ids import VertexId
from docd_node.protocol.shapes import pack
from docd_node.rounds.participant import Participant
from docd_node.rounds.site import Site
from docd_node.rounds.vertex import Vertex


class VertexInRounds(Participant):
    report: FinishedEpoch | None

    def community_count(self) -> int:
        return len(self._vertex.view.cl)

    def _hold(self, rows: Sequence[Row]) -> None:
        self.subgraph = Subgraph()

    def _new_vertex(self, neighbours: Sequence[VertexId]) -> Vertex:
        self._vertex = Vertex(self.identity.id, neighbours, self.identity.method)
        return self._vertex

    def _finished(self) -> FinishedEpoch:
        return FinishedEpoch(self.sync.epoch, self._vertex.outcome(), self.sync.largest_envelope)

    def _opening_records(self, epoch: Epoch) -> tuple[Start, list[Later]]:
        return recovery.start_of(epoch, self.links, self.report), []

    def _restore(self, saved: Saved) -> bool:
        self._keep(saved.start.previous)
        return True


class SiteInRounds(Participant):
    report: FinishedSite | None

    def unmatched(self) -> list[Unmatched]:
        return self._site.unmatched

    def _hold(self, rows: Sequence[Row]) -> None:
        self.subgraph = Subgraph(rows)
        packed = sorted(map(pack, self.subgraph.rows()))
        self._digest = blake2b(b"".join(packed), digest_size=16).digest()

    def _new_vertex(self, neighbours: Sequence[VertexId]) -> Site:
        me, held = self.identity, self.subgraph
        self._site = Site(me.id, held.edges, held.site_of, neighbours, me.method)
        return self._site

    def _finished(self) -> FinishedSite:
        sync = self.sync
        report = FinishedSite(sync.epoch, tuple(self._site.outcomes), sync.largest_envelope)
        # With this in the journal, a restarted site serves its result while it still replays.
        if self._journal and not (self.report and self.report.epoch == sync.epoch):
            self._journal.note(Held(self._digest, report))
        return report

    def _opening_records(self, epoch: Epoch) -> tuple[Start, list[Later]]:
        return recovery.start_of(epoch, self.links, None), [Held(self._digest, self.report)]

    def _restore(self, saved: Saved) -> bool:
        held = recovery.last_record(saved, Held)
        self._keep(held.previous if held else None)
        return held is not None and held.digest == self._digest
