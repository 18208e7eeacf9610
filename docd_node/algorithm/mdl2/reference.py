"""The exact definition of mdl2: its steps, taken in order over a whole graph, in plain Python.

In each step a vertex reads only its neighbours' values of the step before, and the rounded totals
of their communities. Vertices are numbered in id order.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from docd_node.algorithm.mdl.arithmetic import sweep_key, takes_turn, vertex_key
from docd_node.algorithm.mdl.constants import EDGE
from docd_node.algorithm.mdl2 import constants as k
from docd_node.algorithm.mdl2 import decisions
from docd_node.algorithm.mdl2.decisions import rounded
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId
from docd_node.protocol.mdl_messages import Extent

Rows = Sequence[Mapping[int, float]]
"""For each vertex, the weight of its edge to each neighbour."""
Strengths = list[dict[int, float]]
"""For each vertex, the strength of its membership by the community's head."""


def levels(ids: Sequence[VertexId], rows: Rows, method: Method) -> Iterator[Strengths]:
    """The cover of each level, fine to coarse."""
    run = _Run(ids, rows, method.seed)
    for passes in k.LEVELS:
        for merge, sweeps in passes:
            if merge:
                run.merge(merge)
            for _ in range(sweeps.length):
                run.sweep(sweeps)
            run.census()
        yield run.cover()


class _Run:
    def __init__(self, ids: Sequence[VertexId], rows: Rows, seed: int) -> None:
        self.seed, self.sweeps_done = seed, 0
        self.vertices = range(len(rows))
        self.key = list(map(vertex_key, ids))
        degrees = {v: rounded(len(rows[v]), k.DEGREE_BITS) for v in self.vertices}
        self.arcs = [
            decisions.weigh(row, {u: len(row.keys() & rows[u].keys()) for u in row}, degrees)
            for row in rows
        ]
        self.in_triangle = [any(arc.common for arc in arcs.values()) for arcs in self.arcs]
        component = self._lowest_within(len(rows), lambda v, u: True)
        ends: Counter[int] = Counter()
        for v in self.vertices:
            ends[component[v]] += len(rows[v])
        self.world = [decisions.world_volume(ends[component[v]]) for v in self.vertices]
        self.label = list(self.vertices)
        self.exact: dict[int, Extent] = {}
        self.published = {
            v: Extent(rounded(len(rows[v]) * EDGE, k.DEGREE_BITS), 0, 1) for v in self.vertices
        }

    def sweep(self, step: k.Sweeps) -> None:
        """Most vertices choose a label again, all at once."""
        self.sweeps_done += 1
        key = sweep_key(self.seed, self.sweeps_done)
        self.label = [
            self._choose(v, step)
            if self.arcs[v] and takes_turn(self.key[v], key, self.in_triangle[v])
            else self.label[v]
            for v in self.vertices
        ]

    def _choose(self, v: int, step: k.Sweeps) -> int:
        pulls: dict[int, int] = defaultdict(int)
        for u, arc in self.arcs[v].items():
            pulls[self.label[u]] += 2 * arc.closeness if step.by_closeness else arc.weight
        if len(pulls) == 1:
            return next(iter(pulls))
        degree = len(self.arcs[v])
        volumes = {
            c: decisions.volume_without(self.published[c].volume, degree, c == self.label[v])
            for c in pulls
        }
        return decisions.strongest(pulls, degree * EDGE, volumes, self.world[v], step.chance)[0]

    def census(self) -> None:
        """Name each connected piece of a label after its lowest member, and add up its extent."""
        before = self.label
        label = self.label = self._lowest_within(k.MAX_HOPS, lambda v, u: before[v] == before[u])
        volume: Counter[int] = Counter()
        inside: Counter[int] = Counter()
        for c, arcs in zip(label, self.arcs, strict=True):
            volume[c] += sum(arc.weight for arc in arcs.values())
            inside[c] += sum(arc.weight for u, arc in arcs.items() if label[u] == c)
        self.exact = {c: Extent(volume[c], inside[c], size) for c, size in Counter(label).items()}
        self.published = {c: decisions.published(extent) for c, extent in self.exact.items()}

    def _lowest_within(self, hops: int, joins: Callable[[int, int], bool]) -> list[int]:
        """Each vertex takes the lowest head on offer, and offers it on if it is within `hops`."""
        head: dict[int, int] = {}
        for start in self.vertices:
            ring, left = [] if start in head else [start], hops
            head.setdefault(start, start)
            while ring and left:
                ring = list(
                    {u for v in ring for u in self.arcs[v] if u not in head and joins(v, u)}
                )
                head.update(dict.fromkeys(ring, start))
                left -= 1
        return [head[v] for v in self.vertices]

    def merge(self, step: k.Merge) -> None:
        """All take their new labels at once: no chain is followed, and no volume moves."""
        cuts: dict[int, dict[int, int]] = {c: defaultdict(int) for c in self.exact}
        for c, arcs in zip(self.label, self.arcs, strict=True):
            for u, arc in arcs.items():
                if self.label[u] != c:
                    cuts[c][self.label[u]] += arc.weight
        successor = {
            c: decisions.successor(c, own, cuts[c], self.published, self.world[c], step)
            for c, own in self.exact.items()
        }
        self.label = [successor[c] for c in self.label]

    def cover(self) -> Strengths:
        """The partition with overlaps added. Later levels go on from the partition alone."""
        lists: list[tuple[int, ...]] = [(c,) for c in self.label]
        for _ in range(k.OVERLAP_SWEEPS):
            lists = [self._memberships(v, lists) for v in self.vertices]
        return [self._strengths(v, lists) for v in self.vertices]

    def _memberships(self, v: int, lists: list[tuple[int, ...]]) -> tuple[int, ...]:
        arcs = self.arcs[v]
        homes = {self.label[u] for u in arcs}
        if len(homes) < 2:
            return (self.label[v],)
        holders = defaultdict(set)
        for u in arcs:
            for c in lists[u]:
                holders[c].add(u)
        world = self.world[v]
        return decisions.memberships(self.label[v], arcs, holders, homes, self.published, world)

    def _strengths(self, v: int, lists: list[tuple[int, ...]]) -> dict[int, float]:
        if len(lists[v]) == 1:
            return {lists[v][0]: 1.0}
        arcs = self.arcs[v].items()
        weights = {c: sum(arc.weight for u, arc in arcs if c in lists[u]) for c in lists[v]}
        return {c: weight / sum(weights.values()) for c, weight in weights.items()}
