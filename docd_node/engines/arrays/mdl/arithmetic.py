"""`algorithm.mdl.arithmetic` for kernels, bit for bit."""

import numpy as np

from docd_node.algorithm.mdl.arithmetic import (
    BETWEEN_BITS,
    BETWEEN_MASK,
    GUARD_BITS,
    LN_2,
    LN_TABLE,
    MANTISSA_BITS,
    MIX_FACTOR_1,
    MIX_FACTOR_2,
    MIX_INCREMENT,
    MIX_SHIFT_1,
    MIX_SHIFT_2,
    QUARTER_SHIFT,
    ROWS,
)
from docd_node.engines.arrays.compiled import helper
from docd_node.engines.arrays.instructions import leading_zeros

_TABLE = np.array(LN_TABLE, np.int32)
_TOP_BIT = 62
"""The highest bit of a positive int64."""


@helper
def ln(x: int) -> int:
    x = max(x, 1)
    zeros = leading_zeros(x)
    top = x << zeros - 1 >> _TOP_BIT - MANTISSA_BITS
    i, rest = top >> BETWEEN_BITS & ROWS - 1, top & BETWEEN_MASK
    between = (_TABLE[i + 1] - _TABLE[i]) * rest >> BETWEEN_BITS
    result: int = (_TOP_BIT + 1 - zeros) * LN_2 + _TABLE[i] + between >> GUARD_BITS
    return result


@helper
def takes_turn(vertex: np.uint64, sweep: np.uint64, in_triangle: bool) -> bool:
    x = (vertex ^ sweep) + np.uint64(MIX_INCREMENT)
    x = (x ^ x >> np.uint64(MIX_SHIFT_1)) * np.uint64(MIX_FACTOR_1)
    x = (x ^ x >> np.uint64(MIX_SHIFT_2)) * np.uint64(MIX_FACTOR_2)
    # The last step of the mix leaves the top two bits alone.
    return bool(x >> np.uint64(QUARTER_SHIFT) >= np.uint64(2 - in_triangle))
