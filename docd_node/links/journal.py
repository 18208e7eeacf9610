"""The journal's format, over any storage. docs/faults.md describes it.

A journal covers one epoch: a `Header`, a `Start`, and what has arrived since. The vertex is
deterministic, so replaying the envelopes rebuilds its state and what it sent. A method that runs
by corrections has no epochs: its journal holds the changes to the graph, and the last result.
"""

import struct
from typing import NamedTuple, Protocol, get_args
from zlib import crc32

from docd_node.algorithm.outcome import Answer, Outcome
from docd_node.errors import DocdError, InputError
from docd_node.links.liveness import Contact
from docd_node.links.subgraph import Row
from docd_node.protocol.frames import Epoch
from docd_node.protocol.ids import VertexId
from docd_node.protocol.messages import Ids
from docd_node.protocol.shapes import Refusal, checker, pack, unpack

MAGIC = b"docd-journal\n"
FORMAT_VERSION = 2
"""Version 2 adds the records of sites and of corrections. Other daemons still write version 1."""
_PREFIX = struct.Struct(">III")
"""The record's length and CRC, then a CRC of those two: a bad length must not pass for a tear."""
_END = b"\n"
"""Closes each record, or a damaged one that ends in a zero would pass for a padded tear."""


class DamagedJournal(DocdError):
    """The journal cannot be trusted, in a way that an interrupted write does not explain."""


class Storage(Protocol):
    """Where a journal is kept. Each call returns only when its data will survive a crash."""

    def append(self, data: bytes) -> None: ...

    def replace(self, data: bytes) -> None:
        """Replace the whole contents, so that a crash leaves either the old or the new."""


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


Later = Edit | Known | Received | Held | Rows | Answers
Record = Header | Start | Later
_RECORDS = {kind.__name__: checker(kind) for kind in get_args(Record)}


class Saved(NamedTuple):
    """What a journal held when it was read."""

    header: Header
    start: Start
    later: list[Later]
    length: int
    """Bytes that hold whole records. Anything after them is a torn tail."""


class Journal:
    """Gathers records, so that one write serves everything since the last `flush`."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._fresh = False
        self._records: list[Record] = []
        self._envelopes: list[bytes] = []

    def restart(self, header: Header, start: Start, *later: Later) -> None:
        self._fresh, self._records, self._envelopes = True, [header, start, *later], []

    def note(self, record: Later) -> None:
        self._records.append(record)

    def note_envelope(self, data: bytes) -> None:
        self._envelopes.append(data)

    def flush(self) -> None:
        if self._envelopes:
            self._records.append(Received(tuple(self._envelopes)))
            self._envelopes = []
        if not self._records:
            return
        data = b"".join(map(_encode, self._records))
        if self._fresh:
            self._storage.replace(MAGIC + data)
        else:
            self._storage.append(data)
        self._fresh, self._records = False, []


def read_journal(data: bytes) -> Saved:
    if not data.startswith(MAGIC):
        raise DamagedJournal("it does not begin like a journal")
    records: list[Record] = []
    offset = len(MAGIC)
    while (body := _body_at(data, offset)) is not None:
        try:
            records.append(_decode(body))
        except Refusal as error:
            raise DamagedJournal(f"the record at byte {offset} is unreadable: {error}") from None
        offset += _PREFIX.size + len(body) + len(_END)
    later = [record for record in records[2:] if isinstance(record, Later)]
    match records[:2]:
        case [Header() as header, Start() as start] if len(later) == len(records) - 2:
            return Saved(header, start, later, offset)
    raise DamagedJournal("its opening records are missing or out of place")


def _encode(record: Record) -> bytes:
    body = pack((type(record).__name__, *record))
    sums = (len(body), crc32(body))
    return _PREFIX.pack(*sums, crc32(struct.pack(">II", *sums))) + body + _END


def _body_at(data: bytes, offset: int) -> bytes | None:
    """The record at `offset`. None at the end, or if the last write was cut short or padded."""
    begin = offset + _PREFIX.size
    if begin > len(data):
        return None
    length, body_sum, prefix_sum = _PREFIX.unpack_from(data, offset)
    end = begin
    if crc32(data[offset : begin - 4]) == prefix_sum:
        end += length + len(_END)
        if end <= len(data) and crc32(body := data[begin : begin + length]) == body_sum:
            return body
    if len(data.rstrip(b"\0")) < end:
        return None
    raise DamagedJournal(f"the checksum of the record at byte {offset} is wrong")


def _decode(body: bytes) -> Record:
    match unpack(body):
        case ("Header", int(version), *_) if FORMAT_VERSION < version < 2**63:
            raise InputError(
                f"the journal has format {version}, and this release reads up to {FORMAT_VERSION}"
            )
        case (str(name), *fields) if name in _RECORDS:
            record: Record = _RECORDS[name](tuple(fields))
            return record
    raise Refusal("malformed", "unknown kind of record")
