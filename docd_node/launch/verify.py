"""Compare what daemons found with what a central engine finds on the graph that survived."""

import importlib.util
from collections.abc import Iterable

from docd_node.engines.choice import run_engine
from docd_node.graphs.model import Graph
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId, in_order, show_id
from docd_node.results.model import Result

MAX_DIFFERENCES = 20


def surviving_graph(graph: Graph, result: Result) -> Graph:
    lost, dropped = set(result.lost), set(result.dropped_links)
    if not lost and not dropped:
        return graph
    left = [e for e in graph.weighted_edges() if lost.isdisjoint(e[:2]) and e[:2] not in dropped]
    weights = None if graph.weights is None else [edge[2] for edge in left]
    vertices = (v for v in graph.ids if v not in lost)
    return Graph.from_edges([edge[:2] for edge in left], vertices, graph.name, weights)


def differences(result: Result, graph: Graph, method: Method) -> list[str]:
    # The bulk engine shares no code with the daemons, so it is the better witness.
    engine = "bulk" if importlib.util.find_spec("numba") else "sim"
    central = run_engine(surviving_graph(graph, result), method, engine)
    same = (result.heads, result.communities) == (central.heads, central.communities)
    found, expected = ({}, {}) if same else (result.memberships, central.memberships)

    def names(heads: Iterable[VertexId]) -> str:
        return ", ".join(map(show_id, heads)) or "none"

    lines = [
        f"vertex {show_id(v)} is in {names(found.get(v, ()))}, not {names(expected.get(v, ()))}"
        for v in in_order(found.keys() | expected.keys())
        if found.get(v) != expected.get(v)
    ]
    if len(lines) > MAX_DIFFERENCES:
        lines[MAX_DIFFERENCES:] = [f"and {len(lines) - MAX_DIFFERENCES} more vertices"]
    measures = ("sum_links", "sum_share", "strengths", "levels")
    return lines or [
        f"the members agree, but not {name}"
        for name in measures
        if getattr(result, name) != getattr(central, name)
    ]
