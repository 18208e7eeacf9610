"""The edges of a whole graph, for a result whose engine kept none. Needs numpy."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from docd_node.graphs.model import Graph
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId
from docd_node.results.auto.choice import Chooser
from docd_node.results.edges import EdgeTable
from docd_node.results.findings import AnyFindings, chooser_of, edges_of

MEMBERS_AT_ONCE = 20_000
"""A large community's edges are counted a part at a time, to bound the memory."""


def with_graph(result: AnyFindings, graph: Graph) -> AnyFindings:
    """The result, knowing the edges of the graph that it was found in. No work is done yet."""
    edges, chooser = GraphEdges(graph), chooser_of(result)
    # Links can be changed while daemons run, and their result is then that of another graph.
    fits = (graph.vertex_count, graph.edge_count) == (result.vertex_count, result.edge_count)
    if result.levels and fits and not chooser:
        chooser = Chooser(result.levels, Method(result.method).shown_level(), edges)
    return replace(result, edges=edges_of(result) or edges, chooser=chooser)


class GraphEdges:
    """Answers the questions of `edges.Edges` from a graph's arrays."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    @cached_property
    def _position(self) -> dict[VertexId, int]:
        return dict(zip(self._graph.ids, range(self._graph.vertex_count), strict=True))

    @cached_property
    def _by_number(self) -> NDArray[np.int64] | None:
        """Positions by id, if the ids are small numbers: many times faster than the dict."""
        ids = self._graph.ids
        # Integers come first in id order.
        if not (
            ids and isinstance(last := ids[-1], int) and 0 <= int(ids[0]) <= last < 16 * len(ids)
        ):
            return None
        table = np.zeros(last + 1, np.int64)
        table[np.fromiter(ids, np.int64)] = np.arange(len(ids))
        return table

    def positions(self, vertices: Iterable[VertexId]) -> NDArray[np.int64]:
        if self._by_number is None:
            return np.fromiter(map(self._position.__getitem__, vertices), np.int64)
        return self._by_number[np.fromiter(vertices, np.int64)]

    def table(self) -> EdgeTable:
        return EdgeTable(self._graph.ids, *self._graph.edge_positions(), self._graph.edge_weights())

    def neighbours(self, vertex: VertexId) -> Iterable[VertexId]:
        graph, i = self._graph, self.positions([vertex])[0]
        return [graph.ids[j] for j in graph.indices[graph.indptr[i] : graph.indptr[i + 1]].tolist()]

    def inner_degrees(self, members: Sequence[VertexId]) -> list[int]:
        graph = self._graph
        positions = self.positions(members)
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
