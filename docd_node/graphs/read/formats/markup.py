"""GraphML and GEXF, streamed through expat.

networkx's readers expand entities, and refuse mixed direction and attributes of the wrong type.
"""

import re
from xml.parsers import expat

from docd_node.errors import InputError
from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import MAX_NESTING, WEIGHT, Reading, quote

_DECLARATION = re.compile(r"\A(\s*+)<\?xml[^>]*+>")
_PLAIN_DOCTYPE = re.compile(r"<!DOCTYPE\s[^>\[<]{0,500}+>")
_LABEL_NAMES = ("label", "name", "shared name", "NodeLabel")
"""Attributes that name a vertex, best first."""
_ITEMS = {
    *(("graph", "node"), ("graph", "edge"), ("graphml", "key")),
    *(("nodes", "node"), ("edges", "edge"), ("attributes", "attribute")),
}
"""The elements that have attributes of their own, each with its parent."""


def read_markup(text: str, reading: Reading) -> Listing:
    # The text is decoded already, and a DOCTYPE that defines nothing is harmless once it is gone.
    for pattern in (_DECLARATION, _PLAIN_DOCTYPE):
        text = pattern.sub(lambda match: "\n" * match[0].count("\n"), text, count=1)
    reader = _Reader(reading)
    try:
        reader.parser.Parse(text, True)
    except expat.ExpatError as error:
        raise reading.error(error.lineno, f"bad XML: {expat.ErrorString(error.code)}") from None
    return reader.found.listing(keys_are_names=reader.root == "graphml")


class _Reader:
    def __init__(self, reading: Reading) -> None:
        self.found = Collector(reading)
        self.root = ""
        self.graphs = 0
        self.blank = False
        """Whether a node has an empty id, which is what an empty cell of a table becomes."""
        self.path: list[str] = []
        self.key_names: dict[str, str] = {}
        self.items: list[tuple[dict[str, str], dict[str, str], int]] = []
        """The open nodes, edges and keys: XML attributes, the graph's own attributes, and line."""
        self.value: tuple[str, int, list[str]] | None = None
        """The name, depth and text so far of the attribute being read."""
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.text
        self.parser.StartDoctypeDeclHandler = self.doctype

    def error(self, text: str) -> InputError:
        return self.found.reading.error(self.parser.CurrentLineNumber, text)

    def doctype(self, *_: object) -> None:
        raise self.error("a DOCTYPE with definitions is not allowed; remove it")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag, parent = name.rpartition(":")[2], self.path[-1] if self.path else ""
        self.path.append(tag)
        if len(self.path) > MAX_NESTING:
            raise self.error(f"nested more than {MAX_NESTING} deep")
        if (parent, tag) in _ITEMS:
            self.items.append((attributes, {}, self.parser.CurrentLineNumber))
        elif not parent:
            self.start_root(tag, name)
        elif tag == "graph":
            self.start_graph(attributes)
        elif tag == "hyperedge":
            raise self.error("hyperedges are not supported; write each as edges between its ends")
        elif self.items:
            self.start_value(tag, parent, attributes)

    def start_root(self, tag: str, name: str) -> None:
        if tag not in ("graphml", "gexf"):
            raise self.error(f"expected <graphml> or <gexf>, found {quote(name)}")
        self.root = tag
        # Gephi leaves out a weight of 1, which is GEXF's default.
        if tag == "gexf" and self.found.reading.weight == WEIGHT:
            self.found.default_weight = 1

    def start_graph(self, attributes: dict[str, str]) -> None:
        self.graphs += len(self.path) == 2
        if self.graphs > 1:
            raise self.error("a second graph; keep one in each file")
        default = attributes.get("edgedefault") or attributes.get("defaultedgetype")
        self.found.directed |= default == "directed"

    def start_value(self, tag: str, parent: str, attributes: dict[str, str]) -> None:
        if tag == "data" and parent in ("node", "edge"):
            key = attributes.get("key", "")
            self.value = (self.key_names.get(key) or key, len(self.path), [])
        elif tag in ("NodeLabel", "default"):
            self.value = (tag, len(self.path), [])
        elif tag == "attvalue" and self.path[-3] == "edge":
            key = attributes.get("for") or attributes.get("id", "")
            name, value = self.key_names.get(key) or key, attributes.get("value", "")
            if self.items[-1][1].setdefault(name, value) != value:
                self.items[-1][1][name] = "changing over time"

    def text(self, data: str) -> None:
        if self.value and self.value[1] == len(self.path):
            self.value[2].append(data)

    def end(self, _: str) -> None:
        if self.value and self.value[1] == len(self.path):
            if text := "".join(self.value[2]).strip():
                self.items[-1][1].setdefault(self.value[0], text)
            self.value = None
        tag = self.path.pop()
        if self.path and (self.path[-1], tag) in _ITEMS:
            take = self.node if tag == "node" else self.edge if tag == "edge" else self.key
            take(*self.items.pop())

    def node(self, attributes: dict[str, str], values: dict[str, str], line: int) -> None:
        if "id" not in attributes:
            raise self.found.reading.error(line, "a node has no id")
        if not attributes["id"]:
            self.blank = True
            return self.found.reading.note(
                f"dropped the node with an empty id on line {line}, and its edges"
            )
        label = attributes.get("label") or next(filter(None, map(values.get, _LABEL_NAMES)), "")
        self.found.vertex(attributes["id"], label, line)

    def edge(self, attributes: dict[str, str], values: dict[str, str], line: int) -> None:
        source, target = attributes.get("source"), attributes.get("target")
        if source is None or target is None or ("" in (source, target) and not self.blank):
            raise self.found.reading.error(line, "an edge needs a source and a target")
        weight = None
        if len(attributes) > 2 or values:
            weight = self.found.weight_in(attributes | values)
            self.found.directed |= attributes.get("directed") == "true"
            self.found.directed |= attributes.get("type") == "directed"
        if source and target:
            self.found.edge(source, target, weight, line)

    def key(self, attributes: dict[str, str], values: dict[str, str], _: int) -> None:
        """The declaration of an attribute, which may have a default."""
        name = (attributes.get("attr.name") or attributes.get("title", "")).lower()
        self.key_names[attributes.get("id", "")] = name
        if "default" in values and attributes.get("for", "node") != "node":
            default = self.found.weight_in({name: values["default"]})
            self.found.default_weight = default or self.found.default_weight
