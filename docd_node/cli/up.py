"""`docd up`: one daemon process for each vertex, or for each site."""

import argparse
import asyncio
import contextlib
import dataclasses
import shlex
from collections.abc import Callable
from typing import Any

from docd_node.cli.daemon_options import note_losses, parsed_by, run_until_signalled
from docd_node.cli.graph_input import (
    add_graph_arguments,
    add_sites_argument,
    graph_from,
    site_protocol_from,
    sites_from,
)
from docd_node.cli.method_options import add_method_arguments, method_from
from docd_node.cli.output import add_output_arguments, emit, note, prepare_folder, prepare_output
from docd_node.cli.progress import ProgressLine
from docd_node.config import settings
from docd_node.errors import InputError, RunError
from docd_node.graphs.model import Graph
from docd_node.launch.hosts import RUNTIMES, hosts_of
from docd_node.launch.netns import Namespaces
from docd_node.launch.network import Network
from docd_node.launch.processes import Processes
from docd_node.launch.run import MANY_EDGES, Kill, RunOptions, running_daemons
from docd_node.launch.site_protocol import with_site_protocol
from docd_node.links.liveness import Timing
from docd_node.methods import Method
from docd_node.results.model import Result

FAILURE_TIMEOUT_WITH_FAIL_S = 5.0
RETRY_WITH_LOSS_S = 0.05
EXAMPLES = """
docd up karate                           # a built-in graph: 34 vertices, so 34 daemons
docd up friends.csv --out result         # your own graph; then open result/report.html
docd up karate --method mdl --verify     # another method, checked against a central engine
docd up karate --crash 3@20 --loss 0.05  # kill and restart vertex 3, and lose 5% of the frames
docd up large.edges --sites 8            # 8 daemons, each holding an eighth of the graph
docd up karate --keep                    # leave the daemons running, for `docd collect`
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_graph_arguments(parser)
    add_sites_argument(parser)
    add_method_arguments(parser)
    add_output_arguments(parser)
    _add_network_arguments(parser.add_argument_group("network").add_argument)
    _add_fault_arguments(parser.add_argument_group("faults").add_argument)


def _add_network_arguments(add: Callable[..., object]) -> None:
    seconds = {"type": parsed_by(settings.number(0.1)), "metavar": "SECONDS"}
    add("--transport", choices=settings.TRANSPORTS, default="websocket", help="default websocket")
    add(
        "--runtime",
        choices=RUNTIMES,
        default="processes",
        help="netns gives each vertex its own network namespace and firewall (Linux, as root)",
    )
    add("--tls", action="store_true", help="encrypt every link, with certificates made for the run")
    add("--journal", action="store_true", help="give every daemon a state folder")
    add("--log-format", choices=("text", "json"), default="text", help="of the logs under --out")
    add("--verify", action="store_true", help="compare the result with a central engine's")
    add("--keep", action="store_true", help="leave the daemons running until Ctrl-C")
    add("--timeout", **seconds, help="give up after this long (default never)")
    add(
        "--stall-timeout",
        **seconds,
        help="give up after this long without progress (default 30 more than the failure timeout)",
    )
    add("--quiet", action="store_true", help="show no progress")


def _add_fault_arguments(add: Callable[..., object]) -> None:
    for flag, for_good, fate in (
        ("--crash", False, "then restart it"),
        ("--fail", True, "for good"),
    ):
        add(
            flag,
            dest="kills",
            action="append",
            default=[],
            type=parsed_by(_kill_parser(for_good)),
            metavar="ID@ROUND",
            help=f"kill -9 a vertex or site in that round, or as it finishes, {fate}; repeatable",
        )
    add(
        "--failure-timeout",
        type=parsed_by(settings.timeout),
        default=argparse.SUPPRESS,
        metavar="SECONDS|never",
        help="drop a silent neighbour after this long "
        f"(default 30; {FAILURE_TIMEOUT_WITH_FAIL_S:g} with --fail)",
    )
    add(
        "--delay",
        type=parsed_by(settings.SETTINGS["fault_delay"].parse),
        metavar="SECONDS",
        help="delay each frame by up to this long, drawn from --seed",
    )
    add(
        "--loss",
        type=parsed_by(settings.SETTINGS["fault_loss"].parse),
        metavar="FRACTION",
        help="lose this fraction of frames, drawn from --seed",
    )


def _kill_parser(for_good: bool) -> Callable[[object], Kill]:
    def parse(value: object) -> Kill:
        vertex, at, when = str(value).rpartition("@")
        if not at:
            raise InputError(f"expected ID@ROUND, such as 3@20, not {value!r}")
        return Kill(settings.whole_number(when), for_good, settings.vertex_id(vertex))

    return parse


def run(args: argparse.Namespace) -> int:
    method, options = method_from(args), _options(args)
    prepare_output(args)
    with Processes(options.settings.get("site_protocol") == 2, note) as processes:
        graph = graph_from(args)
        if args.sites is not None and graph.edge_count >= MANY_EDGES and not args.quiet:
            note(f"dividing {graph.vertex_count:,} vertices among the sites")
        options = dataclasses.replace(options, sites=sites_from(args, graph), processes=processes)
        if options.logs:
            prepare_folder(options.logs)
        run_until_signalled(_up(graph, method, options, args))
    return 0


def _options(args: argparse.Namespace) -> RunOptions:
    chosen: dict[str, Any] = {"transport": args.transport, "log_format": args.log_format}
    failing = any(kill.for_good for kill in args.kills)
    if "failure_timeout" in args:
        if failing and args.failure_timeout is None and not (args.stall_timeout or args.timeout):
            raise InputError("--fail with --failure-timeout never cannot finish")
        chosen["failure_timeout"] = args.failure_timeout
    elif failing:
        chosen["failure_timeout"] = FAILURE_TIMEOUT_WITH_FAIL_S
    if args.delay or args.loss:
        delay = args.delay or 0.0
        chosen.update(fault_delay=delay, fault_loss=args.loss or 0.0, fault_seed=args.seed or 0)
        retry = RETRY_WITH_LOSS_S if args.loss else Timing.retry_interval
        chosen["retry_interval"] = retry + 2 * delay
    chosen.update(method=method_from(args).name, site_protocol=site_protocol_from(args))
    return RunOptions(
        settings=with_site_protocol(chosen, args.sites is not None, note),
        hosts=hosts_of(args.runtime),
        kills=args.kills,
        journal=args.journal,
        tls=args.tls,
        logs=args.out and args.out / "logs",
        timeout=args.timeout,
        stall_timeout=args.stall_timeout,
    )


async def _up(graph: Graph, method: Method, options: RunOptions, args: argparse.Namespace) -> None:
    line = ProgressLine(args.quiet)
    try:
        async with running_daemons(graph, method, options, line.show, line.note) as (
            result,
            network,
        ):
            if args.keep:
                _present(result, graph, method, args, line)
                await _keep(network, line)
                return
    finally:
        line.clear()
    _present(result, graph, method, args, line)


def _present(
    result: Result, graph: Graph, method: Method, args: argparse.Namespace, line: ProgressLine
) -> None:
    line.clear()
    emit(result, graph, args)
    note_losses(result)
    if args.verify:
        from docd_node.launch.verify import differences

        if found := differences(result, graph, method):
            raise RunError("\n  ".join(["the daemons and a central engine disagree:", *found]))
        line.note("verified: a central engine finds the same communities")


async def _keep(network: Network, line: ProgressLine) -> None:
    command = ["docd", "collect", "--config", str(network.roster_file())]
    if isinstance(network.hosts, Namespaces):
        command[:0] = ["nsenter", f"--net={network.hosts.collector.path}"]
    line.note(f"running until Ctrl-C; try: {shlex.join(command)}")
    with contextlib.suppress(asyncio.CancelledError):
        await asyncio.Event().wait()
