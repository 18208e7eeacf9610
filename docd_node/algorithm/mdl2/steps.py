"""The steps in which a vertex decides from its neighbours alone, and the list of all steps."""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Any, ClassVar, NamedTuple

from docd_node.algorithm import measures
from docd_node.algorithm.mdl.arithmetic import sweep_key, takes_turn
from docd_node.algorithm.mdl.constants import EDGE, MAX_MEMBERSHIPS
from docd_node.algorithm.mdl2 import constants as k
from docd_node.algorithm.mdl2 import decisions, trees
from docd_node.algorithm.mdl2.knowledge import Knowledge, Step
from docd_node.algorithm.outcome import Place
from docd_node.protocol.ids import VertexId, id_key, in_order
from docd_node.protocol.mdl2_values import Label, Weight
from docd_node.protocol.messages import Ids

LISTED, DEGREE, NEIGHBOURS, COMMON, ARCS, ROOT, ENDS, WORLD = range(8)
"""The places of the opening steps."""

_sweep_key = lru_cache(maxsize=256)(sweep_key)


class Surroundings(NamedTuple):
    arcs: dict[VertexId, decisions.Arc]
    common: dict[VertexId, Ids]
    volume: int
    in_triangle: bool


class Listed(Step):
    """An edge's weight, by which its two ends agree that it exists. The site tells it.

    No vertex ever takes this step.
    """

    at, shape = LISTED, Weight | None


class Degree(Step):
    """Begin in a community of one's own, whose volume also gives the rounded degree."""

    at, shape = DEGREE, Label

    def take(self, v: Knowledge) -> Label:
        label = Label(v.id, decisions.rounded(len(v.heard) * EDGE, k.DEGREE_BITS))
        v.tell(DEGREE, label)
        return label


class Neighbours(Step):
    """List one's neighbours for those of higher degree, so that a hub never sends its own."""

    at, shape, hears, uses = NEIGHBOURS, Ids, (DEGREE,), (DEGREE,)

    def take(self, v: Knowledge) -> list[VertexId]:
        own = (v.own[DEGREE].volume, id_key(v.id))
        higher = [u for u, label in v.values(DEGREE).items() if (label.volume, id_key(u)) > own]
        if higher:
            v.tell(NEIGHBOURS, tuple(in_order(v.heard)), higher)
        return higher


class Common(Step):
    """Answer each list with the neighbours that the two share."""

    at, shape, hears, uses = COMMON, Ids, (NEIGHBOURS,), (NEIGHBOURS,)

    def take(self, v: Knowledge) -> dict[VertexId, Ids]:
        higher, known = set(v.own[NEIGHBOURS]), v.heard.__contains__
        lists = v.values(NEIGHBOURS, [u for u in v.heard if u not in higher])
        common = {u: tuple(filter(known, theirs)) for u, theirs in lists.items()}
        v.tell_each(COMMON, common)
        return common


