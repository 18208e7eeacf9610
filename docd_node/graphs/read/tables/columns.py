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

    @cached_property
    def numbers(self) -> list[int]:
        """Empty unless all cells are whole numbers."""
        whole = all(cell.isdecimal() and len(cell) < 20 for cell in self.cells)
        return list(map(int, self.cells)) if whole else []

    def is_above(self, others: "_Ends") -> bool:
        """Whether it runs far above the numbers of two other columns, as times do above ids."""
        theirs = others[0].numbers + others[1].numbers
        return bool(self.numbers and theirs) and max(self.numbers) > 2 * max(theirs)

    @property
    def rises(self) -> bool:
        return len(self.names) > 1 and bool(self.numbers) and self.numbers == sorted(self.numbers)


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
    if width == 2 and table.header and reading.is_weight(table.header[1]):
        raise reading.error(
            None, "one column beside the weights; an edge needs two, or give --columns"
        )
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
    if not rivals and _makes_sense(first, usable[2:]):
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


def _held(pair: _Ends) -> float:
    """The share of the smaller column's names that the other has too.

    A sorted list starts with the edges of a few vertices, so the larger column is no measure.
    """
    return _shared(pair) / max(1, min(len(column.names) for column in pair))


def _fit(pair: _Ends) -> float:
    """As `_held`, but zero if the two are often equal, as two classes are and two ends are not."""
    return 0 if 50 * _loops(pair) > len(pair[0].cells) else _held(pair)


def _loops(pair: _Ends) -> int:
    return sum(u == v != "" for u, v in zip(pair[0].cells, pair[1].cells, strict=True))


def _are_numeric(pair: _Ends) -> bool:
    return pair[0].numeric and pair[1].numeric


def _is_ample(pair: _Ends) -> bool:
    return _shared(pair) >= 10 and _fit(pair) > 0.25


def _is_rival(pair: _Ends, first: _Ends) -> bool:
    """Whether this pair is a serious alternative to the first two columns."""
    if not _are_numeric(pair):
        return _fit(pair) > max(0.15, 2 * _held(first))
    # Ids have numbers in common with weights too, but weights take few values.
    if len(pair[1].names) < min(10, len(pair[0].names) / 2) or _fit(pair) < _held(pair):
        return False
    if first[0].title is not None or not _are_numeric(first):
        return _shared(pair) > 1.5 * _shared(first)
    return first[0] not in pair and _is_clock_or_counter(first, pair)


def _is_clock_or_counter(first: _Ends, pair: _Ends) -> bool:
    """With no header, three numbers are an edge and its weight unless the first stands apart."""
    a, b = first
    if a.is_above(pair) and _held(first) < 0.5:
        return _is_ample(pair) or (a.rises and (len(a.cells) > 20 or _shared(pair) > 0))
    return counts_up(a.cells) and overlap(a.names, b.names) < 0.8 and _is_ample(pair)


def _wins(rival: _Ends, first: _Ends, cut_names: bool) -> bool:
    """Whether the rival is so much better that there is no need to ask."""
    a, b = first
    if _are_numeric(rival) and a not in rival:
        return _is_ample(rival) and a.is_above(rival) and a.rises
    # The ends are names, or numbers around a word as in `1 knows 2`.
    worded = not _are_numeric(rival) or not b.numeric
    return worded and _fit(rival) > 0.3 and not _shared(first) and not cut_names


def _makes_sense(pair: _Ends, others: list[_Column]) -> bool:
    """Edges that are nearly all self-loops make none."""
    if not _shared(pair):
        return _is_two_mode(pair, others)
    return _loops(pair) <= max(3, 0.9 * len(pair[0].cells))


def _is_two_mode(pair: _Ends, others: list[_Column]) -> bool:
    """Whether two columns with no name in common are still the only ones that can be ends."""
    a, b = pair
    if a.title is not None:
        if len(a.names) == len(b.names) == len(a.cells) > 3:
            return False
        if things_named([a.title, b.title or ""]) == 2:
            return True
        if _are_numeric(pair) and any(c.numeric and len(c.names) >= 10 for c in others):
            return False
    return _are_numeric(pair) or all(column.numeric for column in others)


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
