"""The steps in their order, and which of them is to be taken next.

Steps are taken in passes. Changes of the subgraph enter only when a pass begins, so a pass ends
however fast they come.
"""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from docd_node.algorithm.mdl.arithmetic import sweep_key
from docd_node.algorithm.mdl2.constants import LEVELS, OVERLAP_SWEEPS
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.limits import check_limits
from docd_node.links.subgraph import Row, Subgraph
from docd_node.protocol.ids import VertexId
from docd_node.protocol.limits import HEARD_BYTES, HEARD_BYTES_PER_ROW
from docd_node.protocol.shapes import Refusal
from docd_node.sites.answers import AnswerTables
from docd_node.sites.board import OWN, Board, bytes_of
from docd_node.sites.border import Border
from docd_node.sites.frames import Block, Parcel
from docd_node.sites.names import UNKNOWN
from docd_node.sites.steps.arcs import Beyond, Common, Degree, Weigh
from docd_node.sites.steps.base import Column, Plan
from docd_node.sites.steps.edges import Listed, Matched
from docd_node.sites.steps.labels import Elect, Sweep, Withdraw
from docd_node.sites.steps.overlaps import Conclude, Links, Overlap
from docd_node.sites.steps.totals import Count, Survey, Verdict
from docd_node.sites.steps.world import Climb, Piece, Route, World
from docd_node.sites.table import Entries, pair

_ENTRY_BYTES = 64
"""The most that an entry takes, with its copy while it is doubtful."""


