"""Every constant of the rule, and its list of steps. docs/mdl2.md shows where each comes in."""

from typing import NamedTuple

from docd_node.algorithm.mdl.arithmetic import NAT
from docd_node.algorithm.mdl.constants import EDGE

TIE_UNIT = 1 << 12
"""The tie of a vertex's heaviest edge. A tie is the square root of a weight, as an integer."""

DEGREE_BITS = 2
TOTAL_BITS = 3
"""The significant bits of a published degree, and of any other published total."""
SHARE_UNIT = 16
"""A community's inside weight is published in these parts of its volume."""

MAX_HOPS = 16
"""No member is further from its head, so that word of a head that has gone dies out."""

CHANCE_BITS = 2
"""A step's `chance` is in quarters."""
RATE_BITS = 20
"""Binary places of a share of the component's volume."""

# The affinity of a community for its partner is a weighted sum of five logarithms of ratios.
BORDER_FACTOR = 11
"""For the share of the community's border that leads to the partner."""
LOOSENESS_FACTOR = 15
"""For its volume over its inside weight."""
CONTACT_FACTOR = 4
"""For the weight to the partner, by member."""
SPARSITY_FACTOR = 18
"""For the partner's members over their inside weight: a near-clique takes nobody in."""
GROWTH_FACTOR = 5
"""For the partner's size over the community's."""
BORDER_PRIOR, INSIDE_PRIOR, PARTNER_PRIOR = EDGE, 2 * EDGE, 14 * EDGE
"""Added to the border, the inside weight and the partner's, since small counts prove little."""
ANY_AFFINITY = -(2**62)

FRAGMENT_INSIDE_PERCENT, FRAGMENT_BORDER_PERCENT = 75, 40
"""A fragment's edges to its partner weigh this much of its inside weight, and of its border."""

DEGREE_CUBED_PER_MEMBER = 2 * EDGE**3
"""A community is tight if its mean inside degree, cubed, is at least this for each member."""

OVERLAP_SWEEPS = 3


class Sweeps(NamedTuple):
    """A run of steps in which vertices move to the community that pulls them hardest."""

    length: int
    chance: int
    """How much of the pull that chance would give is taken off. More gives smaller communities."""
    by_closeness: bool
    """Whether an edge pulls with its closeness alone, not with its whole weight."""


class Merge(NamedTuple):
    """A step in which each community may move into the one that pulls it hardest."""

    chance: int
    affinity: int
    """What the affinity must exceed."""
    stays_tight: bool = False
    """Whether a merge is refused if it would make a large community with few edges inside."""


class Pass(NamedTuple):
    """A merge if there is one, then sweeps, then a census."""

    merge: Merge | None
    sweeps: Sweeps


_GATHER = Sweeps(3, chance=6, by_closeness=True)
_REFINE = Sweeps(2, chance=3, by_closeness=False)

LEVELS: tuple[tuple[Pass, ...], ...] = (
    (Pass(None, _GATHER),) * 2,
    (Pass(Merge(chance=2, affinity=-33 * NAT, stays_tight=True), _REFINE),) * 4,
    (Pass(Merge(chance=4, affinity=-55 * NAT), _REFINE),) * 2,
    (Pass(Merge(chance=3, affinity=ANY_AFFINITY), _REFINE),) * 2,
)
"""The passes that lead to each level's partition, from that of the level before."""
