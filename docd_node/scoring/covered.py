"""A result laid over the graph that it was found in."""

from functools import cached_property

import numpy as np

from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.protocol.ids import show_id
from docd_node.results.findings import chooser_of
from docd_node.results.levels import AUTO, LevelName
from docd_node.results.model import Result
from docd_node.scoring.matrices import Ints, entry_rows, incidence, row_lengths
from docd_node.scoring.quality import inner_links


class CoveredGraph:
    """A result and its graph as arrays, numbered by position. What the run lost is left out."""

    def __init__(self, result: Result, graph: Graph) -> None:
        self.result = result
        self.graph = surviving(graph, result)
        self.position = {vertex: i for i, vertex in enumerate(self.graph.ids)}
        for vertex in (*result.heads, *result.membership_counts):
            if vertex not in self.position:
                raise InputError(
                    f"the result is of another graph: no vertex {show_id(vertex)} here"
                )
        counts = (self.graph.vertex_count, self.graph.edge_count)
        if counts != (result.vertex_count, result.edge_count):
            raise InputError(
                f"the result is of another graph: it has {result.vertex_count:,} vertices and "
                f"{result.edge_count:,} edges, and this one {counts[0]:,} and {counts[1]:,}"
            )
        self.cover = incidence(result.communities, self.position)
        self.sizes = row_lengths(self.cover)
        self.heads = np.array([self.position[head] for head in result.heads], np.int64)
        self.membership_counts = np.bincount(self.cover.indices, minlength=counts[0])
        self.overlapped_counts = self.cover @ (self.membership_counts > 1).astype(np.int64)
        self._others: dict[LevelName, CoveredGraph] = {}

    @property
    def levels(self) -> list["CoveredGraph"]:
        """The graph under each of the result's numbered levels, or under its only cover."""
        return [self._at(n) for n in range(len(self.result.levels or ()))] or [self]

    @property
    def views(self) -> list["CoveredGraph"]:
        """`levels`, and then level auto if the result has it."""
        return [*self.levels, self._at(AUTO)] if chooser_of(self.result) else self.levels

    def _at(self, level: LevelName) -> "CoveredGraph":
        if level == self.result.level:
            return self
        if level not in self._others:
            self._others[level] = CoveredGraph(self.result.at_level(level), self.graph)
        return self._others[level]

    def best_first(self, communities: Ints) -> list[Ints]:
        """Each of these communities' members, those with most neighbours in it first."""
        cover = self.cover[communities]
        degrees = row_lengths(inner_links(self.graph, cover))
        members = cover.indices[np.lexsort((-degrees, entry_rows(cover)))]
        return np.split(members.astype(np.int64), cover.indptr[1:-1])

    @cached_property
    def main_communities(self) -> Ints:
        """Each vertex's strongest community, or the one with most of its neighbours; else -1."""
        if self.result.strengths:
            pull = np.concatenate(self.result.strengths)
        else:
            pull = row_lengths(inner_links(self.graph, self.cover))
        order = np.argsort(-pull, kind="stable")
        vertices, first = np.unique(self.cover.indices[order], return_index=True)
        main = np.full(self.graph.vertex_count, -1)
        main[vertices] = entry_rows(self.cover)[order[first]]
        return main


def surviving(graph: Graph, result: Result) -> Graph:
    """The graph without the vertices and links that the run lost."""
    if not result.lost and not result.dropped_links:
        return graph
    lost = set(result.lost)
    down = {*result.dropped_links, *((v, u) for u, v in result.dropped_links)}
    edges = (edge for edge in graph.edges() if edge not in down and lost.isdisjoint(edge))
    return Graph.from_edges(edges, (v for v in graph.ids if v not in lost), graph.name)
