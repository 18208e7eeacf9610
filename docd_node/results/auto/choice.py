"""The chosen cover and the notices about a result, worked out when they are first asked for."""

import gc
import importlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from docd_node.protocol.ids import VertexId
from docd_node.results.auto import plain_arrays, rule
from docd_node.results.auto.cover import cover_of
from docd_node.results.auto.totals import Array, Groups, Network
from docd_node.results.edges import Edges
from docd_node.results.levels import AUTO, Level, LevelName, Origin, suits_arrays

NOTICED_SIZE, NOTICED_SHARE = 100, 2 / 3
"""A component gets notices if it has this many vertices, or over this share of the graph's edges.
A small one beside others is often a single community, and nothing is wrong with that."""
TESTED_SIZE = 20
"""In a smaller component even evident communities could be chance, so none is tested."""


class Notice(NamedTuple):
    """A reason to doubt the communities of one component."""

    kind: str
    """`chance`: no level is better than chance. `dominant`: one community holds nearly all."""
    levels: list[LevelName]
    """The levels of which this is true."""
    vertex: VertexId
    """The component's first vertex."""
    size: int


class Choice(NamedTuple):
    """Its vertices are always ids, also in a result that holds a Python caller's own nodes."""

    cover: Level
    origins: list[Origin]
    notices: list[Notice]


class Chooser:
    """Shared by all views of a result, so that the work is done at most once."""

    def __init__(self, levels: Sequence[Level], default: int, edges: Edges) -> None:
        self._inputs = levels, default, edges

    @classmethod
    def done(cls, choice: Choice) -> "Chooser":
        chooser = cls.__new__(cls)
        chooser.choice = choice
        return chooser

    @cached_property
    def choice(self) -> Choice:
        # The cycle collector would walk every level's lists, which takes as long as choosing does.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return choose(*self._inputs)
        finally:
            if collecting:
                gc.enable()

    def __getstate__(self) -> dict[str, Any]:
        # A pickled result must not give the graph away.
        return {"choice": self.choice}


def choose(levels: Sequence[Level], default: int, edges: Edges) -> Choice:
    large = suits_arrays(levels[0].communities)
    net = Network(importlib.import_module("numpy") if large else plain_arrays, edges.table())
    groups = [Groups(net, level, edges) for level in levels]
    cover, origins = cover_of(levels, rule.chosen(net, groups, default), net, groups, edges)
    largest: dict[LevelName, list[int]] = {
        number: _largest(net, level.component, level.lengths) for number, level in enumerate(groups)
    }
    firsts = net.xp.asarray(edges.positions(members[0] for members in cover.communities), int)
    sizes = net.xp.fromiter(map(len, cover.communities), int)
    largest[AUTO] = _largest(net, net.component[firsts], sizes)
    return Choice(cover, origins, list(_notices(net, groups, largest)))


def _largest(net: Network, components: Array, sizes: Array) -> list[int]:
    """The size of each component's largest community."""
    most = net.xp.full(len(net.firsts), 0)
    net.xp.maximum.at(most, components, sizes)
    return list(most.tolist())


def _notices(
    net: Network, groups: Sequence[Groups], largest: Mapping[LevelName, Sequence[int]]
) -> Iterator[Notice]:
    noticed = (net.sizes >= NOTICED_SIZE) | (net.edge_counts > NOTICED_SHARE * len(net.ties))
    sizes, firsts = net.sizes.tolist(), net.firsts.tolist()
    explained = rule.beats_chance(net, groups).tolist()
    for c in net.xp.flatnonzero(noticed).tolist():
        if not explained[c] and sizes[c] >= TESTED_SIZE:
            yield Notice("chance", list(largest), net.ids[firsts[c]], sizes[c])
        if names := [name for name in largest if largest[name][c] >= rule.NEARLY_ALL * sizes[c]]:
            yield Notice("dominant", names, net.ids[firsts[c]], sizes[c])
