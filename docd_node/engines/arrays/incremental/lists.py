"""A list for each slot, in shared columns, and the lengthening of arrays by slot."""

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.shard import offsets

SPARE_ROWS = 1024


class Lists:
    """Slot v has the rows from `starts[v]` to `ends[v]` of every column.

    A list that grows is written anew after the rows that are `used`. Its old rows can still be
    read until the lists are `tidied`.
    """

    def __init__(self, *columns: Array) -> None:
        self.columns = columns
        self.starts, self.ends = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self.used = 0
        self._tidy_after = 0

    def grow(self, size: int) -> None:
        self.starts, self.ends = padded(self.starts, size), padded(self.ends, size)

    def lengths(self, slots: Array) -> Array:
        lengths: Array = self.ends[slots] - self.starts[slots]
        return lengths

    def rows(self, slots: Array) -> Array:
        """The rows of these slots' lists, end to end."""
        lengths = self.lengths(slots)
        rows = np.repeat(self.ends[slots] - np.cumsum(lengths), lengths)
        rows += np.arange(len(rows))
        return rows

    def reserve(self, count: int) -> None:
        """Make room for this many more rows. This may replace the columns."""
        if self.used + count > len(self.columns[0]):
            # Pages that are never written cost nothing.
            room = 2 * (self.used + count)
            self.columns = tuple(padded(column[: self.used], room) for column in self.columns)

    def tidied(self) -> "Lists":
        """These lists or, once old rows take up much room, a copy without those."""
        if self.used <= self._tidy_after:
            return self
        bounds = offsets(self.ends - self.starts)
        live, tidy = int(bounds[-1]), self
        if 4 * self.used > 5 * live:
            rows = self.rows(np.arange(len(self.starts)))
            tidy = Lists(*(padded(c[rows], 2 * live + SPARE_ROWS) for c in self.columns))
            tidy.starts, tidy.ends, tidy.used = bounds[:-1].copy(), bounds[1:].copy(), live
        # So much is written between two looks that it pays for the second.
        tidy._tidy_after = tidy.used + (live + len(self.starts)) // 2 + SPARE_ROWS
        return tidy


def padded(values: Array, size: int, fill: int | Array = 0) -> Array:
    """A longer copy."""
    longer = np.zeros((size, *values.shape[1:]), values.dtype)
    longer[: len(values)] = values
    if np.any(fill):
        longer[len(values) :] = fill
    return longer


def self_labelled(labels: Array, size: int) -> Array:
    """A longer copy, in which each new slot is its own label."""
    return padded(labels, size, np.arange(len(labels), size))
