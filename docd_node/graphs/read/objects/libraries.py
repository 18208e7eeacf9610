"""Graphs that Python callers pass: other libraries' graphs, data frames, matrices and arrays.

Each kind is known by its methods, so none of those libraries is imported.
"""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import chain, compress, count
from typing import Any

import numpy as np

from docd_node.errors import InputError
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.objects.containers import (
    is_collection,
    of_columns,
    of_entries,
    of_frame,
    of_matrix,
    of_pairs,
    of_rows,
    weighed,
)
from docd_node.graphs.read.objects.mappings import of_mapping, of_neighbours, with_values
from docd_node.graphs.read.objects.nodes import assign_ids
from docd_node.graphs.read.reading import Reading
from docd_node.graphs.read.tables.columns import note_two_kinds
from docd_node.graphs.read.tables.names import named_ends
from docd_node.graphs.read.weights import Weights
from docd_node.protocol.cells import note_look_alikes

_EXPECTED = "pass a path, a graph object, a table, a matrix or edges"
_PART_OF_A_GRAPH = re.compile(r"Node(Data)?View|\w*DegreeView|VertexSeq|EdgeSeq")


def read_object(source: Any, reading: Reading) -> Listing:
    try:
        edges = _edges(source, reading)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError, LookupError, NotImplementedError) as error:
        raise reading.error(None, f"not understood ({error!s:.100}); {_EXPECTED}") from error
    if all(type(node) is int and node.bit_length() <= 64 for node in edges.ids):
        return edges.named(edges.ids)
    if len(set(map(type, edges.ids))) > 1:
        note_look_alikes(edges.ids, reading.note)
    ids = assign_ids(edges.ids)
    edges.originals = {v: n for n, v in ids.items() if type(n) is not type(v) or n != v}
    return edges.named(list(ids.values()))


def nodes_in_order(source: Any) -> list[Any] | None:
    """Those of a networkx or igraph graph, in the order that its lists of values follow."""
    if hasattr(type(source), "nbunch_iter"):
        return list(source.nodes)
    if not hasattr(type(source), "get_edgelist"):
        return None
    # igraph's vertices go by their names if each has its own, and else by their numbers.
    for key in ("name", "_nx_name"):
        names = source.vs[key] if key in source.vs.attributes() else [None]
        if None not in names and len(set(names)) == len(names):
            return list(names)
    return list(range(source.vcount()))


def _edges(source: Any, reading: Reading) -> Listing:
    kind = type(source)
    if _PART_OF_A_GRAPH.fullmatch(kind.__name__):
        raise reading.error(None, "this is only a part of a graph; pass the graph itself")
    for method, read in _BY_METHOD.items():
        if hasattr(kind, method):
            return read(source, reading)
    if isinstance(source, Mapping):
        return of_mapping(source, reading)
    if not is_collection(source):
        raise reading.error(None, _EXPECTED)
    return _of_items(source, reading)


def _of_items(source: Iterable[Any], reading: Reading) -> Listing:
    items = list(source)
    if isinstance(source, tuple) and _are_arrays_of_ends(items):
        return of_columns(range(len(items)), items, reading)
    if items and all(map(_is_node_with_neighbours, items)):
        return of_neighbours(dict(items), reading)
    edges = of_rows(items, reading)
    # `graph.edges(data="weight")` knows the name of its third item.
    name = getattr(source, "_data", None)
    if isinstance(name, str) and reading.is_weight(name):
        weighed(edges, [{} if item[-1] is None else {name: item[-1]} for item in items], reading)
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


def _of_networkx(graph: Any, reading: Reading) -> Listing:
    if graph.is_multigraph():
        rows = list(graph.edges(data=True))
        edges = weighed(of_pairs(rows, reading, graph), [row[2] for row in rows], reading)
    else:
        # Its dicts are several times quicker to go through than its view of the edges.
        around = dict(graph.adjacency())
        position = dict(zip(around, count()))
        u = np.repeat(np.arange(len(around)), np.fromiter(map(len, around.values()), int))
        v = np.fromiter(map(position.__getitem__, chain.from_iterable(around.values())), int)
        once = (u <= v) | graph.is_directed()
        data = chain.from_iterable(each.values() for each in around.values())
        edges = Listing(list(around), u[once], v[once])
        weighed(edges, list(compress(data, once.tolist())), reading)
    edges.directed, edges.name = graph.is_directed(), str(graph.name)
    return edges


