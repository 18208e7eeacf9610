"""A page of a site's result in the compact form that the collector asks for.

docs/daemon.md describes the format.
"""

import json
import math
import sys
from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

from docd_node.algorithm.mdl2.constants import LEVELS
from docd_node.algorithm.sheet import Memberships, Sheet
from docd_node.protocol.documents import Document
from docd_node.protocol.ids import VertexId
from docd_node.protocol.shapes import Refusal, checker, pack, unpack

MAGIC = b"docd-sheet\n"
VERSION = 1

Arc = tuple[VertexId, VertexId]
"""An own vertex and a neighbour."""
Arcs = tuple[Arc, ...]


class SheetPage(NamedTuple):
    sheet: Sheet
    """Once decoded, it has no weights if all are 1."""
    dropped: Arcs
    unmatched: Arcs


def encode(heading: Document, page: SheetPage) -> bytes:
    ids, degrees, neighbours, weights, levels = page.sheet
    packed_levels = [
        (_bytes("i", counts), heads, _bytes("q", links), _bytes("q", share), _bytes("d", strengths))
        for counts, heads, links, share, strengths in levels
    ]
    packed_weights = b"" if weights.count(1.0) == len(weights) else _bytes("d", weights)
    columns = (ids, _bytes("i", degrees), neighbours, packed_weights, packed_levels)
    return MAGIC + pack((VERSION, json.dumps(heading), *columns, page.dropped, page.unmatched))


def decode(data: bytes) -> tuple[Any, SheetPage]:
    """Raises a Refusal if the columns do not fit. Their ids are left for the caller to check."""
    try:
        version, heading, ids, degrees, neighbours, weights, levels, *arcs = unpack(
            data.removeprefix(MAGIC)
        )
        _require(version == VERSION and type(ids) is tuple)
        _require(len(levels) == len(LEVELS) or not (ids or levels))
        degrees = _counts(degrees, ids, neighbours)
        weights = _floats(weights, neighbours) if weights else ()
        _require(min(weights, default=1) > 0)
        covers = [
            Memberships(
                _counts(counts, ids, heads),
                heads,
                _numbers("q", links, heads),
                _numbers("q", share, heads),
                _floats(strengths, heads),
            )
            for counts, heads, links, share, strengths in levels
        ]
        sheet = Sheet(ids, degrees, neighbours, weights, covers)
        return json.loads(heading), SheetPage(sheet, *map(checker(Arcs), arcs))
    except (TypeError, ValueError, RecursionError):
        raise Refusal("malformed", "its columns do not fit together") from None


def _bytes(kind: str, values: Sequence[Any]) -> bytes:
    return _little_endian(array(kind, values)).tobytes()


def _little_endian(numbers: "array[Any]") -> "array[Any]":
    if sys.byteorder == "big":
        numbers.byteswap()
    return numbers


def _numbers(kind: str, data: bytes, beside: Sequence[object]) -> "array[Any]":
    numbers = array(kind)
    numbers.frombytes(data)
    _require(type(beside) is tuple and len(numbers) == len(beside))
    return _little_endian(numbers)


def _counts(data: bytes, ids: Sequence[object], counted: Sequence[object]) -> "array[int]":
    counts = _numbers("i", data, ids)
    _require(min(counts, default=0) >= 0 and sum(counts) == len(counted) and type(counted) is tuple)
    return counts


def _floats(data: bytes, beside: Sequence[object]) -> "array[float]":
    floats = _numbers("d", data, beside)
    _require(math.isfinite(sum(floats)) or all(map(math.isfinite, floats)))
    return floats


def _require(condition: object) -> None:
    if not condition:
        raise ValueError
