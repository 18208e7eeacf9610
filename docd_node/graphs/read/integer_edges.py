"""Edge lists of integer ids, read block by block straight into arrays.

Whatever this cannot be sure of, it declines, and the general reader takes the file. So the two
always give the same graph.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from docd_node.errors import InputError
from docd_node.graphs.model import MAX_EDGES, MAX_VERTICES
from docd_node.graphs.read.file_type import detect_format
from docd_node.graphs.read.formats.fields import SAMPLE_ROWS, SPACE, split_table
from docd_node.graphs.read.formats.header import MAX_TITLE_ROWS
from docd_node.graphs.read.formats.names import INTEGER
from docd_node.graphs.read.formats.table import Layout, find_layout, finish
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import Reading
from docd_node.graphs.read.source import BLOCK_BYTES, Source

Ints = NDArray[np.int64]

_COMMENT_LINES = re.compile(rb"(?m)^[ \t]*[#%](?![\w\x80-\xff])[^\n\x00\x80-\xff]*$")
_FIELD_BYTES = bytes(range(33, 127)).translate(None, b"\"'#%({")


@dataclass(frozen=True)
class Shape:
    """How each line of a file is laid out."""

    delimiter: str = SPACE
    """A space stands for any run of spaces and tabs."""
    width: int = 2
    columns: tuple[int, int] = (0, 1)
    start: int = 0
    """The offset of the first row, past any title and header."""
    first_row: tuple[str, ...] = ()
    may_be_adjacency: bool = False
    """So far no id leads two lines. If none ever does, the general reader must decide."""

    def may_start_with_counts(self, edges: int, lone: int, vertices: int) -> bool:
        """Given the numbers of lines with an edge and with a lone id, and of distinct ids.

        If so the file may be METIS, or its first row no edge, and the general reader must decide.
        """
        counts = {edges - 1 + lone, edges - 1 + lone // 2}
        if len(self.first_row) == 1:
            counts |= {edges, vertices - 1, vertices - 2}
        return any(str(count) in self.first_row for count in counts)


class Block(NamedTuple):
    sources: Ints
    targets: Ints
    lone: Ints
    """Ids alone on a line."""


def parse_block(block: bytes, shape: Shape | None = None) -> Block | None:
    """The ids in some whole lines; None unless all are canonical integers within 64 bits.

    Blank lines and comments are skipped. Blocks of about 256 KiB are the fastest.
    """
    shape = shape or Shape()
    if b"\r" in block:
        block = block.replace(b"\r", b"\n")
    if b"#" in block or b"%" in block:
        block = _COMMENT_LINES.sub(b"", block)
    separators = b" \t" if shape.delimiter == SPACE else shape.delimiter.encode()
    if shape.delimiter != SPACE and b" " in block:
        block = block.replace(separators + b" ", separators)
    if block.translate(None, _FIELD_BYTES + separators + b"\n"):
        return None
    data = np.frombuffer(b"\n" + block + b"\n", np.uint8)
    inside = data > 32
    if shape.delimiter != SPACE:
        inside &= data != separators[0]
    borders = np.flatnonzero(inside[1:] != inside[:-1]) + 1
    starts, ends = borders[0::2], borders[1::2]
    # The first field of each line, and the number of its fields.
    firsts = np.searchsorted(starts, np.flatnonzero(data == 10))
    widths = np.diff(firsts)
    full, single = firsts[:-1][widths == shape.width], firsts[:-1][widths == 1]
    if len(full) * shape.width + len(single) != len(starts):
        return None
    if shape.delimiter != SPACE and block.count(separators) != len(full) * (shape.width - 1):
        return None
    if len(single) and 0 not in shape.columns:
        return None
    fields = np.concatenate([full + shape.columns[0], full + shape.columns[1], single])
    values = _integers(data, starts[fields], ends[fields])
    return None if values is None else Block(*np.split(values, [len(full), 2 * len(full)]))


def _integers(data: NDArray[np.uint8], starts: Ints, ends: Ints) -> Ints | None:
    negative = data[starts] == ord("-")
    lengths = ends - starts - negative
    if not len(lengths):
        return np.empty(0, np.int64)
    leading_zero = (data[starts + negative] == ord("0")) & ((lengths > 1) | negative)
    if lengths.min() < 1 or lengths.max() > 19 or leading_zero.any():
        return None
    values = np.zeros(len(starts), np.uint64)
    short = lengths.astype(np.uint8)
    for place in range(int(lengths.max()), 0, -1):
        digits = (data.take(ends - place, mode="clip") - np.uint8(48)) * (short >= place)
        if digits.max() > 9:
            return None
        values *= np.uint64(10)
        values += digits
    signed = values.view(np.int64)
    return None if signed.min() < 0 else np.negative(signed, where=negative, out=signed)


def find_shape(head: bytes, reading: Reading) -> tuple[Shape, Layout] | None:
    """Judge a file by its first block. None if it is short, or not a plain list of integers."""
    mark = len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0
    lines = head[mark:].splitlines(keepends=True)[: 3 * SAMPLE_ROWS][:-1]
    if b"\0" in head or b"\r\r\n" in head:
        return None
    try:
        text = "".join(line.decode().rstrip("\r\n") + "\n" for line in lines)
        if detect_format(text, reading) not in ("edgelist", "csv", "tsv"):
            return None
        table = split_table(text, reading)
        if sum(len(row) > 1 for row in table.rows) < SAMPLE_ROWS + MAX_TITLE_ROWS:
            return None
        layout = find_layout(table, reading)
    except (UnicodeDecodeError, InputError):
        return None
    widths = {len(row) for row in table.rows} - {1}
    if not layout.columns or len(widths) != 1 or table.delimiter not in tuple(" \t,;|"):
        return None
    width = widths.pop()
    doubt = width > 2 and layout.columns == (0, 1) and not (reading.columns or reading.format)
    doubt = doubt and len({row[0] for row in table.rows}) == len(table.rows)
    doubt = doubt and all(INTEGER.fullmatch(row[-1]) for row in table.rows)
    start = mark + sum(map(len, lines[: table.lines[0] - 1]))
    shape = Shape(table.delimiter, width, layout.columns, start, table.rows[0], doubt)
    # The rows must be what they seem: the general reader may have skipped a margin, say.
    block = parse_block(b"".join(lines[table.lines[0] - 1 :]), shape)
    if block is None or len(block.sources) + len(block.lone) != len(table.rows):
        return None
    return shape, layout


def whole_lines(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The same bytes, cut at line ends. A line longer than a block is cut off with a zero byte."""
    rest = b""
    for block in blocks:
        cut = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
        if cut:
            yield rest + block[:cut]
            rest = b""
        rest += block[cut:]
        if len(rest) > BLOCK_BYTES:
            yield b"\0"
            return
    yield rest


def read_integer_edges(source: Source, reading: Reading) -> Listing | None:
    blocks = source.blocks()
    head = next(blocks, b"")
    trial = replace(reading, notes=[])
    if not (found := find_shape(head, trial)):
        return None
    shape, layout = found
    if reading.weighted and layout.weight is not None:
        return None
    parts: list[list[NDArray[np.integer]]] = [[], [], []]
    edges = 0
    for text in whole_lines(chain([head[shape.start :]], blocks)):
        if (block := parse_block(text, shape)) is None:
            return None
        for part, ids in zip(parts, block, strict=True):
            small = not len(ids) or (ids.min() >= -(2**31) and ids.max() < 2**31)
            part.append(ids.astype(np.int32 if small else np.int64))
        edges += len(block.sources)
        if edges > MAX_EDGES:
            raise reading.error(None, f"over {MAX_EDGES:,} edges")
    vertices, (sources, targets, lone) = _number(parts, reading)
    if shape.may_start_with_counts(edges, len(lone), len(vertices)):
        return None
    if shape.may_be_adjacency and np.bincount(sources).max() == 1:
        return None
    reading.notes += trial.notes
    return finish(Listing(vertices, sources, targets), layout, reading)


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
