"""Where a launcher's daemons live. This module has the plain case: ports on loopback."""

import socket
import sys
from collections.abc import Callable, Iterable
from typing import Protocol

from aiohttp import SocketFactoryType

from docd_node.config.address import Address
from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId

RUNTIMES = ("processes", "netns")


class Hosts(Protocol):
    socket_factory: SocketFactoryType | None
    """Makes the collector's sockets, where ordinary ones would not reach the daemons."""

    def place(self, vertex: VertexId) -> Address:
        """The vertex's address, the same at every call."""

    def namespace(self, vertex: VertexId) -> str | None:
        """A file that names the vertex's network namespace."""

    def allow(self, edges: Iterable[tuple[VertexId, VertexId]]) -> None:
        """Let traffic pass along these edges too. Called before their daemons start."""

    def close(self) -> None: ...


class Loopback:
    socket_factory: SocketFactoryType | None = None

    def __init__(self) -> None:
        self._addresses: dict[VertexId, Address] = {}
        self._reservations: list[socket.socket] = []

    def place(self, vertex: VertexId) -> Address:
        if vertex not in self._addresses:
            # A bound socket that does not listen keeps the port from other programs, also while
            # its daemon is down, and yet lets the daemon bind it.
            holder = socket.socket()
            self._reservations.append(holder)
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            holder.bind(("127.0.0.1", 0))
            self._addresses[vertex] = Address(*holder.getsockname())
        return self._addresses[vertex]

    def namespace(self, vertex: VertexId) -> None:
        return None

    def allow(self, edges: Iterable[tuple[VertexId, VertexId]]) -> None:
        if sys.platform != "linux":
            # Only Linux lets two sockets share a port in that way.
            self.close()

    def close(self) -> None:
        while self._reservations:
            self._reservations.pop().close()


def hosts_of(runtime: str) -> Callable[[], Hosts]:
    if runtime == "netns":
        from docd_node.launch.netns import Namespaces

        return Namespaces
    if runtime != "processes":
        raise InputError(f"unknown runtime {runtime!r}: choose from {', '.join(RUNTIMES)}")
    return Loopback
