"""Graphs that Python callers pass, from networkx, igraph, NetworKit, pandas, scipy and numpy.

Each kind is known by its methods, so none of those libraries is imported.
"""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.objects.containers import (
    Edges,
    is_collection,
    of_columns,
    of_entries,
    of_frame,
    of_matrix,
    of_pairs,
    of_rows,
)
from docd_node.graphs.read.objects.mappings import of_mapping, of_neighbours
from docd_node.graphs.read.objects.nodes import assign_ids
from docd_node.graphs.read.reading import Reading
from docd_node.graphs.read.tables.names import named_ends
from docd_node.graphs.read.weights import Weights

_PART_OF_A_GRAPH = re.compile(r"Node(Data)?View|\w*DegreeView|VertexSeq|EdgeSeq")


def read_object(source: Any, reading: Reading) -> Listing:
    edges = _edges(source, reading)
    ids = assign_ids(edges.nodes)
    listing = edges.listing(list(ids.values()))
    listing.originals = {v: n for n, v in ids.items() if type(n) is not type(v) or n != v}
    if hasattr(type(source), "adj"):
        listing.name = str(source.name)
    return listing


def nodes_in_order(source: Any) -> list[Any] | None:
    """Those of a networkx or igraph graph, in the order that its lists of values follow."""
    if hasattr(type(source), "adj"):
        return list(source.nodes)
    if not hasattr(type(source), "get_edgelist"):
        return None
    # igraph's vertices go by their names if each has its own, and else by their numbers.
    for key in ("name", "_nx_name"):
        names = source.vs[key] if key in source.vs.attributes() else [None]
        if None not in names and len(set(names)) == len(names):
            return list(names)
    return list(range(source.vcount()))


def _edges(source: Any, reading: Reading) -> Edges:
    kind = type(source)
    if _PART_OF_A_GRAPH.fullmatch(kind.__name__):
        raise reading.error(None, "this is only a part of a graph; pass the graph itself")
    for method, read in _BY_METHOD.items():
        if hasattr(kind, method):
            return read(source, reading)
    if isinstance(source, Mapping):
        return of_mapping(source, reading)
    if not is_collection(source):
        raise reading.error(None, "pass a path, a graph object, a table, a matrix or edges")
    return _of_items(source, reading)


def _of_items(source: Iterable[Any], reading: Reading) -> Edges:
    items = list(source)
    if isinstance(source, tuple) and _are_arrays_of_ends(items):
        return of_columns(range(len(items)), [item.tolist() for item in items], reading)
    if items and all(map(_is_node_with_neighbours, items)):
        return of_neighbours(dict(items), reading)
    edges = of_rows(items, reading)
    # `graph.edges(data="weight")` knows the name of its third item.
    name = getattr(source, "_data", None)
    if isinstance(name, str) and reading.is_weight(name):
        edges.weigh([{} if item[-1] is None else {name: item[-1]} for item in items], reading)
    return edges


def _are_arrays_of_ends(items: list[Any]) -> bool:
    """As from `nonzero` or `scipy.sparse.find`."""
    if len(items) not in (2, 3) or not all(isinstance(item, np.ndarray) for item in items):
        return False
    return {item.shape for item in items} == {(items[0].size,)}


def _is_node_with_neighbours(item: Any) -> bool:
    """As from `graph.adjacency()` or `items()`. A node is hashable, and its neighbours are not."""
    if not (isinstance(item, tuple) and len(item) == 2):
        return False
    return isinstance(item[0], Hashable) and not isinstance(item[1], Hashable)


def _of_networkx(graph: Any, reading: Reading) -> Edges:
    rows = list(graph.edges(data=True))
    edges = of_pairs(rows, reading, graph.nodes).weigh([row[2] for row in rows], reading)
    edges.directed = graph.is_directed()
    return edges


def _of_igraph(graph: Any, reading: Reading) -> Edges:
    ends = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)
    edges = Edges(nodes_in_order(graph) or [], ends, directed=graph.is_directed())
    edges.weigh([dict.fromkeys(graph.es.attributes())], reading)
    if edges.weights:
        edges.weights = Weights(graph.es[edges.weights.name], edges.weights.name)
    return edges


def _of_networkit(graph: Any, reading: Reading) -> Edges:
    rows = list(graph.iterEdgesWeights())
    edges = of_pairs(rows, reading, graph.iterNodes())
    edges.weights = Weights([row[2] for row in rows]) if graph.isWeighted() else None
    edges.directed = graph.isDirected()
    return edges


