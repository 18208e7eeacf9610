"""The memory that a site needs for its subgraph, and the memory that this process may use."""

import contextlib
import functools
import os
from pathlib import Path

from docd_node.links.subgraph import Size
from docd_node.methods import Method

MIB = 2**20
IDLE_BYTES = 64 * MIB
"""A process with no graph, with room for a request."""
NUMBA_BYTES = 224 * MIB
"""What numba adds to that. It is less than half as much if no kernel has to be compiled."""
# In KiB for each vertex, inner edge and border edge: a little above the most that
# `benchmarks.footprint` measures.
_KIB_ON_ARRAYS = (3.75, 0.875, 1.25)
_KIB_BY_CORRECTIONS = (14, 5, 16)
_KIB_IN_ROUNDS = (12, 3, 4)
_KIB_COLLECTED = (4.5, 0.5, 0.5)
_KIB_A_PIECE = 6
"""On arrays, for each part of a site's graph that only other sites join to the rest."""
_CGROUPS = Path("/sys/fs/cgroup")


def site_bytes(size: Size, method: Method, on_arrays: bool) -> int:
    if on_arrays:
        pieces = min(max(size.vertices - size.inner_edges, 0), size.border_edges)
        return NUMBA_BYTES + _bytes(size, _KIB_ON_ARRAYS) + 2**10 * _KIB_A_PIECE * pieces
    return _bytes(size, _KIB_BY_CORRECTIONS if method.definition.is_live else _KIB_IN_ROUNDS)


def collector_bytes(size: Size) -> int:
    """What `docd collect` needs for the result of a graph."""
    return _bytes(size, _KIB_COLLECTED)


def _bytes(size: Size, each: tuple[float, float, float]) -> int:
    return IDLE_BYTES + int(2**10 * sum(n * kib for n, kib in zip(size, each, strict=True)))


def usable_bytes() -> int:
    """The least of the machine's memory, the control group's limit and the process's own."""
    import resource  # Windows lacks it, and writes deployments too.

    page, unused = os.sysconf("SC_PAGE_SIZE"), 0
    with contextlib.suppress(OSError):
        # The process's own limits also count address space that holds nothing, such as threads'.
        mapped, resident = map(int, Path("/proc/self/statm").read_text().split()[:2])
        unused = (mapped - resident) * page
    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    own = [max(each - unused, 0) for each in limits if each > 0]
    return min([page * os.sysconf("SC_PHYS_PAGES"), *cgroup_limits(), *own])


@functools.cache
def cgroup_limits() -> list[int]:
    """In bytes: those of a container, or of a systemd unit and the slices above it."""
    groups, found = {Path()}, []
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[-1].lstrip("/"))
            groups |= {group, *group.parents}
    for group in groups:
        for file in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):
                found.append(int((_CGROUPS / file).read_text()))
    return found
