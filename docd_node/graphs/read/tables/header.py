"""Find a table's header, and the title above it.

A row is a header if it has names that the caller knows. Failing that, it must share no name with
the rows below, and differ from them in a way that a row of data would not.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from docd_node.errors import InputError
from docd_node.graphs.read.reading import Reading, plural, quote
from docd_node.graphs.read.tables.evidence import Column
from docd_node.graphs.read.tables.model import (
    SAMPLE_ROWS,
    SPACE,
    Row,
    Table,
    column_of,
    counts_up,
    sample_of,
    usual_width,
)
from docd_node.graphs.read.tables.names import MOMENT, NUMBER, named_ends, reads_as_header
from docd_node.protocol.cells import INTEGER, MISSING

MAX_TITLE_ROWS = 20

_WORDS = re.compile(r"[^\W\d]+([ .-][^\W\d]+)*[ .]?[12]?")


def known_header(table: Table, is_known: Callable[[Row], object]) -> int | None:
    """The index of the first row that `is_known`, unless rows of data come before it."""
    for index, row in enumerate(table.rows[:MAX_TITLE_ROWS]):
        if len(row) > 1 and all(map(INTEGER.fullmatch, row[:2])):
            break
        if not is_known(row):
            continue
        rest = table.rows[index + 1 :]
        if table.delimiter == SPACE and len(row) > usual_width(rest):
            # A title such as `Calls from May to June`; the header may follow.
            continue
        above = [cell for title in sample_of(table.rows[:index]) for cell in title[:2]]
        return None if recurs([c for c in above if not _is_value(c)], rest, row) else index
    return None


def unknown_header(table: Table, reading: Reading) -> int | None:
    """The index of a header in words that no list has. Raises InputError if one row may be."""
    for index, row in enumerate(table.rows[:MAX_TITLE_ROWS]):
        rest = table.rows[index + 1 :]
        if rest[1:] and "" in row and named_ends(rest[0][:2]) and not _is_data(rest[0], rest[1:]):
            continue  # Headings for groups of columns, above the columns' own names.
        if rest and _names_by_position(row, rest[:SAMPLE_ROWS], table.delimiter):
            return index
        if not rest or _is_data(row, rest):
            break
        if _differs(table, index):
            return index
    if reading.header:
        return None
    if _is_numbered(table, reading):
        return 0
    first = next((i for i, row in enumerate(table.rows[:MAX_TITLE_ROWS]) if len(row) > 1), None)
    return first if first is not None and _stands_apart(table, first, reading) else None


def take_header(
    table: Table, index: int | None, is_known: Callable[[Row], object], reading: Reading
) -> None:
    """Move row `index` to `table.header` and drop the title. With None, look in the comments."""
    if index is None:
        text = table.comments[-1].lstrip("#%/ \t") if table.comments else ""
        cells = tuple(map(str.strip, text.split(table.delimiter.strip(" ") or None)))
        if len(cells) == usual_width(table.rows) and is_known(cells):
            table.header = cells
        return
    header = table.rows[index]
    if index:
        title = " ".join(filter(None, table.rows[0]))
        reading.note(f"skipped {plural(index, 'line')} above the header, from {quote(title)}")
    table.drop(index + 1)
    _drop_repeats(table, header, reading)
    if _lacks_index(header, table.rows[:SAMPLE_ROWS]):
        header = ("", *header)
    # Names with spaces, as in `Source Node Target Node`, no longer line up with the columns.
    if len(header) > 1 and (table.delimiter != SPACE or len(header) <= usual_width(table.rows)):
        table.header = header


def recurs(cells: Sequence[str], rows: Sequence[Row], but: Row) -> bool:
    """Whether one of the cells is in one of the rows, copies of `but` aside."""
    wanted = set(filter(None, cells))
    return bool(wanted) and any(not wanted.isdisjoint(row) and row != but for row in rows)


def _drop_repeats(table: Table, header: Row, reading: Reading) -> None:
    """Files joined by `cat` have a header each."""
    if header in table.rows and not counts_up(header):
        kept = [i for i, row in enumerate(table.rows) if row != header]
        reading.note(f"skipped {plural(len(table.rows) - len(kept), 'repeat')} of the header")
        table.keep(kept)


def _lacks_index(header: Row, rest: Sequence[Row]) -> bool:
    """R, and pandas when it prints, write row numbers but no name for their column."""
    if len(header) != usual_width(rest) - 1:
        return False
    firsts = column_of(rest, 0)
    if all(len(row) == len(header) + 1 for row in rest) and named_ends(header, sure=True):
        return all(map(INTEGER.fullmatch, firsts)) and len(set(firsts)) == len(firsts)
    return counts_up(firsts) and firsts[0] in ("0", "1")


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or MOMENT.fullmatch(cell) or cell in MISSING)


def _is_data(row: Row, rest: Sequence[Row]) -> bool:
    """A title may end in a number, as `Year:,2020` does."""
    if len(row) > 2 and reads_as_header(row, spaced=True):
        # `friend` may head the second column and be a kind of edge in the third.
        rest = [other[:2] for other in rest if other != row]
    return _is_value(row[0]) or recurs([c for c in row[:2] if not _is_value(c)], rest, row)


def _names_by_position(row: Row, rest: Sequence[Row], delimiter: str) -> bool:
    """pandas leaves the name of its index empty, and calls unnamed columns 0, 1, 2 and so on."""
    if row[:2] == ("level_0", "level_1"):
        return True
    if len(row) > 2 and row[0] in ("", "Unnamed: 0"):
        numbered = row[1] == "0" and counts_up(row[1:])
        return all(column_of(rest, 0)) and (numbered or not any(map(_is_value, row)))
    if len(row) < 2 or row[0] != "0" or not counts_up(row) or delimiter == SPACE:
        return False
    columns = (column_of(rest, i) for i in range(min(len(row), 20)))
    return any(all(c) and not any(map(INTEGER.fullmatch, c)) for c in columns)


def _differs(table: Table, index: int) -> bool:
    """Whether this row is words above numbers, or words that are usual in a header."""
    row, rest = table.rows[index], table.rows[index + 1 : index + 1 + SAMPLE_ROWS]
    width = usual_width(rest)
    if len(row) == 1 and " " not in row[0]:
        return False
    spaced, values = table.delimiter == SPACE, any(map(_is_value, row))
    # Empty cells at the end of a row are not counted, so a header may be the longest row.
    fits = max(2, width - 1) <= len(row) <= (width if spaced else len(row))
    below_an_edge = spaced and index > 0 and len(table.rows[index - 1]) == width
    if not fits:
        return _numbers_below(rest, 0) and _numbers_below(rest, 1)
    usual = not below_an_edge and reads_as_header(row, spaced) and not _has_namesakes(row, rest)
    return not values and (
        usual or _lacks_index(row, rest) or _is_above_numbers(row, rest, index, table.delimiter)
    )


def _is_above_numbers(row: Row, rest: Sequence[Row], index: int, delimiter: str) -> bool:
    numeric = [_numbers_below(rest, i) for i in range(min(len(row), 20))]
    if any(numeric[2:]):
        return True
    # A short list may well have one edge between names, and the others between numbers.
    enough = len(rest) >= 3 * (index + 1) or (row[0] != "a" and bool(named_ends(row)))
    return enough and any(numeric) if delimiter == SPACE or not all(numeric) else True


def _numbers_below(rest: Sequence[Row], index: int) -> bool:
    cells = [cell for cell in column_of(sample_of(rest), index) if cell]
    if not cells or not _is_value(cells[0]):
        return False
    return sum(map(_is_value, cells)) >= 0.95 * len(cells)


def _has_namesakes(row: Row, rest: Sequence[Row]) -> bool:
    """`node1 node2` is an edge where other vertices are called `node3` and `node4`."""
    ends = (r"\d+" if c[-1:].isdigit() else "[A-Z]" if c[-1:].isupper() else "[a-z]" for c in row)
    like = re.compile("|".join(re.escape(c[:-1]) + e for c, e in zip(row[:2], ends, strict=False)))
    return any(like.fullmatch(cell) for other in rest if other != row for cell in other[:2])


def _is_numbered(table: Table, reading: Reading) -> bool:
    """Whether `0,1` above integers is pandas' header. Raises InputError if it is an odd edge."""
    row, rest = table.rows[0], sample_of(table.rows[1 : SAMPLE_ROWS + 1])
    if row[:2] != ("0", "1") or not counts_up(row) or table.delimiter == SPACE or not rest:
        return False
    pairs = [other[:2] for other in rest]
    if ("0", "1") in pairs:
        # Where no other edge is listed twice, this one is not either.
        return len(set(pairs)) == len(pairs) > 3
    apart = len(rest) > 1 and all({"0", "1", "2"}.isdisjoint(r[:2]) for r in table.rows[1:])
    if apart or (len(rest) >= 10 and _is_out_of_place(row, rest)):
        raise _doubt(table, 0, reading)
    reading.note(f"took {table.show(0)} for an edge (--header skips it)")
    return False


