"""A result and its trace as JSON, and back. Imports nothing heavy."""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeVar

from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId, id_key, parse_id
from docd_node.results.model import Change, Result
from docd_node.results.nodes import with_ids

RESULT_FILE, TRACE_FILE = "result.json", "trace.json"
FORMAT_VERSION = 1
TRACE_VERSION = 1
MAX_COUNT = 2**63 - 1

T = TypeVar("T")


def result_to_json(result: Result) -> dict[str, Any]:
    result = with_ids(result)
    each = result.community_modularity
    return {
        "format_version": FORMAT_VERSION,
        "algorithm": result.method,
        "params": dict(result.params),
        "graph": {"vertices": result.vertex_count, "edges": result.edge_count},
        # To CDlib this says what kind of method it was, not whether this cover has an overlap.
        "overlap": True,
        "coverage": len(result.membership_counts) / max(result.vertex_count, 1),
        "modularity": result.modularity._asdict(),
        "heads": list(result.heads),
        "communities": [list(members) for members in result.communities],
        "sizes": [len(members) for members in result.communities],
        "community_modularity": {
            "links": [cm.links for cm in each],
            "share": [cm.share for cm in each],
        },
        "community_sums": {"links": list(result.sum_links), "share": list(result.sum_share)},
        "strengths": result.strengths and [list(row) for row in result.strengths],
        "overlapped_vertices": list(result.overlapped_vertices),
        "overlaps": [{"communities": list(c), "vertices": list(v)} for c, v in result.overlaps],
        "rounds": result.rounds and dict(result.rounds),
        "messages": result.messages and dict(result.messages),
        "messages_by_stage": result.messages_by_stage and dict(result.messages_by_stage),
        "largest_envelope": result.largest_envelope,
        "lost": list(result.lost),
        "dropped_links": [list(link) for link in result.dropped_links],
    }


def dumps(data: dict[str, Any]) -> str:
    """One key a line: readable and quick to write. ASCII, so no name can act on a terminal."""
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def result_from_json(data: object) -> Result:
    """Derived keys are not read but worked out again; unknown keys are ignored."""
    fields = _versioned(data, "result", FORMAT_VERSION)
    graph = _read(fields, "graph", _named(_count))
    sums = _read(fields, "community_sums", _named(_list(_count)))
    if not ({"vertices", "edges"} <= graph.keys() and {"links", "share"} <= sums.keys()):
        raise InputError("not a docd result: `graph` or `community_sums` is incomplete")
    counts = _optional(_named(_count))
    fields = {"lost": [], "dropped_links": []} | fields
    result = Result(
        method=_read(fields, "algorithm", _name),
        params=_read(fields, "params", _named(_number)),
        vertex_count=graph["vertices"],
        edge_count=graph["edges"],
        heads=_read(fields, "heads", _list(read_id)),
        communities=_read(fields, "communities", _list(_list(read_id))),
        sum_links=sums["links"],
        sum_share=sums["share"],
        strengths=_read(fields, "strengths", _optional(_list(_list(_number)))),
        rounds=_read(fields, "rounds", counts),
        messages=_read(fields, "messages", counts),
        messages_by_stage=_read(fields, "messages_by_stage", counts),
        largest_envelope=_read(fields, "largest_envelope", _optional(_count)),
        lost=_read(fields, "lost", _list(read_id)),
        dropped_links=_read(fields, "dropped_links", _list(_link)),
    )
    _check_shape(result)
    return result


def _check_shape(result: Result) -> None:
    sizes = [len(members) for members in result.communities]
    if not len(result.heads) == len(sizes) == len(result.sum_links) == len(result.sum_share):
        raise InputError("`heads`, `communities` and `community_sums` differ in length")
    if result.strengths is not None and [len(row) for row in result.strengths] != sizes:
        raise InputError("`strengths` and `communities` differ in shape")
    for ids in (result.heads, *result.communities):
        keys = list(map(id_key, ids))
        if any(a >= b for a, b in pairwise(keys)):
            raise InputError("heads and members must be in id order, without repeats")
    if 0 in sizes:
        raise InputError("a community has no members")


def trace_to_json(trace: list[Change]) -> dict[str, Any]:
    return {
        "format_version": TRACE_VERSION,
        "columns": list(Change._fields),
        "changes": [[c.round, c.stage, c.vertex, list(c.communities)] for c in trace],
    }


def with_trace(result: Result, data: object) -> Result:
    """The result with a stored trace, which has to end in the result's own communities."""
    trace = _read(_versioned(data, "trace", TRACE_VERSION), "changes", _list(_change))
    last = {change.vertex: set(change.communities) for change in trace}
    if any(last.get(v) != set(heads) for v, heads in result.memberships.items()):
        raise InputError("the trace is of another run: it does not end in this result")
    return replace(result, trace=trace)


def _versioned(data: object, kind: str, newest: int) -> dict[str, Any]:
    if not isinstance(data, dict) or type(version := data.get("format_version")) is not int:
        raise InputError(f"not a docd {kind}: it has no `format_version`")
    if not 1 <= version <= newest:
        raise InputError(
            f"this {kind} has format version {version}, and this release reads up to {newest}: "
            "upgrade docd-node"
        )
    return data


def _read(fields: dict[str, Any], key: str, read: Callable[[Any], T]) -> T:
    try:
        return read(fields.get(key))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"`{key}` is {'wrong' if key in fields else 'missing'}: {error}") from None


def read_id(value: object) -> VertexId:
    if type(value) is int:
        return value
    if type(value) is str:
        return parse_id(value)
    raise TypeError("expected an integer or a string as a vertex id")


def _count(value: object) -> int:
    if type(value) is not int or not 0 <= value <= MAX_COUNT:
        raise TypeError("expected a count")
    return value


def _number(value: object) -> int | float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise TypeError("expected a number")
    return value


def _name(value: object) -> str:
    if not isinstance(value, str) or not value.isprintable():
        raise TypeError("expected a printable name")
    return value


def _link(value: object) -> tuple[VertexId, VertexId]:
    u, v = _list(read_id)(value)
    return u, v


def _change(value: object) -> Change:
    if not isinstance(value, list) or len(value) != len(Change._fields):
        raise TypeError("expected round, stage, vertex and communities")
    number, stage, vertex, communities = value
    return Change(_count(number), _name(stage), read_id(vertex), tuple(_list(read_id)(communities)))


def _list(read: Callable[[Any], T]) -> Callable[[Any], list[T]]:
    def read_list(value: object) -> list[T]:
        if not isinstance(value, list):
            raise TypeError("expected a list")
        return list(map(read, value))

    return read_list


def _named(read: Callable[[Any], T]) -> Callable[[Any], dict[str, T]]:
    def read_object(value: object) -> dict[str, T]:
        if not isinstance(value, dict):
            raise TypeError("expected an object")
        return {_name(key): read(item) for key, item in value.items()}

    return read_object


def _optional(read: Callable[[Any], T]) -> Callable[[Any], T | None]:
    return lambda value: None if value is None else read(value)
