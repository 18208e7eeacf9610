"""The stage that makes one level of mdl2."""

from docd_node.algorithm.mdl2.constants import LEVELS
from docd_node.engines.arrays.exchange import Steps
from docd_node.engines.arrays.mdl.strengths import strengths_by_slot
from docd_node.engines.arrays.mdl2.census import census
from docd_node.engines.arrays.mdl2.merging import merge
from docd_node.engines.arrays.mdl2.overlap import add_overlaps
from docd_node.engines.arrays.mdl2.sweeps import sweep
from docd_node.engines.arrays.outcome import finish
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.arrays.threads import ThreadPool


def next_level(state: ShardState, threads: ThreadPool) -> Steps[bool]:
    """Make a level, add it to `state.parts` if wanted, and return whether another follows."""
    level = state.mdl2.level
    state.mdl2.level += 1
    for step in LEVELS[level]:
        if step.merge:
            yield from merge(state, threads, step.merge)
        yield from sweep(state, threads, step.sweeps)
        yield from census(state, threads)
    if state.wanted.level in (None, level):
        graph = yield from add_overlaps(state, threads)
        yield from finish(state, threads, strengths_by_slot(state, threads, graph))
    return level not in (state.wanted.level, len(LEVELS) - 1)
