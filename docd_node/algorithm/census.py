"""Community trees: growing them, summing up them, and spreading the totals down them."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from docd_node.algorithm.errors import require, told
from docd_node.algorithm.stage import Handlers, Stage
from docd_node.algorithm.view import View
from docd_node.protocol.ids import VertexId, in_order
from docd_node.protocol.messages import Complete, Grow, Movement, Totals

Contribution = Callable[[VertexId], Totals]
"""Gives this vertex's own part of a community's totals."""


class Growth:
    """A flood from each head through its members. The parent is the lowest-id first sender."""

    def __init__(self, v: View) -> None:
        self._v = v
        self._fresh: list[VertexId] = []
        self.reached: set[VertexId] = set()

    def reach(self, community: VertexId, parent: VertexId | None = None) -> bool:
        """Note that the flood has come from `parent`, or starts here. True the first time."""
        if community in self.reached:
            return False
        self.reached.add(community)
        self._fresh.append(community)
        self._v.children[community] = set()
        if parent is not None:
            self._v.parent[community] = parent
        return True

    def flush(self) -> None:
        v = self._v
        batches = defaultdict(list)
        for community in self._fresh:
            parent = v.parent.get(community)
            for u in v.inside.get(community, ()):
                if u != parent:
                    batches[u].append(community)
        for u, batch in batches.items():
            v.send(u, Grow(tuple(batch)))
        self._fresh = []


class Convergecast:
    """Sends `Complete` up a tree once every neighbour that might be a child has been heard."""

    def __init__(self, v: View, contribution: Contribution) -> None:
        self._v = v
        self._contribution = contribution
        self._unheard: dict[VertexId, set[VertexId]] = {}
        self._below: dict[VertexId, list[Complete]] = defaultdict(list)
        self._touched: set[VertexId] = set()

    def expect(self, community: VertexId, neighbours: Iterable[VertexId]) -> None:
        self._unheard.setdefault(community, set()).update(neighbours)
        self._touched.add(community)

    def hear(self, community: VertexId, neighbour: VertexId) -> None:
        require(neighbour in self._unheard.get(community, ()), "Grow or Complete is unexpected")
        self._unheard[community].remove(neighbour)
        self._touched.add(community)

    def on_complete(self, sender: VertexId, message: Complete) -> None:
        self.hear(message.community, sender)
        self._v.children.setdefault(message.community, set()).add(sender)
        self._below[message.community].append(message)

    def flush(self) -> bool:
        """Report each finished branch. True if this vertex is a head and now has its totals."""
        v, counted = self._v, False
        ready = in_order(c for c in self._touched if not self._unheard[c])
        self._touched.clear()
        for community in ready:
            del self._unheard[community]
            below = self._below.pop(community, [])
            parts = [self._contribution(community), *(child.totals for child in below)]
            require(len(set(map(len, parts))) == 1, "Complete has the wrong number of totals")
            totals = tuple(map(sum, zip(*parts, strict=True)))
            members = (v.id, *(member for child in below for member in child.members))
            if community == v.id:
                v.totals[community], v.members, counted = totals, set(members), True
            else:
                v.send(v.parent_in(community), Complete(community, totals, members))
        return counted


class Spread:
    """Passes totals down a tree, and to those of `audience` that are outside the community."""

    def __init__(self, v: View, audience: Callable[[VertexId], bool]) -> None:
        self._v = v
        self._audience = audience
        self._fresh: list[tuple[VertexId, Totals]] = []

    def start(self) -> None:
        self._fresh.append((self._v.id, told(self._v.totals, self._v.id, "the totals of")))

    def on_movement(self, sender: VertexId, message: Movement) -> None:
        v = self._v
        v.totals.update(message.totals)
        self._fresh += [entry for entry in message.totals if v.parent.get(entry[0]) == sender]

    def flush(self) -> None:
        if not self._fresh:
            return
        v = self._v
        audience = set(filter(self._audience, v.neighbours))
        batches = defaultdict(list)
        for entry in self._fresh:
            outsiders = audience.difference(v.inside.get(entry[0], ()))
            for u in (*v.children.get(entry[0], ()), *outsiders):
                batches[u].append(entry)
        for u, batch in batches.items():
            v.send(u, Movement(tuple(batch)))
        self._fresh = []


class Census(Stage):
    """Grows a community's tree, sums its totals up the tree, and spreads them down again.

    Only a head that is `stale` starts one. Other communities keep their trees and totals.
    """

    def __init__(
        self,
        v: View,
        name: str,
        contribution: Contribution,
        audience: Callable[[VertexId], bool],
        stale: bool = True,
    ) -> None:
        super().__init__(v, name)
        self._stale = stale
        self._growth = Growth(v)
        self._count = Convergecast(v, contribution)
        self._spread = Spread(v, audience)

    def handlers(self) -> Handlers:
        return {
            Grow: self._on_grow,
            Complete: self._count.on_complete,
            Movement: self._spread.on_movement,
        }

    def begin(self) -> None:
        v = self.v
        if self._stale and v.is_head:
            self._growth.reach(v.id)
            self._count.expect(v.id, v.inside.get(v.id, ()))
            self.after_round()

    def after_round(self) -> None:
        self._growth.flush()
        if self._count.flush():
            self._spread.start()
        self._spread.flush()

    def _on_grow(self, sender: VertexId, message: Grow) -> None:
        for community in message.communities:
            if self._growth.reach(community, sender):
                self._count.expect(community, self.v.inside.get(community, ()))
            self._count.hear(community, sender)
