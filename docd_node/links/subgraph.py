"""The part of the graph that one daemon holds: its own vertices, and their edges."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId, id_key, in_order, show_id
from docd_node.protocol.mdl2_values import Weight


class Row(NamedTuple):
    """An edge of one of the site's own vertices or, with no target, just that vertex."""

    source: VertexId
    target: VertexId | None = None
    weight: Weight = 1.0
    site: VertexId | None = None
    """The site that holds the target, if that is another."""

    @property
    def own_vertices(self) -> tuple[VertexId, ...]:
        if self.target is None or self.site is not None:
            return (self.source,)
        return (self.source, self.target)

    @property
    def key(self) -> frozenset[VertexId]:
        """The same for all rows that speak of one edge, or of one vertex."""
        return frozenset(end for end in (self.source, self.target) if end is not None)


Fields = tuple[VertexId, VertexId | None, float, VertexId | None]
"""A `Row` as a plain tuple, which is several times quicker to make."""


class Size(NamedTuple):
    vertices: int = 0
    inner_edges: int = 0
    border_edges: int = 0
    """Those that lead to another site."""

    @property
    def edges(self) -> int:
        return self.inner_edges + self.border_edges


class Effect(NamedTuple):
    """What a batch of changes does. What it removes and adds again counts as both."""

    removed: Size
    added: Size
    reweighted: int
    after: Size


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


class Clash(NamedTuple):
    """An id that this site and another both use for a vertex of their own."""

    vertex: VertexId
    site: VertexId
    """The peer from which word of the other vertex comes."""

    def describe(self) -> str:
        return (
            f"vertex {show_id(self.vertex)} is this site's, but site {show_id(self.site)} speaks "
            "of another with that id, so their communities are mixed up: rename one of the two"
        )


class Subgraph:
    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self.edges: dict[VertexId, dict[VertexId, float]] = {}
        """The weight of each own vertex's edge to each neighbour."""
        self.site_of: dict[VertexId, VertexId] = {}
        """The site of each neighbour that is not an own vertex."""
        self._uses: Counter[VertexId] = Counter()
        self._inner_edges = self._border_edges = 0
        if not self._fill(rows := list(rows)):
            Subgraph().check(rows)

    def _fill(self, rows: Sequence[Row]) -> bool:
        """`add` for the first rows, in bulk. Returns whether they would pass `check`."""
        edges, site_of, outside, sound = self.edges, self.site_of, [], True
        for source, target, weight, site in rows:
            if (around := edges.get(source)) is None:
                around = edges[source] = {}
            if target is None:
                continue
            if target in around:
                sound &= around[target] == weight and site_of.get(target) == site
                continue
            around[target] = weight
            if site is not None:
                sound &= site_of.setdefault(target, site) == site
                outside.append(target)
            elif target in edges:
                sound &= source != target
                edges[target][source] = weight
            else:
                edges[target] = {source: weight}
        self._uses.update(outside)
        self._border_edges = len(outside)
        self._inner_edges = (sum(map(len, edges.values())) - len(outside)) // 2
        return sound and site_of.keys().isdisjoint(edges.keys())

    def change(self, removed: Sequence[Row], added: Sequence[Row]) -> None:
        """Remove some rows, and then check and add others."""
        for row in removed:
            self.remove(row)
        self.check(added)
        for row in added:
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

    @property
    def size(self) -> Size:
        return Size(len(self.edges), self._inner_edges, self._border_edges)

    def weight(self, row: Row) -> float | None:
        """The present weight of the row's edge, if there is such an edge."""
        return None if row.target is None else self.edges.get(row.source, {}).get(row.target)

    def effect(self, removed: Sequence[Row], added: Sequence[Row]) -> Effect:
        """What it would do to remove some rows, and then add others that are checked."""
        gone = {r.source for r in removed if r.target is None and r.source in self.edges}
        cut = {frozenset(edge): edge[1] for row in removed for edge in self.edges_meant(row)}
        cut_border = sum(u in self.site_of for u in cut.values())
        named = {v for row in added for v in row.own_vertices}
        edges = {row.key: row for row in added if row.target is not None}
        before = {key: None if key in cut else self.weight(row) for key, row in edges.items()}
        new = [row for key, row in edges.items() if before[key] is None]
        new_border = sum(row.site is not None for row in new)
        less = Size(len(gone), len(cut) - cut_border, cut_border)
        fresh = sum(v in gone or v not in self.edges for v in named)
        more = Size(fresh, len(new) - new_border, new_border)
        reweighted = sum(before[key] not in (None, row.weight) for key, row in edges.items())
        after = Size(*(now - a + b for now, a, b in zip(self.size, less, more, strict=True)))
        return Effect(less, more, reweighted, after)

    def add(self, row: Row) -> None:
        """Add a checked row, or give its edge a new weight."""
        source, target, weight, site = row
        around = self.edges.setdefault(source, {})
        if target is None:
            return
        if site is None:
            self._inner_edges += target not in around
            self.edges.setdefault(target, {})[source] = weight
        elif target not in around:
            self.site_of[target] = site
            self._uses[target] += 1
            self._border_edges += 1
        around[target] = weight

    def remove_edge(self, source: VertexId, target: VertexId) -> None:
        del self.edges[source][target]
        if target in self.edges:
            del self.edges[target][source]
            self._inner_edges -= 1
            return
        self._border_edges -= 1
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

    def fewest_rows(self) -> Iterator[Fields]:
        """Each edge once, and each vertex that has none, as they are at the time of the call."""
        arounds, site_of = self.edges.values(), self.site_of.copy()
        degrees = zip(list(self.edges), list(map(len, arounds)), strict=True)
        targets = list(chain.from_iterable(arounds))
        arcs = zip(targets, list(chain.from_iterable(map(dict.values, arounds))), strict=True)

        def listed() -> Iterator[Fields]:
            for v, degree in degrees:
                if not degree:
                    yield v, None, 1.0, None
                key = id_key(v)
                for u, weight in islice(arcs, degree):
                    if (site := site_of.get(u)) is not None or key < id_key(u):
                        yield v, u, weight, site

        return listed()


def show_edge(u: VertexId, v: VertexId) -> str:
    return f"between {show_id(u)} and {show_id(v)}"
