"""Rows of numbers under pairs of slots, which is the form of all that is not one value a vertex."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import distinct, high_half, low_half
from docd_node.engines.arrays.incremental.editable import NOBODY

NO_KEYS = np.empty(0, np.int64)


def pair(firsts: Array, seconds: Array | int) -> Array:
    """The key of each pair of slots. Keys sort by the first."""
    keys: Array = firsts.astype(np.int64) << 32 | seconds
    return keys


def spans(starts: Array, ends: Array) -> Array:
    """The numbers from each start up to its end, end to end."""
    lengths = ends - starts
    places: Array = np.repeat(ends - lengths.cumsum(), lengths)
    return places + np.arange(len(places))


def among(some: Array, ascending: Array) -> Array:
    """As `np.isin`, which would sort again."""
    if not len(ascending):
        return np.zeros(len(some), bool)
    found: Array = ascending.take(ascending.searchsorted(some), mode="clip") == some
    return found


class Entries(NamedTuple):
    """Distinct ascending keys, and a row of int64 for each. A first number of 0 means no entry."""

    keys: Array
    numbers: Array

    @classmethod
    def of(cls, keys: Array, *columns: Array | int) -> "Entries":
        """From keys in any order. A repeated key gets the highest of its numbers."""
        numbers = np.empty((len(keys), len(columns)), np.int64)
        for i, column in enumerate(columns):
            numbers[:, i] = column
        if (keys[1:] > keys[:-1]).all():
            return cls(keys, numbers)
        order = keys.argsort()
        keys, numbers = keys[order], numbers.take(order, 0)
        firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        return cls(keys[firsts], np.maximum.reduceat(numbers, firsts))

    @classmethod
    def joined(cls, parts: Iterable["Entries"]) -> "Entries":
        """Of one or more parts."""
        first, *others = parts
        if not (others := [part for part in others if len(part.keys)]):
            return first
        keys, numbers = map(np.concatenate, zip(first, *others, strict=True))
        return cls.of(keys, *numbers.T)

    @property
    def firsts(self) -> Array:
        return high_half(self.keys)

    @property
    def seconds(self) -> Array:
        return low_half(self.keys)

    def where(self, kept: Array) -> "Entries":
        return Entries(self.keys[kept], self.numbers.compress(kept, 0))


class Table:
    def __init__(self, width: int = 1) -> None:
        self.keys, self._numbers = NO_KEYS, np.empty((0, width), np.int64)
        self.version = 0

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def entries(self) -> Entries:
        """All of them, until the table next changes."""
        return Entries(self.keys, self._numbers)

    def under(self, firsts: Array | None) -> Entries:
        """The entries whose first slot is among these ascending ones. None stands for all."""
        if firsts is None or not len(self.keys):
            return self.entries
        if len(self.keys) < len(firsts):
            return self.entries.where(among(high_half(self.keys), firsts))
        lowest = pair(firsts, 0)
        places = spans(self.keys.searchsorted(lowest), self.keys.searchsorted(lowest + (1 << 32)))
        return Entries(self.keys[places], self._numbers.take(places, 0))

    def get(self, keys: Array) -> Array:
        """A row for each key, of zeros if there is no entry."""
        if not len(self.keys):
            return np.zeros((len(keys), self._numbers.shape[1]), np.int64)
        places = self.keys.searchsorted(keys)
        found = self.keys.take(places, mode="clip") == keys
        rows: Array = self._numbers.take(places, 0, mode="clip") * found[:, None]
        return rows

    def put(self, entries: Entries) -> Array:
        """Add, change and remove entries. Returns the keys at which that made a difference."""
        was = self.get(entries.keys)
        had, has = was[:, 0] > 0, entries.numbers[:, 0] > 0
        differs = (was != entries.numbers).any(1) & (had | has)
        if (kept := differs & had & has).any():
            self._numbers[self.keys.searchsorted(entries.keys[kept])] = entries.numbers[kept]
        if (gone := had & ~has).any():
            left = np.ones(len(self.keys), bool)
            left[self.keys.searchsorted(entries.keys[gone])] = False
            self.keys, self._numbers = self.entries.where(left)
        if (new := has & ~had).any():
            self._insert(entries.where(new))
        changed: Array = entries.keys[differs]
        self.version += bool(len(changed))
        return changed

    def _insert(self, new: Entries) -> None:
        # Flat arrays take insertions several times as fast as rows do.
        places, width = self.keys.searchsorted(new.keys), self._numbers.shape[1]
        self.keys = np.insert(self.keys, places, new.keys)
        flat = np.insert(self._numbers.ravel(), (places * width).repeat(width), new.numbers.ravel())
        self._numbers = flat.reshape(-1, width)

    def removal(self, keys: Array) -> Entries:
        return Entries(keys, np.zeros((len(keys), self._numbers.shape[1]), np.int64))

    def replace(self, firsts: Array | None, entries: Entries) -> Array:
        """Make these the only entries `under` those first slots. Returns the keys that changed."""
        old = self.under(firsts)
        if len(old.keys) == len(entries.keys) and (old.keys == entries.keys).all():
            return NO_KEYS if (old.numbers == entries.numbers).all() else self.put(entries)
        gone = old.keys[~among(old.keys, entries.keys)]
        if not len(gone):
            return self.put(entries)
        return np.concatenate([self.put(self.removal(gone)), self.put(entries)])


class Pile:
    """A set of slots or keys that is quick to add to."""

    _MAX_PARTS = 32

    def __init__(self) -> None:
        self.parts: list[Array] = []

    def __bool__(self) -> bool:
        return bool(self.parts)

    def add(self, some: Array) -> None:
        if len(some):
            self.parts.append(some)
            if len(self.parts) > self._MAX_PARTS:
                self.parts = [self.take()]

    def take(self, limit: int | None = None) -> Array:
        """Remove the lowest, or all, and return them in order."""
        everything = distinct(np.concatenate(self.parts)) if self.parts else NOBODY
        self.parts = [everything[limit:]] if limit is not None and len(everything) > limit else []
        return everything[:limit]
