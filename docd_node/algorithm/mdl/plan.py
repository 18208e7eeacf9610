"""The stages of the mdl method."""

from docd_node.algorithm.introduction import Introduction
from docd_node.algorithm.mdl.census import Count, Naming
from docd_node.algorithm.mdl.constants import (
    DISJOINT_SWEEPS,
    OVERLAP_SWEEPS,
    SWEEPS_AFTER_MERGE,
    merge_passes,
)
from docd_node.algorithm.mdl.merging import Merge
from docd_node.algorithm.mdl.state import State
from docd_node.algorithm.mdl.sweeps import Announcement, Sweeps
from docd_node.algorithm.stage import FORMATION, MERGING, Plan, Stage
from docd_node.algorithm.view import View

OVERLAP = "overlap"


class EdgeEnds(Stage):
    """Adds up the component's degrees, which is twice its edges, over the spanning tree."""

    def begin(self) -> None:
        self.v.tally += self.v.degree


def plan(v: View) -> Plan:
    yield Introduction(v, FORMATION)
    state = State(v, (yield EdgeEnds(v, FORMATION)))
    for count in DISJOINT_SWEEPS:
        yield Sweeps(state, FORMATION, count, overlap=False)
        yield Naming(state, FORMATION)
        yield Count(state, FORMATION)
    yield Sweeps(state, OVERLAP, OVERLAP_SWEEPS, overlap=True)
    yield Naming(state, OVERLAP)
    for passes_left in range(merge_passes(v.method.resolution), -1, -1):
        if not (yield Merge(state, MERGING, last=not passes_left)):
            break
        yield Announcement(state, MERGING)
        if passes_left:
            yield Sweeps(state, MERGING, SWEEPS_AFTER_MERGE, overlap=True)
            yield Naming(state, MERGING)
    v.strength = state.strengths()
