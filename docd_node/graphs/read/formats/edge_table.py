"""Edge lists, CSV and TSV: tell what a table holds, and read it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from docd_node.graphs.read.formats.adjacency import (
    is_adjacency,
    read_neighbours,
    read_networkx_lists,
)
from docd_node.graphs.read.formats.counts import (
    apply_comments,
    konect_banner,
    note_lone_count,
    take_counts,
    with_vertices,
)
from docd_node.graphs.read.formats.matrix import read_matrix
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import WEIGHT, Reading, quote
from docd_node.graphs.read.tables.cells import listing_of_cells
from docd_node.graphs.read.tables.columns import (
    choose_ends,
    choose_weights,
    find_column,
    note_two_kinds,
    spare_weights,
)
from docd_node.graphs.read.tables.header import known_header, recurs, take_header, unknown_header
from docd_node.graphs.read.tables.model import (
    ARROW,
    SPACE,
    Row,
    Table,
    column_of,
    sample_of,
    usual_width,
)
from docd_node.graphs.read.tables.names import (
    NUMBER,
    TOTALS,
    Pair,
    named_ends,
    plain,
)
from docd_node.graphs.read.tables.tidy import table_of_edges
from docd_node.graphs.read.weights import Weights, note_zeros, weights_in_attributes
from docd_node.protocol.cells import INTEGER

_ATTRIBUTES = re.compile(r"\{('|\}$)")


@dataclass(frozen=True)
class Layout:
    """What the columns of a table of edges mean."""

    ends: Pair
    weight: int | None
    weight_name: str
    spare: str
    directed: bool
    comments: Sequence[str]

    def finish(self, listing: Listing, reading: Reading) -> Listing:
        listing.directed, listing.spare = self.directed, self.spare
        return apply_comments(listing, self.comments, reading)


def read_table(text: str, reading: Reading) -> Listing:
    table = table_of_edges(text, reading)
    if not table.rows:
        raise reading.error(1, "no vertices: the file is empty, or holds only comments")
    if listing := _read_other_kinds(table, reading):
        return listing
    declared = take_counts(table, reading)
    layout = find_layout(table, reading)
    if layout is None:
        listing = read_neighbours(table, reading)
    else:
        weights = _weights(table, layout, reading)
        listing = listing_of_cells(*_ends(table, layout.ends), table.lines, reading, weights)
        listing = layout.finish(listing, reading)
        note_lone_count(table, listing, reading)
    return with_vertices(listing, declared, int(listing.ids[0] != 0)) if declared else listing


def _read_other_kinds(table: Table, reading: Reading) -> Listing | None:
    if reading.columns or reading.format == "edgelist" or table.delimiter == ARROW:
        return None
    if reading.format != "matrix" and (listing := read_networkx_lists(table, reading)):
        return listing
    return None if reading.format == "adjlist" else read_matrix(table, reading)


def find_layout(table: Table, reading: Reading) -> Layout | None:
    """None for lists of neighbours. Also removes from the table whatever is not data."""
    last_line = table.lines[-1]
    if reading.header is not False:
        _take_header(table, reading)
    if not table.rows:
        raise reading.error(last_line, "no vertices: there is nothing below the header")
    if not table.header:
        _trim_rows(table, reading)
    if is_adjacency(table, reading):
        return None
    ends = choose_ends(table, reading)
    _drop_totals(table, ends, reading)
    if not reading.columns and reading.format != "edgelist":
        _check_widths(table, ends, reading)
        _note_assumed(table, ends, reading)
    weight, name = _weight_column(table, ends, reading)
    spare = "" if weight is not None else spare_weights(table, ends)
    if spare:
        note_zeros(table.column(find_column(spare, table, reading)), reading, spare)
    return Layout(ends, weight, name, spare, _is_directed(table), table.comments)


def _take_header(table: Table, reading: Reading) -> None:
    wanted = {name.casefold() for name in reading.columns or () if not INTEGER.fullmatch(name)}

    def is_known(row: Row) -> object:
        return wanted <= set(map(str.casefold, row)) if wanted else named_ends(row, sure=True)

    index = known_header(table, is_known)
    doubtful = index is None or recurs(
        table.rows[index][:2], table.rows[index + 1 :], table.rows[index]
    )
    if index is None and reading.format != "adjlist" and table.delimiter != ARROW:
        index = unknown_header(table, reading)
    if reading.header:
        index = index or 0
    elif index is not None and doubtful and not _is_plain_header(table, index):
        reading.note(f"took {table.show(index)} for a header (--no-header reads it as data)")
    take_header(table, index, is_known if wanted else named_ends, reading)


def _is_plain_header(table: Table, index: int) -> bool:
    """Whether this is a pair such as `u v` above integers, which needs no note."""
    row, below = table.rows[index], table.rows[index + 1 : index + 2]
    numbered = all(map(INTEGER.fullmatch, column_of(below, 0) + column_of(below, 1)))
    return numbered and len(row) <= usual_width(below) and bool(named_ends(row))


def _trim_rows(table: Table, reading: Reading) -> None:
    """Drop a remark such as `# met in May`, and make networkx's attributes one cell."""
    for i, row in enumerate(table.rows):
        if row[-1].startswith("# ") and (len(row) > 2 or INTEGER.fullmatch(row[0])):
            filled = [j for j, cell in enumerate(row[:-1]) if cell]
            table.rows[i] = row[: filled[-1] + 1] if filled else row
        elif len(row) > 3 and row[-1].endswith("}"):
            table.rows[i] = _with_attributes(row, table.lines[i], reading)


