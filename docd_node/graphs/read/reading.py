"""What every reader is given and gives back."""

import re
from array import array
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.protocol.ids import VertexId, parse_id

MAX_NESTING = 100
MAX_IMPLIED = 2_000_000
"""Vertices or edges that a file may imply without listing them, beyond one for each character."""

_SERIAL = re.compile(r"(n|v|node)?_?-?\d+(::n\d+)*|[0-9a-f-]{16,}", re.IGNORECASE)


@dataclass
class Reading:
    """One file's name, the user's options, and the notes so far."""

    name: str
    suffix: str = ""
    format: str | None = None
    columns: tuple[str, str] | None = None
    header: bool | None = None
    delimiter: str | None = None
    labels: bool | None = None
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def error(self, line: int | None, text: str) -> InputError:
        return InputError(f"{self.name}:{line}: {text}" if line else f"{self.name}: {text}")

    def count(self, word: str, line: int, what: str = "a whole number") -> int:
        if not (word.isascii() and word.isdigit() and len(word) < 19):
            raise self.error(line, f"expected {what}, found {quote(word)}")
        return int(word)

    def check_declared(self, vertices: int, size: int, line: int) -> None:
        if vertices > MAX_IMPLIED + size:
            raise self.error(
                line,
                f"declares {vertices:,} vertices; a file of this size may declare "
                f"{MAX_IMPLIED + size:,}",
            )


@dataclass
class Listing:
    """Edges as the file has them, as positions in `ids`, which is in id order."""

    ids: Sequence[VertexId]
    sources: NDArray[np.integer]
    targets: NDArray[np.integer]
    directed: bool = False
    weighted: bool = False
    both_ways: bool = False
    """The format lists an edge at both ends, so that is no repeat."""

    def graph(self, name: str, reading: Reading) -> Graph:
        graph = Graph.from_positions(self.ids, self.sources, self.targets, name)
        loops = int(np.count_nonzero(self.sources == self.targets))
        repeats = len(self.sources) - loops - graph.edge_count
        if self.both_ways and repeats:
            arcs = np.sort(
                (self.sources.astype(np.int64) << 32 | self.targets)[self.sources != self.targets]
            )
            repeats = int(np.count_nonzero(arcs[1:] == arcs[:-1]))
        dropped = [
            "direction" if self.directed else "",
            "weights" if self.weighted else "",
            plural(loops, "self-loop") if loops else "",
            plural(repeats, "repeated or reversed edge") if repeats else "",
        ]
        if any(dropped):
            reading.note(f"dropped {', '.join(filter(None, dropped))}")
        return graph


def listing_of(ids: Sequence[VertexId], ends: "array[int] | NDArray[np.integer]") -> Listing:
    """`ids` are distinct and in any order; `ends` holds two positions in it for each edge."""
    numbers = [i for i, vertex in enumerate(ids) if isinstance(vertex, int)]
    names = [i for i, vertex in enumerate(ids) if isinstance(vertex, str)]
    order = sorted(numbers, key=ids.__getitem__) + sorted(names, key=ids.__getitem__)
    rank = np.empty(len(ids), np.int32)
    rank[order] = np.arange(len(ids))
    flat = rank[np.asarray(ends).ravel()]
    return Listing([ids[i] for i in order], flat[0::2], flat[1::2])


def number_distinct(cells: NDArray[np.object_]) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
    """Where each distinct cell first appears, and for every cell which of those it is.

    Sorting hashes keeps its pace where a dict of all the names outgrows the processor's cache.
    """
    indices = np.arange(len(cells), dtype=np.int32)
    keys = np.fromiter(map(hash, cells), np.int64, len(cells))
    keys <<= 31
    keys |= indices
    keys.sort()
    order = (keys & (2**31 - 1)).astype(np.int32)
    keys >>= 31
    starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    first = np.empty_like(order)
    first[order] = np.repeat(order[starts], np.diff(starts, append=len(cells)))
    # Some names share what is left of a hash.
    clashes: dict[Hashable, int] = {}
    for start in range(0, len(cells), 1024):
        part = slice(start, start + 1024)
        for i in indices[part][cells[part] != cells[first[part]]].tolist():
            first[i] = clashes.setdefault(cells[i], i)
    is_first = first == indices
    return np.flatnonzero(is_first), (np.cumsum(is_first, dtype=np.int32) - np.int32(1))[first]


