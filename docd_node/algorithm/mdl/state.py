"""What a vertex keeps from stage to stage, beside its View."""

from collections.abc import Collection

from docd_node.algorithm.errors import Inconsistent, require, told
from docd_node.algorithm.mdl.arithmetic import inverse_root
from docd_node.algorithm.mdl.constants import (
    EDGE,
    HALF_EDGE,
    MAX_MEMBERSHIPS,
    fixed_resolution,
    world_volume,
)
from docd_node.algorithm.view import View
from docd_node.protocol.ids import VertexId
from docd_node.protocol.messages import Ids


class State:
    """One vertex's labels, edge weights and known volumes under mdl.

    A label is a community's name. Between censuses its holders need not be connected, and the
    View's `cl_of` and `inside` hold labels.
    """

    def __init__(self, v: View, edge_ends: int) -> None:
        require(edge_ends >= v.degree, "the component has fewer edges than this vertex")
        require(all(v.degree_of.get(u, 0) > 0 for u in v.neighbours), "a neighbour has no degree")
        self.v = v
        self.world = world_volume(edge_ends)
        self.resolution = fixed_resolution(v.method.resolution)
        self.closeness = _closeness(v)
        self.labels: Ids = (v.id,)
        """The labels of this vertex, beginning with its first (main) community."""
        self.told: Ids = self.labels
        """The labels that the neighbours know."""
        self.volume = {u: degree * EDGE for u, degree in v.degree_of.items()}
        self.volume[v.id] = v.degree * EDGE
        self.sweeps_done = 0
        for u in v.neighbours:
            v.learn_cl(u, (u,))

    def weight(self, neighbours: Collection[VertexId]) -> int:
        return HALF_EDGE * len(neighbours) + sum(map(self.closeness.__getitem__, neighbours))

    def volume_of(self, label: VertexId) -> int:
        return told(self.volume, label, "the volume of")

    def learn(self, neighbour: VertexId, labels: Ids) -> None:
        if not 0 < len(set(labels)) == len(labels) <= MAX_MEMBERSHIPS:
            raise Inconsistent(f"a vertex has 1 to {MAX_MEMBERSHIPS} distinct labels")
        self.v.learn_cl(neighbour, labels)

    def strengths(self) -> dict[VertexId, float]:
        """How the weight of the edges into this vertex's communities divides among them."""
        if len(self.labels) == 1:
            return {self.labels[0]: 1.0}
        weights = {c: self.weight(told(self.v.inside, c, "a neighbour in")) for c in self.labels}
        total = sum(weights.values())
        return {c: weight / total for c, weight in weights.items()}


def _closeness(v: View) -> dict[VertexId, int]:
    """Shared neighbours bring an edge closer, the less so the more neighbours the far end has."""
    raw = {u: (1 + len(v.common.get(u, ()))) * inverse_root(v.degree_of[u]) for u in v.neighbours}
    mean = sum(raw.values()) // max(v.degree, 1) + 1
    return {u: each * HALF_EDGE // mean for u, each in raw.items()}
