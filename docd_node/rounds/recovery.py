"""Turns a participant's links into journal records, and records back into links and envelopes."""

from collections.abc import Iterator

from docd_node.errors import InputError
from docd_node.protocol import frames
from docd_node.protocol.frames import Envelope, Epoch
from docd_node.protocol.ids import VertexId
from docd_node.protocol.shapes import Refusal
from docd_node.rounds.journal import Edit, FinishedEpoch, Header, Known, Received, Saved, Start
from docd_node.rounds.liveness import Link, Timing

Links = dict[VertexId, Link]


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
            frame = frames.decode(data)
            if not isinstance(frame, Envelope) or frame.sender not in neighbours:
                raise Refusal("malformed", "it is no neighbour's envelope")
            if frame.epoch != saved.start.epoch:
                raise Refusal("malformed", "it belongs to another epoch")
            yield frame
