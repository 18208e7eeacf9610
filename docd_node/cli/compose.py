"""`docd compose`: a Docker Compose deployment, one container per vertex."""

import argparse
import shlex

from docd_node.cli.deploy_options import add_deployment_arguments, adjacency_from, options_from
from docd_node.cli.output import note
from docd_node.deploy.compose import COMPOSE_FILE, write_compose
from docd_node.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add_deployment_arguments(parser)


def run(args: argparse.Namespace) -> int:
    options = options_from(args)
    if options.new_keys and not options.tls:
        raise InputError(
            "without --tls the keys are in Docker's volumes, not in the folder: "
            "`docker compose down --volumes` discards them"
        )
    adjacency = adjacency_from(args)
    write_compose(adjacency, options, args.out, note)
    note(f"wrote {args.out / COMPOSE_FILE} for {len(adjacency):,} vertices")
    note(f"next: cd {shlex.quote(str(args.out))} && docker compose up")
    return 0
