"""`docd link`: change the graph while its daemons run."""

import argparse

from docd_node.cli.daemon_options import (
    add_access_arguments,
    parsed_by,
    roster_from,
    run_until_signalled,
)
from docd_node.cli.output import note
from docd_node.config import settings
from docd_node.errors import InputError
from docd_node.operate.client import Client, Roster
from docd_node.operate.links import add_link, remove_link


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The network then settles on the new graph's result; `docd collect` reads it."
    parser.add_argument("action", choices=("add", "remove"))
    parser.add_argument(
        "ends",
        nargs=2,
        metavar="DAEMON",
        help="[ID=]HOST:PORT, as the other end reaches it, or an id from the --config file",
    )
    parser.add_argument(
        "--weight",
        type=parsed_by(settings.weight),
        help="with add, for a method that uses weights: that of the new or existing link",
    )
    add_access_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.weight is not None and args.action == "remove":
        raise InputError("--weight goes with add")
    roster = roster_from(args, args.ends)
    if len(roster.targets) < 2:
        raise InputError("a link needs two different vertices")
    run_until_signalled(_change(roster, args.action, args.weight))
    return 0


async def _change(roster: Roster, action: str, weight: float | None) -> None:
    first, second = roster.targets
    async with Client(roster.tls_ca) as client:
        if action == "add":
            await add_link(client, first, second, weight)
        else:
            await remove_link(client, first, second, note)
    first, second = client.named(first), client.named(second)
    note(f"{'added' if action == 'add' else 'removed'} the link between {first} and {second}")
