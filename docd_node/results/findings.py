"""The data of a result, and what follows from it. `model.Result` adds the ways to present it."""

import math
import numbers
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import InitVar, dataclass, field, replace
from functools import cached_property
from itertools import chain, starmap
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

from docd_node.algorithm.measures import S
from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId, id_key
from docd_node.results.auto.choice import Chooser
from docd_node.results.edges import Edges
from docd_node.results.levels import AUTO, Level, LevelName, Origin, cover_fields, suits_arrays

if TYPE_CHECKING:
    from docd_node.results.overlap_arrays import Coverage


class Change(NamedTuple):
    """From this round on, the vertex was in exactly these communities."""

    round: int
    stage: str
    vertex: VertexId
    communities: tuple[VertexId, ...]


class Overlap(NamedTuple):
    """Vertices that are all in every one of these communities."""

    communities: list[VertexId]
    vertices: list[VertexId]


class Modularity(NamedTuple):
    """The paper's community modularity, CM, by each of the two measures."""

    links: float
    share: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Findings:
    """What a run found. Lists that describe communities run in parallel, ordered by head."""

    method: str
    params: dict[str, int | float]
    vertex_count: int
    edge_count: int
    heads: list[VertexId]
    communities: list[list[VertexId]]
    """Each community's members, in id order."""
    sum_links: list[int]
    """Each community's total of its members' node modularity (NM) by links, in units of 1/S."""
    sum_share: list[int]
    """The same total by share."""
    strengths: list[list[float]] | None = None
    """The strength of each membership in `communities`, from a method that gives strengths."""
    levels: list[Level] | None = None
    """The communities at each scale, fine to coarse, from a method that gives levels."""
    level: LevelName | None = None
    """Which of `levels` the fields above show, or "auto" for the choice from all of them."""
    rounds: dict[str, int] | None = None
    """Rounds by stage, in the order of the stages. None for an engine that sends no messages."""
    messages: dict[str, int] | None = None
    """Messages by their names in the method; those that run the rounds count as `control`."""
    messages_by_stage: dict[str, int] | None = None
    largest_envelope: int | None = None
    """In bytes, after the exchange of neighbour lists. Only daemons measure it."""
    lost: list[VertexId] = field(default_factory=list)
    """Vertices that failed for good. The result is that of the graph without them."""
    dropped_links: list[tuple[VertexId, VertexId]] = field(default_factory=list)
    """Links between surviving vertices that were down, and are left out likewise."""
    settled: bool = True
    """False if the daemons were not waited for, so that this may not fit the present graph."""
    trace: list[Change] | None = None
    """Every change of a vertex's communities, in order of round."""
    ids: Mapping[Any, VertexId] = field(default_factory=dict, compare=False)
    """Where this result holds a Python caller's own nodes, the id that each had in the run."""
    edges: InitVar[Edges | None] = None
    """Internal: read it with `edges_of`. It is not a field, so that it is kept by `replace` but
    left out of `asdict` and of comparisons."""
    chooser: InitVar[Chooser | None] = None
    """Internal, and kept in the same way: read it with `chooser_of`."""

    def __post_init__(self, edges: Edges | None, chooser: Chooser | None) -> None:
        object.__setattr__(self, "edges", edges)
        object.__setattr__(self, "chooser", chooser)

    def __getstate__(self) -> dict[str, Any]:
        # A pickled result, like a stored one, must not give the graph away.
        # Nor may it need numpy to be read.
        return {**vars(self), "edges": None, "_tallies": None}

    def at_level(self, level: LevelName) -> Self:
        """The same result at another level: a number, 0 being the finest, or "auto"."""
        whole = isinstance(level, numbers.Integral) and not isinstance(level, bool)
        if whole and level == self.level:
            return self
        if self.levels is None:
            raise InputError(f"method {self.method} has no levels to choose from")
        if isinstance(level, str) and level == AUTO:
            return self if self.level == AUTO else replace(self, level=AUTO, **self._auto_fields())
        if not (whole and 0 <= int(level) < len(self.levels)):
            last = len(self.levels) - 1
            there = f"levels 0 (finest) to {last} (coarsest)" if last else "only level 0"
            there += ", and auto" if chooser_of(self) else ""
            raise InputError(f"there is no level {level!r}: this result has {there}")
        return replace(self, level=int(level), **cover_fields(self.levels[int(level)]))

    def _auto_fields(self) -> dict[str, Any]:
        if not (chooser := chooser_of(self)):
            raise InputError(
                "this result has no level auto, which needs the edges' weights: it comes from "
                "--parts or from an earlier release; run docd detect on the graph"
            )
        cover = chooser.choice.cover
        if self.ids:
            cover = cover.renamed({vertex: node for node, vertex in self.ids.items()})
        return cover_fields(cover)

    @property
    def community_levels(self) -> list[int] | None:
        """The numbered level that each community comes from. They differ only at level "auto"."""
        return None if self.levels is None else [origin.level for origin in origins_of(self)]

    @cached_property
    def memberships(self) -> dict[VertexId, list[VertexId]]:
        """CL(v): the heads of each vertex's communities. Everything is in id order."""
        return self._memberships_of(self._in_order(self.membership_counts))

    @cached_property
    def membership_counts(self) -> Counter[VertexId]:
        """How many communities each vertex is in."""
        if found := self._tallies:
            return Counter(dict(zip(found.vertices.tolist(), found.counts.tolist(), strict=True)))
        return Counter(chain.from_iterable(self.communities))

    @cached_property
    def overlapped_memberships(self) -> dict[VertexId, list[VertexId]]:
        """`memberships` for the overlapped vertices alone, which is much quicker to work out."""
        return self._memberships_of(self.overlapped_vertices)

    @property
    def _suits_arrays(self) -> bool:
        return not self.ids and suits_arrays(self.communities)

    def _in_order(self, vertices: Iterable[VertexId]) -> list[VertexId]:
        ordered = list(vertices)
        if self.ids or set(map(type, ordered)) != {int}:
            ordered.sort(key=lambda v: id_key(self.ids.get(v, v)))
        else:
            ordered.sort()
        return ordered

    def _memberships_of(self, ordered: list[VertexId]) -> dict[VertexId, list[VertexId]]:
        found: dict[VertexId, list[VertexId]] = {vertex: [] for vertex in ordered}
        for head, members in zip(self.heads, self.communities, strict=True):
            for vertex in filter(found.__contains__, members):
                found[vertex].append(head)
        return found

    @cached_property
    def overlapped_vertices(self) -> list[VertexId]:
        """The vertices that are in two or more communities."""
        if found := self._tallies:
            shared: list[VertexId] = found.vertices[found.counts > 1].tolist()
            return shared
        return self._in_order([v for v, count in self.membership_counts.items() if count > 1])

    @cached_property
    def _tallies(self) -> "Coverage | None":
        if not self._suits_arrays:
            return None
        from docd_node.results.overlap_arrays import coverage

        return coverage(self.communities)

    @cached_property
    def overlapped_communities(self) -> list[VertexId]:
        """The heads of the communities that have an overlapped vertex."""
        shared = set(chain.from_iterable(self.overlapped_memberships.values()))
        return [head for head in self.heads if head in shared]

    @cached_property
    def overlaps(self) -> list[Overlap]:
        """The paper's Z: for each overlapped vertex's set of communities, who is in all of them."""
        vertices = self.overlapped_vertices
        if vertices and self._suits_arrays:
            from docd_node.results.overlap_arrays import overlaps

            pairs = overlaps(self.heads, self.communities, vertices, self._tallies)
            return list(starmap(Overlap, pairs))
        position = {head: i for i, head in enumerate(self.heads)}
        shared: defaultdict[int, set[int]] = defaultdict(set)
        lists = set()
        for rank, vertex in enumerate(vertices):
            communities = tuple(position[head] for head in self.overlapped_memberships[vertex])
            lists.add(communities)
            for c in communities:
                shared[c].add(rank)
        found = []
        for communities in sorted(lists):
            # Smallest first, so that one huge community is never walked for each of its overlaps.
            group = set.intersection(*sorted((shared[c] for c in communities), key=len))
            heads = [self.heads[c] for c in communities]
            found.append(Overlap(heads, [vertices[rank] for rank in sorted(group)]))
        return found

    @cached_property
    def community_modularity(self) -> list[Modularity]:
        """The community modularity (CM) of each community."""
        sums = zip(self.communities, self.sum_links, self.sum_share, strict=True)
        return [Modularity(a / (len(c) * S), b / (len(c) * S)) for c, a, b in sums]

    @cached_property
    def modularity(self) -> Modularity:
        """Overall community modularity: the mean over communities."""
        each = self.community_modularity
        count = len(each) or 1
        return Modularity(
            math.fsum(cm.links for cm in each) / count, math.fsum(cm.share for cm in each) / count
        )

    def __repr__(self) -> str:
        level = f" at level {self.level}" if self.levels else ""
        return (
            f"<Result of {self.method}{level}: {len(self.communities)} communities, "
            f"{len(self.overlapped_vertices)} of {self.vertex_count} vertices overlapped>"
        )


def covered_count(result: Findings) -> int:
    """How many vertices are in at least one community."""
    return len(result._tallies.vertices if result._tallies else result.membership_counts)


def edges_of(result: Findings) -> Edges | None:
    """The edges that a result was found in, or None for one that was read from a file."""
    return vars(result).get("edges")


def chooser_of(result: Findings) -> Chooser | None:
    """What gives a result's level auto and its notices, if it has them."""
    return vars(result).get("chooser")


def origins_of(result: Findings) -> list[Origin]:
    """Where each community that a result with levels shows is among those levels."""
    if result.level == AUTO and (chooser := chooser_of(result)):
        return chooser.choice.origins
    return [Origin(int(result.level or 0), i) for i in range(len(result.heads))]


AnyFindings = TypeVar("AnyFindings", bound=Findings)
"""For a function that gives back the class that it was given."""
