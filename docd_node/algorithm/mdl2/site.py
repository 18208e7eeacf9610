"""mdl2 by corrections, for the vertices of one daemon. A vertex daemon is a site of one.

Each value is a function of earlier steps, so any order of work ends in the same state. The order
decides only how much is said that is later taken back: the site takes the earliest stale step of
any vertex, and after it has told other sites something it can be held until they have heard.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Iterable

from docd_node.algorithm.mdl2.border import Border, Correction, Edge
from docd_node.algorithm.mdl2.steps import LISTED, STEPS
from docd_node.algorithm.mdl2.vertex import READERS, LiveVertex, empty_slots
from docd_node.algorithm.outcome import Answer
from docd_node.algorithm.part import Part, Row
from docd_node.protocol.ids import VertexId

_FIRST_READER = [(mask & -mask).bit_length() - 1 for mask in READERS]
_COST_OF_A_STEP = 5
"""As much work as this many edges."""


class LiveSite:
    def __init__(self, rows: Iterable[Row], seed: int) -> None:
        self.part, self._seed = Part(), seed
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
        self.paces = False
        """Whether it has ever been up to date. Until then, waiting for values sets the pace."""
        self._queues: dict[int, OrderedDict[LiveVertex, None]] = defaultdict(OrderedDict)
        """The vertices that may be able to take each step. No queue is empty."""
        self.change((), rows)

    # The graph changes.

    def change(self, removed: Iterable[Row], added: Iterable[Row]) -> None:
        """Remove some rows, and then add others that the part has checked."""
        for row in removed:
            for edge in self.part.edges_meant(row):
                self._remove_edge(*edge)
            self.part.remove(row)
            if row.target is None and (vertex := self.vertices.pop(row.source, None)):
                vertex.stale = 0
                self.stale.discard(vertex)
                self.answers.pop(row.source, None)
                self.changed.add(row.source)
        for row in added:
            self._add(row)

    def _add(self, row: Row) -> None:
        v, u, weight, site = row
        known = u is not None and self.part.edges.get(v, {}).get(u)
        self.part.add(row)
        near = self._vertex(v)
        if u is None or known == weight:
            return
        if site is None:
            # The two ends share their slots, so a value has arrived as soon as it is told.
            far = self._vertex(u)
            there, back = (near.told[u], far.told[v]) if known else (empty_slots(), empty_slots())
            near.link(u, weight, back, there)
            far.link(v, weight, there, back)
            self._wake(near)
            self._wake(far)
            return
        border = self.borders[site]
        if not known:
            border.open((v, u), empty_slots(), empty_slots())
        border.told[v][u][LISTED] = weight
        border.unsent[v, LISTED].add(u)
        self.due.add(site)
        self._agree(border, (v, u))

    def _vertex(self, v: VertexId) -> LiveVertex:
        if v not in self.vertices:
            self.vertices[v] = LiveVertex(v, self._seed, self._is_excused)
            self._wake(self.vertices[v])
        return self.vertices[v]

    def _remove_edge(self, v: VertexId, u: VertexId) -> None:
        if u in self.vertices:
            self._unlink(u, v)
        else:
            self.borders[self.part.site_of[u]].close((v, u))
            self.due.add(self.part.site_of[u])
        self._unlink(v, u)

    def _unlink(self, v: VertexId, u: VertexId) -> None:
        if u in (vertex := self.vertices[v]).heard:
            vertex.unlink(u)
            self._wake(vertex)

    def _agree(self, border: Border, edge: Edge) -> None:
        """An edge to another site is in the graph while both list it, with the lower weight."""
        v, u = edge
        heard, told, vertex = border.heard[u][v], border.told[v][u], self.vertices[v]
        border.disputed.discard(edge)
        if heard[LISTED] is None:
            border.unanswered.add(edge)
            self._unlink(v, u)
            return
        border.unanswered.discard(edge)
        if heard[LISTED] != told[LISTED]:
            border.disputed.add(edge)
        if vertex.weights.get(u) != (weight := min(heard[LISTED], told[LISTED])):
            vertex.link(u, weight, heard, told)
            self._wake(vertex)

    # Other sites speak, or fall silent.

    def hear(self, site: VertexId, corrections: Iterable[Correction]) -> None:
        border, vertices = self.borders[site], self.vertices
        for u, step, value, receivers in corrections:
            around, readers = border.heard.get(u, {}), READERS[step]
            for v in receivers:
                slots = around.get(v)
                if slots is None:
                    border.note_stray((v, u), step, value)
                elif step == LISTED:
                    self._hear_listing(border, (v, u), value)
                elif slots[step] != value:
                    slots[step] = value
                    if slots[LISTED] is not None:
                        vertex = vertices[v]
                        vertex.stale |= readers
                        self.stale.add(vertex)
                        self._queues[_FIRST_READER[step]][vertex] = None

    def _hear_listing(self, border: Border, edge: Edge, weight: float | None) -> None:
        slots = border.heard[edge[1]][edge[0]]
        if weight is None:
            slots[:] = empty_slots()
        slots[LISTED] = weight
        border.doubtful.discard(edge)
        self._agree(border, edge)

    def drop_doubtful(self, site: VertexId) -> None:
        """Forget the edges that the other site has not listed since `Border.doubt`."""
        border = self.borders[site]
        while border.doubtful:
            self._hear_listing(border, border.doubtful.pop(), None)

    def excuse(self, site: VertexId, excused: bool) -> None:
        """Say whether steps should go on without the values that a site has yet to send."""
        border = self.borders[site]
        if excused != border.excused:
            border.excused = excused
            for v in border.told:
                self.vertices[v].reconsider()
                self._wake(self.vertices[v])

    def _is_excused(self, neighbour: VertexId) -> bool:
        site = self.part.site_of.get(neighbour)
        return site is not None and self.borders[site].excused

    # Working.

    @property
    def can_work(self) -> bool:
        return bool(self._queues) and (self.held_at is None or min(self._queues) <= self.held_at)

    @property
    def step(self) -> int:
        """The earliest step that any vertex has yet to take, or else the number of steps."""
        return min((vertex.step for vertex in self.stale), default=len(STEPS))

    def work(self, budget: int) -> None:
        """Take steps until none can be taken, or about `budget` edges have been looked at."""
        queues = self._queues
        while budget > 0 and self.can_work:
            step = min(queues)
            queue, bit = queues[step], 1 << step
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
            self.paces |= not self.stale

    def _advance(self, vertex: LiveVertex, step: int) -> None:
        v = vertex.id
        for u in vertex.advance():
            if other := self.vertices.get(u):
                other.stale |= READERS[step]
                self.stale.add(other)
                self._queues[_FIRST_READER[step]][other] = None
                continue
            site = self.part.site_of[u]
            self.borders[site].unsent[v, step].add(u)
            self.due.add(site)
            if self.paces:
                self.held_at = step
        if not vertex.stale:
            self.stale.discard(vertex)
            if (answer := vertex.answer()) != self.answers.get(v):
                self.answers[v] = answer
                self.changed.add(v)
        elif vertex.awaited is None:
            self._queues[vertex.step][vertex] = None

    def _wake(self, vertex: LiveVertex) -> None:
        self.stale.add(vertex)
        self._queues[vertex.step][vertex] = None
