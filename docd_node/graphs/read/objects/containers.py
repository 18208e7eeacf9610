"""Graphs held in plain containers: rows, columns and matrices."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from docd_node.graphs.read.listing import Listing, is_matrix, is_one_way
from docd_node.graphs.read.reading import Reading
from docd_node.graphs.read.tables.columns import (
    choose_ends,
    choose_weights,
    note_two_kinds,
    spare_weights,
)
from docd_node.graphs.read.tables.model import SAMPLE_ROWS, counts_up, sample_table
from docd_node.graphs.read.tables.names import AMOUNTS, Pair, named_ends
from docd_node.graphs.read.tables.others import (
    BY_POSITION,
    lists_nearest,
    refuse_lists,
    refuse_other_tables,
)
from docd_node.graphs.read.weights import Weights
from docd_node.protocol.cells import lost_digits

Rows = Sequence[Any]
"""Of sequences or arrays."""

_MAX_KEYS = 200


def weighed(edges: Listing, attributes: Sequence[Any], reading: Reading) -> Listing:
    """Take the weights from a mapping for each edge."""
    mappings = [a if type(a) is dict or isinstance(a, Mapping) else {} for a in attributes]
    names = dict.fromkeys(chain.from_iterable(mappings))
    name = next(filter(reading.is_weight, sorted(names, key=lambda n: n != reading.weight)), None)
    if name is not None:
        edges.weights = Weights([each.get(name) for each in mappings], str(name))
    edges.spare = next(filter(AMOUNTS.__contains__, names), "")
    return edges


def is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def of_pairs(
    pairs: Iterable[Sequence[Any]], reading: Reading, nodes: Iterable[Any] = ()
) -> Listing:
    """The first two items of each are its ends. `nodes` may add lone ones."""
    position = {node: i for i, node in enumerate(dict.fromkeys(nodes))}
    ends: list[int] = []
    for pair in pairs:
        try:
            u, v = pair[0], pair[1]
            if u is None or v is None or u != u or v != v:
                raise ValueError
            ends += position.setdefault(u, len(position)), position.setdefault(v, len(position))
        except (TypeError, ValueError):
            shown = f"edge {len(ends) // 2} is not a pair of hashable nodes: {pair[:2]!r:.60}"
            raise reading.error(None, f"{shown}; mend or remove it") from None
    return Listing(list(position), *np.array(ends, np.int32).reshape(-1, 2).T)


def _of_ends(sources: Any, targets: Any, reading: Reading) -> Listing:
    """Arrays of numbers are numbered as a whole, and anything else node by node."""
    if all(isinstance(ends, np.ndarray) for ends in (sources, targets)):
        for ends in (sources, targets):
            if ends.dtype.kind == "f" and np.abs(ends).max() >= 2 << np.finfo(ends.dtype).nmant:
                raise reading.error(None, lost_digits(np.abs(ends).max()))
        both = (
            np.concatenate([sources, targets]) if sources.dtype.kind == targets.dtype.kind else None
        )
        if both is not None and both.dtype.kind in "iuf" and not np.isnan(both).any():
            nodes, ends = np.unique(both, return_inverse=True)
            return Listing(nodes.tolist(), *ends.reshape(2, -1))
    columns = (c.tolist() if isinstance(c, np.ndarray) else c for c in (sources, targets))
    return of_pairs(zip(*columns, strict=True), reading)


def of_matrix(values: Any, rows: Sequence[Any], columns: Sequence[Any]) -> Listing:
    values = np.asarray(values, np.float64)
    i, j = np.nonzero(values)
    return of_entries(i, j, values[i, j], rows, columns)


def of_entries(
    i: NDArray[np.integer],
    j: NDArray[np.integer],
    values: NDArray[Any],
    rows: Sequence[Any],
    columns: Sequence[Any],
) -> Listing:
    """Zero and NaN are no edge. A row and a column with the same name are one vertex."""
    kept = (values != 0) & (values == values)
    position = {node: k for k, node in enumerate(dict.fromkeys(chain(rows, columns)))}
    u = np.array([position[node] for node in rows], np.int32)[i[kept]]
    v = np.array([position[node] for node in columns], np.int32)[j[kept]]
    weights = Weights(values[kept]) if (values[kept] != 1).any() else None
    directed = len(position) == len(rows) and is_one_way(u, v)
    return Listing(list(position), u, v, directed, weights, both_ways=True)


def of_frame(
    index: Sequence[Any], names: Sequence[Any], columns: Rows, reading: Reading
) -> Listing:
    """A matrix if its rows and columns have the same names, and else a table of edges."""
    if len(names) == len(index) + 1 and not (reading.columns or reading.format):
        titles = list(map(str, names))
        if set(map(str, columns[0])) == set(titles[1:]) and not named_ends(titles, sure=True):
            # The names of the rows are in the first column.
            index, names, columns = np.array(columns[0], object).tolist(), names[1:], columns[1:]
    spelt = {str(node): node for node in index} if len(index) == len(names) else {}
    square = spelt.keys() == set(map(str, names)) and not (reading.columns or reading.format)
    values = _numbers(columns) if square or reading.format == "matrix" else None
    # A small table of edges with no names is numbered just like a matrix.
    if values is None or (
        square and list(spelt) == list("012")[: len(names)] and not is_matrix(values, reading)
    ):
        return of_columns(names, columns, reading)
    return of_matrix(values, index, [spelt.get(str(name), name) for name in names])


def _numbers(columns: Rows) -> NDArray[np.float64] | None:
    try:
        values = np.array(columns, np.float64, ndmin=2).T
    except (TypeError, ValueError, OverflowError):
        return None
    return np.where(np.isnan(values), 0, values)


def of_columns(
    names: Sequence[Any], columns: Rows, reading: Reading, ends: Pair | None = None
) -> Listing:
    """A table of edges, whose columns are chosen as those of a file are unless `ends` says."""
    if len(columns) < 2:
        raise reading.error(None, "a table of edges needs two columns")
    if not len(columns[0]):
        return of_pairs((), reading)
    table = sample_table(names, columns)
    table.header = () if counts_up(table.header) else table.header
    if ends:
        refuse_other_tables(table, reading)
    a, b = ends or choose_ends(table, reading)
    edges = _of_ends(columns[a], columns[b], reading)
    note_two_kinds([table.header[i] for i in (a, b) if table.header], edges.ids[:2], reading)
    refuse_lists({node for node in edges.ids if isinstance(node, str)}, reading)
    if (weight := choose_weights(table, (a, b), reading)) is not None:
        name = table.header[weight] if table.header else f"column {weight + 1}"
        edges.weights = Weights(columns[weight], name)
    edges.spare = spare_weights(table, (a, b))
    return edges


def of_records(records: Sequence[Mapping[Any, Any]], reading: Reading) -> Listing:
    names = list(dict.fromkeys(chain.from_iterable(records)))[:_MAX_KEYS]
    return of_columns(names, [[record.get(name) for record in records] for name in names], reading)


def of_rows(items: Iterable[Any], reading: Reading) -> Listing:
    """Edges, records of edges, or the rows of a matrix."""
    rows = list(items)
    if rows and all(isinstance(row, Mapping) for row in rows):
        return of_records(rows, reading)
    if rows and hasattr(rows[0], "_fields") and len(set(map(type, rows))) == 1:
        return of_columns(rows[0]._fields, list(zip(*rows, strict=True)), reading)
    rows = [_row(row, i, reading) for i, row in enumerate(rows)]
    if _is_square(rows, reading):
        return of_matrix(rows, range(len(rows)), range(len(rows)))
    if reading.columns and len(set(map(len, rows))) == 1:
        return of_columns(range(len(rows[0])), list(zip(*rows, strict=True)), reading)
    _check_edges(rows, reading)
    return _with_extras(of_pairs(rows, reading), rows, reading)


def _row(row: Any, index: int, reading: Reading) -> Sequence[Any]:
    if isinstance(row, tuple | list):
        return row
    if isinstance(row, Mapping) or not is_collection(row):
        raise reading.error(None, f"edge {index} is not a pair of nodes, as in (1, 2): {row!r:.60}")
    return list(row.tolist()) if isinstance(row, np.ndarray) and row.ndim else tuple(row)


def _is_square(rows: Rows, reading: Reading) -> bool:
    """Whether the rows are a matrix. Up to four numbers in a tuple are an edge."""
    n = len(rows)
    if set(map(len, rows)) != {n} or reading.format == "edgelist" or reading.columns:
        return False
    if not all(isinstance(cell, numbers.Real) for cell in chain(*rows)):
        return False
    if reading.format == "matrix" or n > 4 - isinstance(rows[0], list):
        return True
    return isinstance(rows[0], list) and is_matrix(np.nan_to_num(np.array(rows, float)), reading)


def _check_edges(rows: Rows, reading: Reading) -> None:
    lists = [tuple(map(str, row)) for row in rows[:SAMPLE_ROWS] if isinstance(row, list)]
    if reading.format != "edgelist" and lists_nearest(lists):
        remedy = f"{BY_POSITION}, or tuples if they are edges"
        raise reading.error(None, f"these look like the neighbours of each vertex; {remedy}")
    for i, row in enumerate(rows):
        if not 2 <= len(row) <= 3 + isinstance(row, tuple):
            raise reading.error(
                None,
                f"edge {i} is not a pair of nodes: {row!r:.60}; pass a row for each edge, "
                "a square matrix, or a dict of each node's neighbours",
            )


def _with_extras(edges: Listing, rows: Rows, reading: Reading) -> Listing:
    """A bare third item may be a time or a multigraph's key, so it is a weight only on request."""
    width = max(map(len, rows), default=2)
    last = [row[-1] for row in rows] if width > 2 else []
    if reading.weight in ("3", "4")[: width - 2]:
        index = int(reading.weight) - 1
        values = [row[index] if index < len(row) else None for row in rows]
        edges.weights = Weights(values, f"item {index + 1}")
    elif any(isinstance(item, Mapping) for item in last):
        weighed(edges, last, reading)
    elif last and isinstance(max(rows, key=len)[-1], numbers.Real):
        edges.spare = str(width)
    return edges
