"""Long columns of numbers: numpy's arrays where it pays and is there, and otherwise lists."""

import importlib.util
from array import array
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from docd_node.results import levels
from docd_node.results.auto import plain_arrays

Array: TypeAlias = Any


def library_for(length: int) -> Any:
    if length >= levels.ARRAYS_FROM and importlib.util.find_spec("numpy"):
        return importlib.import_module("numpy")
    return plain_arrays


def ascending(keys: Array) -> Array:
    """The positions that put the keys in order, and equal ones as they were."""
    if isinstance(keys, plain_arrays.Array):
        return plain_arrays.Array(sorted(range(len(keys)), key=keys.tolist().__getitem__))
    return keys.argsort(kind="stable")


def compact(kind: str, values: Array) -> "array[Any]":
    """As an array of the standard library, which both kinds of column can be made from."""
    return array(
        kind, values if isinstance(values, plain_arrays.Array) else values.astype(kind).tobytes()
    )


def joined(kind: str, parts: Iterable[Sequence[Any]]) -> "array[Any]":
    whole = array(kind)
    for part in parts:
        whole.extend(part)
    return whole
