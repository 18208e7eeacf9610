"""A client of someone's scheduler, or of a private cluster on loopback.

Left to its defaults, Dask listens on every interface, serves a dashboard, and finds the machine's
own address by aiming a socket at another. Each setting below turns off one of those.
"""

import asyncio
import contextlib
import logging
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from typing import Any

import dask.config
import distributed

from docd_node.engines.bulk import usable_cores
from docd_node.engines.cluster.options import ClusterOptions
from docd_node.errors import InputError, RunError

CONNECT_SECONDS = 10
START_SECONDS = 120
DEFAULT_WORKERS = 4

_dask: Any = distributed
# Only with the `://` does a worker skip its search for an outgoing address.
_LOOPBACK = {"host": "127.0.0.1", "protocol": "tls://", "dashboard_address": "127.0.0.1:0"}
_PRIVATE = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}


@contextlib.contextmanager
def connect(options: ClusterOptions) -> Iterator[Any]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(_quiet())
        if options.address is None:
            client = _start_local(stack, options)
        else:
            client = stack.enter_context(_join(options.address, options))
        with client.as_current():
            yield client


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Silence Dask, which logs a traceback for each thing that the engine reports in one line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado.application")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _join(address: str, options: ClusterOptions) -> Any:
    security = _dask.Security()
    if options.tls_ca:
        security = _dask.Security(
            tls_ca_file=options.tls_ca,
            tls_client_cert=options.tls_cert,
            tls_client_key=options.tls_key,
        )
    try:
        context = security.get_connection_args("client")["ssl_context"]
    except (OSError, ValueError) as error:
        raise InputError(f"cannot load the TLS certificates and key: {error}") from None
    if address.startswith("tls://") and context is None:
        raise InputError(f"{address} needs --tls-ca, --tls-cert and --tls-key")
    try:
        return _dask.Client(
            address, security=security, timeout=CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, RuntimeError, ValueError) as error:
        cause = error.__cause__ or error
        raise RunError(f"cannot connect to the scheduler at {address}: {cause}") from None


def _start_local(stack: contextlib.ExitStack, options: ClusterOptions) -> Any:
    count = options.workers or min(options.shards or DEFAULT_WORKERS, usable_cores())
    # A scheduler runs whatever it is sent, so even on loopback it must know who is asking.
    security = _dask.Security.temporary()
    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="docd-dask-"))
    with dask.config.set(_PRIVATE):
        cluster = _dask.LocalCluster(
            n_workers=0,
            security=security,
            silence_logs=False,
            scheduler_kwargs={"dashboard": False, "local_directory": folder},
            **_LOOPBACK,
        )
    stack.enter_context(cluster)
    settings = {
        "scheduler_ip": cluster.scheduler_address,
        "security": security,
        "nthreads": max(1, usable_cores() // count),
        "local_directory": folder,
    }
    workers = [stack.enter_context(_worker_process(settings)) for _ in range(count)]
    client = stack.enter_context(_dask.Client(cluster, set_as_default=False))
    deadline = time.monotonic() + START_SECONDS
    while len(client.nthreads()) < count:
        if time.monotonic() > deadline or any(worker.poll() is not None for worker in workers):
            raise RunError("the local Dask workers did not start")
        time.sleep(0.05)
    return client


@contextlib.contextmanager
def _worker_process(settings: dict[str, Any]) -> Iterator["subprocess.Popen[bytes]"]:
    """Start a worker. Dask's own launcher would run the caller's script again in each one."""
    path = {"PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path)}
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env=os.environ | path,
        start_new_session=True,
    ) as process:
        try:
            assert process.stdin
            pickle.dump(settings, process.stdin)
            process.stdin.flush()
            yield process
        finally:
            process.kill()


def _work() -> None:
    settings = pickle.load(sys.stdin.buffer)

    def leave_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        # The parent was killed, so nobody else will remove the checkpoints.
        shutil.rmtree(settings["local_directory"], ignore_errors=True)
        os._exit(0)

    async def serve() -> None:
        async with _dask.Worker(**settings, **_LOOPBACK, dashboard=False, memory_limit=0) as worker:
            await worker.finished()

    threading.Thread(target=leave_with_parent, daemon=True).start()
    with _quiet(), dask.config.set(_PRIVATE):
        asyncio.run(serve())


if __name__ == "__main__":
    _work()
