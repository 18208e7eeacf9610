"""A method's plain reference as an engine, for a method that has no rounds to simulate."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from docd_node.algorithm import measures
from docd_node.engines.memory import collector_paused
from docd_node.graphs.model import Graph
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId
from docd_node.results.model import Level, Result, result_of_levels


@collector_paused()
def run_reference(graph: Graph, method: Method, progress: Callable[[str], None] | None) -> Result:
    ends = graph.indices.tolist()
    weights = [1.0] * len(ends) if graph.weights is None else graph.weights.tolist()
    rows = [
        dict(zip(ends[first:last], weights[first:last], strict=True))
        for first, last in pairwise(graph.indptr.tolist())
    ]
    levels = []
    for strengths in method.reference(graph.ids, rows, method):
        levels.append(_level(graph.ids, rows, strengths))
        if progress:
            progress(f"level {len(levels) - 1} is done")
    return result_of_levels(
        levels,
        method.shown_level(),
        method=method.name,
        params=method.params,
        vertex_count=graph.vertex_count,
        edge_count=graph.edge_count,
    )


def _level(
    ids: Sequence[VertexId],
    rows: Sequence[Mapping[int, float]],
    strengths: Sequence[Mapping[int, float]],
) -> Level:
    members = defaultdict(list)
    links: dict[int, int] = defaultdict(int)
    share: dict[int, int] = defaultdict(int)
    for v, row in enumerate(rows):
        inside: dict[int, set[int]] = {c: set() for c in strengths[v]}
        for u in row:
            for c in strengths[u].keys() & inside.keys():
                inside[c].add(u)
        for c, some in inside.items():
            members[c].append(v)
            among = sum(len(_shared(some, rows[u])) for u in some) // 2
            links[c] += measures.links(among, len(row))
            share[c] += measures.share(len(some), len(row))
    heads = sorted(members)
    return Level(
        heads=[ids[c] for c in heads],
        communities=[[ids[v] for v in members[c]] for c in heads],
        sum_links=[links[c] for c in heads],
        sum_share=[share[c] for c in heads],
        strengths=[[strengths[v][c] for v in members[c]] for c in heads],
    )


def _shared(some: set[int], row: Mapping[int, float]) -> set[int]:
    """The vertices in both, at the cost of the smaller, since either can be a hub's."""
    return some.intersection(row) if len(row) < len(some) else {u for u in some if u in row}
