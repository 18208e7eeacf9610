"""Edge lists, CSV, TSV and adjacency lists: tell which a table is, and read it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from docd_node.graphs.read.formats.cells import listing_of_cells
from docd_node.graphs.read.formats.fields import ARROW, SAMPLE_ROWS, SPACE, Row, Table, split_table
from docd_node.graphs.read.formats.header import (
    choose_columns,
    columns_by_content,
    take_header,
    usual_width,
)
from docd_node.graphs.read.formats.matrix import read_matrix
from docd_node.graphs.read.formats.names import (
    INTEGER,
    NEIGHBOURS,
    NUMBER,
    WEIGHTS,
    are_two_kinds,
    find_ends,
    plain,
)
from docd_node.graphs.read.listing import Listing, listing_of, two_sided
from docd_node.graphs.read.reading import MAX_IMPLIED, Reading, quote
from docd_node.graphs.read.weights import Weights

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+\w+\s*")


@dataclass(frozen=True)
class Layout:
    columns: tuple[int, int] | None
    """Those of an edge's ends; None for an adjacency list."""
    directed: bool = False
    weighted: bool = False
    comments: Sequence[str] = ()
    """They may declare the number of vertices and edges."""
    weight: int | None = None

    @property
    def changes_vertices(self) -> bool:
        """KONECT's comments can imply lone vertices, or two sides that are numbered apart."""
        return bool(self.comments and _KONECT.fullmatch(self.comments[0]))


def read_table(text: str, reading: Reading) -> Listing:
    table = split_table(text, reading)
    if not table.rows:
        raise reading.error(1, "no vertices: the file is empty, or holds only comments")
    may_be_matrix = reading.format not in ("edgelist", "adjlist", "sif") and not reading.columns
    if may_be_matrix and table.delimiter != ARROW and (matrix := read_matrix(table, reading)):
        return matrix
    if reading.format == "sif":
        table.rows = [row[:1] + row[2:] for row in table.rows]
        return finish(listing_of_cells(_neighbours(table), reading), Layout(None), reading)
    declared = _take_counts(table, reading)
    layout = find_layout(table, reading)
    edges = _edges(table, *layout.columns) if layout.columns else _neighbours(table)
    weights = None
    if (w := layout.weight) is not None:
        weights = Weights([row[w] if w < len(row) else "" for row in table.rows], reading.weight)
    listing = listing_of_cells(edges, reading, weights)
    if declared:
        listing = _with_vertices(listing, declared, base=0 if listing.ids[0] == 0 else 1)
    elif len(listing.sources) > 3 and layout.columns and len(first := table.rows[0]) == 1:
        counts = (len(listing.sources), len(listing.ids) - 1, len(listing.ids) - 2)
        if first[0] in map(str, counts) and sum(len(row) == 1 for row in table.rows) <= 2:
            reading.note(f"took line {table.lines[0]} for a vertex (--header if it is a count)")
    return finish(listing, layout, reading)


def find_layout(table: Table, reading: Reading) -> Layout:
    """Also removes the header from the table."""
    last_line = table.lines[-1]
    header = take_header(table, reading)
    if not table.rows:
        raise reading.error(last_line, "no vertices: there is nothing below the header")
    if header and len(header) < 2:
        header = None
    if not header:
        _drop_remarks(table)
    if _is_adjacency(table, header, reading):
        return Layout(None)
    columns = choose_columns(table, header, reading)
    if header and _is_total(table.rows[-1], columns):
        reading.note(f"skipped the row of totals on line {table.lines.pop()}")
        table.rows.pop()
    if not reading.columns and reading.format != "edgelist":
        _check_widths(table, header, columns, reading)
    return _describe(table, header, columns, reading)


