"""What one run keeps on one worker, and the calls that workers make to one another.

Parcels go straight from worker to worker, over Dask's own connections and so under its TLS.
"""

import asyncio
import concurrent.futures
import pickle
import shutil
import tempfile
import threading
import weakref
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import distributed

from docd_node.engines.arrays.stages import Mail
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.arrays.threads import ThreadPool
from docd_node.engines.memory import map_large_blocks
from docd_node.files import writing

POLL_SECONDS = 0.2
CHUNK_BYTES = 4 << 20

_dask: Any = distributed
_hosts: dict[tuple[str, str], "Host"] = {}
"""The hosts in this process, by worker address and run."""


class Lost(Exception):
    """A worker, or what it held, is gone. The run goes back to a checkpoint."""


@dataclass(eq=False)
class Attempt:
    """A worker's shards and mail in one try at a run. A new attempt follows each loss.

    Tasks of an old attempt keep their own object, so they cannot harm the new one.
    """

    number: int
    states: dict[int, ShardState] = field(default_factory=dict)
    thread_pool: ThreadPool | None = None
    step: int = 0
    inbox: dict[tuple[int, str], Any] = field(default_factory=dict)
    changed: threading.Condition = field(default_factory=threading.Condition)
    over: bool = False

    def end(self) -> None:
        with self.changed:
            self.over = True
            self.changed.notify_all()


class Lease:
    """Keeps a run's `Host` alive on a worker.

    It is a Dask actor, which the scheduler frees when the client leaves, however it leaves.
    """

    def __init__(self, run: str) -> None:
        worker = distributed.get_worker()
        _hosts[worker.address, run] = host = Host(worker, run)
        weakref.finalize(self, host.close)


def host_of(address: str, run: str) -> "Host":
    try:
        return _hosts[address, run]
    except KeyError:
        raise Lost(f"worker {address} was restarted") from None


class Host:
    """One run's attempt and checkpoint files on one worker."""

    def __init__(self, worker: Any, run: str) -> None:
        self.worker, self.run = worker, run
        self.address: str = worker.address
        self.folder = Path(tempfile.mkdtemp(prefix="docd-", dir=worker.local_directory))
        self._attempt = Attempt(0)
        map_large_blocks()
        worker.handlers.update(docd_parcels=_take_parcels, docd_checkpoint=_take_checkpoint)

    def close(self) -> None:
        self._attempt.end()
        if _hosts.get((self.address, self.run)) is self:
            del _hosts[self.address, self.run]
        shutil.rmtree(self.folder, ignore_errors=True)

    def begin(self, number: int) -> None:
        if number > self._attempt.number:
            self._attempt.end()
            self._attempt = Attempt(number)

    def attempt(self, number: int) -> Attempt:
        attempt = self._attempt
        if attempt.number != number:
            raise Lost(f"worker {self.address} is out of step")
        return attempt

    def trade(self, attempt: Attempt, routes: list[str], sent: Mail) -> Mail:
        """Send this worker's parcels and wait for the others'. `routes` has each shard's worker."""
        attempt.step += 1
        bundles: dict[str, dict[tuple[int, int], Any]] = {address: {} for address in routes}
        for giver, parcels in sent.items():
            for taker, parcel in enumerate(parcels):
                bundles[routes[taker]][giver, taker] = parcel
        received = bundles.pop(self.address)
        label = {"attempt": attempt.number, "step": attempt.step, "sender": self.address}
        calls = [
            self._call(address, "docd_parcels", pickle.dumps(bundle, protocol=5), **label)
            for address, bundle in bundles.items()
        ]
        for address, call in zip(bundles, calls, strict=True):
            self._finish(attempt, address, call)
        for address in bundles:
            key = attempt.step, address
            with attempt.changed:
                while key not in attempt.inbox and not attempt.over:
                    attempt.changed.wait()
            if attempt.over:
                raise Lost("the attempt was given up")
            received.update(pickle.loads(attempt.inbox.pop(key)))
        return {taker: [received[giver, taker] for giver in range(len(routes))] for taker in sent}

    def save(self, attempt: Attempt, checkpoint: int, spare: str) -> None:
        """Write each shard to this worker's disk and to the spare's."""
        for rank, state in attempt.states.items():
            path = self.folder / f"{checkpoint}-{rank}.saved"
            with writing(path), path.with_suffix(".writing").open("w+b") as file:
                pickle.dump(state, file, protocol=5)
                file.seek(0)
                while spare != self.address:
                    data = file.read(CHUNK_BYTES)
                    call = self._call(
                        spare, "docd_checkpoint", data, checkpoint=checkpoint, rank=rank
                    )
                    self._finish(attempt, spare, call)
                    if not data:
                        break
            path.with_suffix(".writing").rename(path)

    def saved(self) -> list[tuple[int, int]]:
        """The checkpoint and shard of each whole file."""
        names = (path.stem.split("-") for path in self.folder.glob("*.saved"))
        return [(int(checkpoint), int(rank)) for checkpoint, rank in names]

    def load(self, checkpoint: int, rank: int) -> ShardState:
        with (self.folder / f"{checkpoint}-{rank}.saved").open("rb") as file:
            state: ShardState = pickle.load(file)
        return state

    def forget_before(self, checkpoint: int) -> None:
        for path in self.folder.iterdir():
            if int(path.stem.split("-")[0]) < checkpoint:
                path.unlink(missing_ok=True)

    def _call(
        self, address: str, handler: str, data: bytes, **label: Any
    ) -> "concurrent.futures.Future[None]":
        async def call() -> None:
            send = getattr(self.worker.rpc(address), handler)
            await send(to=address, run=self.run, data=_dask.protocol.to_serialize(data), **label)

        return asyncio.run_coroutine_threadsafe(call(), self.worker.loop.asyncio_loop)

    def _finish(
        self, attempt: Attempt, address: str, call: "concurrent.futures.Future[None]"
    ) -> None:
        while not concurrent.futures.wait([call], POLL_SECONDS).done:
            if attempt.over:
                raise Lost("the attempt was given up")
        try:
            call.result()
        except (OSError, ValueError, concurrent.futures.CancelledError) as error:
            raise Lost(f"worker {self.address} lost touch with {address} ({error})") from None


def _take_parcels(to: str, run: str, data: bytes, attempt: int, step: int, sender: str) -> None:
    current = host_of(to, run).attempt(attempt)
    with current.changed:
        current.inbox[step, sender] = data
        current.changed.notify_all()


def _take_checkpoint(to: str, run: str, data: bytes, checkpoint: int, rank: int) -> None:
    """Append a chunk to the copy of another worker's checkpoint. An empty one ends the file."""
    path = host_of(to, run).folder / f"{checkpoint}-{rank}.copying"
    with writing(path), path.open("ab") as file:
        file.write(data)
    if not len(data):
        path.rename(path.with_suffix(".saved"))
