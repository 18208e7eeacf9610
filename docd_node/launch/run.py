"""One whole run on local daemons: start them, inflict any planned faults, collect, stop."""

import asyncio
import signal
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from docd_node.config.holdings import Sites
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.launch.hosts import Hosts, Loopback
from docd_node.launch.network import Network
from docd_node.launch.processes import Processes
from docd_node.links.liveness import Timing
from docd_node.methods import Method
from docd_node.operate.collector import Collector, Patience
from docd_node.operate.last_seen import LastSeen, progress_line
from docd_node.protocol.ids import VertexId, show_id
from docd_node.results.model import Result

STALL_TIMEOUT_S = 30.0
"""How long a run may stand still, beyond the time that daemons take to drop a neighbour."""
START_S_PER_VERTEX = 0.05
START_S_PER_EDGE = 2e-5
"""A site answers nobody until it has read its edges."""
MANY_EDGES = 200_000
"""From this many, preparing the sites takes long enough to tell of."""

Tell = Callable[[str], None]


class Kill(NamedTuple):
    round: int
    for_good: bool
    vertex: VertexId


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Daemon settings for every vertex."""
    sites: Sites | None = None
    hosts: Callable[[], Hosts] = Loopback
    kills: Sequence[Kill] = ()
    journal: bool = False
    tls: bool = False
    logs: Path | None = None
    timeout: float | None = None
    stall_timeout: float | None = None
    processes: Processes | None = None
    """If the caller has entered them ahead of the run."""


def method_settings(method: Method) -> dict[str, Any]:
    return {"method": method.name, **method.params}


async def run_daemons(graph: Graph, method: Method, options: RunOptions | None = None) -> Result:
    async with running_daemons(graph, method, options or RunOptions()) as (result, _):
        return result


@asynccontextmanager
async def running_daemons(
    graph: Graph,
    method: Method,
    options: RunOptions,
    progress: Tell = lambda _: None,
    warn: Tell = lambda _: None,
) -> AsyncIterator[tuple[Result, Network]]:
    """Run the graph on daemons and yield the result. They stay up until the block is left."""
    if not graph.vertex_count:
        raise InputError("the graph has no vertices")
    known = set(options.sites.values() if options.sites else graph.ids)
    if unknown := [kill.vertex for kill in options.kills if kill.vertex not in known]:
        lack = "there is no site" if options.sites else "the graph has no vertex"
        raise InputError(f"{lack} {show_id(unknown[0])}")
    settings = {**method_settings(method), **options.settings}
    failure_timeout = settings.get("failure_timeout", Timing.failure_timeout)
    # All start together here, so one that is not seen soon has died before it could speak.
    starting = START_S_PER_VERTEX * len(known) + START_S_PER_EDGE * graph.edge_count
    give_up = failure_timeout and failure_timeout + starting
    settings.setdefault("startup_timeout", give_up)
    patience = Patience(options.timeout, options.stall_timeout or STALL_TIMEOUT_S + (give_up or 0))
    journal = options.journal or any(not kill.for_good for kill in options.kills)
    async with Network(
        graph,
        settings,
        sites=options.sites,
        hosts=options.hosts,
        journal=journal,
        tls=options.tls,
        logs=options.logs,
        processes=options.processes,
    ) as network:
        supervisor = _Supervisor(network, options.kills, warn)
        for number, vertex in enumerate(network.settings, 1):
            if is_large := options.sites and graph.edge_count >= MANY_EDGES:
                progress(f"writing the edges of site {number} of {len(known)}")
            supervisor.start(vertex)
            if is_large:
                # This site then reads its edges while those of the next are written.
                await asyncio.sleep(0)
        collector = Collector(network.client, list(map(network.target, network.settings)), patience)
        collector.dead, collector.sites = supervisor.dead, network.sites
        collector.progress = progress

        def observe(daemons: list[LastSeen]) -> None:
            network.check()
            progress(progress_line(daemons))

        yield await collector.collect(observe), network


class _Supervisor:
    """Carries out planned kills: a daemon kills itself in the given round, and this restarts it."""

    def __init__(self, network: Network, kills: Sequence[Kill], warn: Tell) -> None:
        self._network, self._warn = network, warn
        self._plans: dict[VertexId, list[Kill]] = {}
        for kill in sorted(kills, key=lambda kill: kill[:2]):
            self._plans.setdefault(kill.vertex, []).append(kill)
        self.dead: set[VertexId] = set()
        network.on_exit = self._exited

    def start(self, vertex: VertexId) -> None:
        settings = self._network.settings[vertex]
        settings.pop("fault_kill_round", None)
        if plan := self._plans.get(vertex):
            settings["fault_kill_round"] = plan[0].round
        self._network.start(vertex)

    def _exited(self, vertex: VertexId, status: int) -> None:
        plan, name = self._plans.get(vertex), str(self._network.target(vertex))
        if status > 0:
            return
        if not plan or status != -signal.SIGKILL:
            self._warn(f"{name} was {'killed' if status else 'stopped'} from outside")
        elif plan.pop(0).for_good:
            self._warn(f"{name} killed for good, as planned")
        else:
            self._warn(f"{name} killed, as planned; restarting it")
            self.start(vertex)
            return
        self.dead.add(vertex)
