"""What a vertex tells a neighbour at a step of mdl2; docs/live-protocol.md explains each."""

import sys
from typing import Annotated, NamedTuple

from docd_node.protocol.ids import VertexId
from docd_node.protocol.mdl_messages import Extent

MAX_AMOUNT = 2**56
"""Far above any real total. Sums stop here, so one peer's nonsense makes no other's invalid."""
MAX_REACH = 2**16
"""The most hops from a component's lowest id. Word of a false root dies within this many."""

Amount = Annotated[int, 0, MAX_AMOUNT]
Positive = Annotated[int, 1, MAX_AMOUNT]
Weight = Annotated[float, 5e-324, sys.float_info.max]


class Label(NamedTuple):
    """The sender's community, with its volume as last published."""

    head: VertexId
    volume: Amount


class Home(NamedTuple):
    """The sender's community after a census, with its rounded totals. It serves as a Label too."""

    head: VertexId
    volume: Amount
    inside: Amount
    size: Positive

    @property
    def extent(self) -> Extent:
        return Extent(self.volume, self.inside, self.size)


class Offer(NamedTuple):
    """The lowest head that the sender knows, and how many more hops word of it may travel."""

    head: VertexId
    left: Annotated[int, 0, MAX_REACH]


class Tally(NamedTuple):
    """The totals of the sender's branch of a tree, if the receiver is its parent; else zeros."""

    offer: Offer
    """The sender's offer when it counted, so that a count of an earlier tree is not used."""
    volume: Amount
    inside: Amount
    size: Amount


class Cuts(NamedTuple):
    """The weight of the edges from the sender's branch to each other community."""

    head: VertexId
    cuts: tuple[tuple[Home, Amount], ...]
