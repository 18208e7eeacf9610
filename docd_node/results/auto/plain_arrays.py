"""The little of numpy that choosing needs, over lists, for a collector that has no numpy.

Each function does the same arithmetic as its namesake, in the same order, so the floats are equal.
"""

import itertools
import math
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any


def _each(function: Callable[..., Any], *operands: Any) -> "Array":
    """Apply a function element by element. An operand that is no array stands for every element."""
    columns = (each if isinstance(each, Array) else itertools.repeat(each) for each in operands)
    return Array(map(function, *columns))


def _operator(function: Callable[..., Any], reflected: bool = False) -> Callable[..., "Array"]:
    return lambda *operands: _each(function, *(operands[::-1] if reflected else operands))


class Array:
    def __init__(self, values: Iterable[Any]) -> None:
        self._values = list(values)

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values)

    def __getitem__(self, positions: "Array") -> "Array":
        return Array(map(self._values.__getitem__, positions))

    def tolist(self) -> list[Any]:
        return list(self._values)

    __add__, __radd__ = _operator(operator.add), _operator(operator.add, True)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, True)
    __mul__, __rmul__ = _operator(operator.mul), _operator(operator.mul, True)
    __truediv__, __rtruediv__ = _operator(operator.truediv), _operator(operator.truediv, True)
    __gt__, __ge__ = _operator(operator.gt), _operator(operator.ge)
    __and__, __or__ = _operator(operator.and_), _operator(operator.or_)
    __neg__, __abs__, __invert__ = _operator(operator.neg), _operator(abs), _operator(operator.not_)


class _Choosing:
    """`maximum` or `minimum`."""

    def __init__(self, choose: Callable[[Any, Any], Any]) -> None:
        self._choose = choose

    def __call__(self, one: Any, other: Any) -> Array:
        return _each(self._choose, one, other)

    def at(self, target: Array, positions: Array, values: Array) -> None:
        held = target._values
        for i, value in zip(positions, values, strict=True):
            held[i] = self._choose(held[i], value)


maximum, minimum = _Choosing(max), _Choosing(min)
equal, sqrt = _operator(operator.eq), _operator(math.sqrt)
where = _operator(lambda condition, yes, no: yes if condition else no)


def asarray(values: Iterable[Any], kind: type) -> Array:
    return Array(map(kind, values))


fromiter = asarray


def arange(count: int) -> Array:
    return Array(range(count))


def full(count: int, value: Any) -> Array:
    return Array([value] * count)


def repeat(values: Array, counts: Iterable[int]) -> Array:
    return Array(itertools.chain.from_iterable(map(itertools.repeat, values, counts)))


def flatnonzero(values: Array) -> Array:
    return Array(itertools.compress(itertools.count(), values))


def bincount(positions: Array, weights: Array | None, length: int) -> Array:
    totals = [0] * length
    for i, weight in zip(positions, itertools.repeat(1) if weights is None else weights):  # noqa: B905
        totals[i] += weight
    return Array(totals)
