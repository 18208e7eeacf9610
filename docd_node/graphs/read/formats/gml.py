"""GML. networkx's reader refuses repeated edges, repeated labels and anything but ASCII."""

import html
import re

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
    key, line, graphs = "", 1, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token[0] == "#" and not key:
            continue
        elif token == '"':
            raise reading.error(line, "a quote is not closed")
        elif token == "]" and not key and len(stack) > 1:
            name, start, values = stack.pop()
            if name == "graph" or stack[-1][0] == "graph":
                _take(name, values, found, start)
        elif not key:
            if not _KEY.fullmatch(token):
                raise reading.error(line, f"expected a GML key, found {quote(token)}")
            key = token.lower()
        elif token == "]":
            raise reading.error(line, f"{quote(key)} has no value")
        elif token == "[":
            if len(stack) > MAX_NESTING:
                raise reading.error(line, f"nested more than {MAX_NESTING} deep")
            graphs += key == "graph" and len(stack) == 1
            if graphs > 1:
                raise reading.error(line, "a second graph; keep one in each file")
            stack.append((key, line, {}))
            key = ""
        else:
            if token[0] == '"':
                line += token.count("\n")
                token = _ENTITY.sub(lambda m: html.unescape(m[0]), token[1:-1].replace('\\"', '"'))
            stack[-1][2].setdefault(key, token)
            key = ""
    if len(stack) > 1:
        raise reading.error(stack[-1][1], f"{quote(stack[-1][0] + ' [')} is not closed")
    if key or not graphs:
        raise reading.error(line, "expected `graph [ ... ]`, and nothing after it")
    return found.listing()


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
        found.edge(values["source"], values["target"])
        found.weighted |= "weight" in values or "value" in values
