"""Graphs held in plain containers: rows, columns and matrices."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from docd_node.graphs.read.listing import Listing, is_matrix, is_one_way, listing_of
from docd_node.graphs.read.reading import Reading
from docd_node.graphs.read.tables.columns import choose_ends, choose_weights, spare_weights
from docd_node.graphs.read.tables.model import counts_up, sample_table
from docd_node.graphs.read.tables.names import AMOUNTS
from docd_node.graphs.read.weights import Weights
from docd_node.protocol.ids import VertexId

Rows = Sequence[Sequence[Any]]


@dataclass
class Edges:
    """Like a Listing, but between the caller's own nodes, which are distinct and in any order."""

    nodes: list[Any]
    ends: NDArray[np.integer]
    """Two positions in `nodes` for each edge."""
    weights: Weights | None = None
    spare: str = ""
    directed: bool = False
    both_ways: bool = False

    def listing(self, ids: Sequence[VertexId]) -> Listing:
        """`ids` has one for each node. Nodes with the same id become one vertex."""
        position = {vertex: i for i, vertex in enumerate(dict.fromkeys(ids))}
        ends = np.array([position[vertex] for vertex in ids], np.int32)[self.ends]
        listing = listing_of(list(position), ends)
        listing.weights, listing.spare = self.weights, self.spare
        listing.directed, listing.both_ways = self.directed, self.both_ways
        return listing

    def weigh(self, attributes: Sequence[Any], reading: Reading) -> "Edges":
        """Take the weights from a mapping for each edge."""
        names = dict.fromkeys(chain.from_iterable(a for a in attributes if isinstance(a, Mapping)))
        name = (
            reading.weight
            if reading.weight in names
            else next(filter(reading.is_weight, names), None)
        )
        if name is not None:
            values = [a.get(name) if isinstance(a, Mapping) else None for a in attributes]
            self.weights = Weights(values, str(name))
        self.spare = next(filter(AMOUNTS.__contains__, names), "")
        return self


def is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def of_pairs(pairs: Iterable[Sequence[Any]], reading: Reading, nodes: Iterable[Any] = ()) -> Edges:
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
    return Edges(list(position), np.array(ends, np.int32).reshape(-1, 2))


def of_matrix(values: Any, rows: Sequence[Any], columns: Sequence[Any]) -> Edges:
    values = np.asarray(values, np.float64)
    i, j = np.nonzero(values)
    return of_entries(i, j, values[i, j], rows, columns)


def of_entries(
    i: NDArray[np.integer],
    j: NDArray[np.integer],
    values: NDArray[Any],
    rows: Sequence[Any],
    columns: Sequence[Any],
) -> Edges:
    """Zero and NaN are no edge. A row and a column with the same name are one vertex."""
    kept = (values != 0) & (values == values)
    position = {node: k for k, node in enumerate(dict.fromkeys(chain(rows, columns)))}
    u = np.array([position[node] for node in rows], np.int32)[i[kept]]
    v = np.array([position[node] for node in columns], np.int32)[j[kept]]
    weights = Weights(values[kept]) if (values[kept] != 1).any() else None
    directed = len(position) == len(rows) and is_one_way(u, v)
    return Edges(list(position), np.stack([u, v], axis=1), weights, "", directed, both_ways=True)


def of_frame(index: Sequence[Any], names: Sequence[Any], columns: Rows, reading: Reading) -> Edges:
    """A matrix if its rows and columns have the same names, and else a table of edges."""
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


def of_columns(names: Sequence[Any], columns: Rows, reading: Reading) -> Edges:
    """A table of edges, whose columns are chosen as those of a file are."""
    if len(columns) < 2:
        raise reading.error(None, "a table of edges needs two columns")
    if not len(columns[0]):
        return of_pairs((), reading)
    table = sample_table(names, columns)
    table.header = () if counts_up(table.header) else table.header
    a, b = choose_ends(table, reading)
    edges = of_pairs(zip(columns[a], columns[b], strict=True), reading)
    if (weight := choose_weights(table, (a, b), reading)) is not None:
        name = table.header[weight] if table.header else f"column {weight + 1}"
        edges.weights = Weights(columns[weight], name)
    edges.spare = spare_weights(table, (a, b))
    return edges


def of_records(records: Sequence[Mapping[Any, Any]], reading: Reading) -> Edges:
    names = list(dict.fromkeys(chain.from_iterable(records)))
    return of_columns(names, [[record.get(name) for record in records] for name in names], reading)


def of_rows(items: Iterable[Any], reading: Reading) -> Edges:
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
    if reading.format != "edgelist" and _are_neighbours_by_position(rows):
        remedy = "pass dict(enumerate(rows)), or tuples if they are edges"
        raise reading.error(None, f"these look like the neighbours of each vertex; {remedy}")
    for i, row in enumerate(rows):
        if not 2 <= len(row) <= 3 + isinstance(row, tuple):
            raise reading.error(
                None,
                f"edge {i} is not a pair of nodes: {row!r:.60}; pass a row for each edge, "
                "a square matrix, or a dict of each node's neighbours",
            )


def _are_neighbours_by_position(rows: Rows) -> bool:
    """As from igraph's `get_adjlist`: row i lists j just if row j lists i."""
    if len(rows) < 4 or not all(isinstance(row, list) and len(row) < 4 for row in rows):
        return False
    return all(
        type(j) is int and j != i and 0 <= j < len(rows) and i in rows[j]
        for i, row in enumerate(rows)
        for j in row
    )


def _with_extras(edges: Edges, rows: Rows, reading: Reading) -> Edges:
    """A bare third item may be a time or a multigraph's key, so it is a weight only on request."""
    width = max(map(len, rows), default=2)
    last = [row[-1] for row in rows] if width > 2 else []
    if reading.weight in ("3", "4")[: width - 2]:
        index = int(reading.weight) - 1
        values = [row[index] if index < len(row) else None for row in rows]
        edges.weights = Weights(values, f"item {index + 1}")
    elif any(isinstance(item, Mapping) for item in last):
        edges.weigh(last, reading)
    elif last and isinstance(max(rows, key=len)[-1], numbers.Real):
        edges.spare = str(width)
    return edges
