"""`docd compose`: a Docker Compose deployment, one container per vertex."""

import argparse
import shlex
from pathlib import Path

from docd_node.cli.deploy_options import add_deployment_arguments, daemons_in_words, deployment_from
from docd_node.cli.output import note
from docd_node.deploy.compose import COMPOSE_FILE, write_compose
from docd_node.deploy.docker_host import BRIDGE_PORTS, fits_one_host, host_needs
from docd_node.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add_deployment_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.new_keys and not args.tls:
        raise InputError(
            "without --tls the keys are in Docker's volumes, not in the folder: "
            "`docker compose down --volumes` discards them"
        )
    adjacency, options = deployment_from(args)
    write_compose(adjacency, options, args.out, note)
    note(f"wrote {args.out / COMPOSE_FILE} for {daemons_in_words(adjacency, options)}")
    for line in next_steps(len(adjacency), sum(map(len, adjacency.values())) // 2, args.out):
        note(line)
    return 0


def next_steps(vertices: int, edges: int, folder: Path) -> list[str]:
    """What a deployment of this size needs, and then the commands that run it."""
    if not fits_one_host(vertices):
        return [
            f"{vertices + 1:,} containers do not fit on a Linux bridge, which takes "
            f"{BRIDGE_PORTS:,}, so this file cannot run as it is",
            "next: give the same graph to `docd kubernetes` for a cluster, to "
            "`docd up --runtime netns` for one machine, or to `docd detect` for no daemons",
        ]
    needs = host_needs(vertices, edges)
    start = f"cd {shlex.quote(str(folder))} && docker compose up"
    reasons = [need.reason for need in needs]
    if sysctl := " ".join(need.sysctl for need in needs if need.sysctl):
        return [*reasons, f"next, on the Docker host: sudo sysctl -w {sysctl}", f"then: {start}"]
    return [*reasons, f"next: {start}"]
