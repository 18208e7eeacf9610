"""mdl2 by corrections, for the vertices of one daemon. A vertex daemon is a site of one.

Each value is a function of earlier steps, so any order of work ends in the same state. The order
decides only how much is said that is later taken back: a site passes through the steps in
order, and after it has told other sites something it can be held until they have heard.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Iterable

from docd_node.algorithm.mdl2.knowledge import Slots
from docd_node.algorithm.mdl2.steps import ARCS, LISTED, STEPS, WORLD
from docd_node.algorithm.outcome import Answer
from docd_node.corrections.border import Border, Correction, Edge
from docd_node.corrections.vertex import READERS, LiveVertex, empty_slots
from docd_node.links.subgraph import Row, Subgraph
from docd_node.protocol.ids import VertexId

_FIRST_READER = [(mask & -mask).bit_length() - 1 for mask in READERS]
_COST_OF_A_STEP = 5
"""As much work as this many edges."""
_SETBACKS, _LOOK_BACK = 4, 8
"""Endless change would starve the last steps. So once this many changes have sent a site back to
the first ones, further changes wait for its next pass, as does news from this many steps back."""


class LiveSite:
    def __init__(self, rows: Iterable[Row], seed: int) -> None:
        self.subgraph, self._seed = Subgraph(), seed
        self.vertices: dict[VertexId, LiveVertex] = {}
        self.borders: dict[VertexId, Border] = defaultdict(Border)
        self.answers: dict[VertexId, Answer] = {}
        """Each vertex's last result, which stands while it works on the next."""
        self.changed: set[VertexId] = set()
        """The vertices whose answer is new or gone. The driver empties it."""
        self.stale: set[LiveVertex] = set()
        self.due: set[VertexId] = set()
        """The sites for which there are new values. The driver empties it."""
        self.held_at: int | None = None
        """While set, no later step is taken. The driver clears it when its values have arrived."""
        self._queues: dict[int, OrderedDict[LiveVertex, None]] = defaultdict(OrderedDict)
        """The vertices that may be able to take each step. No queue is empty."""
        self._reached = self._setbacks = 0
        """The furthest step of the present pass, and the passes cut short since it was idle."""
        self._late: dict[LiveVertex, int] = {}
        """The steps that have become stale behind that pass."""
        self._touched: dict[Edge, None] = {}
        """The edges that have changed, and whose own end has yet to be told."""
        self.change((), rows)
        self.starting = set(self.subgraph.edges)
        """The first vertices, until each has come to an answer."""

    # The graph changes.

    def change(self, removed: Iterable[Row], added: Iterable[Row]) -> None:
        """Remove some rows, and then add others that the subgraph has checked."""
        for row in removed:
            for v, u in self.subgraph.edges_meant(row):
                self._touched |= {(v, u): None, (u, v): None}
                if (site := self.subgraph.site_of.get(u)) is not None:
                    self.borders[site].close((v, u))
                    self.due.add(site)
            self.subgraph.remove(row)
            if row.target is None:
                self._forget(row.source)
        for row in added:
            self._add(row)

    def _forget(self, v: VertexId) -> None:
        self.starting.discard(v)
        if v in self.vertices:
            self.vertices[v].stale = 0
            self.stale.discard(self.vertices.pop(v))
        if v in self.answers:
            del self.answers[v]
            self.changed.add(v)

    def _add(self, row: Row) -> None:
        v, u, weight, site = row
        known = u is not None and self.subgraph.edges.get(v, {}).get(u)
        self.subgraph.add(row)
        self._touched[v, v if u is None else u] = None
        if u is None or known == weight:
            return
        if site is None:
            self._touched[u, v] = None
            return
        border = self.borders[site]
        if not known:
            border.open((v, u), empty_slots(), empty_slots())
        border.told[v][u][LISTED] = weight
        border.unsent[v, LISTED][u] = None
        border.compare((v, u))
        self.due.add(site)

    def _relink(self, v: VertexId, u: VertexId) -> None:
        """Bring a vertex's end of an edge into line with the subgraph, and with the other site."""
        vertex, weight = self._vertex(v), self.subgraph.edges[v].get(u)
        if weight and u in self.subgraph.edges:
            # The two ends share their slots, so a value has arrived as soon as it is told.
            far = self._vertex(u)
            linked = u in vertex.heard and vertex.heard[u] is far.told.get(v)
            heard, told = (far.told[v], far.heard[v]) if linked else (empty_slots(), empty_slots())
            self._link(far, v, weight, told, heard)
        elif weight:
            # An edge to another site is in the graph while both list it, with the lower weight.
            border = self.borders[self.subgraph.site_of[u]]
            heard, told = border.heard[u][v], border.told[v][u]
            weight = heard[LISTED] and min(heard[LISTED], weight)
        if weight:
            self._link(vertex, u, weight, heard, told)
        elif u in vertex.heard:
            vertex.unlink(u)
            self._wake(vertex)

    def _link(self, vertex: LiveVertex, u: VertexId, weight: float, *slots: Slots) -> None:
        if vertex.weights.get(u) != weight or vertex.heard[u] is not slots[0]:
            vertex.link(u, weight, *slots)
            self._wake(vertex)

    def _vertex(self, v: VertexId) -> LiveVertex:
        if v not in self.vertices:
            self.vertices[v] = LiveVertex(v, self._seed, self._is_excused)
            self._wake(self.vertices[v])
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
                    if slots[LISTED] is not None and v in vertices:
                        self._alert(vertices[v], u, step)

    def _alert(self, vertex: LiveVertex, sender: VertexId, step: int) -> None:
        """Have a vertex take again the steps that read a neighbour's new value."""
        if step < self._reached - _LOOK_BACK and self._pressed:
            self._late[vertex] = self._late.get(vertex, 0) | READERS[step]
            return
        first, before = _FIRST_READER[step], vertex.stale
        vertex.stale = before | READERS[step]
        # A step that waits for one neighbour's earlier value is not helped by another's.
        if vertex.awaited in (None, sender) or first == step or not before & (2 << first) - 1:
            self.stale.add(vertex)
            self._queues[first][vertex] = None

    def _hear_listing(self, border: Border, edge: Edge, weight: float | None) -> None:
        slots = border.heard[edge[1]][edge[0]]
        if weight is None:
            # New slots, since the vertex may finish the present pass with the old.
            border.heard[edge[1]][edge[0]] = slots = empty_slots()
        slots[LISTED] = weight
        border.doubtful.pop(edge, None)
        border.compare(edge)
        self._touched[edge] = None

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
                self._wake(self.vertices[v])

    def _is_excused(self, neighbour: VertexId) -> bool:
        site = self.subgraph.site_of.get(neighbour)
        return site is not None and self.borders[site].excused

    # Working.

    @property
    def behind(self) -> bool:
        return bool(self.stale or self._late or self._touched)

    @property
    def can_work(self) -> bool:
        if self._touched and not self._pressed:
            return True
        if not self._queues:
            return bool(self._late or self._touched)
        return self.held_at is None or min(self._queues) <= self.held_at

    @property
    def step(self) -> int:
        """The earliest step that any vertex has yet to take, or else the number of steps."""
        waiting = self._late or self._touched
        return min((v.step for v in self.stale), default=LISTED if waiting else len(STEPS))

    def work(self, budget: int) -> None:
        """Take steps until none can be taken, or about `budget` edges have been looked at."""
        queues = self._queues
        while budget > 0 and self.can_work:
            if not queues or (self._touched and not self._pressed):
                self._begin_pass()
                continue
            step = min(queues)
            if step <= ARCS and self._reached > WORLD:
                self._reached, self._setbacks = 0, self._setbacks + 1
            queue, bit, self._reached = queues[step], 1 << step, max(self._reached, step)
            while queue and budget > 0:
                vertex, _ = queue.popitem(last=False)
                # If it has an earlier stale step, it comes back here after that one.
                if vertex.stale & -vertex.stale == bit:
                    budget -= len(vertex.heard) + _COST_OF_A_STEP
                    self._advance(vertex, step)
            if not queue:
                del queues[step]
        if not queues:
            self.held_at = None
            if not self.behind:
                self._reached = self._setbacks = 0

    @property
    def _pressed(self) -> bool:
        return self._setbacks >= _SETBACKS and len(self.vertices) > 1

    def _begin_pass(self) -> None:
        self._reached, self._setbacks = 0, self._setbacks + bool(self._queues)
        for v, u in self._touched:
            if v in self.subgraph.edges:
                self._relink(v, u)
        for vertex, steps in self._late.items():
            if self.vertices.get(vertex.id) is vertex:
                vertex.stale |= steps
                self._wake(vertex)
        self._touched, self._late = {}, {}

    def _advance(self, vertex: LiveVertex, step: int) -> None:
        v = vertex.id
        for u in vertex.advance():
            if other := self.vertices.get(u):
                other.stale |= READERS[step]
                self.stale.add(other)
                self._queues[_FIRST_READER[step]][other] = None
            elif (site := self.subgraph.site_of.get(u)) is not None:
                self.borders[site].unsent[v, step][u] = None
                self.due.add(site)
                # In a first run, waiting for neighbours' values already sets the pace.
                if not self.starting:
                    self.held_at = step
        if not vertex.stale:
            self.stale.discard(vertex)
            self.starting.discard(v)
            if (answer := vertex.answer()) != self.answers.get(v):
                self.answers[v] = answer
                self.changed.add(v)
        elif vertex.awaited is None:
            self._queues[vertex.step][vertex] = None

    def _wake(self, vertex: LiveVertex) -> None:
        self.stale.add(vertex)
        self._queues[vertex.step][vertex] = None
