"""Many vertices' results in flat columns, which are far quicker to make and to send."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, repeat
from typing import NamedTuple

from docd_node.algorithm.outcome import Answer, Place
from docd_node.protocol.ids import VertexId


class Memberships(NamedTuple):
    """One level. `counts` is by vertex, and the other columns by membership."""

    counts: Sequence[int]
    heads: Sequence[VertexId]
    """Each vertex's are in id order."""
    nm_links: Sequence[int]
    nm_share: Sequence[int]
    strengths: Sequence[float | None]

    def places(self) -> Iterator[tuple[Place, ...]]:
        """Each vertex's in turn."""
        flat = map(Place, self.heads, repeat(None), self.nm_links, self.nm_share, self.strengths)
        return (tuple(islice(flat, count)) for count in self.counts)


class Sheet(NamedTuple):
    ids: Sequence[VertexId]
    degrees: Sequence[int]
    neighbours: Sequence[VertexId]
    """Each vertex's in id order, end to end."""
    weights: Sequence[float]
    levels: Sequence[Memberships]
    """A sheet of no vertices may have none."""

    @classmethod
    def of(
        cls, answers: Sequence[Answer], weights: Mapping[VertexId, Mapping[VertexId, float]]
    ) -> "Sheet":
        levels = []
        for level in zip(*(answer.levels for answer in answers), strict=True):
            flat = [place for places in level for place in places]
            heads, _, *numbers = ([place[i] for place in flat] for i in range(len(Place._fields)))
            levels.append(Memberships(list(map(len, level)), heads, *numbers))
        return cls(
            [answer.id for answer in answers],
            [len(answer.neighbours) for answer in answers],
            [u for answer in answers for u in answer.neighbours],
            [weights.get(a.id, {}).get(u, 1.0) for a in answers for u in a.neighbours],
            levels,
        )

    def answers(self) -> Iterator[Answer]:
        flat, by_level = iter(self.neighbours), (level.places() for level in self.levels)
        for v, degree, *levels in zip(self.ids, self.degrees, *by_level, strict=True):
            yield Answer(v, tuple(islice(flat, degree)), tuple(levels))
