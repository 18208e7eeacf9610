"""Judge from their cells which two columns are the ends of edges.

The first two that can be ends are the ordinary reading. Another pair is a rival if it behaves
more like ends, which draw on the same vertices, are seldom equal and seldom repeat as a pair.
"""

import re
from collections.abc import Sequence
from itertools import combinations

from docd_node.graphs.read.tables.model import Row, column_of, counts_up, overlap
from docd_node.graphs.read.tables.names import MOMENT, NUMBER, may_name_ends, plain, things_named
from docd_node.protocol.cells import MISSING

_MAX_CANDIDATES = 12
_NO_NAME = re.compile(
    rf"{MOMENT.pattern}|\{{.*|(?i:true|false)|[-<>=|&]+|-?\d*[.,]\d*[1-9]\d*|-?\d+[.,]0+", re.DOTALL
)
_WHOLE = re.compile(r"-?\d+([.,]0+)?|-?\d\.\d+e\+\d+")
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})?")


class Column:
    def __init__(self, index: int, header: Row, rows: Sequence[Row]) -> None:
        self.index, self.cells = index, column_of(rows, index)
        self.title = header[index] if index < len(header) else None
        self.names = set(self.cells) - MISSING - {""}
        self.numeric = self.has_only(NUMBER)
        whole = all(cell.isdecimal() and len(cell) < 20 for cell in self.cells)
        self.numbers = list(map(int, self.cells)) if whole else []
        self.rises = len(self.names) > 1 and whole and self.numbers == sorted(self.numbers)
        self.distinct = len(self.names) == len(self.cells) > 3
        span = max(self.numbers, default=0) - min(self.numbers, default=0)
        self.scattered = span > 3 * len(self.names)
        """Whether its numbers leave wide gaps, as times and amounts do."""

    def has_only(self, kind: re.Pattern[str]) -> bool:
        return all(map(kind.fullmatch, self.names))

    @property
    def fractional(self) -> bool:
        numbers = (float(name.replace(",", ".")) for name in self.names)
        return self.numeric and 2 * sum(number % 1 > 0 for number in numbers) > len(self.names) > 3

    @property
    def may_be_ends(self) -> bool:
        """False for a column of times, fractions, attributes, truth values or signs like `--`."""
        named = self.title is None or may_name_ends(self.title)
        return named and (self.has_only(_WHOLE) or not self.has_only(_NO_NAME))


class Ends:
    """Two columns, measured as if they were the ends."""

    def __init__(self, a: Column, b: Column) -> None:
        self.a, self.b = a, b
        self.numeric = a.numeric and b.numeric
        self.shared = len(a.names & b.names)
        # A sorted list starts with the edges of a few vertices, so the larger column is no measure.
        self.held = self.shared / max(1, min(len(a.names), len(b.names)))
        edges = [(u, v) for u, v in zip(a.cells, b.cells, strict=True) if u and v]
        self.loops = sum(u == v for u, v in edges)
        self.flaws = len(edges) - len({(u, v) for u, v in edges if u != v})
        """Self-loops and repeated edges."""
        self.fit = 0 if 50 * self.loops > len(a.cells) else self.held
        """Zero if the two are often equal, as two classes are and two ends are not."""
        self.ample = self.shared >= 10 and self.fit > 0.25

    @property
    def alike(self) -> float:
        """The share of their range that two columns of whole numbers have in common."""
        if not (self.a.numbers and self.b.numbers):
            return 0
        lows, highs = (sorted([end(self.a.numbers), end(self.b.numbers)]) for end in (min, max))
        return max(0, highs[0] - lows[1]) / max(1, highs[1] - lows[0])

    def is_below(self, column: Column) -> bool:
        """Whether the column runs far above these numbers, as times do above ids."""
        ours = self.a.numbers + self.b.numbers
        return bool(column.numbers and ours) and max(column.numbers) > 2 * max(ours)


def likely_ends(columns: list[Column], spaced: bool) -> tuple[list[Ends], bool]:
    """The likely pairs, best first, and whether the first is sure. `spaced` rows have no quotes."""
    usable = _candidates(columns)
    if len(usable) < 2:
        return [Ends(*pair) for pair in combinations(columns[:3], 2)], False
    first, *others = (Ends(*pair) for pair in combinations(usable, 2))
    others.sort(key=lambda pair: pair.fit, reverse=True)
    rivals = [pair for pair in others if _shares_more(pair, first) or _is_tidier(pair, first)]
    if not rivals:
        return [first, *others], _makes_sense(first, usable[2:], spaced)
    # `Ann Lee Bob Ray` may be two names with spaces.
    cut_names = spaced and len(columns) > 3
    winners = [pair for pair in rivals if _shares_more(pair, first)]
    sure = len(winners) == 1 and _wins(winners[0], first, cut_names)
    return winners if sure else [*rivals[:2], first], sure


def _candidates(columns: list[Column]) -> list[Column]:
    if columns[0].title is None and Ends(*columns[:2]).shared:
        return columns[:2] + [c for c in columns[2:_MAX_CANDIDATES] if c.may_be_ends]
    usable = [column for column in columns if column.may_be_ends][:_MAX_CANDIDATES]
    return usable[1:] if len(usable) > 1 and _numbers_the_edges(*usable[:3]) else usable


