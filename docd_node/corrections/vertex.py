"""One vertex under mdl2: it takes again, earliest first, each step whose inputs have changed."""

from collections.abc import Callable

from docd_node.algorithm.mdl2.knowledge import Knowledge, Slots, Wait
from docd_node.algorithm.mdl2.steps import COVERS, LISTED, STEPS
from docd_node.algorithm.outcome import Answer
from docd_node.protocol.ids import VertexId, in_order

# Sets of steps are bit masks, since one is updated for every value that arrives.
READERS = [sum(1 << s.at for s in STEPS if step.at in s.hears) for step in STEPS]
_USERS = [sum(1 << s.at for s in STEPS if step.at in s.uses) for step in STEPS]
_ALL = (1 << len(STEPS)) - 1 & ~(1 << LISTED)


def empty_slots() -> Slots:
    return [None] * len(STEPS)


class LiveVertex(Knowledge):
    __slots__ = ("awaited", "stale")

    def __init__(self, vertex: VertexId, seed: int, excused: Callable[[VertexId], bool]) -> None:
        super().__init__(vertex, seed, len(STEPS), excused)
        self.stale = _ALL
        """The steps that must be taken again."""
        self.awaited: VertexId | None = None
        """The neighbour that the earliest of them waits for."""

    @property
    def step(self) -> int:
        """The earliest stale step, or the number of steps if there is none."""
        return (self.stale & -self.stale).bit_length() - 1 if self.stale else len(STEPS)

    def link(self, neighbour: VertexId, weight: float, heard: Slots, told: Slots) -> None:
        self.weights[neighbour], self.heard[neighbour], self.told[neighbour] = weight, heard, told
        self.reconsider()

    def unlink(self, neighbour: VertexId) -> None:
        del self.weights[neighbour], self.heard[neighbour], self.told[neighbour]
        self.reconsider()

    def reconsider(self) -> None:
        self.stale, self.awaited = _ALL, None

    def advance(self) -> list[VertexId]:
        """Take the earliest stale step, if it need not wait. Returns whom it has told news."""
        bit = self.stale & -self.stale
        step = bit.bit_length() - 1
        self.recipients = []
        try:
            value = STEPS[step].take(self)
        except Wait as wait:
            self.awaited = wait.args[0]
            return []
        self.stale ^= bit
        self.awaited = None
        if value != self.own[step]:
            self.own[step] = value
            self.stale |= _USERS[step]
        return self.recipients

    def answer(self) -> Answer:
        """The vertex's result. Call it only when no step is stale."""
        levels = tuple([self.own[step] for step in COVERS])
        return Answer(self.id, tuple(in_order(self.heard)), levels)
