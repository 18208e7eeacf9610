"""JSON: node-link as networkx, D3, Cytoscape and vis.js write it, and plain lists of edges."""

import functools
import json
import re
from collections.abc import Hashable, Mapping
from itertools import chain
from typing import Any

from docd_node.errors import InputError
from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.objects.containers import Edges, of_rows
from docd_node.graphs.read.objects.mappings import of_mapping
from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.tables.names import named_ends

_EXPECTED = "expected `nodes` and `links` (or `edges`), a list of edges, or lists of neighbours"
_NOT_SPACE = re.compile(r"\S")
_named_keys = functools.lru_cache(named_ends)

_Link = tuple[Hashable, Hashable, object]
"""The two ends and the weight."""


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
    data = _unwrapped(data)
    if isinstance(data, list):
        edges = of_rows(map(_with_hashable_ends, data), reading)
    elif not isinstance(data, dict):
        raise reading.error(1, _EXPECTED)
    elif parts := _parts(data):
        return _node_link(parts, data.get("directed") is True, reading)
    else:
        edges = _of_object(data, reading)
    # Keys are always strings in JSON, so here 7 and "7" are one vertex.
    names = (str(_key(node, "a vertex", reading)) for node in edges.nodes)
    return edges.listing([reading.vertex(name, None) for name in names])


def _of_object(data: dict[str, Any], reading: Reading) -> Edges:
    if not all(isinstance(value, list | dict) for value in data.values()):
        raise reading.error(1, _EXPECTED)
    edges = of_mapping(
        {k: list(map(_hashable, v)) if isinstance(v, list) else v for k, v in data.items()}, reading
    )
    if edges.both_ways:
        reading.note("read each key as a vertex, and its value as the neighbours")
    return edges


def _unwrapped(data: Any) -> Any:
    for wrapper in ("graph", "elements", "data"):
        outer = isinstance(data, dict) and not _parts(data) and "columns" not in data
        if outer and _is_graph(data.get(wrapper)):
            data = data[wrapper]
    if not (isinstance(data, list) and any(map(_is_element, data))):
        return data
    # Cytoscape mixes vertices and edges in one list.
    parts: dict[str, list[Any]] = {"nodes": [], "links": []}
    for item in data:
        is_node = _is_element(item) and "source" not in item["data"]
        parts["nodes" if is_node else "links"].append(item)
    return parts


def _with_hashable_ends(row: Any) -> Any:
    if isinstance(row, dict):
        return {key: _hashable(value) for key, value in _fields(row).items()}
    return [*map(_hashable, row[:2]), *row[2:]] if isinstance(row, list) else row


def _hashable(value: Any) -> Any:
    """JSON has a node that is a tuple as a list, and D3 may put the whole node in an edge."""
    if isinstance(value, dict):
        return next((_hashable(value[k]) for k in ("id", "name", "index") if k in value), None)
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _node_link(parts: dict[str, Any], directed: bool, reading: Reading) -> Listing:
    found = Collector(reading)
    found.directed = directed
    keys, has_ids = _take_nodes(parts.get("nodes") or parts.get("vertices") or [], found)
    links = (
        _adjacency_links(parts["adjacency"], keys, found)
        if "adjacency" in parts
        else _links(parts, found)
    )
    meaning = _meanings({end for link in links for end in link[:2]}, keys, has_ids, found)
    for u, v, weight in links:
        found.edge(meaning.get(u, u), meaning.get(v, v), weight)
    listing = found.listing(keys_are_names=has_ids)
    listing.both_ways = "adjacency" in parts
    return listing


def _links(parts: dict[str, Any], found: Collector) -> list[_Link]:
    lists = [_values(parts[name]) for name in ("links", "edges") if name in parts]
    if not lists:
        raise found.reading.error(None, f"no edges: {_EXPECTED}")
    return [_link(link, i, found) for i, link in enumerate(chain(*lists))]


def _parts(data: dict[str, Any]) -> dict[str, Any]:
    names = ("nodes", "vertices", "links", "edges", "adjacency")
    return {
        k.lower(): v for k, v in data.items() if k.lower() in names and isinstance(v, list | dict)
    }


def _is_graph(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(isinstance(item, dict | list) for item in value)
    return isinstance(value, dict) and bool(_parts(value))


def _is_element(item: Any) -> bool:
    return isinstance(item, dict) and isinstance(item.get("data"), dict)


def _values(part: Any) -> list[Any]:
    return list(part.values() if isinstance(part, dict) else part)


def _fields(item: dict[str, Any]) -> dict[str, Any]:
    inner: dict[str, Any] = next(
        (item[k] for k in ("data", "attributes") if isinstance(item.get(k), dict)), {}
    )
    return {key.lower(): value for key, value in (*inner.items(), *item.items())}


def _key(value: Any, where: str, reading: Reading) -> Hashable:
    key: Hashable = _hashable(value)
    if isinstance(key, tuple):
        return "(" + ", ".join(str(_key(part, where, reading)) for part in key) + ")"
    if key in (None, "") or isinstance(key, bool) or key != key:
        raise reading.error(None, f"{where}: {quote(json.dumps(key))} is not a vertex id")
    return int(key) if isinstance(key, float) and key.is_integer() else key


def _take_nodes(nodes: Any, found: Collector) -> tuple[list[Hashable], bool]:
    """Each node's key, and whether the file gives it: without ids, it is the node's position."""
    if isinstance(nodes, dict):
        nodes = [{**(v if isinstance(v, dict) else {}), "id": k} for k, v in nodes.items()]
    rows = [_fields(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    field = next((name for name in ("id", "key") if any(name in row for row in rows)), None)
    keys = []
    for i, row in enumerate(rows):
        keys.append(_key(row.get(field), f"node {i}", found.reading) if field else i)
        label = next((row[k] for k in ("label", "name") if isinstance(row.get(k), str | int)), "")
        found.vertex(keys[-1], str(label))
    return keys, field is not None


def _link(link: Any, index: int, found: Collector) -> _Link:
    reading, where = found.reading, f"edge {index}"
    if isinstance(link, list) and len(link) in (2, 3):
        third = (
            link[2]
            if link[2:] and isinstance(link[2], dict)
            else dict(zip("3", link[2:], strict=False))
        )
        found.spare = "3" * ("3" in third) or found.spare
        return _key(link[0], where, reading), _key(link[1], where, reading), found.weight_in(third)
    fields = _fields(link) if isinstance(link, dict) else {}
    source, target = _names_of_ends(fields, reading)
    if source not in fields or target not in fields:
        raise reading.error(
            None,
            f"{where} is neither a pair nor has a source and a target "
            f"(--columns names other keys): {quote(json.dumps(link))}",
        )
    u, v = _key(fields[source], where, reading), _key(fields[target], where, reading)
    return u, v, found.weight_in(fields)


def _names_of_ends(fields: dict[str, Any], reading: Reading) -> list[str]:
    if reading.columns:
        return [name.lower() for name in reading.columns]
    pairs = [] if "source" in fields else _named_keys(tuple(fields))
    return [list(fields)[i] for i in pairs[0]] if pairs else ["source", "target"]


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


def _adjacency_links(lists: Any, keys: list[Hashable], found: Collector) -> list[_Link]:
    if len(lists) != len(keys) or not all(isinstance(others, list) for others in lists):
        raise found.reading.error(None, "`adjacency` needs one list for each of `nodes`")
    return [
        (
            u,
            _key(v, "adjacency", found.reading),
            found.weight_in(v) if isinstance(v, dict) else None,
        )
        for u, others in zip(keys, lists, strict=True)
        for v in others
    ]
