"""What one update did to the communities, as data, text and JSON."""

import heapq
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from docd_node.protocol.ids import VertexId
from docd_node.results.summary import plural, short

UPDATE_VERSION = 1
KINDS = ("appeared", "ended", "merged", "split", "grew", "shrank", "changed", "rewired")
MAX_EVENTS = 8
"""The text shows this many of each kind, the largest first."""
MAX_NAMES = 4


class Event(NamedTuple):
    """What happened to the community with one lasting id."""

    id: int
    kind: str
    """One of KINDS. An id begins with `appeared` and stops with `ended`, and with nothing else."""
    size: int
    """Its members now."""
    gained: list[Any]
    lost: list[Any]
    came_from: list[int]
    """The other communities that it took in, or that it split off from."""
    went_to: list[int]
    """The other communities that split off from it, or that took it in."""


@dataclass(frozen=True, repr=False)
class Update:
    """One event for each community that an update changed, in the order of KINDS and of ids."""

    events: list[Event]
    _ids: Mapping[Any, VertexId] = field(default_factory=dict, compare=False)
    """Where the events hold a caller's own nodes, their ids."""

    def __bool__(self) -> bool:
        return bool(self.events)

    @property
    def counts(self) -> dict[str, int]:
        """How many events there are of each kind."""
        return dict.fromkeys(KINDS, 0) | Counter(event.kind for event in self.events)

    def to_json(self) -> dict[str, Any]:
        """What `docd track --json` prints: every event, as plain lists and dicts."""
        events = [
            event._asdict() | {"gained": self._named(event.gained), "lost": self._named(event.lost)}
            for event in self.events
        ]
        return {"format_version": UPDATE_VERSION, "counts": self.counts, "events": events}

    def summary(self) -> str:
        """What `docd track` prints: the counts, and the largest events of each kind."""
        lines = [f"Communities: {tally(self.counts)}."]
        for kind in KINDS:
            events = [event for event in self.events if event.kind == kind]
            shown = heapq.nlargest(MAX_EVENTS, events, lambda e: (len(e.gained + e.lost), e.size))
            lines += (f"  {self._line(event)}" for event in shown)
            if len(events) > len(shown):
                lines.append(f"  ... and {len(events) - len(shown):,} more that {kind}")
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Update: {tally(self.counts)}>"

    def _named(self, nodes: Iterable[Any]) -> list[VertexId]:
        return [self._ids.get(node, node) for node in nodes]

    def _line(self, event: Event) -> str:
        def vertices(nodes: list[Any]) -> str:
            return _some(list(map(short, self._named(nodes[:MAX_NAMES]))), len(nodes))

        def communities(ids: list[int]) -> str:
            return _some([f"#{c}" for c in ids[:MAX_NAMES]], len(ids))

        is_new, is_over = event.kind == "appeared", event.kind == "ended"
        details = {
            "split off from" if is_new else "took in": communities(event.came_from),
            "went into" if is_over else "gave off": communities(event.went_to),
            "has" if is_new else "gained": vertices(event.gained),
            "had" if is_over else "lost": vertices(event.lost),
        }
        said = "; ".join(f"{verb} {names}" for verb, names in details.items() if names)
        size = plural(event.size or len(event.lost), "member")
        return f"#{event.id} {event.kind} ({size}): {said or 'its inner edges changed'}"


def tally(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{n:,} {kind}" for kind, n in counts.items() if n) or "none changed"


def _some(words: Sequence[str], count: int) -> str:
    return " ".join(words) + (f" and {count - len(words):,} more" if count > len(words) else "")
