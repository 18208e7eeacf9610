"""Edges that have times, and the batches by which a window slides over them."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from docd_node.errors import InputError
from docd_node.graphs.model import add_up
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.load import OpenGraph, open_graph
from docd_node.graphs.read.reading import WEIGHT, Reading, quote
from docd_node.graphs.read.source import open_source
from docd_node.protocol.ids import VertexId
from docd_node.tracking.batch import edge_keys
from docd_node.tracking.engine import Array
from docd_node.tracking.times import Schedule, Times, read_times


class Stream(NamedTuple):
    """The rows of a file, in order of time. `pairs` are positions in `ids`."""

    name: str
    ids: Sequence[VertexId]
    pairs: Array
    weights: Array | None
    times: Times


class Step(NamedTuple):
    """What changes in one step, and the size of the graph after it."""

    number: int
    edits: dict[str, list[Any]]
    """The arguments of `Tracker.update`."""
    vertex_count: int
    edge_count: int


def read_stream(
    path: str, time: str, weight: str | None, note: Callable[[str], None], **options: Any
) -> Stream:
    """`time` and `weight` name columns or attributes. The options are those of `open_graph`."""
    notes: list[str] = []
    limit = options.pop("weights_above", None)
    # The readers keep one column beside the ends, and keep it as text. So each is read in turn.
    with _rereadable(path) as file:
        timed = _open(file, time, notes.append, options)
        if not (timed and (column := timed.listing.weights) and len(column.values)):
            raise InputError(f"{path}: no edges with a column or attribute {quote(time)}")
        rows, weighted = timed.listing, None
        # Without a header, no column is called weight.
        if weight and (weight != WEIGHT or column.name != f"column {time}"):
            weighted = _open(file, weight, None, options)
    times = read_times(column, timed.reading)
    for text in notes:
        # Repeats are what a stream is made of.
        if not text.startswith(f"{timed.reading.name}: dropped "):
            note(text)
    weights = None
    if weighted and weighted.listing.weights:
        weights = _weights(weighted.listing, rows, limit, replace(weighted.reading, notes=[]))
        note(f"{timed.reading.name}: used the weights, adding up those of an edge in the window")
    elif limit is not None:
        raise InputError(f"{path}: no weights to compare with {limit:g}; name them with --weights")
    order = times.values.argsort(kind="stable")
    pairs = np.column_stack([rows.sources, rows.targets])[order]
    weights = None if weights is None else weights[order]
    return Stream(rows.name, rows.ids, pairs, weights, times._replace(values=times.values[order]))


def _open(
    path: str, column: str, note: Callable[[str], None] | None, options: dict[str, Any]
) -> OpenGraph | None:
    graph = open_graph(path, weight=column, note=note, **options)
    return graph if isinstance(graph, OpenGraph) else None


@contextlib.contextmanager
def _rereadable(path: str) -> Iterator[str]:
    """The path itself, or that of a copy if it is a pipe."""
    if path != "-" and (os.path.isfile(path) or not os.path.exists(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder, open_source(path) as source:
        source.file.seek(0)
        with (copy := Path(folder, "input")).open("wb") as file:
            shutil.copyfileobj(source.file, file)
        yield str(copy)


def _weights(weighted: Listing, rows: Listing, limit: float | None, reading: Reading) -> Array:
    same = np.array_equal(weighted.sources, rows.sources) and weighted.ids == rows.ids
    if not (same and np.array_equal(weighted.targets, rows.targets) and weighted.weights):
        raise reading.error(None, "cannot tell which columns are an edge's ends; give --columns")
    # This refuses any weight that cannot be used, and names its line.
    (weighted if limit is None else weighted.above(limit, reading)).graph(reading, weighted=True)
    values = weighted.weights.numbers()
    return np.where((rows.sources != rows.targets) & (values > (limit or 0)), values, 0)


def steps_of(stream: Stream, schedule: Schedule) -> Iterator[Step]:
    """Each step in which a row enters or leaves. The graph is what `detect` makes of the window."""
    window, times = _Window(stream), stream.times.values
    firsts, lasts = times.searchsorted(schedule.starts), times.searchsorted(schedule.ends)
    moves = (np.diff(firsts, prepend=0) > 0) | (np.diff(lasts, prepend=0) > 0)
    for number in np.flatnonzero(moves).tolist():
        edits = window.slide(int(firsts[number]), int(lasts[number]))
        yield Step(number, edits, window.vertex_count, window.edge_count)


class _Window:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._first = self._last = self.vertex_count = self.edge_count = 0
        keys, self._edge_of_row = np.unique(edge_keys(stream.pairs), return_inverse=True)
        self._ends = np.column_stack([keys >> 32, keys & 0xFFFFFFFF])
        self._weight = np.zeros(len(keys))
        self._mentions = np.zeros(len(stream.ids), np.int64)
        # Each edge's rows lie together here, in order of time.
        self._rows = np.sort(
            self._edge_of_row.astype(np.int64) << 32 | np.arange(len(stream.pairs))
        )

    def slide(self, first: int, last: int) -> dict[str, list[Any]]:
        """Move on to the rows from `first` up to `last`."""
        leaving = np.arange(self._first, min(first, self._last))
        entering = np.arange(max(first, self._last), last)
        self._first, self._last = first, last
        pairs, ids, moving = self._stream.pairs, self._stream.ids, np.append(leaving, entering)

        named = np.unique(pairs[moving])
        was_in = self._mentions[named] > 0
        np.add.at(self._mentions, pairs[entering], 1)
        np.subtract.at(self._mentions, pairs[leaving], 1)
        is_in = self._mentions[named] > 0
        self.vertex_count += int(is_in.sum() - was_in.sum())

        edges = np.unique(self._edge_of_row[moving]).astype(np.int64)
        edges = edges[self._ends[edges, 0] != self._ends[edges, 1]]
        old, new = self._weight[edges], self._weights(edges)
        self._weight[edges] = new
        self.edge_count += int(np.count_nonzero(new) - np.count_nonzero(old))
        differs = old != new
        changed = list(zip(self._ends[edges[differs]].tolist(), new[differs].tolist(), strict=True))
        return {
            "add": [(ids[u], ids[v], weight) for (u, v), weight in changed if weight],
            "remove": [(ids[u], ids[v]) for (u, v), weight in changed if not weight],
            "add_vertices": [ids[v] for v in named[is_in & ~was_in].tolist()],
            "remove_vertices": [ids[v] for v in named[was_in & ~is_in].tolist()],
        }

    def _weights(self, edges: Array) -> Array:
        """Added up afresh, since a running total of floats would drift from that of `detect`."""
        bounds = [self._rows.searchsorted(edges << 32 | row) for row in (self._first, self._last)]
        counts = bounds[1] - bounds[0]
        weights: Array = (counts > 0).astype(float)
        if self._stream.weights is not None:
            places = np.repeat(bounds[1] - counts.cumsum(), counts) + np.arange(counts.sum())
            rows = self._rows[places]
            values = self._stream.weights[rows & 0xFFFFFFFF]
            found, totals = add_up(rows[values > 0] >> 32, values[values > 0])
            weights[:] = 0
            weights[edges.searchsorted(found)] = totals
        return weights