class ArraySite(Plan):
    def __init__(self, name: VertexId, subgraph: Subgraph, seed: int) -> None:
        """The site keeps `subgraph`, and changes it."""
        super().__init__()
        check_limits()
        self.subgraph, self.answers = subgraph, AnswerTables()
        self._make_steps(name, seed)
        self.limits = [step.highest for step in self.steps]
        self.board = self.answers.board = Board(len(set(self.columns.values())), self._keys_in_use)
        self.end, self.changed = len(self.steps), self.answers.changed
        self.step = self._reached = 0
        """The next of this pass, or `end`. Earlier ones that are due wait for the next pass."""
        self.batch, self._admitted, self._included = 0, 0, -1
        """The last batch of changes, the last in this pass, and the last in the answers."""
        self._heard_early = False
        self._touched: dict[VertexId, None] = {}
        self._holders = count(OWN + 1)
        for site in dict.fromkeys(subgraph.site_of.values()):
            self.border(site)
        # In one go, the arrays grow once, and the own vertices lie together.
        self.listed.place([*subgraph.edges, *subgraph.site_of])

    def _make_steps(self, name: VertexId, seed: int) -> None:
        self.listed = Listed(self, self.subgraph)
        graph = Matched(self, self.listed)
        degree, beyond = Degree(self), Beyond(self)
        Weigh(self, graph, degree, beyond, Common(self, graph))
        self._route = route = Route(self, name)
        World(self, route, piece := Piece(self), Climb(self, route, piece))
        labels: Column = degree
        sweeps, census, homes = count(1), None, []
        for passes in LEVELS:
            for merge, rule in passes:
                if merge and census:
                    labels = Verdict(self, Survey(self, census, labels, merge))
                for _ in range(rule.length):
                    labels = Sweep(self, labels, rule, sweep_key(seed, next(sweeps)))
                labels = Verdict(self, census := Count(self, Elect(self, Withdraw(self, labels))))
            homes.append(labels)
        levels = []
        for home in homes:
            lists = Overlap(self, home, None)
            for _ in range(OVERLAP_SWEEPS - 1):
                lists = Overlap(self, home, lists)
            levels.append(Links(self, graph, lists))
        Conclude(self, graph, beyond, levels, self.answers)

    def _keys_in_use(self) -> Iterator[Array]:
        yield from (table.keys for step in self.steps for table in step.tables())
        yield from (table.keys for table in self.answers.tables)
        for border in self.borders.values():
            yield from border.keys_in_use()

    def border(self, site: VertexId) -> Border:
        if site not in self.borders:
            border = Border(self.board, next(self._holders), self.limits, self.columns)
            self.borders[site], border.reached = border, self._reached
            self._route.woken = True
            self._go_back(self._route.at)
        return self.borders[site]

    # The graph changes.

    def change(self, removed: Sequence[Row], added: Sequence[Row]) -> None:
        """Remove some rows, and then add others that the subgraph has checked."""
        subgraph, touched = self.subgraph, self._touched
        self.batch += 1
        for row in removed:
            touched |= dict.fromkeys(v for edge in subgraph.edges_meant(row) for v in edge)
            if row.source in subgraph.edges:
                touched[row.source] = None
            subgraph.remove(row)
        for row in added:
            touched |= dict.fromkeys(end for end in (row.source, row.target) if end is not None)
            subgraph.add(row)
            if row.site is not None:
                self.border(row.site)
        # What is read of the subgraph must be of one moment, or the graph would be lopsided.
        if self.listed.is_due:
            self._admit()

    def _admit(self) -> None:
        self.listed.unread += self._touched
        self._touched, self._admitted = {}, self.batch

    def includes(self, batch: int) -> bool:
        return self._included >= batch

    @property
    def answers_changed(self) -> int:
        return self.answers.version

    @property
    def starting(self) -> bool:
        return self._included < 0

    # Peers speak, or are lost.

    def check(self, border: Border, parcel: Parcel) -> None:
        """Refuse the peer's next parcel if it does not fit, or would take too much memory."""
        if parcel.kept > border.named_by_peer.length:
            raise Refusal("malformed", "it keeps more of the glossary than there is")
        board, size = self.board, self.subgraph.size
        limit = HEARD_BYTES + HEARD_BYTES_PER_ROW * (size.vertices + size.edges)
        tables = [block for block in parcel.blocks if block.step not in self.columns]
        new = sum(int(np.count_nonzero(block.numbers[:, 0])) for block in tables)
        held = sum(each.held + each.named_by_peer.length // 8 for each in self.borders.values())
        room = limit - _ENTRY_BYTES * (held + new)
        # Most parcels fit even if all their ids are new and as long as can be.
        if board.borrowed_bytes + len(parcel.ids) * 2**15 <= room:
            return
        slots = board.names.find(parcel.ids)
        room -= int(bytes_of(parcel.ids)[slots == UNKNOWN].sum())
        if board.borrowed_bytes > room:
            border.named_by_peer.cut(parcel.kept)
            board.free_unused(slots[slots != UNKNOWN])
        if board.borrowed_bytes > room:
            raise Refusal("oversized", f"peers may make this site hold {limit >> 20:,} MiB")

    def hear(self, border: Border, parcel: Parcel, is_early: bool) -> None:
        """What `is_early` is of a later pass than this one, and does not make the site go back."""
        border.named_by_peer.cut(parcel.kept)
        if parcel.ids:
            border.named_by_peer.extend(self.board.slots_of(parcel.ids, borrowed=True))
        news = [(block.step, self._hear(border, block)) for block in parcel.blocks]
        border.heard_through = max(border.heard_through, parcel.through)
        self._note([*news, *border.drop_doubtful(parcel.through)], is_early)

    def _hear(self, border: Border, block: Block) -> Array:
        step = self.steps[block.step]
        firsts, seconds = border.named_by_peer.slots.take(block.pairs.T)
        if isinstance(step, Column):
            theirs = self.board.holder.take(firsts) == border.number
            return step.put(firsts[theirs], seconds[theirs], block.numbers[:, 0][theirs])
        if step is self.listed:
            # The peer keeps a vertex's values only while it lists an edge to it.
            border.tell_values(seconds)
        return border.hear(step.at, Entries.of(pair(firsts, seconds), *block.numbers.T))

    def forget(self, border: Border) -> None:
        """Drop all that a peer has told, and with that the edges to it."""
        border.doubt()
        border.heard_through = 0
        border.named_by_peer.cut(0)
        self._note(list(border.drop_doubtful(self.end)), is_early=False)

    def _note(self, news: Sequence[tuple[int, Array]], is_early: bool) -> None:
        for at, keys in news:
            if len(keys):
                self.steps[at].heard(keys)
                self._heard_early |= is_early
                self._go_back(self.step if is_early else at)

    # Working.

    @property
    def behind(self) -> bool:
        return self.step < self.end or self._included < self.batch or self._heard_early

    def begin_pass(self) -> None:
        self._admit()
        self._heard_early = False
        self.steps[-1].woken |= self._included < self._admitted
        self._go_back(0)

    def take_step(self) -> None:
        """Take the next step for a slice of the vertices."""
        self.steps[self.step].take()
        self._go_back(self.step)
        if self.step == self.end:
            self._included = self._admitted
        if self.step > self._reached:
            self._reached = self.step
            for border in self.borders.values():
                border.reached = self.step

    def _go_back(self, step: int) -> None:
        self.step = min(self.step, step)
        while self.step < self.end and not self.steps[self.step].is_due:
            self.step += 1
