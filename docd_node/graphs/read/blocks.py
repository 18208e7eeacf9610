"""Parse a block of lines of integers, and perhaps weights, with array operations alone."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from docd_node.graphs.read.source import BLOCK_BYTES
from docd_node.graphs.read.tables.model import SPACE

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

_COMMENT_LINES = re.compile(rb"(?m)^[ \t]*[#%](?![\w\x80-\xff])[^\n\x00\x80-\xff]*$")
_MAX_NUMBER_LENGTH = 40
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
    weight: int | None = None
    decimal_mark: str = ""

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


class _Fields(NamedTuple):
    data: NDArray[np.uint8]
    starts: Ints
    ends: Ints
    full: Ints
    """The index of the first field of each line that has an edge."""
    single: Ints
    """The same for lines with one field."""


def parse_block(block: bytes, shape: Shape | None = None) -> Block | None:
    """The ids in some whole lines; None unless all are canonical integers within 64 bits.

    Blank lines and comments are skipped. Blocks of about 256 KiB are the fastest.
    """
    return parse_weighted_block(block, shape or Shape(), weighted=False)[0]


def parse_weighted_block(block: bytes, shape: Shape, weighted: bool) -> tuple[Block | None, Floats]:
    """`parse_block`, and the weights if they are in use. One that is no number declines it too."""
    fields, none = _fields(block, shape), np.empty(0)
    if fields is None:
        return None, none
    if not weighted or shape.weight is None:
        return _ids(fields, shape), none
    values = _weights(fields, shape.weight, shape.decimal_mark)
    return (None, none) if values is None else (_ids(fields, shape), values)


def _without_comments(block: bytes, shape: Shape) -> bytes:
    if b"\r" in block:
        block = block.replace(b"\r", b"\n")
    if b"#" in block or b"%" in block:
        block = _COMMENT_LINES.sub(b"", block)
    if shape.delimiter != SPACE and b" " in block:
        block = block.replace(f"{shape.delimiter} ".encode(), shape.delimiter.encode())
    return block


def _fields(block: bytes, shape: Shape) -> _Fields | None:
    block = _without_comments(block, shape)
    separators = b" \t" if shape.delimiter == SPACE else shape.delimiter.encode()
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
    return _Fields(data, starts, ends, full, single)


def _ids(fields: _Fields, shape: Shape) -> Block | None:
    data, starts, ends, full, single = fields
    if len(single) and 0 not in shape.columns:
        return None
    chosen = np.concatenate([full + shape.columns[0], full + shape.columns[1], single])
    values = _integers(data, starts[chosen], ends[chosen])
    return None if values is None else Block(*np.split(values, [len(full), 2 * len(full)]))


def _weights(fields: _Fields, column: int, mark: str) -> Floats | None:
    starts, ends = fields.starts[fields.full + column], fields.ends[fields.full + column]
    if (whole := _integers(fields.data, starts, ends)) is not None:
        return whole.astype(np.float64)
    width = int((ends - starts).max())
    if width > _MAX_NUMBER_LENGTH:
        return None
    places = starts[:, None] + np.arange(width)
    letters = fields.data.take(places, mode="clip") * (places < ends[:, None])
    if mark == ",":
        if (letters == ord(".")).any():
            return None
        letters[letters == ord(",")] = ord(".")
    try:
        return np.fromiter(map(float, letters.view(f"S{width}").ravel().tolist()), np.float64)
    except ValueError:
        return None


def lines_of_edges(block: bytes, shape: Shape) -> list[int]:
    """The index among the block's lines of each one that has an edge."""
    mark, lines = shape.delimiter.encode(), (_COMMENT_LINES.sub(b"", s) for s in block.splitlines())
    return [i for i, line in enumerate(lines) if len(line.replace(mark, b" ").split()) > 1]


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


def whole_lines(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The same bytes, cut at line ends. A line longer than a block is cut off with a zero byte."""
    rest = b""
    for block in blocks:
        # A last carriage return may be the first half of a Windows line end.
        cut = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        if cut:
            yield rest + block[:cut]
            rest = b""
        rest += block[cut:]
        if len(rest) > BLOCK_BYTES:
            yield b"\0"
            return
    yield rest
