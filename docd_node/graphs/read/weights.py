"""Weights as a file or an object holds them, turned into numbers only when a method uses them."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from docd_node.graphs.read.reading import Reading, quote

_GROUPED = {
    ",": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")


class _Lines(Protocol):
    def __getitem__(self, index: int, /) -> Any: ...


@dataclass(frozen=True)
class Weights:
    """One value for each listed edge: a number, its text, or None where it is missing."""

    values: Sequence[Any] | NDArray[Any]
    name: str = ""
    """The column or attribute. Empty where the format itself has a place for weights."""
    lines: _Lines | None = None
    decimal_mark: str = ""
    """What `1,234` is taken to have if no other value tells."""

    def numbers(self) -> NDArray[np.float64]:
        """NaN stands for a value that is no number."""
        if isinstance(self.values, np.ndarray) and self.values.dtype.kind in "biuf":
            return self.values.astype(np.float64, copy=False)
        texts = [value for value in self.values if isinstance(value, str)]
        mark = decimal_mark(texts)
        if mark != ",":
            with contextlib.suppress(TypeError, ValueError, OverflowError):
                return np.fromiter(map(float, self.values), np.float64, len(self.values))
        return np.array([_number(v, mark or self.decimal_mark) for v in self.values], np.float64)

    def fault(self, index: int, number: float, reading: Reading) -> tuple[int | None, str]:
        """The line of a value that cannot be a weight, and what is wrong with it."""
        value = self.values[index]
        line = None if self.lines is None else int(self.lines[index])
        remedy = f"mend it, or give {reading.option('weights', None)}"
        if value is None or str(value).strip() == "":
            return line, f"has no weight; {remedy}"
        if _TWO_WAYS.fullmatch(str(value)):
            problem = "may have a decimal comma or a thousands separator"
        elif math.isnan(number):
            problem = "is not a number"
        else:
            problem = "is negative" if number < 0 else "is infinite"
        return line, f"has the weight {quote(value)}, which {problem}; {remedy}"


def unusable(
    values: NDArray[np.float64], sources: NDArray[np.integer], targets: NDArray[np.integer]
) -> NDArray[np.bool_]:
    """Which edges' weights are negative, missing or infinite. A self-loop's is never used."""
    wrong: NDArray[np.bool_] = ~(np.isfinite(values) & (values >= 0)) & (sources != targets)
    return wrong


def weights_in_attributes(cells: Sequence[str], reading: Reading) -> Weights | None:
    """From cells such as `{'weight': 2, 'kind': 'road'}`, which networkx writes."""
    key = re.escape(reading.weight)
    entry = re.compile(rf"""(?i)['"]{key}['"]:\s*(?:[\w.]+\()?['"]?([^,}})'"]*)""")
    values = [match[1] if (match := entry.search(cell)) else None for cell in cells]
    return Weights(values, reading.weight) if any(values) else None


def decimal_mark(texts: Sequence[str]) -> str:
    """The comma or the point, if a column shows which of them it uses; else empty."""
    marked = [text for text in texts if "," in text or "." in text]
    for text in marked:
        if not _TWO_WAYS.fullmatch(text):
            last = max(",.", key=text.rfind)
            return last if text.count(last) == 1 else ",.".replace(last, "")
    # A program that writes `1.500` for a fraction would not write `500` beside it.
    padded = next((text for text in marked if text.endswith("0")), "")
    if padded and any(len(text) > 1 and text.isdecimal() for text in texts):
        return ",.".replace(padded[-4], "")
    return ""


def _number(value: Any, mark: str) -> float:
    if isinstance(value, str):
        value = _GROUPING_SPACE.sub("", unicodedata.normalize("NFKC", value).strip()).replace(
            "\u2212", "-"
        )
        grouping = "." if mark == "," else ","
        if _GROUPED[grouping].fullmatch(value):
            if not mark:
                return math.nan
            value = value.replace(grouping, "")
        value = value.replace(",", ".")
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
    except OverflowError:
        return math.inf
