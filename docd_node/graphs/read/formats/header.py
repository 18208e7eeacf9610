"""Find a table's title and header, and the two columns that hold an edge's ends."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from docd_node.graphs.read.formats.fields import ARROW, SAMPLE_ROWS, SPACE, Row, Table, overlap
from docd_node.graphs.read.formats.names import (
    INTEGER,
    NOT_ENDS,
    NUMBER,
    find_ends,
    plain,
    things_named,
)
from docd_node.graphs.read.reading import Reading, plural, quote

MAX_TITLE_ROWS = 20

_MOMENT = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{2,4}( .*)?|\d\d?:\d\d.*")
_LETTERS = (("u", "v"), ("i", "j"), ("x", "y"), ("s", "t"))


def take_header(table: Table, reading: Reading) -> Row | None:
    """Remove the header and any title above it from the table, and return the header."""
    if reading.header is False or not table.rows:
        return None
    index = _named_header(table, reading)
    if index is None and not (reading.format == "adjlist" or table.delimiter == ARROW):
        index = _header_above_numbers(table, reading)
        if index is None:
            index = _header_above_names(table, reading)
    if index is None and reading.header:
        index = 0
    if index is None:
        return _commented_header(table)
    header = table.rows[index]
    if index:
        title = " ".join(filter(None, table.rows[0]))
        reading.note(f"skipped {plural(index, 'line')} above the header, from {quote(title)}")
    table.drop(index + 1)
    if header in table.rows:
        # Files joined by `cat`.
        kept = [i for i, row in enumerate(table.rows) if row != header]
        for to, i in enumerate(kept):
            table.rows[to], table.lines[to] = table.rows[i], table.lines[i]
        reading.note(f"skipped {plural(len(table.rows) - len(kept), 'repeat')} of the header")
        del table.rows[len(kept) :], table.lines[len(kept) :]
    width = usual_width(table.rows)
    if table.delimiter == SPACE and len(header) > width and not _wanted_names(reading):
        # Names with spaces, as in `Source Node Target Node`, no longer line up with the columns.
        return None
    if len(header) == width - 1 and _counts_rows(table.rows):
        # R writes row numbers, and no name for their column.
        return ("", *header)
    return header


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(islice((len(row) for row in rows if len(row) > 1), SAMPLE_ROWS))
    return max(widths, key=widths.__getitem__, default=2)


def _wanted_names(reading: Reading) -> list[str]:
    return [name.casefold() for name in reading.columns or () if not INTEGER.fullmatch(name)]


def _counts_rows(rows: Sequence[Row]) -> bool:
    first = [row[0] for row in rows[:SAMPLE_ROWS]]
    return any(first == [str(i + base) for i in range(len(first))] for base in (0, 1))


def _recurs(cells: Sequence[str], rows: Sequence[Row], but: Row) -> bool:
    wanted = set(filter(None, cells))
    return any(not wanted.isdisjoint(row) and row != but for row in rows)


def _named_header(table: Table, reading: Reading) -> int | None:
    wanted = set(_wanted_names(reading))
    for index, row in enumerate(table.rows[:MAX_TITLE_ROWS]):
        if wanted and wanted <= {cell.casefold() for cell in row}:
            return index
        if len(row) > 1 and INTEGER.fullmatch(row[0]) and INTEGER.fullmatch(row[1]):
            break
        if not (ends := find_ends(row, sure=True)):
            continue
        rest = table.rows[index + 1 :]
        if table.delimiter == SPACE and len(row) > usual_width(rest):
            # A title such as `Calls from May to June`; the header may follow.
            continue
        above = [cell for r in table.rows[:index] if len(r) > 1 for cell in r[:2]]
        if index and _recurs([cell for cell in above if not NUMBER.fullmatch(cell)], rest, row):
            break
        if _recurs([row[i] for i in ends], rest, row):
            reading.note(_assumed(table, index))
        return index
    return None


def _assumed(table: Table, index: int) -> str:
    text = quote(table.delimiter.join(table.rows[index]))
    return f"took line {table.lines[index]}, {text}, for a header (--no-header reads it as data)"


def _header_above_numbers(table: Table, reading: Reading) -> int | None:
    """Words above rows that are all numbers."""
    rows = table.rows[: SAMPLE_ROWS + MAX_TITLE_ROWS]
    numeric = [all(NUMBER.fullmatch(cell) for cell in row[:2] if cell) for row in rows]
    start = numeric.index(True) if True in numeric else 0
    if not 0 < start <= MAX_TITLE_ROWS:
        return None
    width, last = usual_width(rows[start:]), rows[start - 1]
    for row in rows[:start]:
        if len(row) == width and any(NUMBER.fullmatch(cell) for cell in row[:2]):
            return None
    if len(last) == 1 and " " not in last[0]:
        return None
    if _recurs([row[0] for row in rows[:start]], table.rows[start:], last):
        return None
    named = find_ends(last) or things_named(last) == 2 or tuple(map(plain, last[:2])) in _LETTERS
    others = sum(not ok and row != last for ok, row in zip(numeric, rows, strict=True)) - start + 1
    if others > (len(rows) - start) * (0.5 if named else 0.05):
        return None
    if len(last) == width and _recurs(last[:2], table.rows[start:], last):
        return None
    if not (named and len(last) <= width) and not reading.header:
        if len(last) == width and table.delimiter in " \t" and len(rows) - start < 3 * start:
            return None
        reading.note(_assumed(table, start - 1))
    return start - 1


def _header_above_names(table: Table, reading: Reading) -> int | None:
    """Vertices have names here, so only the look of the first rows can tell."""
    titled = False
    for index, row in enumerate(table.rows[:MAX_TITLE_ROWS]):
        rest = table.rows[index + 1 :]
        if len(row) > 2 and not row[0] and not titled and _counts_rows(rest):
            # pandas leaves the name of its index empty.
            return index
        if not rest or NUMBER.fullmatch(row[0]) or _recurs(row[:2], rest, row):
            return None
        if len(row) == 1:
            continue
        if _is_worded(row, rest, table.delimiter) and (not titled or find_ends(row)):
            reading.note(_assumed(table, index))
            return index
        if not titled and _stands_apart(table, index, reading):
            reading.note(_assumed(table, index))
            return index
        if titled and index > 4:
            break
        titled = True
    return None


def _is_worded(row: Row, rest: Sequence[Row], delimiter: str) -> bool:
    if any(map(NUMBER.fullmatch, row)):
        return False
    sample = [other for other in rest[:SAMPLE_ROWS] if len(other) == len(row)]
    numeric = [all(map(NUMBER.fullmatch, column)) for column in zip(*sample, strict=True)]
    if any(numeric[2:]) or (numeric[:2].count(True) == 1 and len(sample) > 2):
        return True
    # `node1 node2` is an edge where other vertices are called `node3` and `node4`.
    stems = {
        re.sub(r"(\d+|[a-z])$", "", plain(cell))
        for other in rest[:SAMPLE_ROWS]
        for cell in other[:2]
    }
    things = things_named(row) >= (2 if delimiter == SPACE else 1)
    return (things or bool(find_ends(row))) and plain(row[0])[:-1] not in stems


def _stands_apart(table: Table, index: int, reading: Reading) -> bool:
    """Whether the row, which touches no other, is the only such row and so no edge."""
    rest = table.rows[index + 1 :]
    seen = Counter(cell for row in rest for cell in row[:2])
    if len(rest) < 4 or any(len(row) > 1 and seen[row[0]] == seen[row[1]] == 1 for row in rest):
        return False
    if any(map(NUMBER.fullmatch, table.rows[index])) or any(map(find_ends, rest[:4])):
        return False
    if table.delimiter in " \t" or len(rest) < 8:
        text = quote(table.delimiter.join(table.rows[index]))
        if not reading.header:
            reading.note(f"took line {table.lines[index]}, {text}, for an edge (--header skips it)")
        return False
    return True


def _commented_header(table: Table) -> Row | None:
    if not table.comments:
        return None
    text = table.comments[-1].lstrip("#%/ \t")
    cells = text.split() if table.delimiter == SPACE else text.split(table.delimiter)
    if len(cells) == usual_width(table.rows) and find_ends(cells):
        return tuple(cell.strip() for cell in cells)
    return None


def choose_columns(table: Table, header: Row | None, reading: Reading) -> tuple[int, int]:
    if reading.columns:
        a, b = (_column(name, table, header, reading) for name in reading.columns)
        if a == b:
            raise reading.error(None, "--columns needs two different columns")
        return a, b
    if not header:
        return (0, 1) if reading.format == "edgelist" else columns_by_content(table)
    rows = table.rows[:SAMPLE_ROWS]
    if ends := find_ends(header):
        return ends
    names = [plain(cell) for cell in header]
    if names[:2] in (["id", "label"], ["id", "name"]) and len({r[0] for r in rows}) == len(rows):
        raise reading.error(
            table.lines[0] - 1 if rows else None,
            "this is a table of vertices; give the table of edges, or name its ends with --columns",
        )
    if len(header) <= 2:
        return 0, 1
    numbered = _counts_rows(rows) and names[0] == "id"
    usable = [i for i, name in enumerate(names) if name and name not in NOT_ENDS and i >= numbered]
    a, b = usable[:2] if len(usable) > 1 else (0, 1)
    reading.note(
        f"took columns {quote(header[a])} and {quote(header[b])} for the ends of each edge "
        "(--columns chooses others)"
    )
    return a, b


def _column(name: str, table: Table, header: Row | None, reading: Reading) -> int:
    if INTEGER.fullmatch(name):
        widest = max(map(len, table.rows), default=0)
        if len(name) > 9 or not 1 <= int(name) <= widest:
            raise reading.error(None, f"no column {name}: they are numbered from 1 to {widest}")
        return int(name) - 1
    for names, wanted in ((header, name), ([c.casefold() for c in header or ()], name.casefold())):
        if names and wanted in names:
            return names.index(wanted)
    first = header or (table.rows[0] if table.rows else ())
    raise reading.error(None, f"no column {quote(name)} among {', '.join(map(quote, first[:12]))}")


def columns_by_content(table: Table) -> tuple[int, int]:
    rows = [row for row in table.rows[:SAMPLE_ROWS] if len(row) > 1]
    if not rows or any(len(row) == 2 for row in rows):
        return 0, 1
    first, middle, third = ({row[i] for row in rows} for i in range(3))
    if not middle & (first | third) and not any(map(NUMBER.fullmatch, middle)):
        # `a -- b`, or `a knows b`.
        symbols = not any(character.isalnum() for word in middle for character in word)
        numbers = all(map(NUMBER.fullmatch, third)) and not all(map(NUMBER.fullmatch, first))
        if symbols or (first & third and 2 * len(middle) <= len(rows) and not numbers):
            return 0, 2
    if not first & (middle | third):
        ticks = [int(row[0]) for row in rows if row[0].isdecimal() and len(row[0]) < 19]
        clock = len(ticks) == len(rows) and ticks == sorted(ticks)
        if all(map(_MOMENT.fullmatch, first)) or (
            clock and len(third) >= 10 and overlap(rows, 1, 2) > 0.4
        ):
            return 1, 2
    return 0, 1
