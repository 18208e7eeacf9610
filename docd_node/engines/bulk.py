"""The bulk engine: the whole graph as one shard, in this process."""

import os
from collections.abc import Callable
from contextlib import closing

from docd_node.engines.arrays.compiled import on_compiling
from docd_node.engines.arrays.outcome import result_of
from docd_node.engines.arrays.shard import split
from docd_node.engines.arrays.stages import describe, drive, stages_of
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.arrays.threads import ThreadPool
from docd_node.engines.wanted import EVERYTHING, Wanted
from docd_node.graphs.model import Graph
from docd_node.methods import Method
from docd_node.results.model import Result

MAX_DEFAULT_THREADS = 16
"""More must be asked for, since each thread keeps a few counters for every vertex."""


def run_bulk(
    graph: Graph,
    method: Method,
    *,
    threads: int | None = None,
    shards: int = 1,
    progress: Callable[[str], None] | None = None,
    wanted: Wanted = EVERYTHING,
) -> Result:
    """Run a method's kernels on the graph, in this process.

    More than one shard only costs time here: it runs what Dask would, without a cluster.
    """
    states = [ShardState(shard, method, wanted) for shard in split(graph, shards)]
    tell = progress or (lambda text: None)

    def compiling() -> None:
        tell(f"{describe(method, number, repeats)}; compiling, on the first run only")

    with (
        closing(ThreadPool(threads or usable_cores(), graph.vertex_count)) as thread_pool,
        on_compiling(compiling),
    ):
        for number, (_, stage) in enumerate(stages_of(method)):
            repeats, again = 0, True
            while again:
                tell(describe(method, number, repeats))
                again = bool(
                    drive({state.shard.rank: stage(state, thread_pool) for state in states})[0]
                )
                repeats += 1
    parts = [state.parts for state in states]
    del states, thread_pool
    return result_of(parts, method, wanted)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_DEFAULT_THREADS)
