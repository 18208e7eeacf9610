"""Adjacency matrices written out in full, with or without names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from docd_node.graphs.read.listing import Listing, is_matrix
from docd_node.graphs.read.objects.containers import of_matrix
from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.tables.model import Row, Table, column_of, counts_up
from docd_node.graphs.read.tables.names import AMOUNTS, NUMBER, named_ends, plain
from docd_node.graphs.read.weights import Weights

_WORDS = dict.fromkeys(["", "-", ".", "0", "NA", "NaN", "nan", "FALSE", "False", "false"], 0.0)
_WORDS |= dict.fromkeys(["1", "x", "X", "TRUE", "True", "true"], 1.0)


class _Matrix(NamedTuple):
    rows: Sequence[str]
    columns: Sequence[str]
    cells: Sequence[Row]
    """The last rows of the table, without their names."""
    values: NDArray[np.float64]


def read_matrix(table: Table, reading: Reading) -> Listing | None:
    """None if the table is no matrix."""
    for skip in range(min(4, len(table.rows))):
        rows = table.rows[skip:]
        if matrix := _find(rows, reading):
            if skip:
                reading.note(f"skipped the title {quote(table.rows[0][0])}")
            return _listing(matrix, table.lines[-len(matrix.cells) :], reading)
        if len(rows) < 3 or 2 * len(rows[0]) > len(rows[2]) or NUMBER.fullmatch(rows[0][0]):
            break
    if reading.header is not False and _has_names_twice(table.rows[0], table.rows[1:]):
        _refuse_damaged(table, reading)
    if reading.format == "matrix":
        raise reading.error(
            table.lines[0],
            "not a matrix: expected n rows of n numbers, with or without a row and column of names",
        )
    return None


def _find(rows: Sequence[Row], reading: Reading) -> _Matrix | None:
    top, body = rows[0], rows[1:]
    if len(top) < 2 or not body or reading.header is False:
        return _unnamed(rows, reading)
    matrix = _named(top, body, reading) or _named_above(top, body, reading)
    return matrix or _unnamed(rows, reading) or _two_mode(top, body, reading)


def _matrix(rows: Sequence[str], columns: Sequence[str], cells: Sequence[Row]) -> _Matrix | None:
    """None unless the names are distinct and every cell is a number, a tick or a blank."""
    if any("" in names or len(set(names)) < len(names) for names in (rows, columns)):
        return None
    # Cells may be left out at the end of a row, but a short file must not ask for a vast array.
    if len(rows) * len(columns) > 10**7 + 100 * sum(map(len, cells)):
        return None
    values = np.zeros((len(rows), len(columns)))
    for i, row in enumerate(cells):
        numbers = list(map(_value, row))
        if len(row) > len(columns) or None in numbers:
            return None
        values[i, : len(row)] = numbers
    return _Matrix(rows, columns, cells, values)


def _value(cell: str) -> float | None:
    if cell in _WORDS:
        return _WORDS[cell]
    return float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else None


def _if_plain(matrix: _Matrix | None, reading: Reading) -> _Matrix | None:
    """For names that settle nothing: the numbers themselves must look like a matrix."""
    return (
        matrix
        if matrix and (reading.format == "matrix" or is_matrix(matrix.values, reading))
        else None
    )


def _unnamed(rows: Sequence[Row], reading: Reading) -> _Matrix | None:
    n = len(rows)
    if any(len(row) != n for row in rows):
        return None
    if n < 3 and reading.format != "matrix" and "." not in rows[0][0]:
        return None
    names = list(map(str, range(n)))
    return _if_plain(_matrix(names, names, rows), reading)


def _named(top: Row, body: Sequence[Row], reading: Reading) -> _Matrix | None:
    """The same names along the top and down the side. R leaves out the corner."""
    n = len(body)
    if len(top) not in (n, n + 1) or (len(top) > n and NUMBER.fullmatch(top[0])):
        return None
    names = column_of(body, 0)
    columns = names if all(map(_is_respelt, top[-n:], names)) else top[-n:]
    # With no corner a full row is longer than the top, and with one `a,b` above `b,1` is data.
    doubtful = max(map(len, body)) <= n if len(top) == n else n < 3 and top[0]
    if set(columns) != set(names) or (doubtful and reading.format != "matrix"):
        return None
    matrix = _matrix(names, columns, [row[1:] for row in body])
    return _if_plain(matrix, reading) if n < 4 and _are_positions(names, columns) else matrix


def _are_positions(rows: Sequence[str], columns: Sequence[str]) -> bool:
    """pandas numbers the rows and columns of a small table of edges just like a matrix."""
    return rows[0] == "0" and counts_up(rows) and counts_up(columns)


def _is_respelt(column: str, row: str) -> bool:
    """R turns `Ann Lee` into `Ann.Lee`, and `1` into `X1` or `V1`, in the top row only."""
    return plain(column) in (plain(row), f"x{row}", f"v{row}")


def _named_above(top: Row, body: Sequence[Row], reading: Reading) -> _Matrix | None:
    n = len(top)
    if len(body) != n or any(len(row) != n for row in body):
        return None
    if reading.format != "matrix" and not _may_be_vertices(top, body):
        return None
    return _if_plain(_matrix(top, top, body), reading)


def _may_be_vertices(top: Row, body: Sequence[Row]) -> bool:
    if named_ends(top, sure=True):
        return False
    # Numbers are names only above a zero, since else these are a few weighted edges.
    numbered = all(map(str.isdecimal, top)) and (counts_up(top) or _value(body[0][0]) == 0)
    named = numbered or not any(map(NUMBER.fullmatch, top))
    return named and (len(top) > 2 or "." in body[0][0])


def _two_mode(top: Row, body: Sequence[Row], reading: Reading) -> _Matrix | None:
    """People by events, say: names along the top, others down the side, and marks between."""
    forced = reading.format == "matrix"
    if not forced and not _may_be_events(top, body):
        return None
    names, columns = column_of(body, 0), top[1:]
    matrix = _matrix(names, columns, [row[1:] for row in body])
    if not matrix or not (forced or _are_marks(matrix.values)):
        return None
    if set(names).isdisjoint(columns):
        reading.note("the names of the rows and columns differ, so this is a two-mode graph")
    return matrix


def _may_be_events(top: Row, body: Sequence[Row]) -> bool:
    columns = top[1:]
    if len(top) < (5 if top[0] else 4) or named_ends(top, sure=True):
        return False
    if not AMOUNTS.isdisjoint(map(plain, columns)):
        return False
    return not any(map(NUMBER.fullmatch, columns)) and set(columns).isdisjoint(column_of(body, 0))


def _are_marks(values: NDArray[np.float64]) -> bool:
    """Some cells are zero, and the first column is not nearly full as one of vertex ids is."""
    filled, first = np.count_nonzero(values), values[:, 0][values[:, 0] != 0]
    has_ids = len(first) > 0.7 * len(values) and len(set(first)) > 2
    return bool(0 < filled <= 5 * (values.size - filled)) and not has_ids


def _has_names_twice(top: Row, body: Sequence[Row]) -> bool:
    """Names along the top that come again down a side mean a matrix, whatever else is wrong."""
    # pandas numbers the columns of any table, which is a matrix only if it is about square.
    if (
        len(top) < 4
        or len(body) > 2 * len(top)
        or (top[1] == "0" and min(len(top) - 1, len(body)) < 4)
    ):
        return False
    names = {cell for cell in top if cell and not (top[0] and NUMBER.fullmatch(cell))}
    again = max(len(names.intersection(column_of(body, i))) for i in (0, len(top) - 1))
    values = [_value(cell) for row in body for cell in row[1:]]
    mostly_numbers = 2 * values.count(None) < len(values)
    sparse = not top[0] or 5 * values.count(0) >= len(values)
    return 3 * again >= max(6, len(top) - 1) and mostly_numbers and sparse


def _refuse_damaged(table: Table, reading: Reading) -> None:
    remedy = "--format matrix takes rows and columns that differ"
    for line, row in zip(table.lines[1:], table.rows[1:], strict=True):
        if row[0] not in table.rows[0]:
            raise reading.error(
                line, f"in this matrix, row {quote(row[0])} has no column; {remedy}"
            )
        if word := next((cell for cell in row[1:] if _value(cell) is None), None):
            raise reading.error(line, f"in this matrix, {quote(word)} is not a number")
    raise reading.error(table.lines[0], f"this matrix needs one row for each column; {remedy}")


def _listing(matrix: _Matrix, lines: Sequence[int], reading: Reading) -> Listing:
    if reading.format != "matrix":
        reading.note("read as an adjacency matrix (--format edgelist if each row is an edge)")
    edges = of_matrix(matrix.values, matrix.rows, matrix.columns)
    listing = edges.named([reading.vertex(name, None) for name in edges.ids])
    if listing.weights:
        # As text, since only a whole column shows what a comma means.
        i, j = np.nonzero(np.nan_to_num(matrix.values))
        cells = (
            matrix.cells[row][column] for row, column in zip(i.tolist(), j.tolist(), strict=True)
        )
        values = [_WORDS.get(cell, cell) for cell in cells]
        listing.weights = Weights(values, lines=np.asarray(lines)[i])
    return listing
