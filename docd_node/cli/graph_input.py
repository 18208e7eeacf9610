"""The GRAPH argument and the flags that say how to read it."""

import argparse
from typing import Any

from docd_node.cli.output import note
from docd_node.graphs.builtin import BUILT_IN
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import FORMATS, load_graph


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
    group.add_argument(
        "--labels",
        action=argparse.BooleanOptionalAction,
        help="name vertices by their labels, or by their ids, in formats that have both",
    )


def graph_from(args: argparse.Namespace, source: str | None = None) -> Graph:
    """Read `args.graph`, or `source` with the same flags."""
    return load_graph(
        args.graph if source is None else source,
        format=args.format,
        columns=args.columns,
        header=args.header,
        delimiter=args.delimiter,
        encoding=args.encoding,
        labels=args.labels,
        note=note,
    )


def _two_columns(text: str) -> tuple[str, str]:
    names = [name.strip() for name in text.split(",")]
    if len(names) != 2 or not all(names):
        raise argparse.ArgumentTypeError("give two columns, such as 1,3 or sender,recipient")
    return names[0], names[1]
