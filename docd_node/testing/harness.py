"""A network of real daemons that a test can look into and disturb."""

import asyncio
import contextlib
import os
import shutil
import signal
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from docd_node.config.holdings import rows_for
from docd_node.config.settings import vertex_id
from docd_node.errors import InputError, RunError
from docd_node.graphs.read.load import load_graph
from docd_node.graphs.sites import SiteChoice, assign_sites
from docd_node.launch.hosts import hosts_of
from docd_node.launch.network import Network
from docd_node.launch.site_protocol import with_site_protocol
from docd_node.links.subgraph import Row
from docd_node.methods import Method
from docd_node.operate import links
from docd_node.operate.client import Unreachable
from docd_node.operate.collector import Collector, Neighbourhoods, Patience
from docd_node.protocol.documents import Document
from docd_node.protocol.ids import VertexId, show_id
from docd_node.results.model import Result

POLL_S = 0.02


class Harness:
    """One real daemon for each vertex of a graph, running inside an `async with` block.

    Vertices are named by id, or by the graph's own nodes.
    `graph` is anything that `docd_node.detect` takes. `settings` are daemon settings for every
    vertex, such as `method`, `transport` or `failure_timeout`, and `overrides` has some for single
    vertices. Vertices in `hold` get an address and keys but are not started. Those in `programs`
    are played by a command, which finds the vertex's configuration file in `DOCD_CONFIG`.

    With `sites`, a number or a mapping from vertex to site, each daemon is a site. Edges and
    `vertex_result` are then still named by vertex, and everything else by site. Under mdl2 the
    sites speak protocol 2 if numba is installed, unless `site_protocol` says otherwise, or `hold`
    or `programs` leave room for a program that may know only protocol 1.
    """

    def __init__(
        self,
        graph: object,
        *,
        sites: SiteChoice | None = None,
        weight: str | None = "weight",
        hold: Iterable[Hashable] = (),
        programs: Mapping[Any, Sequence[str]] | None = None,
        overrides: Mapping[Any, Mapping[str, Any]] | None = None,
        journal: bool = False,
        authenticate: bool = True,
        tls: bool = False,
        runtime: str = "processes",
        logs: str | os.PathLike[str] | None = None,
        **settings: Any,
    ) -> None:
        if any(isinstance(command, str) for command in (programs or {}).values()):
            raise InputError("a program is a list of words, such as ['python', 'vertex.py']")
        uses_weights = Method(settings.get("method", Method.name)).definition.uses_weights
        loaded = load_graph(graph, weighted=uses_weights, weight=weight)
        self._ids = {loaded.originals.get(v, v): v for v in loaded.ids}
        self._edges = set(map(frozenset, loaded.edges()))
        hold, reruled = list(hold), any("method" in own for own in (overrides or {}).values())
        if "site_protocol" in settings or not (hold or programs or reruled):
            settings = with_site_protocol(settings, sites is not None)
        self._network = Network(
            loaded,
            {"allow_faults": True, **settings},
            sites=None if sites is None else assign_sites(loaded, sites),
            hosts=hosts_of(runtime),
            journal=journal,
            authenticate=authenticate,
            tls=tls,
            logs=Path(logs) if logs else None,
        )
        self._held = set(map(self._id, hold))
        self._commands = {self._id(v): command for v, command in (programs or {}).items()}
        self._overrides = {self._id(v): own for v, own in (overrides or {}).items()}
        self._programs: dict[VertexId, asyncio.subprocess.Process] = {}
        self._silent: set[VertexId] = set()
        self._cuts: set[tuple[VertexId, VertexId]] = set()
        if logs:
            Path(logs).mkdir(parents=True, exist_ok=True)
        self._network.on_exit = lambda vertex, _: self._silent.add(vertex)

    async def __aenter__(self) -> Self:
        await self._network.__aenter__()
        try:
            for vertex, own in self._overrides.items():
                self._network.settings[vertex].update(own)
            for vertex in self._network.settings:
                if vertex not in self._held:
                    await self._launch(vertex)
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            for program in self._programs.values():
                _signal_program(program, signal.SIGKILL)
                await program.wait()
        finally:
            await self._network.__aexit__()

    # Looking.

    async def result(self, timeout: float = 120) -> Result:
        """Wait for the result of the graph as it now is: less killed and paused vertices and cut
        links, and with the links that were added. A RunError names what holds it up."""
        network, vertices = self._network, list(self._ids.values())
        targets = list(map(network.target, network.settings))
        collector = Collector(network.client, targets, Patience(timeout))
        collector.dead, collector.sites = self._silent, network.sites

        def is_current(neighbourhoods: Neighbourhoods) -> bool:
            gone = {v for v in vertices if v not in neighbourhoods}
            cut = set(map(frozenset, self._cuts))
            left = (edge for edge in self._edges if gone.isdisjoint(edge))
            expected = {edge for edge in left if frozenset(map(self._holder, edge)) not in cut}
            found = {frozenset((v, u)) for v, around in neighbourhoods.items() for u in around}
            return set(map(self._holder, gone)) <= self._silent | self._held and found == expected

        return await collector.collect(lambda _: network.check(), is_current)

    async def status(self, vertex: Hashable) -> Document:
        """The vertex's `/status`, as soon as it answers."""
        return await self.wait_for(vertex, lambda _: True)

    async def wait_for(
        self, vertex: Hashable, condition: Callable[[Document], object], timeout: float = 60
    ) -> Document:
        """The vertex's first `/status` that meets `condition`."""
        target, last = self._network.target(self._id(vertex)), "no answer"
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while True:
                    self._network.check()
                    try:
                        status = await self._network.client.status(target)
                    except Unreachable as error:
                        last = str(error)
                    else:
                        if condition(status):
                            return status
                        last = str(status)
                    await asyncio.sleep(POLL_S)
        raise RunError(f"{target} did not meet the condition in {timeout:g} s; last: {last}")

    async def vertex_result(self, vertex: Hashable, timeout: float = 120) -> Document:
        """The vertex's own `/result`, once it has settled."""
        v, network = self._vertex(vertex), self._network
        await self.wait_for(self._holder(v), lambda status: status["settled"], timeout)
        if not network.sites:
            return await network.client.result(network.target(v))
        page = await network.client.result(network.target(self._holder(v)), vertex=v)
        return dict(page["vertices"][0])

    async def get(self, vertex: Hashable, route: str) -> tuple[int, bytes]:
        """The HTTP status and body of any route, asked with the vertex's token."""
        target = self._network.target(self._id(vertex))
        return await self._network.client.fetch(target, "GET", route.lstrip("/"))

    def settings(self, vertex: Hashable) -> dict[str, Any]:
        """The vertex's settings, keys and token included. A change counts from its next start."""
        return self._network.settings[self._id(vertex)]

    def address(self, vertex: Hashable) -> str:
        return str(self._network.target(self._id(vertex)).address)

    def config_file(self, vertex: Hashable) -> Path:
        """The vertex's configuration file, for `docd node --config`."""
        return self._network.config_file(self._id(vertex))

    def collector_file(self) -> Path:
        """A file that lists every daemon, for the --config of `docd collect` and `docd link`."""
        return self._network.roster_file()

    def log_file(self, vertex: Hashable) -> Path:
        return self._network.log_file(self._id(vertex))

    def log(self, vertex: Hashable) -> str:
        return self.log_file(vertex).read_text(errors="replace")

    async def pid(self, vertex: Hashable) -> int:
        v, processes = self._id(vertex), self._network.processes
        if v in self._programs:
            return self._programs[v].pid
        await processes.until(lambda: v in processes.pids or v not in processes.running)
        if v not in processes.pids:
            raise RunError(f"vertex {show_id(v)} is not running")
        return processes.pids[v]

    # Disturbing.

    async def start(self, vertex: Hashable) -> None:
        """Start a held or killed vertex, and wait until it answers unless a program plays it."""
        v = self._id(vertex)
        await self._launch(v)
        if v not in self._commands:
            await self.status(v)
            if any(deaf == v for deaf, _ in self._cuts):
                await self._tell_cuts(v)

    async def kill(self, vertex: Hashable, number: int = signal.SIGKILL) -> None:
        """Signal the vertex, and wait until it has exited."""
        v, processes = self._id(vertex), self._network.processes
        self._signal(v, number)
        self._signal(v, signal.SIGCONT)
        self._silent.add(v)
        if v in self._programs:
            await self._programs.pop(v).wait()
        await processes.until(lambda: v not in processes.running)

    async def restart(self, vertex: Hashable, *, keep_state: bool = True) -> None:
        await self.kill(vertex)
        if not keep_state and (folder := self.settings(vertex).get("state_dir")):
            shutil.rmtree(folder, ignore_errors=True)
        await self.start(vertex)

    async def pause(self, vertex: Hashable) -> None:
        self._signal(self._id(vertex), signal.SIGSTOP)
        self._silent.add(self._id(vertex))

    async def resume(self, vertex: Hashable) -> None:
        self._signal(self._id(vertex), signal.SIGCONT)
        self._silent.discard(self._id(vertex))

    async def cut(self, source: Hashable, target: Hashable, *, one_way: bool = False) -> None:
        """Lose all frames on a link or, if `one_way`, those from `source` to `target`."""
        u, v = self._id(source), self._id(target)
        if v not in self._network.settings[u]["peers"]:
            raise InputError(f"there is no link between {show_id(u)} and {show_id(v)}")
        for deaf, to in [(v, u)] if one_way else [(v, u), (u, v)]:
            self._cuts.add((deaf, to))
            await self._tell_cuts(deaf)

    async def heal(self, *ends: Hashable) -> None:
        """Undo the cut between two vertices, every cut at one, or with no argument all cuts."""
        named = set(map(self._id, ends))
        healed = {cut for cut in self._cuts if named <= set(cut)}
        self._cuts -= healed
        for deaf in {deaf for deaf, _ in healed}:
            await self._tell_cuts(deaf)

    async def add_vertex(self, vertex: VertexId, site: VertexId | None = None) -> None:
        """Start a new daemon with no links, or give an existing `site` a new vertex."""
        v, network = vertex_id(vertex), self._network
        if v in self._ids.values():
            raise InputError(f"there is a vertex {show_id(v)} already")
        if (site is None) == bool(network.sites):
            raise InputError("a new vertex needs a site if the network has sites, and only then")
        if site is None:
            self._ids[vertex] = v
            network.declare(v)
            await self.start(v)
        else:
            await self._change_edges(self._id(site), "add", Row(v))
            self._ids[vertex], network.sites[v] = v, site

    async def add_link(
        self, first: Hashable, second: Hashable, weight: float | None = None
    ) -> None:
        """Add an edge between two vertices, or give it a new weight."""
        u, v, network = self._vertex(first), self._vertex(second), self._network
        a, b = self._holder(u), self._holder(v)
        if not network.sites or (a != b and b not in network.settings[a]["peers"]):
            await self._join(a, b, None if network.sites else weight)
        if network.sites:
            weight = weight or network.subgraphs[a].edges[u].get(v, 1.0)
            for site, row in rows_for((u, v, weight), network.sites):
                await self._change_edges(site, "add", row)
        self._edges.add(frozenset((u, v)))

    async def remove_link(self, first: Hashable, second: Hashable) -> None:
        u, v, network = self._vertex(first), self._vertex(second), self._network
        if network.sites:
            for site, row in rows_for((u, v, 1.0), network.sites):
                await self._change_edges(site, "remove", row)
        else:
            await asyncio.gather(*(self.status(end) for end in (u, v) if end not in self._silent))
            await links.remove_link(
                network.client, network.target(u), network.target(v), lambda _: None
            )
            for end, other in ((u, v), (v, u)):
                for table in ("peers", "keys", "weights"):
                    network.settings[end].get(table, {}).pop(other, None)
        self._edges.discard(frozenset((u, v)))

    async def _join(self, a: VertexId, b: VertexId, weight: float | None) -> None:
        network = self._network
        await asyncio.gather(self.status(a), self.status(b))
        network.hosts.allow([(a, b)])
        key = await links.add_link(network.client, network.target(a), network.target(b), weight)
        for end, other in ((a, b), (b, a)):
            network.settings[end]["peers"][other] = network.target(other).address
            network.settings[end]["keys"][other] = key
            if weight is not None:
                network.settings[end].setdefault("weights", {})[other] = weight

    async def _change_edges(self, site: VertexId, verb: str, row: Row) -> None:
        network, entry = (
            self._network,
            row._asdict() if row.target is not None else {"source": row[0]},
        )
        await self.status(site)
        await network.client.call(network.target(site), "PATCH", "edges", {verb: [entry]})
        getattr(network.subgraphs[site], verb)(row)

    def _id(self, daemon: Hashable) -> VertexId:
        """The id of a daemon, which is a vertex or else a site."""
        if not self._network.sites:
            return self._vertex(daemon)
        if isinstance(daemon, int | str) and daemon in self._network.subgraphs:
            return daemon
        raise InputError(f"there is no site {daemon!r}")

    def _vertex(self, vertex: Hashable) -> VertexId:
        if vertex in self._ids:
            return self._ids[vertex]
        if isinstance(vertex, int | str) and vertex in self._ids.values():
            return vertex
        raise InputError(f"the graph has no vertex {vertex!r}")

    def _holder(self, v: VertexId) -> VertexId:
        return self._network.sites.get(v, v)

    async def _launch(self, v: VertexId) -> None:
        if v in self._commands:
            namespace = self._network.hosts.namespace(v)
            with self._network.log_file(v).open("ab") as log:
                self._programs[v] = await asyncio.create_subprocess_exec(
                    *(["nsenter", f"--net={namespace}"] if namespace else []),
                    *self._commands[v],
                    env={**os.environ, "DOCD_CONFIG": str(self.config_file(v))},
                    stdin=asyncio.subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
        else:
            self._network.start(v)
        self._held.discard(v)
        self._silent.discard(v)

    def _signal(self, v: VertexId, number: int) -> None:
        if v in self._programs:
            _signal_program(self._programs[v], number)
        elif v in self._network.processes.running:
            self._network.processes.signal(v, number)

    async def _tell_cuts(self, v: VertexId) -> None:
        if v not in self._silent | self._held:
            await self.status(v)
            order = {"cut": [to for deaf, to in self._cuts if deaf == v]}
            await self._network.client.call(self._network.target(v), "PUT", "faults", order)


def _signal_program(program: asyncio.subprocess.Process, number: int) -> None:
    """Signal the program's whole process group, in case it is a script with children."""
    if program.returncode is None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(program.pid, number)
