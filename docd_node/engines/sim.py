"""The daemons' state machine in one process, stepping only vertices that have something to do."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from docd_node.algorithm.outcome import Outcome
from docd_node.algorithm.vertex import Vertex
from docd_node.engines.memory import collector_paused
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId
from docd_node.protocol.messages import Message
from docd_node.results.assemble import assemble
from docd_node.results.model import Result

if TYPE_CHECKING:
    from docd_node.graphs.model import Graph

Progress = Callable[[str], None]


def simulate(graph: "Graph", method: Method, progress: Progress | None = None) -> Result:
    """Run a method in plain Python: its vertices, or its reference if daemons do not run it."""
    if method.definition.plan is None:
        from docd_node.engines.central import run_reference

        return run_reference(graph, method, progress)
    return assemble(run_vertices(graph.adjacency(), method, progress), method)


def run_vertices(
    adjacency: Mapping[VertexId, Iterable[VertexId]],
    method: Method,
    progress: Progress | None = None,
) -> list[Outcome]:
    with collector_paused():
        running = {v: Vertex(v, neighbours, method) for v, neighbours in adjacency.items()}
        return _run(running, progress)


def _run(running: dict[VertexId, Vertex], progress: Progress | None) -> list[Outcome]:
    outcomes = []
    alarms: dict[int, list[VertexId]] = defaultdict(list, {0: list(running)})
    inboxes: dict[VertexId, dict[VertexId, list[Message]]] = defaultdict(dict)
    round_number = 0
    while running:
        due, inboxes = inboxes, defaultdict(dict)
        for v in alarms.pop(round_number, ()):
            due.setdefault(v, {})
        if not due and not alarms:
            raise AssertionError(f"{len(running)} vertices wait, and nothing is on its way")
        for v, inbox in due.items():
            vertex = running[v]
            alarm = vertex.alarm
            for u, messages in vertex.step(round_number, inbox).items():
                inboxes[u][v] = messages
            if vertex.finished:
                outcomes.append(running.pop(v).outcome())
            elif vertex.alarm is not None and vertex.alarm != alarm:
                alarms[vertex.alarm].append(v)
        if progress and due:
            progress(f"round {round_number}, {vertex.view.stage_name}")
        round_number += 1
    return outcomes
