"""A result and its trace as JSON, and back. Imports nothing heavy."""

import contextlib
import json
import math
import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, TypeVar, cast

from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId, id_key, parse_id
from docd_node.results.auto.choice import Choice, Chooser, Notice
from docd_node.results.findings import AnyFindings, Change, Findings, chooser_of, covered_count
from docd_node.results.levels import (
    AUTO,
    MAX_LEVELS,
    Level,
    LevelName,
    Origin,
    cover_fields,
    linked,
)
from docd_node.results.nodes import with_ids

RESULT_FILE, TRACE_FILE = "result.json", "trace.json"
FORMAT_VERSION = 1
TRACE_VERSION = 1
MAX_COUNT = 2**63 - 1
COMPACT_FROM = 10_000
"""A result of this many vertices is written for speed, not for the eye."""

T = TypeVar("T")
Take = Callable[[list[Any]], list[Any]]


def result_to_json(result: Findings, take: Take = list) -> dict[str, Any]:
    """`take` is applied to each inner list. By default it copies, so the caller may change them."""
    result = with_ids(result)
    each = result.community_modularity
    data = {
        "format_version": FORMAT_VERSION,
        "algorithm": result.method,
        "params": dict(result.params),
        "graph": {"vertices": result.vertex_count, "edges": result.edge_count},
        # To CDlib this says what kind of method it was, not whether this cover has an overlap.
        "overlap": True,
        "coverage": covered_count(result) / max(result.vertex_count, 1),
        "modularity": result.modularity._asdict(),
        "heads": list(result.heads),
        "communities": list(map(take, result.communities)),
        "sizes": list(map(len, result.communities)),
        "community_modularity": {
            "links": [cm.links for cm in each],
            "share": [cm.share for cm in each],
        },
        "community_sums": {"links": list(result.sum_links), "share": list(result.sum_share)},
        "strengths": result.strengths and list(map(take, result.strengths)),
        "overlapped_vertices": list(result.overlapped_vertices),
        "overlaps": [{"communities": take(c), "vertices": take(v)} for c, v in result.overlaps],
        "rounds": result.rounds and dict(result.rounds),
        "messages": result.messages and dict(result.messages),
        "messages_by_stage": result.messages_by_stage and dict(result.messages_by_stage),
        "largest_envelope": result.largest_envelope,
        "lost": list(result.lost),
        "dropped_links": [list(link) for link in result.dropped_links],
    }
    if not result.settled:
        data["settled"] = False
    if result.levels:
        levels = [_level_to_json(level, take) for level in result.levels]
        data |= {"level": result.level, _levels_key(result.level): levels}
    if chooser := chooser_of(result):
        data["auto"] = _choice_to_json(chooser.choice, take)
    return data


def _levels_key(shown: object) -> str:
    """Earlier releases refuse a file whose `communities` are not one of its `levels`."""
    return "numbered_levels" if shown == AUTO else "levels"


def _choice_to_json(choice: Choice, take: Take) -> dict[str, Any]:
    data = _level_to_json(choice.cover, take)
    del data["parents"]
    return data | {
        "levels": [origin.level for origin in choice.origins],
        "positions": [origin.position for origin in choice.origins],
        "notices": [each._asdict() | {"levels": list(each.levels)} for each in choice.notices],
    }


def _level_to_json(level: Level, take: Take) -> dict[str, Any]:
    return {
        "heads": list(level.heads),
        "communities": list(map(take, level.communities)),
        "parents": level.parents and list(level.parents),
        "community_sums": {"links": list(level.sum_links), "share": list(level.sum_share)},
        "strengths": level.strengths and list(map(take, level.strengths)),
    }


