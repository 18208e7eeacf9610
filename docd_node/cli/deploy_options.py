"""What the commands that write a deployment share."""

import argparse

from docd_node.cli.daemon_options import parsed_by
from docd_node.cli.graph_input import (
    add_graph_arguments,
    add_sites_argument,
    graph_from,
    site_protocol_from,
    sites_from,
)
from docd_node.cli.method_options import add_method_arguments, method_from
from docd_node.cli.output import prepare_folder, some_path
from docd_node.config import settings
from docd_node.config.edge_file import MAX_FILE_BYTES, edges_text
from docd_node.config.holdings import Holding, divide
from docd_node.deploy.containers import COLLECTOR_TIMEOUT_S, Options
from docd_node.deploy.provision import Adjacency
from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId, show_id

MAX_DAEMONS = 20_000
MAX_LINKS = 500_000
_SETTINGS = ("transport", "failure_timeout", "startup_timeout", "log_format")


def add_deployment_arguments(parser: argparse.ArgumentParser, *, collector: bool = True) -> None:
    add_graph_arguments(parser)
    parser.add_argument(
        "--out", type=some_path, required=True, metavar="DIR", help="the folder to write"
    )
    add_sites_argument(parser)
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


def deployment_from(args: argparse.Namespace) -> tuple[Adjacency, Options]:
    """Read the graph and, if a deployment can hold it, make the output folder.

    Returns the graph of daemons, which are the vertices or else the sites, and the other choices.
    """
    method, site_protocol, graph = method_from(args), site_protocol_from(args), graph_from(args)
    if not graph.vertex_count:
        raise InputError("the graph has no vertices")
    division = divide(graph, sites_from(args, graph))
    _check_size(len(division.peers), division.link_count)
    holdings = {v: Holding(own) for v, own in division.weights.items()}
    holdings |= {site: Holding(edges=edges_text(own)) for site, own in division.subgraphs.items()}
    _check_edges(holdings)
    prepare_folder(args.out)
    return division.peers, Options(
        method=method,
        settings={name: getattr(args, name) for name in _SETTINGS if name in args},
        site_protocol=site_protocol,
        tls=args.tls,
        timeout=getattr(args, "timeout", None),
        new_keys=args.new_keys,
        holdings=holdings,
        sizes={site: own.size for site, own in division.subgraphs.items()},
    )


def daemons_in_words(adjacency: Adjacency, options: Options) -> str:
    return f"{len(adjacency):,} {'sites' if options.has_sites else 'vertices'}"


def _check_edges(holdings: dict[VertexId, Holding]) -> None:
    for site, holding in holdings.items():
        if holding.edges and (size := len(holding.edges.encode())) > MAX_FILE_BYTES:
            raise InputError(
                f"the edges of site {show_id(site)} take {size:,} bytes, and a site reads at most "
                f"{MAX_FILE_BYTES:,}: use more sites"
            )


def _check_size(daemons: int, links: int) -> None:
    if daemons > MAX_DAEMONS or links > MAX_LINKS:
        raise InputError(
            f"a deployment has at most {MAX_DAEMONS:,} daemons and {MAX_LINKS:,} links, not "
            f"{daemons:,} and {links:,}. `--sites N` holds the graph in N daemons, and "
            "`docd detect` finds the same communities without daemons."
        )
