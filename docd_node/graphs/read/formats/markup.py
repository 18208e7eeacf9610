"""GraphML and GEXF, streamed through expat.

networkx's readers expand entities, and refuse mixed direction and attributes of the wrong type.
"""

import re
from xml.parsers import expat

from docd_node.errors import InputError
from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import MAX_NESTING, Reading, quote

_DECLARATION = re.compile(r"\A(\s*+)<\?xml[^>]*+>")
_PLAIN_DOCTYPE = re.compile(r"<!DOCTYPE\s[^>\[<]{0,500}+>")
_LABEL_NAMES = ("label", "name", "shared name")
"""Attributes that name a vertex, best first."""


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
        self.path: list[str] = []
        self.key_names: dict[str, str] = {}
        self.nodes: list[tuple[str, dict[str, str]]] = []
        """Those that are open, each with its labels by name."""
        self.label: tuple[str, int, list[str]] | None = None
        """The name, depth and text so far of the label being read."""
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
        if not parent:
            self.root = tag
            if tag not in ("graphml", "gexf"):
                raise self.error(f"expected <graphml> or <gexf>, found {quote(name)}")
        elif tag == "edge" and parent in ("graph", "edges"):
            self.edge(attributes)
        elif tag == "node" and parent in ("graph", "nodes"):
            if not attributes.get("id"):
                raise self.error("a node has no id")
            self.nodes.append((attributes["id"], {"label": attributes.get("label", "")}))
        elif tag == "data":
            key = attributes.get("key", "")
            meaning = self.key_names.get(key) or key
            self.found.weighted |= parent == "edge" and meaning == "weight"
            if parent == "node" and meaning in _LABEL_NAMES:
                self.label = (meaning, len(self.path), [])
        elif tag == "NodeLabel":
            self.label = ("drawn", len(self.path), [])
        elif tag == "key":
            self.key_names[attributes.get("id", "")] = attributes.get("attr.name", "").lower()
        elif tag == "graph":
            self.graphs += len(self.path) == 2
            if self.graphs > 1:
                raise self.error("a second graph; keep one in each file")
            default = attributes.get("edgedefault") or attributes.get("defaultedgetype")
            self.found.directed |= default == "directed"
        elif tag == "hyperedge":
            raise self.error("hyperedges are not supported; write each as edges between its ends")

    def edge(self, attributes: dict[str, str]) -> None:
        source, target = attributes.get("source"), attributes.get("target")
        if not (source and target):
            raise self.error("an edge needs a source and a target")
        self.found.edge(source, target)
        if len(attributes) > 2:
            self.found.weighted |= "weight" in attributes
            self.found.directed |= attributes.get("directed") == "true"
            self.found.directed |= attributes.get("type") == "directed"

    def text(self, data: str) -> None:
        if self.label and self.label[1] == len(self.path):
            self.label[2].append(data)

    def end(self, _: str) -> None:
        if self.label and self.label[1] == len(self.path):
            if self.nodes and not self.nodes[-1][1].get(self.label[0]):
                self.nodes[-1][1][self.label[0]] = "".join(self.label[2]).strip()
            self.label = None
        if self.path.pop() == "node" and self.path[-1] in ("graph", "nodes"):
            key, labels = self.nodes.pop()
            label = next(filter(None, map(labels.get, (*_LABEL_NAMES, "drawn"))), "")
            self.found.vertex(key, label, self.parser.CurrentLineNumber)
