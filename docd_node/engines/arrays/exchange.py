"""What shards say to one another.

A step that needs other shards is a generator: it yields one parcel for each shard, itself
included, and is resumed with the parcel that each had for it. All shards make the same exchanges
in the same order. With one shard there is nobody to tell, and nothing is yielded.
"""

from collections.abc import Generator, Iterator
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import Cover, Rows
from docd_node.engines.arrays.shard import Ranges, Shard

T = TypeVar("T")
Steps = Generator[list[Any], list[Any], T]


def swap(parcels: list[T]) -> Steps[list[T]]:
    """Send each shard its parcel, and return the parcel from each."""
    return parcels if len(parcels) == 1 else (yield parcels)


def gather(shard: Shard, value: T) -> Steps[list[T]]:
    """The value that each shard passed, in the order of shards."""
    return (yield from swap([value] * shard.shard_count))


def anywhere(shard: Shard, flag: object) -> Steps[bool]:
    """Whether the flag is true on any shard."""
    return any((yield from gather(shard, bool(flag))))


def share_values(shard: Shard, values: Array) -> Steps[None]:
    """Fill in the border's entries of an array that has one for each vertex."""
    received = yield from swap([values[vertices] for vertices in shard.exports])
    for peer, parcel in enumerate(received):
        values[shard.border(peer)] = parcel


def share_slots(shard: Shard, cover: Cover, values: Array) -> Steps[None]:
    """Fill in the border's entries of an array that has one for each membership."""
    received = yield from swap([values[cover.slots(vertices)[1]] for vertices in shard.exports])
    for peer, parcel in enumerate(received):
        values[cover.slots(shard.border(peer))[1]] = parcel


def change(shard: Shard, cover: Cover, rows: Rows) -> Steps[None]:
    """Set these owned vertices' communities, here and in every border."""
    cover.assign(rows)
    if shard.shard_count > 1:
        take_rows(shard, cover, (yield pack_rows(shard, cover, rows.vertices)))


def pack_rows(shard: Shard, cover: Cover, vertices: Array) -> list[Rows]:
    """For each peer, the lists of those vertices that it sees, numbered as in its border."""
    changed = np.zeros(shard.size, bool)
    changed[vertices] = True
    parcels = []
    for exported in shard.exports:
        places = np.flatnonzero(changed[exported]).astype(np.int32)
        parcels.append(cover.rows(exported[places])._replace(vertices=places))
    return parcels


def take_rows(shard: Shard, cover: Cover, parcels: list[Rows]) -> None:
    """Apply to the border the lists that the other shards made with `pack_rows`."""
    for peer, rows in enumerate(parcels):
        cover.assign(rows._replace(vertices=shard.border(peer)[rows.vertices]))


def by_owner(bounds: Array, keys: Array) -> Iterator[slice]:
    """Which of these ascending keys belong to each shard."""
    return (slice(*ends) for ends in pairwise(np.searchsorted(keys, bounds)))


def combine(ranges: Ranges, table: Array, keys: Array) -> Steps[None]:
    """Replace these distinct, ascending rows by their totals over all shards that list them.

    The shard that owns a row does the adding, and answers only those that asked.
    """
    if len(ranges.bounds) == 2:
        return
    asked = yield [(keys[part], table[keys[part]]) for part in by_owner(ranges.bounds, keys)]
    totals = np.zeros_like(table[ranges.own])
    for rows, part in asked:
        totals[rows - ranges.base] += part
    table[keys] = np.concatenate((yield [totals[rows - ranges.base] for rows, _ in asked]))


def look_up(ranges: Ranges, table: Array, keys: Array) -> Steps[Array]:
    """The rows with these keys, of a table of which each shard passes only the rows it owns."""
    if len(ranges.bounds) == 2:
        return table.take(keys, axis=0)
    wanted = present(ranges, keys)
    asked = yield [wanted[part] for part in by_owner(ranges.bounds, wanted)]
    answers = yield [table[rows - ranges.base] for rows in asked]
    places = np.empty(ranges.total, np.int32)
    places[wanted] = np.arange(len(wanted))
    found: Array = np.concatenate(answers)[places[keys]]
    return found


def present(ranges: Ranges, keys: Array) -> Array:
    """The distinct keys, in ascending order."""
    seen = np.zeros(ranges.total, bool)
    seen[keys] = True
    return np.flatnonzero(seen).astype(np.int32)