def _describe(
    table: Table, header: Row | None, columns: tuple[int, int], reading: Reading
) -> Layout:
    """Note what is assumed about the columns, and find whether there are weights or direction."""
    sample, (a, b) = table.rows[:SAMPLE_ROWS], columns
    numbered = bool(sample) and all(map(INTEGER.fullmatch, sample[0][:2]))
    if numbered and header and len(header) > max(a, b) and are_two_kinds(header[a], header[b]):
        reading.note(
            f"{quote(header[a])} 1 and {quote(header[b])} 1 are one vertex; "
            "if the two columns are numbered apart, give one a prefix"
        )
    names = [plain(cell) for cell in header or ()]
    weight = next((i for i, n in enumerate(names) if n in WEIGHTS and i not in columns), None)
    konect = bool(table.comments and _KONECT.fullmatch(table.comments[0]))
    wide = next((row for row in table.rows if len(row) > 2), None)
    attributes = bool(wide and wide[2].startswith("{"))
    if not header and wide and not reading.columns and not attributes:
        if columns == (0, 1) and NUMBER.fullmatch(wide[2]):
            weight = 2
        if not konect and reading.format != "edgelist":
            reading.note(
                f"took columns {a + 1} and {b + 1} for the ends of each edge, as in "
                f"{quote(wide[a])} to {quote(wide[b])}, and ignored the rest "
                "(--columns chooses others; --format adjlist reads them all as neighbours)"
            )
    weights = [] if weight is None else [row[weight] for row in sample if len(row) > weight]
    if not reading.weighted and any(
        re.fullmatch(r"-[0-9.].*|0([.,]0*)?", cell) for cell in weights
    ):
        reading.note("rows with a zero or negative weight count as edges too")
    kinds = {
        row[i].lower() for i, n in enumerate(names) if n == "type" for row in sample if row[i:]
    }
    said = any(re.search(r"(?i)\bdirected\b|^%\s*asym", line) for line in table.comments)
    weighted = weight is not None or (attributes and any("weight" in row[-1] for row in sample))
    chosen = next((i for i, name in enumerate(header or ()) if reading.is_weight(name)), None)
    if reading.weight.isdecimal():
        chosen = int(reading.weight) - 1
    return Layout(columns, said or "directed" in kinds, weighted, table.comments, chosen)


def finish(listing: Listing, layout: Layout, reading: Reading) -> Listing:
    """Apply what the header and the comments of KONECT and SNAP say."""
    comments = layout.comments
    konect = _KONECT.fullmatch(comments[0]) if comments else None
    sizes = (
        re.fullmatch(r"%\s*(\d{1,15}) (\d{1,9}) (\d{1,9})", comments[1]) if comments[1:] else None
    )
    snap = re.search(r"Nodes: \d+ Edges: (\d{1,15})", "\n".join(comments))
    promised = int(sizes[1]) if konect and sizes else int(snap[1]) if snap else 0
    if len(listing.sources) < promised:
        reading.note(
            f"warning: its comments promise {promised:,} edges but it has "
            f"{len(listing.sources):,}; is it cut short?"
        )
    if konect and konect[1] == "bip":
        left, u = np.unique(listing.sources, return_inverse=True)
        right, v = np.unique(listing.targets, return_inverse=True)
        sides = ([listing.ids[i] for i in side.tolist()] for side in (left, right))
        names = two_sided(next(sides), next(sides), reading)
        listing = listing_of(names, np.stack([u, v + len(left)], axis=1))
    elif konect and sizes:
        listing = _with_vertices(listing, int(sizes[2]), base=1)
    both_ways = layout.columns is None
    return replace(
        listing, directed=layout.directed, spare="3" * layout.weighted, both_ways=both_ways
    )


def _with_vertices(listing: Listing, count: int, base: int) -> Listing:
    """Add the lone vertices that a declared count implies."""
    ids = listing.ids
    if not (ids and len(ids) < count <= len(ids) + MAX_IMPLIED):
        return listing
    if not all(isinstance(vertex, int) and base <= vertex < base + count for vertex in ids):
        return listing
    moved = (np.array(ids) - base).astype(np.int32)
    u, v = moved[listing.sources], moved[listing.targets]
    return replace(listing, ids=list(range(base, base + count)), sources=u, targets=v)


def _take_counts(table: Table, reading: Reading) -> int | None:
    """Remove a first row `n m` or `n n m` that counts the vertices and edges, and return n."""
    first, rows = table.rows[0], table.rows
    if (
        reading.header is False
        or first[-1] != str(len(rows) - 1)
        or len(rows) < 3
        or len(rows[1]) < 2
    ):
        return None
    if len(first) not in (2, 3) or len(set(first[:-1])) > 1 or reading.format == "adjlist":
        return None
    cells = {cell for row in rows[1:] for cell in row[:2]} | {first[0]}
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return None
    n, m = int(first[0]), len(rows) - 1
    if max(map(int, cells)) > n or any(len(row) != len(rows[1]) for row in rows[1:]):
        return None
    if len(first) == len(rows[1]) and m <= n + 1 and not reading.header:
        reading.note(f"took line {table.lines[0]} for an edge (--header if it holds the counts)")
        return None
    reading.note(f"took line {table.lines[0]} for the counts (--no-header reads it as an edge)")
    table.drop(1)
    reading.header = False
    return n


def _is_total(row: Row, columns: tuple[int, int]) -> bool:
    ends = [row[i] for i in columns if i < len(row) and row[i]]
    return plain(row[0]) in ("total", "grandtotal", "sum") and len(ends) < 2 < len(row)


def _drop_remarks(table: Table) -> None:
    """A cell such as `# met in May` after the ends."""
    for i, row in enumerate(table.rows):
        if row[-1].startswith("# ") and (len(row) > 2 or INTEGER.fullmatch(row[0])):
            filled = [j for j, cell in enumerate(row[:-1]) if cell]
            table.rows[i] = row[: filled[-1] + 1] if filled else row


