"""The client's side of a run: hand out tasks, notice a lost worker, go back to a checkpoint."""

import concurrent.futures
import secrets
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

import distributed

import docd_node
from docd_node.engines.arrays.shard import split
from docd_node.engines.arrays.stages import describe, stages_of
from docd_node.engines.cluster import tasks
from docd_node.engines.cluster.host import POLL_SECONDS, Lease, Lost
from docd_node.engines.cluster.options import MAX_SHARDS, ClusterOptions
from docd_node.errors import DocdError, RunError
from docd_node.graphs.model import Graph
from docd_node.methods import Method

T = TypeVar("T")
Tell = Callable[[str], None]

MAX_LOSSES = 5
"""How many losses in a row a run survives with no new checkpoint between them."""
WORKER_WAIT_SECONDS = 60
WORK_PER_CHECKPOINT = 10
"""Work for this many times as long as the last checkpoint took, before making another."""

_dask: Any = distributed


class Session:
    """Takes one run through its stages on a cluster's workers."""

    def __init__(
        self, client: Any, options: ClusterOptions, method: Method, progress: Tell, note: Tell
    ) -> None:
        self._client, self._options, self.progress, self.note = client, options, progress, note
        self._job = tasks.Job(secrets.token_hex(8), 0, [], method, options.threads)
        self._workers: list[str] = []
        self._leases: dict[str, Any] = {}
        self._reached: list[tuple[int, int]] = []
        """For each checkpoint ever begun, the stage and pass that come next."""
        self._latest = 0
        self._due = 0.0
        self._losses = 0
        self._demand: Any = None
        """An empty task, since an adaptive cluster starts a worker only when one is queued."""

    def run(
        self, load: Callable[["Session"], None], ending: Callable[..., dict[int, T]]
    ) -> list[T]:
        """`load` gives the workers their shards, and the task `ending` gets each one's outcome."""
        try:
            while True:
                try:
                    self._compute(*self._resume(load))
                    self.progress("collecting the result")
                    found = {k: v for some in self.everywhere(ending) for k, v in some.items()}
                    return [found[rank] for rank in range(len(self._job.routes))]
                except Lost as loss:
                    self._losses += 1
                    if self._losses > MAX_LOSSES:
                        raise RunError(f"gave up after {self._losses} tries: {loss}") from None
                    self.note(str(loss))
        except (DocdError, MemoryError):
            raise
        except Exception as error:
            raise self._explain(error) from error
        finally:
            self._leases.clear()
            self._demand = None

    def everywhere(self, task: Callable[..., T], *arguments: Any) -> list[T]:
        """Run a task on each worker that has a shard."""
        return self._on(dict.fromkeys(self._job.routes), task, *arguments)

    def scatter(self, graph: Graph) -> None:
        for shard, address in zip(
            split(graph, len(self._job.routes)), self._job.routes, strict=True
        ):
            try:
                [sent] = self._client.scatter([shard], workers=[address], hash=False, timeout=2)
            except (OSError, KeyError) as error:
                raise Lost(f"worker {address} did not take its shard ({error})") from None
            self._on([address], tasks.adopt, sent)

    def _compute(self, stage: int, repeats: int) -> None:
        method = self._job.method
        while stage < len(stages_of(method)):
            if time.monotonic() >= self._due:
                self._checkpoint(stage, repeats)
            self.progress(describe(method, stage, repeats))
            again = any(self.everywhere(tasks.run_stage, stage))
            stage, repeats = (stage, repeats + 1) if again else (stage + 1, 0)

    def _checkpoint(self, stage: int, repeats: int) -> None:
        started = time.monotonic()
        further = not self._reached or (stage, repeats) > max(self._reached)
        self._reached.append((stage, repeats))
        number = len(self._reached) - 1
        self.everywhere(tasks.save, number, self._latest, spares_of(self._workers))
        self._latest = number
        self._losses *= not further
        self._due = time.monotonic() + WORK_PER_CHECKPOINT * (time.monotonic() - started)

    def _resume(self, load: Callable[["Session"], None]) -> tuple[int, int]:
        """Begin an attempt on whoever is there now. Returns the stage and pass to go on from."""
        shards = len(self._job.routes) or self._options.shards
        holders = self._enlist()
        shards = shards or min(len(self._workers), MAX_SHARDS)
        self._due = 0.0
        for checkpoint in sorted(holders, reverse=True):
            if len(holders[checkpoint]) == shards:
                self._job = replace(self._job, routes=spread(holders[checkpoint]))
                self.everywhere(tasks.restore, checkpoint)
                self._latest = checkpoint
                place = self._reached[checkpoint]
                self.note(
                    f"going on from the checkpoint before {describe(self._job.method, *place)}"
                )
                return place
        if self._reached:
            self.note("no whole checkpoint is left, so the run starts again")
        routes = [self._workers[rank % len(self._workers)] for rank in range(shards)]
        self._job = replace(self._job, routes=routes)
        load(self)
        return 0, 0

    def _enlist(self) -> dict[int, dict[int, list[str]]]:
        """Start a new attempt on every worker. Returns who holds each shard of each checkpoint."""
        self._workers = self._wait_for_workers()
        self._job = replace(self._job, attempt=self._job.attempt + 1)
        self._leases = {w: lease for w, lease in self._leases.items() if w in self._workers}
        for address in self._workers:
            if address not in self._leases or self._leases[address].status != "finished":
                self._leases[address] = self._submit(address, Lease, self._job.run, actor=True)
        self._wait(self._leases)
        holders: dict[int, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
        answers = self._on(self._workers, tasks.begin)
        for address, (version, saved) in zip(self._workers, answers, strict=True):
            if version != docd_node.__version__:
                raise RunError(
                    f"worker {address} has docd-node {version}, not {docd_node.__version__}"
                )
            for checkpoint, rank in saved:
                holders[checkpoint][rank].append(address)
        return holders

    def _wait_for_workers(self) -> list[str]:
        deadline = time.monotonic() + WORKER_WAIT_SECONDS
        while not (workers := self._client.nthreads()):
            if self._options.scheduler is None:
                raise RunError("every local worker has died; was memory short?")
            if time.monotonic() > deadline:
                raise RunError(f"the scheduler had no worker for {WORKER_WAIT_SECONDS} s")
            if self._demand is None:
                self._demand = self._client.submit(int, pure=False)
            self.progress("waiting for a worker")
            time.sleep(POLL_SECONDS)
        self._demand = None
        return sorted(workers)

    def _submit(self, address: str, task: Callable[..., Any], *arguments: Any, **how: Any) -> Any:
        return self._client.submit(task, *arguments, workers=[address], pure=False, **how)

    def _on(self, workers: Iterable[str], task: Callable[..., T], *arguments: Any) -> list[T]:
        futures = {w: self._submit(w, task, self._job, *arguments) for w in workers}
        self._wait(futures)
        # Asked for in the background, since an answer that dies with its worker never comes.
        with_answers = concurrent.futures.ThreadPoolExecutor(1)
        try:
            answers = with_answers.submit(self._client.gather, list(futures.values()))
            while not concurrent.futures.wait([answers], POLL_SECONDS).done:
                self._check_alive(futures)
            found: list[T] = answers.result()
            return found
        except BaseException:
            self._client.cancel(list(futures.values()))
            raise
        finally:
            with_answers.shutdown(wait=False)

    def _wait(self, futures: dict[str, Any]) -> None:
        """Wait for a task on each worker, and raise `Lost` if one of the workers goes.

        A task that is tied to a dead worker would otherwise wait for ever.
        """
        while True:
            for address, future in futures.items():
                if future.status == "error":
                    self._check_alive(futures)
                    raise future.exception()
                if future.status in ("cancelled", "lost"):
                    self._check_alive(futures)
                    raise Lost(f"the task of worker {address} was cancelled")
            if not (pending := [f for f in futures.values() if f.status != "finished"]):
                return
            try:
                _dask.wait(pending, POLL_SECONDS, "FIRST_COMPLETED")
            except (TimeoutError, concurrent.futures.CancelledError):
                self._check_alive(futures)

    def _check_alive(self, workers: Iterable[str]) -> None:
        if gone := sorted(set(workers) - self._client.nthreads().keys()):
            raise Lost(f"lost worker {', '.join(gone)}")

    def _explain(self, error: Exception) -> RunError:
        if self._client.status != "running" or isinstance(error, _dask.comm.CommClosedError):
            return RunError("lost the connection to the scheduler")
        hint = ""
        if not self._job.routes:
            hint = f"; the scheduler and workers need docd-node[dask] {docd_node.__version__}"
        cause = (str(error).strip().splitlines() or [""])[0]
        return RunError(f"the cluster failed: {type(error).__name__}: {cause}{hint}")


def spares_of(workers: list[str]) -> dict[str, str]:
    """Who keeps a copy of each worker's checkpoints: one on another machine, where possible."""
    machines = Counter(address.rpartition(":")[0] for address in workers)
    most = max(machines.values())
    # The list is sorted, so a machine's workers are together.
    step = most if most < len(workers) else 1
    return {address: workers[(i + step) % len(workers)] for i, address in enumerate(workers)}


def spread(holders: dict[int, list[str]]) -> list[str]:
    """A worker for each shard, from among those that hold it, as evenly as comes easily."""
    load: Counter[str] = Counter()
    chosen = {}
    for rank in sorted(holders, key=lambda rank: len(holders[rank])):
        chosen[rank] = min(holders[rank], key=load.__getitem__)
        load[chosen[rank]] += 1
    return [chosen[rank] for rank in range(len(holders))]
