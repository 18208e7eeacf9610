"""`docd collect`: read the result from running daemons."""

import argparse
import shutil
import sys

from docd_node.cli.daemon_options import (
    add_access_arguments,
    note_losses,
    parsed_by,
    roster_from,
    run_until_signalled,
)
from docd_node.cli.output import add_output_arguments, emit, prepare_output
from docd_node.cli.progress import ProgressLine
from docd_node.config import settings
from docd_node.config.file_limit import raise_file_limit
from docd_node.errors import InputError
from docd_node.operate.client import Client, Roster
from docd_node.operate.collector import Collector, Patience
from docd_node.operate.last_seen import LastSeen, blame, progress_line, vertex_lines
from docd_node.results.model import Result


def configure(parser: argparse.ArgumentParser) -> None:
    seconds = parsed_by(settings.timeout)
    parser.add_argument(
        "daemons", nargs="*", metavar="[ID=]HOST:PORT", help="every daemon of the network"
    )
    parser.add_argument("--watch", action="store_true", help="show each vertex's stage and round")
    parser.add_argument(
        "--timeout", type=seconds, metavar="SECONDS", help="give up after this long (default never)"
    )
    parser.add_argument(
        "--lost-after",
        type=seconds,
        default=120.0,
        metavar="SECONDS",
        help="count an unreachable daemon as lost after this long, if no neighbour of it is left "
        "to say so (default 120)",
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    add_access_arguments(parser)
    add_output_arguments(parser, has_graph=False)


def run(args: argparse.Namespace) -> int:
    roster = roster_from(args, args.daemons)
    if not roster.targets:
        raise InputError("name the daemons, as HOST:PORT or in a --config file")
    prepare_output(args)
    raise_file_limit()
    result = run_until_signalled(_collect(roster, args))
    emit(result, None, args)
    note_losses(result)
    return 0


async def _collect(roster: Roster, args: argparse.Namespace) -> Result:
    line, table = ProgressLine(args.quiet), _Table()
    warned: set[str] = set()

    def observe(daemons: list[LastSeen]) -> None:
        for warning in (w for each in daemons for w in each.warnings if w not in warned):
            warned.add(warning)
            line.note(warning)
        if args.watch:
            table.show(vertex_lines(daemons))
        elif all(each.status for each in daemons):
            line.show(progress_line(daemons))
        else:
            line.show(f"{progress_line(daemons)}; {blame(daemons)}")

    async with Client(roster.tls_ca) as client:
        patience = Patience(args.timeout, lost_after=args.lost_after)
        try:
            return await Collector(client, roster.targets, patience).collect(observe)
        finally:
            line.clear()


class _Table:
    """Redrawn in place on a terminal; elsewhere, only the lines that have changed are printed."""

    def __init__(self) -> None:
        self._shown: list[str] = []

    def show(self, lines: list[str]) -> None:
        if sys.stderr.isatty():
            width, height = shutil.get_terminal_size()
            if len(lines) > height - 1:
                lines = [*lines[: height - 2], f"... and {len(lines) - height + 2} more"]
            back = f"\x1b[{len(self._shown)}F\x1b[J" if self._shown else ""
            sys.stderr.write(back + "".join(f"{line[: width - 1]}\n" for line in lines))
        else:
            before = set(self._shown)
            sys.stderr.writelines(f"{line}\n" for line in lines if line not in before)
        sys.stderr.flush()
        self._shown = lines
