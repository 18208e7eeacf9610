"""docd report: draw a result as an HTML page or an SVG picture."""

import argparse
from pathlib import Path

from docd_node.cli.graph_input import add_graph_arguments, graph_from
from docd_node.cli.method_options import add_method_arguments, method_from
from docd_node.cli.output import (
    add_level_argument,
    check_level,
    note,
    prepare_folder,
    print_export,
    some_path,
)
from docd_node.engines.choice import ENGINES, run_engine
from docd_node.errors import InputError
from docd_node.report.export import FILES, Exports
from docd_node.report.scene import VIEWS, check_view
from docd_node.results.graph_edges import with_graph
from docd_node.results.read import read_result

SIMULATED_UP_TO = 20_000
"""Up to this many vertices plus edges, the slower simulator runs, for its counts and its trace."""

KINDS = {".html": "html", ".htm": "html", ".svg": "svg"}

EXAMPLES = """
docd report karate --out karate.html
docd detect karate --out run && docd report karate --result run --out karate.svg
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_graph_arguments(parser)
    parser.add_argument(
        "--result",
        metavar="PATH",
        help="draw this JSON result or --out folder instead of finding the communities anew",
    )
    parser.add_argument(
        "--out",
        "-o",
        type=some_path,
        default=Path(),
        metavar="PATH",
        help="a .html or .svg file, a folder, or - for standard output (default: report.html)",
    )
    parser.add_argument("--svg", action="store_true", help="make the picture alone, as SVG")
    parser.add_argument(
        "--view",
        choices=VIEWS,
        default="auto",
        help="draw every vertex, or a map of communities (default: by the graph's size)",
    )
    parser.add_argument("--title", help="the page's heading (default: the graph's name)")
    add_level_argument(parser, "draw this level, or open the page at it")
    add_method_arguments(parser)
    parser.add_argument(
        "--engine",
        choices=ENGINES,
        help="default: sim, which gives the replay and message counts, unless the graph is large",
    )


def run(args: argparse.Namespace) -> int:
    method = method_from(args)
    if args.result is not None:
        for flag in ("method", "seed", "resolution", "engine"):
            if getattr(args, flag) is not None:
                raise InputError(f"--{flag} does nothing with --result, which is drawn as it is")
        if args.result == args.graph == "-":
            raise InputError("only one input can come from standard input")
    else:
        check_level(args.level, method)
    kind, path = _destination(args.out, args.svg)
    result = None if args.result is None else read_result(args.result, note)
    graph = graph_from(args, result=result)
    check_view(graph, args.view)
    if path is not None:
        prepare_folder(path.parent, [path.name])
    if result is None:
        small = graph.vertex_count + graph.edge_count <= SIMULATED_UP_TO
        result = run_engine(graph, method, args.engine or ("sim" if small else "auto"))
        result = with_graph(result, graph)
    if args.level is not None:
        result = result.at_level(args.level)
    exports = Exports(result, graph, args.view, args.title)
    if path is None:
        print_export(exports.render(kind))
    else:
        exports.write(kind, path)
        print(str(path))
    return 0


def _destination(out: Path, svg: bool) -> tuple[str, Path | None]:
    kind = "svg" if svg else "html"
    if str(out) == "-":
        return kind, None
    if out.is_dir() or not out.suffix:
        return kind, out / FILES[kind]
    named = KINDS.get(out.suffix.lower())
    if named is None or (svg and named != "svg"):
        raise InputError(f"{out}: the name must end in {'.svg' if svg else '.html or .svg'}")
    return named, out
