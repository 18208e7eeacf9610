"""Whether this machine can hold the daemons' processes."""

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
HELD_EDGE_BYTES = 8 * 2**10
"""What the sites together spend on an edge, under the method that spends most."""


def check_capacity(vertices: int, edges: int, max_degree: int, held_edges: int = 0) -> None:
    """The first three describe the graph of daemons. `held_edges` are those that sites hold."""
    needed = vertices * DAEMON_BYTES + edges * LINK_BYTES + held_edges * HELD_EDGE_BYTES
    free = _free_memory()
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
        + ("" if held_edges else "`--sites N` holds the graph in N daemons, and ")
        + "`docd detect` finds the same communities without daemons."
    )


def _free_memory() -> int:
    """Bytes available, within the control group's limit if this runs in a container."""
    free: int = psutil.virtual_memory().available
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            free = min(free, int(Path("/sys/fs/cgroup", limit).read_text()))
    return free
