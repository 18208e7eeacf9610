"""All that a shard knows between two stages. A checkpoint is this, pickled."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import Cover
from docd_node.engines.arrays.exchange import Steps, gather, share_values
from docd_node.engines.arrays.shard import Ranges, Shard, offsets
from docd_node.methods import Method

Links = tuple[Array, Array, Array, Array]
"""`indptr` and `indices` of the owned vertices, then of the upward edges (see `triangles`)."""


class Part(NamedTuple):
    """The finished communities whose heads a shard owns. Members and strengths are end to end."""

    heads: Array
    sizes: Array
    members: Array
    sum_links: Array
    sum_share: Array
    strengths: Array | None
    vertex_count: int
    arc_count: int
    overlapped_count: int


def _nothing() -> Array:
    return np.empty(0, np.int32)


@dataclass(eq=False, kw_only=True)
class Mdl:
    """What mdl keeps besides. Arrays are by vertex unless they say otherwise."""

    closeness: Array
    """By edge."""
    in_triangle: Array
    key: Array
    world: Array
    first: Array
    """The vertex's first community."""
    component: Array
    """For owned vertices only."""
    active: Array
    """The vertices that still choose."""
    volume: Array
    """By community, as of the last census."""
    sweeps: int = 0


@dataclass(eq=False)
class ShardState:
    shard: Shard
    method: Method
    cover: Cover = field(init=False)
    up_indptr: Array = field(default_factory=_nothing)
    up_indices: Array = field(default_factory=_nothing)
    labels: Ranges = field(init=False, repr=False)
    """Communities are numbered in the id order of their heads, with no gaps at first."""
    founders: Array = field(default_factory=_nothing)
    """The head of each community in this shard's run."""
    heading: Array = field(default_factory=_nothing)
    """For each vertex, the community that it heads, or -1."""
    totals: Array = field(default_factory=_nothing)
    """The last census, a row for each community. Right for those that appear in this shard."""
    means: Array = field(default_factory=_nothing)
    """Each one's sum over its size, rounded down."""
    heads: Array = field(default_factory=_nothing)
    asks: Array = field(default_factory=_nothing)
    """For each community in this shard's run, the one that it asks to merge into, or -1."""
    mdl: Mdl = field(init=False, repr=False)
    passes: int = 0
    part: Part | None = None

    def __post_init__(self) -> None:
        self.cover = Cover(self.shard.size)

    def number_communities(self, heads: Array) -> Steps[None]:
        """Dense numbers keep the tables by community small enough for the cache."""
        shard = self.shard
        self.heads, self.founders = heads, shard.by_id[np.sort(shard.places(heads))]
        self.labels = Ranges(offsets(np.array((yield from gather(shard, len(heads))))), shard.rank)
        self.heading = np.full(shard.size, -1, np.int32)
        self.heading[self.founders] = self.labels.base + np.arange(len(heads))
        yield from share_values(shard, self.heading)

    @property
    def edges(self) -> tuple[Array, Array]:
        return self.shard.indptr, self.shard.indices

    @property
    def links(self) -> Links:
        return *self.edges, self.up_indptr, self.up_indices

    @property
    def by_links(self) -> bool:
        """Whether NM and ONM are measured by links, not by share."""
        return self.method.definition.by_links
