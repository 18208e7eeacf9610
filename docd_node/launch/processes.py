"""The launcher's side of the zygote: start, signal and await daemon processes."""

import asyncio
import contextlib
import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Self

from docd_node.errors import RunError
from docd_node.protocol.ids import VertexId

_log = logging.getLogger("docd_node")

COMPILING = "compiling the sites' kernels, which takes up to half a minute the first time"
# The zygote must find this very package, however the caller's path was set up.
_ZYGOTE = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    "from docd_node.launch.zygote import main; main(sys.argv[1], bool(sys.argv[2]))"
)


class Processes:
    """Entering `with` starts the zygote, so that it gets ready while the caller does other work.

    With `kernels` it loads those of sites on arrays, and `note` hears if it has to compile them.
    """

    def __init__(self, kernels: bool, note: Callable[[str], None] = _log.warning) -> None:
        self._kernels, self._note = kernels, note
        self._ready = False
        self._vertices: list[VertexId] = []
        self._names: dict[VertexId, int] = {}
        self._changed = asyncio.Condition()
        self._orders: asyncio.WriteTransport | None = None
        self._go: asyncio.Handle | None = None
        self._closing = False
        self.running: set[VertexId] = set()
        """The vertices that were ordered to start, and have not yet been seen to exit."""
        self.pids: dict[VertexId, int] = {}
        self.failure: RunError | None = None

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as cleanup:
            self.scratch = Path(tempfile.mkdtemp(prefix="docd-"))
            cleanup.callback(shutil.rmtree, self.scratch, ignore_errors=True)
            words = [str(self.scratch), "kernels" * self._kernels, *sys.path]
            with (self.scratch / "zygote.log").open("wb") as log:
                self._zygote = subprocess.Popen(
                    [sys.executable, "-c", _ZYGOTE, *words],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    # No daemon multiplies matrices, and what forks should have no threads.
                    env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                    # Ctrl-C is for the launcher alone, which then stops the rest in order.
                    start_new_session=True,
                )
            cleanup.enter_context(self._zygote)
            cleanup.callback(self._abandon)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    async def open(self, on_exit: Callable[[VertexId, int], None]) -> None:
        """Wait until the zygote takes orders."""
        loop, answers = asyncio.get_running_loop(), asyncio.StreamReader()
        self._on_exit = on_exit
        await loop.connect_read_pipe(
            lambda: asyncio.StreamReaderProtocol(answers), self._zygote.stdout
        )
        self._orders, _ = await loop.connect_write_pipe(asyncio.Protocol, self._zygote.stdin)
        self._listener = asyncio.create_task(self._listen(answers))
        await self.until(lambda: self._ready)

    def start(self, vertex: VertexId, config: Path, log: Path, namespace: str | None) -> None:
        if vertex not in self._names:
            self._names[vertex] = len(self._vertices)
            self._vertices.append(vertex)
        self.running.add(vertex)
        self._order("start", self._names[vertex], str(config), str(log), namespace)
        # Runs after the caller has ordered all that it starts at once.
        if self._go:
            self._go.cancel()
        self._go = asyncio.get_running_loop().call_soon(self._order, "go")

    def signal(self, vertex: VertexId, number: int) -> None:
        self._order("signal", self._names[vertex], number)

    async def until(self, condition: Callable[[], bool]) -> None:
        async with self._changed:
            await self._changed.wait_for(lambda: self.failure or condition())
        if self.failure:
            raise self.failure

    async def close(self) -> None:
        if self._orders:
            self._abandon()
            self._order("stop")
            self._closing = True
            await self._listener
            self._orders.close()

    def _abandon(self) -> None:
        """A zygote that is still getting ready has no children, and would not hear an order."""
        if not self._ready:
            self._zygote.kill()

    def _order(self, *words: object) -> None:
        assert self._orders is not None
        if not (self.failure or self._closing):
            self._orders.write(json.dumps(words).encode() + b"\n")

    async def _listen(self, answers: asyncio.StreamReader) -> None:
        async for line in answers:
            match json.loads(line):
                case ["compiling"]:
                    self._note(COMPILING)
                case ["ready"]:
                    self._ready = True
                case ["started", name, pid]:
                    self.pids[self._vertices[name]] = pid
                case ["exited", name, status]:
                    self.running.discard(vertex := self._vertices[name])
                    self.pids.pop(vertex, None)
                    if not self._closing:
                        self._on_exit(vertex, status)
            await self._notify()
        if not self._closing:
            cause = last_line(self.scratch / "zygote.log") or "it was killed"
            self.failure = RunError(f"the process that starts the daemons has gone: {cause}")
            await self._notify()

    async def _notify(self) -> None:
        async with self._changed:
            self._changed.notify_all()


def last_line(log: Path) -> str:
    with contextlib.suppress(OSError, IndexError):
        return log.read_text(errors="replace").splitlines()[-1].removeprefix("docd: ")
    return ""
