"""A result's view of the graph's edges, to rank members and to choose levels by."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from docd_node.protocol.ids import VertexId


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


class NeighbourLists:
    """The edges as the vertices themselves report them. This needs no numpy."""

    def __init__(
        self,
        lists: Mapping[VertexId, Sequence[VertexId]],
        weights: Mapping[VertexId, Mapping[VertexId, float]] | None = None,
    ) -> None:
        """All is in id order. `weights` has each vertex's own weight for each neighbour."""
        self._lists, self._weights = lists, weights

    @cached_property
    def _position(self) -> dict[VertexId, int]:
        return {vertex: i for i, vertex in enumerate(self._lists)}

    def positions(self, vertices: Iterable[VertexId]) -> list[int]:
        return list(map(self._position.__getitem__, vertices))

    def table(self) -> EdgeTable:
        at, own = self._position, self._weights
        edges = [(v, u) for v, around in self._lists.items() for u in around if at[v] < at[u]]
        # Where the two ends disagree, the daemons use the lower weight too.
        weights = own and [min(own[v][u], own[u][v]) for v, u in edges]
        return EdgeTable(list(at), [at[v] for v, _ in edges], [at[u] for _, u in edges], weights)

    def neighbours(self, vertex: VertexId) -> Iterable[VertexId]:
        return self._lists[vertex]

    def inner_degrees(self, members: Sequence[VertexId]) -> list[int]:
        inside = set(members)
        return [len(inside.intersection(self._lists[vertex])) for vertex in members]


def best_first(members: Sequence[VertexId], edges: Edges | None) -> Sequence[VertexId]:
    """Members by their number of neighbours in the community. Equals stay in id order."""
    if edges is None:
        return members
    degrees = edges.inner_degrees(members)
    return [members[i] for i in sorted(range(len(members)), key=degrees.__getitem__, reverse=True)]
