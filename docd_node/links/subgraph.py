"""The part of the graph that one daemon holds: its own vertices, and their edges."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId, in_order, show_id
from docd_node.protocol.mdl2_values import Weight


class Row(NamedTuple):
    """An edge of one of the site's own vertices or, with no target, just that vertex."""

    source: VertexId
    target: VertexId | None = None
    weight: Weight = 1.0
    site: VertexId | None = None
    """The site that holds the target, if that is another."""


class Unmatched(NamedTuple):
    """An edge to another site that only one of the two lists, and that is therefore left out."""

    own: VertexId
    other: VertexId
    site: VertexId
    listed_here: bool

    def describe(self, here: VertexId) -> str:
        has, lacks = map(show_id, (here, self.site) if self.listed_here else (self.site, here))
        edge = show_edge(*in_order((self.own, self.other)))
        return f"the edge {edge} is left out: site {has} lists it, and site {lacks} does not"


class Subgraph:
    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self.edges: dict[VertexId, dict[VertexId, float]] = {}
        """The weight of each own vertex's edge to each neighbour."""
        self.site_of: dict[VertexId, VertexId] = {}
        """The site of each neighbour that is not an own vertex."""
        self._uses: Counter[VertexId] = Counter()
        rows = list(rows)
        self.check(rows)
        for row in rows:
            self.add(row)

    def check(self, rows: Iterable[Row]) -> None:
        """Raise an InputError unless these rows agree with each other and with the subgraph."""
        places: dict[VertexId, VertexId | None] = {}
        weights: dict[frozenset[VertexId], float] = {}
        for source, target, weight, site in rows:
            if source == target:
                raise InputError(f"vertex {show_id(source)} cannot be its own neighbour")
            for vertex, place in ((source, None), (target, site)):
                if vertex is None:
                    continue
                held = None if vertex in self.edges else self.site_of.get(vertex, place)
                if (other := places.setdefault(vertex, held)) != place:
                    both = " and ".join(
                        "this site" if each is None else f"site {show_id(each)}"
                        for each in (other, place)
                    )
                    raise InputError(f"vertex {show_id(vertex)} would be held by both {both}")
            if (
                target is not None
                and weights.setdefault(frozenset((source, target)), weight) != weight
            ):
                raise InputError(f"the edge {show_edge(source, target)} is given two weights")

    def add(self, row: Row) -> None:
        """Add a checked row, or give its edge a new weight."""
        source, target, weight, site = row
        around = self.edges.setdefault(source, {})
        if target is None:
            return
        if site is None:
            self.edges.setdefault(target, {})[source] = weight
        elif target not in around:
            self.site_of[target] = site
            self._uses[target] += 1
        around[target] = weight

    def remove_edge(self, source: VertexId, target: VertexId) -> None:
        del self.edges[source][target]
        if target in self.edges:
            del self.edges[target][source]
            return
        self._uses[target] -= 1
        if not self._uses[target]:
            del self._uses[target], self.site_of[target]

    def edges_meant(self, row: Row) -> list[tuple[VertexId, VertexId]]:
        """The edges that go when a row is removed, each with an own vertex first."""
        source, target = row[:2]
        if target is None:
            return [(source, u) for u in self.edges.get(source, ())]
        if source not in self.edges:
            source, target = target, source
        return [(source, target)] if target in self.edges.get(source, ()) else []

    def remove(self, row: Row) -> None:
        """Remove an edge, or a vertex with its edges. What is not there is no error."""
        for edge in self.edges_meant(row):
            self.remove_edge(*edge)
        if row.target is None:
            self.edges.pop(row.source, None)

    def rows(self) -> Iterator[Row]:
        """Each vertex and each edge. An edge between own vertices comes both ways."""
        for v, around in self.edges.items():
            yield Row(v)
            for u, weight in around.items():
                yield Row(v, u, weight, self.site_of.get(u))


def show_edge(u: VertexId, v: VertexId) -> str:
    return f"between {show_id(u)} and {show_id(v)}"
