"""The two daemons that run by corrections: one that holds a vertex, and a site."""

import re
from collections.abc import Sequence

from docd_node.corrections.clashes import clashes_of
from docd_node.corrections.participant import LiveParticipant
from docd_node.errors import InputError
from docd_node.links.records import Edit
from docd_node.links.subgraph import Clash, Row
from docd_node.protocol.ids import VertexId

CLASHES_EVERY_S = 1.0
"""Looking for clashes goes over the whole border, so it is done no more often than this."""


class VertexByCorrections(LiveParticipant):
    """Its edges are its links, and its rows give only their weights."""

    def weight(self, peer: VertexId) -> float | None:
        return self.subgraph.edges[self.identity.id].get(peer)

    def _configured_rows(self, rows: Sequence[Row]) -> Sequence[Row]:
        me, weights = self.identity.id, {row.target: row.weight for row in rows}
        return [Row(me), *(Row(me, u, weights.get(u, 1.0), u) for u in self._configured_peers)]

    def _restored(self) -> None:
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


class SiteByCorrections(LiveParticipant):
    # Sites have few links, so a prompt receipt costs little, and they settle sooner.
    _always_prompt = True

    def _restored(self) -> None:
        self._clashes: list[Clash] = []
        self._clashes_at: str | None = None
        """The revision at which it last looked for clashes."""
        self._since_clashes = CLASHES_EVERY_S

    def tick(self, elapsed: float) -> float:
        self._since_clashes += elapsed
        return super().tick(elapsed)

    def clashes(self) -> list[Clash]:
        outdated = self._clashes_at != self.revision and self._since_clashes >= CLASHES_EVERY_S
        if outdated and self.settled:
            self._clashes = clashes_of(self.site)
            self._clashes_at, self._since_clashes = self.revision, 0.0
        return self._clashes

    def includes(self, batch: str) -> bool:
        named = re.fullmatch(r"([0-9a-f]{1,16})-([0-9]{1,19})", batch)
        # The batches of an earlier incarnation are in the subgraph that this one began with.
        number = int(named[2]) if named and int(named[1], 16) == self.incarnation else 0
        if not named or number > self.site.batch:
            raise InputError(f"no answer to PATCH /edges has named the batch {batch!r:.80}")
        return self._answered and self.site.includes(number)
