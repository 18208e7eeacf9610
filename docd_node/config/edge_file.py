"""A site's file of edges. Its columns are fixed, and its cells mean what they do in any graph."""

import csv
import io
import logging
import math
import operator
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, compress, islice, repeat
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from docd_node.config import settings
from docd_node.errors import InputError
from docd_node.links.subgraph import Fields, Row, Subgraph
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
from docd_node.protocol.ids import VertexId, parse_id, show_id

MAX_FILE_BYTES = 2**30
_DELIMITERS = ",;\t"

_Note = Callable[[str], None]
_IDS = ("source", "target", "site")
_BLANKS = [""] * len(Row._fields)
_LINES_AT_ONCE = 10_000


class _Table(NamedTuple):
    """A file's cells by column. Equal cells are one object, and each is worked on only once."""

    lines: Sequence[int]
    """The number of each row's line."""
    columns: dict[str, list[str]]


class Listable(Protocol):
    def fewest_rows(self) -> Iterable[Fields]: ...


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
    table = _split(text, delimiter, file, note)
    _respell_ids(table, exact, note)
    _respell_weights(table, delimiter, note)
    try:
        sources, targets, weights, sites = _parsed(table, exact, own_site)
    except InputError:
        _name_the_line(table, exact, own_site, file)
        raise
    rows = list(map(tuple.__new__, repeat(Row), zip(sources, targets, weights, sites, strict=True)))
    try:
        if not _places_agree(sources, targets, sites):
            Subgraph().check(row._replace(weight=1.0) for row in rows)
        adds_up = any(table.columns["weight"]) and _has_repeats(sources, targets)
        return _added_up(rows, note) if adds_up else rows
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _parsed(table: _Table, exact: set[str], own_site: VertexId) -> list[list[Any]]:
    """The columns of what `row_from` makes of each row. Its errors name no line."""
    sources, targets, weights, sites = map(table.columns.__getitem__, Row._fields)
    ids = {cell: _id_in(cell, exact) for cell in {*sources, *targets, *sites}}
    places = {cell: None if ids[cell] == own_site else ids[cell] for cell in set(sites)}
    numbers = {cell: settings.weight(cell or 1) for cell in set(weights)}
    alone = compress(zip(weights, sites, strict=True), map(operator.not_, targets))
    if not all(sources) or any(weight or places[site] is not None for weight, site in alone):
        raise InputError("a source or a target is missing")
    meanings = ((ids, sources), (ids, targets), (numbers, weights), (places, sites))
    return [list(map(meaning.__getitem__, column)) for meaning, column in meanings]


def _id_in(cell: str, exact: set[str]) -> VertexId | None:
    vertex = parse_id(cell) if cell else None
    if isinstance(vertex, str) and cell not in exact and (problem := damage(cell)):
        raise InputError(problem)
    return vertex


def _name_the_line(table: _Table, exact: set[str], own_site: VertexId, file: Path) -> None:
    """Raise the error of the first row that has one."""
    for line, *row in zip(table.lines, *table.columns.values(), strict=True):
        cells = dict(zip(table.columns, row, strict=True))
        try:
            for name in _IDS:
                _id_in(cells[name], exact)
            row_from(cells, own_site)
        except InputError as error:
            raise InputError(f"{file}, line {line}: {error}") from None


def _places_agree(sources: list[Any], targets: list[Any], sites: list[Any]) -> bool:
    """Whether each vertex is held by one site, and none is its own neighbour."""
    places = dict(zip(targets, sites, strict=True))
    return (
        list(map(places.__getitem__, targets)) == sites
        and set(map(places.get, set(sources))) <= {None}
        and not any(map(operator.eq, sources, targets))
    )


def _has_repeats(sources: list[Any], targets: list[Any]) -> bool:
    arcs = set(zip(sources, targets, strict=True))
    return len(arcs) < len(sources) or not arcs.isdisjoint(zip(targets, sources, strict=True))


