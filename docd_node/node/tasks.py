"""The daemon's background tasks, and the signal that it must stop."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any


class Tasks:
    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self.stopped: asyncio.Future[None] = self._loop.create_future()
        self._running: dict[asyncio.Task[None], bool] = {}

    def spawn(self, work: Coroutine[Any, Any, None], finish: bool = False) -> "asyncio.Task[None]":
        """Run `work`, and stop the daemon if it fails: a dead task would stall the run silently.

        A daemon that stops cancels its tasks, but waits for the short ones that must `finish`.
        """
        task = asyncio.create_task(work)
        self._running[task] = finish
        task.add_done_callback(self._reap)
        return task

    def soon(self, work: Callable[[], None]) -> None:
        """Like `spawn`, and much cheaper, for work that never waits."""
        self._loop.call_soon(self._call, work)

    def later(self, seconds: float, work: Callable[[], None]) -> None:
        self._loop.call_later(seconds, self._call, work)

    def _call(self, work: Callable[[], None]) -> None:
        try:
            if not self.stopped.done():
                work()
        except Exception as error:
            self.stop(error)

    def stop(self, error: BaseException | None = None) -> None:
        """Ask the daemon to stop. Whoever awaits `stopped` gets `error`, if there is one."""
        if self.stopped.done():
            return
        if error:
            self.stopped.set_exception(error)
        else:
            self.stopped.set_result(None)

    async def close(self) -> None:
        for task, finish in self._running.items():
            if not finish:
                task.cancel()
        while self._running:
            await asyncio.wait(self._running)

    def _reap(self, task: "asyncio.Task[None]") -> None:
        del self._running[task]
        if not task.cancelled() and task.exception():
            self.stop(task.exception())
