"""Edge lists of integer ids, read block by block straight into arrays.

Whatever this cannot be sure of, it declines, and the general reader takes the file. So the two
always give the same graph.
"""

import codecs
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from docd_node.errors import InputError
from docd_node.graphs.model import MAX_EDGES, MAX_VERTICES
from docd_node.graphs.read.blocks import (
    Ints,
    Shape,
    lines_of_edges,
    parse_block,
    parse_weighted_block,
    whole_lines,
)
from docd_node.graphs.read.file_type import detect_format
from docd_node.graphs.read.formats.adjacency import is_stamped
from docd_node.graphs.read.formats.edge_table import Layout, find_layout
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import Reading
from docd_node.graphs.read.source import Source
from docd_node.graphs.read.tables.header import MAX_TITLE_ROWS
from docd_node.graphs.read.tables.model import SAMPLE_ROWS, Table, usual_width
from docd_node.graphs.read.tables.tidy import table_of_edges
from docd_node.graphs.read.weights import Weights, note_zeros, unusable
from docd_node.protocol.cells import INTEGER, decimal_mark


def find_shape(head: bytes, reading: Reading) -> tuple[Shape, Layout] | None:
    """Judge a file by its first block. None if it is short, or not a plain list of integers."""
    mark = len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0
    lines = head[mark:].splitlines(keepends=True)[: 3 * SAMPLE_ROWS][:-1]
    if b"\0" in head or b"\r\r\n" in head:
        return None
    try:
        found = _first_rows("".join(line.decode().rstrip("\r\n") + "\n" for line in lines), reading)
    except (UnicodeDecodeError, InputError):
        return None
    if not found:
        return None
    table, layout = found
    above = table.lines[0] - 1
    shape = _shape(table, layout, mark + sum(map(len, lines[:above])), reading)
    # The rows must be what they seem: the general reader may have skipped a margin, say.
    block = parse_block(b"".join(lines[above:]), shape)
    if block is None or len(block.sources) + len(block.lone) != len(table.rows):
        return None
    return shape, layout


def _first_rows(text: str, reading: Reading) -> tuple[Table, Layout] | None:
    if detect_format(text, reading) not in ("edgelist", "csv", "tsv"):
        return None
    table = table_of_edges(text, reading)
    if sum(len(row) > 1 for row in table.rows) < SAMPLE_ROWS + MAX_TITLE_ROWS:
        return None
    if table.delimiter not in tuple(" \t,;|") or is_stamped(table):
        return None
    layout = find_layout(table, reading)
    if layout and layout.weight is not None and not reading.weighted:
        note_zeros(table.column(layout.weight), reading)
    fits = layout and max(*layout.ends, layout.weight or 0) < usual_width(table.rows)
    return (table, layout) if layout and fits else None


def _shape(table: Table, layout: Layout, start: int, reading: Reading) -> Shape:
    rows, width = table.rows, usual_width(table.rows)
    doubt = (
        width > 2
        and not (reading.columns or reading.format)
        and layout.ends == (0, 1)
        and len(set(table.column(0))) == len(rows)
        and all(INTEGER.fullmatch(row[-1]) for row in rows)
    )
    mark = "" if layout.weight is None else decimal_mark(table.column(layout.weight))
    return Shape(table.delimiter, width, layout.ends, start, rows[0], doubt, layout.weight, mark)


def read_integer_edges(source: Source, reading: Reading) -> Listing | None:
    blocks = source.blocks()
    head = next(blocks, b"")
    trial = replace(reading, notes=[])
    if not (found := find_shape(head, trial)):
        return None
    shape, layout = found
    texts = whole_lines(chain([head[shape.start :]], blocks))
    read = _read_blocks(texts, shape, len(head[: shape.start].splitlines()) + 1, reading)
    if read is None:
        return None
    parts, weights = read
    vertices, (sources, targets, lone) = _number(parts, reading)
    if shape.may_start_with_counts(len(sources), len(lone), len(vertices)):
        return None
    if shape.may_be_adjacency and np.bincount(sources).max() == 1:
        return None
    reading.notes += trial.notes
    listing = Listing(vertices, sources, targets)
    if shape.weight is not None:
        listing.weights = replace(weights, name=layout.weight_name)
    return layout.finish(listing, reading)


def _read_blocks(
    texts: Iterable[bytes], shape: Shape, line: int, reading: Reading
) -> tuple[list[list[NDArray[np.integer]]], Weights] | None:
    """The blocks of sources, of targets and of lone ids, and the weights if they are in use."""
    parts: list[list[NDArray[np.integer]]] = [[], [], []]
    weights, edges = [np.empty(0)], 0
    # The line of the first weight that would be an error.
    fault: dict[int, int] = {}
    least = 0 if reading.weights_above is None else -np.inf
    weighted = reading.weighted and shape.weight is not None
    # If the first rows show no decimal mark, a later `1.500` between semicolons may be 1500.
    unsure = weighted and shape.delimiter == ";" and not shape.decimal_mark
    for text in texts:
        block, values = parse_weighted_block(text, shape, weighted)
        if block is None or (unsure and b"." in text):
            return None
        if weighted and not fault:
            for i in np.flatnonzero(unusable(values, *block[:2], least))[:1].tolist():
                fault[edges + i] = line + lines_of_edges(text, shape)[i]
            line += text.count(b"\n") + text.count(b"\r") - text.count(b"\r\n")
        weights.append(values)
        for part, ids in zip(parts, block, strict=True):
            part.append(_narrowed(ids))
        edges += len(block.sources)
        if edges > MAX_EDGES:
            raise reading.error(None, f"over {MAX_EDGES:,} edges")
    return parts, Weights(np.concatenate(weights), lines=fault)


def _narrowed(ids: Ints) -> NDArray[np.integer]:
    small = not len(ids) or (ids.min() >= -(2**31) and ids.max() < 2**31)
    return ids.astype(np.int32 if small else np.int64)


def _number(
    parts: list[list[NDArray[np.integer]]], reading: Reading
) -> tuple[list[int], list[NDArray[np.int32]]]:
    """The distinct ids in order, and each list of blocks as one array of positions. Empties it."""
    filled = [ids for part in parts for ids in part if len(ids)]
    low, high = min(int(ids.min()) for ids in filled), max(int(ids.max()) for ids in filled)
    rank = None
    if high - low < 4 * sum(map(len, filled)):
        seen = np.zeros(high - low + 1, bool)
        for ids in filled:
            seen[ids.astype(np.int64) - low] = True
        distinct = np.flatnonzero(seen) + low
        rank = np.cumsum(seen, dtype=np.int32) - np.int32(1)
    else:
        distinct = np.concatenate(filled, dtype=np.int64)
        distinct.sort()
        distinct = distinct[np.concatenate([[True], distinct[1:] != distinct[:-1]])]
    del filled
    if len(distinct) > MAX_VERTICES:
        raise reading.error(None, f"over {MAX_VERTICES:,} vertices")
    columns = []
    for part in parts:
        for i, ids in enumerate(part):
            if rank is None:
                # Searching in order stays within the cache.
                order = np.argsort(ids)
                part[i] = np.empty(len(ids), np.int32)
                part[i][order] = np.searchsorted(distinct, ids[order].astype(np.int64))
            else:
                part[i] = rank[ids.astype(np.int64) - low]
        columns.append(np.concatenate(part, dtype=np.int32))
        part.clear()
    return distinct.tolist(), columns
