"""Which communities of one cover go on as which of another. Only members count, never heads."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any, NamedTuple

from docd_node.results.levels import places

Cover = Sequence[Sequence[Any]]

HUB_PLACES = 16
"""A vertex in more communities than this is not used to look for a match, only to measure one."""


class Matching(NamedTuple):
    """Communities are named by position. One that has an equal is in `equal` and nowhere else."""

    equal: list[tuple[int, int]]
    forward: dict[int, list[int]]
    """For each other old community, the new ones that it is matched with, ascending."""
    backward: dict[int, list[int]]
    """For each other new community, the old ones that it is matched with, ascending."""


def match(old: Cover, new: Cover, order: Callable[[Any], Any]) -> Matching:
    """Pair off equal communities, then match each of the rest with its best holder, both ways.

    `order` is the sort key of a vertex, which settles ties.
    """
    equal = list(_equal_pairs(old, new))
    olds = sorted(set(range(len(old))).difference(i for i, _ in equal))
    news = sorted(set(range(len(new))).difference(j for _, j in equal))
    before, after = [old[i] for i in olds], [new[j] for j in news]
    pairs = set(_best_holders(before, after, order))
    pairs.update((i, j) for j, i in _best_holders(after, before, order))
    matching = Matching(equal, {i: [] for i in olds}, {j: [] for j in news})
    for i, j in sorted(pairs):
        matching.forward[olds[i]].append(news[j])
        matching.backward[news[j]].append(olds[i])
    return matching


def _equal_pairs(old: Cover, new: Cover) -> Iterator[tuple[int, int]]:
    # Keyed by hash, so that a set is held for one community at a time.
    waiting: dict[int, list[int]] = defaultdict(list)
    for j, members in enumerate(new):
        waiting[hash(frozenset(members))].append(j)
    for i, members in enumerate(old):
        own = frozenset(members)
        alike = waiting.get(hash(own), [])
        for j in alike:
            if own == frozenset(new[j]):
                alike.remove(j)
                yield i, j
                break


def _best_holders(
    cover: Cover, other: Cover, order: Callable[[Any], Any]
) -> Iterator[tuple[int, int]]:
    """For each community, the most similar of those in `other` that hold over half of it."""
    where = places(other)
    hubs = {vertex: set(own) for vertex, own in where.items() if len(own) > HUB_PLACES}
    for i, members in enumerate(cover):
        # A holder of over half is certain to be found from either half of the members.
        busy = sorted(hubs.keys() & members, key=lambda v: -len(hubs[v]))[: len(members) // 2]
        rest = set(members).difference(busy) if busy else members
        shared = Counter(chain.from_iterable(map(where.get, rest, repeat(()))))
        found = set(shared)
        for vertex in busy:
            shared.update(found & hubs[vertex])
        likeness = {
            j: count / (len(members) + len(other[j]) - count)
            for j, count in shared.items()
            if 2 * count > len(members)
        }
        if likeness:
            most = max(likeness.values())
            best = [j for j, value in likeness.items() if value == most]
            if len(best) > 1:
                best.sort(key=lambda j: (sorted(map(order, other[j])), j))
            yield i, best[0]
