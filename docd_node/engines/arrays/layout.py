"""Renumber a shard's vertices so that neighbours lie close in memory. No result depends on it."""

from dataclasses import replace

import numpy as np

from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.instructions import AHEAD, prefetch
from docd_node.engines.arrays.shard import Shard, offsets

_WINDOW = 256
_TAKEN, _EAGER, _UNSEEN = -(2**31), 2**31 - 1, -_WINDOW - 1


def arranged(shard: Shard) -> Shard:
    degree = np.diff(shard.indptr)
    seen = np.full(shard.size, _TAKEN, np.int32)
    seen[shard.owned] = np.where(degree[shard.owned] <= 2, _EAGER, _UNSEEN)
    order = shard.everyone.copy()
    stack = np.empty(len(shard.owned), np.int32)
    _walk(shard.first, shard.last, shard.indptr, shard.indices, seen, stack, order)
    number = np.empty_like(order)
    number[order] = shard.everyone
    indices = np.empty_like(shard.indices)
    _copy_rows(order, number, shard.indptr, shard.indices, indices)
    indptr = offsets(degree[order])
    weights = shard.weights
    if weights is not None:
        moved_by = np.repeat(shard.indptr[order] - indptr[:-1], degree[order])
        weights = weights[moved_by + np.arange(len(indices))]
    position = shard.position[order]
    return replace(shard, position=position, indptr=indptr, indices=indices, weights=weights)


@kernel
def _walk(
    first: int, last: int, indptr: Array, indices: Array, seen: Array, stack: Array, order: Array
) -> None:
    """Depth first, preferring vertices with two neighbours among those just placed.

    That tends to finish a dense region before it leaves. `seen` is when a vertex was last met.
    """
    depth, unplaced, nearby = 0, first, -1
    for place in range(first, last):
        if depth:
            depth -= 1
            v = stack[depth]
        elif nearby >= 0:
            v = nearby
        else:
            while seen[unplaced] == _TAKEN:
                unplaced += 1
            v = unplaced
        order[place], seen[v], nearby = v, _TAKEN, -1
        for arc in range(indptr[v], indptr[v + 1]):
            prefetch(seen, indices[arc])
        for arc in range(indptr[v], indptr[v + 1]):
            u = indices[arc]
            if seen[u] >= place - _WINDOW:
                seen[u], stack[depth] = _TAKEN, u
                depth += 1
                prefetch(indices, indptr[u])
            elif seen[u] != _TAKEN:
                seen[u], nearby = place, u


@kernel
def _copy_rows(order: Array, number: Array, indptr: Array, indices: Array, copy: Array) -> None:
    used = 0
    for place in range(len(order)):
        if place + AHEAD < len(order):
            prefetch(indptr, order[place + AHEAD])
            prefetch(indices, indptr[order[place + AHEAD // 2]])
        v = order[place]
        for arc in range(indptr[v], indptr[v + 1]):
            copy[used] = indices[arc]
            used += 1
    for arc in range(used):
        copy[arc] = number[copy[arc]]
