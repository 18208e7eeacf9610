"""The one way in for a graph, whatever form it comes in."""

import difflib
import math
import numbers
import os
import pkgutil
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from docd_node.errors import InputError
from docd_node.graphs.builtin import BUILT_IN, built_in_graph
from docd_node.graphs.model import Graph
from docd_node.graphs.read.blocks import Shape
from docd_node.graphs.read.file_type import detect_format
from docd_node.graphs.read.formats.counts import konect_banner
from docd_node.graphs.read.formats.metis import try_metis
from docd_node.graphs.read.integer_edges import find_shape, read_integer_edges
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.objects.containers import of_pairs
from docd_node.graphs.read.reading import WEIGHT, Reading, quote
from docd_node.graphs.read.source import Source, open_source, plain_name
from docd_node.graphs.read.tables.names import named_ends
from docd_node.graphs.read.tables.sheets import content_of
from docd_node.protocol.cells import SITE_HEADER, exact_names

# Each is imported on first use, so that a plain list does not wait for the others.
_READERS = {
    **dict.fromkeys(("edgelist", "csv", "tsv", "adjlist", "matrix"), "edge_table:read_table"),
    "sif": "adjacency:read_sif",
    "lgl": "adjacency:read_lgl",
    "gml": "gml:read_gml",
    "graphml": "markup:read_markup",
    "gexf": "markup:read_markup",
    "pajek": "pajek:read_pajek",
    "mtx": "matrix_market:read_matrix_market",
    "metis": "metis:read_metis",
    "dimacs": "metis:read_dimacs",
    "json": "node_link:read_json",
    "dot": "dot:read_dot",
    "dl": "ucinet:read_dl",
    "gdf": "gdf:read_gdf",
}
FORMATS = tuple(_READERS)

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


Note = Callable[[str], None]


@dataclass(frozen=True, eq=False, kw_only=True)
class OpenGraph(Graph):
    """A graph without weights that still has its listing, so `load_graph` can give either kind."""

    listing: Listing
    reading: Reading


def load_graph(
    source: object,
    *,
    weighted: bool = False,
    weight: str | int | None = WEIGHT,
    note: Note | None = None,
    **options: Any,
) -> Graph:
    """Read a path, `-`, a built-in name, a Graph or any object that `read_object` takes.

    Weights are used only if `weighted`, and then come from the column or attribute `weight`, if
    that is not None. The other options are those of `_reading`. `note` hears what was assumed or
    dropped.
    """
    weighted = weighted and weight is not None
    wanted = weighted or options.get("weights_above") is not None
    chosen = str(weight) if wanted and weight is not None else WEIGHT
    if isinstance(source, OpenGraph):
        if chosen not in (WEIGHT, source.reading.weight):
            raise InputError(f"this graph is read already; give weight={weight!r} to read_graph")
        listing, reading = source.listing, replace(source.reading, notes=[])
    elif isinstance(source, Graph):
        return source if weighted or source.weights is None else replace(source, weights=None)
    else:
        listing, reading = _read(source, {**options, "weight": chosen, "weighted": wanted})
    if weight is None:
        # The caller turned weights off, so their loss is no news.
        listing = replace(listing, weights=None, spare="")
    graph = listing.graph(reading, weighted)
    _tell(reading, note)
    return graph


def open_graph(
    source: object, *, weight: str | int | None = WEIGHT, note: Note | None = None, **options: Any
) -> Graph:
    """Read as `load_graph` does, before it is known whether weights will be in use."""
    if isinstance(source, Graph):
        return source
    if weight is None:
        return load_graph(source, weight=None, note=note, **options)
    listing, reading = _read(source, {**options, "weight": str(weight), "weighted": True})
    plain = replace(listing, weights=None, spare="").graph(reading, weighted=False)
    _tell(reading, note)
    if not listing.weights and not listing.spare:
        return plain
    return OpenGraph(**vars(plain), listing=listing, reading=reading)


def _tell(reading: Reading, note: Note | None) -> None:
    if note:
        for text in reading.notes:
            note(f"{reading.name}: {text}")


