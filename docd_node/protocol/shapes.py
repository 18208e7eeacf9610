"""msgpack in and out, with decoded values checked against type annotations."""

import functools
import math
import operator
import types
import typing
from collections.abc import Callable
from typing import Any

import msgpack

from docd_node.errors import DocdError
from docd_node.protocol.ids import MAX_ID_LENGTH, VertexId, parse_id

Check = Callable[[Any], Any]

BIG_INTEGER = 1
"""The extension type of integers beyond 64 bits: big-endian two's complement."""

_UNCHECKED_BYTES = 256
_ID_BOUND = 10**MAX_ID_LENGTH


class Refusal(DocdError):
    """Input that is refused as the sender's fault. `reason` is the word it is counted under."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


def pack(value: object) -> bytes:
    data: bytes = _PACKER.pack(value)
    return data


def unpack(data: bytes) -> Any:
    """Decode msgpack, with arrays as tuples. The protocol has no maps, so they are refused."""
    try:
        if len(data) > _UNCHECKED_BYTES:
            # msgpack reserves each array's declared length, and nested ones can all claim the
            # same bytes. A dry run, which builds nothing, shows that the items are really there.
            dry_run = msgpack.Unpacker(read_size=len(data), max_buffer_size=len(data))
            dry_run.feed(data)
            dry_run.skip()
        return msgpack.unpackb(
            data, use_list=False, max_map_len=0, object_hook=_no_map, ext_hook=_unpack_extension
        )
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        raise Refusal("malformed", f"not valid msgpack ({type(error).__name__})") from None


def _no_map(value: object) -> typing.NoReturn:
    raise ValueError("a map")


def _pack_big_integer(value: object) -> Any:
    if not isinstance(value, int):
        raise TypeError(f"cannot send a {type(value).__name__}")
    length = value.bit_length() // 8 + 1
    return msgpack.ExtType(BIG_INTEGER, value.to_bytes(length, "big", signed=True))


def _unpack_extension(code: int, data: bytes) -> int:
    if code != BIG_INTEGER:
        raise ValueError("unknown extension type")
    return int.from_bytes(data, "big", signed=True)


_PACKER = msgpack.Packer(default=_pack_big_integer, buf_size=4096)


@functools.cache
def checker(shape: Any) -> Check:
    """A function that returns a decoded value as `shape`, or raises a Refusal.

    It follows the annotation, never the data, so deep nesting cannot exhaust the stack.
    """
    if shape == VertexId:
        return check_id
    if shape is int:
        return check_integer
    if shape is float:
        return _check_float
    if shape in (bool, str, bytes):
        return lambda value: value if type(value) is shape else _wrong(shape.__name__, value)
    arguments = typing.get_args(shape)
    if typing.get_origin(shape) is typing.Annotated:
        return _within(*arguments)
    if types.NoneType in arguments:
        present = checker(functools.reduce(lambda a, b: a | b, arguments[:-1]))
        return lambda value: None if value is None else present(value)
    if typing.get_origin(shape) is not tuple:
        fields = typing.get_type_hints(shape, include_extras=True)
        return _record(list(fields.values()), shape)
    if arguments[-1] is not Ellipsis:
        return _record(list(arguments), tuple)
    if arguments[0] == VertexId:
        return check_ids
    item = checker(arguments[0])
    return lambda value: tuple(map(item, value)) if type(value) is tuple else _wrong("array", value)


def _within(kind: Any, low: float, high: float) -> Check:
    """For `Annotated[kind, low, high]`, which bounds a number, or the length of an array."""

    def number(value: Any) -> Any:
        if type(value) in (int, kind) and low <= value <= high:
            return kind(value)
        _wrong(f"number from {low:g} to {high:g}", value)

    def array(value: Any) -> Any:
        if type(value) is tuple and low <= len(value) <= high:
            return checker(kind)(value)
        _wrong(f"array of {low} to {high} items", value)

    return number if kind in (int, float) else array


def _record(fields: list[Any], kind: type[Any]) -> Check:
    checks, make, call = [checker(field) for field in fields], tuple.__new__, operator.call

    def check(value: Any) -> Any:
        if type(value) is not tuple or len(value) != len(checks):
            _wrong(f"array of {len(checks)} fields", value)
        return make(kind, map(call, checks, value))

    return check


def check_integer(value: Any) -> Any:
    if type(value) is int and -(2**63) <= value < 2**63:
        return value
    _wrong("64-bit integer", value)


def _check_float(value: Any) -> Any:
    if type(value) in (int, float) and abs(value) < 2**63 and math.isfinite(value):
        return float(value)
    _wrong("finite number", value)


def check_id(value: Any) -> Any:
    if type(value) is int and abs(value) < _ID_BOUND:
        return value
    if type(value) is str and 0 < len(value) <= MAX_ID_LENGTH and parse_id(value) == value:
        return value
    _wrong("vertex id", value)


def check_ids(value: Any) -> Any:
    if type(value) is not tuple:
        _wrong("array", value)
    # Long lists are mostly of small integers, which need no call each.
    if len(value) < 8 or set(map(type, value)) != {int} or max(map(abs, value)) >= _ID_BOUND:
        for each in value:
            check_id(each)
    return value


def _wrong(expected: str, value: object) -> typing.NoReturn:
    raise Refusal("malformed", f"expected {expected}, found another {type(value).__name__} value")
