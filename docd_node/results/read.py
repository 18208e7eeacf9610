"""Stored results, and covers in the forms that ground truth is published in."""

import csv
import json
import os
import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from pathlib import Path
from typing import Any, TypeVar

from docd_node.errors import InputError
from docd_node.graphs.read.text import read_text
from docd_node.protocol.ids import VertexId, parse_id
from docd_node.results.model import Result
from docd_node.results.parts import MANIFEST, read_parts
from docd_node.results.stored import RESULT_FILE, TRACE_FILE, read_id, with_trace

LAYOUTS = ("communities", "named", "memberships")
"""A line holds: a community's members; its name and then its members; a vertex and its labels."""

T = TypeVar("T")
Note = Callable[[str], None]
Rows = list[list[VertexId]]

_VERTEX_COLUMNS = ("vertex", "node", "nodeid", "vertexid", "id", "name")
_COMMUNITY_COLUMNS = (
    *("community", "communityid", "cluster", "clusterid", "modularityclass", "module", "group"),
    *("class", "club", "department", "membership", "category", "label", "value"),
)
_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_WORD = re.compile(rf"{_QUOTED}(?!\S)|\S+")
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]])')
_NUMBERS = re.compile(r"[0-9 ]+")


def read_result(path: str | os.PathLike[str], note: Note) -> Result:
    """A JSON result, or an `--out` or `--parts` folder. A trace beside result.json comes too."""
    if _holds_parts(path):
        return read_parts(Path(path))
    file = _result_file(path)
    result = _named(file, Result.from_json, _json(file, read_text(file)))
    trace = str(Path(file).with_name(TRACE_FILE))
    if Path(file).name == RESULT_FILE and os.path.isfile(trace):
        try:
            data = _json(trace, read_text(trace))
            return _named(trace, lambda stored: with_trace(result, stored), data)
        except InputError as error:
            note(f"{error}; going on without it")
    return result


def read_cover(
    path: str | os.PathLike[str],
    note: Note,
    layout: str | None = None,
    known: Container[VertexId] = (),
) -> Result | Rows:
    """`known` vertices tell a name that starts with # from a comment."""
    if _holds_parts(path):
        return read_parts(Path(path))
    file = _result_file(path)
    text = read_text(file, note=note)
    if _JSON_START.match(text):
        data = _json(file, text)
        if isinstance(data, dict) and "format_version" in data:
            return _named(file, Result.from_json, data)
        cover = _named(file, _cover_of_json, data)
    else:
        cover = _cover_of_text(file, text, note, layout, known)
    if not any(cover):
        raise InputError(f"{file}: no communities")
    return [members for members in cover if members]


def _holds_parts(path: str | os.PathLike[str]) -> bool:
    return os.path.isfile(os.path.join(path, MANIFEST)) and not os.path.isfile(_result_file(path))


def _result_file(path: str | os.PathLike[str]) -> str:
    return os.path.join(path, RESULT_FILE) if os.path.isdir(path) else os.fspath(path)


def _json(file: str, text: str) -> object:
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(f"{file}: not JSON: {error}") from None
    except RecursionError:
        raise InputError(f"{file}: nested too deeply") from None


def _named(file: str, read: Callable[[Any], T], data: object) -> T:
    try:
        return read(data)
    except (InputError, TypeError) as error:
        raise InputError(f"{file}: {error}") from None


def _cover_of_json(data: object) -> Rows:
    """CDlib's object, a list of lists, or names mapped to lists."""
    if isinstance(data, dict):
        data = data.get("communities", data)
    if isinstance(data, dict):
        data = list(data.values())
    if not isinstance(data, list) or not all(isinstance(members, list) for members in data):
        raise InputError("expected communities, each a list of vertices")
    return [list(map(read_id, members)) for members in data]


