"""One network namespace per vertex, joined by a router that passes only the graph's edges.

No namespace has a name, and none touches the host's own network. Each lives only while a process
or a descriptor holds it, so the kernel removes everything however the launcher ends.
"""

import ctypes
import ipaddress
import os
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import TypeVar

from aiohttp import AddrInfoType, SocketFactoryType

from docd_node.config.address import Address
from docd_node.config.node import DEFAULT_PORT
from docd_node.errors import InputError, RunError
from docd_node.launch.zygote import CLONE_NEWNET, enter_namespace
from docd_node.protocol.ids import VertexId

T = TypeVar("T")

_PACKAGES = {"ip": "iproute2", "nft": "nftables"}

# Reserved for tests (RFC 2544), so that no address here can be mistaken for a real host's.
_SUBNET = ipaddress.IPv4Network("198.18.0.0/15")
_GATEWAY = _SUBNET[1]
_COLLECTOR = 2
"""Host k has the subnet's k-th address, and is behind the router's interface `port<k>`."""
_ROUTER_MAC, _HOST_MAC = "02:00:00:00:00:01", "02:00:00:00:00:02"

# Without connection tracking, whose table is the host's: anything but a first SYN is an answer.
_FIREWALL = f"""
table inet docd {{
    set edges {{ type ifname . ifname; }}
    chain forward {{
        type filter hook forward priority 0; policy drop;
        iifname . oifname @edges accept
        iifname "port{_COLLECTOR}" tcp dport {DEFAULT_PORT} accept
        oifname "port{_COLLECTOR}" tcp sport {DEFAULT_PORT} tcp flags & (syn | ack) != syn accept
    }}
    chain input {{ type filter hook input priority 0; policy drop; }}
}}
"""

# Daemons finish their run when the launcher is killed, and need the router for that. A port
# disappears with the last process of the namespace behind it.
_KEEPER = """
import socket, sys, time
sys.stdin.read()
while any(name.startswith("port") for _, name in socket.if_nameindex()):
    time.sleep(0.2)
"""


class Namespace:
    """A new, empty network namespace."""

    def __init__(self) -> None:
        self._descriptor = _on_spare_thread(_unshare)
        self.path = f"/proc/{os.getpid()}/fd/{self._descriptor}"

    def call(self, work: Callable[[], T]) -> T:
        """Run `work` so that the sockets and processes that it makes belong to this namespace."""

        def inside() -> T:
            enter_namespace(self._descriptor)
            return work()

        return _on_spare_thread(inside)

    def ip(self, lines: Iterable[str]) -> None:
        self._run("ip", "-batch", "\n".join(lines))

    def nft(self, script: str) -> None:
        self._run("nft", "-f", script)

    def close(self) -> None:
        os.close(self._descriptor)

    def _run(self, tool: str, flag: str, script: str) -> None:
        command = [_find(tool), flag, "-"]
        done = self.call(
            lambda: subprocess.run(command, input=script + "\n", capture_output=True, text=True)
        )
        if done.returncode:
            cause = done.stderr.strip().partition("\n")[0] or f"status {done.returncode}"
            raise RunError(f"cannot set up the network namespaces: {tool}: {cause}")


