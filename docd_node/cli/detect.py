"""docd detect: the same communities without daemons."""

import argparse
import contextlib
import threading
import time
from collections.abc import Iterator
from dataclasses import fields

from docd_node.cli.graph_input import add_graph_arguments, graph_from
from docd_node.cli.method_options import add_method_arguments, method_from
from docd_node.cli.output import (
    add_output_arguments,
    emit,
    prepare_folder,
    prepare_output,
    some_path,
)
from docd_node.cli.progress import ProgressLine
from docd_node.engines.choice import ENGINES, missing_packages, require, run_engine
from docd_node.engines.cluster.options import ClusterOptions
from docd_node.engines.memory import collector_paused
from docd_node.engines.wanted import EVERYTHING, Wanted
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.methods import Method
from docd_node.report.export import GRAPH_FILES
from docd_node.results.levels import AUTO
from docd_node.results.model import Result
from docd_node.results.stored import dumps
from docd_node.results.summary import plural

EXAMPLES = """
docd detect karate --method mdl2 --level auto      # a built-in graph, in the recommended way
docd detect topologies/friends.edges --out out     # a file, by DOCD; then open out/report.html
docd detect les-miserables --method mdl2 --level 3 --export csv    # coarser, as a table
"""
SILENT_SECONDS = 3
"""A run that ends sooner shows no progress."""
BULK_ADVICE = 'this is far quicker with the bulk engine: pip install ".[bulk]"'
_DASK_FLAGS = ("scheduler", "workers", "shards", "parts", "tls_ca", "tls_cert", "tls_key")


def configure(parser: argparse.ArgumentParser) -> None:
    add_graph_arguments(parser)
    add_method_arguments(parser)
    add_output_arguments(parser)
    group = parser.add_argument_group("engine")
    group.add_argument(
        "--engine",
        choices=ENGINES,
        default="auto",
        help="all find the same communities: sim counts rounds and messages, bulk is compiled, "
        "dask uses a cluster (default: sim for a small graph with no hub, otherwise bulk)",
    )
    group.add_argument(
        "--threads", type=int, metavar="N", help="for bulk, or for each Dask worker (default: all)"
    )
    group.add_argument("--quiet", action="store_true", help="show no progress")
    group = parser.add_argument_group("Dask (each of these implies --engine dask)")
    group.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="tcp://HOST:PORT or tls://HOST:PORT (default: start a cluster on this machine)",
    )
    group.add_argument("--workers", type=int, metavar="N", help="size of the local cluster")
    group.add_argument("--shards", type=int, metavar="N", help="default: one for each worker")
    group.add_argument(
        "--parts",
        type=some_path,
        metavar="DIR",
        help="workers write the communities here, so that no process holds them all",
    )
    group.add_argument("--tls-ca", metavar="FILE", help="the cluster's certificate authority")
    group.add_argument("--tls-cert", metavar="FILE", help="this client's certificate")
    group.add_argument("--tls-key", metavar="FILE", help="its key, if not in the same file")


def run(args: argparse.Namespace) -> int:
    method, engine = method_from(args), args.engine
    for flag in _DASK_FLAGS:
        if getattr(args, flag) is not None:
            if engine not in ("auto", "dask"):
                raise InputError(
                    f"--{flag.replace('_', '-')} goes with --engine dask, not {engine}"
                )
            engine = "dask"
    options = ClusterOptions(**{f.name: getattr(args, f.name) for f in fields(ClusterOptions)})
    if args.parts and (args.out or args.export):
        raise InputError("--parts leaves the result with the workers: drop --out and --export")
    if args.parts and args.level == AUTO:
        raise InputError("--parts shows a numbered level, since auto needs the whole result")
    if engine == "dask":
        require(engine)
        prepare_output(args)
        return _run_on_dask(args, method, options)
    # Millions of lists are made and none dies, so the cycle collector would only cost seconds.
    with collector_paused():
        require(engine)
        prepare_output(args)
        _run_here(args, method, engine)
    return 0


def _run_here(args: argparse.Namespace, method: Method, engine: str) -> None:
    graph = graph_from(args)
    wanted = EVERYTHING
    if args.export == "lines" and not args.out and args.level != AUTO:
        # Lines show one level's members and no more.
        wanted = Wanted(method.shown_level(args.level), sums=False, strengths=False)
    advice = BULK_ADVICE if engine == "auto" and missing_packages("bulk") else None
    with _status(args.quiet, advice) as status:
        result = run_engine(
            graph,
            method,
            engine,
            threads=args.threads,
            wanted=wanted,
            progress=status.show,
            note=status.note,
        )
    emit(result, graph, args)


def _run_on_dask(args: argparse.Namespace, method: Method, options: ClusterOptions) -> int:
    from docd_node.engines.cluster.edge_file import EdgeFile
    from docd_node.engines.cluster.engine import DaskRun

    graph: Graph | None = graph_from(args) if args.out or args.export in GRAPH_FILES else None
    file = None
    layout = {name: getattr(args, name) for name in ("format", "columns", "header", "delimiter")}
    if graph is None and not args.encoding and args.weights is None:
        file = EdgeFile.at(args.graph, **layout)
        if file and file.shape.width > 2 and method.definition.uses_weights:
            file = None  # Workers read only pairs, and a further column may hold weights.
    if args.parts:
        prepare_folder(args.parts)
    with _status(args.quiet) as status:
        job = DaskRun(
            lambda: graph or graph_from(args), method, options, file, status.show, status.note
        )
        outcome = job.write_parts(args.parts, args.level) if args.parts else job.result()
    if isinstance(outcome, Result):
        with collector_paused():
            if outcome.levels and (args.level == AUTO or args.export not in ("csv", "lines")):
                # Level auto and the notices need the edges, also where only workers have read them.
                graph = load_graph(args.graph, **layout) if job.file else job.graph()
            emit(outcome, graph, args)
    elif args.json:
        print(dumps(outcome).rstrip())
    else:
        overlapped = outcome["overlapped_vertex_count"]
        print(
            f"{plural(outcome['community_count'], 'community', 'communities')}, "
            f"{plural(overlapped, 'overlapped vertex', 'overlapped vertices')}, "
            f"in {plural(len(outcome['parts']), 'part')} in {args.parts}"
        )
    return 0


class _Status:
    """Shown by a thread of its own, since one stage may last minutes."""

    def __init__(self, quiet: bool) -> None:
        self._line = ProgressLine(quiet)
        self._text = "starting"
        self._lock = threading.Lock()
        self.done = threading.Event()

    def show(self, text: str) -> None:
        self._text = text

    def note(self, text: str) -> None:
        with self._lock:
            self._line.note(text)

    def tick(self, advice: str | None) -> None:
        started = time.monotonic()
        if not self.done.wait(SILENT_SECONDS) and advice:
            self.note(advice)
        while not self.done.is_set():
            with self._lock:
                self._line.show(f"{self._text} ({time.monotonic() - started:.0f} s)")
            self.done.wait(0.25)
        self._line.clear()


@contextlib.contextmanager
def _status(quiet: bool, advice: str | None = None) -> Iterator[_Status]:
    """Show the progress of a long run, after the `advice` on how to shorten it."""
    status = _Status(quiet)
    ticker = threading.Thread(target=status.tick, args=[advice], daemon=True)
    ticker.start()
    try:
        yield status
    finally:
        status.done.set()
        ticker.join()
