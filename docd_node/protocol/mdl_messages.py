"""The messages of the mdl method; docs/mdl.md explains each. Weights are in 256ths of an edge."""

from typing import NamedTuple

from docd_node.protocol.ids import VertexId


class Extent(NamedTuple):
    """What a census adds up over a community."""

    volume: int
    inside: int
    size: int


class Border(NamedTuple):
    """What lies between a community, or one branch of its tree, and another community."""

    other: VertexId
    extent: Extent
    """The extent of the other community."""
    cut: int
    shared: int


class Labels(NamedTuple):
    labels: tuple[tuple[VertexId, int], ...]
    """The sender's new labels, its first community first, each with its last counted volume."""


class Claim(NamedTuple):
    heads: tuple[tuple[VertexId, VertexId], ...]
    """Labels that both ends hold, each with the lowest candidate for head that the sender knows."""


class Counted(NamedTuple):
    communities: tuple[tuple[VertexId, Extent], ...]
    """All the sender's communities, its first community first."""


class Borders(NamedTuple):
    community: VertexId
    borders: tuple[Border, ...]


class Absorbed(NamedTuple):
    community: VertexId
    into: VertexId
    volume: int
    """The volume of the community `into`."""


MDL_MESSAGES: tuple[type, ...] = (Labels, Claim, Counted, Borders, Absorbed)
