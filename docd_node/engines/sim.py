"""The daemons' state machine in one process: a site that holds the whole graph."""

from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING

from docd_node.algorithm.outcome import Outcome
from docd_node.engines.memory import collector_paused
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId
from docd_node.results.assemble import assemble
from docd_node.results.model import Result
from docd_node.rounds.site import Site

if TYPE_CHECKING:
    from docd_node.graphs.model import Graph

Progress = Callable[[str], None]


def simulate(graph: "Graph", method: Method, progress: Progress | None = None) -> Result:
    """Run a method in plain Python: its vertices' rounds, or its reference if it has none."""
    if method.definition.is_live:
        from docd_node.engines.central import run_reference

        return run_reference(graph, method, progress)
    return assemble(run_vertices(graph.adjacency(), method, progress), method)


def run_vertices(
    adjacency: Mapping[VertexId, Collection[VertexId]],
    method: Method,
    progress: Progress | None = None,
) -> list[Outcome]:
    with collector_paused():
        site = Site("", adjacency, {}, (), method)
        while site.alarm is not None:
            site.step(number := site.alarm, {})
            if progress and number:
                progress(f"round {number - 1}, {site.stage}")
        return site.outcomes
