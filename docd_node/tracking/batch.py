"""From what a caller asks for to the exact difference that it makes. Nothing is changed here."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.graphs.read.reading import Reading
from docd_node.protocol.ids import VertexId
from docd_node.tracking.engine import Array, Engine
from docd_node.tracking.vertices import ABSENT, Vertices


class Batch(NamedTuple):
    pairs: Array
    """The edges that change, each once, with the lower slot first."""
    old: Array
    new: Array
    """Their weights. Zero is no edge."""
    arrivals: dict[Any, int]
    """The slot that each new node takes."""
    departures: list[int]
    ids: dict[int, VertexId]
    """By slot, the id of each arrival, and of any other vertex that gets a new one."""


def batch_of_edits(
    vertices: Vertices, engine: Engine, weight: str | int | None, add: Any, remove: Any,
    add_vertices: Any, remove_vertices: Any,
) -> Batch:  # fmt: skip
    """Removals come first. To remove what is not there, or to add what is, is no error."""
    ends, weights = _edges("add", add, weight)
    listed = ends + _items("add_vertices", add_vertices)
    slots, arrivals = _slots(vertices, listed)
    added = slots[: len(ends)].reshape(-1, 2)
    for i in np.flatnonzero(added[:, 0] == added[:, 1])[:1]:
        raise InputError(f"vertex {ends[2 * i]!r:.60} cannot be its own neighbour")
    keys, values = edge_keys(added), np.array(weights, float)
    order = keys.argsort()
    keys, values = keys[order], values[order]
    for i in order[1:][(keys[1:] == keys[:-1]) & (values[1:] != values[:-1])][:1]:
        raise InputError(f"the edge {tuple(ends[2 * i : 2 * i + 2])!r:.120} is given two weights")

    removed = known_slots(vertices, _edges("remove", remove, None)[0]).reshape(-1, 2)
    removed = removed[(removed != ABSENT).all(axis=1)]
    departures: list[int] = []
    if nodes := _items("remove_vertices", remove_vertices):
        leaving = np.setdiff1d(known_slots(vertices, nodes), np.int32(ABSENT))
        removed = np.concatenate([removed, engine.arcs(leaving)[0]])
        departures = np.setdiff1d(leaving, slots).tolist()
    ids = vertices.ids_after(list(arrivals), departures)
    edits = _differences(vertices, engine, keys, values, edge_keys(removed))
    slot_of = vertices.slot_of
    named = ((arrivals[n] if n in arrivals else slot_of[n], vertex) for n, vertex in ids.items())
    return Batch(*edits, arrivals, departures, _new_ids(vertices, named))


def batch_of_graph(vertices: Vertices, engine: Engine, graph: Graph) -> Batch:
    originals = graph.originals
    nodes = [originals.get(v, v) for v in graph.ids] if originals else graph.ids
    present = vertices.in_order()
    if len(present) or not nodes:
        slots, arrivals = _slots(vertices, nodes)
    else:
        slots = np.empty(len(nodes), np.int32)
        slots[engine.layout(graph)] = list(islice(vertices.vacancies(), len(nodes)))
        arrivals = dict(zip(nodes, slots.tolist(), strict=True))
    departures = present[~np.isin(present, slots)].tolist()
    keys = edge_keys(slots[np.column_stack(graph.edge_positions())])
    weights = graph.edge_weights()
    had = engine.arcs(present)[0]
    edits = _differences(
        vertices,
        engine,
        keys,
        np.ones(len(keys)) if weights is None else weights,
        edge_keys(had[had[:, 0] < had[:, 1]]),
    )
    ids = _new_ids(vertices, zip(slots.tolist(), graph.ids, strict=True))
    return Batch(*edits, arrivals, departures, ids)


def edge_keys(pairs: Array) -> Array:
    """One number for each edge, whichever way round it is given."""
    u, v = pairs.T
    keys: Array = np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v)
    return keys


def _differences(
    vertices: Vertices, engine: Engine, added: Array, weights: Array, removed: Array
) -> tuple[Array, Array, Array]:
    """The first three fields of a batch, from the keys of edges. Adding outranks removing."""
    keys, first = np.unique(np.concatenate([added, removed]), return_index=True)
    new = np.concatenate([weights, np.zeros(len(removed))])[first]
    pairs = np.empty((len(keys), 2), np.int32)
    pairs[:, 0], pairs[:, 1] = keys >> 32, keys & 0xFFFFFFFF
    old, has_slots = np.zeros(len(keys)), pairs[:, 1] < len(vertices.nodes)
    old[has_slots] = engine.weights(pairs[has_slots])
    differs = old != new
    return pairs[differs], old[differs], new[differs]


def _new_ids(vertices: Vertices, named: Iterable[tuple[int, VertexId]]) -> dict[int, VertexId]:
    ids, size = vertices.ids, len(vertices.ids)
    return {v: vertex for v, vertex in named if v >= size or ids[v] != vertex}


def known_slots(vertices: Vertices, nodes: Sequence[Any]) -> Array:
    try:
        return vertices.find(nodes)
    except TypeError as error:
        raise InputError(f"a vertex must be hashable, like a number or text: {error}") from None


def _slots(vertices: Vertices, nodes: Sequence[Any]) -> tuple[Array, dict[Any, int]]:
    """The slot of each node, and of each new one by itself."""
    slots = known_slots(vertices, nodes)
    places = np.flatnonzero(slots == ABSENT)
    unknown = [nodes[i] for i in places.tolist()]
    arrivals = dict(zip(dict.fromkeys(unknown), vertices.vacancies(), strict=False))
    for node in filter(_is_missing, arrivals):
        raise InputError(f"{node!r} cannot be a vertex")
    slots[places] = list(map(arrivals.__getitem__, unknown))
    return slots, arrivals


def _is_missing(node: Any) -> bool:
    try:
        return node is None or bool(node != node)
    except TypeError:
        # pandas's NA is neither equal to itself nor unequal.
        return True


def _items(argument: str, given: Any) -> list[Any]:
    if given is None:
        return []
    if isinstance(given, str | bytes | dict) or not isinstance(given, Iterable):
        raise InputError(f"{argument} takes a list, not {given!r:.60}")
    return list(given.tolist() if isinstance(given, np.ndarray) else given)


def _edges(argument: str, given: Any, weight: str | int | None) -> tuple[list[Any], list[float]]:
    """The ends of all edges in one list, and their weights, which are 1 if `weight` is None."""
    items = _items(argument, given)
    if set(map(type, items)) <= {tuple, list} and set(map(len, items)) <= {2}:
        return list(chain.from_iterable(items)), [1.0] * len(items)
    ends: list[Any] = []
    weights = []
    for item in items:
        edge = item.tolist() if isinstance(item, np.ndarray) else item
        if not isinstance(edge, tuple | list) or not 2 <= len(edge) <= 3:
            raise InputError(
                f"{argument} takes a list of edges, each (u, v) or (u, v, weight); "
                f"{edge!r:.60} is neither"
            )
        ends += edge[:2]
        weights.append(1.0 if len(edge) == 2 or weight is None else _weight(edge, str(weight)))
    return ends, weights


def _weight(edge: Sequence[Any], name: str) -> float:
    """The third item is a weight, or attributes as networkx gives them."""
    value = edge[2]
    if type(value) not in (int, float):
        if isinstance(value, Mapping):
            key = next(filter(Reading("", weight=name).is_weight, value), name)
            value = value.get(name, value.get(key, 1))
        value = value if isinstance(value, numbers.Number) else math.nan
    try:
        if 0 < (number := float(value)) < math.inf:
            return number
    except (OverflowError, TypeError, ValueError):
        pass
    raise InputError(f"a weight is a number above zero, which that of {edge!r:.120} is not")
