"""The records of a journal, and how each is framed. docs/state.md describes them."""

import struct
from typing import NamedTuple, get_args
from zlib import crc32

from docd_node.algorithm.outcome import Answer, Outcome
from docd_node.errors import InputError
from docd_node.links.liveness import Contact
from docd_node.links.subgraph import Row
from docd_node.protocol.frames import Epoch
from docd_node.protocol.ids import VertexId
from docd_node.protocol.messages import Ids
from docd_node.protocol.shapes import Refusal, checker, pack, unpack

FORMAT_VERSION = 3
"""Version 2 adds sites and corrections. Version 3 adds `Confirmed`, and keeps `Answers` apart."""
_PREFIX = struct.Struct(">III")
"""The record's length and CRC, then a CRC of those two: a bad length must not pass for a tear."""
_END = b"\n"
"""Closes each record, or a damaged one that ends in a zero would pass for a padded tear."""


class FinishedEpoch(NamedTuple):
    """One vertex's result of an epoch, which it serves until the next one finishes."""

    epoch: Epoch
    outcome: Outcome
    largest_envelope: int

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        return (self.outcome,)


class FinishedSite(NamedTuple):
    """The same for a site."""

    epoch: Epoch
    outcomes: tuple[Outcome, ...]
    largest_envelope: int


class Header(NamedTuple):
    format_version: int
    protocol_version: int
    vertex: VertexId
    method: str
    seed: int
    resolution: float
    run: str
    incarnation: int

    @property
    def run_key(self) -> tuple[object, ...]:
        """What was worked out under one header holds under another only if these are the same."""
        return (self.vertex, self.method, self.seed, self.resolution, self.run)


class Edit(NamedTuple):
    peer: VertexId
    present: bool
    contact: Contact


class Known(NamedTuple):
    peer: VertexId
    incarnation: int | None


class Start(NamedTuple):
    epoch: Epoch
    neighbours: Ids
    known: tuple[Known, ...]
    edits: tuple[Edit, ...]
    previous: FinishedEpoch | None


class Received(NamedTuple):
    envelopes: tuple[bytes, ...]


class Held(NamedTuple):
    """What a site's `Start` has no room for."""

    digest: bytes
    """Of its edges. The envelopes of the epoch fit no others."""
    previous: FinishedSite | None


class Rows(NamedTuple):
    """A change of edges, which outranks the configuration."""

    removed: tuple[Row, ...]
    added: tuple[Row, ...]


class Answers(NamedTuple):
    answers: tuple[Answer, ...]


class PackedAnswers(NamedTuple):
    """The same from a site on arrays."""

    sheet: bytes


class Confirmed(NamedTuple):
    """How much of the journal is known to be on disk. It is rewritten in place after each write."""

    length_bytes: bytes
    """Eight of them, so that the record keeps its size."""

    @classmethod
    def up_to(cls, length: int) -> "Confirmed":
        return cls(length.to_bytes(8, "big"))

    @property
    def length(self) -> int:
        return int.from_bytes(self.length_bytes, "big")


Later = Edit | Known | Received | Held | Rows | Answers | PackedAnswers
Record = Header | Confirmed | Start | Later
_RECORDS = {kind.__name__: checker(kind) for kind in get_args(Record)}


def encode(record: Record) -> bytes:
    body = pack((type(record).__name__, *record))
    sums = (len(body), crc32(body))
    return _PREFIX.pack(*sums, crc32(struct.pack(">II", *sums))) + body + _END


def body_at(data: bytes, offset: int) -> tuple[bytes | None, int]:
    """The body of the record at `offset` if its checksums are right, and where that record ends.

    If not even its length can be trusted, the end is that of its prefix.
    """
    begin = offset + _PREFIX.size
    if begin > len(data):
        return None, begin
    length, body_sum, prefix_sum = _PREFIX.unpack_from(data, offset)
    if crc32(data[offset : begin - 4]) != prefix_sum:
        return None, begin
    end, body = begin + length + len(_END), data[begin : begin + length]
    return (body if end <= len(data) and crc32(body) == body_sum else None), end


def begins_like(kind: type[Record], data: bytes, offset: int) -> bool:
    """Whether what is left of a broken record names this kind."""
    return data.startswith(pack(kind.__name__), offset + _PREFIX.size + 1)


def decode(body: bytes) -> Record:
    match unpack(body):
        case ("Header", int(version), *_) if FORMAT_VERSION < version < 2**63:
            raise InputError(
                f"the journal has format {version}, and this release reads up to {FORMAT_VERSION}"
            )
        case (str(name), *fields) if name in _RECORDS:
            record: Record = _RECORDS[name](tuple(fields))
            return record
    raise Refusal("malformed", "unknown kind of record")
