"""Every constant of the rule. docs/mdl.md shows where each comes in."""

from itertools import accumulate

from docd_node.algorithm.mdl.arithmetic import NAT, ln

EDGE_BITS = 8
EDGE = 1 << EDGE_BITS
"""The unit of weights and volumes: one end of an average edge."""

HALF_EDGE = EDGE // 2
"""An edge weighs this much for being there, and on average as much again for its closeness."""

BOTH_ENDS_BITS = EDGE_BITS + 1
"""A shift by this turns a volume, which counts both ends of an edge, into whole edges."""

SURPLUS_BITS = 20
"""Binary places of a surplus: a vertex's edges into a community beyond what chance would give."""

CLOSENESS_TO_SURPLUS = SURPLUS_BITS - (EDGE_BITS - 1)
"""The shift from closeness, of which an average edge has HALF_EDGE, to the unit of a surplus."""

AFFINITY_TOP, AFFINITY_BOTTOM = 3, 2
"""The odds, as a fraction, that a neighbour is named through a community and not at large."""

UNIT_RESOLUTION = 256
"""A resolution of 1, in fixed point."""

SURROUNDINGS = 80
"""Edge ends added to each component, so that a tiny one is not cut up as if it were the world."""

LOYALTY = HALF_EDGE // 4
"""The head start of a vertex's present first community."""

MAX_MEMBERSHIPS = 8
"""Communities of one vertex. The array engine has room for no more, and checks that."""

ANY_OVERLAP_COST = 2 * NAT

OVERLAP_COST = (
    0,
    0,
    *(ANY_OVERLAP_COST - orders for orders in accumulate(map(ln, range(2, MAX_MEMBERSHIPS + 1)))),
)
"""By number of memberships m: two nats to overlap at all, less ln m! since a set has no order."""

VOLUME_PER_MEMBER = 20
"""In a merge, this much volume costs as much to describe as one more member."""

SHARED_MEMBER_GAIN = 4 * NAT
CONTACT_GAIN = 5
"""Nats gained by a merge for each factor of e in the contacts between the two communities."""
NEUTRAL_CONTACTS = 2 * EDGE
"""Contacts of this weight neither favour a merge nor count against it."""

DISJOINT_SWEEPS = (4, 4)
"""The length of each run of sweeps before overlaps are allowed. A census follows each run."""

OVERLAP_SWEEPS = 5
SWEEPS_AFTER_MERGE = 3


def merge_passes(resolution: float) -> int:
    """The most merging passes in a run. Coarse communities take more doublings to reach."""
    return 4 if resolution >= 1 else 10


def fixed_resolution(resolution: float) -> int:
    """The resolution as a whole number, in which UNIT_RESOLUTION stands for 1."""
    return round(resolution * UNIT_RESOLUTION)


def world_volume(edge_ends: int) -> int:
    """The volume that a component's communities are measured against."""
    return (edge_ends + SURROUNDINGS) * EDGE
