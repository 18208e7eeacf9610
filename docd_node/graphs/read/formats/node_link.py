"""JSON: a list of edges at any depth, with the vertices beside it, or a plain table or mapping."""

import functools
import json
import re
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from docd_node.errors import InputError, some_of
from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.objects.containers import of_rows
from docd_node.graphs.read.objects.mappings import of_mapping
from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.tables.names import named_ends

_NOT_SPACE = re.compile(r"\S")
_EDGES, _NODES = ("links", "edges", "adjacency"), ("nodes", "vertices")


class _List(NamedTuple):
    path: tuple[str, ...]
    items: list[Any]
    directed: bool = False

    @property
    def name(self) -> str:
        return "".join(self.path[-1:]).lower()


def read_json(text: str, reading: Reading) -> Listing:
    try:
        return _read(_parse(text, reading), reading)
    except RecursionError:
        raise reading.error(None, "nested too deeply") from None


def _parse(text: str, reading: Reading) -> Any:
    """One value, or a list of them if each line has one."""

    def checked(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if found.setdefault(key, value) is not value and found[key] != value:
                raise reading.error(None, f"the key {quote(key)} has two values in one object")
        return found

    decoder, values, position = json.JSONDecoder(object_pairs_hook=checked), [], 0
    try:
        while start := _NOT_SPACE.search(text, position):
            value, position = decoder.raw_decode(text, start.start())
            values.append(value)
    except json.JSONDecodeError as error:
        raise reading.error(error.lineno, f"bad JSON: {error.msg}") from None
    except InputError:
        raise
    except ValueError:
        raise reading.error(None, "bad JSON: a number is too long") from None
    return values[0] if len(values) == 1 else values


def _read(data: Any, reading: Reading) -> Listing:
    if isinstance(data, dict) and {"communities", "algorithm"} <= data.keys():
        raise reading.error(None, "this is a result, not a graph")
    lists = list(_lists(data, (), False, reading))
    found = [each for each in lists if _holds_edges(each, reading)]
    found = [each for each in found if each.items] or found[:1]
    found = [each for each in found if each.name in _EDGES] or found
    if not found:
        return _plain(data, lists, reading)
    place = min((each.path[:-1] for each in found), key=len)
    found = [each for each in found if len(each.path) <= len(place) + 1]
    names = sorted(each.name for each in found if each.path[:-1] == place)
    if len(found) > 1 and names != ["edges", "links"]:
        raise reading.error(None, f"several lists of edges: {_shown(found)}; save one by itself")
    return _node_link(found, [each for each in lists if each.path[:-1] == place], reading)


def _lists(value: Any, path: tuple[str, ...], directed: bool, reading: Reading) -> Iterator[_List]:
    """Every list outside the edges and vertices themselves, which may also be keyed by id."""
    here = _List(path, value, directed)
    if isinstance(value, list):
        yield here
        if here.name not in _NODES and not _holds_edges(here, reading):
            for i, item in enumerate(value):
                if isinstance(item, dict):
                    # The parts of one graph may each have an object to themselves.
                    place = (*path, str(i)) if len(item) > 1 else path
                    yield from _lists(item, place, False, reading)
    elif isinstance(value, dict):
        records = here._replace(items=list(value.values()))
        if here.name in _NODES:
            yield here._replace(items=[{**_fields(v), "id": key} for key, v in value.items()])
        elif here.name in _EDGES and _holds_edges(records, reading) and _are_ids(value):
            yield records
        else:
            for key, inner in value.items():
                yield from _lists(inner, (*path, key), value.get("directed") is True, reading)


def _are_ids(keyed: dict[str, Any]) -> bool:
    """Whether the keys are those of edges, and neither the names of columns nor vertices."""
    listed = (str(v) for each in keyed.values() if isinstance(each, list) for v in each)
    return not named_ends(list(keyed), sure=True) and keyed.keys().isdisjoint(listed)


def _holds_edges(found: _List, reading: Reading) -> bool:
    named = found.name in _EDGES
    if named and all(isinstance(item, list) for item in found.items):
        return True
    return any(_is_edge(item, named, reading) for item in found.items)


def _is_edge(item: Any, expected: bool, reading: Reading) -> bool:
    return isinstance(item, dict) and _name_ends(tuple(_fields(item)), expected, reading.columns)


@functools.lru_cache
def _name_ends(keys: tuple[str, ...], expected: bool, columns: tuple[str, str] | None) -> bool:
    """Unless edges are `expected`, `x` and `y` are a place, and `start` and `end` are times."""
    if columns:
        return all(name.lower() in keys for name in columns)
    return any(expected or keys[first] not in ("x", "start") for first, _ in named_ends(keys))


def _shown(lists: list[_List]) -> str:
    return some_of([quote(".".join(each.path)) for each in lists if each.path])


def _plain(data: Any, lists: list[_List], reading: Reading) -> Listing:
    """A table, a matrix, or each vertex's neighbours."""
    wrapped = [each for each in lists if each.path in (("graph",), ("elements",), ("data",))]
    if isinstance(data, list) and all(each.name not in _EDGES + _NODES for each in lists):
        edges = _of_items(data, reading)
    elif wrapped and "columns" not in data and _is_nested(wrapped[0]):
        edges = _of_items(wrapped[0].items, reading)
    elif _is_flat(data, lists):
        values = (list(map(_hashable, v)) if isinstance(v, list) else v for v in data.values())
        edges = of_mapping(dict(zip(data, values, strict=True)), reading)
        if edges.both_ways:
            reading.note("read each key as a vertex, and its value as the neighbours")
    else:
        raise reading.error(
            None,
            f"no list has a source and a target; its lists are {_shown(lists) or 'none'}. "
            f"Give the keys of the ends, as in {reading.columns_option('s', 't')}, "
            "or save the list by itself",
        )
    # Keys are always strings in JSON, so here 7 and "7" are one vertex.
    return edges.named([reading.vertex(str(_key(v, "a vertex", reading)), None) for v in edges.ids])


def _is_flat(data: Any, lists: list[_List]) -> bool:
    """Whether an object holds columns or neighbours, and not some program's own structure."""
    if not isinstance(data, dict) or not all(isinstance(v, list | dict) for v in data.values()):
        return False
    if {"columns", "data"} <= data.keys():
        return True
    for each in lists:
        # Only what has a key of its own is surely a neighbour.
        inner = each.path[1:2] or map(_hashable, each.items)
        plain = len(each.path) == 1 and not _is_nested(each) and each.name not in _NODES
        if not plain and data.keys().isdisjoint(map(str, inner)):
            return False
    return True


def _is_nested(found: _List) -> bool:
    return any(isinstance(item, dict | list) for item in found.items)


def _of_items(items: list[Any], reading: Reading, declared: bool = False) -> Listing:
    """A list is a vertex only if both ends may be one, or the file has `declared` its vertices."""
    edges = of_rows(map(_with_hashable_ends, items), reading)
    lists = [i for i, node in enumerate(edges.ids) if isinstance(node, tuple)]
    if lists and not declared and {*edges.sources.tolist()}.isdisjoint(lists):
        shown = quote(json.dumps(edges.ids[lists[0]]))
        raise reading.error(None, f"the target {shown} holds several names; write each edge apart")
    return edges


def _with_hashable_ends(row: Any) -> Any:
    if isinstance(row, dict):
        return {key: _hashable(value) for key, value in _fields(row).items()}
    return [*map(_hashable, row[:2]), *row[2:]] if isinstance(row, list) else row


def _hashable(value: Any) -> Any:
    """JSON has a node that is a tuple as a list, and D3 may put the whole node in an edge."""
    if isinstance(value, dict):
        return next((_hashable(value[k]) for k in ("id", "name", "index") if k in value), None)
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _node_link(lists: list[_List], beside: list[_List], reading: Reading) -> Listing:
    links = [item for each in lists for item in each.items]
    nodes = [item for each in beside if each.name in _NODES for item in each.items]
    if not nodes:
        # Cytoscape mixes vertices and edges in one list.
        nodes = [item for item in links if _is_node(item, reading)]
        links = [item for item in links if not _is_node(item, reading)] if nodes else links
    found, adjacency = Collector(reading), lists[0].name == "adjacency"
    keys, has_ids = _take_nodes(nodes, found)
    links = _adjacency_links(links, keys, reading) if adjacency else links
    sure = nodes or (links and isinstance(links[0], list))
    edges = _of_items(links, replace(reading, format="edgelist") if sure else reading, bool(nodes))
    ends = [_key(end, "an edge", reading) for end in edges.ids]
    if not nodes:
        others = [each for each in beside if each not in lists]
        keys, has_ids = _take_nodes(_covering(others, set(map(str, ends))), found)
    meaning = _meanings(set(ends), keys, has_ids, found)
    edges.ids = [meaning.get(end, end) for end in ends]
    edges.directed, edges.both_ways = lists[0].directed, adjacency
    return found.named(edges, keys_are_names=has_ids)


def _is_node(item: Any, reading: Reading) -> bool:
    fields = _fields(item)
    return "id" in fields and "source" not in fields and not _is_edge(item, True, reading)


def _covering(lists: list[_List], ends: set[str]) -> list[Any]:
    """Whatever its name, the list of vertices has a record for every end."""
    for each in lists:
        nodes = [{"id": _hashable(item), **item} for item in each.items if isinstance(item, dict)]
        if set() < ends <= {str(node["id"]) for node in nodes}:
            return nodes
    return []


def _fields(item: Any) -> dict[str, Any]:
    if not isinstance(item, dict):
        return {}
    inner = [item[key] for key in ("attributes", "data") if isinstance(item.get(key), dict)]
    return {key.lower(): value for part in (*inner, item) for key, value in part.items()}


def _key(value: Any, where: str, reading: Reading) -> Hashable:
    key: Hashable = _hashable(value)
    if isinstance(key, tuple):
        return "(" + ", ".join(str(_key(part, where, reading)) for part in key) + ")"
    if key in (None, "") or isinstance(key, bool) or key != key:
        raise reading.error(None, f"{where}: {quote(json.dumps(key))} is not a vertex id")
    return int(key) if isinstance(key, float) and key % 1 == 0 and abs(key) < 2**53 else key


def _take_nodes(nodes: list[Any], found: Collector) -> tuple[list[Hashable], bool]:
    """Each node's key, and whether the file gives it: without ids, it is the node's position."""
    rows = [_fields(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    field = next((name for name in ("id", "key", "@id") if any(name in r for r in rows)), None)
    keys = []
    for i, row in enumerate(rows):
        keys.append(_key(row.get(field), f"node {i}", found.reading) if field else i)
        label = next((row[k] for k in ("label", "name") if isinstance(row.get(k), str | int)), "")
        found.vertex(keys[-1], str(label))
    return keys, field is not None


def _meanings(
    ends: set[Hashable], keys: list[Hashable], has_ids: bool, found: Collector
) -> Mapping[Any, Hashable]:
    """The key of each end that is not one itself: edges may refer by position or by name."""
    if not keys:
        return dict(zip(ends, map(str, ends), strict=True))
    unknown, spelt = ends - set(keys), dict(zip(map(str, keys), keys, strict=True))
    respelt = {end: spelt[str(end)] for end in unknown if str(end) in spelt}
    if not unknown or (has_ids and len(respelt) == len(unknown)):
        return respelt
    if ends <= set(range(len(keys))):
        found.reading.note("edges refer to nodes by position, since their ends are not ids")
        return dict(enumerate(keys))
    labels = dict(zip(found.labels.values(), found.labels, strict=True))
    if len(labels) == len(keys) and ends <= labels.keys():
        return labels
    if not has_ids:
        end = quote(min(map(str, unknown)))
        raise found.reading.error(None, f"an edge ends at {end}, which is no single node")
    return respelt


def _adjacency_links(rows: list[Any], keys: list[Hashable], reading: Reading) -> list[Any]:
    # A row with a number for every node is one of a matrix.
    lists = (isinstance(r, list) and (len(r) < len(keys) or any(map(_fields, r))) for r in rows)
    if len(rows) != len(keys) or not all(lists):
        raise reading.error(None, "`adjacency` needs a list of neighbours for each of `nodes`")
    return [[u, v, _fields(v)] for u, row in zip(keys, rows, strict=True) for v in row]
