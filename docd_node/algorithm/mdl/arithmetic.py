"""Logarithms and random draws in integers, so that every engine and machine agrees exactly."""

import hashlib
from math import isqrt, log

from docd_node.protocol.ids import VertexId

NAT_BITS = 16
NAT = 1 << NAT_BITS
"""One nat, in the fixed point that logarithms and description lengths are kept in."""

# `ln` reads the bits after a number's leading one: first a table row, then a place between rows.
ROW_BITS, BETWEEN_BITS = 8, 12
MANTISSA_BITS = ROW_BITS + BETWEEN_BITS
ROWS = 1 << ROW_BITS
BETWEEN_MASK = (1 << BETWEEN_BITS) - 1
GUARD_BITS = 8
"""The table is this many bits finer than NAT, so that its rounding errors do not add up."""

ROOT_BITS = 16
"""Binary places of `inverse_root`."""

# The published constants of the SplitMix64 generator.
MIX_INCREMENT = 0x9E3779B97F4A7C15
MIX_FACTOR_1, MIX_FACTOR_2 = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
MIX_SHIFT_1, MIX_SHIFT_2, MIX_SHIFT_3 = 30, 27, 31
QUARTER_SHIFT = 62
"""Leaves the top two bits of a 64-bit draw: a number from 0 to 3."""

_MASK = (1 << 64) - 1

LN_TABLE = tuple(int(log(1 + i / ROWS) * (NAT << GUARD_BITS)) for i in range(ROWS + 1))
"""ln(1 + i / ROWS) for each row i. None is near enough a whole number for libm to matter."""
LN_2 = LN_TABLE[ROWS]


def ln(x: int) -> int:
    """The natural logarithm in units of 1/NAT, to within two units; 0 for anything below 2."""
    if x < 2:
        return 0
    exponent = x.bit_length() - 1
    top = x << MANTISSA_BITS >> exponent
    i, rest = top >> BETWEEN_BITS & ROWS - 1, top & BETWEEN_MASK
    between = (LN_TABLE[i + 1] - LN_TABLE[i]) * rest >> BETWEEN_BITS
    return exponent * LN_2 + LN_TABLE[i] + between >> GUARD_BITS


def inverse_root(degree: int) -> int:
    """1 / sqrt(degree), with ROOT_BITS binary places."""
    return isqrt((1 << 2 * ROOT_BITS) // degree)


def mix(x: int) -> int:
    """One step of SplitMix64, in unsigned 64-bit arithmetic."""
    x = x + MIX_INCREMENT & _MASK
    x = (x ^ x >> MIX_SHIFT_1) * MIX_FACTOR_1 & _MASK
    x = (x ^ x >> MIX_SHIFT_2) * MIX_FACTOR_2 & _MASK
    return x ^ x >> MIX_SHIFT_3


def vertex_key(vertex: VertexId) -> int:
    """64 unsigned bits: an int64 id as it is, and any other id by a hash of its text."""
    if isinstance(vertex, int) and -(1 << 63) <= vertex < 1 << 63:
        return vertex & _MASK
    return int.from_bytes(hashlib.blake2b(str(vertex).encode(), digest_size=8).digest(), "big")


def sweep_key(seed: int, sweep: int) -> int:
    """The 64 random bits that all vertices share in one sweep."""
    return mix(mix(seed) + sweep)


def takes_turn(vertex: int, sweep: int, in_triangle: bool) -> bool:
    """Whether a vertex chooses in a sweep, given the keys of both.

    It does three times in four, or two in four if it is in no triangle. If most chose at once, the
    two sides of a bipartite region would swap labels for ever.
    """
    return mix(vertex ^ sweep) >> QUARTER_SHIFT >= (1 if in_triangle else 2)
