"""A site's file of edges. Its columns are fixed, and its cells mean what they do in any graph."""

import csv
import io
import logging
import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path

from docd_node.config import settings
from docd_node.errors import InputError
from docd_node.links.subgraph import Row, Subgraph
from docd_node.protocol.cells import (
    COMMENT,
    PADDING,
    SITE_HEADER,
    as_integers,
    damage,
    exact_names,
    note_look_alikes,
    numbers_in,
    without_sep_line,
)
from docd_node.protocol.ids import VertexId, show_id

MAX_FILE_BYTES = 2**30
_DELIMITERS = ",;\t"

_Note = Callable[[str], None]
_Lines = dict[int, dict[str, str]]
"""The cells of each row by their columns, under the number of its line."""


def row_from(fields: Mapping[str, object], own_site: VertexId) -> Row:
    """A row from a file's cells or a request's object. An empty field is an absent one."""
    given = {name: value for name, value in fields.items() if value not in ("", None)}
    if unknown := fields.keys() - Row._fields:
        raise InputError(f"no field is called {min(unknown)!r:.80}; use {', '.join(Row._fields)}")
    if "source" not in given:
        raise InputError("the source is missing")
    ids = {name: settings.vertex_id(given[name]) for name in given.keys() - {"weight"}}
    site = None if ids.get("site") == own_site else ids.get("site")
    if "target" not in ids and (site is not None or "weight" in given):
        raise InputError("the target is missing")
    return Row(ids["source"], ids.get("target"), settings.weight(given.get("weight", 1)), site)


def read_edges(file: Path, own_site: VertexId) -> list[Row]:
    """Logs a warning wherever it takes a cell or a row for something other than it says."""

    def note(text: str) -> None:
        logging.getLogger("docd").warning("%s: %s", file, text)

    text, declared = without_sep_line(settings.read_text(file, MAX_FILE_BYTES))
    header = next((m[0] for m in re.finditer(r"\S.*", text) if not COMMENT.match(m[0])), "")
    delimiter, exact = declared or max(_DELIMITERS, key=header.count), exact_names(text)
    lines = _split(text, delimiter, file, note)
    _respell_ids(lines, exact, note)
    _respell_weights(lines, delimiter, note)
    rows = []
    for line, cells in lines.items():
        try:
            for name in ("source", "target", "site"):
                if cells[name] not in exact and (problem := damage(cells[name])):
                    raise InputError(problem)
            rows.append(row_from(cells, own_site))
        except InputError as error:
            raise InputError(f"{file}, line {line}: {error}") from None
    try:
        Subgraph().check(row._replace(weight=1.0) for row in rows)
        return _added_up(rows, note) if any(c["weight"] for c in lines.values()) else rows
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _split(text: str, delimiter: str, file: Path, note: _Note) -> _Lines:
    def without_comment(match: re.Match[str]) -> str:
        if match[2]:
            note(f'skipped the comment {match[2]!r:.60}; to keep a name, put it in "quotes"')
        return match[1] or ""

    # Spaces around a cell are dropped, unless they are inside its quotes.
    mark, pad = re.escape(delimiter), f"[{PADDING.replace(delimiter, '')}]"
    first = rf"(?<![^{mark}\r\n])"
    text = re.sub(
        rf'{first}{pad}*+("(?:[^"]|"")*+")|(?<![^\r\n]){pad}*+((?:{COMMENT.pattern})[^\r\n]*)'
        rf"|{first}{pad}++|(?<!{pad}){pad}++(?=[{mark}\r\n]|\Z)",
        without_comment,
        text,
    )
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    filled, lines = filter(any, reader), {}
    try:
        names = _columns(header := next(filled, []))
        for cells in filled:
            if any(cells[len(names) :]):
                raise InputError("there are more cells than columns")
            if cells == header:
                note(f"skipped line {reader.line_num}, which repeats the header")
            else:
                empty = dict.fromkeys(Row._fields, "")
                lines[reader.line_num] = empty | dict(zip(names, cells, strict=False))
    except (InputError, csv.Error) as error:
        raise InputError(f"{file}, line {max(reader.line_num, 1)}: {error}") from None
    return lines


def _respell_ids(lines: _Lines, exact: set[str], note: _Note) -> None:
    for names in (("source", "target"), ("site",)):
        columns = [[cells[name] for cells in lines.values()] for name in names]
        loose = dict.fromkeys(c for column in columns for c in column if c and c not in exact)
        spelt = as_integers(loose, columns, note)
        note_look_alikes((cell for cell in loose if cell not in spelt), note)
        for cells in lines.values() if spelt else ():
            cells |= {name: spelt.get(cells[name], cells[name]) for name in names}


def _respell_weights(lines: _Lines, delimiter: str, note: _Note) -> None:
    weighed = [cells for cells in lines.values() if cells["weight"]]
    numbers, told = numbers_in([cells["weight"] for cells in weighed], delimiter), False
    for cells, number in zip(weighed, numbers, strict=True):
        if not told and number >= 1000 and re.fullmatch(r"\d{1,3}\.\d{3}", cells["weight"]):
            note(f"read the weight {cells['weight']} as {number:g}, going by the other weights")
            told = True
        if not math.isnan(number):
            cells["weight"] = repr(number)


def _added_up(rows: list[Row], note: _Note) -> list[Row]:
    """Repeated and reversed edges add up, unless each own edge is just listed at both its ends."""
    arcs: defaultdict[tuple[VertexId, VertexId], list[float]] = defaultdict(list)
    for source, target, weight, _ in rows:
        if target is not None:
            arcs[source, target].append(weight)
    own = ((u, v) for u, v, _, site in rows if v is not None and site is None)
    mirrored = all(math.isclose(sum(arcs[u, v]), sum(arcs.get((v, u), ()))) for u, v in own)
    edges: dict[object, tuple[Row, list[float]]] = {}
    for row in rows:
        first, weights = edges.setdefault(frozenset(row[:2]), (row, []))
        if row.target is not None and (row.source == first.source or not mirrored):
            weights.append(row.weight)
    if repeated := next((row for row, weights in edges.values() if weights[1:]), None):
        note(f"added up the weights of repeated edges, such as one of {show_id(repeated.source)}")
    return [
        row._replace(weight=settings.weight(sum(sorted(weights)) or 1))
        for row, weights in edges.values()
    ]


def _columns(cells: list[str]) -> list[str]:
    names = [cell.lower() for cell in cells]
    while names and not names[-1]:
        names.pop()
    if len(set(names)) < len(names) or not {"source", "target"} <= set(names):
        raise InputError(
            "the first row must name the columns: source, target and, if needed, weight and site"
        )
    # Ignoring one could hide a misspelt `site`, and make another's vertices this site's own.
    if unknown := [name for name in names if name not in Row._fields]:
        raise InputError(f"the column {unknown[0]!r:.80} means nothing here: rename or remove it")
    return names


def edges_text(subgraph: Subgraph) -> str:
    """The file that `read_edges`, and any command that takes a graph, read as this subgraph."""
    out = io.StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    out.write(SITE_HEADER + "\r\n")
    for row in subgraph.fewest_rows():
        writer.writerow([row.source] if row.target is None else [c for c in row if c is not None])
    return out.getvalue()