def dumps(data: dict[str, Any], encode: Callable[[Any], str] = json.dumps) -> str:
    """One key a line: readable and quick to write. ASCII, so no name can act on a terminal."""
    lines = (f"  {json.dumps(key)}: {encode(value)}" for key, value in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def result_text(result: Findings) -> str:
    """The result as `--json` prints it."""
    large = result.vertex_count >= COMPACT_FROM
    return dumps(result_to_json(result, lambda same: same), _compact if large else json.dumps)


def _compact(value: Any) -> str:
    """JSON in ASCII and without spaces, by orjson if that is installed and can write it so."""
    # orjson refuses integers beyond 64 bits, and escapes nothing from DEL upwards.
    with contextlib.suppress(ImportError, TypeError):
        import orjson

        text = orjson.dumps(value)
        if text.isascii() and b"\x7f" not in text:
            return text.decode()
    return json.dumps(value, separators=(",", ":"))


def result_from_json(data: object, make: type[AnyFindings]) -> AnyFindings:
    """A result of the class `make`. Derived keys are worked out again, and unknown ones ignored."""
    fields = {"lost": [], "dropped_links": [], **_versioned(data, "result", FORMAT_VERSION)}
    graph = _read(fields, "graph", _named(_count))
    if not {"vertices", "edges"} <= graph.keys():
        raise InputError("not a docd result: `graph` is incomplete")
    counts = _optional(_named(_count))
    return make(
        method=_read(fields, "algorithm", _name),
        params=_read(fields, "params", _named(_number)),
        vertex_count=graph["vertices"],
        edge_count=graph["edges"],
        **_covers(fields),
        rounds=_read(fields, "rounds", counts),
        messages=_read(fields, "messages", counts),
        messages_by_stage=_read(fields, "messages_by_stage", counts),
        largest_envelope=_read(fields, "largest_envelope", _optional(_count)),
        lost=_read(fields, "lost", _list(read_id)),
        dropped_links=_read(fields, "dropped_links", _list(_link)),
        settled=fields.get("settled") is not False,
    )


def _covers(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a result that hold communities: those shown, and the levels if it has any."""
    shown = _cover(fields)
    levels = _read(fields, _levels_key(fields.get("level")), _optional(_list(_cover)))
    if levels is None:
        return cover_fields(shown)
    if not 1 <= len(levels) <= MAX_LEVELS:
        raise InputError(f"`levels` must hold 1 to {MAX_LEVELS} levels, not {len(levels)}")
    covers: dict[LevelName, Level] = dict(enumerate(levels))
    if choice := _read(fields, "auto", _optional(lambda value: _choice(value, levels))):
        covers[AUTO] = choice.cover
    level = _read(fields, "level", _level_name)
    if covers.get(level) != shown:
        raise InputError("`communities` is not the one of `levels` that `level` names")
    vertices = set(chain.from_iterable(levels[0].communities))
    if any(set(chain.from_iterable(each.communities)) != vertices for each in levels[1:]):
        raise InputError("`levels` do not all cover the same vertices")
    if choice and not vertices.issuperset(chain.from_iterable(choice.cover.communities)):
        raise InputError("`auto` has a vertex that `levels` lack")
    chooser = choice and Chooser.done(choice)
    return cover_fields(covers[level]) | {
        "levels": linked(levels),
        "level": level,
        "chooser": chooser,
    }


def _choice(fields: Any, levels: list[Level]) -> Choice:
    cover = _cover(fields)
    numbers, positions = (_read(fields, key, _list(_count)) for key in ("levels", "positions"))
    origins = list(map(Origin, numbers, positions))
    if not len(numbers) == len(positions) == len(cover.heads) or not all(
        n < len(levels) and i < len(levels[n].heads) for n, i in origins
    ):
        raise ValueError("each community must come from one of a numbered level")
    notices = _read(fields, "notices", _list(_notice))
    return Choice(cover, origins, notices)


def _notice(fields: object) -> Notice:
    if not isinstance(fields, dict):
        raise TypeError("expected an object")
    readers = _name, _list(_level_name), read_id, _count
    return Notice._make(map(partial(_read, fields), Notice._fields, readers))


def _level_name(value: object) -> LevelName:
    return AUTO if value == AUTO else _count(value)


def _cover(fields: object) -> Level:
    if not isinstance(fields, dict):
        raise TypeError("expected an object")
    sums = _read(fields, "community_sums", _named(_list(_count)))
    if not {"links", "share"} <= sums.keys():
        raise InputError("not a docd result: `community_sums` is incomplete")
    cover = Level(
        heads=_read(fields, "heads", _ids),
        communities=_read(fields, "communities", _list(_ids)),
        sum_links=sums["links"],
        sum_share=sums["share"],
        strengths=_read(fields, "strengths", _optional(_list(_list(_number)))),
    )
    sizes = [len(members) for members in cover.communities]
    if not len(cover.heads) == len(sizes) == len(cover.sum_links) == len(cover.sum_share):
        raise InputError("`heads`, `communities` and `community_sums` differ in length")
    if cover.strengths is not None and [len(row) for row in cover.strengths] != sizes:
        raise InputError("`strengths` and `communities` differ in shape")
    if 0 in sizes:
        raise InputError("a community has no members")
    return cover


def _ids(value: object) -> list[VertexId]:
    """A list of ids, which must be in id order."""
    # Most large results have integers alone, which need neither parsing nor a sort key.
    plain = isinstance(value, list) and set(map(type, value)) == {int}
    ids: list[Any] = list(cast(list[int], value)) if plain else _list(read_id)(value)
    keys = ids if plain else list(map(id_key, ids))
    if not all(map(operator.lt, keys, keys[1:])):
        raise ValueError("heads and members must be in id order, without repeats")
    return ids


def trace_to_json(trace: list[Change]) -> dict[str, Any]:
    return {
        "format_version": TRACE_VERSION,
        "columns": list(Change._fields),
        "changes": [[c.round, c.stage, c.vertex, list(c.communities)] for c in trace],
    }


def with_trace(result: AnyFindings, data: object) -> AnyFindings:
    """The result with a stored trace, which has to end in the result's own communities."""
    trace = _read(_versioned(data, "trace", TRACE_VERSION), "changes", _list(_change))
    views = map(result.at_level, range(len(result.levels))) if result.levels else [result]
    if not any(ends_in(trace, view) for view in views):
        raise InputError("the trace is of another run: it does not end in this result")
    return replace(result, trace=trace)


def ends_in(trace: list[Change], result: Findings) -> bool:
    """Whether the trace leads to the communities that the result shows."""
    last = {change.vertex: set(change.communities) for change in trace}
    return all(last.get(v) == set(heads) for v, heads in result.memberships.items())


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
