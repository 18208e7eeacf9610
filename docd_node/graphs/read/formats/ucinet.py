"""UCINET's DL: a heading of settings and labels, and then a matrix or lists of edges."""

import re
from collections.abc import Iterator

from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.text import line_at

_WORD = re.compile(r'"([^"\n]*+)"|([^\s,]++)')
_DATA = re.compile(r"(?i)\bdata\s*+:")
_LABELS = re.compile(r"(?i)\b(?:(row|col|column|matrix|level)[ \t]++)?labels[ \t]*+:")
_EMBEDDED = re.compile(r"(?i)\b(?:(row|col)\w*+[ \t]++)?labels[\s=]++embedded\b:?")
_SIZE = re.compile(r"(?i)\b(n[rcm]?)[\s=,]++([0-9]{1,15})\b")
_FORMAT = re.compile(r"(?i)\bformat[\s=]++(\w++)")
_SHORT = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf"}
_SHORT |= {"el1": "edgelist1", "el2": "edgelist2", "nl1": "nodelist1", "nl2": "nodelist2"}

Line = tuple[int, list[str]]


def read_dl(text: str, reading: Reading) -> Listing:
    data = _DATA.search(text)
    if not data:
        raise reading.error(1, "expected `data:` after the heading")
    reader = _Reader(text[: data.start()], len(text), reading)
    numbered = enumerate(text[data.end() :].split("\n"), line_at(text, data.end()))
    lines = [(number, words) for number, line in numbered if (words := _words(line))]
    if "list" in reader.format:
        reader.read_lists(lines)
    else:
        reader.read_matrix(lines)
    return reader.listing()


def _words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(text)]


class _Side:
    """The vertices of the rows, or those of the columns. Each key is a prefix and a number."""

    def __init__(self, size: int, prefix: str, labels: list[str], reading: Reading) -> None:
        self.size, self.prefix, self.reading = size, prefix, reading
        self.labels = labels
        self.numbers = {label.casefold(): i for i, label in enumerate(labels, 1)}
        if len(labels) > size:
            raise reading.error(1, f"{len(labels):,} labels for {size:,} vertices")

    def key(self, number: int) -> str:
        return f"{self.prefix}{number}"

    def by_label(self, label: str, line: int) -> str:
        """UCINET ignores the case of labels."""
        if label.casefold() not in self.numbers:
            if len(self.labels) == self.size:
                raise self.reading.error(
                    line, f"{quote(label)} is one more than {self.size:,} vertices"
                )
            self.labels.append(label)
            self.numbers[label.casefold()] = len(self.labels)
        return self.key(self.numbers[label.casefold()])

    def by_number(self, word: str, line: int) -> str:
        if word.casefold() in self.numbers and not word.isdecimal():
            return self.by_label(word, line)
        if not 1 <= self.reading.count(word, line, "the number of a vertex") <= self.size:
            raise self.reading.error(line, f"vertices are numbered from 1 to {self.size:,}")
        return self.key(int(word))


class _Reader:
    def __init__(self, heading: str, size: int, reading: Reading) -> None:
        self.reading, self.found = reading, Collector(reading)
        self.found.default_weight = 1
        self.embedded = {side.lower() for side in _EMBEDDED.findall(heading)}
        settings, *lists = _LABELS.split(_EMBEDDED.sub("", heading))
        kinds = [(kind or "row").lower()[:3] for kind in lists[::2]]
        labels = dict(zip(kinds, map(_words, lists[1::2]), strict=True))
        self.format = self._format(settings)
        self.diagonal = not re.search(r"(?i)diagonal[\s=]+absent", settings)
        self.rows, self.columns = self._sides(settings, labels, size)

    def _format(self, settings: str) -> str:
        name = match[1].lower() if (match := _FORMAT.search(settings)) else "fm"
        if name not in (*_SHORT, *_SHORT.values()):
            raise self.reading.error(1, f"DL format {quote(name)} is not read; export edgelist1")
        return _SHORT.get(name, name)

    def _sides(self, settings: str, labels: dict[str, list[str]], size: int) -> tuple[_Side, _Side]:
        sizes = {name.lower(): int(value) for name, value in _SIZE.findall(settings)}
        rows, columns = (sizes.get(name, sizes.get("n", 0)) for name in ("nr", "nc"))
        if sizes.get("nm", 1) > 1:
            raise self.reading.error(1, "several matrices; keep one in each file")
        if not rows * columns:
            raise self.reading.error(1, "expected `n=` and the number of vertices")
        self.reading.check_declared(max(rows, columns), size, 1)
        left, top = labels.get("row", []), labels.get("col", [])
        if rows == columns and self.format[-1] != "2" and ("n" in sizes or left == top != []):
            return (_Side(rows, "", left or top, self.reading),) * 2
        return _Side(rows, "r", left, self.reading), _Side(columns, "c", top, self.reading)

    def read_lists(self, lines: list[Line]) -> None:
        row = self.rows.by_label if self.embedded & {"", "row"} else self.rows.by_number
        column = self.columns.by_label if self.embedded & {"", "col"} else self.columns.by_number
        for line, (first, *others) in lines:
            source, weight = row(first, line), None
            if self.format.startswith("edge") and len(others) > 1:
                others, weight = others[:1], others[1]
            for other in others:
                self.found.edge(source, column(other, line), weight, line)

    def read_matrix(self, lines: list[Line]) -> None:
        words = ((word, line) for line, row in lines for word in row)
        columns = list(map(self.columns.key, range(1, self.columns.size + 1)))
        if self.embedded & {"", "col"}:
            columns = [self.columns.by_label(*self._next(words)) for _ in columns]
        for i in range(self.rows.size):
            named = self.embedded & {"", "row"}
            source = self.rows.by_label(*self._next(words)) if named else self.rows.key(i + 1)
            for j in self._cells_of_row(i):
                self.found.cell(source, columns[j], *self._next(words))
        if extra := next(words, None):
            raise self.reading.error(extra[1], "more cells than the matrix has room for")

    def _cells_of_row(self, i: int) -> Iterator[int]:
        start = i if self.format == "upperhalf" else 0
        stop = min(i + 1, self.columns.size) if self.format == "lowerhalf" else self.columns.size
        return (j for j in range(start, stop) if self.diagonal or i != j)

    def _next(self, words: Iterator[tuple[str, int]]) -> tuple[str, int]:
        if word := next(words, None):
            return word
        raise self.reading.error(None, "the matrix has too few cells; is it cut short?")

    def listing(self) -> Listing:
        for side in dict.fromkeys((self.rows, self.columns)):
            for number in range(1, side.size + 1):
                self.found.vertex(side.key(number), "".join(side.labels[number - 1 : number]))
        listing = self.found.listing()
        listing.both_ways = True
        return listing
