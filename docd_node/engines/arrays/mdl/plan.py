"""The stages of mdl."""

import numpy as np

from docd_node.algorithm.mdl import constants
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.exchange import Steps, anywhere, gather, look_up
from docd_node.engines.arrays.mdl.census import census, relabel
from docd_node.engines.arrays.mdl.merging import targets
from docd_node.engines.arrays.mdl.start import component_totals
from docd_node.engines.arrays.mdl.strengths import strengths_by_slot
from docd_node.engines.arrays.mdl.sweeps import sweep
from docd_node.engines.arrays.outcome import finish
from docd_node.engines.arrays.pieces import NONE
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.arrays.threads import ThreadPool


def disjoint_sweeps(state: ShardState, threads: ThreadPool) -> Steps[None]:
    for count in constants.DISJOINT_SWEEPS:
        yield from sweep(state, threads, count, overlap=False)
        yield from census(state, threads)


def overlap_sweeps(state: ShardState, threads: ThreadPool) -> Steps[None]:
    yield from sweep(state, threads, constants.OVERLAP_SWEEPS, overlap=True)
    yield from census(state, threads)


def merge_pass(state: ShardState, threads: ThreadPool) -> Steps[bool]:
    """Merge communities, sweep again, and return whether another pass should follow.

    A component in which nothing merges takes no further part.
    """
    shard, cover, mdl = state.shard, state.cover, state.mdl
    chosen = yield from targets(state, threads, only_containers=False)
    moving = chosen >= 0
    if not (yield from anywhere(shard, moving.any())):
        return False
    moves = np.zeros(len(shard.owned), np.int64)
    moves[state.founders - shard.first] = moving
    moves = yield from component_totals(state, mdl.component, moves)
    mdl.active = mdl.active[moves[mdl.active - shard.first] > 0]
    successor = np.where(moving, chosen, state.heading[state.founders])
    successor = yield from _rename(state, threads, successor)
    mdl.first[shard.owned] = successor[mdl.first[shard.owned]]
    if shard.shard_count > 1:
        seen = cover.labels(state.labels.total, shard.everyone)
        mdl.volume[seen] = yield from look_up(state.labels, mdl.volume[state.labels.own], seen)
    yield from sweep(state, threads, constants.SWEEPS_AFTER_MERGE, overlap=True)
    yield from census(state, threads)
    state.passes += 1
    return state.passes < constants.merge_passes(state.method.resolution)


def conclude(state: ShardState, threads: ThreadPool) -> Steps[None]:
    """Drop each community that another holds whole, and weigh the memberships that are left."""
    contained = (yield from targets(state, threads, only_containers=True)) >= 0
    state.heads = np.sort(state.founders[~contained])
    yield from _rename(state, threads, np.where(contained, NONE, state.heading[state.founders]))
    strengths = strengths_by_slot(state, threads, state.weighted)
    del state.mdl
    yield from finish(state, threads, strengths)


def _rename(state: ShardState, threads: ThreadPool, own: Array) -> Steps[Array]:
    """Rename communities, given the new name of each that this shard owns. Returns all names."""
    successor = np.concatenate((yield from gather(state.shard, own.astype(np.int32))))
    # Entries of the pool that are no community get some name too, which nobody reads.
    names = state.cover.pool[: state.cover.used]
    threads.run(relabel, state.shard.everyone, state.cover.pool, successor.take(names, mode="clip"))
    return successor
