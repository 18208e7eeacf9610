"""The overlaps and parents of a large result, worked out on arrays. Needs numpy."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

CANDIDATES_AT_ONCE = 100_000
"""Bounds the memory, which would otherwise grow with the square of a community's size."""


class _Lists(NamedTuple):
    """Lists of numbers, end to end: the i-th is `items[starts[i]:starts[i + 1]]`."""

    starts: Ints
    items: Ints

    @classmethod
    def of_pairs(cls, owners: Ints, items: Ints, count: int) -> "_Lists":
        """For each owner below `count`, its items in ascending order."""
        starts = np.append(0, np.cumsum(np.bincount(owners, minlength=count)))
        return cls(starts, np.sort(owners << 32 | items) & 0xFFFFFFFF)

    def pairs(self, chosen: Ints) -> tuple[Ints, Ints]:
        """The items of the chosen lists, after the place in `chosen` that each came from."""
        sizes = self.starts[chosen + 1] - self.starts[chosen]
        places = np.repeat(np.arange(len(chosen)), sizes)
        shifts = self.starts[chosen + 1] - np.cumsum(sizes)
        return places, self.items[shifts[places] + np.arange(len(places))]

    def cut_up(self, values: list[Any]) -> Iterator[list[Any]]:
        """The same lists, of values that stand for the items."""
        return (values[first:last] for first, last in pairwise(self.starts.tolist()))


def _integers(communities: Sequence[Sequence[Any]]) -> Ints | None:
    """All the members end to end, or None unless all are integers within 64 bits."""
    try:
        # Unlike numpy, `array` converts neither floats nor strings.
        return np.frombuffer(array("q", list(chain.from_iterable(communities))), np.int64)
    except (TypeError, OverflowError):
        return None


def _can_index(ids: Ints) -> bool:
    """Whether a table with a place for each number up to the highest id is small enough."""
    return bool(ids.min() >= 0 and ids.max() <= 4 * len(ids))


class Coverage(NamedTuple):
    """The distinct members in order, and how many communities each is in."""

    vertices: Ints
    counts: Ints
    members: Ints
    """Those of all communities, end to end."""


def coverage(communities: Sequence[Sequence[Any]]) -> Coverage | None:
    """None unless all members are integers."""
    if (members := _integers(communities)) is None:
        return None
    ordered = np.sort(members)
    firsts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
    return Coverage(ordered[firsts], np.diff(firsts, append=len(ordered)), members)


def parents(fine: Sequence[Sequence[Any]], coarse: Sequence[Sequence[Any]]) -> list[int] | None:
    """For each fine community, the first coarse one that holds most of it.

    Both cover the same vertices. None unless these are integers from 0 to about their number.
    """
    below, above = _integers(fine), _integers(coarse)
    if below is None or above is None or not _can_index(above):
        return None
    held = _Lists.of_pairs(above, _labels(coarse), int(above.max()) + 1)
    places, holders = held.pairs(below)
    pairs = np.sort(_labels(fine)[places] << 32 | holders)
    firsts = np.flatnonzero(np.diff(pairs, prepend=-1))
    pairs, shared = pairs[firsts], np.diff(firsts, append=len(pairs))
    ranks = -shared << 32 | pairs & 0xFFFFFFFF
    best = np.minimum.reduceat(ranks, pairs.searchsorted(np.arange(len(fine)) << 32))
    found: list[int] = (best & 0xFFFFFFFF).tolist()
    return found


def _labels(communities: Sequence[Sequence[Any]]) -> Ints:
    """For all the members end to end, the place of each one's community."""
    return np.repeat(np.arange(len(communities)), list(map(len, communities)))


def overlaps(
    heads: Sequence[Any],
    communities: Sequence[Sequence[Any]],
    vertices: Sequence[Any],
    covered: Coverage | None,
) -> Iterator[tuple[list[Any], list[Any]]]:
    """`Findings.overlaps`, given the overlapped vertices in order, and the `coverage`.

    Vertices that are in just the same communities are of one *kind*, and are dealt with together.
    """
    if covered and _can_index(integers := covered.members):
        table = np.full(integers.max() + 1, -1)
        table[_integers([vertices])] = np.arange(len(vertices))
        ranks = table[integers]
    else:
        rank = dict(zip(vertices, range(len(vertices)), strict=True))
        ranks = np.fromiter(map(rank.get, chain.from_iterable(communities), repeat(-1)), np.int64)
    labels = _labels(communities)
    held = _Lists.of_pairs(ranks[ranks >= 0], labels[ranks >= 0], len(vertices))
    kind, examples = _kinds(held)
    kinds = _Lists.of_pairs(*held.pairs(examples), len(examples))
    narrow, wide = map(np.concatenate, zip(*_contained(kinds, len(heads)), strict=True))
    places, members = _Lists.of_pairs(kind, np.arange(len(kind)), len(examples)).pairs(wide)
    groups = _Lists.of_pairs(narrow[places], members, len(examples))
    return zip(_named(kinds, heads), _named(groups, vertices), strict=True)


def _named(lists: _Lists, names: Sequence[Any]) -> Iterator[list[Any]]:
    return lists.cut_up(np.fromiter(names, object, len(names))[lists.items].tolist())


def _kinds(held: _Lists) -> tuple[Ints, Ints]:
    """Number the distinct lists in order. Returns each list's number, and a list for each."""
    # Big-endian bytes compare as the lists do, and far quicker.
    data = held.items.astype(">u4").tobytes()
    keys = [data[first:last] for first, last in pairwise((4 * held.starts).tolist())]
    number = {key: i for i, key in enumerate(sorted(dict.fromkeys(keys)))}
    kind = np.fromiter(map(number.__getitem__, keys), np.int64, len(keys))
    examples = np.empty(len(number), np.int64)
    examples[kind] = np.arange(len(kind))
    return kind, examples


def _contained(kinds: _Lists, community_count: int) -> Iterator[tuple[Ints, Ints]]:
    """In batches, each pair of kinds of which the second is in all the communities of the first."""
    everyone, firsts = np.arange(len(kinds.starts) - 1), kinds.starts[:-1]
    owners, labels = kinds.pairs(everyone)
    keys, lengths = owners << 32 | labels, np.diff(kinds.starts)
    inside = _Lists.of_pairs(labels, owners, community_count)
    # Candidates come from a kind's smallest community, and a bit for each community rules most out.
    sizes, smallest = np.divmod(
        np.minimum.reduceat(np.diff(inside.starts)[labels] << 32 | labels, firsts), 1 << 32
    )
    bits = np.bitwise_or.reduceat(1 << labels % 61, firsts)
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // CANDIDATES_AT_ONCE)) + 1
    for batch in np.split(everyone, cuts):
        places, wide = inside.pairs(smallest[batch])
        narrow = batch[places]
        likely = bits[narrow] & ~bits[wide] == 0
        narrow, wide, checked = narrow[likely], wide[likely], 0
        while len(narrow):
            done = (lengths[narrow] == checked) | (narrow == wide)
            yield narrow[done], wide[done]
            narrow, wide = narrow[~done], wide[~done]
            wanted = wide << 32 | labels[firsts[narrow] + checked]
            found = keys.take(keys.searchsorted(wanted), mode="clip") == wanted
            narrow, wide, checked = narrow[found], wide[found], checked + 1
