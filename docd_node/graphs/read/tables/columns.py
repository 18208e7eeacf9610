"""Choose the columns of an edge's ends and of its weight, or refuse and name the likely choices."""

from collections.abc import Sequence

from docd_node.errors import InputError
from docd_node.graphs.read.reading import WEIGHT, Reading, quote
from docd_node.graphs.read.tables.evidence import Column, Ends, likely_ends
from docd_node.graphs.read.tables.model import SPACE, Table, sample_of
from docd_node.graphs.read.tables.names import (
    AMOUNTS,
    NUMBER,
    Pair,
    are_two_kinds,
    named_ends,
    plain,
)
from docd_node.graphs.read.tables.others import refuse_other_tables
from docd_node.protocol.cells import INTEGER


def choose_ends(table: Table, reading: Reading) -> Pair:
    if reading.columns:
        a, b = (find_column(name, table, reading) for name in reading.columns)
        if a == b:
            raise reading.error(None, "--columns needs two different columns")
        return a, b
    refuse_other_tables(table, reading)
    rows = sample_of(table.rows)
    if pairs := named_ends(table.header):
        return _one_of(pairs, table, reading)
    width = len(table.header) or min(map(len, rows), default=2)
    if width == 2 and table.header and reading.is_weight(table.header[1]):
        raise reading.error(
            None, "one column beside the weights; an edge needs two, or give --columns"
        )
    if width == 2 or (reading.format == "edgelist" and not table.header):
        return 0, 1
    columns = [Column(i, table.header, rows) for i in range(min(width, 100))]
    # With no header, a name is that of one of networkx's attributes.
    if reading.weight != WEIGHT and width > 2 and (table.header or reading.weight.isdecimal()):
        weight = find_column(reading.weight, table, reading)
        columns = [column for column in columns if column.index != weight]
    choices, sure = likely_ends(columns, table.delimiter == SPACE and not table.header)
    if not sure:
        raise _doubt(choices, table, reading)
    a, b = choices[0].a.index, choices[0].b.index
    if table.header:
        reading.note(
            f"took columns {quote(table.header[a])} and {quote(table.header[b])} for the ends of "
            "each edge (--columns chooses others)"
        )
    return a, b


def find_column(name: str, table: Table, reading: Reading) -> int:
    """By number from 1, or by name."""
    if INTEGER.fullmatch(name):
        widest = max(len(table.header), max(map(len, table.rows), default=0))
        if len(name) > 9 or not 1 <= int(name) <= widest:
            raise reading.error(None, f"no column {name}: they are numbered from 1 to {widest}")
        return int(name) - 1
    if name in table.header:
        return table.header.index(name)
    if name.casefold() in (folded := [cell.casefold() for cell in table.header]):
        return folded.index(name.casefold())
    first = table.header or table.rows[0]
    raise reading.error(None, f"no column {quote(name)} among {', '.join(map(quote, first[:12]))}")


def choose_weights(table: Table, ends: Pair, reading: Reading) -> int | None:
    """The column that the user names, or else the one called weight."""
    if reading.weight == WEIGHT:
        named = (i for i, name in enumerate(table.header) if reading.is_weight(name))
        return next((i for i in named if i not in ends), None)
    index = find_column(reading.weight, table, reading)
    if index in ends:
        raise reading.error(None, f"column {quote(reading.weight)} holds edge ends, not weights")
    return index


def spare_weights(table: Table, ends: Pair) -> str:
    """The name or number of a column that may hold weights, though nothing says so."""
    for i, name in enumerate(table.header):
        if i not in ends and (plain(name) in AMOUNTS or WEIGHT in plain(name)):
            return name
    after = max(ends) + 1
    column = Column(after, table.header, sample_of(table.rows))
    unnamed = column.title is None or column.title.isdecimal()
    first = next(filter(None, column.cells), "")
    return str(after + 1) if (unnamed and NUMBER.fullmatch(first)) or column.fractional else ""


def note_two_kinds(names: Sequence[str], first: Sequence[object], reading: Reading) -> None:
    """Given the names of the ends, if they have any, and the first edge."""
    if len(names) == 2 and are_two_kinds(*names) and all(INTEGER.fullmatch(str(v)) for v in first):
        reading.note(
            f"{quote(names[0])} 1 and {quote(names[1])} 1 are one vertex; "
            "if the two columns are numbered apart, give one a prefix"
        )


def _one_of(pairs: Sequence[Pair], table: Table, reading: Reading) -> Pair:
    """Pairs that draw on equally many names, as an id and a label do, give the same graph."""
    rows = sample_of(table.rows)
    ends = [Ends(Column(a, (), rows), Column(b, (), rows)) for a, b in pairs]
    ends = [pair for pair in ends if pair.a.may_be_ends] or ends
    if len({len(pair.a.names | pair.b.names) for pair in ends}) > 1:
        raise _doubt(ends, table, reading)
    return ends[0].a.index, ends[0].b.index


def _doubt(choices: Sequence[Ends], table: Table, reading: Reading) -> InputError:
    def name(column: Column) -> str:
        title = table.header[column.index] if column.index < len(table.header) else ""
        usable = title and "," not in title and not INTEGER.fullmatch(title) and len(title) < 60
        return title if usable else str(column.index + 1)

    shown = [
        f"{reading.columns_option(name(a), name(b))}"
        + "".join(
            f" ({quote(u)} to {quote(v)})" for u, v in zip(a.cells[:1], b.cells, strict=False)
        )
        for a, b in ((pair.a, pair.b) for pair in choices[:3])
    ]
    spaced = '; or put a name that holds a space in "quotes"' * (table.delimiter == SPACE)
    return reading.error(
        None,
        f"cannot tell which columns are the ends of an edge; give {' or '.join(shown)}{spaced}",
    )
