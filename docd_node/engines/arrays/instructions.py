"""Machine instructions that numba does not offer, for use in kernels.

Most of them replace a short loop or a branch that the processor could not predict. LLVM turns
them into plain code on a processor that lacks them.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from docd_node.engines.arrays.compiled import Array

AHEAD = 16
"""How many items ahead to prefetch."""
BLOCK = 8
"""How many int32 values are handled at once."""

_WORD, _LONG = ir.IntType(32), ir.IntType(64)
_BLOCK = ir.VectorType(_WORD, BLOCK)
_intrinsic: Any = intrinsic
_int = types.int64


def _address(context: Any, builder: Any, signature: Any, arguments: Any, i: int, kind: Any) -> Any:
    """The address of `arguments[i][arguments[i + 1]]`, as a pointer to `kind`."""
    data = context.make_array(signature.args[i])(context, builder, arguments[i]).data
    return builder.bitcast(builder.gep(data, [arguments[i + 1]]), kind.as_pointer())


def _load(context: Any, builder: Any, signature: Any, arguments: Any, i: int) -> Any:
    return builder.load(_address(context, builder, signature, arguments, i, _BLOCK), align=4)


def _repeat(builder: Any, block: Any, lane: int) -> Any:
    return builder.shuffle_vector(block, block, _BLOCK([lane] * BLOCK))


def _fill(builder: Any, value: Any) -> Any:
    block = builder.insert_element(_BLOCK([0] * BLOCK), builder.trunc(value, _WORD), _WORD(0))
    return _repeat(builder, block, 0)


def _bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(BLOCK)), _LONG)


def _compare_products(context: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, c, d = (builder.sext(x, ir.IntType(128)) for x in arguments)
        left, right = builder.mul(a, b), builder.mul(c, d)
        above, below = (builder.zext(builder.icmp_signed(op, left, right), _LONG) for op in "><")
        return builder.sub(above, below)

    return _int(_int, _int, _int, _int), generate


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, 0, ir.IntType(8))
        shape = ir.FunctionType(ir.VoidType(), [address.type, _WORD, _WORD, _WORD])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [address.type], shape)
        builder.call(fetch, [address, _WORD(0), _WORD(3), _WORD(1)])
        return context.get_dummy_value()

    return types.void(array, _int), generate


def _copy_block(context: Any, source: Any, start: Any, target: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, 2, _BLOCK)
        builder.store(_load(context, builder, signature, arguments, 0), address, align=4)
        return context.get_dummy_value()

    return types.void(source, _int, target, _int), generate


def _fill_block(context: Any, target: Any, place: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, 0, _BLOCK)
        builder.store(_fill(builder, arguments[2]), address, align=4)
        return context.get_dummy_value()

    return types.void(target, _int, _int), generate


def _lanes_equal(context: Any, source: Any, start: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block = _load(context, builder, signature, arguments, 0)
        return _bits(builder, builder.icmp_signed("==", block, _fill(builder, arguments[2])))

    return _int(source, _int, _int), generate


def _lanes_among(context: Any, source: Any, start: Any, other: Any, place: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block, others = (_load(context, builder, signature, arguments, i) for i in (0, 2))
        valid = builder.icmp_signed("<", _BLOCK(list(range(BLOCK))), _fill(builder, arguments[4]))
        others = builder.select(valid, others, _BLOCK([-1] * BLOCK))
        tests = [
            builder.icmp_signed("==", block, _repeat(builder, others, i)) for i in range(BLOCK)
        ]
        return _bits(builder, reduce(builder.or_, tests))

    return _int(source, _int, other, _int, _int), generate


def _trailing_zeros(context: Any, value: Any) -> Any:
    return _int(_int), lambda c, builder, s, values: builder.cttz(*values, ir.IntType(1)(0))


def _leading_zeros(context: Any, value: Any) -> Any:
    return _int(_int), lambda c, builder, s, values: builder.ctlz(*values, ir.IntType(1)(0))


def _bit_count(context: Any, value: Any) -> Any:
    return _int(_int), lambda c, builder, s, values: builder.ctpop(*values)


def _quotient(context: Any, top: Any, bottom: Any) -> Any:
    return _int(_int, _int), lambda c, builder, s, values: builder.udiv(*values)


def _pick(context: Any, condition: Any, yes: Any, no: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return _int(types.boolean, _int, _int), generate


compare_products: Callable[[int, int, int, int], int] = _intrinsic(_compare_products)
"""The sign of a * b - c * d, in 128 bits."""

prefetch: Callable[[Array, int], None] = _intrinsic(_prefetch)
"""Start loading array[index] into the cache. Any index is harmless."""

copy_block: Callable[[Array, int, Array, int], None] = _intrinsic(_copy_block)
"""Copy BLOCK values from source[start:] to target[place:]. Both must be int32 and that long."""

fill_block: Callable[[Array, int, int], None] = _intrinsic(_fill_block)
"""Set BLOCK int32 values at target[place:] to one value."""

lanes_equal: Callable[[Array, int, int], int] = _intrinsic(_lanes_equal)
"""A bit for each value of the block at source[start:] that equals this one."""

lanes_among: Callable[[Array, int, Array, int, int], int] = _intrinsic(_lanes_among)
"""A bit for each value of the block at source[start:] that is in other[place:][:count][:BLOCK]."""

trailing_zeros: Callable[[int], int] = _intrinsic(_trailing_zeros)
leading_zeros: Callable[[int], int] = _intrinsic(_leading_zeros)
bit_count: Callable[[int], int] = _intrinsic(_bit_count)

quotient: Callable[[int, int], int] = _intrinsic(_quotient)
"""`top // bottom`, where top is at least 0 and bottom at least 1."""

pick: Callable[[bool, int, int], int] = _intrinsic(_pick)
"""`yes if condition else no`, with no branch."""
