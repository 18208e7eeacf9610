"""What Compose and Kubernetes share: the choices, and how a container is told them."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from docd_node.config.address import Address
from docd_node.config.holdings import Holding
from docd_node.config.settings import variable
from docd_node.deploy.image import SECRETS_DIR, STATE_DIR
from docd_node.links.subgraph import Size
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId

SECRETS_FILE = "secrets.toml"
ROSTER_FILE = "collector.toml"
COLLECTOR = "collector"
COLLECTOR_TIMEOUT_S = 1800.0
MAX_VARIABLE_BYTES = 100_000
"""Linux passes no variable of 128 KiB to a program."""


@dataclass(frozen=True, kw_only=True)
class Options:
    method: Method = field(default_factory=Method)
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Daemon settings for every vertex."""
    tls: bool = False
    timeout: float | None = COLLECTOR_TIMEOUT_S
    new_keys: bool = False
    holdings: Mapping[VertexId, Holding] = field(default_factory=dict)
    """For the daemons that have weights, or that are sites."""
    sizes: Mapping[VertexId, Size] = field(default_factory=dict)
    """Of the sites."""
    journal: str | None = None
    """The state folder's name, if it is not the one that follows from the method."""

    def holding(self, daemon: VertexId) -> Holding:
        return self.holdings.get(daemon, Holding())

    @property
    def has_sites(self) -> bool:
        return any(holding.edges is not None for holding in self.holdings.values())

    @property
    def keeps_edges(self) -> bool:
        """Whether the journals may come to hold the only copy of some edges."""
        return self.has_sites and self.method.definition.is_live

    def with_journal_of(self, earlier: Path) -> "Options":
        """Keep the state folder that a file which is about to be replaced names, if that may hold
        edges. A new seed would otherwise leave them behind."""
        if not (self.keeps_edges and earlier.is_file()):
            return self
        name = rf"{STATE_DIR}/({self.method.name}-[0-9]+-sites)\b"
        found = re.search(name, earlier.read_text("utf-8", "replace"))
        return replace(self, journal=found[1]) if found else self

    @property
    def daemon_settings(self) -> dict[str, Any]:
        return {"method": self.method.name, **self.method.params, **self.settings}


def shared_environment(options: Options) -> dict[str, str]:
    # A journal refuses any other method, so each has a folder of its own on the volume.
    journal = "-".join(map(str, [options.method.name, *options.method.params.values()]))
    journal += "-sites" * options.has_sites
    values = {
        "config": f"{SECRETS_DIR}/{SECRETS_FILE}",
        "state_dir": f"{STATE_DIR}/{options.journal or journal}",
        **options.daemon_settings,
    }
    return {variable(name): _word(value) for name, value in values.items()}


def own_environment(vertex: VertexId, peers: Mapping[VertexId, Address]) -> dict[str, str]:
    """A vertex's id and peers as variables, or nothing if variables cannot carry these ids."""
    if all(re.fullmatch(r"[\w.-]+", str(peer)) for peer in peers):
        listed = " ".join(f"{peer}={address}" for peer, address in peers.items())
    else:
        listed = json.dumps({str(peer): str(address) for peer, address in peers.items()})
    if not str(vertex).isprintable() or len(listed.encode()) > MAX_VARIABLE_BYTES:
        return {}
    values = {variable("id"): str(vertex), variable("peers"): listed}
    # Both Compose and Kubernetes would expand a lone dollar sign.
    return {name: value.replace("$", "$$") for name, value in values.items() if value}


def own_settings(vertex: VertexId, peers: Mapping[VertexId, Address]) -> dict[str, Any]:
    """A vertex's id and peers as settings for its file, if variables cannot carry them."""
    return {} if own_environment(vertex, peers) else {"id": vertex, "peers": peers}


def collector_arguments(options: Options) -> list[str]:
    roster = f"{SECRETS_DIR}/{ROSTER_FILE}"
    # A vertex with no neighbour to wait for it may be just as slow to start as any other.
    lost_after = _word(options.settings.get("startup_timeout"))
    patience = ["--timeout", _word(options.timeout), "--lost-after", lost_after]
    return ["collect", "--config", roster, *patience]


def _word(value: object) -> str:
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "never" if value is None else str(value)
