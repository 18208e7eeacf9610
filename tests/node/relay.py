"""A relay on loopback that passes bytes on slowly, and buffers without limit as a network may."""

import asyncio
import contextlib

STEP_S = 0.02


class Relay:
    def __init__(self, target, bytes_per_second):
        self._target, self._portion = target.split(":"), int(bytes_per_second * STEP_S)
        self._tasks = set()
        self.carried, self.slow = 0, True

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._connect, "127.0.0.1", 0, limit=2**30)
        self.address = f"127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _connect(self, near_in, near_out):
        self._tasks.add(asyncio.current_task())
        with contextlib.suppress(OSError, asyncio.CancelledError), contextlib.closing(near_out):
            far_in, far_out = await asyncio.open_connection(*self._target, limit=2**30)
            await asyncio.gather(self._pass(near_in, far_out), self._pass(far_in, near_out))

    async def _pass(self, incoming, outgoing):
        with contextlib.closing(outgoing):
            while data := await incoming.read(self._portion):
                self.carried += len(data)
                outgoing.write(data)
                await asyncio.sleep(self.slow * STEP_S * len(data) / self._portion)
