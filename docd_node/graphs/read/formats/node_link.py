"""JSON: node-link as networkx, D3, Cytoscape and vis.js write it, and plain lists of edges."""

import json
from collections.abc import Hashable
from typing import Any

from docd_node.errors import InputError
from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.formats.names import find_ends
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import Reading, quote

_EXPECTED = "expected `nodes` and `links` (or `edges`), a list of edges, or lists of neighbours"


def read_json(text: str, reading: Reading) -> Listing:
    try:
        return _read(_parse(text, reading), reading)
    except RecursionError:
        raise reading.error(None, "nested too deeply") from None


def _parse(text: str, reading: Reading) -> Any:
    def checked(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if found.setdefault(key, value) is not value and found[key] != value:
                raise reading.error(None, f"the key {quote(key)} has two values in one object")
        return found

    decoder = json.JSONDecoder(object_pairs_hook=checked)
    lines, done = [text], 0
    try:
        try:
            return decoder.decode(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        # One value a line.
        lines, values = text.split("\n"), []
        for done, line in enumerate(lines):  # noqa: B007
            if line.strip():
                values.append(decoder.decode(line))
        return values
    except json.JSONDecodeError as error:
        raise reading.error(done + error.lineno, f"bad JSON: {error.msg}") from None
    except InputError:
        raise
    except ValueError:
        raise reading.error(None, "bad JSON: a number is too long") from None


def _read(data: Any, reading: Reading) -> Listing:
    found = Collector(reading)
    if isinstance(data, dict) and "communities" in data and "algorithm" in data:
        raise reading.error(None, "this is a result, not a graph")
    for wrapper in ("graph", "elements", "data"):
        if isinstance(data, dict) and not _parts(data) and _is_graph(data.get(wrapper)):
            data = data[wrapper]
    if isinstance(data, list):
        # Cytoscape mixes vertices and edges in one list.
        is_node = [_is_element(item) and "source" not in item["data"] for item in data]
        nodes = [item for item, node in zip(data, is_node, strict=True) if node]
        links = [item for item, node in zip(data, is_node, strict=True) if not node]
        data = {"nodes": nodes, "links": links}
    if not isinstance(data, dict):
        raise reading.error(1, _EXPECTED)
    parts = _parts(data)
    if not parts:
        return _neighbour_lists(data, found)
    found.directed = data.get("directed") is True
    nodes = parts.get("nodes") or parts.get("vertices") or []
    keys, has_ids = _take_nodes(nodes, found)
    if "adjacency" in parts:
        pairs = _adjacency_pairs(parts["adjacency"], keys, found)
    else:
        lists = [parts[name] for name in ("links", "edges") if name in parts]
        if not lists:
            raise reading.error(None, f"no edges: {_EXPECTED}")
        links = [link for part in lists for link in _values(part)]
        pairs = [_ends(link, i, found) for i, link in enumerate(links)]
    _take_edges(pairs, keys, has_ids, found)
    listing = found.listing(keys_are_names=has_ids)
    listing.both_ways = "adjacency" in parts
    return listing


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
    if isinstance(value, dict):
        value = next((value[k] for k in ("id", "name", "index") if k in value), None)
    if isinstance(value, list):
        return "(" + ", ".join(str(_key(part, where, reading)) for part in value) + ")"
    if value is None or value == "" or isinstance(value, bool | dict) or value != value:
        raise reading.error(None, f"{where}: {quote(json.dumps(value))} is not a vertex id")
    key: Hashable = int(value) if isinstance(value, float) and value.is_integer() else value
    return key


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


def _ends(link: Any, index: int, found: Collector) -> tuple[Hashable, Hashable]:
    reading, ends = found.reading, None
    if isinstance(link, list) and len(link) in (2, 3):
        ends = link[:2]
        found.weighted |= len(link) == 3
    elif isinstance(link, dict):
        fields = _fields(link)
        found.weighted |= "weight" in fields or "value" in fields
        names = [name.lower() for name in reading.columns or ("source", "target")]
        if not reading.columns and "source" not in fields:
            columns = find_ends(list(fields))
            names = [list(fields)[i] for i in columns] if columns else names
        if all(name in fields for name in names):
            ends = [fields[name] for name in names]
    if ends is None:
        raise reading.error(
            None,
            f"edge {index} is neither a pair nor has a source and a target "
            f"(--columns names other keys): {quote(json.dumps(link))}",
        )
    return _key(ends[0], f"edge {index}", reading), _key(ends[1], f"edge {index}", reading)


def _take_edges(
    pairs: list[tuple[Hashable, Hashable]], keys: list[Hashable], has_ids: bool, found: Collector
) -> None:
    """Edges refer to nodes by id, by position or by name."""
    ends = {end for pair in pairs for end in pair}
    meaning: dict[Hashable, Hashable] = {}
    if unknown := ends - set(keys):
        spelt = {str(key): key for key in keys}
        labels = {label: key for key, label in found.labels.items()}
        positions = all(isinstance(end, int) and 0 <= end < len(keys) for end in ends)
        if keys and positions and not all(str(end) in spelt for end in unknown):
            found.reading.note("edges refer to nodes by position, since their ends are not ids")
            meaning = dict(enumerate(keys))
        elif len(labels) == len(keys) and all(end in labels for end in ends):
            meaning = {end: labels[str(end)] for end in ends}
        elif not keys:
            meaning = {end: str(end) for end in ends}
        elif not has_ids:
            end = quote(min(map(str, unknown)))
            raise found.reading.error(None, f"an edge ends at {end}, which is no single node")
        else:
            meaning = {end: spelt[str(end)] for end in unknown if str(end) in spelt}
    for u, v in pairs:
        found.edge(meaning.get(u, u), meaning.get(v, v))


def _adjacency_pairs(
    lists: Any, keys: list[Hashable], found: Collector
) -> list[tuple[Hashable, Hashable]]:
    if len(lists) != len(keys) or not all(isinstance(others, list) for others in lists):
        raise found.reading.error(None, "`adjacency` needs one list for each of `nodes`")
    rows = zip(keys, lists, strict=True)
    return [(u, _key(v, "adjacency", found.reading)) for u, others in rows for v in others]


def _neighbour_lists(data: dict[str, Any], found: Collector) -> Listing:
    """Keys are always strings in JSON, so here 7 and "7" are one vertex."""
    if not all(isinstance(others, list | dict) for others in data.values()):
        raise found.reading.error(1, _EXPECTED)
    for vertex, others in data.items():
        found.vertex(_key(vertex, "a key", found.reading))
        for other in others:
            key = str(_key(other, f"neighbours of {quote(vertex)}", found.reading))
            found.vertex(key)
            found.edge(vertex, key)
    found.reading.note("read each key as a vertex, and its value as the neighbours")
    listing = found.listing()
    listing.both_ways = True
    return listing
