"""The edges between one site and another, and the values that have yet to cross."""

from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from docd_node.algorithm.mdl2.knowledge import Slots
from docd_node.algorithm.mdl2.steps import LISTED
from docd_node.protocol.ids import VertexId
from docd_node.protocol.limits import MAX_STRAY_EDGES

Edge = tuple[VertexId, VertexId]
"""An own vertex, and its neighbour at the other site."""
Unsent = dict[tuple[VertexId, int], dict[VertexId, None]]
"""For an own vertex and a step, the neighbours that lack its value. So a newer one replaces it.

Here and below a dict serves as a set that keeps its order, so that a simulation can be replayed."""


Correction = tuple[VertexId, int, Any, Sequence[VertexId]]
"""A vertex, a step, its value there, and the neighbours to whom it tells that."""

_STEP = itemgetter(1)


class Border:
    def __init__(self) -> None:
        self.told: dict[VertexId, dict[VertexId, Slots]] = {}
        """By own vertex and then by neighbour, for each edge that this site lists."""
        self.heard: dict[VertexId, dict[VertexId, Slots]] = {}
        """The same edges, by neighbour and then by own vertex."""
        self.unsent: Unsent = defaultdict(dict)
        self.withdrawn = 0
        """Edges removed since the other site was last known to be up to date."""
        self.unanswered: set[Edge] = set()
        """The edges that only this site lists."""
        self.strays: dict[Edge, float | None] = {}
        """The edges that only the other site lists, with their weights."""
        self.disputed: set[Edge] = set()
        """The edges to which the two sites give different weights."""
        self.doubtful: dict[Edge, None] = {}
        """While the other site tells everything anew, the edges that it has not listed again."""
        self.excused = False
        self.forgetful = False
        """Whether values were thrown away that are now needed, so that all must be told anew."""
        self._discarded: set[Edge] = set()
        self._overflowed = False

    def open(self, edge: Edge, heard: Slots, told: Slots) -> None:
        v, u = edge
        self.told.setdefault(v, {})[u], self.heard.setdefault(u, {})[v] = told, heard
        self.forgetful |= self._overflowed or edge in self._discarded
        self._discarded.discard(edge)
        heard[LISTED] = self.strays.pop(edge, None)

    def close(self, edge: Edge) -> None:
        v, u = edge
        heard = self.heard[u][v]
        for table, first, second in ((self.told, v, u), (self.heard, u, v)):
            del table[first][second]
            if not table[first]:
                del table[first]
        if edge in self.doubtful:
            del self.doubtful[edge]
            # If the other site does list it, it is about to say so.
            heard = [None, *heard[1:]]
        self.unanswered.discard(edge)
        self.disputed.discard(edge)
        self.unsent[v, LISTED][u] = None
        self.withdrawn += 1
        for step, value in enumerate(heard):
            if value is not None:
                self.note_stray(edge, step, value)

    def compare(self, edge: Edge) -> None:
        """Note whether the two sites agree on an edge that this one lists."""
        v, u = edge
        theirs, ours = self.heard[u][v][LISTED], self.told[v][u][LISTED]
        (self.unanswered.discard if theirs else self.unanswered.add)(edge)
        (self.disputed.discard if theirs in (None, ours) else self.disputed.add)(edge)

    def note_stray(self, edge: Edge, step: int, value: Any) -> None:
        """Keep no more than the weight of an edge that this site does not list."""
        if step == LISTED and value is None:
            self.strays.pop(edge, None)
            self._discarded.discard(edge)
        elif edge not in self.strays and len(self.strays) >= MAX_STRAY_EDGES:
            self._overflowed = True
        elif step == LISTED:
            self.strays[edge] = value
        else:
            self.strays.setdefault(edge, None)
            self._discarded.add(edge)

    def doubt(self) -> None:
        """The other site has begun to tell everything anew. What it said stands meanwhile."""
        self.strays, self._discarded, self._overflowed = {}, set(), False
        self.doubtful = {(v, u): None for v, around in self.told.items() for u in around}

    def retell(self) -> None:
        self.unsent, self.withdrawn = defaultdict(dict), 0
        for v, around in self.told.items():
            for u, slots in around.items():
                for step, value in enumerate(slots):
                    if value is not None:
                        self.unsent[v, step][u] = None

    @property
    def has_news(self) -> bool:
        return bool(self.unsent)

    def put_back(self, taken: Unsent) -> None:
        for key, receivers in taken.items():
            self.unsent[key] |= receivers

    def take(self, limit: int) -> tuple[list[Correction], Unsent]:
        """About `limit` of the unsent values, earliest step first, and what they were filed as."""
        unsent, told = self.unsent, self.told
        corrections: list[Correction] = []
        taken: Unsent = {}
        for key in sorted(unsent, key=_STEP) if len(unsent) > 1 else list(unsent):
            if limit <= 0:
                break
            taken[key] = receivers = unsent.pop(key)
            limit -= len(receivers)
            v, step = key
            around = told.get(v, {})
            # One for each distinct value: most steps tell all neighbours the same.
            groups: dict[int, list[VertexId]] = {}
            for u in receivers:
                value = around[u][step] if u in around else None
                if id(value) in groups:
                    groups[id(value)].append(u)
                elif value is not None or step == LISTED:
                    groups[id(value)] = some = [u]
                    corrections.append((v, step, value, some))
        return corrections, taken
