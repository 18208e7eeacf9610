"""Results in terms of a Python caller's own nodes, for networkx, pandas and CDlib."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId
from docd_node.results.findings import AnyFindings, Findings, edges_of
from docd_node.results.levels import Level, cover_fields, linked
from docd_node.results.tables import membership_rows, strength_by_membership


def with_nodes(result: AnyFindings, originals: Mapping[VertexId, Hashable]) -> AnyFindings:
    """The result with a Python caller's own nodes in place of the ids that stood in for them."""
    if not originals:
        return result
    return _renamed(result, originals, {node: vertex for vertex, node in originals.items()})


def with_ids(result: AnyFindings) -> AnyFindings:
    """The inverse of `with_nodes`: integers and strings only, as files need."""
    return _renamed(result, result.ids, {}) if result.ids else result


def _renamed(
    result: AnyFindings, names: Mapping[Any, Any], ids: Mapping[Any, VertexId]
) -> AnyFindings:
    def each(vertices: Iterable[VertexId]) -> list[Any]:
        return [names.get(v, v) for v in vertices]

    trace = result.trace and [
        c._replace(vertex=names.get(c.vertex, c.vertex), communities=tuple(each(c.communities)))
        for c in result.trace
    ]

    levels = result.levels and linked([level.renamed(names) for level in result.levels])
    if levels and isinstance(result.level, int):
        shown = levels[result.level]
    else:
        shown = Level(**cover_fields(result)).renamed(names)
    return replace(
        result,
        **cover_fields(shown),
        levels=levels,
        lost=each(result.lost),
        dropped_links=[(names.get(u, u), names.get(v, v)) for u, v in result.dropped_links],
        trace=trace,
        ids=ids,
    )


def _in_terms_of(result: Findings, graph: Any) -> Findings:
    """The result with a networkx graph's nodes: a stored 17 may be the graph's "17"."""
    if all(vertex in graph for vertex in result.memberships):
        return result
    from docd_node.graphs.read.load import load_graph

    matched = with_nodes(with_ids(result), load_graph(graph).originals)
    for vertex in matched.memberships:
        if vertex not in graph:
            raise InputError(f"the result is of another graph: this one has no node {vertex!r}")
    return matched


def to_cdlib(result: Findings, graph: Any) -> Any:
    try:
        from cdlib import NodeClustering
    except ImportError as error:
        raise ImportError("to_cdlib needs CDlib: pip install cdlib") from error
    if graph is not None:
        result = _in_terms_of(result, graph)
    communities = [list(members) for members in result.communities]
    return NodeClustering(communities, graph, result.method, dict(result.params), overlap=True)


def set_attributes(result: Findings, graph: Any) -> None:
    result = _in_terms_of(result, graph)
    heads = set(result.heads)
    for node, main in labels(result, graph).items():
        own = result.memberships[node]
        graph.nodes[node].update(
            community=main, communities=list(own), overlapped=len(own) > 1, head=node in heads
        )


def labels(result: Findings, graph: Any = None) -> dict[Any, Any]:
    """One head for each vertex: its strongest community, or the one with most of its neighbours.

    A tie goes to the lowest head. `graph` is a networkx graph, for a result that knows no edges.
    """
    if graph is not None:
        result = _in_terms_of(result, graph)
    found = {vertex: heads[0] for vertex, heads in result.memberships.items()}
    strengths = strength_by_membership(result)
    shared = {v: heads for v, heads in result.memberships.items() if len(heads) > 1}
    if strengths:
        for vertex, heads in shared.items():
            found[vertex] = max(heads, key=lambda head: strengths[vertex, head])
    elif shared:
        members = dict(zip(result.heads, map(set, result.communities), strict=True))
        neighbours = _neighbours(result, graph)
        for vertex, heads in shared.items():
            around = neighbours(vertex)
            found[vertex] = max(heads, key=lambda head: len(members[head] & around))
    return found


def _neighbours(result: Findings, graph: Any) -> Callable[[Any], set[Any]]:
    """A function from one of the result's vertices to the set of its neighbours."""
    if graph is not None:
        return lambda v: {*graph.adj[v], *(graph.pred[v] if graph.is_directed() else ())} - {v}
    edges = edges_of(result)
    if edges is None:
        raise InputError(
            "a stored result has no edges to choose an overlapped vertex's label by: "
            "call labels(graph) with the networkx graph, or use memberships"
        )
    nodes = {vertex: node for node, vertex in result.ids.items()}
    return lambda v: {nodes.get(u, u) for u in edges.neighbours(result.ids.get(v, v))}


def to_frame(result: Findings) -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_frame needs pandas: pip install pandas") from error
    columns, rows = membership_rows(result)
    return pandas.DataFrame(list(rows), columns=columns)
