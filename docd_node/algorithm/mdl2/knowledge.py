"""What one vertex holds under mdl2, and the form of a step that works on it."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

from docd_node.algorithm.mdl.arithmetic import vertex_key
from docd_node.protocol.ids import VertexId

Slots = list[Any]
"""A value for each step, or None where there is none yet."""


class Wait(Exception):
    """A step cannot be taken before the neighbour in `args` has said more."""


class Knowledge:
    """A vertex's own value at each step, and the last that passed either way on each edge.

    Nothing is ever taken back. A step reads a neighbour's slot only if earlier steps show that the
    neighbour keeps it up to date, so a stale one is never read once the network is quiet.
    """

    __slots__ = (
        "excused",
        "heard",
        "id",
        "key",
        "lost_roots",
        "own",
        "recipients",
        "seed",
        "told",
        "weights",
    )

    def __init__(
        self, vertex: VertexId, seed: int, steps: int, excused: Callable[[VertexId], bool]
    ) -> None:
        self.id, self.key, self.seed = vertex, vertex_key(vertex), seed
        self.excused = excused
        """Whether a neighbour has fallen silent, so that no step should wait for it."""
        self.own: Slots = [None] * steps
        self.weights: dict[VertexId, float] = {}
        self.heard: dict[VertexId, Slots] = {}
        self.told: dict[VertexId, Slots] = {}
        self.recipients: list[VertexId] = []
        """The neighbours for whom the present step has a new value."""
        self.lost_roots: dict[VertexId, int] | None = None
        """Roots whose word has just stopped coming, with the hops that it had left here."""

    def need(self, neighbour: VertexId) -> None:
        """Wait for a neighbour, unless it is excused and the step must do without."""
        if not self.excused(neighbour):
            raise Wait(neighbour)

    def values(self, step: int, among: Iterable[VertexId] | None = None) -> dict[VertexId, Any]:
        """What all neighbours, or those `among`, say at a step. It waits until they have."""
        heard = self.heard
        if among is None:
            found = {u: slots[step] for u, slots in heard.items()}
        else:
            found = {u: heard[u][step] for u in among}
        if None in found.values():
            for u in [u for u, value in found.items() if value is None]:
                self.need(u)
                del found[u]
        return found

    def tell(self, step: int, value: Any, among: Iterable[VertexId] | None = None) -> None:
        """Give all neighbours, or those `among`, this value unless they have it."""
        told, note = self.told, self.recipients.append
        for u in told if among is None else among:
            slots = told[u]
            if slots[step] != value:
                slots[step] = value
                note(u)

    def tell_each(self, step: int, values: Mapping[VertexId, Any]) -> None:
        for u, value in values.items():
            if self.told[u][step] != value:
                self.told[u][step] = value
                self.recipients.append(u)


class Step:
    """One entry of the fixed list. It refers to others by their places in that list."""

    shape: ClassVar[Any] = None
    """The type of what it tells neighbours, if it tells them anything."""
    at: int
    hears: tuple[int, ...] = ()
    """The steps at which it reads neighbours' values."""
    uses: tuple[int, ...] = ()
    """The steps at which it reads the vertex's own values."""

    def take(self, v: Knowledge) -> Any:
        """Tell neighbours what they need, and return the vertex's own value. Or raise Wait."""
        raise NotImplementedError
