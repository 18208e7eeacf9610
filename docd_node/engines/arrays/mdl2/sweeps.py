"""Sweeps, in which most vertices move to the community that pulls them hardest, all at once."""

from typing import NamedTuple

import numpy as np

from docd_node.algorithm.mdl.arithmetic import sweep_key
from docd_node.algorithm.mdl.constants import EDGE, HALF_EDGE
from docd_node.algorithm.mdl2.constants import CHANCE_BITS, RATE_BITS, Sweeps
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.exchange import Steps, share_values
from docd_node.engines.arrays.instructions import pick, prefetch, quotient
from docd_node.engines.arrays.mdl.arithmetic import takes_turn
from docd_node.engines.arrays.mdl2.start import Arcs
from docd_node.engines.arrays.state import Adjacency, ShardState
from docd_node.engines.arrays.tally import fetch_value
from docd_node.engines.arrays.threads import ThreadPool
from docd_node.engines.arrays.ties import IN_ID_ORDER, outbids

LEAST = -(2**63) + 1
"""Below any surplus."""


class Ballot(NamedTuple):
    """What vertices choose by in a sweep. `volume` and `rank` are by label, the rest by vertex."""

    label: Array
    volume: Array
    rank: Array
    world: Array
    key: Array


def sweep(state: ShardState, threads: ThreadPool, step: Sweeps) -> Steps[None]:
    own = state.mdl2
    arcs = Arcs(own.common, own.closeness, own.extra, own.in_triangle)
    for _ in range(step.length):
        own.sweeps += 1
        key = sweep_key(state.method.seed, own.sweeps)
        ballot = Ballot(own.label, own.volume, IN_ID_ORDER, own.world, own.key)
        own.label = own.label.copy()
        choose_labels(
            threads, state.shard.owned, state.adjacency, arcs, ballot, step, key, own.label
        )
        yield from share_values(state.shard, own.label)


def choose_labels(
    threads: ThreadPool, vertices: Array, edges: Adjacency, arcs: Arcs, ballot: Ballot,
    step: Sweeps, key: int, chosen: Array,
) -> None:  # fmt: skip
    """Write to `chosen` the choice of each of the vertices that has a turn under this sweep key."""
    pull = (arcs.closeness, 2, 0) if step.by_closeness else (arcs.extra, 1, HALF_EDGE)

    def job(chunk: Array) -> None:
        due = np.empty_like(chunk)
        due = due[: _drawn(chunk, np.uint64(key), ballot.key, arcs.in_triangle, due)]
        touched, sums = threads.scratch().touched, threads.sums()
        _choose(due, touched, sums, edges, *pull, step.chance, ballot, chosen)

    threads.each(vertices, job)


@helper
def chance_rate(chance: int, own: int, world: int) -> int:
    """The pull by chance of one unit of another's volume, in the unit of `surplus`."""
    return quotient(chance * own << RATE_BITS, world) + 1


@helper
def surplus(pull: int, rate: int, volume: int) -> int:
    return (pull << RATE_BITS + CHANCE_BITS) - rate * volume


@kernel
def _drawn(vertices: Array, sweep: np.uint64, key: Array, in_triangle: Array, kept: Array) -> int:
    size = 0
    for v in vertices:
        kept[size] = v
        size += takes_turn(key[v], sweep, in_triangle[v])
    return size


@kernel
def _choose(
    vertices: Array, touched: Array, sums: Array, edges: Adjacency, pull: Array, factor: int,
    base: int, chance: int, ballot: Ballot, chosen: Array,
) -> None:  # fmt: skip
    """Write each vertex's choice. An arc pulls with `pull[arc] * factor + base`.

    `sums` is kept one too high, so that zero means not met.
    """
    starts, ends, indices = edges
    label, volume, rank, world, _ = ballot
    for v in vertices:
        size, home = 0, label[v]
        for arc in range(starts[v], ends[v]):
            fetch_value(indices, arc, label)
            c = touched[size] = label[indices[arc]]
            prefetch(volume, c)
            size += sums[c] == 0
            sums[c] = max(sums[c], 1) + pull[arc] * factor + base
        own = (ends[v] - starts[v]) * EDGE
        rate = chance_rate(chance, own, world[v])
        best, top = home + 0, LEAST
        for i in range(size):
            c = touched[i]
            offer = surplus(sums[c] - 1, rate, max(volume[c] - pick(c == home, own, 0), EDGE))
            best, top = pick(outbids(offer, c, top, best, rank), c, best), max(top, offer)
            sums[c] = 0
        chosen[v] = best
