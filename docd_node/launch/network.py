"""A network of daemon processes on this machine."""

import re
import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any, Self

from docd_node.config.edge_file import edges_text
from docd_node.config.holdings import EDGES_FILE, Sites, divide
from docd_node.config.node import NodeConfig
from docd_node.config.secrets import link_keys, new_secret
from docd_node.config.settings import parse_settings, to_toml
from docd_node.config.shares import Share
from docd_node.errors import InputError, RunError
from docd_node.graphs.model import Graph
from docd_node.launch.capacity import check_capacity
from docd_node.launch.hosts import Hosts, Loopback
from docd_node.launch.processes import Processes, last_line
from docd_node.links.subgraph import Row, Subgraph
from docd_node.methods import Method
from docd_node.operate.client import Client, Roster, Target
from docd_node.protocol.ids import VertexId, id_key, show_id


class _Subgraphs(Mapping[VertexId, Subgraph]):
    """Each is built only when it is asked for, which a plain run never does."""

    def __init__(self, shares: Mapping[VertexId, Share]) -> None:
        self._shares = shares
        self._built: dict[VertexId, Subgraph] = {}

    def __getitem__(self, site: VertexId) -> Subgraph:
        if site not in self._built:
            self._built[site] = Subgraph(map(Row._make, self._shares[site].fewest_rows()))
        return self._built[site]

    def __contains__(self, site: object) -> bool:
        return site in self._shares

    def __iter__(self) -> Iterator[VertexId]:
        return iter(self._shares)

    def __len__(self) -> int:
        return len(self._shares)

    def text(self, site: VertexId) -> str:
        return edges_text(self._built.get(site) or self._shares[site])


