"""The Compose deployment's `keys` service: it puts each container's secrets in that one's volume.

It runs in the image, as root and with no network. It then stays, since Compose's --exit-code-from
stops every container as soon as any one exits.
"""

import json
import os
import signal
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from docd_node.config.address import Address
from docd_node.config.holdings import Holding
from docd_node.config.node import DEFAULT_PORT
from docd_node.config.settings import to_toml
from docd_node.deploy.containers import COLLECTOR, ROSTER_FILE, SECRETS_FILE, own_settings
from docd_node.deploy.folder import MARK, write_files
from docd_node.deploy.image import USER
from docd_node.deploy.keyring import AUTHORITY_FILE, Keyring
from docd_node.deploy.names import safe_names
from docd_node.errors import DocdError, InputError
from docd_node.operate.client import Roster, Target
from docd_node.protocol.ids import VertexId

PLAN_VERSION = 2
"""Version 2 adds `holdings`. A plan without them is still written as version 1."""
PLAN = "/plan.json"
KEYRING = "/keyring/keyring"
VOLUMES = "/volumes"
OUT = "/out"
READY = "/tmp/ready"

Adjacency = Mapping[VertexId, list[VertexId]]
Holdings = Mapping[VertexId, Holding]


def plan_text(adjacency: Adjacency, tls: bool, holdings: Holdings) -> str:
    """The plan that the `keys` service reads: the graph as JSON, with a daemon on each line."""
    head = json.dumps({"note": MARK, "version": PLAN_VERSION if holdings else 1, "tls": tls})
    tables: dict[str, list[Any]] = {"neighbours": list(adjacency.items())}
    if holdings:
        tables["holdings"] = [(v, list(h.weights.items()), h.edges) for v, h in holdings.items()]
    lines = {name: ",\n".join(map(json.dumps, rows)) for name, rows in tables.items()}
    return head[:-1] + "".join(f', "{name}": [\n{rows}\n]' for name, rows in lines.items()) + "}\n"


def read_plan(file: Path) -> tuple[Adjacency, bool, Holdings]:
    try:
        plan = json.loads(file.read_bytes())
        version = plan["version"]
        if version in (1, PLAN_VERSION):
            held = {v: Holding(dict(w), edges) for v, w, edges in plan.get("holdings", ())}
            return dict(plan["neighbours"]), plan["tls"], held
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError("the plan is missing or damaged: run `docd compose` again") from None
    raise InputError(f"the plan has version {version!r}; rebuild the image (`up --build`)")


def volume_contents(
    adjacency: Adjacency, keyring: Keyring, tls: bool, holdings: Holdings
) -> dict[str, dict[str, str]]:
    """For each Compose service, the names and texts of the files in its volume of secrets."""
    names = safe_names(adjacency)
    addresses = {vertex: Address(name, DEFAULT_PORT) for vertex, name in names.items()}
    volumes = {}
    for vertex, neighbours in adjacency.items():
        own: dict[str, Any] = own_settings(vertex, {u: addresses[u] for u in neighbours})
        secrets, files = keyring.vertex_secrets(vertex, names[vertex], neighbours, tls)
        holding = holdings.get(vertex, Holding())
        files = {SECRETS_FILE: to_toml(own | holding.settings | secrets), **files}
        volumes[names[vertex]] = files | holding.files
    return volumes | {COLLECTOR: collector_files(addresses, keyring, tls)}


def collector_files(
    addresses: Mapping[VertexId, Address], keyring: Keyring, tls: bool
) -> dict[str, str]:
    targets = [Target(at, vertex, keyring.token(vertex)) for vertex, at in addresses.items()]
    roster = Roster(targets, Path(AUTHORITY_FILE) if tls else None)
    return {ROSTER_FILE: roster.to_toml(), **({AUTHORITY_FILE: keyring.authority} if tls else {})}


def provision() -> int:
    adjacency, tls, holdings = read_plan(Path(PLAN))
    file = Path(KEYRING)
    if not file.exists():
        write_files(file.parent, {file.name: Keyring().to_json()}, secret=True)
    try:
        keyring = Keyring.read(file)
    except InputError as error:
        raise InputError(f"{error} (`docker compose down --volumes` also makes new keys)") from None
    for service, files in volume_contents(adjacency, keyring, tls, holdings).items():
        volume = Path(VOLUMES, service)
        write_files(volume, files, secret=True)
        for name in files:
            os.chown(volume / name, USER, USER)
    _share_output(Path(OUT), Path(PLAN).stat().st_uid)
    return len(adjacency)


def _share_output(folder: Path, host_user: int) -> None:
    """Docker makes a missing folder as root. The collector must write there, and the person who
    owns the deployment must be able to delete what it wrote."""
    try:
        status = folder.stat()
        os.chown(folder, status.st_uid or host_user, USER)
        folder.chmod(status.st_mode & 0o7777 | 0o070)
    except OSError as error:
        # Not fatal: NFS refuses root, but the folder may let anyone write.
        remedy = "if the collector cannot write there, run `chmod 777 out`"
        print(f"docd: cannot share the output folder: {error.strerror}; {remedy}", file=sys.stderr)


def main() -> int:
    stop = {signal.SIGTERM, signal.SIGINT}
    signal.pthread_sigmask(signal.SIG_BLOCK, stop)
    try:
        count = provision()
    except (DocdError, OSError) as error:
        print(f"docd: {error}", file=sys.stderr)
        return 1
    Path(READY).touch()
    print(f"docd: keys for {count} vertices are in place", file=sys.stderr, flush=True)
    signal.sigwait(stop)
    return 0


if __name__ == "__main__":
    sys.exit(main())
