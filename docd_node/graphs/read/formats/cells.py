"""Turn the cells that hold vertices into ids, and say so where one looks like a slip."""

import re
import unicodedata
from array import array
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal

import numpy as np

from docd_node.errors import InputError
from docd_node.graphs.read.formats.names import INTEGER
from docd_node.graphs.read.listing import Listing, listing_of, number_distinct
from docd_node.graphs.read.reading import Reading, plural, quote
from docd_node.graphs.read.weights import Weights
from docd_node.protocol.ids import VertexId, parse_id

_MISSING = frozenset(r"NA N/A n/a #N/A NaN nan NULL null None \N".split())  # noqa: SIM905
_WHOLE_FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,17})\.0+|-?[0-9](\.[0-9]{1,20})?[eE]\+0[0-9]")
_ROUNDED = re.compile(r"[0-9]([.,][0-9]{1,5})?E\+[1-9][0-9]")
_REMARK = re.compile(r"(-?[0-9]+)(\s+#|#\s)")


def listing_of_cells(
    edges: Iterable[tuple[int, str, str]], reading: Reading, weights: Weights | None = None
) -> Listing:
    """Each entry is a line number and two cells. With one cell empty, it is a lone vertex."""
    numbers, flat = array("i", [0]), ["", ""]
    for line, u, v in edges:
        numbers.append(line)
        flat += u, v
    every = np.array(flat, dtype=object)
    del flat
    firsts, positions = number_distinct(every)
    cells: list[str] = every[firsts].tolist()
    lines, pairs = np.asarray(numbers)[firsts // 2].tolist(), positions.reshape(-1, 2)
    columns = [[cells[i] for i in np.flatnonzero(np.bincount(c)).tolist() if i] for c in pairs.T]
    spelt = _respell(cells, columns, reading)
    ids: dict[VertexId, int] = {}
    merged = np.full(len(cells), -1, np.int32)
    for i, cell in enumerate(cells):
        if text := spelt.get(cell, cell):
            try:
                merged[i] = ids.setdefault(parse_id(text), len(ids))
            except InputError as error:
                raise reading.error(lines[i], str(error)) from None
    pairs = merged[pairs]
    whole = pairs.min(axis=1) >= 0
    listing = listing_of(list(ids), pairs[whole])
    if weights:
        values = np.array(weights.values, object)[whole[1:]]
        listing.weights = replace(weights, values=values, lines=np.asarray(numbers)[whole])
    first_line = {cell: lines[i] for i, cell in enumerate(cells) if cell and cell not in spelt}
    _check_lone(listing, first_line, reading)
    _check_names(listing, first_line, reading)
    return listing


def _respell(cells: list[str], columns: list[list[str]], reading: Reading) -> dict[str, str]:
    """What programs do to a column of integers: gaps become NaN, and then 7 becomes 7.0."""
    spelt = {cell: match[1] for cell in cells if "#" in cell and (match := _REMARK.match(cell))}
    odd = {cell for cell in cells if cell and cell not in spelt and not INTEGER.fullmatch(cell)}
    if len(odd) == len(cells) - 1 and all(re.fullmatch("'.+'", cell) for cell in odd):
        return {cell: cell[1:-1] for cell in odd}
    missing = odd & _MISSING
    floats = odd - missing
    if not all(_WHOLE_FLOAT.fullmatch(cell) and Decimal(cell) % 1 == 0 for cell in floats):
        return spelt if not odd else {}
    if missing and len(cells) > len(missing) + 2:
        reading.note(f"took {quote(min(missing))} for an empty cell, since other ids are numbers")
        spelt |= dict.fromkeys(missing, "")
    # R writes 100000 as 1e+05. But a single 1.0 among integers may be a name of its own.
    if floats and (
        all("+" in cell for cell in floats)
        or any(len(column) > 1 and set(column) <= odd for column in columns)
    ):
        reading.note(f"read ids such as {quote(min(floats))} as whole numbers")
        spelt |= {cell: str(int(Decimal(cell))) for cell in floats}
    return spelt


def _check_lone(listing: Listing, first_line: dict[str, int], reading: Reading) -> None:
    linked = np.zeros(len(listing.ids), bool)
    linked[listing.sources] = linked[listing.targets] = True
    lone = [
        name for i in np.flatnonzero(~linked).tolist() if isinstance(name := listing.ids[i], str)
    ]
    lone = sorted((name for name in lone if name in first_line), key=first_line.__getitem__)
    for name in lone:
        parts = re.split(r"[\s,;|]+", name)
        if len(parts) > 1 and not reading.delimiter:
            numbers = all(map(INTEGER.fullmatch, parts[:2]))
            if numbers or all(part in first_line for part in parts):
                raise reading.error(
                    first_line[name],
                    f"{quote(name)} looks like an edge with another delimiter than the other "
                    "lines; mend it, or give --delimiter if it is one vertex",
                )
    if len(listing.ids) > 1 and not len(listing.sources):
        reading.note("found no edges: each line is one vertex (--delimiter can split them)")
    elif odd := [name for name in lone if re.search(r"[\s,;|:]", name)]:
        reading.note(
            f"kept {plural(len(odd), 'line')} with one cell as lone vertices, "
            f"such as {quote(odd[0])} on line {first_line[odd[0]]}"
        )


def _check_names(listing: Listing, first_line: dict[str, int], reading: Reading) -> None:
    names = [name for name in first_line if not INTEGER.fullmatch(name)]
    if rounded := next(filter(_ROUNDED.fullmatch, names), None):
        raise reading.error(
            first_line[rounded],
            f"a spreadsheet has rounded the id {quote(rounded)}, which merges vertices; "
            "export the column as text",
        )
    if names and 5 * len(names) <= len(listing.ids):
        reading.note(
            f"most ids are integers, but {quote(names[0])} on line {first_line[names[0]]} is not; "
            "kept it as a name"
        )
    elif missing := _MISSING.intersection(names):
        reading.note(f"kept {quote(min(missing))} as a name; empty the cell if it means no vertex")
    if broken := next((name for name in names if "\n" in name), None):
        reading.note(f"the quoted name on line {first_line[broken]} runs over several lines")
    folded: dict[str, str] = {}
    for name in names:
        other = folded.setdefault(unicodedata.normalize("NFKC", name).casefold(), name)
        if other != name:
            reading.note(f"kept {quote(other)} and {quote(name)} apart, though they look alike")
            break