class Network:
    """Makes each vertex's configuration and starts its process. Leaving `async with` stops all.

    `settings` are daemon settings for every vertex, as a configuration file would give them.
    With `sites`, the methods that name a vertex name a site instead.
    """

    def __init__(
        self,
        graph: Graph,
        settings: Mapping[str, Any],
        *,
        sites: Sites | None = None,
        hosts: Callable[[], Hosts] = Loopback,
        journal: bool = False,
        authenticate: bool = True,
        tls: bool = False,
        logs: Path | None = None,
        processes: Processes | None = None,
    ) -> None:
        self.sites = dict(sites or {})
        """The site of each vertex; empty if each vertex is a daemon."""
        self.kind = "site" if sites else "vertex"
        division = divide(graph, sites)
        self._peers, self._weights = division.peers, division.weights
        self.subgraphs = _Subgraphs(division.subgraphs)
        """What each site holds. A change counts from the site's next start."""
        check_settings({**settings, "edges": EDGES_FILE} if sites else settings)
        on_arrays = settings.get("site_protocol") == 2
        check_capacity(division, Method(settings.get("method", Method.name)), on_arrays)
        self._begun, self.processes = processes is not None, processes or Processes(on_arrays)
        self._common = {**settings}
        self._make_hosts = hosts
        self._journal, self._authenticate, self._tls = journal, authenticate, tls
        self._kept_logs = logs
        self._stems: dict[VertexId, str] = {}
        self._cleanup = AsyncExitStack()
        self.settings: dict[VertexId, dict[str, Any]] = {}
        """Each vertex's settings. A change counts from the vertex's next start."""
        self.on_exit: Callable[[VertexId, int], None] = lambda vertex, status: None
        self._failures: dict[VertexId, RunError] = {}
        self.tls_ca: Path | None = None

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as cleanup:
            if not self._begun:
                cleanup.enter_context(self.processes)
            self.scratch = self.processes.scratch
            for folder in ("vertices", "logs"):
                (self.scratch / folder).mkdir()
            self._logs = (self._kept_logs or self.scratch / "logs").absolute()
            self.hosts = self._make_hosts()
            cleanup.callback(self.hosts.close)
            cleanup.push_async_callback(self.processes.close)
            await self.processes.open(self._exited)
            if self._tls:
                from docd_node.config.certificates import Authority

                self._authority = Authority()
                self.tls_ca = self._write("ca.pem", self._authority.certificate)
            self.client = Client(self.tls_ca, self.hosts.socket_factory)
            cleanup.push_async_callback(self.client.close)
            self._configure()
            self._cleanup = cleanup.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._cleanup.aclose()

    def _configure(self) -> None:
        edges = [(v, u) for v, some in self._peers.items() for u in some if id_key(v) < id_key(u)]
        keys = link_keys(edges if self._authenticate else ())
        for vertex in self._peers:
            self.declare(vertex)
        for vertex, neighbours in self._peers.items():
            self.settings[vertex]["peers"] = {u: self.hosts.place(u) for u in neighbours}
            self.settings[vertex]["keys"] = keys[vertex]
            if vertex in self._weights:
                self.settings[vertex]["weights"] = self._weights[vertex]
        self.hosts.allow(edges)

    def declare(self, vertex: VertexId) -> None:
        """Give a vertex an address and settings, with no links yet."""
        # A file is named after its vertex only where that is safe on any file system.
        plain = re.fullmatch(r"[a-z0-9_][a-z0-9_.-]{0,63}", str(vertex))
        readable = re.sub(r"[^A-Za-z0-9_]+", "-", str(vertex))[:48].strip("-")
        stem = self._stems[vertex] = str(vertex) if plain else f"{readable}+{len(self._stems)}"
        self.log_file(vertex).write_bytes(b"")
        address = self.hosts.place(vertex)
        own: dict[str, Any] = {"id": vertex, "listen": address, "token": new_secret()}
        if self._journal:
            own["state_dir"] = self.scratch / f"vertices/{stem}.state"
        if self._tls:
            certificate, key = self._authority.issue([address.host])
            own["tls_cert"] = self._write(f"vertices/{stem}.crt", certificate)
            own["tls_key"] = self._write(f"vertices/{stem}.key", key)
            own["tls_ca"] = self.tls_ca
        self.settings[vertex] = {**self._common, **own, "peers": {}, "keys": {}}

    def config_file(self, vertex: VertexId) -> Path:
        name, own = f"vertices/{self._stems[vertex]}", self.settings[vertex]
        if vertex in self.subgraphs:
            own["edges"] = self._write(f"{name}.csv", self.subgraphs.text(vertex))
        return self._write(f"{name}.toml", to_toml(own))

    def roster_file(self) -> Path:
        roster = Roster(list(map(self.target, self.settings)), self.tls_ca)
        return self._write("collector.toml", roster.to_toml())

    def log_file(self, vertex: VertexId) -> Path:
        return self._logs / f"{self._stems[vertex]}.log"

    def target(self, vertex: VertexId) -> Target:
        token = self.settings[vertex].get("token")
        return Target(self.hosts.place(vertex), vertex, token, self.kind)

    def start(self, vertex: VertexId) -> None:
        if vertex in self.processes.running:
            raise InputError(f"{self.kind} {show_id(vertex)} is running already")
        self._failures.pop(vertex, None)
        config, log = self.config_file(vertex), self.log_file(vertex)
        self.processes.start(vertex, config, log, self.hosts.namespace(vertex))

    def check(self) -> None:
        """Raise if a daemon has given up, and has not been started again since."""
        if failure := next(iter(self._failures.values()), self.processes.failure):
            raise failure

    def _exited(self, vertex: VertexId, status: int) -> None:
        # A signal is a fault to be tolerated; an exit status is a daemon that cannot work.
        if status > 0 or status in (-signal.SIGSEGV, -signal.SIGABRT):
            cause = last_line(self.log_file(vertex)) or f"status {status}"
            self._failures[vertex] = RunError(f"{self.kind} {show_id(vertex)} failed: {cause}")
        self.on_exit(vertex, status)

    def _write(self, name: str, text: str) -> Path:
        """Write a file in the scratch folder, which is private and so may hold secrets."""
        file, draft = self.scratch / name, self.scratch / "draft"
        draft.write_bytes(text.encode())
        # A daemon that is just starting may be reading the old one.
        return draft.replace(file)


def check_settings(settings: Mapping[str, Any]) -> None:
    """Raise what a daemon would raise for these settings, before any process starts."""
    given = {name: "never" if value is None else value for name, value in settings.items()}
    NodeConfig.from_settings({"id": 0, **parse_settings(given, str)})
