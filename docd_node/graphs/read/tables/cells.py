"""Turn the cells that hold vertices into ids, and say so where one looks like a slip."""

import re
from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import replace
from itertools import filterfalse

import numpy as np

from docd_node.graphs.read.listing import Listing, number_distinct
from docd_node.graphs.read.reading import Reading, plural, quote
from docd_node.graphs.read.tables.others import refuse_lists
from docd_node.graphs.read.weights import Weights
from docd_node.protocol.cells import INTEGER, MISSING, as_integers, is_whole_float, note_look_alikes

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
    loose = {cell: line for cell, line in first_line.items() if cell not in reading.exact}
    spelt = _respell(loose, (sources, targets), reading) | _with_plain_spaces(loose)
    texts = [spelt.get(cell, cell) for cell in cells]
    ids = [reading.vertex(t, first_line[c]) for c, t in zip(cells, texts, strict=True) if t]
    filled = np.array(texts, object) != ""
    whole = filled[pairs].all(axis=1)
    listing = Listing(ids, *(np.cumsum(filled, dtype=np.int32) - 1)[pairs[whole]].T).named(ids)
    if weights:
        values = np.array(weights.values, object)[whole]
        listing.weights = replace(weights, values=values, lines=numbers[whole])
    first_line = {cell: line for cell, line in loose.items() if cell not in spelt}
    _check_lone(listing, first_line, reading)
    _check_names(listing, first_line, reading)
    return listing


def _respell(
    cells: Collection[str], columns: Iterable[Sequence[str]], reading: Reading
) -> dict[str, str]:
    """New text for the cells that have quotes or a remark around them, or stand for integers."""
    spelt = {cell: match[1] for cell in cells if "#" in cell and (match := _REMARK.match(cell))}
    if all(re.fullmatch("'.+'", cell) for cell in cells):
        return {cell: cell[1:-1] for cell in cells}
    bare = [spelt.get(cell, cell) for cell in cells]
    if not all(INTEGER.fullmatch(cell) or cell in MISSING or is_whole_float(cell) for cell in bare):
        return {}
    return spelt | as_integers(bare, columns, reading.note)


def _with_plain_spaces(cells: Collection[str]) -> dict[str, str]:
    """A name pasted with a no-break space is the one that the table also has with a plain space."""
    spelt = {cell: cell.replace("\xa0", " ") for cell in cells if "\xa0" in cell}
    return {cell: name for cell, name in spelt.items() if name in cells}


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
    if len(first_line) > 1 and not len(listing.sources):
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
    refuse_lists(first_line, reading)
    if names and 5 * len(names) <= len(listing.ids):
        reading.note(
            f"most ids are integers, but {quote(names[0])} on line {first_line[names[0]]} is not; "
            "kept it as a name"
        )
    elif missing := MISSING.intersection(names):
        reading.note(f"kept {quote(min(missing))} as a name; empty the cell if it means no vertex")
    if broken := next((name for name in names if "\n" in name), None):
        reading.note(f"the quoted name on line {first_line[broken]} runs over several lines")
    note_look_alikes(names, reading.note)
