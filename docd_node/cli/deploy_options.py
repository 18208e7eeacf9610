"""What the commands that write a deployment share."""

import argparse

from docd_node.cli.daemon_options import parsed_by
from docd_node.cli.graph_input import add_graph_arguments, graph_from
from docd_node.cli.method_options import add_method_arguments, method_from
from docd_node.cli.output import prepare_folder, some_path
from docd_node.config import settings
from docd_node.deploy.containers import COLLECTOR_TIMEOUT_S, Options
from docd_node.deploy.provision import Adjacency
from docd_node.errors import InputError

MAX_VERTICES = 20_000
MAX_EDGES = 500_000
_SETTINGS = ("transport", "failure_timeout", "startup_timeout", "log_format")


def add_deployment_arguments(parser: argparse.ArgumentParser, *, collector: bool = True) -> None:
    add_graph_arguments(parser)
    parser.add_argument(
        "--out", type=some_path, required=True, metavar="DIR", help="the folder to write"
    )
    add_method_arguments(parser)
    group = parser.add_argument_group("daemons")
    for name in _SETTINGS:
        setting = settings.SETTINGS[name]
        group.add_argument(
            "--" + name.replace("_", "-"),
            type=parsed_by(setting.parse),
            default=argparse.SUPPRESS,
            metavar=setting.metavar,
            help=setting.help,
        )
    group.add_argument("--tls", action="store_true", help="encrypt every link")
    group.add_argument(
        "--new-keys", action="store_true", help="replace the keys that DIR holds from last time"
    )
    if collector:
        group.add_argument(
            "--timeout",
            type=parsed_by(settings.timeout),
            default=COLLECTOR_TIMEOUT_S,
            metavar="SECONDS|never",
            help=f"the collector gives up after this long (default {COLLECTOR_TIMEOUT_S:g})",
        )


def options_from(args: argparse.Namespace) -> Options:
    return Options(
        method=method_from(args).for_daemons(),
        settings={name: getattr(args, name) for name in _SETTINGS if name in args},
        tls=args.tls,
        timeout=getattr(args, "timeout", None),
        new_keys=args.new_keys,
    )


def adjacency_from(args: argparse.Namespace) -> Adjacency:
    """Read the graph and, if a deployment can hold it, make the output folder."""
    graph = graph_from(args)
    if not graph.vertex_count:
        raise InputError("the graph has no vertices")
    if graph.vertex_count > MAX_VERTICES or graph.edge_count > MAX_EDGES:
        raise InputError(
            f"a deployment has at most {MAX_VERTICES:,} vertices and {MAX_EDGES:,} edges, not "
            f"{graph.vertex_count:,} and {graph.edge_count:,}. "
            "`docd detect` finds the same communities without daemons."
        )
    prepare_folder(args.out)
    return graph.adjacency()
