"""Dividing a graph into equal parts that share few edges.

The result is fixed: the journals of a deployment's sites fit only the division that they began on.
"""

import numpy as np
from numpy.typing import NDArray

from docd_node.graphs.model import Graph

_PASSES = 4
_SLACK = 1.05
"""How much more than an equal share of the edges a part may get."""


def equal_parts(graph: Graph, count: int) -> list[int]:
    """Each vertex's part, from 0 to count - 1. No part is empty."""
    order = _breadth_first(graph)
    costs = np.diff(graph.indptr) + 1
    parts = np.empty(len(order), np.int32)
    parts[order] = _stretches(costs[order], count)
    return _improved(graph, order, parts, np.bincount(parts, costs).astype(np.int64).tolist())


def _breadth_first(graph: Graph) -> list[int]:
    bounds, neighbours = graph.indptr.data, graph.indices.data
    order: list[int] = []
    seen = bytearray(graph.vertex_count)
    start = 0
    while (start := seen.find(0, start)) >= 0:
        queue, seen[start] = [start], 1
        for v in queue:
            for u in neighbours[bounds[v] : bounds[v + 1]]:
                if not seen[u]:
                    seen[u] = 1
                    queue.append(u)
        order += queue
    return order


def _stretches(costs: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """Stretches of about equal cost."""
    place = np.arange(len(costs))
    even = (costs.cumsum() - costs) * count // costs.sum()
    # A hub must skip no part, and the last vertices must fill the parts that are left.
    gapless = np.minimum.accumulate(even - place) + place
    stretches: NDArray[np.int64] = np.maximum(gapless, count - len(costs) + place)
    return stretches


def _improved(
    graph: Graph, order: list[int], first: NDArray[np.int32], load: list[int]
) -> list[int]:
    """Each vertex in turn goes where it has most neighbours, if there is room."""
    bounds, neighbours, degrees = graph.indptr.data, graph.indices.data, np.diff(graph.indptr)
    at_home = np.append(0, np.cumsum(first.repeat(degrees) == first[graph.indices]))
    # Neighbours in its own part less those elsewhere. Only a vertex below zero can gain by moving.
    lead: list[int] = (2 * np.diff(at_home[graph.indptr]) - degrees).tolist()
    part: list[int] = first.tolist()
    room = _SLACK * sum(load) / len(load)
    for v in order * _PASSES:
        if lead[v] >= 0:
            continue
        around, own = neighbours[bounds[v] : bounds[v + 1]], part[v]
        pulls, cost = {own: 0}, len(around) + 1
        for u in around:
            pulls[part[u]] = pulls.get(part[u], 0) + 1
        best = own
        for other in sorted(pulls):
            if pulls[other] > pulls[best] and load[other] + cost <= room:
                best = other
        if best == own or load[own] <= cost:
            continue
        part[v], lead[v] = best, 2 * pulls[best] - len(around)
        load[own] -= cost
        load[best] += cost
        for u in around:
            if part[u] == own:
                lead[u] -= 2
            elif part[u] == best:
                lead[u] += 2
    return part
