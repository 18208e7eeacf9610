"""What Compose and Kubernetes share: the choices, and how a container is told them."""

import json
import re
from collections.abc import Callable, Mapping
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
    site_protocol: int | None = None
    """Of sites under mdl2. `with_protocol` chooses one if the user has not."""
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

    @property
    def on_arrays(self) -> bool:
        return self.site_protocol == 2

    def with_protocol(self, earlier: int | None, warn: Callable[[str], None]) -> "Options":
        """Choose protocol 2, unless the folder's sites, which may be running, have an `earlier`."""
        if not self.keeps_edges:
            return self
        chosen = self.site_protocol or earlier or 2
        if earlier and chosen != earlier:
            warn(
                f"the sites change from protocol {earlier} to {chosen}, and keep their state "
                "folders. Restart them all: a site refuses a peer that has the other protocol."
            )
        elif chosen == 1 and not self.site_protocol:
            warn("the sites keep protocol 1; --site-protocol 2 is far quicker and tells less")
        return replace(self, site_protocol=chosen)

    def following(self, earlier: Path, warn: Callable[[str], None]) -> "Options":
        """Keep the protocol and the state folder that a file which is about to be replaced gives
        its containers, if they may hold edges. A new seed would otherwise leave those behind."""
        is_kept = self.keeps_edges and earlier.is_file()
        text = earlier.read_text("utf-8", "replace") if is_kept else ""
        if not (journal := re.search(rf"{STATE_DIR}/({self.method.name}-[0-9]+-sites)\b", text)):
            return self.with_protocol(None, warn)
        second = re.search(rf'{variable("site_protocol")}(\s+value)?: "2"', text)
        return replace(self, journal=journal[1]).with_protocol(2 if second else 1, warn)

    @property
    def daemon_settings(self) -> dict[str, Any]:
        # Protocol 1 goes without saying, so that earlier releases can read the settings.
        protocol = {"site_protocol": 2} if self.on_arrays else {}
        return {"method": self.method.name, **self.method.params, **protocol, **self.settings}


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
