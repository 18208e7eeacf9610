"""A Compose file with one service per vertex, which both Compose 1.29 and later ones run."""

from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from docd_node.config.address import Address
from docd_node.config.node import DEFAULT_PORT
from docd_node.deploy import folder, image, provision
from docd_node.deploy.containers import (
    COLLECTOR,
    Options,
    collector_arguments,
    own_environment,
    shared_environment,
)
from docd_node.deploy.keyring import KEYRING_FILE, fingerprint
from docd_node.deploy.names import safe_names
from docd_node.deploy.provision import Adjacency, plan_text
from docd_node.deploy.yaml_text import MERGE, Anchored, yaml_text
from docd_node.errors import InputError

COMPOSE_FILE = "docker-compose.yml"
PREFERRED_FILES = ("compose.yaml", "compose.yml")
KEYS = "keys"
USAGE = """\
  docker compose up                               print the result; the daemons run until Ctrl-C
  docker compose up --exit-code-from collector    print it, stop, and exit with the run's status
  docker compose down --volumes                   remove the containers, journals and keys
The result is also written to ./out."""


class Layout(NamedTuple):
    """Where the Compose file finds its image and its plan. Paths start from the file."""

    tag: str = image.IMAGE
    rebuilds: bool = False
    """Whether every command builds the image anew, for a source that changes under one tag."""
    context: str = f"./{image.CONTEXT}"
    dockerfile: str = "Dockerfile"
    plan: str = "./plan.json"
    origin: str = f"{folder.MARK} compose, which replaces it. Put changes in an override file."


def write_compose(
    adjacency: Adjacency, options: Options, out: Path, warn: Callable[[str], None]
) -> None:
    folder.check_replaceable(out, [COMPOSE_FILE, Layout().plan])
    image.check_context(out)
    options, names = options.following(out / COMPOSE_FILE, warn), safe_names(adjacency)
    # Compose 2 prints a build on standard output, where it would spoil `collect --json`. With a
    # tag that follows the source, the image is built once and is still never stale.
    recipe = image.recipe(options.on_arrays)
    layout = Layout(tag=f"{recipe.tag}-{image.context_digest(recipe)}")
    if rival := next((out / name for name in PREFERRED_FILES if (out / name).exists()), None):
        raise InputError(f"Compose would run {rival} in place of this one: change --out")
    keys = ""
    if options.tls:
        # Certificates need a library that the image lacks, so they are made here.
        keyring = folder.open_keyring(out, [], options.new_keys)
        keyring.certify({name: name for name in names.values()})
        folder.save_keyring(out, keyring)
        keys = fingerprint(keyring.to_json())
    image.write_context(out, recipe)
    folder.write_files(out, compose_files(adjacency, options, layout, keys))


def compose_files(
    adjacency: Adjacency, options: Options, layout: Layout, keys: str = ""
) -> dict[str, str]:
    """`keys` is the fingerprint of the keyring beside the file, if there is one."""
    names, plan = safe_names(adjacency), plan_text(adjacency, options.tls, options.holdings)
    common = _common(layout.tag, keys)
    listen = {"DOCD_LISTEN": f"0.0.0.0:{DEFAULT_PORT}"}
    settings = Anchored("settings", listen | shared_environment(options))
    after_keys = {KEYS: {"condition": "service_healthy"}}
    base = {"command": ["node"], "restart": "on-failure", "depends_on": after_keys}
    vertex_base = Anchored("vertex", {MERGE: common, **base})
    services = {KEYS: _keys_service(common, [*names.values(), COLLECTOR], layout, plan, keys)}
    volumes: dict[str, Any] = {f"{COLLECTOR}-keys": {}} | ({} if keys else {"keyring": {}})
    for vertex, name in names.items():
        peers = {u: Address(names[u], DEFAULT_PORT) for u in adjacency[vertex]}
        own = own_environment(vertex, peers)
        services[name] = {
            MERGE: vertex_base,
            "environment": {MERGE: settings, **own},
            "volumes": [f"{name}-keys:{image.SECRETS_DIR}:ro", f"{name}-state:{image.STATE_DIR}"],
        }
        held = [repr(options.holding(vertex))] if vertex in options.holdings else []
        if held or not own:
            # Compose must still see that the daemon has changed.
            services[name]["labels"] = {"docd.links": fingerprint(keys, *map(str, peers), *held)}
        volumes |= {f"{name}-keys": {}, f"{name}-state": {}}
    started = Anchored("started", {"condition": "service_started"})
    services[COLLECTOR] = {
        MERGE: common,
        "command": [*collector_arguments(options), "--out", provision.OUT],
        "volumes": [f"{COLLECTOR}-keys:{image.SECRETS_DIR}:ro", f"./out:{provision.OUT}:z"],
        "depends_on": after_keys | dict.fromkeys(names.values(), started),
    }
    document = {
        "x-common": common,
        "x-vertex": vertex_base,
        "x-settings": settings,
        "services": services,
        "networks": {"default": {"internal": True}},
        "volumes": volumes,
    }
    return {layout.plan: plan, COMPOSE_FILE: yaml_text(f"{layout.origin}\n{USAGE}", [document])}


def _common(tag: str, keys: str) -> Anchored:
    common = {
        "image": tag,
        "pull_policy": "never",
        "init": True,
        "read_only": True,
        "cap_drop": ["ALL"],
        "security_opt": ["no-new-privileges:true"],
    }
    return Anchored("common", common | ({"labels": {"docd.keys": keys}} if keys else {}))


def _keys_service(
    common: Anchored, served: list[str], layout: Layout, plan: str, keys: str
) -> dict[str, Any]:
    """The only service with `build`. All others depend on it, so the image is built first."""
    keyring = f"keyring:{PurePosixPath(provision.KEYRING).parent}"
    return {
        MERGE: common,
        "build": {"context": layout.context, "dockerfile": layout.dockerfile},
        "pull_policy": "build" if layout.rebuilds else "never",
        "entrypoint": ["python", "-m", provision.__name__],
        "user": "0:0",
        "cap_add": ["CHOWN", "DAC_OVERRIDE", "FOWNER"],
        "network_mode": "none",
        "labels": {"docd.plan": fingerprint(plan, keys)},
        "tmpfs": [str(PurePosixPath(provision.READY).parent)],
        "healthcheck": {
            "test": ["CMD", "test", "-e", provision.READY],
            "interval": "2s",
            "retries": 150,
        },
        "volumes": [
            f"{layout.plan}:{provision.PLAN}:ro,z",
            f"./out:{provision.OUT}:z",
            f"./{KEYRING_FILE}:{provision.KEYRING}:ro,z" if keys else keyring,
            *(f"{name}-keys:{provision.VOLUMES}/{name}" for name in served),
        ],
    }