def _read(source: object, options: dict[str, Any]) -> tuple[Listing, Reading]:
    if not isinstance(source, str | os.PathLike):
        from docd_node.graphs.read.objects.libraries import read_object

        reading = replace(_reading(type(source).__name__, **options), in_python=True)
        listing = read_object(source, reading)
    elif isinstance(source, str) and _is_built_in(source):
        reading, graph = _reading(source, **options), built_in_graph(source)
        listing = Listing(graph.ids, *graph.edge_positions(), name=source)
    else:
        with open_source(source) as opened:
            reading = _reading(opened.name, opened.member, **options)
            listing = _read_file(opened, reading)
        listing.name = "" if source == "-" else plain_name(opened.name).stem
    # Where a format has a place of its own for weights, it is the third.
    named = listing.weights and (listing.weights.name or reading.weight == "3")
    if reading.weight != WEIGHT and not named:
        raise reading.error(None, f"no column or attribute {quote(reading.weight)} for weights")
    limit = reading.weights_above
    return listing if limit is None else listing.above(limit, reading), reading


def _read_file(source: Source, reading: Reading) -> Listing:
    listing = None if reading.encoding or reading.sheet else read_integer_edges(source, reading)
    listing = listing or _read_text(content_of(source, reading, _names_ends), reading)
    if not listing.ids and not reading.exact:
        raise reading.error(None, "no vertices")
    return listing


def integer_shape(path: str | os.PathLike[str], **options: Any) -> Shape | None:
    """For those who read a file in parts with `parse_block`; None if only `load_graph` can.

    The options are `format`, `columns`, `header` and `delimiter`. Offsets are into the
    decompressed bytes.
    """
    with open_source(path) as source:
        found = find_shape(
            next(source.blocks(), b""), _reading(source.name, source.member, **options)
        )
    if not found or found[0].may_be_adjacency or konect_banner(found[1].comments):
        return None
    return found[0]


def _reading(name: str, member: str | None = None, /, **options: Any) -> Reading:
    """The options of the command line, checked."""
    reading = Reading(name, plain_name(member or name).suffix.lower(), **options)
    format, columns, limit = reading.format, reading.columns, reading.weights_above
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    if reading.delimiter is not None:
        mark = reading.delimiter = _DELIMITER_NAMES.get(reading.delimiter, reading.delimiter)
        if len(mark) != 1 or mark in '"\r\n':
            raise InputError(f"a delimiter is one character, tab or space, not {mark!r}")
    if columns is not None and (isinstance(columns, str) or len(columns) != 2):
        raise InputError(f"give two columns, by name or by number from 1, not {columns!r}")
    if limit is not None and not (isinstance(limit, numbers.Real) and math.isfinite(limit)):
        raise InputError(f"weights can be kept above a number, not above {limit!r:.60}")
    return replace(reading, columns=columns and (str(columns[0]), str(columns[1])))


def _is_built_in(source: str) -> bool:
    """Raises InputError for a word or an address that is neither that nor a file."""
    if source == "-" or os.path.isfile(source):
        return False
    if source in BUILT_IN:
        return True
    if re.match(r"(https?|ftp|s3)://", source):
        raise InputError(f"{source!r} is an address; download the file and give its path")
    if re.fullmatch(r"[\w-]+", source) and not os.path.lexists(source):
        close = difflib.get_close_matches(source.lower(), BUILT_IN, 1)
        hint = f"did you mean {close[0]}?" if close else f"those are {', '.join(BUILT_IN)}"
        raise InputError(f"{source}: no such file or built-in graph; {hint}")
    return False


def _names_ends(row: Sequence[str]) -> object:
    return named_ends(row, sure=True) or named_ends(row[:2])


def _read_text(text: str, reading: Reading) -> Listing:
    if not text or text.isspace():
        raise reading.error(1, "no vertices: the file is empty")
    if names := exact_names(text):
        reading.exact, reading.delimiter = names, ","
        reading.columns = reading.columns or ("source", "target")
        if text.strip() == SITE_HEADER:
            return of_pairs((), reading)
    format = detect_format(text, reading)
    told = reading.format or reading.columns or reading.delimiter or reading.header is not None
    if format == "edgelist" and not told and (listing := try_metis(text, reading)):
        return listing
    read = pkgutil.resolve_name(f"docd_node.graphs.read.formats.{_READERS[format]}")
    found: Listing = read(text, reading)
    return found
