"""Pick an engine and run it. Each is imported only when chosen, since two need extras."""

import importlib.util
from collections.abc import Callable

from docd_node.engines.cluster.options import ClusterOptions
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.methods import Method
from docd_node.results.model import Result

ENGINES = ("auto", "sim", "bulk", "dask")

BULK_PAYS_FROM = 6000
"""Vertices plus edges. Below this the simulator is done before numba has loaded."""

Progress = Callable[[str], None]

_NEEDS = {"bulk": ("numba",), "dask": ("numba", "distributed")}


def run_engine(
    graph: Graph,
    method: Method,
    engine: str = "auto",
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Every engine finds the same communities; only `sim` counts rounds and messages."""
    engine = choose(graph, engine, scheduler)
    options = ClusterOptions(scheduler=scheduler, threads=threads)
    if engine == "sim":
        from docd_node.engines.sim import simulate

        return simulate(graph, method, progress)
    if engine == "dask":
        from docd_node.engines.cluster.engine import DaskRun

        run = DaskRun(lambda: graph, method, options)
        run.progress = progress or run.progress
        return run.result()
    from docd_node.engines.bulk import run_bulk

    return run_bulk(graph, method, threads=threads, progress=progress)


def choose(graph: Graph, engine: str = "auto", scheduler: str | None = None) -> str:
    if engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}: choose from {', '.join(ENGINES)}")
    if scheduler is not None:
        if engine not in ("auto", "dask"):
            raise InputError(f"engine {engine} takes no scheduler; only dask does")
        engine = "dask"
    if engine == "auto":
        large = graph.vertex_count + graph.edge_count >= BULK_PAYS_FROM
        return "bulk" if large and not _missing("bulk") else "sim"
    require(engine)
    return engine


def require(engine: str) -> None:
    if missing := _missing(engine):
        raise InputError(
            f"engine {engine} needs {' and '.join(missing)}: "
            f'run pip install ".[{engine}]" in a clone of docd-node'
        )


def _missing(engine: str) -> list[str]:
    return [name for name in _NEEDS.get(engine, ()) if importlib.util.find_spec(name) is None]
