"""Read a table and undo its layout: margins, padding with tabs, and lines that start with `#`."""

import re
from collections.abc import Container

from docd_node.graphs.read.reading import Reading, plural, quote
from docd_node.graphs.read.tables.fields import Splitter
from docd_node.graphs.read.tables.model import SAMPLE_ROWS, SPACE, Table, usual_width
from docd_node.graphs.read.tables.names import NUMBER, named_ends
from docd_node.protocol.cells import INTEGER


def table_of_edges(text: str, reading: Reading) -> Table:
    splitter = Splitter(reading)
    table = splitter.split(text)
    if splitter.marked:
        _drop_comments(table, splitter.marked, _marked_edges(table, splitter.marked, reading))
    _drop_margin(table)
    if table.delimiter == "\t":
        _drop_padding(table)
        _split_spaced(table, splitter)
    return table


def table_of_members(text: str, reading: Reading, known: Container[object]) -> Table:
    """A line that starts with `#` is a comment, unless it starts with a `known` vertex."""
    splitter = Splitter(reading, verbatim=True, names=known)
    table = splitter.split(text)
    _drop_comments(table, splitter.marked, set())
    _drop_margin(table)
    return table


def _drop_comments(table: Table, marked: dict[int, str], kept: set[int]) -> None:
    left = [i for i in range(len(table.rows)) if i not in marked or i in kept]
    table.comments += [line for i, line in marked.items() if not left or i < left[0]]
    table.keep(left)


def _marked_edges(table: Table, marked: dict[int, str], reading: Reading) -> set[int]:
    """Which lines such as `#metoo,alice` are edges, going by the other rows."""
    rows = table.rows
    plain = [row for i, row in enumerate(rows) if i not in marked]
    width = usual_width(plain or rows)
    fitting = {i for i in marked if len(rows[i]) == width and not named_ends(rows[i], sure=True)}
    if tags := _tags(table):
        kept = fitting | {i for i in marked if rows[i][0] in tags}
    else:
        named = not all(INTEGER.fullmatch(row[0]) for row in plain[1:SAMPLE_ROWS] or plain)
        kept = _amid_names(table, marked, fitting, named, reading)
    if kept:
        reading.note(f"read {quote(rows[min(kept)][0])} and the like as names, not comments")
    return kept


def _tags(table: Table) -> set[str]:
    """Names such as `#metoo` in the second column, where they cannot be comments."""
    return {cell for cell in table.column(1) if re.match(r"[#%]\w", cell)}


def _amid_names(
    table: Table, marked: dict[int, str], fitting: set[int], named: bool, reading: Reading
) -> set[int]:
    """A CSV of names has no comments below its first row. Elsewhere they are comments."""
    first = min(set(range(len(marked) + 1)) - set(marked))
    if named and table.delimiter != SPACE and max(fitting, default=0) > first:
        return fitting
    if doubtful := sorted(i for i in fitting if named or i > first):
        reading.note(
            f"skipped {plural(len(doubtful), 'comment')} that could be edges, the first on line "
            f'{table.lines[doubtful[0]]}; to keep a name, put it in "quotes"'
        )
    return set()


def _drop_margin(table: Table) -> None:
    """Remove the empty columns to the left of a table."""
    rows = table.rows
    if rows and not any(row[0] for row in rows):
        margin = min(next(i for i, cell in enumerate(row) if cell) for row in rows)
        rows[:] = [row[margin:] for row in rows]


def _drop_padding(table: Table) -> None:
    """Several tabs in a row only line the columns up, if all rows have equally many cells."""
    rows = table.rows
    if any("" in row for row in rows) and len({len(r) - r.count("") for r in rows} - {1}) == 1:
        rows[:] = [tuple(filter(None, row)) for row in rows]


def _split_spaced(table: Table, splitter: Splitter) -> None:
    """Cut up the odd line that has a space where the others have a tab."""
    rows = table.rows
    spaced = [i for i, row in enumerate(rows) if len(row) == 1 and " " in row[0]]
    known = {cell for row in rows if len(row) > 1 for cell in row[:2]} if spaced else set()
    if " " in "".join(known):
        return
    for i in spaced:
        words = rows[i][0].split()
        if not known.isdisjoint(words[:2]) or all(map(NUMBER.fullmatch, words)):
            splitter.line = table.lines[i]
            rows[i] = tuple(splitter.words(rows[i][0]))