def _numbers_the_edges(first: Column, second: Column, third: Column | None = None) -> bool:
    """Whether the first column is the id of an edge, and not of a vertex as in `id,manager`."""
    if not (plain(first.title or "").endswith("id") and counts_up(first.cells)):
        return False
    if third and Ends(second, third).shared:
        return True
    return not Ends(first, second).shared and things_named([first.title or ""]) == 0


def _shares_more(pair: Ends, first: Ends) -> bool:
    """Whether this pair has so many more names in common that it rivals the first."""
    a = first.a
    if not pair.numeric:
        return pair.fit > max(0.15, 2 * first.held)
    # Ids have numbers in common with weights too, but weights take few values.
    if len(pair.b.names) < min(10, len(pair.a.names) / 2) or pair.fit < pair.held:
        return False
    suspect = a.distinct and pair.shared > 2 and not pair.b.rises
    if not first.numeric or (a.title is not None and suspect):
        return pair.shared > 1.5 * first.shared
    # Three numbers are an edge and its weight, unless the first is a clock or a counter.
    if a is pair.a or (counts_up(a.cells) and not pair.fit):
        return False
    if pair.is_below(a) and first.held < 0.5 and (a.scattered or a.distinct):
        return pair.ample or (a.rises and (len(a.cells) > 20 or pair.shared > 0))
    return counts_up(a.cells) and overlap(a.names, first.b.names) < 0.8 and pair.ample


def _is_tidier(pair: Ends, first: Ends) -> bool:
    """Whether one of the first two columns behaves like a weight, a kind, a time or an index.

    The third column of `pair` would take its place. Shared names cannot show this where numbers
    are shared by chance, or in a star, whose ends share none.
    """
    if pair.a not in (first.a, first.b) or pair.b is first.b or len(pair.a.cells) < 4:
        return False
    kept, new, old = pair.a, pair.b, first.b if pair.a is first.a else first.a
    if new.has_only(_UNIX_TIME) or things_named([first.a.title or "", first.b.title or ""]) == 2:
        return False
    if old.has_only(_UNIX_TIME):
        return not kept.has_only(_UNIX_TIME) and (pair.fit > 0 or old.distinct)
    if 4 * pair.flaws > first.flaws or (new.rises and len(kept.names) > 1):
        return False
    if len(new.names) == 1:
        return kept.distinct and len(old.names) > 1 and _may_be_hub(new, kept, old)
    alike = pair.alike > max(0.7, 1.5 * first.alike)
    if old is first.a and counts_up(old.cells):
        if len(kept.names) == 1:
            return counts_up(new.cells)
        return pair.alike > 0.5 if first.loops else alike and (pair.ample or not first.shared)
    few = 2 * len(old.names) <= len(new.names)
    if first.flaws < 3:
        # A column of amounts would hardly fill the range of the ids and yet make no flaw.
        dense = pair.ample and len(kept.cells) > 2.5 * len(kept.names)
        return alike and pair.alike > 0.85 and (dense or (_is_kind(old) and len(kept.names) > 99))
    # Edges may well repeat, each time with a new amount.
    if pair.flaws or not few:
        return alike and pair.fit > 0.3
    apart = _is_kind(old) and (overlap(kept.names, old.names) < 0.5 or pair.held > 0.7)
    amounts = new.scattered and not kept.rises and len(kept.names) > 1
    return kept.numeric == new.numeric and (alike or (apart and not amounts))


def _is_kind(column: Column) -> bool:
    """Whether it holds words or small counts."""
    return not column.numeric or max(column.numbers, default=11) <= 10


def _may_be_hub(hub: Column, leaves: Column, other: Column) -> bool:
    """Whether a column of one value is a vertex like the `leaves`, and not a weight or a year."""
    if hub.names <= other.names | {"1"} or hub.numeric != leaves.numeric:
        return False
    if hub.numbers and leaves.numbers:
        return min(leaves.numbers) - 1 <= hub.numbers[0] <= max(leaves.numbers) + 1
    return not hub.numeric and leaves.names.isdisjoint(other.names)


def _wins(rival: Ends, first: Ends, cut_names: bool) -> bool:
    """Whether the rival is so much better that there is no need to ask."""
    if rival.numeric and first.a is not rival.a:
        clock = (rival.ample and rival.is_below(first.a)) or first.a.has_only(_UNIX_TIME)
        index = counts_up(first.a.cells) and rival.fit > 0.3 and not first.shared
        return first.a.rises and (clock or index)
    # The ends are names, or numbers around a word as in `1 knows 2`.
    worded = not rival.numeric or not first.b.numeric
    return worded and rival.fit > 0.3 and not first.shared and not cut_names


def _makes_sense(pair: Ends, others: list[Column], spaced: bool) -> bool:
    """Not if nearly all are self-loops, or if ends that share no name could as well be others."""
    a, b = pair.a, pair.b
    if pair.shared:
        return pair.loops <= max(3, 0.9 * len(a.cells))
    if a.title is not None:
        if a.distinct and b.distinct:
            return False
        if things_named([a.title, b.title or ""]) == 2:
            return True
        if pair.numeric and a.distinct and 2 * len(b.names) > len(b.cells):
            return not any(c.numeric and len(c.names) >= 10 for c in others)
    words = [] if pair.numeric else [column for column in others if not column.numeric]
    if words and (a.numeric != b.numeric or (spaced and min(len(a.names), len(b.names)) > 1)):
        return False
    # A kind of edge takes few values, so as an end it would repeat more edges.
    return all(2 * len(c.names) <= len(c.cells) and Ends(a, c).flaws >= pair.flaws for c in words)
