"""The `auto` engine on a graph that the simulator may finish before the kernels have compiled."""

import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from docd_node.engines.arrays.compiled import on_compiling
from docd_node.engines.bulk import run_bulk, usable_cores
from docd_node.engines.wanted import Wanted
from docd_node.graphs.model import Graph
from docd_node.methods import Method
from docd_node.results.model import Result

MAX_DEGREE = 1000
"""Beside a larger hub, one round of the simulator can take longer than compiling does."""


class _GiveWay(Exception):
    """Stops one engine in favour of the other."""


def without_waiting(
    graph: Graph, method: Method, progress: Callable[[str], None] | None, wanted: Wanted
) -> Result | None:
    """The bulk engine's result, or None if it is best to run that engine now and let it compile.

    If a kernel is not in the cache, the simulator runs while another process compiles, until one
    of them is done. Each kernel is cached as it is compiled, so a later run takes up the rest.
    """
    if usable_cores() < 2 or np.diff(graph.indptr).max() > MAX_DEGREE:
        return None
    this_thread = threading.get_ident()

    def refuse() -> None:
        # numba also reports what the caller's other threads compile.
        if threading.get_ident() == this_thread:
            raise _GiveWay

    try:
        with on_compiling(refuse):
            return run_bulk(graph, method, threads=1, progress=progress, wanted=wanted)
    except _GiveWay:
        return _simulate_while_compiling(graph, method, progress)


def _simulate_while_compiling(
    graph: Graph, method: Method, progress: Callable[[str], None] | None
) -> Result | None:
    from docd_node.engines.sim import simulate

    command = [sys.executable, "-P", "-m", "docd_node.engines.precompile", method.name]
    nothing = subprocess.DEVNULL
    try:
        compiler = subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=nothing)
    except OSError:
        return None

    def watch(text: str) -> None:
        if compiler.poll() is not None:
            raise _GiveWay
        if progress:
            progress(f"{text}; compiling the bulk engine meanwhile, for later runs")

    try:
        result = simulate(graph, method, watch)
    except _GiveWay:
        return None
    finally:
        compiler.kill()
        compiler.wait()
    # What a command prints must not depend on the state of a cache.
    return replace(
        result, rounds=None, messages=None, messages_by_stage=None, trace=None, edges=None
    )
