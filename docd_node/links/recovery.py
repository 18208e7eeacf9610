"""Turns a participant's links into journal records, and records back into links and envelopes."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import TypeVar

from docd_node.errors import InputError
from docd_node.links.journal import Saved
from docd_node.links.liveness import Link, Timing
from docd_node.links.records import Edit, FinishedEpoch, Header, Known, Later, Received, Rows, Start
from docd_node.links.subgraph import Row, Subgraph
from docd_node.protocol import frames
from docd_node.protocol.frames import Envelope, Epoch
from docd_node.protocol.ids import VertexId
from docd_node.protocol.limits import MAX_BATCH_BYTES
from docd_node.protocol.shapes import Refusal

Links = dict[VertexId, Link]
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


def check_owner(saved: Saved, own: Header) -> None:
    """Another seed or resolution spoils only what was worked out, so those may differ."""
    for field in ("vertex", "method", "run"):
        theirs, ours = getattr(saved.header, field), getattr(own, field)
        if theirs != ours:
            remedy = "use another state folder"
            if any(isinstance(record, Rows) and any(record) for record in saved.later):
                remedy = (
                    "it holds changes of edges, so start as before, keep those (a site gives them "
                    f"at GET /edges), and then {remedy}"
                )
            raise InputError(f"the journal belongs to {field} {theirs!r}, not {ours!r}; {remedy}")


def without_link_changes(saved: Saved, keep_rows: bool) -> Saved:
    """A site keeps its rows. Those of a vertex daemon are its links' weights."""
    dropped = (Edit,) if keep_rows else (Edit, Rows)
    later = [each for each in saved.later if not isinstance(each, dropped)]
    edited = {record.peer for record in (*saved.start.edits, *saved.later) if type(record) is Edit}
    # What is known of those peers dates from the changed links, so they are met anew.
    known = tuple(each for each in saved.start.known if each.peer not in edited)
    return saved._replace(start=saved.start._replace(edits=(), known=known), later=list(later))


def without_contradictions(saved: Saved, configured: Sequence[Row]) -> Saved:
    """Leave out the rows that no longer fit, because a change before them is lost."""
    subgraph, later = Subgraph(configured), list[Later]()
    for record in saved.later:
        if isinstance(record, Rows):
            subgraph.change(record.removed, ())
            fitting = []
            for row in record.added:
                with contextlib.suppress(InputError):
                    subgraph.change((), [row])
                    fitting.append(row)
            record = Rows(record.removed, tuple(fitting))
        later.append(record)
    return saved._replace(later=later)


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


def restore_rows(subgraph: Subgraph, saved: Saved) -> list[Rows]:
    """Apply the journal's changes of edges to the configured `subgraph`, and return them."""
    changes = [record for record in saved.later if isinstance(record, Rows)]
    try:
        for removed, added in changes:
            subgraph.change(removed, added)
    except InputError as error:
        raise InputError(
            f"the file of edges contradicts a change that the site took earlier ({error}). "
            "To keep such changes, put the file back and use PATCH /edges instead"
        ) from None
    return changes
