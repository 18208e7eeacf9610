"""From each vertex's communities to each community's members."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from docd_node.engines.arrays.census import SUM, census
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import high_half, low_half
from docd_node.engines.arrays.exchange import Steps, by_owner, swap
from docd_node.engines.arrays.state import Part, ShardState
from docd_node.engines.arrays.threads import ThreadPool
from docd_node.engines.memory import collector_paused
from docd_node.engines.wanted import EVERYTHING, Wanted
from docd_node.methods import Method
from docd_node.results.levels import cover_fields
from docd_node.results.model import Level, Result, result_of_levels


def finish(state: ShardState, threads: ThreadPool, strengths: Array | None = None) -> Steps[None]:
    """List each community's members in a new entry of `state.parts`. `strengths` is by slot."""
    shard = state.shard
    heads = np.sort(state.heading[state.heads])
    sums = {}
    if not state.wanted.sums:
        sums = dict.fromkeys((False, True), np.empty(0, np.int64))
    elif not state.method.definition.has_strengths:
        # The last merging pass of the paper's method left one census standing.
        sums[state.by_links] = state.totals[heads, SUM]
    for links in sorted({False, True} - sums.keys()):
        yield from census(state, threads, links)
        sums[links] = state.totals[heads, SUM]
    counts, slots = state.cover.slots(shard.by_id)
    labels, order = _sorted(state.cover.pool[slots])
    columns = [labels, np.repeat(shard.ids, counts)[order]]
    if strengths is not None:
        columns.append(strengths[slots[order]])
    if shard.shard_count > 1:
        runs = by_owner(state.labels.bounds, labels)
        received = yield from swap([[column[run] for column in columns] for run in runs])
        columns = [np.concatenate(column) for column in zip(*received, strict=True)]
        labels, order = _sorted(columns[0])
        columns = [column[order] for column in columns]
    part = Part(
        heads=shard.ids[shard.places(state.founders[heads - state.labels.base])],
        sizes=np.diff(np.searchsorted(labels, heads), append=len(labels)),
        members=columns[1],
        sum_links=sums[True],
        sum_share=sums[False],
        strengths=None if strengths is None else columns[2],
        vertex_count=len(shard.owned),
        arc_count=len(shard.indices),
        overlapped_count=int(np.count_nonzero(counts > 1)),
    )
    state.parts.append(part)


def _sorted(labels: Array) -> tuple[Array, Array]:
    """A stable sort and its order, several times faster than `argsort`."""
    keys = labels.astype(np.int64) << 32 | np.arange(len(labels))
    keys.sort()
    return high_half(keys), low_half(keys)


@collector_paused()
def result_of(
    shards: Sequence[Sequence[Part]], method: Method, wanted: Wanted = EVERYTHING
) -> Result:
    """The result, from each shard's `parts`."""
    levels = [_level(parts) for parts in zip(*shards, strict=True)]
    fields: dict[str, Any] = {
        "method": method.name,
        "params": method.params,
        "vertex_count": sum(parts[0].vertex_count for parts in shards),
        "edge_count": sum(parts[0].arc_count for parts in shards) // 2,
    }
    if method.definition.default_level is None:
        return Result(**fields, **cover_fields(levels[0]))
    if wanted.level is not None:
        return Result(**fields, **cover_fields(levels[0]), level=wanted.level)
    return result_of_levels(levels, method.definition.default_level, **fields)


def _level(parts: Sequence[Part]) -> Level:
    def column(name: str) -> list[Any]:
        values: list[Any] = np.concatenate([getattr(part, name) for part in parts]).tolist()
        return values

    sizes = column("sizes")
    return Level(
        heads=column("heads"),
        communities=_cut_up(column("members"), sizes),
        sum_links=column("sum_links"),
        sum_share=column("sum_share"),
        strengths=None if parts[0].strengths is None else _cut_up(column("strengths"), sizes),
    )


def _cut_up(values: list[Any], sizes: list[int]) -> list[list[Any]]:
    return [values[a:b] for a, b in pairwise(accumulate(sizes, initial=0))]
