"""Matrix Market. scipy's reader refuses the damaged banners that Network Repository publishes."""

import io
import re
import warnings

import numpy as np
from numpy.typing import NDArray

from docd_node.graphs.read.listing import Listing, is_one_way, two_sided
from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.text import line_at
from docd_node.graphs.read.weights import Weights

_PREAMBLE = re.compile(r"(?:\s++|%[^\n]*+)*+")
_COMMENTED_SIZE = re.compile(r"(?m)^%+ *(\d{1,15})[ \t]+(\d{1,15})[ \t]+(\d{1,15})[ \t]*$")


def read_matrix_market(text: str, reading: Reading) -> Listing:
    preamble = _PREAMBLE.match(text)
    assert preamble
    banner = text.lstrip().partition("\n")[0].lower().split()
    at = line_at(text, preamble.end())
    first, _, rest = text[preamble.end() :].partition("\n")
    if not first:
        raise reading.error(at, "no vertices: there is nothing below the banner")
    if "array" in banner:
        return _dense(first, rest, "general" not in banner, at, reading)
    table, (rows, columns, entries), at = _entries(first, rest, preamble[0], at, reading)
    reading.check_declared(max(rows, columns), len(text), at)
    if entries > len(table):
        raise reading.error(at, f"declares {entries:,} entries but has {len(table):,}")
    if entries < len(table):
        reading.note(f"declares {entries:,} entries but has {len(table):,}; read them all")
    ends, lines = table[:, :2], _Lines(text, len(table))
    wrong = ((ends < 1) | (ends > [rows, columns]) | (ends != np.floor(ends))).any(axis=1)
    if wrong.any():
        raise reading.error(
            lines[int(wrong.argmax())],
            f"rows are numbered from 1 to {rows:,} and columns from 1 to {columns:,}",
        )
    listing = _listing(ends.astype(np.int32) - 1, rows, columns, "general" in banner, reading)
    if table.shape[1] > 2 and "complex" not in banner:
        listing.weights = Weights(table[:, 2], lines=lines)
    return listing


class _Lines:
    """The line of each entry. Only an error needs one, so it is found on demand."""

    def __init__(self, text: str, count: int) -> None:
        self.text, self.count = text, count

    def __getitem__(self, index: int) -> int:
        lines = enumerate(self.text.split("\n"), 1)
        return [i for i, line in lines if line.partition("%")[0].strip()][index - self.count]


def _entries(
    first: str, rest: str, comments: str, at: int, reading: Reading
) -> tuple[NDArray[np.float64], tuple[int, ...], int]:
    """The entries, the declared rows, columns and entries, and the line that declares those."""
    table, words = _numbers(rest, at + 1, reading), first.split()
    commented = [tuple(map(int, size)) for size in _COMMENTED_SIZE.findall(comments)]
    size = next((s for s in commented if s[2] == len(table) + 1), None)
    if len(words) == 3 and (not size or words == list(map(str, (*size[:2], len(table))))):
        return table, tuple(reading.count(w, at, "rows, columns and entries") for w in words), at
    if not size and len(words) != 2:
        raise reading.error(at, f"expected rows, columns and entries; found {quote(first)}")
    # The size line is a comment, or missing, so the first line is an entry already.
    table = _numbers(f"{first}\n{rest}", at, reading)
    n = int(min(table[:, :2].max(), 1e15))
    return table, size or [(n, n, len(table)), *commented][-1], at - 1


def _numbers(text: str, first_line: int, reading: Reading) -> NDArray[np.float64]:
    try:
        with warnings.catch_warnings(action="ignore"):
            table = np.loadtxt(io.StringIO(text), comments="%", ndmin=2)
        if not len(table):
            return np.empty((0, 2))
        if table.shape[1] > 1 and np.isfinite(table[:, :2]).all():
            return table
    except ValueError:
        pass
    width = 0
    for number, line in enumerate(text.split("\n"), first_line):
        if words := line.partition("%")[0].split():
            width = width or len(words)
            numeric = all(re.fullmatch(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", word) for word in words)
            if len(words) != max(width, 2) or not numeric:
                raise reading.error(number, f"expected row, column and value; found {quote(line)}")
    raise reading.error(first_line, "expected lines of row, column and value")


def _dense(first: str, rest: str, triangle: bool, at: int, reading: Reading) -> Listing:
    words = first.split()
    if len(words) != 2:
        raise reading.error(at, f"expected rows and columns; found {quote(first)}")
    rows, columns = (reading.count(word, at) for word in words)
    reading.check_declared(max(rows, columns), len(rest), at)
    try:
        values = np.array(re.sub(r"%.*", "", rest).split(), float)
    except ValueError:
        raise reading.error(at + 1, "expected one number a line") from None
    if len(values) == rows * columns:
        v, u = np.divmod(np.flatnonzero(values), max(rows, 1))
    elif triangle and rows == columns and 2 * len(values) in (rows * (rows + 1), rows * (rows - 1)):
        v, u = np.triu_indices(rows, int(2 * len(values) < rows * rows))
        u, v = u[values != 0], v[values != 0]
    else:
        raise reading.error(at, f"{len(values):,} values do not fill {rows:,} by {columns:,}")
    listing = _listing(np.stack([u, v], axis=1), rows, columns, not triangle, reading)
    if not np.isin(values, (0, 1)).all():
        listing.weights = Weights(values[values != 0], lines=at + 1 + np.flatnonzero(values))
    return listing


def _listing(
    ends: NDArray[np.integer], rows: int, columns: int, general: bool, reading: Reading
) -> Listing:
    u, v = ends.T.astype(np.int64)
    if rows != columns:
        return two_sided(Listing([], u, v), range(1, rows + 1), range(1, columns + 1), reading)
    directed = general and is_one_way(u, v)
    return Listing(list(range(1, rows + 1)), u, v, directed, both_ways=general)
