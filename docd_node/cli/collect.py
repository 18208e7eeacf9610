"""`docd collect`: read the result from running daemons."""

import argparse
import asyncio
import contextlib
import json
import shutil
import sys
from typing import NoReturn

from docd_node.cli.daemon_options import (
    add_access_arguments,
    note_losses,
    parsed_by,
    roster_from,
    run_until_signalled,
)
from docd_node.cli.output import add_output_arguments, emit, note, prepare_output, print_text
from docd_node.cli.progress import ProgressLine
from docd_node.config import settings
from docd_node.config.file_limit import raise_file_limit
from docd_node.errors import InputError, RunError
from docd_node.operate.blame import blame
from docd_node.operate.client import Client, Roster
from docd_node.operate.collector import Collector, Patience, Unfinished
from docd_node.operate.follow import Follower, Move
from docd_node.operate.last_seen import LastSeen, progress_line, vertex_lines
from docd_node.protocol.documents import FORMAT_VERSION
from docd_node.protocol.ids import show_id
from docd_node.results.levels import AUTO
from docd_node.results.model import Result

LOST_AFTER_S = 120.0


def configure(parser: argparse.ArgumentParser) -> None:
    seconds = parsed_by(settings.timeout)
    parser.add_argument(
        "daemons",
        nargs="*",
        metavar="[ID=]HOST:PORT",
        help="every daemon of the network that is not in a --config file",
    )
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--watch", action="store_true", help="show each daemon's stage and round")
    mode(
        "--snapshot",
        action="store_true",
        help="do not wait: print what the daemons hold now, marked as not settled",
    )
    mode(
        "--follow",
        action="store_true",
        help="print each vertex's communities and then every change, until Ctrl-C or --timeout",
    )
    parser.add_argument(
        "--timeout", type=seconds, metavar="SECONDS", help="give up after this long (default never)"
    )
    parser.add_argument(
        "--stall-timeout",
        type=seconds,
        metavar="SECONDS",
        help="give up after this long without progress (default never)",
    )
    parser.add_argument(
        "--lost-after",
        type=seconds,
        default=argparse.SUPPRESS,
        metavar="SECONDS|never",
        help="accept a result without a daemon only when it has been unreachable for this long "
        f"(default: once its neighbours have dropped it, or after {LOST_AFTER_S:g} if it has none)",
    )
    parser.add_argument(
        "--last-finished",
        action="store_true",
        help="on giving up, print the last result that did finish; the exit status is still 1",
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    add_access_arguments(parser)
    add_output_arguments(parser, has_graph=False)


def run(args: argparse.Namespace) -> int:
    roster = roster_from(args, args.daemons, adding=True)
    if not roster.targets:
        raise InputError("name the daemons, as HOST:PORT or in a --config file")
    if args.last_finished and not (args.timeout or args.stall_timeout):
        raise InputError("--last-finished needs --timeout or --stall-timeout")
    if args.follow and (args.out or args.export or args.last_finished or args.stall_timeout):
        raise InputError("--follow prints lines as text or --json, and ends only at --timeout")
    if args.follow and args.level == AUTO:
        raise InputError("--follow shows a numbered level, since auto needs the whole result")
    prepare_output(args)
    raise_file_limit()
    if args.follow:
        run_until_signalled(_follow(roster, args))
        return 0
    try:
        result = run_until_signalled(_collect(roster, args))
    except Unfinished as error:
        _offer_last_finished(error, args)
    emit(result, None, args)
    note_losses(result)
    return 0


def _offer_last_finished(error: Unfinished, args: argparse.Namespace) -> NoReturn:
    result = error.last_finished
    if result and args.last_finished:
        note("this is the last finished result, which may not be that of the graph as it now is")
        emit(result, None, args)
        note_losses(result)
    elif result:
        raise RunError(f"{error}\n--last-finished would print the last result that did finish")
    elif args.last_finished:
        raise RunError(f"{error}\nthe daemons that answer do not hold a whole earlier result")
    raise error


async def _collect(roster: Roster, args: argparse.Namespace) -> Result:
    line, table = ProgressLine(args.quiet), _Table()
    warned: set[str] = set()

    def observe(daemons: list[LastSeen]) -> None:
        for warning in (w for each in daemons for w in each.warnings if w not in warned):
            warned.add(warning)
            line.note(warning)
        if args.watch:
            table.show(vertex_lines(daemons))
        elif (restarts := collector.restarts) or not all(each.status for each in daemons):
            line.show(f"{progress_line(daemons)}; {blame(daemons, restarts)}")
        else:
            line.show(progress_line(daemons))

    lost_after = getattr(args, "lost_after", LOST_AFTER_S)
    patience = Patience(args.timeout, args.stall_timeout, lost_after, "lost_after" not in args)
    async with Client(roster.tls_ca) as client:
        collector = Collector(client, roster.targets, patience)
        if not args.watch:
            collector.progress = line.show
        try:
            result = await (collector.snapshot() if args.snapshot else collector.collect(observe))
        finally:
            line.clear()
    if args.snapshot:
        note("this is a snapshot, which may not be the result of the graph as it now is")
        for absent in (each for each in collector.daemons if not each.status):
            note(f"left out: {absent.absence}")
    for site in collector.lost_sites:
        note(f"site {show_id(site)} is lost; only its vertices next to other sites can be named")
    return result


async def _follow(roster: Roster, args: argparse.Namespace) -> None:
    def show(move: Move) -> None:
        now, before = (", ".join(map(show_id, heads)) for heads in move[1:])
        text = f"vertex {show_id(move.id)} " + (f"is in {now}" if now else "is gone")
        record = {"format_version": FORMAT_VERSION, **move._asdict()}
        print_text(json.dumps(record) if args.json else text + f" (was in {before})" * bool(before))

    async with Client(roster.tls_ca) as client:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(args.timeout):
                await Follower(client, args.level, show, note).follow(roster.targets)


class _Table:
    """The lines of `--watch`: redrawn on a terminal, and elsewhere printed when they change."""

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
