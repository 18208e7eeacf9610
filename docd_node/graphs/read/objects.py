"""Graphs that Python callers pass: networkx graphs, and edges between any hashable nodes."""

import dataclasses
import numbers
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.graphs.read.formats.names import find_ends
from docd_node.graphs.read.listing import Listing, listing_of
from docd_node.graphs.read.reading import Reading
from docd_node.graphs.read.weights import Weights
from docd_node.protocol.ids import MAX_ID_LENGTH, VertexId, parse_id

_ADDRESS = re.compile(r" at 0x[0-9a-f]+")
_LARGEST = 10**MAX_ID_LENGTH


def read_object(source: Any, reading: Reading) -> Listing:
    """`source` is a networkx graph, a mapping of node to neighbours, or an iterable of edges."""
    if hasattr(source, "adj") and hasattr(source, "is_directed"):
        ids = _assign_ids(list(source.nodes))
        position = {node: i for i, node in enumerate(ids)}
        edges = list(source.edges(data=reading.weight))
        ends = np.array([position[end] for edge in edges for end in edge[:2]], np.int32)
        listing = listing_of(list(ids.values()), ends)
        listing.name, listing.directed = str(source.name), source.is_directed()
        listing.originals = {v: n for n, v in ids.items() if type(n) is not type(v) or n != v}
        if any(edge[2] is not None for edge in edges):
            listing.weights = Weights([edge[2] for edge in edges], reading.weight)
        return listing
    graph = _graph_of_object(source)
    return Listing(graph.ids, *graph.edge_positions(), originals=graph.originals)


def _graph_of_object(source: Any) -> Graph:
    if isinstance(source, Mapping):
        return _graph_of_mapping(source)
    if hasattr(source, "itertuples"):
        return _graph_of_frame(source)
    if isinstance(source, np.ndarray):
        source = source.tolist()
    if _is_matrix(source):
        rows, columns = np.nonzero(source)
        return Graph.from_positions(list(range(len(source))), rows, columns)
    if hasattr(source, "tocoo"):
        if source.shape[0] != source.shape[1]:
            raise InputError(f"an adjacency matrix is square, not of shape {source.shape}")
        rows, columns = source.nonzero()
        return Graph.from_positions(list(range(source.shape[0])), rows, columns)
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InputError(
            f"a graph is a path, a networkx graph or an iterable of edges, "
            f"not {type(source).__name__}"
        )
    return _graph_of(source, (), "")


def _is_matrix(source: object) -> bool:
    """A symmetric square of numbers with a zero diagonal."""
    if not isinstance(source, list) or len(source) < 3:
        return False
    if not all(isinstance(row, list) and len(row) == len(source) for row in source):
        return False
    if not all(isinstance(cell, numbers.Real) for row in source for cell in row):
        return False
    matrix = np.array(source)
    return bool((matrix == matrix.T).all() and not matrix.diagonal().any())


def _graph_of_frame(frame: Any) -> Graph:
    """A pandas table of edges."""
    names = list(map(str, frame.columns))
    ends = find_ends(names) or ((0, 1) if len(names) == 2 else None)
    if ends is None:
        raise InputError("pass only the two columns of an edge's ends, as in frame[['a', 'b']]")
    return _graph_of(frame.iloc[:, list(ends)].itertuples(index=False, name=None), (), "")


def _graph_of_mapping(source: Mapping[Any, Any]) -> Graph:
    for node, others in source.items():
        if isinstance(others, str | bytes) or not isinstance(others, Iterable):
            raise InputError(f"the neighbours of {node!r} are not a collection: {others!r:.60}")
    return _graph_of(((u, v) for u, others in source.items() for v in others), source, "")


def _graph_of(edges: Iterable[Any], nodes: Iterable[Hashable], name: str) -> Graph:
    known = dict.fromkeys(nodes)
    pairs: list[tuple[Hashable, Hashable]] = []
    for edge in edges:
        try:
            if isinstance(edge, str | bytes | Mapping):
                raise TypeError
            u, v, *rest = edge
            if (
                len(rest) > 1 + isinstance(edge, tuple)
                or u is None
                or v is None
                or u != u
                or v != v
            ):
                raise ValueError
            known[u] = known[v] = None
        except (TypeError, ValueError):
            raise InputError(
                f"edge {len(pairs)} is not a pair of hashable nodes: {edge!r:.60}"
            ) from None
        pairs.append((u, v))
    ids = _assign_ids(list(known))
    graph = Graph.from_edges(((ids[u], ids[v]) for u, v in pairs), ids.values(), name)
    originals = {v: node for node, v in ids.items() if type(node) is not type(v) or node != v}
    return dataclasses.replace(graph, originals=originals)


def _assign_ids(nodes: list[Hashable]) -> dict[Hashable, VertexId]:
    """A distinct id for each node: the one it would have in a file, unless that is taken."""
    wanted = {node: _natural_id(node) for node in nodes}
    taken = Counter(wanted.values())
    clashing = [node for node, vertex in wanted.items() if taken[vertex] > 1]
    # By kind rather than by position, so that the order of the edges changes nothing.
    clashing.sort(key=lambda n: (not _is_integer(n), not isinstance(n, str), type(n).__name__))
    seen: Counter[VertexId] = Counter()
    for node in clashing:
        vertex = wanted[node]
        seen[vertex] += 1
        if seen[vertex] > 1:
            while (other := f"{str(vertex)[: MAX_ID_LENGTH - 20]} ({seen[vertex]})") in taken:
                seen[vertex] += 1
            taken[other] = 1
            wanted[node] = other
    return wanted


def _is_integer(node: object) -> bool:
    return isinstance(node, numbers.Integral)


def _natural_id(node: Any) -> VertexId:
    # Whole floats are what integers become in an array that also holds weights.
    if _is_integer(node) or (isinstance(node, float) and node.is_integer()):
        if abs(int(node)) * (10 if node < 0 else 1) >= _LARGEST:
            raise InputError(f"a vertex id has at most {MAX_ID_LENGTH} digits")
        return int(node)
    text = _describe(node).encode(errors="backslashreplace").decode()
    return parse_id(text[:MAX_ID_LENGTH] or '""')


def _describe(node: object) -> str:
    """Text that is the same in every process, whatever the hash seed and memory layout."""
    if isinstance(node, str):
        return str.__str__(node)
    if isinstance(node, frozenset):
        return "{" + ", ".join(sorted(map(_describe, node))) + "}"
    if isinstance(node, tuple):
        return "(" + ", ".join(map(_describe, node)) + ")"
    return _ADDRESS.sub("", str(node))
