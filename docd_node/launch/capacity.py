"""Whether this machine can hold one process per vertex."""

import contextlib
import os
import resource
from pathlib import Path

import psutil

from docd_node.config.file_limit import raise_file_limit
from docd_node.errors import InputError

DAEMON_BYTES = 14 * 2**20
"""The memory that a forked daemon does not share with the others, with some to spare."""
LINK_BYTES = 160 * 2**10


def check_capacity(vertices: int, edges: int, max_degree: int) -> None:
    needed, free = vertices * DAEMON_BYTES + edges * LINK_BYTES, _free_memory()
    # The launcher holds a port and a connection for each vertex; a link has up to four sockets.
    files, file_limit = max(2 * vertices, 4 * max_degree) + 64, raise_file_limit()
    process_limit = resource.getrlimit(resource.RLIMIT_NPROC)[0]
    if needed > free:
        lack = f"about {needed / 2**30:.1f} GiB of memory, and {free / 2**30:.1f} GiB is free"
    elif files > file_limit:
        lack = f"{files} open files in one process, and the limit (ulimit -n) is {file_limit}"
    elif os.geteuid() and 0 <= process_limit < vertices:
        lack = f"a process each, and the limit (ulimit -u) is {process_limit}"
    else:
        return
    raise InputError(
        f"{vertices:,} daemons with {edges:,} links need {lack}. "
        "`docd detect` finds the same communities without daemons."
    )


def _free_memory() -> int:
    """Bytes available, within the control group's limit if this runs in a container."""
    free: int = psutil.virtual_memory().available
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            free = min(free, int(Path("/sys/fs/cgroup", limit).read_text()))
    return free