def _split(text: str, delimiter: str, file: Path, note: _Note) -> _Table:
    lines = io.StringIO(_bare(text, delimiter, note), newline="")
    reader = csv.reader(lines, delimiter=delimiter, strict=True)
    filled, numbers, once = filter(any, reader), array("q"), {"": ""}.setdefault
    flat: list[str] = []
    try:
        width = len(names := _columns(header := next(filled, [])))
        for first in filled:
            some: list[str] = []
            for cells in chain([first], islice(filled, _LINES_AT_ONCE)):
                if cells == header:
                    note(f"skipped line {reader.line_num}, which repeats the header")
                    continue
                if len(cells) > width and any(cells[width:]):
                    raise InputError("there are more cells than columns")
                numbers.append(reader.line_num)
                some += cells if len(cells) == width else (cells + _BLANKS)[:width]
            flat += map(once, some, some)
    except (InputError, csv.Error) as error:
        raise InputError(f"{file}, line {max(reader.line_num, 1)}: {error}") from None
    columns = dict.fromkeys(Row._fields, [""] * len(numbers))
    return _Table(numbers, columns | {name: flat[i::width] for i, name in enumerate(names)})


def _bare(text: str, delimiter: str, note: _Note) -> str:
    """The text without its comments, and without the spaces that are not inside a cell."""

    def without_comment(match: re.Match[str]) -> str:
        if match[2]:
            note(f'skipped the comment {match[2]!r:.60}; to keep a name, put it in "quotes"')
        return match[1] or ""

    spaces = PADDING.replace(delimiter, "")
    if not any(sign in text for sign in (*spaces, "#", "%", "//")):
        return text
    mark, pad = re.escape(delimiter), f"[{spaces}]"
    first = rf"(?<![^{mark}\r\n])"
    return re.sub(
        rf'(?=[{spaces}"#%/])(?:{first}{pad}*+("(?:[^"]|"")*+")'
        rf"|(?<![^\r\n]){pad}*+((?:{COMMENT.pattern})[^\r\n]*)"
        rf"|{first}{pad}++|(?<!{pad}){pad}++(?=[{mark}\r\n]|\Z))",
        without_comment,
        text,
    )


def _respell_ids(table: _Table, exact: set[str], note: _Note) -> None:
    for names in (("source", "target"), ("site",)):
        columns = [table.columns[name] for name in names]
        loose = [cell for cell in dict.fromkeys(chain(*columns)) if cell and cell not in exact]
        spelt = as_integers(loose, columns, note)
        # Digits alone look like nothing else, and are the usual case.
        if not (every := "".join(loose)).isascii() or not every.isdecimal():
            note_look_alikes((cell for cell in loose if cell not in spelt), note)
        for name, column in zip(names, columns, strict=True) if spelt else ():
            table.columns[name] = list(map(spelt.get, column, column))


def _respell_weights(table: _Table, delimiter: str, note: _Note) -> None:
    column, spelt, told = table.columns["weight"], {}, False
    cells = list(filter(None, dict.fromkeys(column)))
    for cell, number in zip(cells, numbers_in(cells, delimiter), strict=True):
        if not told and number >= 1000 and re.fullmatch(r"\d{1,3}\.\d{3}", cell):
            note(f"read the weight {cell} as {number:g}, going by the other weights")
            told = True
        if not math.isnan(number):
            spelt[cell] = repr(number)
    table.columns["weight"] = list(map(spelt.get, column, column))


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


def edges_text(subgraph: Listable) -> str:
    """The file that `read_edges`, and any command that takes a graph, read as this subgraph."""
    return "".join(edges_pieces(subgraph.fewest_rows()))


def edges_pieces(rows: Iterable[Fields]) -> Iterator[str]:
    yield SITE_HEADER + "\r\n"
    rest = iter(rows)
    while lines := [
        f"{_cell(u)}\r\n"
        if v is None
        else f"{_cell(u)},{_cell(v)},{'1.0' if weight == 1 else weight}"
        + ("\r\n" if site is None else f",{_cell(site)}\r\n")
        for u, v, weight, site in islice(rest, _LINES_AT_ONCE)
    ]:
        yield "".join(lines)


def _cell(vertex: VertexId) -> VertexId:
    return '"' + vertex.replace('"', '""') + '"' if isinstance(vertex, str) else vertex
