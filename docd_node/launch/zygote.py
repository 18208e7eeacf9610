"""A process that imports the daemon once and forks a child for each vertex.

Importing aiohttp costs more than a whole run, and forked children share its memory. The zygote
never sees the graph or a key: each child reads its own configuration file after the fork.

Orders come as JSON lines on standard input: ["start", name, config, log, namespace], ["go"],
["signal", name, number] and ["stop"]. It says ["compiling"] if it must, and ["ready"], and then
answers ["started", name, pid] and ["exited", name, status]. Only the parent of a process can signal
it with no risk that its pid has been reused.
"""

import contextlib
import ctypes
import functools
import gc
import json
import os
import pkgutil
import select
import shutil
import signal
import sys
import time
import traceback
from pathlib import Path
from typing import NoReturn

from docd_node.config.node import NodeConfig
from docd_node.config.settings import from_file
from docd_node.errors import DocdError
from docd_node.links.linked import PARTICIPANTS
from docd_node.node.daemon import run_daemon

STOP_GRACE_S = 5.0
CLONE_NEWNET = 0x40000000


def enter_namespace(descriptor: int) -> None:
    """Move this thread into the network namespace that `descriptor` refers to."""
    if ctypes.CDLL(None, use_errno=True).setns(descriptor, CLONE_NEWNET):
        number = ctypes.get_errno()
        raise OSError(number, f"cannot enter a network namespace: {os.strerror(number)}")


class Zygote:
    def __init__(self) -> None:
        self._children: dict[int, int] = {}
        self._lifeline, self._lifeline_end = os.pipe()
        self._gate, self._gate_end = os.pipe()
        self._wakeup, self._wakeup_end = os.pipe()
        os.set_blocking(self._wakeup_end, False)
        signal.set_wakeup_fd(self._wakeup_end, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)

    def serve(self) -> None:
        """Obey orders until told to stop or orphaned, and return when every child has gone."""
        ordered = self._obey()
        self._signal_all(signal.SIGCONT)
        self._release()
        if ordered:
            self._signal_all(signal.SIGTERM)
        else:
            # The launcher was killed, and the daemons finish by themselves.
            os.close(self._lifeline_end)
        deadline = time.monotonic() + STOP_GRACE_S
        while self._children:
            if ordered and time.monotonic() > deadline:
                self._signal_all(signal.SIGKILL)
            if select.select([self._wakeup], [], [], 0.1)[0]:
                self._reap()

    def _obey(self) -> bool:
        pending = b""
        while True:
            readable = select.select([0, self._wakeup], [], [])[0]
            if self._wakeup in readable:
                self._reap()
            if 0 not in readable:
                continue
            if not (data := os.read(0, 65536)):
                return False
            *lines, pending = (pending + data).split(b"\n")
            for verb, *words in map(json.loads, lines):
                if verb == "stop":
                    return True
                if verb == "start":
                    self._start(*words)
                elif verb == "go":
                    self._release()
                elif words[0] in self._children:
                    os.kill(self._children[words[0]], words[1])

    def _release(self) -> None:
        """Let the new children run. Until now they waited, to leave time for forking the rest."""
        os.close(self._gate)
        os.close(self._gate_end)
        self._gate, self._gate_end = os.pipe()

    def _start(self, name: int, config: str, log: str, namespace: str | None) -> None:
        try:
            pid = os.fork()
        except OSError as error:
            Path(log).write_text(f"docd: cannot start a process: {error.strerror}\n")
            _say("exited", name, 1)
            return
        if pid == 0:
            self._be_daemon(config, log, namespace)
        self._children[name] = pid
        _say("started", name, pid)

    def _be_daemon(self, config: str, log: str, namespace: str | None) -> NoReturn:
        status = 1
        try:
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            nothing = os.open(os.devnull, os.O_RDONLY)
            output = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644)
            for source, target in ((nothing, 0), (output, 1), (output, 2)):
                os.dup2(source, target)
            for unused in (nothing, output, self._lifeline_end, self._wakeup, self._wakeup_end):
                os.close(unused)
            os.close(self._gate_end)
            os.read(self._gate, 1)
            os.close(self._gate)
            if namespace:
                with open(namespace) as handle:
                    enter_namespace(handle.fileno())

            def load() -> NodeConfig:
                return NodeConfig.from_settings(from_file(Path(config)))

            run_daemon(load(), load, self._lifeline)
            status = 0
        except (DocdError, OSError) as error:
            print(f"docd: {error}", file=sys.stderr)
        except BaseException:
            traceback.print_exc()
        finally:
            sys.stderr.flush()
            os._exit(status)

    def _reap(self) -> None:
        os.read(self._wakeup, 65536)
        names = {pid: name for name, pid in self._children.items()}
        while self._children:
            pid, status = os.waitpid(-1, os.WNOHANG)
            if not pid:
                break
            del self._children[names[pid]]
            _say("exited", names[pid], os.waitstatus_to_exitcode(status))

    def _signal_all(self, number: int) -> None:
        for pid in self._children.values():
            os.kill(pid, number)


def _say(*words: object) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(1, json.dumps(words).encode() + b"\n")


def _load_kernels() -> None:
    from docd_node.engines.arrays.compiled import on_compiling
    from docd_node.sites import kernels

    with on_compiling(functools.cache(lambda: _say("compiling"))):
        kernels.load()


def main(scratch: str, kernels: bool) -> None:
    """Run the zygote. As the last process to leave, it removes the run's `scratch` folder."""
    # Loaded here, the cores' pages are shared by all children.
    for name in PARTICIPANTS.values():
        pkgutil.resolve_name(name)
    if kernels:
        _load_kernels()
    # Otherwise each child's first collection would touch, and so copy, every shared page.
    gc.freeze()
    # A daemon then sends a whole round before those that it wakes take its core.
    with contextlib.suppress(AttributeError, OSError):
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    _say("ready")
    try:
        Zygote().serve()
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
