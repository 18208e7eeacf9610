"""All that a shard knows between two stages, and the views of it that kernels take."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import Cover
from docd_node.engines.arrays.exchange import Steps, gather, share_values
from docd_node.engines.arrays.shard import Ranges, Shard, offsets
from docd_node.engines.wanted import EVERYTHING, Wanted
from docd_node.methods import Method


class Edges(NamedTuple):
    """The neighbours of an owned vertex v are `indices[indptr[v]:indptr[v + 1]]`.

    A place in `indices` is an *arc*: an edge as one of its ends sees it.
    """

    indptr: Array
    indices: Array


class Adjacency(NamedTuple):
    """`Edges` whose rows may lie anywhere: v has the arcs from `starts[v]` to `ends[v]`."""

    starts: Array
    ends: Array
    indices: Array


class Links(NamedTuple):
    """`Edges`, and in the same form the upward edges by which `triangles` finds triangles."""

    indptr: Array
    indices: Array
    up_indptr: Array
    up_indices: Array


class WeightedGraph(NamedTuple):
    """`Adjacency`, each arc's weight less HALF_EDGE, and the pool of the cover as it is now."""

    starts: Array
    ends: Array
    indices: Array
    closeness: Array
    pool: Array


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
class MdlState:
    """What only mdl keeps between stages. Arrays are by vertex unless they say otherwise."""

    closeness: Array
    """By arc: the part of its weight that comes from shared neighbours."""
    in_triangle: Array
    key: Array
    """64 bits from the id, which decide the sweeps that the vertex takes part in."""
    world: Array
    """The volume of the vertex's component, with its surroundings."""
    first: Array
    """The vertex's first community."""
    component: Array
    """For each owned vertex, the lowest position in its component."""
    active: Array
    """The vertices that still choose."""
    volume: Array
    """By community, as of the last census."""
    sweeps: int = 0


@dataclass(eq=False, kw_only=True)
class Mdl2State:
    """What only mdl2 keeps between stages: the weighed graph, and a partition of it."""

    common: Array
    """By arc: the neighbours that its ends share."""
    closeness: Array
    extra: Array
    """By arc: its weight less HALF_EDGE, which is how mdl's kernels take it."""
    in_triangle: Array
    """By vertex, like `key` and `world`. All three are as in `MdlState`."""
    key: Array
    world: Array
    label: Array
    """By vertex: its community in the partition."""
    members: Array = field(default_factory=_nothing)
    """The owned vertices, in the order of their labels at the last census."""
    exact: Array = field(default_factory=_nothing)
    """By community, its volume, inside weight and size. Others see only `census.published`."""
    volume: Array
    """By community, its published volume, which is read too often to be worked out each time."""
    sweeps: int = 0
    level: int = 0
    """The level that is made next."""


@dataclass(eq=False)
class ShardState:
    """One shard's graph and communities, which stages update. A checkpoint is this, pickled."""

    shard: Shard
    method: Method
    wanted: Wanted = EVERYTHING
    cover: Cover = field(init=False)
    up_indptr: Array = field(default_factory=_nothing)
    up_indices: Array = field(default_factory=_nothing)
    labels: Ranges = field(init=False, repr=False)
    """Communities are numbered in the id order of their heads, with no gaps at first."""
    founders: Array = field(default_factory=_nothing)
    """For each community that this shard owns, the vertex that headed it when it was numbered."""
    heading: Array = field(default_factory=_nothing)
    """For each vertex, the community that it heads, or -1."""
    totals: Array = field(default_factory=_nothing)
    """The last census, a row for each community. Right for those that appear in this shard."""
    means: Array = field(default_factory=_nothing)
    """Each community's mean NM in the last census, rounded down."""
    heads: Array = field(default_factory=_nothing)
    """The owned vertices that still head a community."""
    asks: Array = field(default_factory=_nothing)
    """For each community that this shard owns, the one that it asks to merge into, or -1."""
    rolls: Cover = field(init=False, repr=False)
    """While DOCD merges: the cover turned round, so each community's members, in any order."""
    successor: Array = field(default_factory=_nothing)
    """While DOCD merges: for each community, the one that it is now part of, or itself."""
    mdl: MdlState = field(init=False, repr=False)
    passes: int = 0
    """Merging passes so far."""
    mdl2: Mdl2State = field(init=False, repr=False)
    parts: list[Part] = field(default_factory=list)
    """What is finished: one for each wanted level, or just one under a method without levels."""

    def __post_init__(self) -> None:
        self.cover = Cover(self.shard.size)

    def number_communities(self, heads: Array) -> Steps[None]:
        """Give the community of each of these owned heads a number, in step with all shards.

        Numbers without gaps keep the tables by community small enough for the cache.
        """
        shard = self.shard
        self.heads, self.founders = heads, shard.by_id[np.sort(shard.places(heads))]
        self.labels = Ranges(offsets(np.array((yield from gather(shard, len(heads))))), shard.rank)
        self.heading = np.full(shard.size, -1, np.int32)
        self.heading[self.founders] = self.labels.base + np.arange(len(heads))
        yield from share_values(shard, self.heading)

    def numbers_by_position(self) -> Steps[Array]:
        """For the position of each head in the whole graph, its community's number."""
        shard = self.shard
        # Numbers follow the heads' order, so the list of all heads leads from one to the other.
        heads = np.concatenate((yield from gather(shard, shard.position[self.founders])))
        number = np.empty(shard.graph_size, np.int32)
        number[heads] = np.arange(len(heads))
        return number

    @property
    def edges(self) -> Edges:
        return Edges(self.shard.indptr, self.shard.indices)

    @property
    def adjacency(self) -> Adjacency:
        return Adjacency(self.shard.indptr[:-1], self.shard.indptr[1:], self.shard.indices)

    @property
    def links(self) -> Links:
        return Links(*self.edges, self.up_indptr, self.up_indices)

    @property
    def weighted(self) -> WeightedGraph:
        return WeightedGraph(*self.adjacency, self.mdl.closeness, self.cover.pool)

    @property
    def by_links(self) -> bool:
        """Whether NM and ONM are measured by links, not by share."""
        return self.method.definition.by_links
