"""The GRAPH argument and the flags that say how to read it."""

import argparse
import re
from typing import Any

from docd_node.cli.method_options import method_from
from docd_node.cli.output import note
from docd_node.errors import InputError
from docd_node.graphs.builtin import BUILT_IN
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import FORMATS, load_graph
from docd_node.graphs.read.reading import WEIGHT, quote
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId
from docd_node.results.model import Result
from docd_node.scoring.matching import graph_of_result, refuse_unused_weights, uses_weights

READING_OPTIONS = (
    "format",
    "columns",
    "header",
    "delimiter",
    "encoding",
    "labels",
    "sheet",
    "weights_above",
)


def add_graph_arguments(
    parser: argparse.ArgumentParser, name: str = "graph", **options: Any
) -> None:
    """`name` may be `--graph`, and `options` (such as `nargs`) go to that argument."""
    options.setdefault("help", f"a file, - for standard input, or one of: {', '.join(BUILT_IN)}")
    parser.add_argument(name, metavar="GRAPH", **options)
    group = parser.add_argument_group("reading GRAPH (all found from the file unless given)")
    group.add_argument("--format", choices=FORMATS, metavar="NAME", help=", ".join(FORMATS))
    group.add_argument(
        "--columns",
        type=_two_columns,
        metavar="A,B",
        help="the two columns that hold an edge's ends, by name or by number from 1",
    )
    group.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row names the columns",
    )
    group.add_argument("--delimiter", metavar="CHAR", help="one character, tab or space")
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8, cp1251 or shift-jis")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of an Excel workbook")
    group.add_argument(
        "--labels",
        action=argparse.BooleanOptionalAction,
        help="name vertices by their labels, or by their ids, in formats that have both",
    )
    weights = group.add_mutually_exclusive_group()
    weights.add_argument(
        "--weights",
        metavar="COLUMN",
        help="for a method that uses weights: their column or attribute, by name or by number "
        "from 1 (default: the one called weight, if there is one)",
    )
    weights.add_argument("--no-weights", action="store_true", help="count all edges alike")
    group.add_argument(
        "--weights-above",
        type=float,
        action=_WeightsAbove,
        metavar="NUMBER",
        help="for any method: keep only the edges that weigh more than this",
    )


class _WeightsAbove(argparse.Action):
    """Implies `--weights`, so that whatever would skip the weights reads them."""

    def __call__(self, parser: Any, args: Any, limit: Any, option: Any = None) -> None:
        args.weights_above, args.weights = limit, args.weights or WEIGHT


def graph_from(
    args: argparse.Namespace, source: str | None = None, *, result: Result | None = None
) -> Graph:
    """Read `args.graph`, or `source` with the same flags.

    Weights are in use if the command's `--method` uses them. A caller that has a stored `result`
    passes it, and gets the graph as that run had it.
    """
    source = args.graph if source is None else source
    options = {name: getattr(args, name) for name in READING_OPTIONS}
    options["weight"] = None if args.no_weights else args.weights or WEIGHT
    method = result.method if result else getattr(args, "method", None) or Method().name
    named = args.weights is not None and args.weights_above is None
    if named:
        refuse_unused_weights(method, "--weights")
    if result:
        return graph_of_result(result, source, note=note, **options)
    graph = load_graph(source, weighted=uses_weights(method), note=note, **options)
    if named and graph.weights is None:
        raise InputError(f"{source}: no column or attribute {quote(args.weights)} for weights")
    return graph


def add_sites_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sites",
        metavar="N|FILE",
        help="let each daemon hold many vertices: divide the graph among N sites, or as a file "
        "of vertex and site says (default: a daemon for each vertex)",
    )
    parser.add_argument(
        "--site-protocol",
        type=int,
        choices=(1, 2),
        metavar="1|2",
        help="what sites under mdl2 speak: 2 is far quicker and tells less, and needs numba "
        "(default: 2 where it can run; a folder that is written again keeps its own)",
    )


def site_protocol_from(args: argparse.Namespace) -> int | None:
    asked: int | None = args.site_protocol
    if asked and (args.sites is None or not method_from(args).definition.is_live):
        raise InputError("--site-protocol is only for --sites with --method mdl2")
    return asked


def sites_from(args: argparse.Namespace, graph: Graph) -> dict[VertexId, VertexId] | None:
    if args.sites is None:
        return None
    from docd_node.graphs.sites import assign_sites

    is_number = re.fullmatch(r"-?[0-9]{1,18}", args.sites)
    return assign_sites(graph, int(args.sites) if is_number else args.sites, note)


def _two_columns(text: str) -> tuple[str, str]:
    names = [name.strip() for name in text.split(",")]
    if len(names) != 2 or not all(names):
        raise argparse.ArgumentTypeError("give two columns, such as 1,3 or sender,recipient")
    return names[0], names[1]
