"""Compile the kernels ahead of their first use: python -m docd_node.engines.precompile [METHOD]"""

import sys

import numpy as np

from docd_node.engines.arrays.incremental.engine import ArrayEngine
from docd_node.engines.bulk import run_bulk
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.methods import METHODS, Method

_SAMPLE = lfr(3000, overlapping=600, mixing=0.3).graph


def precompile(names: list[str]) -> None:
    """Run these methods on a graph that takes them through all their steps."""
    for name in names:
        run_bulk(_SAMPLE, Method(name), threads=1)


def precompile_tracker() -> None:
    """Take the incremental engine through a first run, a removal and an addition."""
    engine, size = ArrayEngine(level=1, seed=0, cores=1), _SAMPLE.vertex_count
    engine.grow(np.arange(size, dtype=np.uint64), np.arange(size, dtype=np.int64))
    pairs = np.column_stack(_SAMPLE.edge_positions())
    for some, weight in (pairs, 1.0), (pairs[:1], 0.0), (pairs[:1], 1.0):
        engine.change(some, engine.weights(some), np.full(len(some), weight), renamed=False)
    engine.members(pairs[0])


if __name__ == "__main__":
    precompile(sys.argv[1:] or list(METHODS))
    if not sys.argv[1:]:
        precompile_tracker()
