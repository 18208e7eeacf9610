"""Tell a file's format: by its first characters where they can tell, else by its name."""

import re

from docd_node.graphs.read.formats.adjacency import looks_like_lgl
from docd_node.graphs.read.reading import Reading

_HEAD = 1 << 20
_REMARKS = r"(?:\s++|[#%][^\n]*+|//[^\n]*+|/\*.*?\*/)*+"
_XML_PROLOGUE = r"(?:\s++|<\?[^>]*+>|<!--.*?-->|<!DOCTYPE[^>\[]*+(?:\[.*?\])?\s*+>)*+"
_SIGNATURES = {
    "mtx": r"\s*+%++ ?MatrixMarket",
    "graphml": _XML_PROLOGUE + r"<(\w+:)?graphml[\s>/]",
    "gexf": _XML_PROLOGUE + r"<(\w+:)?gexf[\s>/]",
    "json": r'\s*+(\{\s*+("[^\n"]*+"\s*+:|\})|\[\s*+[\[{\]])',
    "dot": _REMARKS + r'(strict\s++)?(di)?graph\b\s*+("[^"]*+"|[\w.]++)?' + _REMARKS + r"\{",
    "gml": _REMARKS + r'(?:(?!graph\b)\w++\s++(?:"[^"]*+"|[-\w.]++)\s++){0,20}+graph\s*+\[',
    "pajek": _REMARKS
    + r"\*(network\b.*?\*vertices|(vertices|nodes|edges|arcs|links)[ \t]*+[\d\n])",
    "dl": r"\s*+dl[\s,]++(n[rcm]?[\s=]++\d|format[\s=]).*?\bdata\s*+:",
    "gdf": r"\s*+(node|edge)def>",
    "dimacs": r"(?:\s++|c(?=\s)[^\n]*+)*+p[ \t]++[a-z]++[ \t]++\d++[ \t]++\d++[ \t]*+\n",
}
_UNSUPPORTED = {
    "a web page, not a graph file; download the raw file": r"\s*+<(!doctype html|html[\s>])",
    "XML, but neither GraphML nor GEXF": r"\s*+<(\?xml|svg\s|graph\s++\w+=)",
    "a table in HTML or LaTeX; save it as CSV": r"\s*+(<table[\s>]|\\begin\{|\\documentclass)",
    "a drawing of a graph; write it as an edge list": r"\s*+([╙╟]──|\+-- )",
    "NetworKit's SNAP format; remove its first line": r"p \d++ \d++ [ud] ",
    "LEDA; export it as GML": _REMARKS + r"LEDA\.GRAPH",
    "Tulip; export it as GML": r'\s*+\(tlp "',
    "Netdraw VNA; export it as Pajek or CSV": r"\s*+\*(node|tie) data",
    "graph6 or sparse6; convert it with networkx": r">>(graph|sparse)6<<",
}
_SUFFIXES = {
    ".gml": "gml",
    ".graphml": "graphml",
    ".gexf": "gexf",
    ".json": "json",
    ".jsonl": "json",
    ".dot": "dot",
    ".gv": "dot",
    ".graph": "metis",
    ".metis": "metis",
    ".dl": "dl",
    ".gdf": "gdf",
}
_UNSUPPORTED_SUFFIXES = (".tgf", ".g6", ".s6", ".yaml", ".yml", ".truth")
_TWO_NUMBERS = re.compile(r"[ \t]*+([#%].*|\d++[ \t,;]++\d++[ \t]*+)?")


def detect_format(text: str, reading: Reading) -> str:
    """`edgelist` stands for any table, whose own reader looks closer."""
    if reading.format:
        return reading.format
    head = text[:_HEAD]
    flags = re.IGNORECASE | re.DOTALL
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, flags):
            return name
    for what, signature in _UNSUPPORTED.items():
        if re.match(signature, head, flags):
            raise reading.error(1, f"this is {what}")
    if reading.suffix in _UNSUPPORTED_SUFFIXES:
        raise reading.error(
            None, f"{reading.suffix} files are not read as graphs, unless --format says how"
        )
    return _format_of_lines(head.split("\n", 1000)[:1000], reading)


def _format_of_lines(lines: list[str], reading: Reading) -> str:
    if reading.suffix in (".sif", ".lgl"):
        return reading.suffix[1:]
    if reading.suffix in _SUFFIXES and not all(map(_TWO_NUMBERS.fullmatch, lines)):
        return _SUFFIXES[reading.suffix]
    return "lgl" if looks_like_lgl(lines) else "edgelist"
