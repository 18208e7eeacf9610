"""Whether this machine can hold the daemons' processes."""

import os
import resource

import psutil

from docd_node.config.file_limit import raise_file_limit
from docd_node.config.footprint import NUMBA_BYTES, cgroup_limits, site_bytes
from docd_node.config.holdings import Division
from docd_node.errors import InputError
from docd_node.links.subgraph import Size
from docd_node.methods import Method

DAEMON_BYTES = 14 * 2**20
"""The memory that a forked daemon does not share with the others, with some to spare."""
LINK_BYTES = 160 * 2**10
USUAL_SHARE = 0.7
"""Of what a site on arrays allows for, which includes long text ids and the worst division."""


def check_capacity(division: Division, method: Method, on_arrays: bool) -> None:
    vertices, edges = len(division.peers), division.link_count
    max_degree = max(map(len, division.peers.values()), default=0)
    # Forked sites share what an empty one needs.
    empty, shares = site_bytes(Size(), method, on_arrays), division.subgraphs.values()
    held = sum(site_bytes(each.size, method, on_arrays) - empty for each in shares)
    if on_arrays:
        held = NUMBA_BYTES + int(USUAL_SHARE * held)
    needed = vertices * DAEMON_BYTES + edges * LINK_BYTES + held
    free = min([psutil.virtual_memory().available, *cgroup_limits()])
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
        + ("" if division.subgraphs else "`--sites N` holds the graph in N daemons, and ")
        + "`docd detect` finds the same communities without daemons."
    )