def _of_rustworkx(graph: Any, reading: Reading) -> Listing:
    """Vertices go by their payloads if each has its own, and else by their indices."""
    rows, payloads = list(graph.weighted_edge_list()), graph.nodes()
    edges = of_pairs(rows, reading, graph.node_indices())
    if len({p for p in payloads if isinstance(p, Hashable) and p is not None}) == len(payloads):
        edges.ids = payloads
    edges.directed = hasattr(graph, "predecessors")
    return with_values(edges, [row[2] for row in rows], reading)


def _of_igraph(graph: Any, reading: Reading) -> Listing:
    ends = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)
    edges = Listing(nodes_in_order(graph) or [], ends[:, 0], ends[:, 1], graph.is_directed())
    weighed(edges, [dict.fromkeys(graph.es.attributes())], reading)
    if edges.weights:
        edges.weights = Weights(graph.es[edges.weights.name], edges.weights.name)
    return edges


def _of_networkit(graph: Any, reading: Reading) -> Listing:
    rows = list(graph.iterEdgesWeights())
    edges = of_pairs(rows, reading, graph.iterNodes())
    edges.weights = Weights([row[2] for row in rows]) if graph.isWeighted() else None
    edges.directed = graph.isDirected()
    return edges


def _of_sparse(matrix: Any, reading: Reading) -> Listing:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise reading.error(
            None, f"shape {matrix.shape} is not square; pass the adjacency matrix of all vertices"
        )
    entries, nodes = matrix.tocoo(), range(matrix.shape[0])
    return of_entries(entries.row, entries.col, entries.data, nodes, nodes)


def _of_array(source: Any, reading: Reading) -> Listing:
    array = np.atleast_1d(np.asarray(source))
    if names := array.dtype.names:
        return of_columns(names, [array[name] for name in names], reading)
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
        if rows > 4 and columns > 1:
            return of_columns(range(columns), list(array.T), reading, (0, 1))
    return of_rows(array.tolist(), reading)


def _is_no_list_of_edges(array: Any) -> bool:
    """It may have a column for each edge, or be a two-mode matrix."""
    rows, columns = array.shape
    wide = columns > 3 or (rows == 2 and array.dtype.kind != "f")
    return bool(wide or (rows > 2 and np.isin(array, (0, 1)).all()))


def columns_of(frame: Any) -> tuple[list[Any], list[Any]]:
    """The names and columns of any library's table."""
    if hasattr(type(frame), "from_records"):
        # pandas allows names that repeat, or that are no text.
        series = (frame.iloc[:, i] for i in range(frame.shape[1]))
        return list(frame.columns), [_values(s, s.dtype.kind in "iuf", s.hasnans) for s in series]
    import narwhals

    table = narwhals.from_native(frame, pass_through=True)
    if table is frame:
        table = narwhals.from_arrow(frame, backend="pyarrow")
    table = table.lazy().collect()
    series = table.iter_columns()
    return table.columns, [_values(s, s.dtype.is_numeric(), s.null_count()) for s in series]


def _values(series: Any, numeric: bool, gaps: int) -> Any:
    """In an array, a gap would turn integers into floats."""
    return series.to_numpy() if numeric and not gaps else series.to_list()


def _of_table(frame: Any, reading: Reading) -> Listing:
    names, columns = columns_of(frame)
    return of_frame(range(len(columns[0]) if columns else 0), names, columns, reading)


def _of_frame(frame: Any, reading: Reading) -> Listing:
    if frame.index.nlevels > 1 or _is_indexed_by_an_end(frame):
        frame = frame.reset_index(allow_duplicates=True)
    names, columns = columns_of(frame)
    told = reading.columns or reading.format or named_ends(list(map(str, names)), sure=True)
    note_two_kinds((str(frame.index.name), str(frame.columns.name)), names[:1], reading)
    if not told and _is_crosstab(frame):
        reading.note("read as a matrix whose rows and columns have different names")
        return of_matrix(frame.to_numpy(float, na_value=0), frame.index.tolist(), names)
    return of_frame(frame.index, names, columns, reading)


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


def _of_series(series: Any, reading: Reading) -> Listing:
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


_BY_METHOD: dict[str, Callable[[Any, Reading], Listing]] = {
    "nbunch_iter": _of_networkx,
    "weighted_edge_list": _of_rustworkx,
    "get_edgelist": _of_igraph,
    "iterEdgesWeights": _of_networkit,
    "tocoo": _of_sparse,
    "from_records": _of_frame,
    "columns": _of_table,
    "unstack": _of_series,
    "__array_interface__": _of_array,
}