def _of_sparse(matrix: Any, reading: Reading) -> Edges:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise reading.error(
            None, f"shape {matrix.shape} is not square; pass the adjacency matrix of all vertices"
        )
    entries, nodes = matrix.tocoo(), range(matrix.shape[0])
    return of_entries(entries.row, entries.col, entries.data, nodes, nodes)


def _of_array(source: Any, reading: Reading) -> Edges:
    array = np.atleast_1d(np.asarray(source))
    if names := array.dtype.names:
        return of_columns(names, [array[name].tolist() for name in names], reading)
    if array.ndim == 2 and array.dtype.kind in "biuf" and not (reading.format or reading.columns):
        rows, columns = array.shape
        if rows == columns > 3:
            return of_matrix(array, range(rows), range(rows))
        if rows != columns and _is_no_list_of_edges(array):
            raise reading.error(
                None,
                f"an array of shape {array.shape} is neither a square matrix nor clearly a row for "
                "each edge; pass its transpose, a list of tuples, or a DataFrame with names",
            )
    return of_rows(array.tolist(), reading)


def _is_no_list_of_edges(array: Any) -> bool:
    """It may have a column for each edge, or be a two-mode matrix."""
    rows, columns = array.shape
    wide = columns > 3 or (rows == 2 and array.dtype.kind != "f")
    return bool(wide or (rows > 2 and np.isin(array, (0, 1)).all()))


def _of_frame(frame: Any, reading: Reading) -> Edges:
    if frame.index.nlevels > 1 or _is_indexed_by_an_end(frame):
        frame = frame.reset_index(allow_duplicates=True)
    index, names = frame.index.tolist(), frame.columns.tolist()
    columns = [frame.iloc[:, i].tolist() for i in range(len(names))]
    if not (reading.columns or reading.format or named_ends(list(map(str, names)), sure=True)):
        if len(names) == len(index) + 1 and set(map(str, columns[0])) == set(map(str, names[1:])):
            # A matrix read from CSV without `index_col`.
            return of_frame(columns[0], names[1:], columns[1:], reading)
        if _is_crosstab(frame):
            reading.note("read as a matrix whose rows and columns have different names")
            return of_matrix(frame.to_numpy(float, na_value=0), index, names)
    return of_frame(index, names, columns, reading)


def _is_indexed_by_an_end(frame: Any) -> bool:
    names = list(map(str, [frame.index.name, *frame.columns]))
    return frame.columns.name is None and any(0 in pair for pair in named_ends(names))


def _is_crosstab(frame: Any) -> bool:
    """Numbers under named rows and columns that differ, as `crosstab` and `pivot` give."""
    if not frame.size or not all(kind.kind in "biuf" for kind in frame.dtypes):
        return False
    if len(frame) == frame.shape[1] and set(map(str, frame.index)) == set(map(str, frame.columns)):
        return False
    if frame.columns.name is not None:
        return True
    worded = all(isinstance(name, str) for name in frame.index)
    return worded and bool((frame.to_numpy(float, na_value=0) == 0).mean() > 0.2)


def _of_series(series: Any, reading: Reading) -> Edges:
    """Weights by pair of nodes, neighbours by node, or plain edges."""
    values, index = series.tolist(), series.index
    if index.nlevels == 1:
        if all(isinstance(value, tuple) for value in values):
            return of_rows(values, reading)
        return of_neighbours(series.to_dict(), reading)
    # `stack` keeps the zeros of a matrix.
    if index.nlevels == 2 and index.is_unique and len(values) == np.prod(index.levshape):
        return _of_frame(series.unstack().rename_axis(columns="column"), reading)
    edges = of_pairs(index, reading)
    edges.weights = Weights(values, str(series.name or ""))
    return edges


def _of_arrow(table: Any, reading: Reading) -> Edges:
    columns = table.to_pydict()
    return of_columns(list(columns), list(columns.values()), reading)


_BY_METHOD: dict[str, Callable[[Any, Reading], Edges]] = {
    "adj": _of_networkx,
    "get_edgelist": _of_igraph,
    "iterEdgesWeights": _of_networkit,
    "tocoo": _of_sparse,
    "itertuples": _of_frame,
    "unstack": _of_series,
    "to_pydict": _of_arrow,
    "__array_interface__": _of_array,
}