def _is_adjacency(table: Table, header: Row | None, reading: Reading) -> bool:
    if reading.format == "adjlist" or table.delimiter == ARROW:
        if reading.format != "adjlist" and any(len(row) > 2 for row in table.rows):
            reading.note("read each line as a vertex and its neighbours")
        return True
    if reading.columns or reading.format == "edgelist":
        return False
    rows = table.rows
    if header and len(header) == 2 and plain(header[1]) in NEIGHBOURS:
        for i, row in enumerate(rows):
            if len(row) == 2:
                marks = r"[\s,;|]+" if re.fullmatch(r"[\d\s,;|\[\]]+", row[1]) else r"\s*[,;|]\s*"
                rows[i] = (row[0], *(c.strip("'") for c in re.split(marks, row[1].strip("[]"))))
        return True
    widths = set(map(len, rows))
    if max(widths) <= 2 or (header and (find_ends(header, sure=True) or len(widths - {1}) == 1)):
        return False
    if header and any(plain(name) in WEIGHTS for name in header):
        return False
    if reading.suffix in (".adjlist", ".adj"):
        return True
    if columns_by_content(table) != (0, 1) or not _lists_neighbours(rows, widths):
        return False
    reading.note(
        "read each line as a vertex and its neighbours "
        "(--format edgelist reads only the first two columns)"
    )
    return True


def _lists_neighbours(rows: Sequence[Row], widths: set[int]) -> bool:
    leaders = {row[0] for row in rows}
    if len(leaders) < len(rows):
        return False
    ends = leaders | {row[1] for row in rows if len(row) > 1}
    extras = [cell for row in rows for cell in row[2:] if cell]
    numbered = all(map(INTEGER.fullmatch, ends))
    if numbered and not all(map(INTEGER.fullmatch, extras)):
        return False
    known = sum(cell in ends for cell in extras) / len(extras)
    if not numbered:
        return known >= 0.5 and not all(map(NUMBER.fullmatch, extras))
    if len(widths - {1}) > 1 and max(widths) > 3:
        return True
    # Three columns of integers are weighted edges, unless the rows agree as lists of neighbours do.
    arcs = {(row[0], cell) for row in rows for cell in row[1:]}
    if len(arcs) < sum(len(row) - 1 for row in rows) or any(u == v for u, v in arcs):
        return False
    mutual = sum((v, u) in arcs for u, v in arcs)
    every_vertex_leads = known == 1 and ends == leaders and len(widths) > 1
    return mutual == len(arcs) or every_vertex_leads


def _check_widths(
    table: Table, header: Row | None, columns: tuple[int, int], reading: Reading
) -> None:
    """A row with more cells than it should have may hold a name that was cut in two."""
    rows, width = table.rows, len(header) if header else usual_width(table.rows)
    a, b = columns
    if not header and width > 3 and len(rows) > 3:
        values = {cell for row in rows for cell in row[:2]}
        if values <= {"0", "1", "0.0", "1.0"}:
            raise reading.error(
                table.lines[0], f"looks like a matrix, but has {len(rows)} rows of {width} numbers"
            )
    narrowest = len(header) if header else min((len(r) for r in rows if len(r) > 1), default=2)
    for i, row in enumerate(rows):
        if len(row) <= narrowest or row[max(columns) + 1 :][:1] == ("",):
            continue
        extras = row[max(columns) + 1 :]
        if not extras or extras[0].startswith("{"):
            continue
        if all(map(NUMBER.fullmatch, extras)) and (len(row) == narrowest + 1 or len(row) == width):
            continue
        numbered = INTEGER.fullmatch(row[a]) and INTEGER.fullmatch(row[b])
        if numbered and not NUMBER.fullmatch(row[-1]) and (narrowest > 2 or len(row) == 3):
            continue
        spaces = "a space" if table.delimiter == SPACE else quote(table.delimiter)
        raise reading.error(
            table.lines[i],
            f"{len(row)} fields where {'the header has' if header else 'other lines have'} "
            f'{narrowest}. Put a name that holds {spaces} in "quotes", or give '
            f"--columns {a + 1},{b + 1} to ignore the rest, or --format adjlist for neighbours",
        )


def _edges(table: Table, a: int, b: int) -> Iterator[tuple[int, str, str]]:
    for line, row in zip(table.lines, table.rows, strict=True):
        if len(row) == 1:
            yield line, row[0] if 0 in (a, b) or table.delimiter == SPACE else "", ""
        else:
            yield line, row[a] if a < len(row) else "", row[b] if b < len(row) else ""


def _neighbours(table: Table) -> Iterator[tuple[int, str, str]]:
    for line, row in zip(table.lines, table.rows, strict=True):
        for cell in row[1:] or ("",):
            yield line, row[0], cell
