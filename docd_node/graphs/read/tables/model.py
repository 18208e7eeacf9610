"""A table of text cells, whichever file or object it came from."""

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from docd_node.graphs.read.reading import quote

Row = tuple[str, ...]

SAMPLE_ROWS = 1000
"""The delimiter and the columns are chosen from this many rows."""

SPACE = " "
"""As a delimiter, any run of spaces and tabs."""
ARROW = "->"
"""As a delimiter, rows such as `a: b, c` and `a -> b`, in which one cell leads the others."""


@dataclass
class Table:
    """Rows without comments, blank rows and empty cells at their ends."""

    delimiter: str
    rows: list[Row] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("i"))
    comments: list[str] = field(default_factory=list)
    """Those above the first row."""
    header: Row = ()

    def drop(self, count: int) -> None:
        del self.rows[:count], self.lines[:count]

    def keep(self, indices: Sequence[int]) -> None:
        self.rows = [self.rows[i] for i in indices]
        self.lines = array("i", (self.lines[i] for i in indices))

    def column(self, index: int) -> list[str]:
        return column_of(self.rows, index)

    def show(self, index: int) -> str:
        """A row, for a message."""
        return f"line {self.lines[index]}, {quote(self.delimiter.join(self.rows[index]))},"


def column_of(rows: Iterable[Row], index: int) -> list[str]:
    return [row[index] if index < len(row) else "" for row in rows]


def sample_of(rows: Iterable[Row]) -> list[Row]:
    """The first rows that have more than one cell."""
    return list(islice((row for row in rows if len(row) > 1), SAMPLE_ROWS))


def sample_table(names: Sequence[object], columns: Sequence[Sequence[object]]) -> Table:
    """The first rows of a table in memory, as text, so that it is judged as a file is."""
    rows = zip(*(map(str, column[:SAMPLE_ROWS]) for column in columns), strict=False)
    return Table(",", list(rows), header=tuple(map(str, names)))


def usual_width(rows: Iterable[Row]) -> int:
    widths = Counter(map(len, sample_of(rows)))
    return max(widths, key=widths.__getitem__, default=2)


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are consecutive whole numbers, as those of an index are."""
    if not (cells and cells[0].isdecimal() and len(cells[0]) < 19):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))


def overlap(first: Iterable[str], second: Iterable[str]) -> float:
    """The share of their values that two columns have in common. Those of edge ends have many."""
    one, other = set(first) - {""}, set(second) - {""}
    return len(one & other) / max(1, len(one | other))
