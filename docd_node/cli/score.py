"""docd score: compare communities with known ones, and measure them against the graph."""

import argparse
import dataclasses
from functools import partial

from docd_node.cli.graph_input import add_graph_arguments, graph_from
from docd_node.cli.output import add_level_argument, note, print_export, print_text
from docd_node.errors import InputError
from docd_node.graphs.read.communities.layouts import LAYOUTS
from docd_node.results.stored import dumps
from docd_node.results.summary import plural, table
from docd_node.scoring.covers import Given, read_covers
from docd_node.scoring.matching import refuse_unused_weights
from docd_node.scoring.scorecard import Scores, scorecard

FORMAT_VERSION = 1
NMI_VARIANT = "McDaid, Greene and Hurley, max normalisation"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: docd detect g.edges --json | docd score - g.truth --graph g.edges"
    parser.add_argument(
        "found",
        metavar="FOUND",
        help="a JSON result, an --out folder, a file of communities, or - for standard input",
    )
    parser.add_argument(
        "truth", metavar="TRUTH", nargs="?", help="the known communities, in any of those forms"
    )
    add_graph_arguments(parser, "--graph", help="the graph, for CM, modularity and conductance")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    add_level_argument(parser, "score this level of FOUND")
    group = parser.add_argument_group("comparison")
    group.add_argument(
        "--restrict",
        action="store_true",
        help="cut the truth down to the graph, and the found communities down to the truth",
    )
    group.add_argument(
        "--min-size", type=int, default=1, metavar="N", help="ignore smaller communities"
    )
    for side in ("found", "truth"):
        group.add_argument(
            f"--{side}-layout",
            choices=LAYOUTS,
            metavar="LAYOUT",
            help=f"what a line of {side.upper()} holds: communities (members), named (a name, "
            "then members) or memberships (a vertex, then its communities)",
        )


def run(args: argparse.Namespace) -> int:
    if args.truth is None and args.graph is None:
        raise InputError("nothing to score against: give TRUTH, --graph GRAPH or both")
    if [args.found, args.truth, args.graph].count("-") > 1:
        raise InputError("only one input can come from standard input")
    opened = partial(Given.of, note=note, encoding=args.encoding)
    ours = opened(args.found, layout=args.found_layout)
    ours.choose_level(args.level)
    given = [ours] if args.truth is None else [ours, opened(args.truth, layout=args.truth_layout)]
    if args.weights is not None and not (ours.result and args.graph):
        refuse_unused_weights(None, "--weights")
    graph = None if args.graph is None else graph_from(args, result=ours.result)
    found, *others = read_covers(given, graph, note)
    truth = others[0] if others else None
    scores = scorecard(found, truth, graph, note, restrict=args.restrict, min_size=args.min_size)
    if args.json:
        data = {"format_version": FORMAT_VERSION, **dataclasses.asdict(scores)}
        data |= {"cm": scores.cm and scores.cm._asdict(), "nmi_variant": NMI_VARIANT}
        print_export([dumps(data)])
    else:
        print_text("\n".join(_table(scores)))
    return 0


def _table(scores: Scores) -> list[str]:
    rows = [
        ("Overlapping NMI", scores.nmi, NMI_VARIANT),
        ("Omega", scores.omega, "agreement on pairs of vertices, corrected for chance"),
        ("F1", scores.f1, "best match, averaged in both directions"),
        ("CM by share", scores.cm.share if scores.cm else None, ""),
        ("CM by links", scores.cm.links if scores.cm else None, ""),
        ("Overlapping modularity", scores.overlapping_modularity, "EQ of Shen et al."),
        ("Conductance", scores.conductance, "mean over communities; lower is better"),
    ]
    cells = [(name, f"{value:z.4f}", text) for name, value, text in rows if value is not None]
    lines = table(cells, "<><")
    if scores.vertices_compared is not None:
        lines += ["", f"Compared over {plural(scores.vertices_compared, 'vertex', 'vertices')}."]
    if scores.conductance is None:
        lines.append("Add --graph GRAPH for overlapping modularity and conductance.")
    return lines
