"""The record of a replay, and the files that `docd track --out` makes of it."""

import contextlib
import json
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from docd_node.files import open_atomically, write_atomically
from docd_node.report.timeline import Timeline, timeline_page
from docd_node.results.tables import csv_cell
from docd_node.tracking.stream import Step, Stream
from docd_node.tracking.times import Schedule
from docd_node.tracking.update import Update

FILES = ("events.jsonl", "events.csv", "memberships.csv", "report.html")
_EVENT_COLUMNS = ("time", "community", "kind", "size", "gained", "lost", "came_from", "went_to")


def step_to_json(step: Step, schedule: Schedule, update: Update) -> dict[str, Any]:
    sizes = {"vertices": step.vertex_count, "edges": step.edge_count}
    document = update.to_json()
    version = {"format_version": document.pop("format_version")}
    return version | {"time": schedule.label(step.number)} | sizes | document


class History:
    """Writes events as they come, and keeps the rest in a few numbers for each membership."""

    def __init__(
        self, stream: Stream, schedule: Schedule, lines: BinaryIO, table: BinaryIO
    ) -> None:
        self._stream, self._schedule, self._lines, self._table = stream, schedule, lines, table
        self._position = {vertex: i for i, vertex in enumerate(stream.ids)}
        self._steps, self._stays, self._links = array("q"), array("q"), array("q")
        self._since: dict[tuple[int, int], int] = {}
        self._counts: Counter[str] = Counter()
        table.write(_row(_EVENT_COLUMNS))

    def record(self, step: Step, update: Update) -> None:
        now, time = len(self._steps) // 3, self._schedule.label(step.number)
        self._steps.extend((step.number, step.vertex_count, step.edge_count))
        self._counts.update(update.counts)
        self._lines.write(f"{json.dumps(step_to_json(step, self._schedule, update))}\n".encode())
        for c, kind, size, gained, lost, came_from, went_to in update.events:
            others = (" ".join(map(str, ids)) for ids in (came_from, went_to))
            self._table.write(_row((time, c, kind, size, len(gained), len(lost), *others)))
            for v in map(self._position.__getitem__, lost):
                self._stays.extend((v, c, self._since.pop((v, c)), now))
            self._since.update({(self._position[vertex], c): now for vertex in gained})
            for target in went_to:
                self._links.extend((now, c, target))

    def timeline(self) -> Timeline:
        numbers, vertex_counts, edge_counts = np.array(self._steps).reshape(-1, 3).T
        ongoing = [n for key, since in self._since.items() for n in (*key, since, len(numbers))]
        stays = np.array(self._stays + array("q", ongoing)).reshape(-1, 4)
        return Timeline(
            ids=self._stream.ids,
            activity=np.bincount(self._stream.pairs.ravel(), minlength=len(self._stream.ids)),
            numbers=numbers,
            times=[self._schedule.label(number) for number in numbers.tolist()],
            vertex_counts=vertex_counts,
            edge_counts=edge_counts,
            stays=stays[np.lexsort(stays.T[[1, 2, 0]])],
            links=np.array(self._links).reshape(-1, 3),
            counts=self._counts,
        )


@contextlib.contextmanager
def recording(folder: Path, stream: Stream, schedule: Schedule, about: str) -> Iterator[History]:
    """The folder's files are replaced only if the replay comes to its end."""
    lines, table, memberships, report = (folder / name for name in FILES)
    with open_atomically(lines) as lines_file, open_atomically(table) as table_file:
        yield (history := History(stream, schedule, lines_file, table_file))
        timeline = history.timeline()
        with open_atomically(memberships) as file:
            file.writelines(_memberships(timeline))
        write_atomically(report, timeline_page(timeline, stream.name or "Communities", about))


def _memberships(timeline: Timeline) -> Iterator[bytes]:
    names, times = list(map(csv_cell, timeline.ids)), [*timeline.times, ""]
    # Without the mark, Excel takes UTF-8 for a Windows code page.
    yield b"" if all(map(str.isascii, names)) else "\ufeff".encode()
    yield _row(("vertex", "community", "from", "until"))
    for v, c, first, last in map(np.ndarray.tolist, timeline.stays):
        yield _row((names[v], c, times[first], times[last]))


def _row(cells: Iterable[object]) -> bytes:
    return f"{','.join(map(str, cells))}\n".encode()
