"""The one way in for a graph, whatever form it comes in."""

import difflib
import os
import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from docd_node.errors import InputError
from docd_node.graphs.builtin import BUILT_IN, built_in_graph
from docd_node.graphs.model import Graph
from docd_node.graphs.read.file_type import detect_format
from docd_node.graphs.read.formats.dot import read_dot
from docd_node.graphs.read.formats.gml import read_gml
from docd_node.graphs.read.formats.markup import read_markup
from docd_node.graphs.read.formats.matrix_market import read_matrix_market
from docd_node.graphs.read.formats.metis import read_dimacs, read_metis, try_metis
from docd_node.graphs.read.formats.node_link import read_json
from docd_node.graphs.read.formats.pajek import read_pajek
from docd_node.graphs.read.formats.table import read_table
from docd_node.graphs.read.integer_edges import Shape, find_shape, read_integer_edges
from docd_node.graphs.read.objects import graph_of_object
from docd_node.graphs.read.reading import Listing, Reading
from docd_node.graphs.read.source import Source, open_source
from docd_node.graphs.read.text import text_of

_READERS: dict[str, Callable[[str, Reading], Listing]] = {
    "edgelist": read_table,
    "csv": read_table,
    "tsv": read_table,
    "adjlist": read_table,
    "matrix": read_table,
    "sif": read_table,
    "gml": read_gml,
    "graphml": read_markup,
    "gexf": read_markup,
    "pajek": read_pajek,
    "mtx": read_matrix_market,
    "metis": read_metis,
    "dimacs": read_dimacs,
    "json": read_json,
    "dot": read_dot,
}
FORMATS = tuple(_READERS)

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def load_graph(
    source: object,
    *,
    format: str | None = None,
    columns: tuple[str | int, str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    labels: bool | None = None,
    note: Callable[[str], None] | None = None,
) -> Graph:
    """Read a path, `-`, a built-in name, a networkx graph, an iterable of edges or a Graph.

    The options are those of the command line. `note` hears what was assumed or dropped.
    """
    if isinstance(source, Graph):
        return source
    if not isinstance(source, str | os.PathLike):
        return graph_of_object(source)
    if isinstance(source, str) and source != "-" and not os.path.isfile(source):
        if source in BUILT_IN:
            return built_in_graph(source)
        _refuse_unknown(source)
    with open_source(source) as opened:
        reading = _reading(opened, format, columns, header, delimiter, labels)
        listing = None if encoding else read_integer_edges(opened, reading)
        listing = listing or _read_text(text_of(opened, encoding, reading.note), reading)
    if not listing.ids:
        raise reading.error(None, "no vertices")
    graph = listing.graph("" if source == "-" else _plain_name(opened.name).stem, reading)
    if note:
        for text in reading.notes:
            note(f"{reading.name}: {text}")
    return graph


def integer_shape(path: str | os.PathLike[str], **options: Any) -> Shape | None:
    """For those who read a file in parts with `parse_block`; None if only `load_graph` can.

    The options are `format`, `columns`, `header` and `delimiter`. Offsets are into the
    decompressed bytes.
    """
    with open_source(path) as source:
        found = find_shape(next(source.blocks(), b""), _reading(source, **options))
    if not found or found[0].may_be_adjacency or found[1].changes_vertices:
        return None
    return found[0]


def _reading(
    source: Source,
    format: str | None = None,
    columns: tuple[str | int, str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    labels: bool | None = None,
) -> Reading:
    """The options, checked."""
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    if delimiter is not None:
        delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise InputError(f"a delimiter is one character, tab or space, not {delimiter!r}")
    if columns is not None and (isinstance(columns, str) or len(columns) != 2):
        raise InputError(f"give two columns, by name or by number from 1, not {columns!r}")
    names = (str(columns[0]), str(columns[1])) if columns else None
    suffix = _plain_name(source.name).suffix.lower()
    return Reading(source.name, suffix, format, names, header, delimiter, labels)


def _plain_name(name: str) -> PurePath:
    return PurePath(re.sub(r"(?i)\.(gz|bz2|xz)$", "", name))


def _refuse_unknown(source: str) -> None:
    if re.match(r"(https?|ftp|s3)://", source):
        raise InputError(f"{source!r} is an address; download the file and give its path")
    if re.fullmatch(r"[\w-]+", source) and not os.path.lexists(source):
        close = difflib.get_close_matches(source.lower(), BUILT_IN, 1)
        hint = f"did you mean {close[0]}?" if close else f"those are {', '.join(BUILT_IN)}"
        raise InputError(f"{source}: no such file or built-in graph; {hint}")


def _read_text(text: str, reading: Reading) -> Listing:
    if not text or text.isspace():
        raise reading.error(1, "no vertices: the file is empty")
    format = detect_format(text, reading)
    if format == "sif":
        reading.format = format
    told = reading.format or reading.columns or reading.delimiter or reading.header is not None
    if format == "edgelist" and not told and (listing := try_metis(text, reading)):
        return listing
    return _READERS[format](text, reading)
