"""The communities that a vertex gains most by leaving (BL_self) or by joining (BL_nbr).

Benefits are fractions, which are compared exactly by 128-bit products.
"""

from typing import NamedTuple

import numpy as np

from docd_node.algorithm.measures import S
from docd_node.engines.arrays.census import SIZE, SUM
from docd_node.engines.arrays.compiled import Array, helper, kernel
from docd_node.engines.arrays.cover import Cover, Rows, sort_range, span
from docd_node.engines.arrays.instructions import compare_products
from docd_node.engines.arrays.state import Links, ShardState
from docd_node.engines.arrays.tally import (
    bump,
    clear_tally,
    fetch_neighbours,
    start_with_own,
    tally_links,
    tally_neighbours,
    tally_rest,
)
from docd_node.engines.arrays.threads import Scratch, ThreadPool
from docd_node.engines.arrays.triangles import by_links, by_share

LEAVING, JOINING, FIRST_JOINING = range(3)
"""The kinds of list: BL_self; BL_nbr; and, for heads, only the lowest id in BL_nbr."""

_MEMO_ROWS = 1021


class _Question(NamedTuple):
    """Which kind of list is wanted, and the census that it is worked out from."""

    kind: int
    by_links: bool
    totals: Array
    means: Array


class _Best(NamedTuple):
    """The best benefit so far is top / bottom, and `scratch.found[:ties]` have it."""

    ties: int
    top: int
    bottom: int


def benefit_lists(
    state: ShardState, threads: ThreadPool, cover: Cover, vertices: Array, kind: int
) -> Rows:
    """This kind of benefit list for each of the vertices whose list is not empty."""

    def with_memo(chunk: Array, scratch: Scratch, *out: Array) -> tuple[int, int]:
        memo = np.zeros((_MEMO_ROWS, 3), np.int64)
        question = _Question(kind, state.by_links, state.totals, state.means)
        return _benefit_lists(chunk, scratch, state.links, cover.pool, question, memo, *out)

    return threads.rows(with_memo, vertices)


@helper
def _joining(totals: Array, label: int, nm: int) -> tuple[int, int]:
    """The benefit of joining a community with this NM, as numerator and denominator."""
    size = totals[label, SIZE]
    return size * nm - totals[label, SUM], size * (size + 1)


@helper
def _best_two(
    pool: Array, totals: Array, crowded: int, degree: int, memo: Array
) -> tuple[int, int]:
    """Of a crowded neighbour's communities, the best to join for one who knows nobody else there.

    That depends only on the joiner's degree, so a hub's many neighbours share the answer.
    """
    key, row = crowded << 32 | degree, (crowded * 31 + degree) % _MEMO_ROWS
    if memo[row, 0] != key:
        nm = by_share(1, degree)
        first, last = span(pool, crowded)
        best = -1
        for place in range(1, 3):
            skipped, best, top, bottom = best, -1, 0, 1
            for slot in range(first, last):
                gain, scale = _joining(totals, pool[slot], nm)
                if pool[slot] != skipped and (
                    best < 0 or compare_products(gain, bottom, top, scale) > 0
                ):
                    best, top, bottom = pool[slot], gain, scale
            memo[row, place] = best
        memo[row, 0] = key
    return memo[row, 1], memo[row, 2]


@helper
def _keep_best(
    scratch: Scratch, begin: int, end: int, question: _Question, degree: int, so_far: _Best
) -> _Best:
    """Weigh the communities `scratch.touched[begin:end]` against the best so far."""
    totals, means, links = question.totals, question.means, question.by_links
    leaving = question.kind == LEAVING
    ties, top, bottom = so_far
    count, touched, found = scratch.tally, scratch.touched, scratch.found
    pairs = degree * (degree - 1) // 2 if links else degree
    for i in range(begin, end):
        label = touched[i]
        inside = count[label] - 1
        # Nearly all fail this test, which needs no division and a quarter of the memory.
        if not leaving and compare_products(S, inside, means[label], pairs) <= 0:
            continue
        nm = by_links(inside, degree) if links else by_share(inside, degree)
        gain, scale = _joining(totals, label, nm)
        if leaving:
            gain, scale = -gain, scale - 2 * totals[label, SIZE]
        if gain > 0:
            order = compare_products(gain, bottom, top, scale)
            if order > 0:
                ties, top, bottom = 0, gain, scale
            if order >= 0:
                found[ties] = label
                ties += 1
    return _Best(ties, top, bottom)


@kernel
def _benefit_lists(
    vertices: Array,
    scratch: Scratch,
    links: Links,
    pool: Array,
    question: _Question,
    memo: Array,
    counts: Array,
    labels: Array,
) -> tuple[int, int]:
    kind, totals = question.kind, question.totals
    indptr, indices = links.indptr, links.indices
    count, found = scratch.tally, scratch.found
    used, leaving = 0, kind == LEAVING
    for i in range(len(vertices)):
        fetch_neighbours(vertices, i, indptr, indptr[1:], indices, pool)
        v = vertices[i]
        degree = indptr[v + 1] - indptr[v]
        own, crowded = start_with_own(pool, v, scratch), -1
        if question.by_links:
            size = tally_links(links, pool, v, scratch, own)
        else:
            size, crowded = tally_neighbours(indptr, indices, pool, v, scratch, own)
        begin, end = (0, own) if leaving else (own, size)
        ties, top, bottom = 0, 0, 1
        while True:
            ties, top, bottom = _keep_best(
                scratch, begin, end, question, degree, _Best(ties, top, bottom)
            )
            if crowded < 0 or leaving:
                break
            best, second = _best_two(pool, totals, crowded, degree, memo)
            gain, scale = _joining(totals, best, by_share(1, degree))
            if kind == FIRST_JOINING:
                # A head is in one community, so one of the two is open to it.
                for label in (best, second):
                    if count[label] == 0:
                        size = bump(scratch, size, label)
            elif gain > 0 and compare_products(gain, bottom, top, scale) >= 0:
                size = tally_rest(pool, crowded, scratch, size)
            begin, end, crowded = end, size, -1
        clear_tally(scratch, size)
        sort_range(found, 0, ties)
        counts[i] = ties = min(ties, 1) if kind == FIRST_JOINING else ties
        if used + ties > len(labels):
            return i, used
        for j in range(ties):
            labels[used + j] = found[j]
        used += ties
    return len(vertices), used
