"""Lists of each vertex's neighbours: plain, networkx's two kinds, LGL and Cytoscape's SIF."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.tables.cells import listing_of_cells
from docd_node.graphs.read.tables.model import ARROW, Row, Table, column_of
from docd_node.graphs.read.tables.names import (
    AMOUNTS,
    NEIGHBOURS,
    NUMBER,
    named_ends,
    names_in,
    plain,
)
from docd_node.graphs.read.tables.tidy import table_of_edges
from docd_node.graphs.read.weights import Weights, weights_in_attributes
from docd_node.protocol.cells import INTEGER

_NETWORKX_STAMP = re.compile(r"# GMT \w{3} \w{3} ")
_LGL_LINE = re.compile(r"\s*(?:#\s*(\S+)|([^\s#]\S*)(?:\s+(\S+))?)\s*")
_SPACES = "networkx does not quote names, so save a graph with spaces in its names as GraphML"


def read_neighbours(table: Table, reading: Reading) -> Listing:
    rows = table.rows
    if _has_column_of_neighbours(table):
        rows = [(row[0], *names_in(row[1])) if len(row) == 2 else row for row in rows]
    arcs = (
        (line, row[0], cell)
        for line, row in zip(table.lines, rows, strict=True)
        for cell in row[1:] or ("",)
    )
    return _listing(arcs, reading)


def _listing(
    arcs: Iterable[tuple[int, str, str]], reading: Reading, weights: Weights | None = None
) -> Listing:
    """Each arc is a line and two cells, of which the second is empty for a lone vertex."""
    lines, sources, targets = [], [], []
    for line, source, target in arcs:
        lines.append(line)
        sources.append(source)
        targets.append(target)
    listing = listing_of_cells(sources, targets, lines, reading, weights)
    listing.both_ways = True
    return listing


def _has_column_of_neighbours(table: Table) -> bool:
    return len(table.header) == 2 and plain(table.header[1]) in NEIGHBOURS


def read_sif(text: str, reading: Reading) -> Listing:
    table = table_of_edges(text, reading)
    table.rows = [row[:1] + row[2:] for row in table.rows]
    return read_neighbours(table, reading)


def is_stamped(table: Table) -> bool:
    """Whether it starts with the time of writing, as networkx's lists of neighbours do."""
    return any(map(_NETWORKX_STAMP.match, table.comments))


def read_networkx_lists(table: Table, reading: Reading) -> Listing | None:
    """What `write_adjlist` and `write_multiline_adjlist` write. None for any other table."""
    stamped, rows = is_stamped(table), table.rows
    attributes = any(len(row) > 1 and row[1].startswith("{") for row in rows[:1000])
    if (stamped or attributes) and (listing := _multiline(table, reading)):
        return listing
    if not stamped:
        return None
    # Every vertex leads exactly one line, unless names were cut at their spaces.
    leaders: set[str] = set()
    for line, row in zip(table.lines, rows, strict=True):
        if row[0] in leaders:
            raise reading.error(line, f"{quote(row[0])} leads two lines; {_SPACES}")
        leaders.add(row[0])
    for line, row in zip(table.lines, table.rows, strict=True):
        if not leaders.issuperset(row):
            stranger = quote(min(set(row) - leaders))
            raise reading.error(line, f"{stranger} has no line of its own; {_SPACES}")
    return read_neighbours(table, reading)


def _multiline(table: Table, reading: Reading) -> Listing | None:
    """A line with a vertex and a count, and then that many with a neighbour and its attributes."""
    arcs, attributes, source, left = [], [], "", 0
    for line, row in zip(table.lines, table.rows, strict=True):
        if left and (len(row) == 1 or row[1].startswith("{")):
            arcs.append((line, source, row[0]))
            left -= 1
        elif not left and len(row) == 2 and re.fullmatch("[0-9]{1,9}", row[1]):
            source, left = row[0], int(row[1])
            arcs.append((line, source, ""))
        else:
            return None
        attributes.append(",".join(row[1:]))
    return None if left else _listing(arcs, reading, weights_in_attributes(attributes, reading))


