"""Choose the columns of an edge's ends and of its weight, or refuse and name the likely choices.

The evidence is the names in the header, and the fact that the two ends draw on the same vertices.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

from docd_node.errors import InputError
from docd_node.graphs.read.reading import WEIGHT, Reading, quote
from docd_node.graphs.read.tables.model import (
    SPACE,
    Row,
    Table,
    column_of,
    counts_up,
    overlap,
    sample_of,
)
from docd_node.graphs.read.tables.names import (
    AMOUNTS,
    INTEGER,
    MISSING,
    MOMENT,
    NUMBER,
    Pair,
    may_name_ends,
    named_ends,
    plain,
    things_named,
)

_MAX_CANDIDATES = 12
_NO_NAME = re.compile(
    rf"{MOMENT.pattern}|\{{.*|(?i:true|false)|[-<>=|&]+|-?\d*[.,]\d*[1-9]\d*|-?\d+[.,]0+", re.DOTALL
)
_WHOLE = re.compile(r"-?\d+([.,]0+)?|-?\d\.\d+e\+\d+")


class _Column:
    def __init__(self, index: int, header: Row, rows: Sequence[Row]) -> None:
        self.index, self.cells = index, column_of(rows, index)
        self.title = header[index] if index < len(header) else None
        self.names = set(self.cells) - MISSING - {""}

    @cached_property
    def numeric(self) -> bool:
        return all(map(NUMBER.fullmatch, self.names))

    @property
    def may_be_ends(self) -> bool:
        """False for a column of times, fractions, attributes, truth values or signs like `--`."""
        if self.title is not None and not may_name_ends(self.title):
            return False
        return all(map(_WHOLE.fullmatch, self.names)) or not all(
            map(_NO_NAME.fullmatch, self.names)
        )

    def is_clock(self, others: "_Ends") -> bool:
        """Whether it counts the rows, or rises through numbers far above those of `others`."""
        numbers = self.names | others[0].names | others[1].names
        if not all(cell.isdecimal() and len(cell) < 20 for cell in numbers | set(self.cells)):
            return False
        ticks = list(map(int, self.cells))
        highest = max(int(name) for column in others for name in column.names)
        return ticks == sorted(ticks) and (ticks[-1] > max(ticks[0], 2 * highest) or self.is_index)

    @cached_property
    def is_index(self) -> bool:
        return len(self.cells) > 10 and counts_up(self.cells)


_Ends = tuple[_Column, _Column]


def choose_ends(table: Table, reading: Reading) -> Pair:
    if reading.columns:
        a, b = (find_column(name, table, reading) for name in reading.columns)
        if a == b:
            raise reading.error(None, "--columns needs two different columns")
        return a, b
    rows = sample_of(table.rows)
    if pairs := named_ends(table.header):
        return _one_of(pairs, table, reading)
    _refuse_vertices(table, reading)
    width = len(table.header) or min(map(len, rows), default=2)
    if width == 2 or (reading.format == "edgelist" and not table.header):
        return 0, 1
    a, b = _by_evidence(
        [_Column(i, table.header, rows) for i in range(min(width, 100))], table, reading
    )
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
        if i not in ends and plain(name) in AMOUNTS:
            return name
    if table.header and not counts_up(table.header[-2:]):
        return ""
    after = max(ends) + 1
    cell = next(filter(None, column_of(sample_of(table.rows), after)), "")
    return str(after + 1) if NUMBER.fullmatch(cell) else ""


def _one_of(pairs: Sequence[Pair], table: Table, reading: Reading) -> Pair:
    """Pairs that draw on equally many names, as an id and a label do, give the same graph."""
    rows = sample_of(table.rows)
    ends = [(_Column(a, (), rows), _Column(b, (), rows)) for a, b in pairs]
    ends = [pair for pair in ends if pair[0].may_be_ends] or ends
    if len({len(a.names | b.names) for a, b in ends}) > 1:
        raise _doubt(ends, table, reading)
    return ends[0][0].index, ends[0][1].index


def _refuse_vertices(table: Table, reading: Reading) -> None:
    if [plain(cell) for cell in table.header[:2]] in (["id", "label"], ["id", "name"]):
        ids = column_of(sample_of(table.rows), 0)
        if len(set(ids)) == len(ids):
            raise reading.error(
                table.lines[0] - 1 if table.lines else None,
                "this is a table of vertices; give the table of edges, or name its ends with "
                "--columns",
            )


def _by_evidence(columns: list[_Column], table: Table, reading: Reading) -> Pair:
    """The first two columns that can be ends, unless another pair shares far more names."""
    usable = _candidates(columns)
    if len(usable) < 2:
        raise _doubt(list(combinations(columns[:3], 2)), table, reading)
    first, *others = combinations(usable, 2)
    others.sort(key=_fit, reverse=True)
    rivals = [pair for pair in others if _is_rival(pair, first)]
    if not rivals and (_shared(first) or _is_two_mode(first, usable[2:])):
        return first[0].index, first[1].index
    # `Ann Lee Bob Ray` may be two names with spaces.
    cut_names = table.delimiter == SPACE and not table.header and len(columns) > 3
    if len(rivals) == 1 and _wins(rivals[0], first, cut_names):
        return rivals[0][0].index, rivals[0][1].index
    raise _doubt([*rivals, first] if rivals else [first, *others], table, reading)


def _candidates(columns: list[_Column]) -> list[_Column]:
    if columns[0].title is None and _shared((columns[0], columns[1])):
        return columns[:2] + [c for c in columns[2:_MAX_CANDIDATES] if c.may_be_ends]
    usable = [column for column in columns if column.may_be_ends][:_MAX_CANDIDATES]
    return usable[1:] if len(usable) > 1 and _numbers_the_edges(usable) else usable


def _numbers_the_edges(columns: list[_Column]) -> bool:
    """Whether the first column is the id of an edge, and not of a vertex as in `id,manager`."""
    first, second = columns[:2]
    if not (plain(first.title or "").endswith("id") and counts_up(first.cells)):
        return False
    if columns[2:] and _shared((second, columns[2])):
        return True
    return not _shared((first, second)) and things_named([first.title or ""]) == 0


def _shared(pair: _Ends) -> int:
    return len(pair[0].names & pair[1].names)


def _fit(pair: _Ends) -> float:
    """How far two columns draw on the same names. Ends are seldom equal, but two classes are."""
    a, b = pair
    loops = sum(u == v != "" for u, v in zip(a.cells, b.cells, strict=True))
    return 0 if 50 * loops > len(a.cells) else overlap(a.names, b.names)


def _is_ample(pair: _Ends) -> bool:
    return _shared(pair) >= 10 and _fit(pair) > 0.4


def _is_rival(pair: _Ends, first: _Ends) -> bool:
    a, b = first
    # A sorted list starts with the edges of a few vertices, so the smaller column is the measure.
    held = _fit(first) if a.is_index else _shared(first) / max(1, min(len(a.names), len(b.names)))
    if _fit(pair) <= max(0.15, 2 * held):
        return False
    if not (pair[0].numeric and pair[1].numeric):
        return True
    # Ids and weights have small numbers in common by chance.
    if a.title is not None:
        return _is_ample(pair) or not held
    return a not in pair and (_is_ample(pair) or a.is_clock(pair))


def _wins(rival: _Ends, first: _Ends, cut_names: bool) -> bool:
    if rival[0].numeric and rival[1].numeric:
        return _is_ample(rival) and first[0].is_clock(rival)
    return not _shared(first) and not cut_names


def _is_two_mode(pair: _Ends, others: list[_Column]) -> bool:
    """Whether two columns with no name in common are still the only ones that can be ends."""
    a, b = pair
    if a.title is not None:
        if len(a.names) == len(b.names) == len(a.cells) > 3:
            return False
        if things_named([a.title, b.title or ""]) == 2:
            return True
    return all(column.numeric or (a.numeric and b.numeric) for column in others)


def _doubt(choices: Sequence[_Ends], table: Table, reading: Reading) -> InputError:
    def name(column: _Column) -> str:
        title = table.header[column.index] if column.index < len(table.header) else ""
        usable = title and "," not in title and not INTEGER.fullmatch(title) and len(title) < 60
        return title if usable else str(column.index + 1)

    shown = [
        f"{reading.columns_option(name(a), name(b))}"
        + "".join(
            f" ({quote(u)} to {quote(v)})" for u, v in zip(a.cells[:1], b.cells, strict=False)
        )
        for a, b in choices[:3]
    ]
    spaced = '; or put a name that holds a space in "quotes"' * (table.delimiter == SPACE)
    return reading.error(
        None,
        f"cannot tell which columns are the ends of an edge; give {' or '.join(shown)}{spaced}",
    )
