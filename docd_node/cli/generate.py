"""`docd generate`: write a synthetic graph, and the communities planted in it."""

import argparse
import contextlib
import gzip
import inspect
import os
import sys
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain
from typing import Any

from docd_node.cli.output import note
from docd_node.errors import InputError
from docd_node.files import open_atomically, writing
from docd_node.graphs.builtin import BUILT_IN, built_in_graph
from docd_node.graphs.model import Graph
from docd_node.graphs.synthetic import shapes
from docd_node.graphs.synthetic.lfr import Planted, lfr
from docd_node.graphs.write import edge_list_blocks

# A kind's flags and their defaults are its function's parameters.
KINDS: dict[str, tuple[Callable[..., Graph | Planted], str]] = {
    "lfr": (lfr, "power-law degrees and sizes, with planted overlapping communities"),
    "ring-of-cliques": (shapes.ring_of_cliques, "cliques joined by an edge or shared vertices"),
    "grid": (shapes.grid, "a rectangular lattice"),
    "small-world": (shapes.small_world, "a ring lattice with some edges moved (Watts-Strogatz)"),
    "scale-free": (shapes.scale_free, "preferential attachment (Barabasi-Albert)"),
    "path": (shapes.path, "vertices in a line"),
    "cycle": (shapes.cycle, "vertices in a ring"),
    "star": (shapes.star, "vertex 0 joined to all the others"),
    **{name: (partial(built_in_graph, name), "the built-in graph") for name in BUILT_IN},
}
_WITH_TRUTH = ("lfr", "ring-of-cliques")

_PARAMETERS: dict[str, tuple[type, str]] = {
    "vertices": (int, "number of vertices"),
    "average_degree": (float, "mean number of neighbours"),
    "max_degree": (int, "highest degree (default up to 3 times the average)"),
    "mixing": (float, "share of each vertex's edges that leave its communities"),
    "min_community": (int, "smallest community (default up to 1.5 times the average degree)"),
    "max_community": (int, "largest community (default up to twice the highest degree)"),
    "overlapping": (int, "number of vertices in several communities (default a tenth)"),
    "memberships": (int, "communities of each overlapping vertex"),
    "degree_exponent": (float, "exponent of the power law of degrees"),
    "size_exponent": (float, "exponent of the power law of community sizes"),
    "cliques": (int, "number of cliques"),
    "size": (int, "vertices in each clique"),
    "overlap": (int, "vertices that neighbouring cliques share; 0 joins them by an edge"),
    "rows": (int, "number of rows"),
    "columns": (int, "number of columns"),
    "degree": (int, "neighbours of each vertex before rewiring, an even number"),
    "rewiring": (float, "probability that an edge is moved"),
    "links": (int, "edges of each new vertex"),
    "triangles": (float, "probability that a new edge closes a triangle"),
    "seed": (int, "the same seed gives the same graph"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: docd generate lfr -n 1000 --out g.edges --truth g.truth"
    kinds = parser.add_subparsers(dest="kind", metavar="KIND", required=True)
    for kind, (make, summary) in KINDS.items():
        sub = kinds.add_parser(kind, help=summary, description=summary, allow_abbrev=False)
        parameters = inspect.signature(make).parameters
        for name, parameter in parameters.items():
            convert, text = _PARAMETERS[name]
            sub.add_argument(
                *(["-n"] if name == "vertices" else []),
                _flag(name),
                type=convert,
                default=parameter.default,
                metavar="N" if convert is int else "X",
                help=text if parameter.default is None else f"{text} (default %(default)s)",
            )
        if "seed" not in parameters:
            # Scripts can then pass a seed to every kind.
            sub.add_argument("--seed", type=int, metavar="N", help="has no effect on this kind")
        sub.add_argument(
            "--out", metavar="FILE", default="-", help="the edge list (default standard output)"
        )
        if kind in _WITH_TRUTH:
            sub.add_argument("--truth", metavar="FILE", help="planted communities, one a line")


def run(args: argparse.Namespace) -> int:
    make = KINDS[args.kind][0]
    settings = {name: getattr(args, name) for name in inspect.signature(make).parameters}
    truth = getattr(args, "truth", None)
    if truth and os.path.realpath(truth) == os.path.realpath(args.out):
        raise InputError("--out and --truth need different files")
    # Both are opened first, so a bad path is found before the work and leaves neither changed.
    with contextlib.ExitStack() as stack:
        write_graph = _writer(args.out, stack)
        write_truth = _writer(truth, stack) if truth else None
        made = make(**settings)
        graph = made.graph if isinstance(made, Planted) else made
        given = [f"{_flag(name)} {value}" for name, value in settings.items() if value is not None]
        heading = " ".join(["# docd generate", args.kind, *given]) + "\n"
        write_graph(chain([heading.encode()], edge_list_blocks(graph)))
        if write_truth and isinstance(made, Planted):
            write_truth(f"{' '.join(map(str, c))}\n".encode() for c in made.communities)
    for line in _summary(made, settings, truth):
        note(line)
    return 0


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _writer(path: str, stack: contextlib.ExitStack) -> Callable[[Iterable[bytes]], None]:
    if path == "-":
        return _print_blocks
    name = path.lower()
    other = (".csv", ".gml", ".graphml", ".gexf", ".json", ".net", ".mtx", ".dot", ".bz2", ".xz")
    if name.removesuffix(".gz").endswith(other):
        raise InputError(f"{path}: this writes plain lists; use .edges, .txt or .edges.gz")
    file = stack.enter_context(open_atomically(path))
    if name.endswith(".gz"):
        return stack.enter_context(gzip.GzipFile("", "wb", 3, file, mtime=0)).writelines
    return file.writelines


def _print_blocks(blocks: Iterable[bytes]) -> None:
    with writing("standard output"):
        sys.stdout.buffer.writelines(blocks)
        sys.stdout.buffer.flush()


def _summary(made: Graph | Planted, settings: dict[str, Any], truth: str | None) -> Iterable[str]:
    graph = made.graph if isinstance(made, Planted) else made
    degree = 2 * graph.edge_count / graph.vertex_count
    yield f"{graph.vertex_count:,} vertices, {graph.edge_count:,} edges, mean degree {degree:.2f}"
    if isinstance(made, Planted):
        hint = "" if truth else "; --truth FILE saves them"
        yield f"{len(made.communities):,} communities, mixing {made.mixing:.3f}{hint}"
        if "mixing" in settings and (
            abs(made.mixing - settings["mixing"]) > 0.02
            or abs(degree / settings["average_degree"] - 1) > 0.05
        ):
            yield (
                "warning: the degree or mixing asked for was not reached, since the communities "
                "are too small or too few for it; change --min-community and --max-community"
            )
