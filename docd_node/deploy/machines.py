"""A folder of configuration and keys for each daemon, to be copied to the host that runs it."""

import contextlib
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from docd_node.config.address import Address
from docd_node.config.holdings import EDGES_FILE
from docd_node.config.node import DEFAULT_PORT
from docd_node.config.settings import to_toml
from docd_node.deploy import folder
from docd_node.deploy.containers import ROSTER_FILE, Options
from docd_node.deploy.keyring import AUTHORITY_FILE, KEY_FILE, TLS_FILES, Keyring
from docd_node.deploy.names import safe_names
from docd_node.deploy.provision import Adjacency, collector_files
from docd_node.errors import InputError, some_of
from docd_node.methods import METHODS
from docd_node.protocol.ids import VertexId, show_id

NODE_FILE = "node.toml"
NEEDS_NUMBA = (
    'each site\'s host needs numba (pip install ".[bulk]" in a clone of docd-node), '
    "or else all sites need --site-protocol 1"
)


def complete_addresses(
    adjacency: Adjacency, given: Mapping[VertexId, Address], kind: str = "vertex"
) -> dict[VertexId, Address]:
    """Check that each vertex has an address of its own. With none given, use local ports."""
    if not given:
        return {v: Address("127.0.0.1", DEFAULT_PORT + i) for i, v in enumerate(adjacency)}
    if unknown := [show_id(v) for v in given if v not in adjacency]:
        raise InputError(f"there is an address for {some_of(unknown)}, but no such {kind}")
    if missing := [show_id(v) for v in adjacency if v not in given]:
        raise InputError(f"every {kind} needs an address; there is none for {some_of(missing)}")
    owners: dict[str, VertexId] = {}
    for vertex, address in given.items():
        if (other := owners.setdefault(str(address).lower(), vertex)) != vertex:
            both = f"{show_id(other)} and {show_id(vertex)}"
            raise InputError(f"{'sites' if kind == 'site' else 'vertices'} {both} share {address}")
    return {vertex: given[vertex] for vertex in adjacency}


def write_machines(
    adjacency: Adjacency,
    addresses: Mapping[VertexId, Address],
    options: Options,
    out: Path,
    warn: Callable[[str], None],
) -> dict[VertexId, str]:
    """Write every vertex's folder and the collector's file. Returns the folders' names."""
    names = safe_names(adjacency)
    folder.check_replaceable(out, [ROSTER_FILE, *(f"{n}/{NODE_FILE}" for n in names.values())])
    for name in names.values() if options.has_sites else ():
        if not (out / name / NODE_FILE).exists():
            folder.check_replaceable(out, [f"{name}/{EDGES_FILE}"])
    earlier = {file.parent.name for file in out.glob(f"v*/{NODE_FILE}")}
    users = [out / ROSTER_FILE, *(out / name / NODE_FILE for name in sorted(earlier))]
    keyring = folder.open_keyring(out, users, options.new_keys)
    # The folders of sites that have left the graph may be out of date.
    current = sorted(earlier & set(names.values()) or earlier)
    options = options.with_protocol(_protocol(out / name / NODE_FILE for name in current), warn)
    if options.on_arrays:
        warn(NEEDS_NUMBA)
    if options.tls and not options.new_keys:
        _check_certificates(out, names.values(), keyring)
    if options.tls and keyring.certify({names[v]: at.host for v, at in addresses.items()}):
        warn("this keyring cannot sign for a new host, so every certificate is replaced, this once")
    if len({address.is_loopback for address in addresses.values()}) > 1:
        warn("some addresses are on loopback, where other hosts cannot reach them")
    folder.save_keyring(out, keyring, [ROSTER_FILE, f"v*/{NODE_FILE}", f"v*/{KEY_FILE}"])
    mark, changed = f"# {folder.MARK} keys, which replaces it. Keep it secret.\n", []
    needs = f"# With site_protocol 2, {NEEDS_NUMBA}.\n" * options.on_arrays
    for vertex, name in names.items():
        peers = {u: addresses[u] for u in adjacency[vertex]}
        secrets, files = keyring.vertex_secrets(vertex, name, peers, options.tls)
        own = {"id": vertex, "listen": _listen(addresses[vertex]), "peers": peers}
        own |= options.holding(vertex).settings
        files |= options.holding(vertex).files
        files[NODE_FILE] = mark + needs + to_toml(own | options.daemon_settings | secrets)
        if folder.write_files(out / name, files, secret=True):
            changed.append(name)
    files = collector_files(addresses, keyring, options.tls)
    files[ROSTER_FILE] = mark + files[ROSTER_FILE]
    changed += folder.write_files(out, files, secret=True)
    if earlier and changed:
        warn(f"new or changed, so copy again and restart: {', '.join(changed)}")
    if earlier and not earlier.issuperset(names.values()):
        warn("to restart nobody, start only the new vertices and join them with `docd link add`")
    if stale := sorted(earlier - set(names.values())):
        warn(f"not in this graph, and left as they were: {some_of(stale)}")
    return names


def _protocol(files: Iterable[Path]) -> int | None:
    """That of the first of these configurations which is a site's under a live method."""
    for file in files:
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            settings = tomllib.loads(file.read_text("utf-8"))
            if "edges" in settings and METHODS[settings["method"]].is_live:
                return 2 if settings.get("site_protocol") == 2 else 1
    return None


def _check_certificates(out: Path, names: Iterable[str], keyring: Keyring) -> None:
    """Refuse to overwrite TLS files that this keyring did not make, such as a user's own key."""
    if not keyring.authority:
        for name in (AUTHORITY_FILE, *(f"{n}/{file}" for n in names for file in TLS_FILES)):
            folder.check_replaceable(out, [name])


def _listen(address: Address) -> Address:
    """Where to listen: on every interface, since peers may dial a gateway or a changing name."""
    if address.is_loopback:
        return address
    return Address("::" if ":" in address.host else "0.0.0.0", address.port)
