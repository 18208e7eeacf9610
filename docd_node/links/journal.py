"""Writing and reading a journal, over any storage. docs/state.md describes it.

In rounds, a journal covers one epoch: a `Header`, a `Start`, and what has arrived since. The vertex
is deterministic, so replaying the envelopes rebuilds its state and what it sent. By corrections
there are no epochs: the journal holds the changes to the graph, and the last answers are beside it.
"""

import contextlib
import threading
from itertools import takewhile
from typing import NamedTuple, Protocol

from docd_node.errors import DocdError, InputError
from docd_node.links.records import (
    Answers,
    Confirmed,
    Header,
    Later,
    PackedAnswers,
    Received,
    Record,
    Rows,
    Start,
    begins_like,
    body_at,
    decode,
    encode,
)
from docd_node.methods import METHODS
from docd_node.protocol.frames import FIRST_EPOCH
from docd_node.protocol.shapes import Refusal

MAGIC = b"docd-journal\n"
CONFIRMS_FROM = 3
"""The first format version with a `Confirmed` record."""


class DamagedJournal(DocdError):
    """The journal cannot be trusted, in a way that an interrupted write does not explain."""


class Storage(Protocol):
    """Where a journal is kept."""

    def append(self, data: bytes) -> None:
        """Returns only when the data will survive a crash, as `replace` does."""

    def replace(self, data: bytes) -> None:
        """Replace the whole contents, so that a crash leaves either the old or the new."""

    def overwrite(self, offset: int, data: bytes) -> None:
        """Change a few bytes. They need survive a crash only once the next append has."""

    def replace_answers(self, data: bytes) -> None: ...


class Saved(NamedTuple):
    """What a journal held when it was read."""

    header: Header
    start: Start
    later: list[Later]
    length: int
    """Bytes that hold whole records. Anything after them is a torn tail."""


class _Write(NamedTuple):
    header: Header | None
    """Set if it replaces the journal."""
    data: bytes
    answers: bytes


class Journal:
    """Gathers records, so that one write serves everything since the last `flush`."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._header: Header | None = None
        """Set while the next write is to replace the journal."""
        self._records: list[Record] = []
        self._envelopes: list[bytes] = []
        self._answers: list[Record] = []
        self._staged: list[_Write] = []
        self._writing = threading.Lock()
        self._length = self._confirmed_at = 0

    def restart(self, header: Header, start: Start, *later: Later) -> None:
        self._header, self._records, self._envelopes = header, [start, *later], []

    def note(self, record: Later) -> None:
        self._records.append(record)

    def note_envelope(self, data: bytes) -> None:
        self._envelopes.append(data)

    def keep_answers(self, header: Header, answers: Answers | PackedAnswers | None) -> None:
        self._answers = [header, answers] if answers else [header]

    def flush(self) -> None:
        if self.stage():
            self.write_staged()

    def stage(self) -> bool:
        """Put what is gathered in line to be written. Returns whether anything is in line."""
        if self._envelopes:
            self._records.append(Received(tuple(self._envelopes)))
            self._envelopes = []
        if self._records or self._answers:
            data, answers = (b"".join(map(encode, each)) for each in (self._records, self._answers))
            self._staged.append(_Write(self._header, data, answers))
            self._header, self._records, self._answers = None, [], []
        return bool(self._staged)

    def write_staged(self) -> None:
        """Any thread may call this. One write then serves all appends that have piled up."""
        with self._writing:
            while self._staged:
                first, *later = self._staged[:]
                appends = list(takewhile(lambda each: not (each.header or each.answers), later))
                data = b"".join(each.data for each in (first, *appends))
                if first.header:
                    self._replace(first.header, data)
                elif data:
                    self._append(data)
                if first.answers:
                    self._storage.replace_answers(MAGIC + first.answers)
                # Only now, so that no other thread takes a failed write for a finished one.
                del self._staged[: 1 + len(appends)]

    def _replace(self, header: Header, data: bytes) -> None:
        opening = MAGIC + encode(header)
        if header.format_version >= CONFIRMS_FROM:
            self._confirmed_at = len(opening)
            self._length = len(opening) + len(encode(Confirmed.up_to(0))) + len(data)
            opening += encode(Confirmed.up_to(self._length))
        self._storage.replace(opening + data)

    def _append(self, data: bytes) -> None:
        self._storage.append(data)
        if self._confirmed_at:
            self._length += len(data)
            self._storage.overwrite(self._confirmed_at, encode(Confirmed.up_to(self._length)))


def read_journal(data: bytes, answers: bytes = b"") -> Saved:
    """`answers` are those that were kept beside it. If they are damaged, they are left out."""
    records, length = _sound_records(data)
    match records:
        case [Header(version) as header, Confirmed() as confirmed, *rest] if (
            version >= CONFIRMS_FROM
        ):
            if length < confirmed.length:
                lost = "cut short" if len(data) < confirmed.length else "unreadable"
                raise DamagedJournal(f"it is {lost} from byte {length} of {confirmed.length}")
        case [Header(version) as header, *rest] if version < CONFIRMS_FROM:
            _check_is_torn(data, length)
        case _:
            raise DamagedJournal("its opening records are missing or out of place")
    later = [record for record in rest if isinstance(record, Later)]
    has_rows = not _by_corrections(header) or Rows in map(type, later)
    if not (rest and isinstance(rest[0], Start) and len(later) == len(rest) - 1 and has_rows):
        raise DamagedJournal("its opening records are missing or out of place")
    with contextlib.suppress(DamagedJournal, InputError):
        match _sound_records(answers)[0]:
            case [Header() as theirs, Answers() | PackedAnswers() as kept] if (
                theirs.run_key == header.run_key
            ):
                later.append(kept)
    return Saved(header, rest[0], later, length)


def _by_corrections(header: Header) -> bool:
    """Such a journal opens with at least one `Rows`."""
    method = METHODS.get(header.method.partition(" ")[0])
    return method is not None and method.is_live


def salvage_journal(data: bytes, header: Header) -> Saved:
    """Every record that can still be read. `header` stands in if the journal's own is lost."""
    start, later, offset = Start(FIRST_EPOCH, (), (), (), None), list[Later](), 0
    while offset < len(data):
        body, end = body_at(data, offset)
        offset = offset + 1 if body is None else end
        with contextlib.suppress(Refusal):
            record = decode(body) if body else None
            if isinstance(record, Header):
                header = record
            elif isinstance(record, Start):
                start = record
            elif isinstance(record, Later):
                later.append(record)
    return Saved(header, start, later, len(data))


def _sound_records(data: bytes) -> tuple[list[Record], int]:
    """The records up to the first whose checksum is wrong, and the offset at which they end."""
    if not data.startswith(MAGIC):
        raise DamagedJournal("it does not begin like a journal" if data else "it is empty or gone")
    records: list[Record] = []
    offset = len(MAGIC)
    while True:
        body, end = body_at(data, offset)
        if body is None:
            return records, offset
        try:
            records.append(decode(body))
        except Refusal as error:
            raise DamagedJournal(f"the record at byte {offset} is unreadable: {error}") from None
        offset = end


def _check_is_torn(data: bytes, offset: int) -> None:
    """With no `Confirmed`, a last write is known only by being cut short, or padded with zeros."""
    written, end = len(data.rstrip(b"\0")), body_at(data, offset)[1]
    if written >= end:
        raise DamagedJournal(f"the checksum of the record at byte {offset} is wrong")
    # Version 2 wrote its answers only when it replaced the journal, which no crash can tear.
    if begins_like(Answers, data, offset):
        raise DamagedJournal(f"it is cut short at byte {written}")
