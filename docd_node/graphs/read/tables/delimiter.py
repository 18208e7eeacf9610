"""Tell what separates the cells of a table, from a sample of its lines."""

import re
from collections import Counter
from collections.abc import Sequence

from docd_node.graphs.read.reading import Reading
from docd_node.graphs.read.tables.model import ARROW, SPACE, overlap
from docd_node.graphs.read.tables.names import NUMBER, named_ends

ARROW_LINE = re.compile(r'("[^"]*+"|[^:,;\t"]{1,200}?)(?::(?=\s|$)|\s?(?:-->|->|→|=>))(.*)')
GROUPS = re.compile(r""""(?:[^"\\]|\\.)*+"|"[^"]*+"|\{'.*|\{[^{}]*+\}|\([^()]*+\)""")
"""Quoted text, tuples and networkx's attributes, in which no character is a delimiter."""

_MARKS = "\t;|,"
_TWO_INTEGERS = re.compile(r"-?\d+ +-?\d+(\s|$)")


def find_delimiter(sample: Sequence[str], reading: Reading) -> str:
    lines = [GROUPS.sub("q", line).partition(" # ")[0] for line in sample]
    if not lines:
        return SPACE
    if reading.format == "tsv" and _count("\t", lines):
        return "\t"
    if mark := _mark_of_header(sample, lines):
        return mark
    numbered = sum(bool(_TWO_INTEGERS.match(line)) for line in lines)
    commas = _count(",", lines) if reading.suffix == ".csv" else 0
    if 2 * numbered > len(lines) and commas < numbered:
        return SPACE
    if _are_arrows(lines):
        return ARROW
    best = max(_MARKS, key=lambda mark: _merit(mark, lines))
    return SPACE if _spaces_beat(best, lines, reading) else best


def _count(mark: str, lines: Sequence[str]) -> int:
    return sum(mark in line for line in lines)


def _mark_of_header(sample: Sequence[str], lines: Sequence[str]) -> str | None:
    """The mark between `source` and `target`, if the rows use it too."""
    for line in sample[:20]:
        for mark in filter(line.__contains__, _MARKS):
            if named_ends(line.split(mark), sure=True) and _count(mark, lines) > (len(lines) > 1):
                return mark
    return None


def _are_arrows(lines: Sequence[str]) -> bool:
    tabbed = all("\t" in line and ":\t" not in line and "\t->" not in line for line in lines)
    return not tabbed and all(map(ARROW_LINE.fullmatch, lines))


def _shared(mark: str | None, lines: Sequence[str]) -> float:
    rows = [row for line in lines if len(row := line.split(mark)) > 1]
    return overlap((row[0].strip() for row in rows), (row[1].strip() for row in rows))


def _merit(mark: str, lines: Sequence[str]) -> tuple[float, ...]:
    steady = Counter(line.count(mark) for line in lines).most_common(1)[0][1]
    tight = not _count(f"{mark} ", lines)
    return _count(mark, lines), mark == "\t", steady, _shared(mark, lines), tight


def _spaces_beat(mark: str, lines: Sequence[str], reading: Reading) -> bool:
    """Whether the best of the marks is only a character in some names or numbers."""
    present, words = _count(mark, lines), [line.split() for line in lines]
    if not present:
        return True
    if reading.format == "csv" or reading.suffix in (".csv", ".tsv"):
        return 10 * present < len(lines)
    if 2 * present < sum(len(row) > 1 for row in words):
        return True
    if mark == "\t":
        return _count(" ", lines) > 0 and all(NUMBER.fullmatch(w) for row in words for w in row)
    steady = len(set(map(len, words))) == 1
    return steady and _shared(None, lines) > 0.2 and not _shared(mark, lines)
