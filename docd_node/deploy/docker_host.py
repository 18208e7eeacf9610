"""What a Compose deployment needs of its host, judged by Linux's defaults.

The host is not looked at, since the folder may be run on another one.
"""

from typing import NamedTuple

ARP_TABLE = 1024
"""Linux's default gc_thresh3, for the whole host."""
ARP_SPARE = 124
"""Left to the host's other traffic."""
BRIDGE_PORTS = 1023
BACKLOG = 1000
CONTAINER_GB = 0.035
"""Measured on Docker Engine 20.10: 115 containers took about 4 GB."""
MANY_CONTAINERS = 60


class Need(NamedTuple):
    reason: str
    sysctl: str = ""
    """The kernel settings that meet it, if any do."""


def fits_one_host(vertices: int) -> bool:
    """Each vertex takes a port of the network's bridge, and so does the collector."""
    return vertices + 1 <= BRIDGE_PORTS


def host_needs(vertices: int, edges: int) -> list[Need]:
    needs, containers = [], vertices + 1
    if containers >= MANY_CONTAINERS:
        reason = (
            f"{containers:,} containers need about {containers * CONTAINER_GB:.0f} GB of memory, "
            "and minutes to start and finish (115 took 4.5 minutes)"
        )
        needs.append(Need(reason))
    # Both ends of each link have an entry, and the collector has a link to every vertex.
    entries = 2 * (edges + vertices)
    if entries > ARP_TABLE - ARP_SPARE:
        room = 1 << (entries + ARP_SPARE).bit_length()
        reason = (
            f"these containers need about {entries:,} entries in the host's ARP table, which by "
            f"default holds {ARP_TABLE:,} in all; links time out when it is full"
        )
        table = "net.ipv4.neigh.default"
        needs.append(Need(reason, f"{table}.gc_thresh2={room} {table}.gc_thresh3={2 * room}"))
    if containers >= BACKLOG:
        reason = f"by default, a bridge with {containers:,} containers loses ARP broadcasts"
        needs.append(Need(reason, "net.core.netdev_max_backlog=4096"))
    return needs
