"""The Omega index, exactly, without visiting all pairs of vertices.

A pair that is together in a communities of one cover and b of the other has the code
a * base + b. Three things keep the counting of codes short: vertices with equal memberships are
counted as one, the largest communities are counted by groups, and only pairs that share one of
the other communities are visited.
"""

from fractions import Fraction

import numpy as np
from scipy import sparse

from docd_node.scoring.matrices import Floats, Ints, Matrix, blocks, entry_rows, row_lengths

LARGE = 500
"""A community with more kinds of member than this is worth counting by groups."""
MAX_LARGE = 256
MAX_GROUPS = 2048


class _Tally:
    """Ordered pairs by their count in each cover, and those on which the covers agree."""

    def __init__(self, base: int) -> None:
        self.base = base
        self.x, self.y, self.agree = np.zeros(base), np.zeros(base), 0.0

    def add(self, codes: Ints, pairs: Floats) -> None:
        codes, pairs = codes.ravel(), pairs.ravel()
        if self.base**2 < len(codes):  # One pass then does most of the work.
            pairs = np.bincount(codes, pairs).astype(float)
            codes = np.arange(len(pairs))
        a, b = np.divmod(codes, self.base)
        self.x += np.bincount(a, pairs, self.base)
        self.y += np.bincount(b, pairs, self.base)
        self.agree += pairs[a == b].sum()


def omega_index(x: Matrix, y: Matrix) -> float:
    """`x` and `y` have a row for each community and the same columns."""
    n = x.shape[1]
    kinds, weights = _distinct_rows(sparse.vstack([x, y]).T.tocsr())
    tally = _Tally(int(row_lengths(kinds).max()) + 1)
    values = np.concatenate([np.full(x.shape[0], tally.base), np.ones(y.shape[0], np.int64)])
    tally.add(kinds @ values, -weights)  # No vertex makes a pair with itself.

    large, group = _large_communities(kinds.T.tocsr())
    samples = kinds[np.unique(group, return_index=True)[1]][:, large].toarray().astype(float)
    by_groups = ((samples * values[large]) @ samples.T).astype(np.int64)
    group_weights = np.bincount(group, weights).astype(float)
    tally.add(by_groups, np.outer(group_weights, group_weights))

    small = np.setdiff1d(np.arange(len(values)), large)
    left = kinds[:, small]
    right = left.T.tocsr()
    costs = left @ row_lengths(right)
    left.data = values[small][left.indices]
    for block in blocks(costs):
        # The product is symmetric: skip what lies left of the block, and double what lies right.
        together = left[block] @ right[:, block.start :]
        rows, columns = entry_rows(together) + block.start, together.indices + block.start
        doubled = weights * np.where(np.arange(len(weights)) < block.stop, 1, 2)
        pairs, counted = weights[rows] * doubled[columns], by_groups[group[rows], group[columns]]
        tally.add(counted, -pairs)
        tally.add(counted + together.data, pairs)

    total = n * (n - 1)
    if tally.agree == total:
        return 1.0
    chance = sum(int(a) * int(b) for a, b in zip(tally.x, tally.y, strict=True))
    return float(Fraction(int(tally.agree) * total - chance, total * total - chance))


def _distinct_rows(matrix: Matrix) -> tuple[Matrix, Floats]:
    """And how often each occurs."""
    matrix.sort_indices()
    data, bounds = (
        matrix.indices.tobytes(),
        matrix.indptr.astype(np.int64) * matrix.indices.itemsize,
    )
    seen: dict[bytes, int] = {}
    spans = zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True)
    first = [seen.setdefault(data[start:stop], row) for row, (start, stop) in enumerate(spans)]
    rows, counts = np.unique(first, return_counts=True)
    return matrix[rows], counts.astype(float)


def _large_communities(members: Matrix) -> tuple[Ints, Ints]:
    """The largest communities, and a group for each column by which of them it is in."""
    sizes = row_lengths(members)
    group = np.zeros(members.shape[1], np.int64)
    chosen = []
    for c in np.argsort(-sizes, kind="stable")[:MAX_LARGE]:
        if sizes[c] <= LARGE:
            break
        split = 2 * group
        split[members.indices[members.indptr[c] : members.indptr[c + 1]]] += 1
        used = np.cumsum(np.bincount(split) > 0)
        if used[-1] <= MAX_GROUPS:
            chosen.append(c)
            group = used[split] - 1
    return np.array(chosen, np.int64), group
