"""mdl2 by corrections, for the vertices of one daemon. A vertex daemon is a site of one.

The site turns changes of its subgraph, and values from other sites, into stale steps. Its agendas
say in which order those are taken.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from docd_node.algorithm.mdl2.steps import LISTED, STEPS
from docd_node.algorithm.outcome import Answer
from docd_node.corrections.agenda import Agenda
from docd_node.corrections.border import Border, Correction, Edge
from docd_node.corrections.vertex import LiveVertex, empty_slots
from docd_node.links.subgraph import Row, Subgraph
from docd_node.protocol.ids import VertexId

_COST_OF_A_STEP = 5
"""As much work as this many edges."""
MAX_AGENDAS = 8
"""When more components than this are at work, some share an agenda."""


class LiveSite:
    def __init__(self, subgraph: Subgraph, seed: int) -> None:
        """The site keeps `subgraph`, and changes it."""
        self.subgraph, self._seed = subgraph, seed
        self.vertices: dict[VertexId, LiveVertex] = {}
        self.borders: dict[VertexId, Border] = defaultdict(Border)
        self.answers: dict[VertexId, Answer] = {}
        """Each vertex's last result, which stands while it works on the next."""
        self.changed: set[VertexId] = set()
        """The vertices whose answer is new or gone. The driver empties it."""
        self.answers_changed = 0
        """Counts those changes."""
        self.due: set[VertexId] = set()
        """The sites for which there are new values. The driver empties it."""
        self.starting = set(subgraph.edges)
        """The first vertices, until each has come to an answer."""
        self.batch = 0
        """The number of the last batch of changes. The first subgraph is batch 0."""
        self._agendas: list[Agenda] = []
        self._agenda_of: dict[VertexId, Agenda] = {}
        """By the root of a component."""
        agenda = self._agenda_for(subgraph.edges)
        agenda.note_batch(self.batch)
        for row in subgraph.rows():
            self._note_row(row, agenda, is_new=True)
        self._tidy()

    # The graph changes.

    def change(self, removed: Sequence[Row], added: Sequence[Row]) -> None:
        """Remove some rows, and then add others that the subgraph has checked."""
        subgraph, self.batch = self.subgraph, self.batch + 1
        ends = {v for row in removed for v in row[:2] if v in subgraph.edges}
        ends |= {v for row in added for v in row.own_vertices}
        agenda = self._agenda_for(ends)
        agenda.note_batch(self.batch)
        for row in removed:
            for v, u in subgraph.edges_meant(row):
                agenda.note_edge(v, u)
                agenda.note_edge(u, v)
                if (site := subgraph.site_of.get(u)) is not None:
                    self.borders[site].close((v, u))
                    self.due.add(site)
            subgraph.remove(row)
            if row.target is None:
                self._forget(row.source)
        for row in added:
            before = subgraph.weight(row)
            subgraph.add(row)
            if before != row.weight:
                self._note_row(row, agenda, is_new=before is None)
        self._tidy()

    def _forget(self, v: VertexId) -> None:
        self.starting.discard(v)
        if vertex := self.vertices.pop(v, None):
            vertex.stale = 0
            for agenda in self._agendas:
                agenda.forget(vertex)
        if self.answers.pop(v, None):
            self._note_answer(v)

    def _note_row(self, row: Row, agenda: Agenda, is_new: bool) -> None:
        v, u, weight, site = row
        agenda.note_edge(v, v if u is None else u)
        if u is not None and site is None:
            agenda.note_edge(u, v)
        elif u is not None and site is not None:
            border = self.borders[site]
            if is_new:
                border.open((v, u), empty_slots(), empty_slots())
            border.told[v][u][LISTED] = weight
            border.unsent[v, LISTED][u] = None
            border.compare((v, u))
            self.due.add(site)

    def _relink(self, v: VertexId, u: VertexId) -> None:
        """Bring v's end of an edge into line with the subgraph, and with the other site."""
        vertex, weight = self._vertex(v), self.subgraph.edges[v].get(u)
        if weight and u in self.subgraph.edges:
            # The two ends share their slots, so a value has arrived as soon as it is told.
            far = self._vertex(u)
            linked = u in vertex.heard and vertex.heard[u] is far.told.get(v)
            heard, told = (far.told[v], far.heard[v]) if linked else (empty_slots(), empty_slots())
            far.link(v, weight, told, heard)
        elif weight:
            # An edge to another site is in the graph while both list it, with the lower weight.
            border = self.borders[self.subgraph.site_of[u]]
            heard, told = border.heard[u][v], border.told[v][u]
            weight = heard[LISTED] and min(heard[LISTED], weight)
        if weight:
            vertex.link(u, weight, heard, told)
        elif u in vertex.heard:
            vertex.unlink(u)

    def _vertex(self, v: VertexId) -> LiveVertex:
        if v not in self.vertices:
            self.vertices[v] = LiveVertex(v, self._seed, self._is_excused)
        return self.vertices[v]

    # Other sites speak, or fall silent.

    def hear(self, site: VertexId, corrections: Iterable[Correction]) -> None:
        border, vertices = self.borders[site], self.vertices
        for u, step, value, receivers in corrections:
            around = border.heard.get(u, {})
            for v in receivers:
                slots = around.get(v)
                if slots is None:
                    border.note_stray((v, u), step, value)
                elif step == LISTED:
                    self._hear_listing(border, (v, u), value)
                elif slots[step] != value:
                    slots[step] = value
                    if slots[LISTED] is not None and (vertex := vertices.get(v)):
                        agenda = self._agenda_of.get(vertex.root) or self._agenda_for([v])
                        agenda.alert_from_afar(vertex, step, u)

    def _hear_listing(self, border: Border, edge: Edge, weight: float | None) -> None:
        v, u = edge
        slots = border.heard[u][v]
        if weight is None:
            # New slots, since the vertex may finish the present pass with the old.
            border.heard[u][v] = slots = empty_slots()
        slots[LISTED] = weight
        border.doubtful.pop(edge, None)
        border.compare(edge)
        self._agenda_for([v]).note_edge(v, u)

    def drop_doubtful(self, site: VertexId) -> None:
        """Forget the edges that the other site has not listed since `Border.doubt`."""
        border = self.borders[site]
        while border.doubtful:
            self._hear_listing(border, border.doubtful.popitem()[0], None)

    def excuse(self, site: VertexId, excused: bool) -> None:
        """Say whether steps should go on without the values that a site has yet to send."""
        border = self.borders[site]
        if excused != border.excused:
            border.excused = excused
            for v in filter(self.vertices.__contains__, border.told):
                self.vertices[v].reconsider()
                self._agenda_for([v]).wake(self.vertices[v])

    def _is_excused(self, neighbour: VertexId) -> bool:
        site = self.subgraph.site_of.get(neighbour)
        return site is not None and self.borders[site].excused

    # Agendas.

    def _root(self, v: VertexId) -> VertexId:
        return self.vertices[v].root if v in self.vertices else v

    def _agenda_for(self, vertices: Collection[VertexId]) -> Agenda:
        """The one agenda that has, from now on, the work of these vertices' components."""
        roots = set(map(self._root, vertices))
        at_work = set(map(self._agenda_of.get, roots))
        agenda, *others = [each for each in self._agendas if each in at_work] or [self._spare()]
        for other in others:
            agenda.absorb(other)
            self._agendas.remove(other)
            roots |= {root for root, each in self._agenda_of.items() if each is other}
        self._agenda_of |= dict.fromkeys(roots, agenda)
        return agenda

    def _spare(self) -> Agenda:
        if len(self._agendas) < MAX_AGENDAS:
            self._agendas.append(Agenda(self.vertices))
        return self._agendas[-1]

    def _tidy(self) -> None:
        for agenda in self._agendas:
            agenda.review()
        busy = [agenda for agenda in self._agendas if agenda.behind]
        if len(busy) < len(self._agendas):
            self._agendas = busy
            self._agenda_of = {r: each for r, each in self._agenda_of.items() if each.behind}
        if len(self._agenda_of) > 2 * len(self.subgraph.edges) + MAX_AGENDAS:
            # An agenda that never ends would otherwise keep every root that it has ever had.
            roots = set(map(self._root, self.subgraph.edges))
            self._agenda_of = {r: each for r, each in self._agenda_of.items() if r in roots}

    # Working.

    @property
    def behind(self) -> bool:
        return any(agenda.behind for agenda in self._agendas)

    @property
    def can_work(self) -> bool:
        return any(agenda.can_work for agenda in self._agendas)

    @property
    def step(self) -> int:
        """The earliest step that any vertex has yet to take, or else the number of steps."""
        return min((agenda.step for agenda in self._agendas), default=len(STEPS))

    @property
    def awaited(self) -> set[VertexId | None]:
        """The neighbours for whose values a step waits."""
        return {vertex.awaited for agenda in self._agendas for vertex in agenda.stale}

    @property
    def is_held(self) -> bool:
        """Whether later steps wait for `release`, so that other sites can hear an earlier one."""
        return any(agenda.held_at is not None for agenda in self._agendas)

    @property
    def is_concluding(self) -> bool:
        return any(agenda.is_concluding and agenda.can_work for agenda in self._agendas)

    def release(self) -> None:
        for agenda in self._agendas:
            agenda.held_at = None

    def includes(self, batch: int) -> bool:
        """Whether the answers include this batch of changes, and all before it."""
        return all(a.oldest_batch is None or a.oldest_batch > batch for a in self._agendas)

    def work(self, budget: int) -> None:
        """Take steps until none can be taken, or about `budget` edges have been looked at."""
        while budget > 0 and (ready := [each for each in self._agendas if each.can_work]):
            share = budget / len(ready)
            budget -= sum(self._work_on(agenda, share) for agenda in ready)
        self._tidy()

    def _work_on(self, agenda: Agenda, share: float) -> int:
        spent = 0
        while spent < share and agenda.can_work:
            if agenda.pass_is_due:
                self._begin_pass(agenda)
                continue
            for vertex, step in agenda.earliest_queue():
                self._advance(agenda, vertex, step)
                spent += len(vertex.heard) + _COST_OF_A_STEP
                if spent >= share:
                    break
        return spent

    def _begin_pass(self, agenda: Agenda) -> None:
        edges, batch = agenda.begin_pass()
        own = [(v, u) for v, u in edges if v in self.subgraph.edges]
        for v, u in own:
            self._relink(v, u)
        for vertex in [self.vertices[v] for v, _ in own]:
            if vertex.stale:
                agenda.wake(vertex)
                if batch is not None:
                    agenda.await_answer(vertex, batch)

    def _advance(self, agenda: Agenda, vertex: LiveVertex, step: int) -> None:
        for u in vertex.advance():
            if other := self.vertices.get(u):
                agenda.alert(other, step)
            elif (site := self.subgraph.site_of.get(u)) is not None:
                self.borders[site].unsent[vertex.id, step][u] = None
                self.due.add(site)
                # In a first run, waiting for neighbours' values already sets the pace.
                if not self.starting:
                    agenda.held_at = step
        if not vertex.stale:
            self._finish(agenda, vertex)
        elif vertex.awaited is None:
            agenda.wake(vertex)

    def _finish(self, agenda: Agenda, vertex: LiveVertex) -> None:
        answer = vertex.conclude()
        self._agenda_of.setdefault(vertex.root, agenda)
        for each in self._agendas:
            each.answered(vertex)
        self.starting.discard(vertex.id)
        if answer != self.answers.get(vertex.id):
            self.answers[vertex.id] = answer
            self._note_answer(vertex.id)

    def _note_answer(self, v: VertexId) -> None:
        self.changed.add(v)
        self.answers_changed += 1
