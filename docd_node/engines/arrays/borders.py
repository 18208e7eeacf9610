"""Adding up, across shards, what lies between one community and each of the others."""

from typing import NamedTuple

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import Rows, high_half, low_half
from docd_node.engines.arrays.exchange import Steps, by_owner, gather
from docd_node.engines.arrays.shard import Ranges, Shard

BATCH_EDGES = 1 << 19
"""Shards trade borders in one batch for each this many arcs of the largest shard."""


class Members(NamedTuple):
    """The owned members of community c are `vertices[starts[c]:starts[c + 1]]`."""

    starts: Array
    vertices: Array


def batches(shard: Shard, labels: Array) -> Steps[list[Array]]:
    """These communities in batches that all shards agree on, since borders outnumber edges."""
    if shard.shard_count == 1:
        return [labels]
    count = 1 + max((yield from gather(shard, len(shard.indices)))) // BATCH_EDGES
    return [labels[labels % count == batch] for batch in range(count)]


def add_borders(owners: Ranges, partial: Rows, columns: int) -> Steps[tuple[Array, Array, Array]]:
    """Add up all shards' borders of the communities that span shards, each at its owner.

    A border is a row of `columns` numbers, the other community first. Returns the communities
    that this shard owns, the number of borders of each, and the borders.
    """
    borders = partial.labels.reshape(-1, columns)
    labels = np.repeat(partial.vertices, partial.counts // columns)
    received = yield [(labels[part], borders[part]) for part in by_owner(owners.bounds, labels)]
    labels, borders = map(np.concatenate, zip(*received, strict=True))
    del received
    keys = labels.astype(np.int64) << 32 | borders[:, 0]
    order = np.argsort(keys)
    keys = keys[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    borders = np.add.reduceat(borders[order], firsts)
    borders[:, 0] = low_half(keys[firsts])
    return *np.unique(high_half(keys[firsts]), return_counts=True), borders
