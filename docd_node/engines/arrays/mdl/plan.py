"""The stages of mdl."""

import numpy as np

from docd_node.algorithm.mdl import constants
from docd_node.algorithm.mdl.constants import HALF_EDGE
from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.cover import shared_bits, span
from docd_node.engines.arrays.exchange import Steps, anywhere, gather, look_up
from docd_node.engines.arrays.instructions import trailing_zeros
from docd_node.engines.arrays.mdl.census import census, relabel
from docd_node.engines.arrays.mdl.merging import targets
from docd_node.engines.arrays.mdl.start import component_totals
from docd_node.engines.arrays.mdl.sweeps import sweep
from docd_node.engines.arrays.outcome import finish
from docd_node.engines.arrays.pieces import NONE
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.arrays.threads import Scratch, ThreadPool


def disjoint_sweeps(work: ShardState, team: ThreadPool) -> Steps[None]:
    for count in constants.DISJOINT_SWEEPS:
        yield from sweep(work, team, count, overlap=False)
        yield from census(work, team)


def overlap_sweeps(work: ShardState, team: ThreadPool) -> Steps[None]:
    yield from sweep(work, team, constants.OVERLAP_SWEEPS, overlap=True)
    yield from census(work, team)


def merge_pass(work: ShardState, team: ThreadPool) -> Steps[bool]:
    """Whether there is another. A component in which nothing moves takes no further part."""
    shard, cover, state = work.shard, work.cover, work.mdl
    chosen = yield from targets(work, team, only_containers=False)
    moving = chosen >= 0
    if not (yield from anywhere(shard, moving.any())):
        return False
    moves = np.zeros(len(shard.owned), np.int64)
    moves[work.founders - shard.first] = moving
    moves = yield from component_totals(work, state.component, moves)
    state.active = state.active[moves[state.active - shard.first] > 0]
    successor = np.where(moving, chosen, work.heading[work.founders])
    successor = yield from _rename(work, team, successor)
    state.first[shard.owned] = successor[state.first[shard.owned]]
    if shard.shard_count > 1:
        seen = cover.labels(work.labels.total, shard.everyone)
        state.volume[seen] = yield from look_up(work.labels, state.volume[work.labels.own], seen)
    yield from sweep(work, team, constants.SWEEPS_AFTER_MERGE, overlap=True)
    yield from census(work, team)
    work.passes += 1
    return work.passes < constants.merge_passes(work.method.resolution)


def conclude(work: ShardState, team: ThreadPool) -> Steps[None]:
    """Drop each community that another holds whole, and weigh the memberships that are left."""
    shard, cover = work.shard, work.cover
    contained = (yield from targets(work, team, only_containers=True)) >= 0
    work.heads = np.sort(work.founders[~contained])
    yield from _rename(work, team, np.where(contained, NONE, work.heading[work.founders]))
    strengths = np.ones(cover.used)
    overlapped = shard.owned[cover.counts[shard.owned] > 1]
    team.run(_strengths, overlapped, *work.edges, work.mdl.closeness, cover.pool, strengths)
    del work.mdl
    yield from finish(work, team, strengths)


def _rename(work: ShardState, team: ThreadPool, own: Array) -> Steps[Array]:
    """Given a new name for each community in this shard's run. Returns the whole table."""
    successor = np.concatenate((yield from gather(work.shard, own.astype(np.int32))))
    # Entries of the pool that are no community get some name too, which nobody reads.
    names = work.cover.pool[: work.cover.used]
    team.run(relabel, work.shard.everyone, work.cover.pool, successor.take(names, mode="clip"))
    return successor


@kernel
def _strengths(
    vertices: Array, scratch: Scratch, indptr: Array, indices: Array, closeness: Array, pool: Array,
    strengths: Array,
) -> None:  # fmt: skip
    """Sums of whole numbers are exact in floats here, so the one division is the only rounding."""
    for v in vertices:
        first, last = span(pool, v)
        total = 0
        for slot in range(first, last):
            strengths[slot] = 0
        for arc in range(indptr[v], indptr[v + 1]):
            both = shared_bits(pool, first, last, indices[arc])
            while both:
                strengths[first + trailing_zeros(both)] += HALF_EDGE + closeness[arc]
                both &= both - 1
                total += HALF_EDGE + closeness[arc]
        for slot in range(first, last):
            strengths[slot] /= total
