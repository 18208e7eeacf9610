"""How well a cover fits a graph, with no ground truth: CM, modularity and conductance."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from docd_node.algorithm.measures import S
from docd_node.graphs.model import Graph
from docd_node.results.model import Modularity
from docd_node.scoring.matrices import Ints, Matrix, adjacency, blocks, entry_rows, row_lengths


class Quality(NamedTuple):
    cm: Modularity
    overlapping_modularity: float
    """EQ of Shen, Cheng, Cai and Hu (2009). For a partition it is Newman's modularity."""
    conductance: float
    """The mean over communities of cut / min(volume, volume of the rest). Lower is better."""


def quality(graph: Graph, cover: Matrix) -> Quality:
    """`cover` has a row for each community, none of them empty, and a column for each vertex."""
    count, volume = cover.shape[0], len(graph.indices)
    if not count or not volume:
        return Quality(Modularity(0.0, 0.0), 0.0, 0.0)
    inner = inner_links(graph, cover)
    starts, sizes = cover.indptr[:-1], row_lengths(cover)
    degree, inside = np.diff(graph.indptr)[cover.indices], row_lengths(inner)

    links = S * 2 * _triangles(inner) // np.maximum(degree * (degree - 1), 1)
    share = S * inside // np.maximum(degree, 1)
    cm = (math.fsum(np.add.reduceat(nm, starts) / (sizes * S)) / count for nm in (links, share))

    belonging = 1 / np.bincount(cover.indices)[cover.indices]
    expected = (np.add.reduceat(degree * belonging, starts) ** 2).sum() / volume
    modularity = (belonging @ (inner @ belonging) - expected) / volume

    volumes, cuts = np.add.reduceat(degree, starts), np.add.reduceat(degree - inside, starts)
    conductance = cuts / np.maximum(np.minimum(volumes, volume - volumes), 1)
    return Quality(Modularity(*cm), float(modularity), float(conductance.mean()))


def inner_links(graph: Graph, cover: Matrix) -> Matrix:
    """The graph of memberships, in `cover`'s order: neighbours in one community are joined."""
    n, neighbours = graph.vertex_count, adjacency(graph)
    community = entry_rows(cover)
    keys = community * n + cover.indices
    sources, targets = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    # Each edge is looked up from its end of lower degree: a hub can be in every community.
    upward = _upward(neighbours)
    for block in blocks(row_lengths(upward)[cover.indices]):
        around = upward[cover.indices[block]]
        rows = entry_rows(around) + block.start
        wanted = community[rows] * n + around.indices
        places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        hits = keys[places] == wanted
        sources.append(rows[hits])
        targets.append(places[hits])
    ends = np.concatenate(sources + targets), np.concatenate(targets + sources)
    return sparse.csr_array((np.ones(len(ends[0]), np.int64), ends), (len(keys), len(keys)))


def _upward(matrix: Matrix) -> Matrix:
    """Each edge once, pointing to the end of higher degree."""
    rank = np.argsort(np.argsort(row_lengths(matrix), kind="stable"))
    rows, columns = entry_rows(matrix), matrix.indices
    up = rank[rows] < rank[columns]
    return sparse.csr_array((matrix.data[up], (rows[up], columns[up])), matrix.shape)


def _triangles(matrix: Matrix) -> Ints:
    """How many each vertex is in."""
    up = _upward(matrix)
    down, lengths = up.T.tocsr(), row_lengths(up)
    found = np.zeros(matrix.shape[0], np.int64)
    for block in blocks(up @ lengths):
        closed = (up[block] @ up).multiply(up[block])
        found[block] += closed.sum(axis=1)  # as the lowest corner
        found += closed.sum(axis=0)  # as the highest
    for block in blocks(down @ lengths):
        found[block] += (down[block] @ up).multiply(up[block]).sum(axis=1)  # as the middle one
    return found
