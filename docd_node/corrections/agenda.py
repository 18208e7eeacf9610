"""The order in which a site's vertices take their steps.

Any order ends in the same state. It decides only how much is sent that is later replaced, and how
soon an answer comes. A *pass* goes through the steps from first to last, and takes each for all
vertices before the next. A change to the graph begins a new pass.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Iterator, Sized

from docd_node.algorithm.mdl2.steps import ARCS, LISTED, STEPS, WORLD
from docd_node.corrections.border import Edge
from docd_node.corrections.vertex import READERS, LiveVertex, earliest
from docd_node.protocol.ids import VertexId

MAX_SETBACKS = 4
"""Endless change would starve the last steps. After this many passes have been cut short, further
changes wait until the present pass is over."""
LOOK_BACK = 8
"""News from more than this many steps back then waits too."""

_FIRST_READER = list(map(earliest, READERS))


class Agenda:
    """The work of some of a site's components. Those of another agenda do not wait for it."""

    def __init__(self, vertices: Sized) -> None:
        """`vertices` are all of the site's."""
        self._vertices = vertices
        self.stale: set[LiveVertex] = set()
        """The vertices with steps to take, including those that wait for a neighbour."""
        self.held_at: int | None = None
        """While set, no later step is taken, so that other sites can hear of this one first."""
        self._queues: dict[int, OrderedDict[LiveVertex, None]] = defaultdict(OrderedDict)
        """The vertices that may be able to take each step. No queue is empty."""
        self._furthest = self._setbacks = 0
        """The furthest step of the present pass, and the passes cut short so far."""
        self._edges: dict[Edge, None] = {}
        """For the next pass: the edges that have changed."""
        self._put_off: dict[LiveVertex, int] = {}
        """For the next pass: the steps that have become stale far behind the present one."""
        self._unbegun: list[int] = []
        """The numbers of the batches of changes that wait for the next pass."""
        self._owing: dict[LiveVertex, int] = {}
        """The vertices that have not answered since a batch changed their edges, and the batch."""
        self.oldest_batch: int | None = None
        """The first of this agenda's batches that the answers may not include yet."""

    # Work comes.

    def note_batch(self, number: int) -> None:
        self._unbegun = self._unbegun or [number]
        if self.oldest_batch is None:
            self.oldest_batch = number

    def note_edge(self, v: VertexId, u: VertexId) -> None:
        self._edges[v, u] = None

    def wake(self, vertex: LiveVertex) -> None:
        self.stale.add(vertex)
        self._queues[vertex.step][vertex] = None

    def alert(self, vertex: LiveVertex, step: int) -> None:
        """A neighbour at this site has a new value, so the steps that read it are stale."""
        vertex.stale |= READERS[step]
        self.stale.add(vertex)
        self._queues[_FIRST_READER[step]][vertex] = None

    def alert_from_afar(self, vertex: LiveVertex, step: int, sender: VertexId) -> None:
        """The same for a neighbour at another site, whose values come at any time."""
        if self._is_pressed and step < self._furthest - LOOK_BACK:
            self._put_off[vertex] = self._put_off.get(vertex, 0) | READERS[step]
            return
        waits_for_another = vertex.awaited not in (None, sender)
        reader = _FIRST_READER[step]
        if waits_for_another and vertex.step <= reader and reader != step:
            # It cannot get past the step at which it waits, and will come to these after that.
            vertex.stale |= READERS[step]
        else:
            self.alert(vertex, step)

    def absorb(self, other: "Agenda") -> None:
        """Take over another agenda's work, since a change has joined their components."""
        self.stale |= other.stale
        for step, queue in other._queues.items():
            self._queues[step] |= queue
        self._edges |= other._edges
        for vertex, steps in other._put_off.items():
            self._put_off[vertex] = self._put_off.get(vertex, 0) | steps
        self._unbegun += other._unbegun
        self._owing = other._owing | self._owing
        batches = {self.oldest_batch, other.oldest_batch}
        self.oldest_batch = min((each for each in batches if each is not None), default=None)

    # Work is done.

    @property
    def behind(self) -> bool:
        return bool(self.stale or self._put_off or self._edges)

    @property
    def step(self) -> int:
        """The earliest step that any vertex has yet to take, or else the number of steps."""
        if self.stale:
            return min(vertex.step for vertex in self.stale)
        return LISTED if self.behind else len(STEPS)

    @property
    def is_concluding(self) -> bool:
        """Whether only the last step is left, so that some answers are new and others not yet."""
        return self._queues.keys() == {len(STEPS) - 1}

    @property
    def pass_is_due(self) -> bool:
        if self._queues:
            return bool(self._edges) and not self._is_pressed
        return bool(self._edges or self._put_off)

    @property
    def can_work(self) -> bool:
        if self.pass_is_due or not self._queues:
            return self.pass_is_due
        return self.held_at is None or min(self._queues) <= self.held_at

    def begin_pass(self) -> tuple[list[Edge], int | None]:
        """Returns the changed edges, and the first batch that they are from if there is any."""
        self.review()
        self._furthest, self._setbacks = 0, self._setbacks + bool(self._queues)
        for vertex, steps in self._put_off.items():
            vertex.stale |= steps
            self.wake(vertex)
        edges, batch = list(self._edges), min(self._unbegun, default=None)
        self._edges, self._put_off, self._unbegun = {}, {}, []
        return edges, batch

    def await_answer(self, vertex: LiveVertex, batch: int) -> None:
        self._owing.setdefault(vertex, batch)

    def earliest_queue(self) -> Iterator[tuple[LiveVertex, int]]:
        """The vertices that are due at the earliest step, with that step, until none is left."""
        step = min(self._queues)
        if step <= ARCS and self._furthest > WORLD:
            self._furthest, self._setbacks = 0, self._setbacks + 1
        self._furthest = max(self._furthest, step)
        while queue := self._queues.get(step):
            vertex, _ = queue.popitem(last=False)
            if not queue:
                del self._queues[step]
            # One with an earlier stale step comes back here after that one.
            if vertex.step == step:
                yield vertex, step

    def answered(self, vertex: LiveVertex) -> None:
        self.stale.discard(vertex)
        self._owing.pop(vertex, None)

    def forget(self, vertex: LiveVertex) -> None:
        self.answered(vertex)
        self._put_off.pop(vertex, None)

    def review(self) -> None:
        """If a pass has gone as far as it can, note which batches the answers now include."""
        if not self._queues:
            self.held_at = None
            self.oldest_batch = min([*self._owing.values(), *self._unbegun], default=None)

    @property
    def _is_pressed(self) -> bool:
        # A lone vertex's pass is over in a moment, and putting news off would only delay others.
        return self._setbacks >= MAX_SETBACKS and len(self._vertices) > 1
