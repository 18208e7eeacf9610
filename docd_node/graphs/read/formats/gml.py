"""GML. networkx's reader refuses repeated edges, repeated labels and anything but ASCII."""

import html
import re
from collections.abc import Iterator

from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import MAX_NESTING, Reading, quote

_TOKEN = re.compile(
    r'\n|#[^\n]*+|"(?:[^"\\]|\\"(?![ \t]*+(?:\n|\]|\Z|\w++\s++["\d\[-]))|\\)*+"'
    r'|[\[\]"]|[^\s\[\]"]++'
)
_KEY = re.compile(r"[^\W\d][\w.:-]*")
# html.unescape alone would also turn the `&copy` of `cut&copy` into a sign.
_ENTITY = re.compile(r"&#?\w{1,10};")


def read_gml(text: str, reading: Reading) -> Listing:
    found = Collector(reading)
    # The lists that are open: each one's key, first line and simple values.
    stack: list[tuple[str, int, dict[str, str]]] = [("", 1, {})]
    graphs = 0
    for key, value, line in _entries(text, reading):
        if value is None:
            graphs += key == "graph" and len(stack) == 1
            _check_opening(graphs, len(stack), line, reading)
            stack.append((key, line, {}))
        elif key:
            stack[-1][2].setdefault(key, value)
        elif len(stack) == 1:
            raise reading.error(line, "expected a GML key, found ']'")
        else:
            name, start, values = stack.pop()
            if "graph" in (name, stack[-1][0]):
                _take(name, values, found, start)
    if len(stack) > 1:
        raise reading.error(stack[-1][1], f"{quote(stack[-1][0] + ' [')} is not closed")
    if not graphs:
        raise reading.error(1, "expected `graph [ ... ]`")
    return found.listing()


def _check_opening(graphs: int, depth: int, line: int, reading: Reading) -> None:
    if depth > MAX_NESTING:
        raise reading.error(line, f"nested more than {MAX_NESTING} deep")
    if graphs > 1:
        raise reading.error(line, "a second graph; keep one in each file")


def _entries(text: str, reading: Reading) -> Iterator[tuple[str, str | None, int]]:
    """Each key with its value and line. The value None opens a list, and an empty key closes it."""
    key, line = "", 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif key:
            yield key, _value(key, token, line, reading), line
            key, line = "", line + token.count("\n")
        elif token == "]":
            yield "", "", line
        elif _KEY.fullmatch(token):
            key = token.lower()
        elif token[0] != "#":
            raise reading.error(line, f"expected a GML key, found {quote(token)}")
    if key:
        raise reading.error(line, f"{quote(key)} has no value")


def _value(key: str, token: str, line: int, reading: Reading) -> str | None:
    if token == '"':
        raise reading.error(line, "a quote is not closed")
    if token == "]":
        raise reading.error(line, f"{quote(key)} has no value")
    if token[0] == '"':
        return _ENTITY.sub(lambda match: html.unescape(match[0]), token[1:-1].replace('\\"', '"'))
    return None if token == "[" else token


def _take(name: str, values: dict[str, str], found: Collector, line: int) -> None:
    if name == "graph":
        found.directed |= values.get("directed") == "1"
    elif name == "node":
        label = values.get("label") or values.get("name", "")
        if not (key := values.get("id", label)):
            raise found.reading.error(line, "a node has no id")
        found.vertex(key, label, line)
    elif name == "edge":
        if not (values.get("source") and values.get("target")):
            raise found.reading.error(line, "an edge needs a source and a target")
        found.edge(values["source"], values["target"], found.weight_in(values), line)
