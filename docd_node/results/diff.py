"""`docd_node.diff`: compare two results, and give the changes as text or JSON."""

import logging
import os
from collections.abc import Callable, Iterable
from typing import Any

from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId
from docd_node.results.changes import Changes, compare
from docd_node.results.changes_text import describe
from docd_node.results.levels import LevelName
from docd_node.results.model import Result
from docd_node.results.nodes import with_nodes
from docd_node.results.read import read_result

DIFF_VERSION = 1

Source = Result | str | os.PathLike[str]


class Diff(Changes):
    """What changed between two results: `events`, `counts`, `moved`, `added` and `removed`."""

    def summary(self) -> str:
        """What `docd diff` prints: the counts, and the largest changes of each kind."""
        return describe(self)

    def to_json(self) -> dict[str, Any]:
        """What `docd diff --json` prints: every change, as plain lists and dicts."""
        old, new = _as_ids(self.old), _as_ids(self.new)
        events = [
            {
                "kind": event.kind,
                "old": old(event.old),
                "new": new(event.new),
                "gained": None if event.gained is None else new(event.gained),
                "lost": None if event.lost is None else old(event.lost),
            }
            for event in self.events
        ]
        moved = [
            {"vertex": self.new.ids.get(v, v), "left": old(left), "joined": new(joined)}
            for v, left, joined in self.moved
        ]
        return {
            "format_version": DIFF_VERSION,
            "old": _about(self.old),
            "new": _about(self.new),
            "counts": self.counts,
            "events": events,
            "moved": moved,
            "added": new(self.added),
            "removed": old(self.removed),
        }

    def __repr__(self) -> str:
        counts = "".join(f"{count} {kind}, " for kind, count in self.counts.items() if count)
        return f"<Diff: {counts}{len(self.moved)} moved>"


def diff(old: Source, new: Source, *, level: LevelName | None = None) -> Diff:
    """Say which communities stayed, grew, shrank, merged, split, appeared or ended, and who moved.

    `old` and `new` are results, or paths that `load` opens. Communities are matched by their
    members. `level` is chosen in each result that has levels; by default, the level that it shows.
    """
    pair = [_result(old), _result(new)]
    if level is not None:
        if not any(result.levels for result in pair):
            raise InputError("neither result has levels to choose from")
        pair = [result.at_level(level) if result.levels else result for result in pair]
    # A stored result holds ids, which have to meet the other's own nodes.
    nodes = {vertex: node for result in pair for node, vertex in result.ids.items()}
    return Diff(**compare(*(each if each.ids else with_nodes(each, nodes) for each in pair)))


def _result(source: Source) -> Result:
    if isinstance(source, Result):
        return source
    if isinstance(source, str | os.PathLike):
        return read_result(source, logging.getLogger("docd_node").warning)
    raise InputError(f"expected a result or the path of one, not a {type(source).__name__}")


def _as_ids(result: Result) -> Callable[[Iterable[Any]], list[VertexId]]:
    return lambda vertices: [result.ids.get(v, v) for v in vertices]


def _about(result: Result) -> dict[str, Any]:
    return {
        "algorithm": result.method,
        "params": dict(result.params),
        "level": result.level,
        "vertices": result.vertex_count,
        "communities": len(result.communities),
    }