def looks_like_lgl(lines: Sequence[str]) -> bool:
    """An edge list can have comments of one word too, but they do not name its vertices."""
    matches = [_LGL_LINE.fullmatch(line) for line in lines if line.strip()]
    rows = [match.groups() for match in matches if match]
    if len(rows) < max(2, len(matches)) or not rows[0][0]:
        return False
    heads, neighbours, weights = (set(column) - {None} for column in zip(*rows, strict=True))
    if not weights:
        cells = re.search(r"[,;|]|->|→", " ".join(neighbours))
        return bool(neighbours) and not cells and (len(heads) > 1 or len(rows) > 2)
    loops = any(above[0] and above[0] == below[1] for above, below in pairwise(rows))
    linked = len(heads) > 1 and bool(heads & neighbours)
    return linked and not loops and all(map(NUMBER.fullmatch, weights))


def read_lgl(text: str, reading: Reading) -> Listing:
    """`# vertex`, and then a line for each neighbour, with or without a weight."""
    arcs, values, source = [], [], ""
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        match = _LGL_LINE.fullmatch(line)
        if not match or not (source := match[1] or source):
            raise reading.error(number, f"expected `# vertex` or a neighbour, found {quote(line)}")
        arcs.append((number, source, match[2] or ""))
        values.append(match[3])
    return _listing(arcs, reading, Weights(values) if any(values) else None)


def is_adjacency(table: Table, reading: Reading) -> bool:
    """Whether each row is a vertex and its neighbours, and not an edge."""
    if reading.format == "adjlist":
        return True
    if table.delimiter != ARROW:
        if reading.columns or reading.format == "edgelist" or _has_header_of_edges(table):
            return False
        if _has_column_of_neighbours(table) or reading.suffix in (".adjlist", ".adj"):
            return True
        if not _lists_neighbours(table.rows):
            return False
    if max(map(len, table.rows)) > 2:
        reading.note(
            "read each line as a vertex and its neighbours"
            + " (--format edgelist reads only the first two columns)" * (table.delimiter != ARROW)
        )
    return True


def _has_header_of_edges(table: Table) -> bool:
    header = table.header
    if not header or _has_column_of_neighbours(table):
        return False
    even = len(set(map(len, table.rows)) - {1}) == 1
    return even or bool(named_ends(header, sure=True)) or not AMOUNTS.isdisjoint(map(plain, header))


def _lists_neighbours(rows: Sequence[Row]) -> bool:
    leaders, widths = set(column_of(rows, 0)), set(map(len, rows))
    if len(leaders) < len(rows) or max(widths) <= 2:
        return False
    if len(rows) == 2 and len(widths) == 1 and any(len(set(row)) < len(row) for row in rows):
        return False  # A row of sources above a row of targets.
    if len(widths) == 1 and any(leaders.isdisjoint(column_of(rows, i)) for i in (1, 2)):
        return False
    ends = (leaders | set(column_of(rows, 1))) - {""}
    extras = [cell for row in rows for cell in row[2:] if cell]
    if all(map(INTEGER.fullmatch, ends)):
        return all(map(INTEGER.fullmatch, extras)) and _lists_numbers(rows, leaders, widths)
    known = sum(map(ends.__contains__, extras))
    return 2 * known >= len(extras) and not all(map(NUMBER.fullmatch, extras))


def _lists_numbers(rows: Sequence[Row], leaders: set[str], widths: set[int]) -> bool:
    """Three columns of integers are weighted edges, unless they agree as lists of neighbours do."""
    if len(widths - {1}) > 1 and max(widths) > 3:
        return True
    arcs = [(row[0], cell) for row in rows for cell in row[1:]]
    distinct, reverse = set(arcs), {(v, u) for u, v in arcs if u != v}
    if len(reverse) < len(arcs):
        return False
    return distinct == reverse or (len(widths) > 1 and leaders.issuperset(v for _, v in arcs))
