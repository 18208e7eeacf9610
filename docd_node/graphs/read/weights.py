"""Weights as a file or an object holds them, turned into numbers only when a method uses them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from docd_node.graphs.read.reading import Reading, quote
from docd_node.protocol.cells import TWO_WAYS, numbers_in


class _Lines(Protocol):
    def __getitem__(self, index: int, /) -> Any: ...


@dataclass(frozen=True)
class Weights:
    """One value for each listed edge: a number, its text, or None where it is missing."""

    values: Sequence[Any] | NDArray[Any]
    name: str = ""
    """The column or attribute. Empty where the format itself has a place for weights."""
    lines: _Lines | None = None
    delimiter: str = ""

    def numbers(self) -> NDArray[np.float64]:
        """NaN stands for a value that is no number."""
        if isinstance(self.values, np.ndarray) and self.values.dtype.kind in "biuf":
            return self.values.astype(np.float64, copy=False)
        return np.array(numbers_in(self.values, self.delimiter), np.float64)

    def fault(self, index: int, number: float, reading: Reading) -> tuple[int | None, str]:
        """The line of a value that cannot be a weight, and what is wrong with it."""
        value = self.values[index]
        line = None if self.lines is None else int(self.lines[index])
        remedy = f"mend it, or give {reading.option('weights', None)}"
        if value is None or str(value).strip() == "":
            return line, f"has no weight; {remedy}"
        if TWO_WAYS.fullmatch(str(value)):
            problem = "may have a decimal comma or a thousands separator"
        elif math.isnan(number):
            problem = "is not a number"
        elif number < 0:
            # Ignoring the weights would make an edge of every negative correlation.
            problem, remedy = (
                "is negative",
                f"{reading.option('weights-above', '0')} drops such edges",
            )
        else:
            problem = "is infinite"
        return line, f"has the weight {quote(value)}, which {problem}; {remedy}"


def unusable(
    values: NDArray[np.float64],
    sources: NDArray[np.integer],
    targets: NDArray[np.integer],
    least: float = 0,
) -> NDArray[np.bool_]:
    """Which edges' weights are too low, missing or infinite. A self-loop's is never used."""
    wrong: NDArray[np.bool_] = ~(np.isfinite(values) & (values >= least)) & (sources != targets)
    return wrong


def weights_in_attributes(cells: Sequence[str], reading: Reading) -> Weights | None:
    """From cells such as `{'weight': 2, 'kind': 'road'}`, which networkx writes."""
    key = re.escape(reading.weight)
    entry = re.compile(rf"""(?i)['"]{key}['"]:\s*(?:[\w.]+\()?['"]?([^,}})'"]*)""")
    values = [match[1] if (match := entry.search(cell)) else None for cell in cells]
    return Weights(values, reading.weight) if any(values) else None


def note_zeros(values: Sequence[Any] | NDArray[Any], reading: Reading, spare: str = "") -> None:
    """For weights that are not in use."""
    if any(number <= 0 for number in numbers_in(values[:1000])):
        remedy = f"{reading.option('weights', spare)} " * bool(spare) + reading.option(
            "weights-above", "0"
        )
        reading.note(
            f"pairs with a zero or negative weight count as edges too ({remedy} drops them)"
        )
