"""Graphviz DOT. networkx reads it only with Graphviz or pydot installed."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise, product
from typing import NamedTuple

from docd_node.errors import InputError
from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import MAX_IMPLIED, MAX_NESTING, WEIGHT, Reading, quote

_TOKEN = re.compile(
    r"(?P<skip>\s++|//[^\n]*+|#[^\n]*+|/\*.*?\*/)"
    r'|"(?P<quoted>(?:[^"\\]|\\.)*+)"'
    r"|(?P<mark>--|->|[{}\[\];,=:+<])"
    r"|(?P<word>-?[\w.\x80-\U0010ffff]++)",
    re.DOTALL,
)
_ANGLE = re.compile("[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")


class _Token(NamedTuple):
    kind: str
    """`id`, `end`, or the mark or keyword itself."""
    text: str
    line: int


def read_dot(text: str, reading: Reading) -> Listing:
    parser = _Parser(text, reading)
    parser.accept("strict")
    parser.found.directed = parser.accept("digraph")
    if not parser.found.directed:
        parser.expect("graph")
    if parser.next.kind == "id":
        parser.name()
    parser.block(0)
    parser.accept(";")
    if parser.next.kind != "end":
        raise parser.error("the end of the file, which may hold one graph")
    for vertex, label in parser.labels.items():
        parser.found.vertex(vertex, label)
    return parser.found.listing(keys_are_names=True)


def _tokens(text: str, reading: Reading) -> Iterator[_Token]:
    position, line = 0, 1
    while position < len(text):
        match = _TOKEN.match(text, position)
        if not match:
            rest = quote(text[position : position + 20])
            raise reading.error(line, f"an open quote or comment, or a stray character: {rest}")
        end = match.end()
        if match[0] == "<":
            end = _closing_angle(text, end, line, reading)
            yield _Token("id", text[position:end], line)
        elif match.lastgroup == "quoted":
            yield _Token("id", match["quoted"].replace("\\\n", "").replace('\\"', '"'), line)
        elif match.lastgroup == "mark" or match[0].lower() in _KEYWORDS:
            yield _Token(match[0].lower(), match[0], line)
        elif match.lastgroup == "word":
            yield _Token("id", match[0], line)
        line += text.count("\n", position, end)
        position = end
    while True:
        yield _Token("end", "", line)


def _closing_angle(text: str, position: int, line: int, reading: Reading) -> int:
    depth = 1
    for angle in _ANGLE.finditer(text, position):
        depth += 1 if angle[0] == "<" else -1
        if not depth:
            return angle.end()
    raise reading.error(line, "`<` is not closed")


class _Parser:
    def __init__(self, text: str, reading: Reading) -> None:
        self.found = Collector(reading, declares_vertices=False)
        self.tokens = _tokens(text, reading)
        self.next = next(self.tokens)
        self.labels: dict[str, str] = {}
        self.subgraphs: dict[str, dict[str, None]] = {}
        self.found.default_weight = 1 if reading.weight == WEIGHT else None
        self.weight: str | None = None
        """Set by `edge [weight=2]`, until the end of its braces."""
        self.allowance = MAX_IMPLIED + len(text)
        """`{a b} -- {c d}` is four edges, so a short file could ask for billions."""

    def error(self, wanted: str) -> InputError:
        found = "the end of the file" if self.next.kind == "end" else quote(self.next.text)
        return self.found.reading.error(self.next.line, f"expected {wanted}, found {found}")

    def accept(self, kind: str) -> bool:
        if self.next.kind != kind:
            return False
        self.next = next(self.tokens)
        return True

    def expect(self, kind: str) -> str:
        text = self.next.text
        if not self.accept(kind):
            raise self.error("a name" if kind == "id" else f"`{kind}`")
        return text

    def name(self) -> str:
        parts = [self.expect("id")]
        while self.accept("+"):
            parts.append(self.expect("id"))
        return "".join(parts)

    def spend(self, amount: int) -> None:
        self.allowance -= amount
        if self.allowance < 0:
            raise self.found.reading.error(
                self.next.line, f"subgraphs imply over {MAX_IMPLIED:,} edges; list them instead"
            )

    def block(self, depth: int) -> dict[str, None]:
        """The vertices between a pair of braces."""
        if depth > MAX_NESTING:
            raise self.found.reading.error(self.next.line, f"nested more than {MAX_NESTING} deep")
        self.expect("{")
        members: dict[str, None] = {}
        outer = self.weight
        while not self.accept("}"):
            if self.accept("edge"):
                self.weight = self.found.weight_in(self.attributes()) or self.weight
            elif self.accept("graph") or self.accept("node"):
                self.attributes()
            elif not self.accept(";"):
                members.update(dict.fromkeys(self.statement(depth)))
        self.weight = outer
        return members

    def statement(self, depth: int) -> list[str]:
        plain, line = self.next.kind == "id", self.next.line
        groups = [self.group(depth)]
        while self.accept("--") or self.accept("->"):
            groups.append(self.group(depth))
        attributes = self.attributes()
        if len(groups) > 1:
            self.join(groups, self.found.weight_in(attributes) or self.weight, line)
        elif plain:
            self.label(groups[0], attributes.get("label") or attributes.get("name", ""))
        if len(groups) == 1 or not all(groups):
            for vertex in chain(*groups):
                self.found.vertex(vertex)
        return list(chain(*groups))

    def join(self, groups: list[list[str]], weight: str | None, line: int) -> None:
        for sources, targets in pairwise(groups):
            self.spend(len(sources) * len(targets))
            for source, target in product(sources, targets):
                self.found.edge(source, target, weight, line)

    def label(self, vertices: list[str], label: str) -> None:
        if label and label[0] not in "<{" and "\\N" not in label:
            self.labels.update(dict.fromkeys(vertices, re.sub(r"\\[nlr]", " ", label)))

    def group(self, depth: int) -> list[str]:
        """One side of an edge: a subgraph, or vertices. Empty for a setting such as `size=6`."""
        if self.accept("subgraph") or self.next.kind == "{":
            members = self.subgraphs.setdefault(self.name(), {}) if self.next.kind == "id" else {}
            if self.next.kind == "{":
                members.update(self.block(depth + 1))
            self.spend(len(members))
            return list(members)
        vertices = []
        while True:
            line, vertex = self.next.line, self.name()
            if self.accept("="):
                self.name()
                return []
            if not vertex:
                raise self.found.reading.error(line, "a vertex has an empty name")
            while self.accept(":"):
                self.name()
            vertices.append(vertex)
            if not self.accept(","):
                return vertices

    def attributes(self) -> dict[str, str]:
        values = {}
        while self.accept("["):
            while not self.accept("]"):
                key = self.name()
                values[key] = self.name() if self.accept("=") else ""
                if not self.accept(","):
                    self.accept(";")
        return values
