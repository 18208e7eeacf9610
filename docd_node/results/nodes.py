"""Results in terms of a Python caller's own nodes, for networkx and CDlib."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId
from docd_node.results.findings import AnyFindings, Findings
from docd_node.results.levels import Level, cover_fields, linked
from docd_node.results.tables import strength_by_membership


def with_nodes(result: AnyFindings, originals: Mapping[VertexId, Hashable]) -> AnyFindings:
    """Put back the nodes that ids stood in for."""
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

    def cover(old: Findings | Level) -> dict[str, Any]:
        return {"heads": each(old.heads), "communities": list(map(each, old.communities))}

    levels = result.levels and linked([replace(old, **cover(old)) for old in result.levels])
    return replace(
        result,
        **(cover_fields(levels[result.level or 0]) if levels else cover(result)),
        levels=levels,
        lost=each(result.lost),
        dropped_links=[(names.get(u, u), names.get(v, v)) for u, v in result.dropped_links],
        trace=trace,
        ids=ids,
    )


def _in_terms_of(result: Findings, graph: Any) -> Findings:
    """A result from a file has the vertex 17 where networkx, from the same file, has "17"."""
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
    members = dict(zip(result.heads, map(set, result.communities), strict=True))
    strengths = strength_by_membership(result)
    for node, heads in result.memberships.items():
        main = heads[0]
        if len(heads) > 1:
            around = {*graph.adj[node], *(graph.pred[node] if graph.is_directed() else ())} - {node}
            pulls = [strengths[node, h] if strengths else len(members[h] & around) for h in heads]
            main = heads[pulls.index(max(pulls))]
        graph.nodes[node].update(
            community=main, communities=list(heads), overlapped=len(heads) > 1, head=node in members
        )
