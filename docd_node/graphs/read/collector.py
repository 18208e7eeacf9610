"""Gathers the vertices and edges of a format that has keys, labels and attributes."""

import re
from array import array
from collections import Counter
from collections.abc import Hashable

import numpy as np

from docd_node.errors import InputError
from docd_node.graphs.read.listing import Listing, listing_of, number_distinct
from docd_node.graphs.read.reading import Reading, plural, quote
from docd_node.protocol.ids import parse_id

_SERIAL = re.compile(r"(n|v|node)?_?-?\d+(::n\d+)*|[0-9a-f-]{16,}", re.IGNORECASE)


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
        listing.directed, listing.spare = self.directed, "weight" if self.weighted else ""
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
