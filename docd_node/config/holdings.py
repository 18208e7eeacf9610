"""What a launcher gives each daemon of a graph: its peers, and its weights or its subgraph."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from docd_node.links.subgraph import Row
from docd_node.protocol.ids import VertexId

if TYPE_CHECKING:
    from docd_node.config.shares import Divisible, Share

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


class Division(NamedTuple):
    """A graph as its daemons hold it. They are its vertices, or else its sites."""

    peers: Mapping[VertexId, list[VertexId]]
    weights: dict[VertexId, dict[VertexId, float]]
    subgraphs: Mapping[VertexId, "Share"]

    @property
    def link_count(self) -> int:
        return sum(map(len, self.peers.values())) // 2


def divide(graph: "Divisible", sites: Sites | None) -> Division:
    if not sites:
        return Division(graph.adjacency(), link_weights(graph.weighted_edges()), {})
    # A container that only provisions keys loads this module too, and has no numpy.
    from docd_node.config.shares import shares_of

    shares = shares_of(graph, sites)
    return Division({site: share.peers for site, share in shares.items()}, {}, shares)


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
