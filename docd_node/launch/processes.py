"""The launcher's side of the zygote: start, signal and await daemon processes."""

import asyncio
import contextlib
import json
import sys
from collections.abc import Callable
from pathlib import Path

from docd_node.errors import RunError
from docd_node.protocol.ids import VertexId


class Processes:
    def __init__(self, scratch: Path, on_exit: Callable[[VertexId, int], None]) -> None:
        self._scratch = scratch
        self._on_exit = on_exit
        self._vertices: list[VertexId] = []
        self._names: dict[VertexId, int] = {}
        self._changed = asyncio.Condition()
        self._zygote: asyncio.subprocess.Process | None = None
        self._go: asyncio.Handle | None = None
        self._closing = False
        self.running: set[VertexId] = set()
        """The vertices that were ordered to start, and have not yet been seen to exit."""
        self.pids: dict[VertexId, int] = {}
        self.failure: RunError | None = None

    async def open(self) -> None:
        # The zygote must find this very package, however the caller's path was set up.
        code = (
            "import sys; sys.path[:] = sys.argv[2:]; "
            "from docd_node.launch.zygote import main; main(sys.argv[1])"
        )
        with (self._scratch / "zygote.log").open("wb") as log:
            self._zygote = await asyncio.create_subprocess_exec(
                *(sys.executable, "-c", code, str(self._scratch), *sys.path),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                stderr=log,
                # Ctrl-C is for the launcher alone, which then stops the rest in order.
                start_new_session=True,
            )
        self._listener = asyncio.create_task(self._listen(self._zygote))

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
        if self._zygote:
            self._order("stop")
            self._closing = True
            await self._listener
            await self._zygote.wait()
            assert self._zygote.stdin is not None
            self._zygote.stdin.close()

    def _order(self, *words: object) -> None:
        assert self._zygote is not None and self._zygote.stdin is not None
        if not (self.failure or self._closing):
            self._zygote.stdin.write(json.dumps(words).encode() + b"\n")

    async def _listen(self, zygote: asyncio.subprocess.Process) -> None:
        assert zygote.stdout is not None
        async for line in zygote.stdout:
            verb, name, number = json.loads(line)
            vertex = self._vertices[name]
            if verb == "started":
                self.pids[vertex] = number
            else:
                self.running.discard(vertex)
                self.pids.pop(vertex, None)
                if not self._closing:
                    self._on_exit(vertex, number)
            await self._notify()
        if not self._closing:
            cause = last_line(self._scratch / "zygote.log") or "it was killed"
            self.failure = RunError(f"the process that starts the daemons has gone: {cause}")
            await self._notify()

    async def _notify(self) -> None:
        async with self._changed:
            self._changed.notify_all()


def last_line(log: Path) -> str:
    with contextlib.suppress(OSError, IndexError):
        return log.read_text(errors="replace").splitlines()[-1].removeprefix("docd: ")
    return ""
