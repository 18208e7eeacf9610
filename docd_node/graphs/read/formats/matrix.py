"""Adjacency matrices written out in full, with or without names."""

from collections.abc import Sequence

from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.formats.fields import Row, Table
from docd_node.graphs.read.formats.names import NUMBER, find_ends, plain
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import Reading, quote

_BLANK = frozenset(["", "-", ".", "0", "NA", "NaN", "nan", "FALSE", "False", "false"])
_TICK = frozenset(["1", "x", "X", "TRUE", "True", "true"])


def read_matrix(table: Table, reading: Reading) -> Listing | None:
    """None if the table is no matrix."""
    forced = reading.format == "matrix"
    for skip in range(min(4, len(table.rows))):
        rows = table.rows[skip:]
        if listing := _named(rows, reading, forced) or _unnamed(rows, reading, forced):
            if skip:
                reading.note(f"skipped the title {quote(table.rows[0][0])}")
            return listing
        if len(rows) < 3 or 2 * len(rows[0]) > len(rows[2]) or NUMBER.fullmatch(rows[0][0]):
            break
    _refuse_damaged(table, reading)
    if forced:
        raise reading.error(
            table.lines[0],
            "not a matrix: expected n rows of n numbers, with or without a row and column of names",
        )
    return None


def _refuse_damaged(table: Table, reading: Reading) -> None:
    """Names along the top that come again down the side mean a matrix, whatever else is wrong."""
    top, body = table.rows[0], table.rows[1:]
    if len(top) < 4 or len(body) > 2 * len(top) or reading.header is False:
        return
    sides = [{row[i] for row in body if len(row) > i} for i in range(len(top))[:: len(top) - 1]]
    names = {cell for cell in top if cell and not (top[0] and NUMBER.fullmatch(cell))}
    cells = [cell for row in body for cell in row[1:]]
    if 2 * max(len(names & side) for side in sides) < max(4, len(top) - 1):
        return
    if 2 * sum(_value(cell) is not None for cell in cells) <= len(cells):
        return
    if top[0] and 5 * sum(cell in _BLANK for cell in cells) < len(cells):
        return
    for line, row in zip(table.lines[1:], body, strict=True):
        if row[0] not in top:
            raise reading.error(line, f"in this matrix, row {quote(row[0])} has no column")
        if word := next((cell for cell in row[1:] if _value(cell) is None), None):
            raise reading.error(line, f"in this matrix, {quote(word)} is not a number")
    raise reading.error(table.lines[0], "this matrix needs one row for each column, and no more")


def _value(cell: str) -> float | None:
    if cell in _BLANK:
        return 0
    if cell in _TICK:
        return 1
    return float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else None


def _entries(rows: Sequence[Row], start: int) -> dict[tuple[int, int], float] | None:
    """The cells that are not zero, or None if one is no number."""
    entries = {}
    for i, row in enumerate(rows):
        for j, cell in enumerate(row[start:]):
            if cell != "0":
                if (value := _value(cell)) is None:
                    return None
                if value:
                    entries[i, j] = value
    return entries


def _named(rows: Sequence[Row], reading: Reading, forced: bool) -> Listing | None:
    top, body = rows[0], rows[1:]
    if len(top) < 2 or not body or reading.header is False:
        return None
    if len(top) == len(rows) and NUMBER.fullmatch(top[0]):
        return None
    if len(top) > 2 and not top[0] and not forced and len(body) != len(top) - 1:
        return _two_mode(top[1:], body, reading, forced) if len(top) > 3 else None
    if len(body) not in (len(top), len(top) - 1):
        return _two_mode(top[1:], body, reading, forced) if len(top) > 4 or forced else None
    n = len(body)
    columns, names = top[-n:], [row[0] for row in body]
    if max(map(len, body)) > n + 1 or len(set(columns)) < n or "" in columns:
        return None
    # R turns `Ann Lee` into `Ann.Lee`, and `1` into `X1` or `V1`, in the top row only.
    if all(plain(c) in (plain(r), f"x{r}", f"v{r}") for c, r in zip(columns, names, strict=True)):
        columns = tuple(names)
    if set(columns) == set(names):
        entries = _entries(body, 1)
        short = len(top) == n and max(map(len, body)) <= n
        if entries is None or ((short or (n < 3 and top[0])) and not forced):
            return None
        return _listing(names, columns, entries, reading)
    if len(top) == n and all(len(row) == n for row in body) and (n > 2 or forced):
        entries = _entries(body, 0)
        worded = not any(map(NUMBER.fullmatch, top)) or top in (_range(0, n), _range(1, n))
        if entries is not None and (forced or (worded and _is_matrix(entries, n))):
            return _listing(top, top, entries, reading)
    if forced or len(top) > (4 if top[0] else 3):
        return _two_mode(top[1:], body, reading, forced)
    return None


def _range(base: int, n: int) -> Row:
    return tuple(map(str, range(base, base + n)))


def _two_mode(columns: Row, body: Sequence[Row], reading: Reading, forced: bool) -> Listing | None:
    """People by events, say: names along the top and down the side, and marks where they meet."""
    if find_ends(columns, sure=True) or "" in columns or max(map(len, body)) > len(columns) + 1:
        return None
    names = [row[0] for row in body]
    if "" in names or len({*names, *columns}) < len(names) + len(columns):
        return None
    if any(map(NUMBER.fullmatch, columns)) or (entries := _entries(body, 1)) is None:
        return None
    zeros = sum(len(row) - 1 for row in body) - len(entries)
    if not forced and (not entries or 5 * zeros < len(entries) or _has_ids(entries, len(body))):
        return None
    reading.note("the names of the rows and columns differ, so this is a two-mode graph")
    return _listing(names, columns, entries, reading, square=False)


def _has_ids(entries: dict[tuple[int, int], float], rows: int) -> bool:
    """Whether the first column of numbers is nearly full, as one of vertex ids would be."""
    values = [value for (_, j), value in entries.items() if j == 0]
    return len(values) > 0.7 * rows and len(set(values)) > 2


def _unnamed(rows: Sequence[Row], reading: Reading, forced: bool) -> Listing | None:
    n = len(rows)
    if any(len(row) != n for row in rows) or (n < 3 and not forced):
        return None
    entries = _entries(rows, 0)
    if entries is None or not (forced or _is_matrix(entries, n)):
        return None
    return _listing(_range(0, n), _range(0, n), entries, reading)


def _is_matrix(entries: dict[tuple[int, int], float], n: int) -> bool:
    """Three weighted edges also make a square of numbers."""
    symmetric = all(entries.get((j, i)) == value for (i, j), value in entries.items())
    hollow = not any(i == j for i, j in entries)
    return set(entries.values()) <= {1} or (hollow or symmetric if n > 3 else hollow and symmetric)


def _listing(
    rows: Sequence[str],
    columns: Sequence[str],
    entries: dict[tuple[int, int], float],
    reading: Reading,
    square: bool = True,
) -> Listing:
    if reading.format != "matrix":
        reading.note("read as an adjacency matrix (--format edgelist if each row is an edge)")
    collector = Collector(reading)
    for name in (*rows, *columns):
        collector.vertex(name)
    pairs = {(rows[i], columns[j]) for i, j in entries}
    for pair in pairs:
        collector.edge(*pair)
    collector.weighted = not set(entries.values()) <= {1}
    collector.directed = square and any((v, u) not in pairs for u, v in pairs)
    listing = collector.listing()
    listing.both_ways = True
    return listing
