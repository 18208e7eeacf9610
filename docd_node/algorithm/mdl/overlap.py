"""The further communities that shorten the description of a vertex's neighbours."""

from collections.abc import Callable, Mapping, Set
from typing import TypeVar

from docd_node.algorithm.mdl.arithmetic import ln
from docd_node.algorithm.mdl.constants import (
    AFFINITY_BOTTOM,
    AFFINITY_TOP,
    EDGE_BITS,
    MAX_MEMBERSHIPS,
    OVERLAP_COST,
)

V = TypeVar("V")


def with_further(
    first: V,
    holders: Mapping[V, Set[V]],
    others: Mapping[V, int],
    weight: Callable[[Set[V]], int],
    world: int,
) -> tuple[V, ...]:
    """Add communities greedily for the neighbours still uncovered, and keep the best prefix.

    `holders` are the neighbours by community. `others` has the volume, without this vertex, of
    the first community and of each that it may join; of equal offers, the earlier there wins.
    """

    def saving(c: V, covered: int, m: int) -> int:
        # covered * ln(1 + affinity / (m * p)), where p is c's share of the world's volume.
        spread = AFFINITY_BOTTOM * m * others[c]
        return covered * (ln(spread + AFFINITY_TOP * world) - ln(spread)) >> EDGE_BITS

    def naming(c: V) -> int:
        return ln(world) - ln(others[c])

    chosen = {first: weight(holders[first])}
    best: tuple[V, ...] = (first,)
    best_total, names = saving(first, chosen[first], 1), 0
    last, uncovered = first, {c: holders[c] for c in others}
    for m in range(2, MAX_MEMBERSHIPS + 1):
        uncovered = {
            c: rest for c, some in uncovered.items() if len(rest := some - holders[last]) > 1
        }
        if not uncovered:
            break
        nets = {c: saving(c, weight(some), m) - naming(c) for c, some in uncovered.items()}
        last = max(nets, key=nets.__getitem__)
        chosen[last] = weight(uncovered[last])
        names += naming(last)
        saved = sum(saving(c, each, m) for c, each in chosen.items())
        if (total := saved - names - OVERLAP_COST[m]) > best_total:
            best, best_total = tuple(chosen), total
    return best
