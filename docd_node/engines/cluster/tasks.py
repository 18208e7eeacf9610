"""The Dask tasks of a run. Each does its job for all the shards that one worker holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import distributed

import docd_node
from docd_node.engines.arrays.exchange import Steps
from docd_node.engines.arrays.shard import Shard
from docd_node.engines.arrays.stages import drive, stages_of
from docd_node.engines.arrays.state import Part, ShardState
from docd_node.engines.arrays.threads import ThreadPool
from docd_node.engines.cluster.edge_file import Dropped, EdgeFile, read_shard
from docd_node.engines.cluster.host import Attempt, Host, host_of
from docd_node.engines.cluster.parts import PartSummary, write_part
from docd_node.engines.memory import release_freed
from docd_node.methods import Method
from docd_node.results.parts import part_name

T = TypeVar("T")
_dask: Any = distributed


@dataclass(frozen=True)
class Job:
    """What every task is told about its run."""

    run: str
    attempt: int
    routes: list[str]
    """The worker of each shard."""
    method: Method
    threads: int | None

    def here(self) -> tuple[Host, Attempt, list[int]]:
        """This worker's host, its present attempt, and the ranks of its shards."""
        host = host_of(distributed.get_worker().address, self.run)
        ranks = [rank for rank, address in enumerate(self.routes) if address == host.address]
        return host, host.attempt(self.attempt), ranks

    def drive(self, steps: Mapping[int, Steps[T]]) -> dict[int, T]:
        host, attempt, _ = self.here()
        # Two runs that each held one worker's only slot would wait for each other for ever.
        _dask.secede()
        release_freed()
        return drive(steps, partial(host.trade, attempt, self.routes))


def begin(job: Job) -> tuple[str, list[tuple[int, int]]]:
    """Stop any earlier attempt. Returns this worker's version and checkpoints."""
    host = host_of(distributed.get_worker().address, job.run)
    host.begin(job.attempt)
    return docd_node.__version__, host.saved()


def adopt(job: Job, shard: Shard) -> None:
    job.here()[1].states[shard.rank] = ShardState(shard, job.method)


def read(job: Job, file: EdgeFile) -> Dropped | str:
    """Have the shards read the file. Returns what was dropped, or why they cannot read it."""
    _, attempt, ranks = job.here()
    found = job.drive({rank: read_shard(file, rank, len(job.routes)) for rank in ranks})
    for rank, outcome in found.items():
        if isinstance(outcome, str):
            return outcome
        shard, dropped = outcome
        attempt.states[rank] = ShardState(shard, job.method)
    return dropped


def run_stage(job: Job, number: int) -> bool:
    host, attempt, _ = job.here()
    if attempt.thread_pool is None:
        size = next(iter(attempt.states.values())).shard.graph_size
        attempt.thread_pool = ThreadPool(job.threads or host.worker.state.nthreads, size)
    stage = stages_of(job.method)[number][1]
    steps = {rank: stage(state, attempt.thread_pool) for rank, state in attempt.states.items()}
    return any(job.drive(steps).values())


def save(job: Job, checkpoint: int, previous: int, spares: dict[str, str]) -> None:
    host, attempt, _ = job.here()
    host.forget_before(previous)
    host.save(attempt, checkpoint, spares[host.address])


def restore(job: Job, checkpoint: int) -> None:
    host, attempt, ranks = job.here()
    attempt.states = {rank: host.load(checkpoint, rank) for rank in ranks}


def hand_over(job: Job) -> dict[int, list[Part]]:
    return {rank: state.parts for rank, state in job.here()[1].states.items()}


def write(job: Job, folder: Path, shown: int) -> dict[int, list[PartSummary]]:
    return {
        rank: [write_part(folder / part_name(rank, n, shown), part) for n, part in enumerate(parts)]
        for rank, parts in hand_over(job).items()
    }
