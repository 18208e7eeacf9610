"""Known communities in Python objects, and in JSON that has the same shapes."""

from collections.abc import ItemsView, Mapping, Sequence, Set
from itertools import chain, filterfalse
from typing import Any

from docd_node.graphs.read.communities.columns import membership_columns, names_memberships
from docd_node.graphs.read.communities.layouts import (
    Cover,
    Known,
    Labels,
    are_strengths,
    by_position,
    in_layout,
    is_missing,
    keyed_layout,
    of_memberships,
)
from docd_node.graphs.read.objects.containers import is_collection
from docd_node.graphs.read.objects.libraries import columns_of, nodes_in_order
from docd_node.graphs.read.reading import Reading
from docd_node.graphs.read.tables.model import sample_table

_EXPECTED = "expected lists of members, or a label for each vertex"


def cover_of_object(
    source: Any, known: Known, reading: Reading, layout: str | None = None
) -> Cover | Labels:
    try:
        return _cover(source, known, reading, layout)
    except TypeError as error:
        raise reading.error(None, f"{_EXPECTED} ({error})") from None


def _cover(source: Any, known: Known, reading: Reading, layout: str | None) -> Cover | Labels:
    kind = type(source)
    if hasattr(kind, "columns"):
        names, columns = columns_of(source)
        if hasattr(kind, "from_records"):
            names, columns = [source.index.name or "", *names], [source.index, *columns]
        return _of_columns(names, list(map(_listed, columns)), known, reading)
    if hasattr(kind, "unstack"):
        return _of_keyed(list(zip(source.index, source.tolist(), strict=True)), known, reading)
    if hasattr(kind, "subgraphs") and (nodes := nodes_in_order(source.graph)):
        # igraph's clusterings and covers.
        return [[nodes[i] for i in members] for members in source]
    if hasattr(kind, "getSubsetIds"):
        # NetworKit's partitions and covers.
        return [sorted(source.getMembers(i)) for i in source.getSubsetIds()]
    if isinstance(source, Mapping):
        return _of_mapping(source, known, reading, layout)
    if isinstance(source, ItemsView) or kind.__name__ == "NodeDataView":
        return _of_keyed(list(source), known, reading)
    return _of_items(getattr(source, "communities", source), known, reading, layout)


def _listed(value: Any) -> list[Any]:
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if is_collection(value) else [value]


def _of_columns(names: Sequence[Any], columns: Cover, known: Known, reading: Reading) -> Cover:
    a, b = membership_columns(sample_table(names, columns), known, reading)
    return of_memberships(
        [vertex, *_listed(label)]
        for cell, label in zip(columns[a], columns[b], strict=False)
        for vertex in (cell if isinstance(cell, list | set) else [cell])
    )


def _of_mapping(
    data: Mapping[Any, Any], known: Known, reading: Reading, layout: str | None
) -> Cover:
    values = list(data.values())
    if names_memberships(list(map(str, data))) and all(map(is_collection, values)):
        columns = [_listed(v.values() if isinstance(v, Mapping) else v) for v in values]
        if len(set(map(len, columns))) == 1:
            return _of_columns(list(data), columns, known, reading)
    return _of_keyed(list(data.items()), known, reading, layout)


def _of_keyed(
    pairs: Sequence[Sequence[Any]], known: Known, reading: Reading, layout: str | None = None
) -> Cover:
    """Each vertex with its label or labels, or each community with its members."""
    values = [value for _, value in pairs]
    if any(isinstance(value, Mapping) for value in values):
        raise reading.error(None, _EXPECTED)
    if not any(map(is_collection, values)):
        return of_memberships(pairs)
    rows = [[key, *filterfalse(is_missing, _listed(value))] for key, value in pairs]
    if not layout and _are_own_communities(rows):
        return list({frozenset(row[1:]): row[1:] for row in rows}.values())
    if (layout or keyed_layout(rows, known)) == "memberships":
        reading.note("took each key for a vertex, and its value for its communities")
        return of_memberships(rows)
    return [row[1:] for row in rows]


def _are_own_communities(rows: Cover) -> bool:
    """networkx's LFR graphs give each vertex the set of its community's members."""
    return all(row[0] in row[1:] for row in rows) and any(len(row) > 2 for row in rows)


def _of_items(source: Any, known: Known, reading: Reading, layout: str | None) -> Cover | Labels:
    if not is_collection(source):
        raise reading.error(None, _EXPECTED)
    items = _listed(source)
    kinds = {Mapping if isinstance(item, Mapping) else is_collection(item) for item in items}
    if kinds == {False}:
        return Labels([[item] for item in items], reading)
    if kinds == {Mapping}:
        names = list(items[0])
        return _of_columns(names, [[item.get(n) for item in items] for n in names], known, reading)
    if kinds - {True}:
        raise reading.error(None, _EXPECTED)
    return _of_lists(items, known, reading, layout)


def _of_lists(
    items: list[Any], known: Known, reading: Reading, layout: str | None
) -> Cover | Labels:
    rows = list(map(_listed, items))
    if not layout and all(len(row) == 2 and isinstance(row[1], list | set) for row in rows):
        return _of_keyed(rows, known, reading)
    if not layout and (labels := by_position(rows, known, reading)):
        return labels
    if known and len(rows) == len(known) and are_strengths(chain(*rows), known):
        raise reading.error(None, f"these are strengths of membership; {_EXPECTED}")
    if layout or set(map(len, rows)) != {2}:
        return in_layout([row for row in rows if row], layout or "communities")
    if not isinstance(items[0], Set) and _are_labelled(rows, isinstance(items[0], tuple), known):
        reading.note("took each pair for a vertex and its community")
        return of_memberships(rows)
    return rows


def _are_labelled(pairs: Cover, tuples: bool, known: Known) -> bool:
    """Whether these are pairs of a vertex and its label, and not communities of two."""
    firsts, seconds = ({pair[i] for pair in pairs} for i in (0, 1))
    if firsts <= known and seconds.isdisjoint(known):
        return True
    return len(firsts) > len(seconds) and (
        firsts >= known > set() or (tuples and firsts | seconds != known)
    )
