"""A result's view of the graph's edges, to rank members and to choose levels by."""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from docd_node.protocol.ids import VertexId
from docd_node.results.columns import ascending, compact, library_for


class EdgeTable(NamedTuple):
    """Each edge once and in order, as positions in `ids`. The columns are lists or arrays."""

    ids: Sequence[VertexId]
    sources: Any
    targets: Any
    weights: Any | None


class Edges(Protocol):
    """The questions that a result asks of the graph it was found in. Vertices are ids."""

    def positions(self, vertices: Iterable[VertexId]) -> Any:
        """Each one's place in id order, as a list or an array."""

    def table(self) -> EdgeTable: ...

    def neighbours(self, vertex: VertexId) -> Iterable[VertexId]: ...

    def inner_degrees(self, members: Sequence[VertexId]) -> list[int]:
        """For each member, how many of its neighbours are members too."""


class _Reported(ABC):
    """The edges as the vertices themselves report them. This needs no numpy."""

    def __init__(self, ids: Iterable[VertexId]) -> None:
        self._ids = ids

    @cached_property
    def _position(self) -> dict[VertexId, int]:
        return {vertex: i for i, vertex in enumerate(self._ids)}

    def positions(self, vertices: Iterable[VertexId]) -> list[int]:
        return list(map(self._position.__getitem__, vertices))

    @abstractmethod
    def neighbours(self, vertex: VertexId) -> Sequence[VertexId]: ...

    def inner_degrees(self, members: Sequence[VertexId]) -> list[int]:
        inside = set(members)
        return [len(inside.intersection(self.neighbours(vertex))) for vertex in members]


class NeighbourLists(_Reported):
    def __init__(self, lists: Mapping[VertexId, Sequence[VertexId]]) -> None:
        """All is in id order."""
        super().__init__(lists)
        self._lists = lists

    def table(self) -> EdgeTable:
        at = self._position
        edges = [(v, u) for v, around in self._lists.items() for u in around if at[v] < at[u]]
        return EdgeTable(list(at), [at[v] for v, _ in edges], [at[u] for _, u in edges], None)

    def neighbours(self, vertex: VertexId) -> Sequence[VertexId]:
        return self._lists[vertex]


class EdgeColumns(_Reported):
    def __init__(self, table: EdgeTable) -> None:
        super().__init__(table.ids)
        self._table = table

    def table(self) -> EdgeTable:
        return self._table

    @cached_property
    def _by_target(self) -> tuple[Sequence[int], Sequence[int]]:
        xp = library_for(len(self._table.ids))
        sources, targets = (xp.asarray(column, int) for column in self._table[1:3])
        order = ascending(targets)
        return compact("i", targets[order]), compact("i", sources[order])

    def neighbours(self, vertex: VertexId) -> Sequence[VertexId]:
        ids, at = self._table.ids, self._position[vertex]
        return [
            ids[other]
            for own, others in (self._by_target, self._table[1:3])
            for other in others[bisect_left(own, at) : bisect_right(own, at)]
        ]


def best_first(members: Sequence[VertexId], edges: Edges | None) -> Sequence[VertexId]:
    """Members by their number of neighbours in the community. Equals stay in id order."""
    if edges is None:
        return members
    degrees = edges.inner_degrees(members)
    return [members[i] for i in sorted(range(len(members)), key=degrees.__getitem__, reverse=True)]
