"""The edges of a whole graph, for a result whose engine kept none. Needs numpy."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from docd_node.graphs.model import Graph
from docd_node.protocol.ids import VertexId
from docd_node.results.findings import AnyFindings, edges_of

MEMBERS_AT_ONCE = 20_000
"""A large community's edges are counted a part at a time, to bound the memory."""


def with_graph(result: AnyFindings, graph: Graph) -> AnyFindings:
    """The result, knowing the edges of the graph that it was found in. No work is done yet."""
    return result if edges_of(result) else replace(result, edges=GraphEdges(graph))


class GraphEdges:
    """Answers the questions of `edges.Edges` from a graph's arrays."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    @cached_property
    def _position(self) -> dict[VertexId, int]:
        return dict(zip(self._graph.ids, range(self._graph.vertex_count), strict=True))

    def neighbours(self, vertex: VertexId) -> Iterable[VertexId]:
        graph, i = self._graph, self._position[vertex]
        return [graph.ids[j] for j in graph.indices[graph.indptr[i] : graph.indptr[i + 1]].tolist()]

    def inner_degrees(self, members: Sequence[VertexId]) -> list[int]:
        graph = self._graph
        positions = np.fromiter(map(self._position.__getitem__, members), np.int64, len(members))
        inside = np.zeros(graph.vertex_count, bool)
        inside[positions] = True
        found: list[int] = []
        for first in range(0, len(members), MEMBERS_AT_ONCE):
            some = positions[first : first + MEMBERS_AT_ONCE]
            degrees = graph.indptr[some + 1] - graph.indptr[some]
            ends = np.cumsum(degrees)
            arcs = np.arange(ends[-1]) + np.repeat(graph.indptr[some + 1] - ends, degrees)
            hits = np.flatnonzero(inside[graph.indices[arcs]])
            found += np.diff(np.searchsorted(hits, ends), prepend=0).tolist()
        return found
