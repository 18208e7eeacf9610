"""What a launcher gives each daemon of a graph: its peers, and its weights or its subgraph."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from docd_node.links.subgraph import Row, Subgraph
from docd_node.protocol.ids import VertexId, in_order

EDGES_FILE = "edges.csv"

WeightedEdge = tuple[VertexId, VertexId, float]
Sites = Mapping[VertexId, VertexId]
"""The site that holds each vertex."""


class Holding(NamedTuple):
    """A daemon's share of the graph beyond its list of peers."""

    weights: Mapping[VertexId, float] = {}
    """Of a vertex's links, where they are not 1."""
    edges: str | None = None
    """The text of a site's file of edges."""

    @property
    def settings(self) -> dict[str, Any]:
        if self.edges is not None:
            return {"edges": EDGES_FILE}
        return {"weights": self.weights} if self.weights else {}

    @property
    def files(self) -> dict[str, str]:
        return {} if self.edges is None else {EDGES_FILE: self.edges}


def link_weights(edges: Iterable[WeightedEdge]) -> dict[VertexId, dict[VertexId, float]]:
    """For each vertex that has any, the weights that are not 1."""
    weights: dict[VertexId, dict[VertexId, float]] = {}
    for u, v, weight in edges:
        if weight != 1:
            weights.setdefault(u, {})[v] = weights.setdefault(v, {})[u] = weight
    return weights


def rows_for(edge: WeightedEdge, sites: Sites) -> list[tuple[VertexId, Row]]:
    """The sites that must list an edge, each with its row."""
    u, v, weight = edge
    if sites[u] == sites[v]:
        return [(sites[u], Row(u, v, weight))]
    return [(sites[u], Row(u, v, weight, sites[v])), (sites[v], Row(v, u, weight, sites[u]))]


def subgraphs_of(edges: Iterable[WeightedEdge], sites: Sites) -> dict[VertexId, Subgraph]:
    subgraphs = {site: Subgraph() for site in in_order(set(sites.values()))}
    for vertex, site in sites.items():
        subgraphs[site].add(Row(vertex))
    for edge in edges:
        for site, row in rows_for(edge, sites):
            subgraphs[site].add(row)
    return subgraphs


def peers_of(subgraphs: Mapping[VertexId, Subgraph]) -> dict[VertexId, list[VertexId]]:
    return {site: in_order(set(subgraph.site_of.values())) for site, subgraph in subgraphs.items()}
