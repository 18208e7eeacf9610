"""Which communities of one cover go on as which of another. Only members count, never heads."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence, Set
from itertools import chain, repeat
from typing import Any, NamedTuple

from docd_node.results.levels import places

Cover = Sequence[Collection[Any]]
Order = Callable[[Any], Any]
Links = dict[int, dict[int, float]]
"""For each community, its matches on the other side, and how similar it is to each."""

HUB_PLACES = 16
"""A vertex in more communities than this is not used to look for a match, only to measure one."""


class Matching(NamedTuple):
    """Communities are named by position. One in `equal` is in neither `forward` nor `backward`."""

    equal: list[tuple[int, int]]
    forward: dict[int, list[int]]
    """For each other old community, the new ones that it is matched with, ascending."""
    backward: dict[int, list[int]]
    """For each other new community, the old ones that it is matched with, ascending."""
    successors: dict[int, int]
    """One to one, from old to new: equals, and those that are each other's most similar match."""


def match(old: Cover, new: Cover, order: Order, unshared: Set[Any] = frozenset()) -> Matching:
    """Pair off equal communities, then match each of the rest with its best holder, both ways.

    `order` is the sort key of a vertex, which settles ties. `unshared` holds the vertices that
    were added or removed: they say nothing about where a community went, so they are not counted.

    The communities that did not change can be left out of both covers, and the outcome for the
    rest is exactly the same. The work then depends only on the sizes of those that are given.
    Positions matter only between communities of one cover that have the very same members.
    """
    equal = list(_equal_pairs(old, new))
    before = _Side(old, {i for i, _ in equal}, unshared, order)
    after = _Side(new, {j for _, j in equal}, unshared, order)
    for side, other in (before, after), (after, before):
        for i, j, similarity in _best_holders(side, other):
            side.links[i][j] = other.links[j][i] = similarity
    _unlink_strangers(before, after)
    successors = dict(equal)
    sources = {j: before.most_similar(links) for j, links in after.links.items() if links}
    successors.update(
        (i, j)
        for i, links in before.links.items()
        if links and sources[j := after.most_similar(links)] == i
    )
    forward, backward = ({i: sorted(js) for i, js in s.links.items()} for s in (before, after))
    return Matching(equal, forward, backward, successors)


class _Side:
    """The changed communities of one cover."""

    def __init__(self, cover: Cover, equal: Set[int], unshared: Set[Any], order: Order) -> None:
        self.cover = cover
        self.order = order
        self.lasting = [
            set() if i in equal else {v for v in members if v not in unshared}
            for i, members in enumerate(cover)
        ]
        self.links: Links = {i: {} for i in range(len(cover)) if i not in equal}

    def most_similar(self, similarities: Mapping[int, float]) -> int:
        most = max(similarities.values())
        best = [i for i, value in similarities.items() if value == most]
        if len(best) > 1:
            best.sort(key=lambda i: (sorted(map(self.order, self.cover[i])), i))
        return best[0]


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


def _best_holders(side: _Side, other: _Side) -> Iterator[tuple[int, int, float]]:
    """For each community, the most similar of those in `other` that hold over half of it."""
    where = places(other.lasting)
    hubs = {vertex: set(own) for vertex, own in where.items() if len(own) > HUB_PLACES}
    for i in side.links:
        members = side.lasting[i]
        # A holder of over half is certain to be found from either half of the members.
        busy = sorted(hubs.keys() & members, key=lambda v: -len(hubs[v]))[: len(members) // 2]
        rest = members.difference(busy) if busy else members
        shared = Counter(chain.from_iterable(map(where.get, rest, repeat(()))))
        found = set(shared)
        for vertex in busy:
            shared.update(found & hubs[vertex])
        similarities = {
            j: count / (len(members) + len(other.lasting[j]) - count)
            for j, count in shared.items()
            if 2 * count > len(members)
            # A few survivors do not make one community of two that are otherwise all different.
            and 5 * (count - 1) >= min(len(side.cover[i]), len(other.cover[j])) - 1
        }
        if similarities:
            best = other.most_similar(similarities)
            yield i, best, similarities[best]


def _unlink_strangers(before: _Side, after: _Side) -> None:
    """A community loses its matches if together they hold under a third of it."""
    while True:
        # Both sides are judged before either changes, so the outcome is the same both ways round.
        weak = [
            (side, other, i)
            for side, other in ((before, after), (after, before))
            for i, links in side.links.items()
            if links and 3 * _held(side.lasting[i], other, links) < len(side.lasting[i])
        ]
        if not weak:
            return
        for side, other, i in weak:
            for j in side.links[i]:
                del other.links[j][i]
            side.links[i].clear()


def _held(members: set[Any], other: _Side, matches: Collection[int]) -> int:
    return len(set().union(*(members & other.lasting[j] for j in matches)))
