"""A result's view of the graph's edges, for telling which members are best connected."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from docd_node.protocol.ids import VertexId


class Edges(Protocol):
    """The questions that a result asks of the graph it was found in. Vertices are ids."""

    def neighbours(self, vertex: VertexId) -> Iterable[VertexId]: ...

    def inner_degrees(self, members: Sequence[VertexId]) -> list[int]:
        """For each member, how many of its neighbours are members too."""


class NeighbourLists:
    """The edges as the vertices themselves report them. This needs no numpy."""

    def __init__(self, lists: Mapping[VertexId, Sequence[VertexId]]) -> None:
        self._lists = lists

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
