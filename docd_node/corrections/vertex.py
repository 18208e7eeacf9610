"""One vertex under mdl2: it takes again, earliest first, each step whose inputs have changed."""

from collections.abc import Callable

from docd_node.algorithm.mdl2.knowledge import Knowledge, Slots, Wait
from docd_node.algorithm.mdl2.steps import COVERS, LISTED, ROOT, STEPS
from docd_node.algorithm.outcome import Answer
from docd_node.protocol.ids import VertexId, in_order

# Sets of steps are bit masks, since one is updated for every value that arrives.
READERS = [sum(1 << s.at for s in STEPS if step.at in s.hears) for step in STEPS]
_USERS = [sum(1 << s.at for s in STEPS if step.at in s.uses) for step in STEPS]
_ALL = (1 << len(STEPS)) - 1 & ~(1 << LISTED)


def earliest(steps: int) -> int:
    """The first of a set of steps, or the number of steps if it is empty."""
    return (steps & -steps).bit_length() - 1 if steps else len(STEPS)


def empty_slots() -> Slots:
    return [None] * len(STEPS)


class LiveVertex(Knowledge):
    __slots__ = ("awaited", "root", "stale")

    def __init__(self, vertex: VertexId, seed: int, excused: Callable[[VertexId], bool]) -> None:
        super().__init__(vertex, seed, len(STEPS), excused)
        self.stale = _ALL
        """The steps that must be taken again."""
        self.awaited: VertexId | None = None
        """The neighbour that the earliest of them waits for."""
        self.root = vertex
        """Its component's root when it last came to an answer, and until then itself."""

    @property
    def step(self) -> int:
        """The earliest stale step, or the number of steps if there is none."""
        return earliest(self.stale)

    def link(self, neighbour: VertexId, weight: float, heard: Slots, told: Slots) -> None:
        if self.weights.get(neighbour) != weight or self.heard[neighbour] is not heard:
            self.weights[neighbour] = weight
            self.heard[neighbour], self.told[neighbour] = heard, told
            self.reconsider()

    def unlink(self, neighbour: VertexId) -> None:
        del self.weights[neighbour], self.heard[neighbour], self.told[neighbour]
        self.reconsider()

    def reconsider(self) -> None:
        self.stale, self.awaited = _ALL, None

    def advance(self) -> list[VertexId]:
        """Take the earliest stale step, if it need not wait. Returns whom it has told news."""
        step, self.recipients = earliest(self.stale), []
        if self.lost_roots and step > ROOT:
            # Its neighbours have now heard of the loss, so what they still offer may be true.
            self.lost_roots, self.awaited = None, None
            self.stale |= 1 << ROOT
            return []
        try:
            value = STEPS[step].take(self)
        except Wait as wait:
            self.awaited = wait.args[0]
            return []
        self.stale ^= 1 << step
        self.awaited = None
        if value != self.own[step]:
            self.own[step] = value
            self.stale |= _USERS[step]
        return self.recipients

    def conclude(self) -> Answer:
        """The vertex's result. Call it only when no step is stale."""
        self.root = self.own[ROOT].offer.head
        levels = tuple([self.own[step] for step in COVERS])
        return Answer(self.id, tuple(in_order(self.heard)), levels)
