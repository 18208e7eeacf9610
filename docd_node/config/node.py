"""All that a daemon is given. Nothing here says anything about the graph beyond its own edges."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from docd_node.config.address import Address, Url, is_url
from docd_node.config.edge_file import read_edges
from docd_node.config.footprint import MIB, usable_bytes
from docd_node.errors import InputError
from docd_node.links.linked import Identity
from docd_node.links.liveness import Contact, Timing
from docd_node.links.subgraph import Row
from docd_node.methods import METHODS, Method
from docd_node.protocol.ids import VertexId

DEFAULT_PORT = 7400
_DEFAULT_LISTEN = Address("127.0.0.1", DEFAULT_PORT)


@dataclass(frozen=True, kw_only=True)
class NodeConfig:
    """A daemon's settings, with one parsed field for each entry of `settings.SETTINGS`."""

    id: VertexId
    listen: Address = _DEFAULT_LISTEN
    peers: Mapping[VertexId, Address | Url | None] = field(default_factory=dict)
    keys: Mapping[VertexId, str] = field(default_factory=dict, repr=False)
    weights: Mapping[VertexId, float] = field(default_factory=dict)
    edges: Path | None = None
    site_protocol: int | None = None
    max_memory: int | None = None
    token: str | None = field(default=None, repr=False)
    read_token: str | None = field(default=None, repr=False)
    allow_origins: tuple[str, ...] = ()
    method: str = "docd"
    seed: int = 0
    resolution: float = 1.0
    run: str = ""
    transport: str = "websocket"
    state_dir: Path | None = None
    fsync: bool = True
    salvage: bool = False
    reset_links: bool = False
    failure_timeout: float | None = Timing.failure_timeout
    startup_timeout: float | None = Timing.startup_timeout
    retry_interval: float = Timing.retry_interval
    settle_time: float = Timing.settle_time
    insecure: bool = False
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_ca: Path | None = None
    proxy_ca: Path | None = None
    log_format: str = "text"
    allow_faults: bool = False
    fault_delay: float = 0.0
    fault_loss: float = 0.0
    fault_seed: int = 0
    fault_kill_round: int | None = None

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "NodeConfig":
        if "id" not in settings:
            raise InputError("this vertex has no id: give --id, DOCD_ID or id in a --config file")
        config = cls(**settings)
        config.check()
        return config

    def check(self) -> None:
        Method(self.method, self.seed, self.resolution)
        if self.site_protocol == 2 and not self.takes_edges:
            raise InputError("site_protocol 2 is only for a site that runs method mdl2")
        if self.weights:
            self.check_weights()
        for peer, contact in self.contacts.items():
            self.check_link(peer, contact)
        for what, table in (("key", self.keys), ("weight", self.weights)):
            if unused := [self.identity.name(peer) for peer in table if peer not in self.peers]:
                raise InputError(f"there is a {what} for {unused[0]}, which is not a peer")
        if self.exposed and self.token is None:
            raise InputError(
                f"{self.listen} is beyond loopback, and no token protects the result: "
                "make one with `docd keys`, or pass --insecure"
            )
        if self.read_token and self.token in (None, self.read_token):
            raise InputError("read_token needs a token beside it, and the two must differ")
        if len({self.tls_cert is None, self.tls_key is None, self.tls_ca is None}) > 1:
            raise InputError("TLS needs all three of --tls-cert, --tls-key and --tls-ca")

    def check_link(self, peer: VertexId, contact: Contact) -> None:
        if peer == self.id:
            raise InputError(f"{self.identity.name(peer)} cannot be its own peer")
        if self.exposed and contact.key is None:
            raise InputError(
                f"{self.listen} is beyond loopback, and the link to {self.identity.name(peer)} "
                "has no key: make keys with `docd keys`, or pass --insecure"
            )
        if is_url(contact.address) and contact.key is None and not self.insecure:
            raise InputError(
                f"{self.identity.name(peer)} is behind a proxy, where only a key can say who "
                "calls, and the link has none: give it one, or pass --insecure"
            )

    def check_weights(self) -> None:
        """Refuse a weight for a link, unless it means something here."""
        if self.edges:
            raise InputError("a link between sites has no weight; each edge has its own")
        if not METHODS[self.method].uses_weights:
            raise InputError(f"method {self.method} does not use weights")

    def read_rows(self) -> list[Row]:
        """A site's vertices and edges, or else the weights of a vertex's links."""
        if self.edges is None:
            return [Row(self.id, peer, weight, peer) for peer, weight in self.weights.items()]
        rows = read_edges(self.edges, self.id)
        for row in rows:
            if row.site is not None and row.site not in self.peers:
                site = self.identity.name(row.site)
                raise InputError(f"{self.edges} names {site}, which is not a peer")
        return rows

    @property
    def takes_weights(self) -> bool:
        """Whether its links have weights."""
        return self.edges is None and METHODS[self.method].uses_weights

    @property
    def takes_edges(self) -> bool:
        """Whether it takes changes of edges, of which its journal then holds the only copy."""
        return self.edges is not None and METHODS[self.method].is_live

    @property
    def memory_limit(self) -> int:
        return self.max_memory * MIB if self.max_memory else usable_bytes()

    @property
    def exposed(self) -> bool:
        """Whether other hosts can reach the daemon, so that it needs keys and a token."""
        return not (self.listen.is_loopback or self.insecure)

    @property
    def identity(self) -> Identity:
        seed = self.seed if "seed" in METHODS[self.method].parameters else 0
        method = Method(self.method, seed, self.resolution)
        return Identity(self.id, method, self.run, self.edges is not None, self.site_protocol == 2)

    @property
    def contacts(self) -> dict[VertexId, Contact]:
        return {u: Contact(str(at or ""), self.keys.get(u)) for u, at in self.peers.items()}

    @property
    def timing(self) -> Timing:
        return Timing(
            self.failure_timeout, self.startup_timeout, self.retry_interval, self.settle_time
        )