class Namespaces:
    """A namespace for each vertex and one for the collector, all joined by a router.

    Unlike a bridge, a router has no limit of 1023 ports, and needs just two ARP entries for each
    host. They are permanent, and so do not count against the host-wide table.
    """

    def __init__(self) -> None:
        if sys.platform != "linux":
            raise InputError("--runtime netns needs Linux")
        for tool in _PACKAGES:
            _find(tool)
        self.socket_factory: SocketFactoryType | None = self._collector_socket
        self._numbers: dict[VertexId, int] = {}
        self._hosts: dict[int, Namespace] = {}
        self._unwired: list[int] = []
        self._cleanup = ExitStack()
        try:
            self.router = Namespace()
            self._cleanup.callback(self.router.close)
            self.router.nft(_FIREWALL)
            self.router.call(_start_forwarding)
            keeper = self._cleanup.enter_context(self.router.call(_start_keeper))
            self._cleanup.callback(keeper.kill)
            self.collector = self._add_host(_COLLECTOR)
        except BaseException:
            self.close()
            raise

    def place(self, vertex: VertexId) -> Address:
        if vertex not in self._numbers:
            number = _COLLECTOR + len(self._hosts)
            if number >= _SUBNET.num_addresses - 1:
                raise InputError(f"--runtime netns has addresses for {len(self._numbers)} vertices")
            self._add_host(number)
            self._numbers[vertex] = number
        return Address(str(_SUBNET[self._numbers[vertex]]), DEFAULT_PORT)

    def host(self, vertex: VertexId) -> Namespace:
        self.place(vertex)
        self._wire()
        return self._hosts[self._numbers[vertex]]

    def namespace(self, vertex: VertexId) -> str:
        return self.host(vertex).path

    def port(self, vertex: VertexId) -> str:
        """The router's interface that leads to the vertex."""
        self.place(vertex)
        return f"port{self._numbers[vertex]}"

    def allow(self, edges: Iterable[tuple[VertexId, VertexId]]) -> None:
        ports = [(self.port(u), self.port(v)) for u, v in edges]
        self._wire()
        # In pieces, since a netlink message must fit a socket buffer that only root can enlarge.
        for start in range(0, len(ports), 1000):
            pairs = (f'"{a}" . "{b}", "{b}" . "{a}"' for a, b in ports[start : start + 1000])
            self.router.nft(f"add element inet docd edges {{ {', '.join(pairs)} }}")

    def close(self) -> None:
        self._cleanup.close()

    def _add_host(self, number: int) -> Namespace:
        host = self._hosts[number] = Namespace()
        self._cleanup.callback(host.close)
        self._unwired.append(number)
        return host

    def _wire(self) -> None:
        numbers, self._unwired = self._unwired, []
        if numbers:
            self.router.ip(line for k in numbers for line in _router_end(k, self._hosts[k]))
        for number in numbers:
            self._hosts[number].ip(_host_end(number))

    def _collector_socket(self, info: AddrInfoType) -> socket.socket:
        return self.collector.call(lambda: socket.socket(*info[:3]))


def _router_end(number: int, host: Namespace) -> list[str]:
    port, address = f"port{number}", _SUBNET[number]
    return [
        f"link add name {port} address {_ROUTER_MAC} type veth "
        f"peer name eth0 address {_HOST_MAC} netns {host.path}",
        f"link set dev {port} up",
        f"route add {address} dev {port}",
        f"neighbour add {address} lladdr {_HOST_MAC} dev {port} nud permanent",
    ]


def _host_end(number: int) -> list[str]:
    return [
        "link set dev lo up",
        f"address add {_SUBNET[number]} peer {_GATEWAY} dev eth0",
        "link set dev eth0 up",
        f"neighbour add {_GATEWAY} lladdr {_ROUTER_MAC} dev eth0 nud permanent",
        f"route add {_SUBNET} via {_GATEWAY}",
    ]


def _on_spare_thread(work: Callable[[], T]) -> T:
    """Run `work` on a new thread, so that entering a namespace never moves the caller's own."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def _unshare() -> int:
    if ctypes.CDLL(None, use_errno=True).unshare(CLONE_NEWNET):
        number = ctypes.get_errno()
        error = OSError(number, os.strerror(number))
        if isinstance(error, PermissionError):
            raise InputError(
                "--runtime netns needs root (CAP_SYS_ADMIN and CAP_NET_ADMIN): "
                "run it with sudo, or under `unshare --map-root-user`"
            )
        raise RunError(
            f"cannot make a network namespace: {error.strerror} "
            "(see sysctl user.max_net_namespaces)"
        )
    # Each interface would otherwise send IPv6 multicasts, and fill the neighbour table with them.
    ipv6 = Path("/proc/sys/net/ipv6/conf/default/addr_gen_mode")
    if os.access(ipv6, os.W_OK):
        ipv6.write_text("1")
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def _start_forwarding() -> None:
    try:
        Path("/proc/sys/net/ipv4/ip_forward").write_text("1")
    except OSError as error:
        raise RunError(f"cannot turn on forwarding in a new namespace: {error}") from None


def _start_keeper() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _KEEPER],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def _find(tool: str) -> str:
    # Ordinary users' paths often lack these two.
    found = shutil.which(tool) or shutil.which(tool, path="/usr/sbin:/sbin")
    if found is None:
        raise InputError(f"--runtime netns needs `{tool}`: install the {_PACKAGES[tool]} package")
    return found
