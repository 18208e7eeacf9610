"""The communities that describe one vertex's neighbours most briefly."""

from docd_node.algorithm.errors import require
from docd_node.algorithm.mdl.arithmetic import ln
from docd_node.algorithm.mdl.constants import (
    CLOSENESS_TO_SURPLUS,
    EDGE,
    LOYALTY,
    SURPLUS_BITS,
    UNIT_RESOLUTION,
)
from docd_node.algorithm.mdl.overlap import with_further
from docd_node.algorithm.mdl.state import State
from docd_node.protocol.ids import VertexId, in_order
from docd_node.protocol.messages import Ids


def choose(state: State, overlap: bool) -> Ids:
    """The vertex's new labels, its first community first. Without `overlap` there is one."""
    choice = _Choice(state)
    first = choice.first()
    return choice.with_further(first) if overlap else (first,)


class _Choice:
    def __init__(self, state: State) -> None:
        self._state = state
        self._holders = state.v.inside
        require(self._holders, "no neighbour has a label")
        own_part = state.v.degree * EDGE // len(state.labels)
        # In id order, because `max` keeps the first of equals.
        self._others = {
            c: max(state.volume_of(c) - own_part * (c in state.labels), EDGE)
            for c in in_order(self._holders)
        }
        """Each candidate's volume without this vertex."""

    def first(self) -> VertexId:
        return max(self._others, key=lambda c: (self._surplus(c), -self._others[c]))

    def with_further(self, first: VertexId) -> Ids:
        state = self._state
        return with_further(first, self._holders, self._others, state.weight, state.world)

    def _surplus(self, c: VertexId) -> int:
        """Closeness to c beyond what chance would give, in edges with SURPLUS_BITS places."""
        state = self._state
        found = sum(map(state.closeness.__getitem__, self._holders[c]))
        if c == state.labels[0]:
            found += LOYALTY
        by_chance = state.v.degree * ((self._others[c] << SURPLUS_BITS) // state.world)
        excess = (found << CLOSENESS_TO_SURPLUS) - by_chance
        if state.resolution <= UNIT_RESOLUTION or excess <= 0:
            return excess
        # A larger chance term would send everyone after the same tiny label; a factor does not.
        finer = state.resolution - UNIT_RESOLUTION
        return ln(excess) + self._naming(c) * finer // (2 * state.resolution)

    def _naming(self, c: VertexId) -> int:
        """The cost of saying which community c is: ln(1 / p)."""
        return ln(self._state.world) - ln(self._others[c])
