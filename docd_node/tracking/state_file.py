"""All that a tracker must remember, and its JSON file, which docs/tracking.md describes."""

import ast
import hashlib
import json
import os
from collections.abc import Set
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from docd_node.errors import InputError
from docd_node.files import write_atomically
from docd_node.graphs.model import Graph
from docd_node.protocol.ids import VertexId, in_order, parse_id

FORMAT = "docd-tracker"
STATE_VERSION = 1


class Settings(NamedTuple):
    level: int
    seed: int
    weight: str | int | None


class State(NamedTuple):
    """The communities follow from the graph, so only their ids are kept."""

    graph: Graph
    ids: dict[VertexId, int]
    """The lasting id of each head's community."""
    next_id: int
    stand_ins: Set[VertexId]
    """The vertices whose nodes a file could not hold."""


def write_state(path: str | os.PathLike[str], settings: Settings, state: State) -> None:
    graph, (sources, targets) = state.graph, state.graph.edge_positions()
    weights = graph.edge_weights()
    nodes = dict.fromkeys(state.stand_ins) | {v: _literal(n) for v, n in graph.originals.items()}
    body = _compact(
        {
            **settings._asdict(),
            "vertices": list(graph.ids),
            "nodes": [[v, nodes[v]] for v in in_order(nodes)],
            "sources": sources.tolist(),
            "targets": targets.tolist(),
            "weights": None if weights is None or (weights == 1).all() else weights.tolist(),
            "communities": sorted([c, head] for head, c in state.ids.items()),
            "next_id": state.next_id,
        }
    )
    header = {"format": FORMAT, "format_version": STATE_VERSION, "sha256": _digest(body)}
    write_atomically(path, f'{_compact(header)[:-1]},"state":{body}}}\n')


def read_state(path: str | os.PathLike[str]) -> tuple[Settings, State]:
    name = os.fspath(path)
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        if FORMAT.encode() in data[:100]:
            raise damaged(name, "it is cut short or garbled") from None
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{name} is not a tracker's state file")
    if (version := document.get("format_version")) != STATE_VERSION:
        raise InputError(
            f"{name} has format version {version!r:.20}, and this release reads version "
            f"{STATE_VERSION}; it is damaged, or needs a later docd-node"
        )
    if _digest(_compact(document.get("state"))) != document.get("sha256"):
        raise damaged(name, "its checksum is wrong")
    try:
        return _parsed(document["state"])
    except (InputError, ValueError, TypeError, KeyError, SyntaxError, OverflowError) as error:
        raise damaged(name, f"{error!s:.100}") from None


def damaged(name: str, cause: str) -> InputError:
    return InputError(f"{name} is damaged: {cause}; restore it, or start again with new ids")


def _parsed(fields: dict[str, Any]) -> tuple[Settings, State]:
    """Kernels check no index, so all is checked here, even though the checksum was right."""
    ids, next_id = fields["vertices"], fields["next_id"]
    if not all(type(v) is int or parse_id(v) == v for v in ids) or in_order(set(ids)) != ids:
        raise ValueError("its vertices are not distinct ids in order")
    ends = np.array([fields["sources"], fields["targets"]], np.int64)
    if ends.ndim != 2 or ((ends < 0) | (ends >= len(ids))).any():
        raise ValueError("an edge leads to no vertex")
    graph = Graph.from_positions(ids, ends[0], ends[1], weights=fields["weights"])
    nodes = dict(fields["nodes"])
    originals = {v: ast.literal_eval(text) for v, text in nodes.items() if text is not None}
    if nodes and (nodes.keys() - ids or len({originals.get(v, v) for v in ids}) < len(ids)):
        raise ValueError("its nodes do not fit its vertices")
    lasting = {head: c for c, head in fields["communities"]}
    numbers = {0, next_id, *lasting.values()}
    is_distinct = len(numbers) == len(lasting) + 2 and set(map(type, numbers)) == {int}
    if not is_distinct or (min(numbers), max(numbers)) != (0, next_id):
        raise ValueError("its communities' ids are not distinct whole numbers")
    settings = Settings(*(fields[name] for name in Settings._fields))
    stand_ins = nodes.keys() - originals.keys()
    return settings, State(replace(graph, originals=originals), lasting, next_id, stand_ins)


def _literal(node: Any) -> str | None:
    """Python's text for a node such as a tuple, if that gives the node back."""
    plain = node.item() if isinstance(node, np.generic) else node
    try:
        return text if ast.literal_eval(text := repr(plain)) == node else None
    except (ValueError, TypeError, SyntaxError):
        return None


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