def two_sided(rows: Sequence[VertexId], columns: Sequence[VertexId], reading: Reading) -> list[str]:
    """Names for a two-mode graph whose sides are numbered apart, which would else be merged."""
    reading.note("a two-mode graph: one side is named r1, r2, ... and the other c1, c2, ...")
    return [f"r{i}" for i in rows] + [f"c{i}" for i in columns]


class Collector:
    """For formats in which edges refer to a vertex by a key, and a label may give its name."""

    def __init__(self, reading: Reading, declares_vertices: bool = True) -> None:
        self.reading, self.declares_vertices = reading, declares_vertices
        self.positions: dict[Hashable, int] = {}
        self.labels: dict[Hashable, str] = {}
        self.keyed_ends: list[Hashable] = []
        self.ends = array("i")
        """As positions. A reader that knows them may add edges here."""
        self.directed = self.weighted = False

    def vertex(self, key: Hashable, label: str = "", line: int | None = None) -> None:
        self.positions.setdefault(key, len(self.positions))
        label, earlier = label.strip(), self.labels.get(key)
        if earlier and label and earlier != label:
            raise self.reading.error(
                line, f"id {quote(key)} is used for both {quote(earlier)} and {quote(label)}"
            )
        self.labels[key] = label or earlier or ""

    def edge(self, source: Hashable, target: Hashable) -> None:
        self.keyed_ends += source, target

    def _resolve_ends(self) -> None:
        keys, known = np.fromiter(self.keyed_ends, object), self.positions
        self.keyed_ends.clear()
        firsts, which = number_distinct(keys)
        found = [known.setdefault(key, len(known)) for key in keys[firsts]]
        self.ends.frombytes(np.array(found, np.int32)[which].tobytes())

    def listing(self, keys_are_names: bool = False) -> Listing:
        """With `keys_are_names`, labels replace keys only if those look made by a program."""
        if self.keyed_ends:
            self._resolve_ends()
        if self.declares_vertices and self.labels and len(self.labels) < len(self.positions):
            unknown = [key for key in self.positions if key not in self.labels]
            self.reading.note(
                f"added {plural(len(unknown), 'vertex', 'vertices')} that only edges mention, "
                f"such as {quote(unknown[0])}"
            )
        try:
            ids = [parse_id(name) for name in self._names(keys_are_names)]
        except InputError as error:
            raise self.reading.error(None, str(error)) from None
        listing = listing_of(ids, self.ends)
        listing.directed, listing.weighted = self.directed, self.weighted
        return listing

    def _uses_labels(self, keys_are_names: bool) -> bool:
        if self.reading.labels is not None:
            return self.reading.labels
        labels = [label for label in self.labels.values() if label]
        if all(label in ("", str(key)) for key, label in self.labels.items()):
            return False
        if keys_are_names and not all(_SERIAL.fullmatch(str(key)) for key in self.positions):
            return False
        if len(labels) > 4 and 2 * len(set(labels)) <= len(labels):
            self.reading.note("most labels repeat, so vertices are named by id (or use --labels)")
            return False
        if keys_are_names:
            self.reading.note("vertices are named by their labels (--no-labels keeps the ids)")
        return True

    def _names(self, keys_are_names: bool) -> list[str]:
        labels = self.labels if self._uses_labels(keys_are_names) else {}
        names = [labels.get(key) or str(key) for key in self.positions]
        taken = Counter(names)
        shared = [(i, key) for i, key in enumerate(self.positions) if taken[names[i]] > 1]
        for i, key in shared:
            while names[i] in taken:
                names[i] += f" ({key})"
            taken[names[i]] = 0
        if shared:
            self.reading.note(
                f"{len(shared):,} vertices share a name with another, so each has its id added, "
                f"as in {quote(names[shared[0][0]])}"
            )
        return names


def quote(value: object) -> str:
    """A piece of the user's file for a message: short, and harmless in a terminal."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def plural(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"
