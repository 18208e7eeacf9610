"""A daemon's results in id order, sorted once for all the pages that are asked of them."""

from collections import defaultdict

from docd_node.algorithm.mdl2.constants import LEVELS
from docd_node.errors import InputError
from docd_node.links.linked import Linked
from docd_node.protocol.ids import VertexId, in_order

Members = list[tuple[VertexId, float | None]]
"""Each with the strength of its membership, under a method that gives one."""


class Index:
    def __init__(self, participant: Linked) -> None:
        self._participant = participant
        self._version: object = None
        self._vertices: list[VertexId] = []
        self._levels: dict[int | None, dict[VertexId, Members]] = {}

    def vertices(self) -> list[VertexId]:
        self._refresh()
        return self._vertices

    def communities(self, level: int | None) -> dict[VertexId, Members]:
        """The daemon's own members of each community, by head."""
        self._refresh()
        if level not in self._levels:
            self._check(level)
            found: dict[VertexId, Members] = defaultdict(list)
            for v in self._vertices:
                for place in self._participant.places(v, level):
                    found[place.community].append((v, place.strength))
            self._levels[level] = {head: found[head] for head in in_order(found)}
        return self._levels[level]

    def _check(self, level: int | None) -> None:
        method = self._participant.identity.method
        if level is not None and method.definition.default_level is None:
            raise InputError(f"method {method.name} has no levels to choose from")
        if level is not None and level >= len(LEVELS):
            raise InputError(f"the levels go from 0 to {len(LEVELS) - 1}, not to {level}")

    def _refresh(self) -> None:
        if self._version != (now := self._participant.results_version):
            self._version, self._levels = now, {}
            self._vertices = in_order(self._participant.results or ())
