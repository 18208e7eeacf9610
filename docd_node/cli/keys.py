"""`docd keys`: configuration and keys for daemons on separate hosts."""

import argparse
from pathlib import Path

from docd_node.cli.deploy_options import add_deployment_arguments, deployment_from
from docd_node.cli.output import note
from docd_node.config import settings
from docd_node.config.address import Address
from docd_node.deploy.containers import ROSTER_FILE
from docd_node.deploy.machines import NODE_FILE, complete_addresses, write_machines
from docd_node.errors import InputError
from docd_node.graphs.read.text import read_text
from docd_node.protocol.ids import VertexId, show_id


def configure(parser: argparse.ArgumentParser) -> None:
    add_deployment_arguments(parser, collector=False)
    group = parser.add_argument_group("addresses (default: 127.0.0.1, from port 7400 up)")
    group.add_argument(
        "--address",
        action="append",
        default=[],
        metavar="ID=HOST:PORT",
        help="where a vertex's peers and the collector reach it; repeatable",
    )
    group.add_argument(
        "--addresses", type=Path, metavar="FILE", help="the same, one ID=HOST:PORT a line"
    )


def run(args: argparse.Namespace) -> int:
    given = _addresses(args)
    adjacency, options = deployment_from(args)
    addresses = complete_addresses(adjacency, given, "site" if options.has_sites else "vertex")
    for vertex, name in write_machines(adjacency, addresses, options, args.out, note).items():
        print(f"{show_id(vertex)}\t{addresses[vertex]}\t{args.out / name / NODE_FILE}")
    note(f"copy each folder to its own host only; the collector takes {args.out / ROSTER_FILE}")
    return 0


def _addresses(args: argparse.Namespace) -> dict[VertexId, Address]:
    """The addresses in the --addresses file and the --address flags. A flag wins over the file."""
    sources = {"--address": args.address}
    if args.addresses:
        lines = map(str.strip, read_text(str(args.addresses)).split("\n"))
        # A comment needs the space, since an id may be a hashtag.
        listed = [line for line in lines if line and line != "#" and not line.startswith("# ")]
        if not listed:
            raise InputError(f"{args.addresses} lists no address")
        pairs = (line.rpartition("=") for line in listed)
        sources = {str(args.addresses): ["".join(map(str.strip, p)) for p in pairs], **sources}
    found: dict[VertexId, Address] = {}
    for source, entries in sources.items():
        try:
            found |= settings.by_peer(settings.address)(entries)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    return found
