"""The changes between two results as text for a terminal: a screenful or two, however many."""

import heapq
from collections.abc import Sequence

from docd_node.protocol.ids import VertexId
from docd_node.results.changes import KINDS, Changes, Event, Move
from docd_node.results.edges import best_first
from docd_node.results.findings import edges_of
from docd_node.results.model import Result
from docd_node.results.summary import listing, method_label, plural, short

MAX_EVENTS = 8
"""Of each kind, the largest first."""
MAX_MOVES = 12
MAX_NAMES = 4


def describe(changes: Changes) -> str:
    old, new = _Side(changes.old), _Side(changes.new)
    counts = [f"{count:,} {kind}" for kind, count in changes.counts.items() if count]
    moved, added, removed = len(changes.moved), len(changes.added), len(changes.removed)
    parts = [
        [
            f"Old: {old.headline()}",
            f"New: {new.headline()}",
            f"Communities: {', '.join(counts) or 'none'}.",
            f"Vertices: {moved:,} moved, {added:,} added, {removed:,} removed.",
        ]
    ]
    for kind in KINDS[1:]:
        parts.append(_events(kind, [e for e in changes.events if e.kind == kind], old, new))
    parts.append(_moves(changes.moved, old, new))
    parts.append(listing("Added", map(new.name, changes.added), added))
    parts.append(listing("Removed", map(old.name, changes.removed), removed))
    if any(parts[1:]):
        parts.append(["A community is shown as [head] size: members. --json gives every change."])
    return "\n\n".join("\n".join(part) for part in parts if part)


class _Side:
    """Words for the vertices and communities of one of the two results."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self.members = dict(zip(result.heads, result.communities, strict=True))

    def headline(self) -> str:
        result = self.result
        level = f", level {result.level}" if result.levels else ""
        return (
            f"{plural(len(result.heads), 'community', 'communities')}, "
            f"{plural(result.vertex_count, 'vertex', 'vertices')}. "
            f"Method: {method_label(result)}{level}."
        )

    def name(self, vertex: VertexId) -> str:
        return short(self.result.ids.get(vertex, vertex))

    def names(self, vertices: Sequence[VertexId]) -> str:
        return _some(list(map(self.name, vertices[:MAX_NAMES])), len(vertices))

    def heads(self, heads: Sequence[VertexId]) -> str:
        return _some([f"[{self.name(head)}]" for head in heads[:MAX_NAMES]], len(heads))

    def size(self, heads: Sequence[VertexId]) -> int:
        return sum(len(self.members[head]) for head in heads)

    def lines(self, title: str, heads: Sequence[VertexId]) -> list[str]:
        """A line for each of the largest of these communities, the first one under `title`."""
        lines = []
        for head in heapq.nlargest(MAX_NAMES, heads, key=lambda head: self.size([head])):
            ids = [self.result.ids.get(v, v) for v in self.members[head]]
            first = best_first(ids, edges_of(self.result))[:MAX_NAMES]
            members = _some(list(map(short, first)), len(ids))
            lines.append(f"[{self.name(head)}] {len(ids):,}: {members}")
        lines += _more(len(heads) - MAX_NAMES)
        return [f"  {'' if i else title:<10}{line}" for i, line in enumerate(lines)]


def _some(words: list[str], count: int) -> str:
    return " ".join([*words, *_more(count - len(words))])


def _more(count: int) -> list[str]:
    return [f"and {count:,} more"] if count > 0 else []


def _events(kind: str, events: list[Event], old: _Side, new: _Side) -> list[str]:
    lines = []
    for event in heapq.nlargest(MAX_EVENTS, events, lambda e: old.size(e.old) + new.size(e.new)):
        lines += old.lines("was", event.old) + new.lines("  now" if event.old else "now", event.new)
        if event.gained:
            lines.append(f"    {'gained':<8}{new.names(event.gained)}")
        if event.lost:
            lines.append(f"    {'lost':<8}{old.names(event.lost)}")
    lines += [f"  ... {text}" for text in _more(len(events) - MAX_EVENTS)]
    title = "Changed members, but not size" if kind == "changed" else kind.capitalize()
    return [title, *lines] if lines else []


def _moves(moved: list[Move], old: _Side, new: _Side) -> list[str]:
    lines = []
    for vertex, left, joined in moved[:MAX_MOVES]:
        deeds = [f"left the old {old.heads(left)}"] if left else []
        deeds += [f"joined the new {new.heads(joined)}"] if joined else []
        lines.append(f"  {new.name(vertex)} {', '.join(deeds)}")
    lines += [f"  ... {text}" for text in _more(len(moved) - MAX_MOVES)]
    return ["Moved", *lines] if lines else []