def _is_out_of_place(row: Row, rest: Sequence[Row]) -> bool:
    """Edges start with 0,1 because they are sorted, or because ids are given out in order."""
    a, b, *others = (Column(i, (), rest) for i in range(min(len(row), 3)))
    if any(min(c.numbers, default=0) > 9 or c.names == {"1"} for c in others):
        return True
    return not (a.rises or b.rises) and min(a.numbers[:1] + b.numbers[:1], default=0) > 3


def _doubt(table: Table, index: int, reading: Reading) -> InputError:
    remedy = "give --header or --no-header"
    return reading.error(None, f"{table.show(index)} may be a header or an edge; {remedy}")


def _stands_apart(table: Table, index: int, reading: Reading) -> bool:
    """Whether a first row of words that no other row has is a header, going by its style."""
    row, rest = table.rows[index], table.rows[index + 1 :]
    if not (_may_be_words(row) and sample_of(rest)) or recurs(row, rest, row):
        return False
    # `cdk1,cdk2` is no more like a header for being the only names with a number.
    unlike = not re.search(r"\d", "".join(row)) and _styles([row]).isdisjoint(
        _styles(rest[:SAMPLE_ROWS])
    )
    rare = len(rest) > 3 and _share_of_lone_edges(rest) < 0.25
    # `A,B` above `C,D` is one of a series, but a word may have a namesake by chance.
    series = all(c.isupper() or c[-1].isdigit() for c in row[:2]) and _has_namesakes(row, rest)
    # Two signs of a header make one, and one sign alone is for the user to judge.
    if table.delimiter != SPACE and (unlike or rare) and not series:
        if unlike and rare:
            return True
        raise _doubt(table, index, reading)
    if rare or table.delimiter != SPACE:
        reading.note(f"took {table.show(index)} for an edge (--header skips it)")
    return False


def _may_be_words(row: Row) -> bool:
    """Codes such as `CDK1` and `p53` are never taken for the names of columns."""
    if any(_is_value(cell) or cell.startswith("{") for cell in row):
        return False
    return all(_WORDS.fullmatch(c) and (len(c) == 1 or not c.isupper()) for c in row[:2])


def _styles(rows: Sequence[Row]) -> set[tuple[bool, ...]]:
    cells = {cell for row in rows for cell in row[:2] if cell}
    return {(c.islower(), c.isupper(), len(c) == 1, bool(re.search(r"[\d@]", c))) for c in cells}


def _share_of_lone_edges(rows: Sequence[Row]) -> float:
    seen = Counter(cell for row in rows for cell in row)
    return sum(len(row) > 1 and seen[row[0]] == seen[row[1]] == 1 for row in rows) / len(rows)
