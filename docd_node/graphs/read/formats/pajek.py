"""Pajek. networkx's reader merges vertices that share a label, and misreads lists."""

import re
from collections.abc import Sequence

from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import Reading, quote

_VERTEX = re.compile(r"""\S+\s*(?:"(.*?)"(?=\s|$)|'([^']*)'(?=\s|$)|(\S*))""")
_EDGE_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
# Infomap calls its edges links, and lists those of a two-mode graph under their own heading.
_SYNONYMS = {"links": "edges", "bipartite": "edges", "nodes": "vertices"}
_DRAWING = re.compile(r"[wcpsal]|ap|l(p|r|phi|c|a)|fos|font|[hak][12]")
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
    for vertex in range(reader.base, reader.base + reader.count):
        reader.found.vertex(vertex)
    listing = reader.found.listing()
    listing.both_ways = reader.both_ways
    return listing


class _Reader:
    def __init__(self, reading: Reading, size: int) -> None:
        self.reading, self.size = reading, size
        self.found = Collector(reading)
        self.found.default_weight = 1
        self.section = ""
        self.count = self.first_mode = self.cell = 0
        self.base = 1
        """The first vertex, which Infomap lets be 0."""
        self.both_ways = False
        self.by_label: dict[str, object] = {}
        """Filled only if an edge names a vertex by its label. None where that is shared."""

    def begin(self, words: Sequence[str], line: int) -> None:
        self.end_matrix(line)
        name = _SYNONYMS.get(words[0].lower(), words[0].lower())
        if name in _OTHER_SECTIONS or (name == "vertices" and self.section == "other"):
            name = "other"
        elif name in ("vertices", "network") and (self.count or self.found.positions):
            raise self.reading.error(line, "a second network; keep one in each file")
        elif name == "vertices":
            self.declare(words[1:3], line)
        elif name not in (*_EDGE_SECTIONS, "network"):
            raise self.reading.error(line, f"unknown section {quote('*' + words[0])}")
        self.section = name

    def declare(self, words: Sequence[str], line: int) -> None:
        """The number of vertices, which Infomap leaves out, and that of the first mode."""
        self.count, self.first_mode, *_ = (
            self.reading.count(w, line, "a count") for w in (*words, "0", "0")
        )
        self.reading.check_declared(self.count, self.size, line)
        if self.first_mode and self.first_mode >= self.count:
            raise self.reading.error(line, "the first mode must leave vertices for the second")

    def take(self, text: str, line: int) -> None:
        if self.section == "vertices":
            self.take_vertex(text, line)
        elif self.section == "matrix":
            self.take_cells(text.split(), line)
        elif self.section in _EDGE_SECTIONS:
            self.take_edges(text, line)
        elif self.section != "other":
            raise self.reading.error(line, f"expected *Vertices, found {quote(text)}")

    def take_vertex(self, text: str, line: int) -> None:
        match = _VERTEX.match(text)
        assert match
        if (match[3] or "").startswith('"'):
            raise self.reading.error(line, f"a quote is not closed: {quote(text)}")
        number = text.split()[0]
        if number == "0" and not self.found.positions:
            self.base = 0
        self.found.vertex(self.vertex(number, line), match[1] or match[2] or match[3] or "", line)

    def take_edges(self, text: str, line: int) -> None:
        words = (
            [a or b for a, b in re.findall(r'"([^"]+)"|(\S+)', text)]
            if '"' in text
            else text.split()
        )
        source = self.vertex(words[0], line)
        self.found.directed |= self.section.startswith("arcs")
        if self.section.endswith("list"):
            for word in words[1:]:
                self.found.edge(source, self.vertex(word.removeprefix("-"), line), None, line)
        elif len(words) < 2:
            raise self.reading.error(line, f"an edge needs two vertices: {quote(text)}")
        else:
            # Drawing attributes such as `c Blue` may follow the ends at once.
            weight = words[2] if len(words) > 2 and not _DRAWING.fullmatch(words[2]) else None
            self.found.edge(source, self.vertex(words[1].removeprefix("-"), line), weight, line)

    def vertex(self, word: str, line: int) -> int:
        if not word.isdecimal():
            if not self.by_label:
                for key, label in self.found.labels.items():
                    self.by_label[label] = None if label in self.by_label else key
            if isinstance(named := self.by_label.get(word), int):
                return named
        vertex = self.reading.count(word, line, "the number of a vertex")
        if self.count and not self.base <= vertex < self.base + self.count:
            last = self.base + self.count - 1
            raise self.reading.error(line, f"vertex {vertex} is not from {self.base} to {last:,}")
        return vertex

    def take_cells(self, words: Sequence[str], line: int) -> None:
        if not self.count:
            raise self.reading.error(line, "a matrix needs *Vertices and a count above it")
        self.both_ways = True
        for word in words:
            row, column = divmod(self.cell, self.count - self.first_mode)
            self.found.cell(row + self.base, self.first_mode + column + self.base, word, line)
            self.cell += 1

    def end_matrix(self, line: int | None) -> None:
        wanted = (self.first_mode or self.count) * (self.count - self.first_mode)
        if self.section == "matrix" and self.cell != wanted:
            raise self.reading.error(line, f"the matrix has {self.cell:,} cells, not {wanted:,}")
        self.cell = 0
