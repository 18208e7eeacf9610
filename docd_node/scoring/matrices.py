"""Covers as sparse matrices, for the scores and the pictures."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from docd_node.graphs.model import Graph

Matrix: TypeAlias = Any
"""A scipy CSR array; scipy ships no types."""
Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

BLOCK = 4_000_000
"""Entries of a sparse product that are held at once."""


def incidence(cover: Sequence[Collection[Hashable]], position: Mapping[Any, int]) -> Matrix:
    """A row for each community, with a 1 in the column of each member."""
    indptr = np.concatenate([[0], np.cumsum([len(c) for c in cover], dtype=np.int64)])
    members = np.fromiter(map(position.__getitem__, chain(*cover)), np.int64, indptr[-1])
    ones = np.ones(len(members), np.int64)
    matrix = sparse.csr_array((ones, members, indptr), shape=(len(cover), len(position)))
    matrix.sort_indices()
    return matrix


def adjacency(graph: Graph) -> Matrix:
    shape = (graph.vertex_count, graph.vertex_count)
    ones = np.ones(len(graph.indices), np.int64)
    return sparse.csr_array((ones, narrow(graph.indices), narrow(graph.indptr)), shape=shape)


def narrow(indices: NDArray[Any]) -> NDArray[Any]:
    """The indices in 32 bits if they fit: before scipy 1.15, `csgraph` fails on wider ones."""
    fits = indices.max(initial=0) <= np.iinfo(np.int32).max
    return indices.astype(np.int32, copy=False) if fits else indices


def row_lengths(matrix: Matrix) -> Ints:
    return np.asarray(np.diff(matrix.indptr), np.int64)


def entry_rows(matrix: Matrix) -> Ints:
    """The row of each stored entry."""
    lengths = row_lengths(matrix)
    return np.arange(len(lengths), dtype=np.int64).repeat(lengths)


def blocks(costs: Ints) -> Iterator[slice]:
    """Runs of rows whose costs add up to about BLOCK."""
    totals = np.cumsum(costs)
    start = 0
    while start < len(costs):
        spent = totals[start] - costs[start]
        stop = max(start + 1, int(np.searchsorted(totals, spent + BLOCK)))
        yield slice(start, stop)
        start = stop
