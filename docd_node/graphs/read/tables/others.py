"""Refuse the tables that are no lists of edges, though two of their columns could pass for one."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import chain

from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.tables.evidence import Column, Ends
from docd_node.graphs.read.tables.model import (
    SAMPLE_ROWS,
    Row,
    Table,
    column_of,
    counts_up,
    sample_of,
    usual_width,
)
from docd_node.graphs.read.tables.names import NUMBER, named_ends, names_in, plain

BY_POSITION = "pass dict(enumerate(rows))"
_PRINTED_LIST = re.compile(r"""[\[{]['"\d].*[\]}]""")
_BIT = re.compile(r"[01](\.0*)?(e\+00)?")


def refuse_other_tables(table: Table, reading: Reading) -> None:
    if reading.columns or reading.format == "edgelist" or named_ends(table.header, sure=True):
        return
    rows, names = sample_of(table.rows), list(map(plain, table.header))
    if not rows:
        return
    # pandas and R put the names of the rows first.
    start, width = int(names[:1] in ([""], ["unnamed0"])), len(names) or usual_width(rows)
    columns = [Column(i, table.header, rows) for i in range(start, min(width, 100))]
    if width > 2 and lists_nearest([row[start:] for row in rows]):
        flags = reading.option("format", "adjlist") + " --header" * bool(names)
        remedy = f"see that each starts with that vertex, and give {flags}"
        problem = f"each row lists a vertex's neighbours; {remedy if table.lines else BY_POSITION}"
    elif _are_measurements(columns, table.header):
        problem = "this is a table of measurements; give a table of the pairs that are linked"
    elif names[:2] in (["id", "label"], ["id", "name"]) and len(columns[0].names) == len(rows):
        problem = "this is a table of vertices; give the table of edges"
    elif len(columns) > 3 and _is_sideways_or_bits(columns, table):
        problem = (
            f"looks like a matrix, or a column for each edge: {len(table.rows)} rows of {width} "
            "numbers or names; write a row for each edge, as its transpose may have"
        )
    else:
        return
    line = table.lines[0] - bool(table.header) if table.lines else None
    raise reading.error(line, f"{problem} (if it does list edges, name the columns of their ends)")


def lists_nearest(rows: Sequence[Row]) -> bool:
    """Whether row i holds the numbers of other rows, which hold i far more often than by chance."""
    for base in (0, 1):
        lists = {str(i): row for i, row in enumerate(rows, base)}
        strays = len(rows) < SAMPLE_ROWS and not lists.keys() >= set(chain(*rows))
        # Either every row starts with its own number, or none has it.
        own = {(row[:1] == (i,), len(row) - len(set(row) - {i})) for i, row in lists.items()}
        if strays or own not in ({(True, 1)}, {(False, 0)}):
            continue
        arcs = [(i, j) for i, row in lists.items() for j in row if j != i and j in lists]
        places = [lists[i].index(j) for i, j in arcs if i in lists[j]]
        chance = usual_width(rows) / max(1, len(rows))
        if len(set(places)) > 1 and len(places) >= max(8, min(0.6, 0.15 + 2 * chance) * len(arcs)):
            return True
    return False


def _are_measurements(columns: list[Column], header: Row) -> bool:
    """Fractions can be ids, as in `2.1,2.3`, but then they recur."""
    if pairs := named_ends(header):
        columns = [column for column in columns if column.index in pairs[0]]
    measured = [column for column in columns if column.fractional]
    if not measured or len(columns) > len(measured) + 1:
        return False
    if len(measured) == 1:
        return len(columns) == 2 and all(c.distinct for c in columns if c not in measured)
    a, b = measured[:2]
    varied = len(measured) > 2 or len(a.names) > 0.7 * len(a.cells)
    return bool(header and columns[2:]) or (varied and Ends(a, b).held < 0.2)


def _is_sideways_or_bits(columns: list[Column], table: Table) -> bool:
    """Edges make no sense if their ends are all 0 or 1, or if a few rows have very many columns."""
    height, ends = len(columns[0].cells), columns[0].names | columns[1].names
    if height > 3 and all(column.has_only(_BIT) for column in columns[:2]):
        return all(column.numeric for column in columns[2:]) and not named_ends(table.header)
    # On its side, a table has its header down the first column, or pandas' numbers along the top.
    first, side = table.rows[0], column_of([table.header, *table.rows[:3]], 0)
    if height < 5 and (named_ends(side, sure=True) or (first[0] == "0" and counts_up(first))):
        return True
    linked = height == 2 and all(len(c.names) > 1 and c.names & ends for c in columns[2:4])
    wide = len(columns) > height + 2 and all(column.numeric for column in columns)
    return (linked or wide) and all(map(NUMBER.fullmatch, filter(None, table.header)))


def refuse_lists(names: Collection[str], reading: Reading) -> None:
    """A cell such as `bob|cy` or `['bob', 'cy']` would become one vertex."""
    marked = {
        name: names_in(name) for name in filter(re.compile(r"[,;|]|^[\[{]|^\d+ \d").search, names)
    }
    # In `sp|P04637` a part keeps its place. In lists it moves, or has a cell to itself.
    places = Counter(part for _, part in {p for parts in marked.values() for p in enumerate(parts)})
    lists = []
    for name, parts in marked.items():
        known = [part in names for part in parts]
        moved = any(places[part] > 1 for part in parts)
        printed = _PRINTED_LIST.fullmatch(name) and len(marked) < len(names)
        several = all(known) or (re.search("[;|]", name) and (moved or any(known)))
        if printed or (several and len(parts) > 1):
            lists.append(name)
    if 2 * len(lists) > len(marked) and reading.format != "edgelist":
        raise reading.error(
            None,
            f"the cell {quote(lists[0])} holds several names; write a row for each edge "
            f"(if it is one name, give {reading.option('format', 'edgelist')})",
        )
    if lists:
        reading.note(f"kept {quote(lists[0])} as one name, though it may be a list")
