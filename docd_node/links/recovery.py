"""Turns a participant's links into journal records, and records back into links and envelopes."""

from collections.abc import Iterator
from hashlib import blake2b
from typing import TypeVar

from docd_node.errors import InputError
from docd_node.links.journal import (
    Edit,
    FinishedEpoch,
    Header,
    Known,
    Received,
    Rows,
    Saved,
    Start,
)
from docd_node.links.liveness import Link, Timing
from docd_node.links.subgraph import Row, Subgraph
from docd_node.protocol import frames
from docd_node.protocol.frames import Envelope, Epoch
from docd_node.protocol.ids import VertexId
from docd_node.protocol.limits import MAX_BATCH_BYTES
from docd_node.protocol.shapes import Refusal, pack

Links = dict[VertexId, Link]
RowTable = dict[tuple[VertexId, VertexId | None], Row]
R = TypeVar("R")


def start_of(epoch: Epoch, links: Links, previous: FinishedEpoch | None) -> Start:
    """The record of all that outlives an epoch, with which the next epoch's journal begins."""
    return Start(
        epoch,
        tuple(peer for peer, link in links.items() if link.up),
        tuple(Known(peer, link.incarnation) for peer, link in links.items()),
        tuple(Edit(u, link.present, link.contact) for u, link in links.items() if link.edited),
        previous,
    )


def apply_edit(links: Links, edit: Edit, timing: Timing) -> None:
    _link_for(links, edit, timing).edit(edit.present, edit.contact)


def _link_for(links: Links, edit: Edit, timing: Timing) -> Link:
    if edit.peer not in links:
        links[edit.peer] = Link(edit.contact, timing)
        links[edit.peer].resume(None, in_graph=False)
    return links[edit.peer]


def check_owner(saved: Header, own: Header) -> None:
    for field in ("vertex", "method", "seed", "resolution", "run"):
        theirs, ours = getattr(saved, field), getattr(own, field)
        if theirs != ours:
            raise InputError(f"the journal belongs to {field} {theirs!r}, not {ours!r}")


def restore_links(links: Links, saved: Saved, timing: Timing) -> None:
    """Apply the journal to the configured `links`, which may have changed since it was written."""
    start = saved.start
    neighbours = set(start.neighbours)
    records = (*start.edits, *start.known, *saved.later)
    # A peer that only a later edit keeps among the links still needs its incarnation.
    for record in records:
        if isinstance(record, Edit):
            _link_for(links, record, timing)
    for record in records:
        if isinstance(record, Edit):
            apply_edit(links, record, timing)
        elif isinstance(record, Known) and record.peer in links:
            links[record.peer].resume(record.incarnation, record.peer in neighbours)


def saved_envelopes(saved: Saved) -> Iterator[Envelope]:
    neighbours = set(saved.start.neighbours)
    for record in saved.later:
        for data in record.envelopes if isinstance(record, Received) else ():
            frame = frames.decode(data, MAX_BATCH_BYTES)
            if not isinstance(frame, Envelope) or frame.sender not in neighbours:
                raise Refusal("malformed", "it is no neighbour's envelope")
            if frame.epoch != saved.start.epoch:
                raise Refusal("malformed", "it belongs to another epoch")
            yield frame


def last_record(saved: Saved | None, kind: type[R]) -> R | None:
    return next((r for r in reversed(saved.later if saved else []) if isinstance(r, kind)), None)


def digest_of(subgraph: Subgraph) -> bytes:
    return blake2b(b"".join(sorted(map(pack, subgraph.rows()))), digest_size=16).digest()


def row_table(subgraph: Subgraph) -> RowTable:
    return {(row.source, row.target): row for row in subgraph.rows()}


def changed_rows(configured: RowTable, subgraph: Subgraph) -> Rows:
    """The one change that leads from the configured rows to the present ones."""
    now = row_table(subgraph)
    removed = (row for key, row in configured.items() if key not in now or now[key][3] != row[3])
    return Rows(tuple(removed), tuple(r for key, r in now.items() if configured.get(key) != r))


def restore_rows(subgraph: Subgraph, saved: Saved | None) -> None:
    """Apply the journal's changes of edges to the configured `subgraph`."""
    for record in saved.later if saved else ():
        if isinstance(record, Rows):
            for row in record.removed:
                subgraph.remove(row)
            try:
                subgraph.check(record.added)
            except InputError as error:
                raise InputError(
                    f"the file of edges contradicts a change that the site took earlier ({error}). "
                    "To keep such changes, put the file back and use PATCH /edges instead"
                ) from None
            for row in record.added:
                subgraph.add(row)
