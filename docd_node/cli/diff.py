"""docd diff: what changed between two results."""

import argparse

from docd_node.cli.output import add_level_argument, note, print_export, print_text
from docd_node.engines.memory import collector_paused
from docd_node.errors import InputError
from docd_node.results.diff import diff
from docd_node.results.read import read_result
from docd_node.results.stored import dumps

EXAMPLES = """
docd detect karate --method mdl --out old
docd detect karate --method mdl --resolution 2 --json | docd diff old -
"""


def configure(parser: argparse.ArgumentParser) -> None:
    forms = "a JSON result, an --out or --parts folder, or - for standard input"
    parser.add_argument("old", metavar="OLD", help=f"the earlier result: {forms}")
    parser.add_argument("new", metavar="NEW", help="the later result, in any of those forms")
    parser.add_argument("--json", action="store_true", help="print every change, as JSON")
    add_level_argument(parser, "compare this level")


def run(args: argparse.Namespace) -> int:
    if args.old == args.new == "-":
        raise InputError("only one input can come from standard input")
    with collector_paused():
        found = diff(read_result(args.old, note), read_result(args.new, note), level=args.level)
        if args.json:
            print_export([dumps(found.to_json())])
        else:
            print_text(found.summary())
    return 0
