"""Gathers the vertices and edges of a format that has keys, labels and attributes."""

import functools
import re
from array import array
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from docd_node.graphs.read.listing import Listing, number_distinct
from docd_node.graphs.read.reading import Reading, plural, quote
from docd_node.graphs.read.tables.names import AMOUNTS, NUMBER
from docd_node.graphs.read.weights import Weights

_SERIAL = re.compile(r"(n|v|node)?_?-?\d+(::n\d+)*|[0-9a-f-]{16,}", re.IGNORECASE)


class Collector:
    """For formats in which edges refer to a vertex by a key, and a label may give its name."""

    def __init__(self, reading: Reading, declares_vertices: bool = True) -> None:
        self.reading, self.declares_vertices = reading, declares_vertices
        self.positions: dict[Hashable, int] = {}
        self.labels: dict[Hashable, str] = {}
        self.keyed_ends: list[Hashable] = []
        self.directed = False
        self.weights: list[Any] = []
        self.lines = array("i")
        self.weight_name = self.spare = ""
        self.default_weight: object = None
        """For an edge that states none, where the format or the file has a default."""
        self._is_weight = functools.cache(reading.is_weight)

    def vertex(self, key: Hashable, label: str = "", line: int | None = None) -> None:
        self.positions.setdefault(key, len(self.positions))
        label, earlier = label.strip(), self.labels.get(key)
        if earlier and label and earlier != label:
            raise self.reading.error(
                line, f"id {quote(key)} is used for both {quote(earlier)} and {quote(label)}"
            )
        self.labels[key] = label or earlier or ""

    def edge(
        self, source: Hashable, target: Hashable, weight: object = None, line: int = 0
    ) -> None:
        self.keyed_ends += source, target
        self.weights.append(weight)
        self.lines.append(line)

    def cell(self, source: Hashable, target: Hashable, word: str, line: int) -> None:
        """One of a matrix, which is an edge unless it is zero."""
        if not NUMBER.fullmatch(word):
            raise self.reading.error(line, f"expected a number, found {quote(word)}")
        if value := float(word.replace(",", ".")):
            self.edge(source, target, None if value == 1 else word, line)

    def weight_in(self, attributes: Mapping[str, Any]) -> Any:
        """The value of the attribute that gives weights, or None."""
        for name, value in attributes.items():
            if self._is_weight(name):
                self.weight_name = name
                return value
            if name in AMOUNTS:
                self.spare = name
        return None

    def listing(self, keys_are_names: bool = False) -> Listing:
        keys = np.fromiter(self.keyed_ends, object)
        self.keyed_ends.clear()
        firsts, ends = number_distinct(keys)
        edges = Listing(keys[firsts].tolist(), ends[0::2], ends[1::2], self.directed)
        edges.spare = self.spare
        if self.weight_name or self.weights.count(None) < len(self.weights):
            values = [self.default_weight if weight is None else weight for weight in self.weights]
            edges.weights = Weights(values, self.weight_name, self.lines)
        return self.named(edges, keys_are_names)

    def named(self, edges: Listing, keys_are_names: bool) -> Listing:
        """With `keys_are_names`, labels replace keys only if those look made by a program."""
        known = self.positions
        at = np.array([known.setdefault(key, len(known)) for key in edges.ids], np.int32)
        if self.declares_vertices and self.labels and len(self.labels) < len(self.positions):
            unknown = [key for key in self.positions if key not in self.labels]
            self.reading.note(
                f"added {plural(len(unknown), 'vertex', 'vertices')} that only edges mention, "
                f"such as {quote(unknown[0])}"
            )
        ids = [self.reading.vertex(name, None) for name in self._names(keys_are_names)]
        return replace(edges, sources=at[edges.sources], targets=at[edges.targets]).named(ids)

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
