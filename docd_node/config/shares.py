"""Each site's share of a graph, as a view of the graph's arrays. Only launchers load this."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from docd_node.links.subgraph import Fields, Size
from docd_node.protocol.ids import VertexId, in_order

_ROWS_AT_ONCE = 50_000


class Divisible(Protocol):
    """A `Graph`, which this package may not import."""

    @property
    def ids(self) -> Sequence[VertexId]: ...
    @property
    def indptr(self) -> Any: ...
    @property
    def indices(self) -> Any: ...
    @property
    def weights(self) -> Any: ...

    def adjacency(self) -> Mapping[VertexId, list[VertexId]]: ...

    def weighted_edges(self) -> Iterable[tuple[VertexId, VertexId, float]]: ...


class Share:
    """It has the `size` and the `fewest_rows` of the site's `Subgraph`, and none of its dicts."""

    def __init__(self, graph: Divisible, ids: Any, homes: Any, names: Any, own: Any) -> None:
        """`own` are the positions of its vertices, and `homes` has each one's place in `names`."""
        self._graph, self._ids, self._homes, self._names, self._own = graph, ids, homes, names, own
        _, arcs = self._arcs(own)
        theirs = homes[graph.indices[arcs]]
        away = theirs[theirs != homes[own[0]]]
        self.size = Size(len(own), (len(arcs) - len(away)) // 2, len(away))
        self.peers: list[VertexId] = names[np.unique(away)].tolist()

    def fewest_rows(self) -> Iterator[Fields]:
        graph, ids, homes = self._graph, self._ids, self._homes
        for own in np.array_split(self._own, 1 + self.size.edges // _ROWS_AT_ONCE):
            sources, arcs = self._arcs(own)
            targets = graph.indices[arcs]
            away = homes[targets] != homes[sources]
            listed = away | (sources < targets)
            sources, targets, arcs = sources[listed], targets[listed], arcs[listed]
            weights = np.ones(len(arcs)) if graph.weights is None else graph.weights[arcs]
            sites = np.where(away[listed], self._names[homes[targets]], np.array(None))
            alone = own[graph.indptr[own] == graph.indptr[own + 1]]
            at = sources.searchsorted(alone)
            blanks: tuple[Any, ...] = (ids[alone], None, 1.0, None)
            columns = zip((ids[sources], ids[targets], weights, sites), blanks, strict=True)
            yield from zip(*(np.insert(c, at, blank).tolist() for c, blank in columns), strict=True)

    def _arcs(self, vertices: Any) -> tuple[Any, Any]:
        """The source of each of their arcs, and its index in the graph."""
        starts = self._graph.indptr[vertices]
        degrees = self._graph.indptr[vertices + 1] - starts
        shifts = (starts - degrees.cumsum() + degrees).repeat(degrees)
        return vertices.repeat(degrees), np.arange(len(shifts)) + shifts


def shares_of(graph: Divisible, sites: Mapping[VertexId, VertexId]) -> dict[VertexId, Share]:
    place = {site: i for i, site in enumerate(in_order(set(sites.values())))}
    homes = np.fromiter(map(place.__getitem__, map(sites.__getitem__, graph.ids)), np.int32)
    ids, names = np.array(graph.ids, object), np.array(list(place), object)
    held = np.split(homes.argsort(kind="stable"), np.bincount(homes).cumsum()[:-1])
    return {s: Share(graph, ids, homes, names, own) for s, own in zip(place, held, strict=True)}
