"""The central methods that the paper compares with, as networkx has them."""

from collections.abc import Iterator
from typing import Any

import networkx as nx

from docd_node.graphs.model import Graph

Partition = list[set[int]]

MAX_GIRVAN_NEWMAN_WORK = 10**8
"""The most vertices times edges squared: Girvan-Newman redoes all betweennesses for each edge."""


def as_networkx(graph: Graph) -> Any:
    """A networkx graph whose nodes are positions, added in order so that ties fall one way."""
    result: Any = nx.empty_graph(graph.vertex_count)
    sources, targets = graph.edge_positions()
    result.add_edges_from(zip(sources.tolist(), targets.tolist(), strict=True))
    return result


def girvan_newman_is_feasible(graph: Graph) -> bool:
    return graph.vertex_count * graph.edge_count**2 <= MAX_GIRVAN_NEWMAN_WORK


def girvan_newman(graph: Any, count: int | None) -> Iterator[tuple[str, Partition]]:
    """Named cuts of Girvan-Newman's hierarchy. `count` adds the cut with that many communities."""
    levels: list[Partition] = [list(level) for level in nx.community.girvan_newman(graph)]
    yield "first split", levels[0]
    yield "best modularity", max(levels, key=lambda level: nx.community.modularity(graph, level))
    for level in levels[1:]:
        if len(level) == count:
            yield f"cut at {count}", level


def louvain(graph: Any, seed: int) -> Partition:
    return list(nx.community.louvain_communities(graph, seed=seed))