class Weigh(Step):
    at, hears, uses = ARCS, (DEGREE, COMMON), (NEIGHBOURS, COMMON)

    def take(self, v: Knowledge) -> Surroundings:
        common = dict.fromkeys(v.heard, ()) | v.own[COMMON] | v.values(COMMON, v.own[NEIGHBOURS])
        degrees = dict.fromkeys(v.heard, 1)
        degrees |= {u: max(label.volume // EDGE, 1) for u, label in v.values(DEGREE).items()}
        arcs = decisions.weigh(v.weights, {u: len(some) for u, some in common.items()}, degrees)
        volume = sum(arc.weight for arc in arcs.values())
        return Surroundings(arcs, common, volume, any(common.values()))


class Sweep(Step):
    """If it is the vertex's turn, move to the community that pulls it hardest."""

    shape = Label

    def __init__(self, at: int, rule: k.Sweeps, number: int, labels: int) -> None:
        self.at, self._rule, self._number, self._labels = at, rule, number, labels
        self.hears, self.uses = (labels,), (labels, ARCS, WORLD)

    def take(self, v: Knowledge) -> Label:
        label: Label = v.own[self._labels]
        around = v.own[ARCS]
        head, volume = label.head, label.volume
        if takes_turn(v.key, _sweep_key(v.seed, self._number), around.in_triangle):
            labels = v.values(self._labels)
            volumes = {theirs.head: theirs.volume for theirs in labels.values()}
            if len(volumes) > 1:
                head = self._choose(v, labels, volumes)
                volume = volumes[head]
            elif volumes:
                head, volume = volumes.popitem()
        if type(label) is not Label or label != (head, volume):
            label = Label(head, volume)
        v.tell(self.at, label)
        return label

    def _choose(
        self, v: Knowledge, labels: dict[VertexId, Label], volumes: dict[VertexId, int]
    ) -> VertexId:
        arcs, rule, own = v.own[ARCS].arcs, self._rule, v.own[self._labels].head
        pulls = dict.fromkeys(volumes, 0)
        for u, label in labels.items():
            pulls[label.head] += 2 * arcs[u].closeness if rule.by_closeness else arcs[u].weight
        others = {c: decisions.volume_without(volumes[c], len(arcs), c == own) for c in pulls}
        return decisions.strongest(pulls, len(arcs) * EDGE, others, v.own[WORLD], rule.chance)[0]


class Overlap(Step):
    """Choose the communities that the vertex is in besides its home."""

    shape: ClassVar[Any] = Annotated[Ids, 0, MAX_MEMBERSHIPS - 1]

    def __init__(self, at: int, homes: int, further: int | None) -> None:
        self.at, self._homes, self._further = at, homes, further
        self.hears = (homes,) if further is None else (homes, further)
        self.uses = (*self.hears, ARCS, WORLD)

    def take(self, v: Knowledge) -> Any:
        own, homes = v.own[self._homes], set(v.values(self._homes).values())
        further: Ids = ()
        if len(homes) > 1:
            extents = {home.head: home.extent for home in homes}
            arcs, holders, world = v.own[ARCS].arcs, self._holders(v), v.own[WORLD]
            chosen = decisions.memberships(own.head, arcs, holders, extents.keys(), extents, world)
            further = tuple(in_order(chosen[1:]))
        v.tell(self.at, further)
        return further

    def _holders(self, v: Knowledge) -> dict[VertexId, set[VertexId]]:
        """The neighbours in each community."""
        holders = defaultdict(set)
        for u, home in v.values(self._homes).items():
            holders[home.head].add(u)
        if self._further is not None:
            for u, further in v.values(self._further).items():
                for c in further:
                    holders[c].add(u)
        return holders


class Cover(Overlap):
    """Measure the vertex's place in each of its communities: a level's result."""

    shape = None

    def take(self, v: Knowledge) -> tuple[Place, ...]:
        assert self._further is not None
        arcs, common, _, _ = v.own[ARCS]
        holders = self._holders(v)
        heads = in_order({v.own[self._homes].head, *v.own[self._further]})
        weights = {c: sum([arcs[u].weight for u in holders[c]]) for c in heads}
        total, places = sum(weights.values()), []
        for c in heads:
            inside = holders[c]
            if len(inside) == len(arcs):
                among = sum(map(len, common.values()))
            else:
                among = sum([len(inside.intersection(common[u])) for u in inside])
            links = measures.links(among // 2, len(arcs))
            strength = weights[c] / total if total else 1 / len(heads)
            places.append(Place(c, None, links, measures.share(len(inside), len(arcs)), strength))
        return tuple(places)


def _all_steps() -> list[Step]:
    steps = [Listed(), Degree(), Neighbours(), Common(), Weigh()]
    steps += [trees.ElectRoot(ROOT, ENDS), trees.CountEnds(ENDS, ROOT)]
    steps.append(trees.World(WORLD, ROOT, ENDS))

    def add(kind: Callable[..., Step], *arguments: object) -> int:
        steps.append(kind(len(steps), *arguments))
        return len(steps) - 1

    labels, sweeps, tree, count = DEGREE, 0, 0, 0
    homes = []
    for passes in k.LEVELS:
        for merge, rule in passes:
            if merge:
                survey = add(trees.Survey, tree, count, labels, ARCS)
                labels = add(trees.Merge, merge, tree, count, labels, survey, WORLD)
            for _ in range(rule.length):
                sweeps += 1
                labels = add(Sweep, rule, sweeps, labels)
            tree = add(trees.Elect, labels)
            count = add(trees.Count, tree, ARCS)
            labels = add(trees.Publish, tree, count)
        homes.append(labels)
    # No pass depends on the overlaps, so the levels take those steps together, in shared frames.
    further: list[int | None] = [None] * len(homes)
    for kind in [Overlap] * k.OVERLAP_SWEEPS + [Cover]:
        further = [add(kind, *each) for each in zip(homes, further, strict=True)]
    return steps


STEPS = _all_steps()
COVERS = [step.at for step in STEPS if isinstance(step, Cover)]
