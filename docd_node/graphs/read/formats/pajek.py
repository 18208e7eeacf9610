"""Pajek. networkx's reader merges vertices that share a label, and misreads lists."""

import re
from collections.abc import Sequence

from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.formats.names import NUMBER
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import Reading, quote

_VERTEX = re.compile(r"""\S+\s*(?:"(.*?)"(?=\s|$)|'([^']*)'(?=\s|$)|(\S*))""")
_EDGE_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
# A project file carries these after the network.
_OTHER_SECTIONS = ("partition", "vector", "permutation", "cluster", "hierarchy")


def read_pajek(text: str, reading: Reading) -> Listing:
    reader = _Reader(reading, len(text))
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if line.startswith("*"):
            reader.begin(line[1:].split() or [""], number)
        elif line and not line.startswith(("%", "#", "/*")):
            reader.take(line, number)
    reader.end_matrix(None)
    listing = reader.found.listing()
    listing.both_ways = reader.both_ways
    return listing


class _Reader:
    def __init__(self, reading: Reading, size: int) -> None:
        self.reading, self.size = reading, size
        self.found = Collector(reading)
        self.section = ""
        self.count = self.first_mode = self.cell = 0
        self.both_ways = False
        self.by_label: dict[str, object] = {}
        """Filled only if an edge names a vertex by its label. None where that is shared."""

    def begin(self, words: Sequence[str], line: int) -> None:
        self.end_matrix(line)
        name = words[0].lower()
        if name in _OTHER_SECTIONS or (name == "vertices" and self.section == "other"):
            self.section = "other"
            return
        if name in ("vertices", "network") and self.count:
            raise self.reading.error(line, "a second network; keep one in each file")
        if name == "vertices":
            sizes = [self.reading.count(word, line, "a count") for word in words[1:3] or [""]]
            self.count, self.first_mode = sizes[0], sizes[1] if sizes[1:] else 0
            self.reading.check_declared(self.count, self.size, line)
            if self.first_mode and self.first_mode >= self.count:
                raise self.reading.error(line, "the first mode must leave vertices for the second")
            # In order, so that vertex v is at position v - 1 and edges need no look-up.
            for vertex in range(1, self.count + 1):
                self.found.vertex(vertex)
        elif name not in (*_EDGE_SECTIONS, "network"):
            raise self.reading.error(line, f"unknown section {quote('*' + words[0])}")
        self.section = name

    def take(self, text: str, line: int) -> None:
        if self.section == "other":
            return
        if not self.count:
            raise self.reading.error(line, f"expected *Vertices and a count, found {quote(text)}")
        words = text.split()
        if self.section == "vertices":
            match = _VERTEX.match(text)
            assert match
            if (match[3] or "").startswith('"'):
                raise self.reading.error(line, f"a quote is not closed: {quote(text)}")
            vertex, label = self.vertex(words[0], line), match[1] or match[2] or match[3] or ""
            self.found.vertex(vertex, label, line)
        elif self.section == "matrix":
            self.take_cells(words, line)
        else:
            listed = self.section.endswith("list")
            if '"' in text:
                words = [a or b for a, b in re.findall(r'"([^"]+)"|(\S+)', text)]
            if len(words) < 2 and not listed:
                raise self.reading.error(line, f"an edge needs two vertices: {quote(text)}")
            source = self.vertex(words[0], line)
            for word in words[1:] if listed else words[1:2]:
                self.found.ends.extend((source - 1, self.vertex(word.removeprefix("-"), line) - 1))
            self.found.directed |= self.section.startswith("arcs")
            self.found.weighted |= not listed and words[2:3] not in ([], ["1"], ["1.0"])

    def vertex(self, word: str, line: int) -> int:
        if not word.isdecimal():
            if not self.by_label:
                for key, label in self.found.labels.items():
                    self.by_label[label] = None if label in self.by_label else key
            if isinstance(named := self.by_label.get(word), int):
                return named
        vertex = self.reading.count(word, line, "the number of a vertex")
        if not 1 <= vertex <= self.count:
            raise self.reading.error(line, f"vertex {vertex} is not from 1 to {self.count:,}")
        return vertex

    def take_cells(self, words: Sequence[str], line: int) -> None:
        self.both_ways = True
        for word in words:
            if not NUMBER.fullmatch(word):
                raise self.reading.error(line, f"expected a number, found {quote(word)}")
            if value := float(word.replace(",", ".")):
                row, column = divmod(self.cell, self.count - self.first_mode)
                self.found.edge(row + 1, self.first_mode + column + 1)
                self.found.weighted |= value != 1
            self.cell += 1

    def end_matrix(self, line: int | None) -> None:
        wanted = (self.first_mode or self.count) * (self.count - self.first_mode)
        if self.section == "matrix" and self.cell != wanted:
            raise self.reading.error(line, f"the matrix has {self.cell:,} cells, not {wanted:,}")
        self.cell = 0
