"""Times as a file gives them, lengths of time as a user does, and the steps that they make."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from docd_node.errors import InputError
from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.weights import Weights
from docd_node.tracking.engine import Array

MAX_STEPS = 1_000_000
DAY = 86_400
UNITS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": DAY, "w": 7 * DAY, "y": 365 * DAY}
UNIX_TIMES = 10**8, 10**11
"""Seconds between these, from 1973 to the year 5138, are shown as dates."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LENGTH = re.compile(r"(\d{1,20}(?:\.\d{1,20})?) ?([a-z]*)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/](\d\d?)(?:[-/](\d\d?))?(?![\d/-])")
_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


class Length(NamedTuple):
    """Seconds if it has a unit, and else so many of whatever the file counts in."""

    amount: Fraction
    has_unit: bool
    text: str


def parse_length(text: str) -> Length:
    found = _LENGTH.fullmatch(text)
    if not found or found[2] not in ("", *UNITS) or not Fraction(found[1]):
        raise InputError(
            f"{quote(text)} is no length of time: give a number above zero, by itself or with "
            f"one of the units {', '.join(UNITS)}"
        )
    return Length(Fraction(found[1]) * UNITS.get(found[2], 1), bool(found[2]), text)


class Times(NamedTuple):
    values: Array
    are_dates: bool
    """If so, they have become Unix seconds."""


def read_times(column: Weights, reading: Reading) -> Times:
    """All must be numbers, or all dates in ISO order. A date with no zone is taken as UTC."""

    def refuse(row: int, problem: str) -> InputError:
        line = None if column.lines is None else int(column.lines[row])
        return reading.error(line, f"the time {quote(column.values[row])} {problem}")

    if _date(column.values[0]) is None:
        numbers = column.numbers()
        for row in np.flatnonzero(~np.isfinite(numbers))[:1]:
            raise refuse(
                row, "is not a number; times are all numbers, or all like 2024-01-31 09:30"
            )
        return Times(numbers, False)
    seconds: dict[Any, float] = {}
    zoned = set()
    for row, cell in enumerate(column.values):
        if cell not in seconds:
            if (date := _date(cell)) is None:
                raise refuse(row, "is not a date like 2024-01-31 09:30, as the first is")
            zoned.add(date.tzinfo is not None)
            if len(zoned) > 1:
                raise refuse(row, "and the first differ in naming a zone; name one for all or none")
            seconds[cell] = (date.replace(tzinfo=date.tzinfo or UTC) - _EPOCH).total_seconds()
    return Times(np.array([seconds[cell] for cell in column.values]), True)


def _date(cell: object) -> datetime | None:
    text = str(cell).strip()
    if not (found := _YEAR_FIRST.match(text)):
        return None
    rest = re.sub(r" ?UTC$", "Z", re.sub(r"^([ T])(\d:)", r"\g<1>0\2", text[found.end() :]))
    try:
        return datetime.fromisoformat(f"{found[1]}-{found[2]:0>2}-{found[3] or 1:0>2}{rest}")
    except ValueError:
        return None


class Schedule:
    """Step k ends at `ends[k]`, and holds the rows from `starts[k]` up to just before that."""

    def __init__(self, times: Times, every: Length, window: Length | None) -> None:
        first, last = (Fraction(repr(float(t))) for t in (times.values.min(), times.values.max()))
        lengths = [every, window] if window else [every]
        _check_units(times, lengths)
        self.in_seconds = any(length.has_unit for length in lengths)
        self.shows_dates = times.are_dates or (self.in_seconds and first >= UNIX_TIMES[0])
        step = self._step = every.amount
        # Steps of several days begin at midnight on the first day, not on some day before it.
        grain = DAY if self.shows_dates and step > DAY else step
        self._origin = first // grain * grain
        count = (last - self._origin) // step + 1
        if count > MAX_STEPS:
            raise InputError(
                f"--every {every.text} makes {count:,} steps, and the most is {MAX_STEPS:,}"
            )
        self.ends = self._times(self._origin + step, count)
        self.starts = np.full(count, -math.inf)
        if window:
            self.starts = self._times(self._origin + step - window.amount, count)

    def _times(self, first: Fraction, count: int) -> Array:
        """Each is rounded once, so that a row at 0.3 falls as it should with steps of 0.1."""
        scale = math.lcm(first.denominator, self._step.denominator)
        start, step = int(first * scale), int(self._step * scale)
        return np.array([(start + k * step) / scale for k in range(count)])

    def label(self, number: int) -> str | int | float:
        """When a step ends: a date in ISO form and UTC, or a number."""
        end = self._origin + (number + 1) * self._step
        if not self.shows_dates:
            return int(end) if end.denominator == 1 else float(end)
        try:
            date = (_EPOCH + timedelta(seconds=float(end))).replace(tzinfo=None)
        except OverflowError:
            raise InputError("a step would end after the year 9999") from None
        if self._step % DAY == 0:
            return date.date().isoformat()
        return date.isoformat(" ", "auto" if self._step % 60 else "minutes")


def _check_units(times: Times, lengths: Sequence[Length]) -> None:
    plain = [length.text for length in lengths if not length.has_unit]
    if plain and (times.are_dates or len(plain) < len(lengths)):
        raise InputError(f"say what {plain[0]} counts, as in {plain[0]}d or {plain[0]}s")
    if plain or times.are_dates:
        return
    if np.abs(times.values).max() >= UNIX_TIMES[1]:
        raise InputError(
            "these times are too large to be seconds; give --every and --window without units, "
            "in those of the file: a day is 86400000 milliseconds"
        )
    if all(_PACKED_DATE.fullmatch(f"{time:.12g}") for time in times.values):
        raise InputError(
            f"the time {times.values[0]:.0f} may be a date or seconds; write dates like "
            "2024-01-31, or give --every and --window without units"
        )