def _cover_of_text(
    file: str, text: str, note: Note, layout: str | None, known: Container[VertexId]
) -> Rows:
    every = text.split("\n")
    lines = [
        (number, line)
        for number, line in enumerate(every, 1)
        if line.strip() and not _is_comment(line.lstrip(), known)
    ]
    bare = [re.sub(_QUOTED, "q", line).strip() for _, line in lines]
    several = sum(bool(re.search(r"[\s,;]", line)) for line in bare)
    delimiter = next((d for d in "\t;," if 2 * sum(d in line for line in bare) > several), None)
    if lines and layout in (None, "memberships"):
        first, header = lines[0]
        if columns := _header_columns(header.split(delimiter)):
            if delimiter:
                return _group(_pairs(file, every[first - 1 :], first, delimiter, columns))
            rows = [row for row in _rows(file, lines[1:], None) if len(row) > max(columns)]
            return _group([row[i] for i in columns] for row in rows)
    rows = _rows(file, lines, delimiter)
    layout = layout or _guess_layout(file, rows, note, known)
    if layout != "memberships":
        return [row[1:] for row in rows] if layout == "named" else rows
    if len(rows) > 1 and _is_header(rows, known):
        note(f"{file}: took line {lines[0][0]} for a header")
        del rows[0]
    return _group(rows)


def _is_comment(line: str, known: Container[VertexId]) -> bool:
    return line[0] in "#%" and re.split(r"[\s,;]", line, maxsplit=1)[0] not in known


def _rows(file: str, lines: list[tuple[int, str]], delimiter: str | None) -> Rows:
    rows = []
    for number, line in lines:
        try:
            rows.append([parse_id(word) for word in _words(line, delimiter)])
        except (ValueError, csv.Error) as error:
            raise InputError(f"{file}, line {number}: {error}") from None
    return [row for row in rows if row]


def _words(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        words = _WORD.findall(line)
        return [json.loads(w, strict=False) if re.fullmatch(_QUOTED, w) else w for w in words]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    # The LFR program puts a tab after the vertex, and spaces between its communities.
    parts = (cell.split() if _NUMBERS.fullmatch(cell) else [cell.strip()] for cell in cells)
    return [word for part in parts for word in part if word]


def _header_columns(row: list[str]) -> tuple[int, int] | None:
    names = [re.sub(r"[\W_]", "", cell).lower() for cell in row]
    vertex = next((names.index(name) for name in _VERTEX_COLUMNS if name in names), None)
    community = next((names.index(name) for name in _COMMUNITY_COLUMNS if name in names), None)
    return None if vertex is None or community is None else (vertex, community)


def _pairs(
    file: str, lines: list[str], first: int, delimiter: str, columns: tuple[int, int]
) -> Rows:
    """Under a header, an empty cell keeps its place, and a quoted one can span lines."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        ours = next(reader)[:3] == ["vertex", "community", "overlapped"]
        pairs = (
            [row[i].removeprefix("'") if ours else row[i].strip() for i in columns]
            for row in reader
            if len(row) > max(columns)
        )
        return [list(map(parse_id, pair)) for pair in pairs if all(pair)]
    except (InputError, csv.Error) as error:
        raise InputError(f"{file}, line {first + reader.line_num - 1}: {error}") from None


def _is_header(rows: Rows, known: Container[VertexId]) -> bool:
    """Whether the first row is words that are neither a vertex nor used again."""
    first, *rest = rows
    if first[0] in known or not all(isinstance(word, str) for word in first):
        return False
    others_are_vertices = all(isinstance(row[0], int) or row[0] in known for row in rest)
    return others_are_vertices and all(set(first).isdisjoint(row) for row in rest)


def _guess_layout(file: str, rows: Rows, note: Note, known: Container[VertexId]) -> str:
    firsts, others = {row[0] for row in rows}, {word for row in rows for word in row[1:]}
    layout, meaning = "communities", ""
    if all(len(row) > 1 for row in rows) and len(firsts) > len(others):
        layout, meaning = "memberships", "a vertex and then its communities"
    elif all(isinstance(v, str) and v not in known and v not in others for v in firsts) and (
        any(v in known for v in others) or {type(v) for v in others} == {int}
    ):
        layout, meaning = "named", "a community's name and then its members"
    elif {len(row) for row in rows} == {2}:
        meaning = "a community of two"
    if meaning:
        note(f"{file}: took each line for {meaning}; --found-layout and --truth-layout override")
    return layout


def _group(rows: Iterable[list[VertexId]]) -> Rows:
    """From rows of a vertex and its labels."""
    members: defaultdict[VertexId, list[VertexId]] = defaultdict(list)
    for vertex, *labels in rows:
        for label in labels:
            members[label].append(vertex)
    return list(members.values())
