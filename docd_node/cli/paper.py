"""docd paper: the paper's tables and figures, from runs made here."""

import argparse
import dataclasses
import importlib.util
import json
import re
from pathlib import Path

from docd_node.cli.graph_input import add_graph_arguments, graph_from
from docd_node.cli.output import note, prepare_folder, print_export, print_text, some_path
from docd_node.errors import InputError
from docd_node.files import write_atomically
from docd_node.graphs.model import Graph
from docd_node.methods import Method
from docd_node.paper import tables
from docd_node.paper.experiments import SMALLEST, run_experiment, synthetic_graphs
from docd_node.report.export import Exports
from docd_node.report.svg import label

FORMAT_VERSION = 1
MAX_SYNTHETIC = 51_200
MAX_GRAPH = 500_000
"""The most vertices plus edges. Counting messages takes the simulator, too slow above this."""


def configure(parser: argparse.ArgumentParser) -> None:
    add_graph_arguments(
        parser, nargs="*", default=["karate"], help="files or built-in names (default: karate)"
    )
    parser.add_argument(
        "--out",
        type=some_path,
        default=Path("docd-paper"),
        metavar="DIR",
        help="where the tables and figures go (default: docd-paper)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of the tables")
    parser.add_argument(
        "--synthetic",
        type=int,
        default=1600,
        metavar="N",
        help=f"also run five synthetic families, doubling from {SMALLEST} to at most N vertices; "
        "0 for none (default 1600)",
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="for Louvain and the synthetic graphs (default 0)"
    )


def run(args: argparse.Namespace) -> int:
    seed = Method(seed=args.seed).seed
    if args.synthetic and not SMALLEST <= args.synthetic <= MAX_SYNTHETIC:
        raise InputError(f"--synthetic is 0, or from {SMALLEST} to {MAX_SYNTHETIC}")
    graphs = [_checked(graph_from(args, source), source) for source in args.graph]
    prepare_folder(args.out)
    plots = importlib.util.find_spec("matplotlib") is not None
    if not plots:
        note('no plots without matplotlib: run pip install ".[paper]" in a clone of docd-node')

    experiments = []
    for number, graph in enumerate(graphs, 1):
        name = label(graph.name or "graph")
        note(f"running {name}")
        experiment, result = run_experiment(graph, name, None, seed)
        experiments.append(experiment)
        stem = re.sub(r"[^\w-]", "_", name)
        Exports(result, graph).write("svg", args.out / f"graph-{number}-{stem}.svg")
    for family, graph in synthetic_graphs(args.synthetic, seed):
        name = f"{family} {graph.vertex_count}"
        note(f"running {name}")
        experiments.append(run_experiment(graph, name, family, seed)[0])

    data = {"format_version": FORMAT_VERSION, "seed": seed}
    text = (
        json.dumps(data | {"graphs": list(map(dataclasses.asdict, experiments))}, indent=1) + "\n"
    )
    write_atomically(args.out / "experiments.json", text)
    write_atomically(args.out / "tables.md", tables.as_markdown(experiments))
    if plots:
        from docd_node.paper.figures import write_figures

        write_figures(experiments, args.out)
    if args.json:
        print_export([text])
    else:
        print_text(tables.as_text(experiments))
    note(f"wrote the tables and figures in {args.out}")
    return 0


def _checked(graph: Graph, source: str) -> Graph:
    if not graph.edge_count:
        raise InputError(f"{source}: no edges, so there is nothing to measure")
    if graph.vertex_count + graph.edge_count > MAX_GRAPH:
        raise InputError(
            f"{source}: over {MAX_GRAPH:,} vertices and edges, which is too many to count every "
            "message; docd detect finds its communities"
        )
    return graph
