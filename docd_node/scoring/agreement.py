"""How well two covers agree. Only pairs that share something are visited, so large covers fit."""

from collections.abc import Collection, Hashable, Iterable
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.special import entr

from docd_node.errors import InputError
from docd_node.scoring.matrices import Floats, Ints, Matrix, entry_rows, incidence, row_lengths
from docd_node.scoring.omega import omega_index

Cover = Iterable[Iterable[Hashable]]


class Comparison:
    """Two covers over one set of vertices. Each score is worked out when it is first read.

    By default that set is all vertices of either cover, and a vertex missing from a cover is in
    none of its communities. With `restrict`, the truth is first cut down to `vertices` (by
    default, those of the found cover), and the found cover to what is left of the truth.
    Communities of fewer than `min_size` members are dropped after each cut.
    """

    def __init__(
        self,
        found: Cover,
        truth: Cover,
        *,
        restrict: bool = False,
        min_size: int = 1,
        vertices: Iterable[Hashable] | None = None,
    ) -> None:
        ours = as_lists(found)
        known = set(chain(*ours) if vertices is None else vertices) if restrict else None
        self.truth = _cut(as_lists(truth), known, min_size)
        self.found = _cut(ours, set(chain(*self.truth)) if restrict else None, min_size)
        position = {v: i for i, v in enumerate(dict.fromkeys(chain(*self.truth, *self.found)))}
        self.vertex_count = len(position)
        self._x, self._y = incidence(self.found, position), incidence(self.truth, position)

    @cached_property
    def _shared(self) -> Matrix:
        return (self._x @ self._y.T).tocsr()

    @cached_property
    def nmi(self) -> float:
        """Overlapping NMI of McDaid, Greene and Hurley (2011), normalised by the larger entropy."""
        if not self.found or not self.truth:
            return 0.0
        x, y, n = row_lengths(self._x), row_lengths(self._y), self.vertex_count
        entropy_x, entropy_y = _entropy(x, n).sum(), _entropy(y, n).sum()
        if max(entropy_x, entropy_y) == 0:
            return 1.0  # Both covers say only that everything belongs together.
        unexplained_x = _conditional_entropy(self._shared, x, y, n)
        unexplained_y = _conditional_entropy(self._shared.T.tocsr(), y, x, n)
        information = (entropy_x - unexplained_x + entropy_y - unexplained_y) / 2
        return float(np.clip(information / max(entropy_x, entropy_y), 0, 1))

    @cached_property
    def omega(self) -> float:
        """Collins and Dent's Omega: 1 for equal covers, about 0 by chance, and below 0 if worse."""
        return omega_index(self._x, self._y) if self.found and self.truth else 0.0

    @cached_property
    def f1(self) -> float:
        """Each community's F1 with its best match, averaged per cover and then over the two."""
        if not self.found or not self.truth:
            return 0.0
        rows, columns = entry_rows(self._shared), self._shared.indices
        x, y = row_lengths(self._x), row_lengths(self._y)
        scores = 2 * self._shared.data / (x[rows] + y[columns])
        best_x, best_y = np.zeros(len(x)), np.zeros(len(y))
        np.maximum.at(best_x, rows, scores)
        np.maximum.at(best_y, columns, scores)
        return float(best_x.mean() + best_y.mean()) / 2


def as_lists(cover: Cover) -> list[list[Hashable]]:
    """Each community without repeats. Text is refused: it would be read as one vertex a letter."""
    lists = []
    try:
        for members in cover:
            if isinstance(members, str | bytes):
                raise TypeError
            lists.append(list(dict.fromkeys(members)))
    except TypeError:
        raise InputError("a cover is a list of communities, each a list of vertices") from None
    return lists


def _cut(
    cover: list[list[Hashable]], keep: Collection[Hashable] | None, min_size: int
) -> list[list[Hashable]]:
    if keep is not None:
        cover = [[v for v in members if v in keep] for members in cover]
    return [members for members in cover if len(members) >= max(min_size, 1)]


def _entropy(sizes: Ints, n: int) -> Floats:
    return np.asarray(entr(sizes / n) + entr((n - sizes) / n))


def _pair_entropy(x: Ints, y: Ints, both: Ints, n: int) -> Floats:
    """H(x | y), or infinity where y resembles the complement of x more than x itself."""
    agree = entr(both / n) + entr((n - x - y + both) / n)
    differ = entr((x - both) / n) + entr((y - both) / n)
    return np.where(agree > differ + 1e-15, agree + differ - _entropy(y, n), np.inf)


def _conditional_entropy(shared: Matrix, x: Ints, y: Ints, n: int) -> float:
    """H(X | Y), given the sizes of the communities and of their intersections."""
    best = _entropy(x, n)
    rows = entry_rows(shared)
    np.minimum.at(best, rows, _pair_entropy(x[rows], y[shared.indices], shared.data, n))
    # A disjoint community can be the best match too, if one of the two is very large. Only
    # sizes matter then, and there are few distinct ones.
    sizes_x, kind_x = np.unique(x, return_inverse=True)
    sizes_y, kind_y, counts = np.unique(y, return_inverse=True, return_counts=True)
    touching = sparse.csc_array(
        (np.ones(len(rows), np.int64), (rows, kind_y[shared.indices])), (len(x), len(sizes_y))
    )
    for k in range(len(sizes_y)):
        entropies = _pair_entropy(sizes_x, sizes_y[k : k + 1], np.zeros_like(sizes_x), n)
        if np.isfinite(entropies).any():
            apart = touching[:, [k]].toarray().ravel() < counts[k]
            best = np.minimum(best, np.where(apart, entropies[kind_x], np.inf))
    return float(best.sum())
