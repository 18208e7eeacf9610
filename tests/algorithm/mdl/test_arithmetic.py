import math
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from docd_node.algorithm.mdl.arithmetic import (
    GUARD_BITS,
    LN_TABLE,
    NAT,
    ROWS,
    inverse_root,
    ln,
    mix,
    sweep_key,
    takes_turn,
    vertex_key,
)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.integers(1, 2**63 - 2))
def test_ln_is_close_and_never_falls(x):
    assert abs(ln(x) - math.log(x) * NAT) <= 2
    assert ln(x + 1) >= ln(x)


def test_inverse_root_stays_positive_at_a_billion_neighbours():
    assert [inverse_root(d) for d in (1, 4, 2**30)] == [65536, 32768, 2]


def test_mix_gives_the_first_output_of_splitmix64():
    assert mix(0) == 0xE220A8397B1DCDAF


def test_keys_of_unlike_ids_differ():
    ids = [0, 1, -1, 2**63 - 1, -(2**63), 2**63, 2**64, 2**64 + 1, "a", "01", "é", 10**400]
    keys = set(map(vertex_key, ids))
    assert len(keys) == len(ids)
    assert all(0 <= key < 2**64 for key in keys)


@pytest.mark.parametrize(("in_triangle", "share"), [(True, 0.75), (False, 0.5)])
def test_share_of_vertices_that_take_a_turn(in_triangle, share):
    turns = [takes_turn(v, sweep_key(0, s), in_triangle) for v in range(1000) for s in range(10)]
    assert sum(turns) / len(turns) == pytest.approx(share, abs=0.02)


def test_the_table_of_logarithms_is_the_same_whatever_the_c_library():
    for i, entry in enumerate(LN_TABLE[1:], 1):
        exact = (Decimal(ROWS + i) / ROWS).ln() * (NAT << GUARD_BITS)
        # A double's rounding error here is below 1e-8.
        assert 1e-4 < exact - entry < 1 - 1e-4
    assert LN_TABLE[0] == 0
