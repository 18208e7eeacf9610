"""Pick an engine and run it. Each is imported only when chosen, since two need extras."""

import importlib.util
import logging
from collections.abc import Callable
from functools import cache
from itertools import pairwise

from docd_node.engines.cluster.options import ClusterOptions
from docd_node.engines.wanted import EVERYTHING, Wanted
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.methods import Method
from docd_node.results.model import Result

ENGINES = ("auto", "sim", "bulk", "dask")

BULK_PAYS_FROM = 6000
"""Vertices plus edges. Below this the simulator is done before numba has loaded."""
RACE_BELOW = 30_000
"""Vertices plus edges. Below this the simulator may be done before the kernels have compiled."""
HUB_STRANGERS = 80
"""A hub has this many neighbours of which no two are linked. Each can head a community, and DOCD
may merge those one a pass, which costs the simulator about the cube of their number."""

Progress = Callable[[str], None]

_NEEDS = {"bulk": ("numba",), "dask": ("numba", "distributed")}
_MODULES = {"bulk": "docd_node.engines.bulk", "dask": "docd_node.engines.cluster.engine"}
_log = logging.getLogger("docd_node")


def run_engine(
    graph: Graph,
    method: Method,
    engine: str = "auto",
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    wanted: Wanted = EVERYTHING,
    progress: Progress | None = None,
    note: Progress = _log.warning,
) -> Result:
    """Find the communities. Every engine finds the same; only `sim` counts rounds and messages."""
    may_race = engine == "auto" and graph.vertex_count + graph.edge_count < RACE_BELOW
    engine = choose(graph, engine, scheduler, note)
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
    from docd_node.engines.first_run import without_waiting

    if may_race and (result := without_waiting(graph, method, progress, wanted)):
        return result
    return run_bulk(graph, method, threads=threads, progress=progress, wanted=wanted)


def choose(
    graph: Graph, engine: str = "auto", scheduler: str | None = None, note: Progress | None = None
) -> str:
    """The engine to run, with `auto` resolved. `note` hears if a broken numba decided it."""
    if engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}: choose from {', '.join(ENGINES)}")
    if scheduler is not None:
        if engine not in ("auto", "dask"):
            raise InputError(f"engine {engine} takes no scheduler; only dask does")
        engine = "dask"
    if engine == "auto":
        large = graph.vertex_count + graph.edge_count >= BULK_PAYS_FROM
        if missing_packages("bulk") or not (large or _has_hub(graph)):
            return "sim"
        failure = _load_failure("bulk")
        if failure and note:
            note(f"using the slower simulator, since {failure}")
        return "sim" if failure else "bulk"
    require(engine)
    return engine


def _has_hub(graph: Graph) -> bool:
    ends = graph.indices.tolist()
    rows = [ends[first:last] for first, last in pairwise(graph.indptr.tolist())]
    for row in rows:
        strangers: set[int] = set()
        for u in row if len(row) >= HUB_STRANGERS else ():
            if strangers.isdisjoint(rows[u]):
                strangers.add(u)
        if len(strangers) >= HUB_STRANGERS:
            return True
    return False


def require(engine: str) -> None:
    """Refuse an engine whose packages are missing or do not import."""
    if missing := missing_packages(engine):
        raise InputError(
            f"engine {engine} needs {' and '.join(missing)}: "
            f'run pip install ".[{engine}]" in a clone of docd-node'
        )
    if engine in _MODULES and (failure := _load_failure(engine)):
        raise InputError(f"{failure}; repair that installation, or use engine sim")


@cache
def _load_failure(engine: str) -> str | None:
    """Why an installed engine does not import. A second try would fail with a vaguer cause."""
    try:
        importlib.import_module(_MODULES[engine])
    except Exception as error:
        # A numba that does not match its numpy or llvmlite fails with errors of many kinds.
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        return f"engine {engine} cannot load {' or '.join(_NEEDS[engine])} ({cause})"
    return None


def missing_packages(engine: str) -> list[str]:
    """The packages that an engine needs and that are not installed."""
    return [name for name in _NEEDS.get(engine, ()) if importlib.util.find_spec(name) is None]
