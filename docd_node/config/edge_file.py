"""A site's file of edges. The daemon reads it itself, so it has one plain form and no guessing."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path

from docd_node.config import settings
from docd_node.errors import InputError
from docd_node.links.subgraph import Row, Subgraph
from docd_node.protocol.ids import VertexId, id_key

MAX_FILE_BYTES = 2**30
_DELIMITERS = ",;\t"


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
    text = settings.read_text(file, MAX_FILE_BYTES)
    delimiter = max(_DELIMITERS, key=text.lstrip().partition("\n")[0].count)
    # Spaces around a cell are dropped, unless they are inside its quotes.
    text = re.sub(rf'("[^"]*")|(?<! ) +(?=[{delimiter}\r\n]|\Z)', r"\1", text)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    lines = filter(any, reader)
    try:
        names = _columns(next(lines, []))
        rows = []
        for cells in lines:
            if any(cells[len(names) :]):
                raise InputError("there are more cells than columns")
            rows.append(row_from(dict(zip(names, cells, strict=False)), own_site))
    except (InputError, csv.Error) as error:
        raise InputError(f"{file}, line {max(reader.line_num, 1)}: {error}") from None
    try:
        Subgraph().check(rows)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return rows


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
    """The file that `read_edges` reads back as this subgraph."""
    out = io.StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(Row._fields)
    for source, target, weight, site in subgraph.rows():
        if target is None:
            needed = not subgraph.edges[source]
        else:
            needed = site is not None or id_key(source) < id_key(target)
        if needed:
            cells = [source] if target is None else [source, target, weight, site]
            writer.writerow([cell for cell in cells if cell is not None])
    return out.getvalue()
