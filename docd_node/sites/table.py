"""Rows of numbers under pairs of slots, which is the form of all that is not one value a vertex."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import distinct, high_half, low_half
from docd_node.engines.arrays.incremental.editable import NOBODY

NO_KEYS = np.empty(0, np.int64)
_ROWS = {1: np.dtype(np.int64), **{width: np.dtype((np.void, 8 * width)) for width in (2, 3, 4)}}
_SHORT = 500
"""Going over a table of fewer entries is quicker than searching it."""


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
        places = self._places_under(firsts)
        return Entries(self.keys.take(places), self._numbers.take(places, 0))

    def _places_under(self, firsts: Array) -> Array:
        if len(self.keys) < max(len(firsts), _SHORT):
            return among(self.keys >> 32, firsts).nonzero()[0]
        lowest = pair(firsts, 0)
        return spans(self.keys.searchsorted(lowest), self.keys.searchsorted(lowest + (1 << 32)))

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
        return self._edit(entries, NO_KEYS)

    def removal(self, keys: Array) -> Entries:
        return Entries(keys, np.zeros((len(keys), self._numbers.shape[1]), np.int64))

    def replace(self, firsts: Array | None, entries: Entries) -> Array:
        """Make these the only entries `under` those first slots. Returns the keys that changed."""
        old = np.arange(len(self.keys)) if firsts is None else self._places_under(firsts)
        if not (len(old) or len(entries.keys)):
            return NO_KEYS
        return self._edit(entries, old[~among(self.keys.take(old), entries.keys)])

    def _edit(self, entries: Entries, gone: Array) -> Array:
        """Put the entries, and remove the others that are at these places."""
        keys, numbers = entries
        changed = self.keys.take(gone)
        if len(keys):
            was = self.get(keys)
            had, has = was[:, 0] > 0, numbers[:, 0] > 0
            differs = ((_whole(was) != _whole(numbers)) & (had | has)).nonzero()[0]
            keys, numbers = keys.take(differs), numbers.take(differs, 0)
            had, has, changed = (
                had.take(differs),
                has.take(differs),
                np.concatenate([changed, keys]),
            )
        if len(keys):
            places = self.keys.searchsorted(keys[had])
            _whole(self._numbers)[places] = _whole(numbers)[had]
            gone, new = np.concatenate([gone, places[~has[had]]]), ~had
            keys, numbers = keys[new], numbers.compress(new, 0)
        if len(gone) or len(keys):
            self._merge(gone, keys, numbers)
        self.version += bool(len(changed))
        return changed

    def _merge(self, gone: Array, keys: Array, numbers: Array) -> None:
        """Remove the entries at these places, and add new ones."""
        if len(gone):
            is_gone = np.zeros(len(self.keys), bool)
            is_gone[gone] = True
            self.keys, self._numbers = self.entries.where(~is_gone)
        if len(keys):
            is_new = np.zeros(len(self.keys) + len(keys), bool)
            is_new[self.keys.searchsorted(keys) + np.arange(len(keys))] = True
            (old_keys, old_numbers), is_old = self.entries, ~is_new
            self.keys = np.empty(len(is_new), np.int64)
            self._numbers = np.empty((len(is_new), numbers.shape[1]), np.int64)
            self.keys[is_old], self.keys[is_new], rows = old_keys, keys, _whole(self._numbers)
            rows[is_old], rows[is_new] = _whole(old_numbers), _whole(numbers)


def _whole(numbers: Array) -> Array:
    """A view with each row as one item, which numpy compares and copies far quicker."""
    rows: Array = np.ascontiguousarray(numbers, np.int64).view(_ROWS[numbers.shape[1]])[:, 0]
    return rows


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
