"""Compile the kernels ahead of their first use: python -m docd_node.engines.precompile [METHOD]"""

import sys

from docd_node.engines.bulk import run_bulk
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.methods import METHODS, Method


def precompile(names: list[str]) -> None:
    """Run these methods on a graph that takes them through all their steps."""
    sample = lfr(3000, overlapping=600, mixing=0.3).graph
    for name in names:
        run_bulk(sample, Method(name), threads=1)


if __name__ == "__main__":
    precompile(sys.argv[1:] or list(METHODS))
