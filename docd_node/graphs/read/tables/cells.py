"""Turn the cells that hold vertices into ids, and say so where one looks like a slip."""

import re
import unicodedata
from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import filterfalse

import numpy as np

from docd_node.graphs.read.listing import Listing, listing_of, number_distinct
from docd_node.graphs.read.reading import Reading, plural, quote
from docd_node.graphs.read.tables.names import INTEGER, MISSING
from docd_node.graphs.read.weights import Weights
from docd_node.protocol.ids import VertexId

_WHOLE_FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,17})\.0+|-?[0-9](\.[0-9]{1,20})?[eE]\+0[0-9]")
_ROUNDED = re.compile(r"[0-9]([.,][0-9]{1,5})?E\+[1-9][0-9]")
_REMARK = re.compile(r"(-?[0-9]+)(\s+#|#\s)")


def listing_of_cells(
    sources: Sequence[str],
    targets: Sequence[str],
    lines: Sequence[int],
    reading: Reading,
    weights: Weights | None = None,
) -> Listing:
    """Each row has a line and two cells. With one cell empty, the other is a lone vertex."""
    # The empty cell comes first, so that it is number 0.
    every = np.full(2 * len(lines) + 2, "", object)
    every[2::2], every[3::2] = sources, targets
    firsts, positions = number_distinct(every)
    cells: list[str] = every[firsts].tolist()
    numbers, pairs = np.asarray(lines), positions[2:].reshape(-1, 2)
    first_line = dict(zip(cells[1:], numbers[firsts[1:] // 2 - 1].tolist(), strict=True))
    spelt = _respell(cells[1:], (sources, targets), reading) | _with_plain_spaces(first_line)
    ids: dict[VertexId, int] = {}
    merged = np.full(len(cells), -1, np.int32)
    for i, cell in enumerate(cells):
        if text := spelt.get(cell, cell):
            merged[i] = ids.setdefault(reading.vertex(text, first_line[cell]), len(ids))
    pairs = merged[pairs]
    whole = pairs.min(axis=1) >= 0
    listing = listing_of(list(ids), pairs[whole])
    if weights:
        values = np.array(weights.values, object)[whole]
        listing.weights = replace(weights, values=values, lines=numbers[whole])
    first_line = {cell: line for cell, line in first_line.items() if cell not in spelt}
    _check_lone(listing, first_line, reading)
    _check_names(listing, first_line, reading)
    return listing


def _respell(
    cells: list[str], columns: Iterable[Sequence[str]], reading: Reading
) -> dict[str, str]:
    """New text for the cells that have quotes or a remark around them, or stand for integers."""
    spelt = {cell: match[1] for cell in cells if "#" in cell and (match := _REMARK.match(cell))}
    odd = set(filterfalse(INTEGER.fullmatch, cells)) - set(spelt)
    if len(odd) == len(cells) and all(re.fullmatch("'.+'", cell) for cell in odd):
        return {cell: cell[1:-1] for cell in odd}
    if not all(map(is_whole_float, odd - MISSING)):
        return {}
    return spelt | _as_integers(odd, len(cells), columns, reading)


def _with_plain_spaces(cells: Collection[str]) -> dict[str, str]:
    """A name pasted with a no-break space is the one that the table also has with a plain space."""
    spelt = {cell: cell.replace("\xa0", " ") for cell in cells if "\xa0" in cell}
    return {cell: name for cell, name in spelt.items() if name in cells}


def is_whole_float(cell: str) -> bool:
    return bool(_WHOLE_FLOAT.fullmatch(cell)) and Decimal(cell) % 1 == 0


def _as_integers(
    odd: set[str], count: int, columns: Iterable[Sequence[str]], reading: Reading
) -> dict[str, str]:
    """Undo what programs do to a column of integers: gaps become NaN, and then 7 becomes 7.0."""
    spelt, missing, floats = {}, odd & MISSING, odd - MISSING
    if missing and count > len(missing) + 1:
        reading.note(f"took {quote(min(missing))} for an empty cell, since other ids are numbers")
        spelt = dict.fromkeys(missing, "")
    # R writes 100000 as 1e+05. But a single 1.0 among integers may be a name of its own.
    names = (set(column) - {""} for column in columns)
    if floats and (
        len(odd) == count
        or all("+" in cell for cell in floats)
        or any(len(column) > 1 and column <= odd for column in names)
    ):
        reading.note(f"read ids such as {quote(min(floats))} as whole numbers")
        spelt |= {cell: str(int(Decimal(cell))) for cell in floats}
    return spelt


def _check_lone(listing: Listing, first_line: dict[str, int], reading: Reading) -> None:
    linked = np.zeros(len(listing.ids), bool)
    linked[listing.sources] = linked[listing.targets] = True
    lone = {listing.ids[i] for i in np.flatnonzero(~linked).tolist()}
    odd = [name for name in first_line if name in lone and re.search(r"[\s,;|:]", name)]
    for name in () if reading.delimiter else odd:
        if _looks_like_edge(name, first_line):
            raise reading.error(
                first_line[name],
                f"{quote(name)} looks like an edge with another delimiter than the other "
                "lines; mend it, or give --delimiter if it is one vertex",
            )
    if len(listing.ids) > 1 and not len(listing.sources):
        reading.note("found no edges: each line is one vertex (--delimiter can split them)")
    elif odd:
        reading.note(
            f"kept {plural(len(odd), 'line')} with one cell as lone vertices, "
            f"such as {quote(odd[0])} on line {first_line[odd[0]]}"
        )


def _looks_like_edge(name: str, known: Container[str]) -> bool:
    parts = re.split(r"[\s,;|]+", name)
    numbers = all(map(INTEGER.fullmatch, parts[:2]))
    return len(parts) > 1 and (numbers or all(part in known for part in parts))


def _check_names(listing: Listing, first_line: dict[str, int], reading: Reading) -> None:
    names = list(filterfalse(INTEGER.fullmatch, first_line))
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
    elif missing := MISSING.intersection(names):
        reading.note(f"kept {quote(min(missing))} as a name; empty the cell if it means no vertex")
    if broken := next((name for name in names if "\n" in name), None):
        reading.note(f"the quoted name on line {first_line[broken]} runs over several lines")
    folded: dict[str, str] = {}
    for name in names:
        bare = unicodedata.normalize("NFKC", name).casefold().rstrip(".,;:")
        other = folded.setdefault(bare or name, name)
        if other != name:
            reading.note(f"kept {quote(other)} and {quote(name)} apart, though they look alike")
            break
