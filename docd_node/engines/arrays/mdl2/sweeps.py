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
from docd_node.engines.arrays.state import Edges, ShardState
from docd_node.engines.arrays.tally import fetch_value
from docd_node.engines.arrays.threads import Scratch, ThreadPool

LEAST = -(2**63) + 1
"""Below any surplus."""


class _Turns(NamedTuple):
    """What decides which vertices choose in a sweep. Arrays are by vertex."""

    sweep_key: np.uint64
    vertex_key: Array
    in_triangle: Array


class _Rule(NamedTuple):
    """What vertices choose by. An arc pulls with `pull[arc] * factor + base`."""

    pull: Array
    factor: int
    base: int
    label: Array
    volume: Array
    world: Array
    chance: int


def sweep(state: ShardState, threads: ThreadPool, step: Sweeps) -> Steps[None]:
    own = state.mdl2
    pull = (own.closeness, 2, 0) if step.by_closeness else (own.extra, 1, HALF_EDGE)

    def job(chunk: Array) -> None:
        due = np.empty_like(chunk)
        due = due[: _drawn(chunk, turns, due)]
        _choose(due, threads.scratch(), threads.sums(), state.edges, rule, chosen)

    for _ in range(step.length):
        own.sweeps += 1
        key = np.uint64(sweep_key(state.method.seed, own.sweeps))
        turns = _Turns(key, own.key, own.in_triangle)
        rule = _Rule(*pull, own.label, own.volume, own.world, step.chance)
        chosen = own.label.copy()
        threads.each(state.shard.owned, job)
        own.label = chosen
        yield from share_values(state.shard, chosen)


@helper
def chance_rate(chance: int, own: int, world: int) -> int:
    """The pull by chance of one unit of another's volume, in the unit of `surplus`."""
    return quotient(chance * own << RATE_BITS, world) + 1


@helper
def surplus(pull: int, rate: int, volume: int) -> int:
    return (pull << RATE_BITS + CHANCE_BITS) - rate * volume


@kernel
def _drawn(vertices: Array, turns: _Turns, kept: Array) -> int:
    size = 0
    for v in vertices:
        kept[size] = v
        size += takes_turn(turns.vertex_key[v], turns.sweep_key, turns.in_triangle[v])
    return size


@kernel
def _choose(
    vertices: Array, scratch: Scratch, sums: Array, edges: Edges, rule: _Rule, chosen: Array
) -> None:
    """Write each vertex's choice. `sums` is kept one too high, so that zero means not met."""
    indptr, indices = edges
    pull, factor, base, label, volume, world, chance = rule
    touched = scratch.touched
    for v in vertices:
        size, home = 0, label[v]
        for arc in range(indptr[v], indptr[v + 1]):
            fetch_value(indices, arc, label)
            c = touched[size] = label[indices[arc]]
            prefetch(volume, c)
            size += sums[c] == 0
            sums[c] = max(sums[c], 1) + pull[arc] * factor + base
        own = (indptr[v + 1] - indptr[v]) * EDGE
        rate = chance_rate(chance, own, world[v])
        best, top = home + 0, LEAST
        for i in range(size):
            c = touched[i]
            offer = surplus(sums[c] - 1, rate, max(volume[c] - pick(c == home, own, 0), EDGE))
            best, top = pick(offer + (c < best) > top, c, best), max(top, offer)
            sums[c] = 0
        chosen[v] = best
