"""Rounded totals as short numbers. Any code stands for a total that kernels can safely take."""

import numpy as np

from docd_node.algorithm.mdl2.constants import SHARE_UNIT, TOTAL_BITS
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.mdl2.start import rounded

MAX_TOTAL = 2**40
"""Above any real volume, and low enough that no sum or product of totals overflows."""
_DIGITS, _TOTAL_BITS, _SHARE_BITS = TOTAL_BITS + 1, 10, 5
MAX_TOTAL_CODE = (1 << _TOTAL_BITS) - 1
MAX_EXTENT_CODE = (1 << 2 * _TOTAL_BITS + _SHARE_BITS) - 1
_TOTALS = np.array(
    [min(c % (1 << _DIGITS) << (c >> _DIGITS), MAX_TOTAL) for c in range(MAX_TOTAL_CODE + 1)]
)


def total_code(totals: Array) -> Array:
    """Of rounded totals: the top binary digits below, and the number of zeros after them above."""
    zeros = np.maximum(np.frexp(totals)[1] - _DIGITS, 0)
    codes: Array = (zeros << _DIGITS | totals >> zeros).astype(np.int32)
    return codes


def total(codes: Array) -> Array:
    """Of an extent's code, this is the volume."""
    return _TOTALS.take(codes & MAX_TOTAL_CODE)


def extent_code(volume: Array, inside: Array, size: Array) -> Array:
    """`decisions.published` of exact totals."""
    share = np.minimum((SHARE_UNIT * inside + volume // 2) // np.maximum(volume, 1), SHARE_UNIT)
    upper = total_code(rounded(size, TOTAL_BITS)) << _SHARE_BITS | share
    codes: Array = upper << _TOTAL_BITS | total_code(rounded(volume, TOTAL_BITS))
    return codes


def extents(codes: Array) -> Array:
    """A row of volume, inside weight and size for each."""
    volume, upper = total(codes), codes >> _TOTAL_BITS
    inside = volume * np.minimum(upper % (1 << _SHARE_BITS), SHARE_UNIT) // SHARE_UNIT
    return np.column_stack([volume, inside, np.maximum(total(upper >> _SHARE_BITS), 1)])