def _with_attributes(row: Row, line: int, reading: Reading) -> Row:
    if _ATTRIBUTES.match(row[2]):
        return (*row[:2], ",".join(row[2:]))
    if (
        any(map(_ATTRIBUTES.match, row[3:]))
        and not reading.columns
        and reading.format != "edgelist"
    ):
        raise reading.error(
            line,
            "over two fields before the attributes; networkx does not quote names, so give it "
            'delimiter="\\t" if they hold spaces (or give --columns)',
        )
    return row


def _drop_totals(table: Table, ends: Pair, reading: Reading) -> None:
    row = table.rows[-1]
    if table.header and plain(row[0]) in TOTALS:
        filled = [i for i in ends if i < len(row) and row[i]]
        if len(filled) < 2 < len(row):
            reading.note(f"skipped the row of totals on line {table.lines.pop()}")
            table.rows.pop()


def _check_widths(table: Table, ends: Pair, reading: Reading) -> None:
    """A row with more cells than it should have may hold a name that was cut in two."""
    usual = len(table.header) or usual_width(table.rows)
    least = len(table.header) or min(set(map(len, table.rows)) - {1}, default=2)
    for line, row in zip(table.lines, table.rows, strict=True):
        if len(row) > least and not _has_plain_extras(row, ends, least, usual):
            mark = "a space" if table.delimiter == SPACE else quote(table.delimiter)
            others = "the header has" if table.header else "other lines have"
            raise reading.error(
                line,
                f"{len(row)} fields where {others} {least}. Put a name that holds {mark} in "
                f'"quotes", or give --columns {ends[0] + 1},{ends[1] + 1} to ignore the rest, '
                "or --format adjlist for neighbours",
            )
        if len(row) > len(table.header) > 2 and reading.weighted and table.delimiter == ",":
            _refuse_cut_number(row, line, reading)


def _refuse_cut_number(row: Row, line: int, reading: Reading) -> None:
    if row[-1].isdecimal() and INTEGER.fullmatch(row[-2]):
        number = quote(",".join(row[-2:]))
        raise reading.error(line, f'more fields than the header has; put {number} in "quotes"')


def _has_plain_extras(row: Row, ends: Pair, least: int, usual: int) -> bool:
    """Whether the cells after the ends are attributes, numbers, or words about numbered ends."""
    extras = row[max(ends) + 1 :]
    if not extras or extras[0][:1] in ("", "{"):
        return True
    if all(map(NUMBER.fullmatch, extras)):
        return len(row) in (least + 1, usual)
    numbered = all(INTEGER.fullmatch(row[i]) for i in ends)
    return numbered and not NUMBER.fullmatch(row[-1]) and (least > 2 or len(row) == 3)


def _note_assumed(table: Table, ends: Pair, reading: Reading) -> None:
    header, (a, b) = table.header, ends
    if header:
        note_two_kinds((header[a], header[b]), table.rows[0][:2] if table.rows else (), reading)
        return
    wide = next((row for row in table.rows if len(row) > max(2, b)), None)
    explained = (
        konect_banner(table.comments) or reading.weight != WEIGHT or reading.suffix == ".ncol"
    )
    if wide and not wide[2].startswith("{") and not (explained and ends == (0, 1)):
        reading.note(
            f"took columns {a + 1} and {b + 1} for the ends of each edge, as in "
            f"{quote(wide[a])} to {quote(wide[b])} "
            "(--columns chooses others; --format adjlist reads them all as neighbours)"
        )


def _weight_column(table: Table, ends: Pair, reading: Reading) -> tuple[int | None, str]:
    """Its index and name. KONECT and NCOL keep weights in the third, so there it needs no name."""
    if _has_attributes(table):
        return None, ""
    if (index := choose_weights(table, ends, reading)) is not None:
        named = table.header[index : index + 1]
        return index, named[0] if any(named) else f"column {index + 1}"
    konect = konect_banner(table.comments)
    declared = reading.suffix == ".ncol" or (konect and konect[2] not in ("unweighted", "dynamic"))
    return (2 if declared and spare_weights(table, ends) == "3" else None), ""


def _has_attributes(table: Table) -> bool:
    return not table.header and any(map(_ATTRIBUTES.match, column_of(sample_of(table.rows), 2)))


def _weights(table: Table, layout: Layout, reading: Reading) -> Weights | None:
    if layout.weight is None:
        return weights_in_attributes(table.column(2), reading) if _has_attributes(table) else None
    cells = table.column(layout.weight)
    if set(map(plain, table.header)) == {"source", "target", "weight", "site"}:
        # A site's file leaves out a weight of 1.
        cells = [cell or "1" for cell in cells]
    return Weights(cells, layout.weight_name, delimiter=table.delimiter)


def _is_directed(table: Table) -> bool:
    if any(re.search(r"(?i)\bdirected\b|^%\s*asym", line) for line in table.comments):
        return True
    names = list(map(plain, table.header))
    kinds = column_of(sample_of(table.rows), names.index("type")) if "type" in names else []
    return "directed" in map(str.lower, kinds)


def _ends(table: Table, ends: Pair) -> tuple[list[str], list[str]]:
    """The two columns, with each row that holds only a vertex made a lone one."""
    sources, targets = table.column(ends[0]), table.column(ends[1])
    # Neo4j exports vertices and edges as one table, with the id of a vertex in the first column.
    neo4j = table.header[:1] == ("_id",)
    if 0 not in ends and (neo4j or table.delimiter == SPACE):
        for i, row in enumerate(table.rows):
            if len(row) == 1 or (neo4j and not sources[i] and not targets[i]):
                sources[i] = row[0]
    return sources, targets
