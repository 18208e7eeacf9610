"""Graphs held in a mapping: neighbours by node, attributes by edge, or columns by name."""

import numbers
from collections.abc import Mapping, Sequence, Set, Sized
from itertools import chain
from typing import Any

import numpy as np

from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.objects.containers import (
    is_collection,
    of_columns,
    of_frame,
    of_pairs,
    of_records,
    weighed,
)
from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.tables.model import counts_up
from docd_node.graphs.read.tables.names import named_ends, reads_as_header
from docd_node.graphs.read.weights import Weights


def of_mapping(data: Mapping[Any, Any], reading: Reading) -> Listing:
    """Also takes a table or a matrix in any form that pandas' `to_dict` gives."""
    keys = set(data) if len(data) < 8 else set()
    if keys & {"nodes", "elements"} and keys & {"links", "edges", "adjacency", "data"}:
        raise reading.error(
            None, "these are lists of nodes and edges; pass their graph, or save them as JSON"
        )
    if {"columns", "data"} <= keys and isinstance(data["data"], list):
        return _of_split(data, reading)
    if data and all(map(_is_edge_with_data, data.items())):
        return with_values(of_pairs(data, reading), list(data.values()), reading)
    if _is_grid(list(data.values())):
        return _of_grid(data, reading)
    if _may_be_columns(data) and _are_columns(data, reading):
        return of_columns(list(data), list(map(list, data.values())), reading)
    return of_neighbours(data, reading)


def _of_split(data: Mapping[Any, Any], reading: Reading) -> Listing:
    try:
        index, names = list(data.get("index", range(len(data["data"])))), list(data["columns"])
        columns = [[row[i] for row in data["data"]] for i in range(len(names))]
        set(chain(index, names))
    except (TypeError, LookupError):
        columns = []
    if not columns or len(index) != len(columns[0]):
        raise reading.error(None, "`data` needs a row for each of `index`, as long as `columns`")
    return of_frame(index, names, columns, reading)


def _is_edge_with_data(item: tuple[Any, Any]) -> bool:
    """A node can be a tuple too, but it would map to neighbours."""
    key, value = item
    if not (isinstance(key, tuple) and len(key) in (2, 3)):
        return False
    if isinstance(value, Mapping):
        return all(isinstance(k, str) and not isinstance(v, Mapping) for k, v in value.items())
    return not is_collection(value)


def with_values(edges: Listing, values: list[Any], reading: Reading) -> Listing:
    """Each edge maps to its weight, or to its attributes."""
    if any(isinstance(value, numbers.Real) for value in values):
        edges.weights = Weights(values)
        return edges
    return weighed(edges, [_merged(value, reading) for value in values], reading)


def _is_grid(values: Sequence[Any]) -> bool:
    """Whether these are mappings with the same keys, which hold single values."""
    if not values or not all(
        isinstance(v, Mapping) and v.keys() == values[0].keys() for v in values
    ):
        return False
    return bool(values[0]) and all(not is_collection(cell) for v in values for cell in v.values())


def _of_grid(data: Mapping[Any, Mapping[Any, Any]], reading: Reading) -> Listing:
    outer, inner = list(data), list(next(iter(data.values())))
    columns = [[column[key] for key in inner] for column in data.values()]
    titles, rows = list(map(str, outer)), list(map(str, inner))
    if set(titles) == set(rows) or reading.columns or named_ends(titles, sure=True):
        return of_frame(inner, outer, columns, reading)
    # pandas numbers its rows from 0. Any other grid is a complete two-mode graph.
    by_row, by_column = (len(outer) > 1 and k[0] == "0" and counts_up(k) for k in (titles, rows))
    worded = all(isinstance(key, str) for key in inner)
    if named_ends(rows, sure=True) or (by_row and worded and not by_column):
        return of_records(list(data.values()), reading)
    return of_columns(outer, columns, reading) if by_column else of_neighbours(data, reading)


def _may_be_columns(data: Mapping[Any, Any]) -> bool:
    """Lists of one length, under names that none of them holds."""
    lists = list(data.values())
    if len(lists) < 2 or not all(isinstance(name, str) for name in data):
        return False
    if any(isinstance(v, str | Mapping | Set) or not isinstance(v, Sized) for v in lists):
        return False
    return len(set(map(len, lists))) == 1 and set(data).isdisjoint(map(str, chain(*lists)))


def _are_columns(data: Mapping[str, Any], reading: Reading) -> bool:
    """Known names settle it, and so does a repeat, since no node lists a neighbour twice."""
    names, lists = list(data), list(data.values())
    if reading.columns or named_ends(names, sure=True):
        return True
    if any(len(set(map(str, column))) < len(column) for column in lists):
        return True
    if len(names) < 4 and len(lists[0]) > 1 and named_ends(names):
        option = reading.columns_option(*names[:2])
        if reads_as_header(names, spaced=False) or names[0] in ("u", "i"):
            remedy = f"give {option}, or sets of neighbours"
            raise reading.error(None, f"these may be columns or neighbours; {remedy}")
        reading.note(f"took each list for a vertex's neighbours; for columns, give {option}")
    return False


def of_neighbours(data: Mapping[Any, Any], reading: Reading) -> Listing:
    for node, others in data.items():
        if not is_collection(others):
            raise reading.error(
                None, f"the neighbours of {quote(node)} are not a collection: {others!r:.60}"
            )
    edges = of_pairs(((u, v) for u, others in data.items() for v in others), reading, data)
    edges.both_ways = True
    values = [v for each in data.values() if isinstance(each, Mapping) for v in each.values()]
    # Where no neighbour has an entry of its own, any nested structure would pass for a graph.
    if values and edges.targets.min() >= len(data):
        kinds = {(isinstance(v, str), isinstance(v, Mapping), is_collection(v)) for v in values}
        inner = {key for value in values if isinstance(value, Mapping) for key in value}
        mixed = len(values) < len(edges.targets) or len(kinds) > 1
        if mixed or kinds == {(False, False, True)} or not inner.isdisjoint(edges.ids):
            keys = ", ".join(map(quote, list(data)[:8]))
            raise reading.error(None, f"{keys} do not map to neighbours; pass the list of edges")
    return with_values(edges, values, reading) if len(values) == len(edges.targets) else edges


def _merged(attributes: Any, reading: Reading) -> Any:
    """A multigraph maps each neighbour to its parallel edges, whose weights add up."""
    parallel = list(attributes.values()) if isinstance(attributes, Mapping) else []
    if not parallel or not all(isinstance(edge, Mapping) for edge in parallel):
        return attributes
    values = [edge.get(reading.weight) for edge in parallel]
    if values.count(None) == len(values):
        return parallel[0]
    weights = np.sort(Weights(values).numbers())
    return {reading.weight: weights[0] if weights[0] < 0 else weights.sum()}
