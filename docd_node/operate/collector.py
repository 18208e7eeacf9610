"""Watches daemons until their results fit together. It relays nothing and decides nothing."""

import asyncio
import dataclasses
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from docd_node.errors import InputError, RunError
from docd_node.operate.blame import Restarts, blame, failures, problems
from docd_node.operate.client import Client, Target, Unreachable
from docd_node.operate.last_seen import LastSeen
from docd_node.operate.results import Neighbourhoods, Reading, Readings, read_result
from docd_node.protocol.ids import VertexId, in_order, show_id
from docd_node.results.gathered import Numbers
from docd_node.results.model import Result

__all__ = ["Collector", "Neighbourhoods", "Patience", "Unfinished"]

GLANCE_S = 0.05
LOOKS_PER_S = 20
MIN_PERIOD_S, MAX_PERIOD_S = 0.25, 10.0
PROBLEM_PATIENCE_S = 5.0
"""How long peers may disagree, as the ends of a new link do until both have been told."""
LAST_LOOK_S = 2.0
"""How long a daemon has to answer when the collector is about to give up."""


@dataclass(frozen=True)
class Patience:
    """How long a collector waits, in seconds. None waits for ever."""

    timeout: float | None = None
    stall_timeout: float | None = None
    """The longest time in which no vertex's round or epoch advances."""
    lost_after: float | None = None
    """How long a daemon must be unreachable before a result without it is accepted."""
    neighbours_decide: bool = True
    """Whether a daemon that its neighbours have dropped is lost at once, whatever `lost_after`."""


class Unfinished(RunError):
    """The collector has given up waiting."""

    def __init__(self, message: str, last_finished: Result | None = None) -> None:
        super().__init__(message)
        self.last_finished = last_finished
        """The result from before the run that is still going on, if the daemons hold all of it."""


class Collector:
    def __init__(self, client: Client, targets: list[Target], patience: Patience) -> None:
        self._client = client
        self._patience = patience
        self.daemons = [LastSeen(target) for target in targets]
        self._period = min(max(len(targets) / LOOKS_PER_S, MIN_PERIOD_S), MAX_PERIOD_S)
        self._began = self._agreed = time.monotonic()
        self._read = -MAX_PERIOD_S
        self._restarts = Restarts()
        self.dead: Collection[VertexId] = ()
        """Daemons that a launcher knows to be gone."""
        self.sites: Mapping[VertexId, VertexId] = {}
        """The site of each vertex, which only a launcher knows."""
        self.lost_sites: list[VertexId] = []
        self.progress: Callable[[str], None] = lambda _: None
        """Hears how far the reading of sites' results has come."""

    async def collect(
        self,
        observe: Callable[[list[LastSeen]], None] = lambda _: None,
        accept: Callable[[Neighbourhoods], bool] | None = None,
    ) -> Result:
        """Wait for a settled result on a graph that `accept` agrees to.

        `observe` is called several times a second, and may raise to give up.
        """
        watchers = [asyncio.create_task(self._watch(*each)) for each in enumerate(self.daemons)]
        try:
            while True:
                await asyncio.sleep(GLANCE_S)
                for watcher in filter(asyncio.Task.done, watchers):
                    watcher.result()
                self._restarts.watch(self.daemons)
                observe(self.daemons)
                results = await self._results()
                if results and (accept is None or accept(results.neighbourhoods())):
                    return self._assemble(results)
                if reason := self._reason_to_give_up():
                    break
        finally:
            for watcher in watchers:
                watcher.cancel()
            await asyncio.gather(*watchers, return_exceptions=True)
        restarts = self.restarts
        # A paused daemon's last status is stale, and would put the blame on its neighbours.
        await asyncio.gather(*map(self._look_again, self.daemons))
        raise Unfinished(f"{reason}: {blame(self.daemons, restarts)}", await self._last_finished())

    @property
    def restarts(self) -> str | None:
        """A sentence that says so, if changes keep restarting the run."""
        return self._restarts.describe(self.daemons)

    async def _watch(self, position: int, daemon: LastSeen) -> None:
        """Keep one daemon's status fresh. It answers when it settles, or after the wait asked."""
        wait, retry = 0.0, GLANCE_S
        while True:
            if not await self._ask(daemon, wait):
                wait, retry = 0.0, min(2 * retry, self._period)
                await asyncio.sleep(retry)
                continue
            # Staggered, the answers show progress all the time at little cost to each daemon.
            wait = self._period * (1 if wait else (position + 1) / len(self.daemons))
            if daemon.settled:
                await asyncio.sleep(self._period)
                wait = 0.0

    async def _ask(self, daemon: LastSeen, wait: float = 0.0) -> bool:
        """Record a daemon's status, or why there is none, and return whether it answered."""
        daemon.target = self._client.named(daemon.target)
        try:
            if daemon.target.id in self.dead:
                raise Unreachable(f"{daemon.target} is down")
            daemon.saw(await self._client.status(daemon.target, wait))
        except Unreachable as error:
            daemon.missed(str(error))
            return False
        return True

    async def _look_again(self, daemon: LastSeen) -> None:
        try:
            async with asyncio.timeout(LAST_LOOK_S + self._period):
                await self._ask(daemon)
        except TimeoutError:
            named = self._client.named(daemon.target)
            daemon.missed(f"{named} does not answer: it is paused, overloaded or cut off")

    def _reason_to_give_up(self) -> str | None:
        """Which timeout has run out, if any. Raises at once what waiting cannot mend."""
        now, patience = time.monotonic(), self._patience
        if bugs := failures(self.daemons):
            raise RunError("\n".join(bugs))
        if not (disputes := problems(self.daemons)):
            self._agreed = now
        if now - self._agreed > PROBLEM_PATIENCE_S + self._period:
            raise RunError("\n".join(disputes))
        idle = now - max(each.moved for each in self.daemons)
        if patience.stall_timeout is not None and idle > patience.stall_timeout + self._period:
            return f"no progress for {patience.stall_timeout:g} s"
        if patience.timeout is not None and now - self._began > patience.timeout:
            return f"not finished after {patience.timeout:g} s"
        return None

    async def _results(self) -> Readings | None:
        present = [each for each in self.daemons if each.status]
        if not all(each.settled if each.status else each.asked for each in self.daemons):
            return None
        if time.monotonic() - self._read < self._period / 2:
            return None
        if not self._absences_are_explained(present):
            return None
        self._read = time.monotonic()
        numbers, tell = Numbers(), self._counter(present)
        try:
            readings = await asyncio.gather(
                *(read_result(self._client, s.target, numbers, tell, True) for s in present)
            )
            documents = [each.heading for each in readings]
            if not all(each["settled"] for each in documents):
                return None
            if "revision" in documents[0]:
                # If none has changed since, then at some moment between the two looks all were
                # idle with nothing in flight, and their results are those of one graph.
                again = await asyncio.gather(*(self._client.status(s.target) for s in present))
                for before, now in zip(documents, again, strict=True):
                    if not now["settled"] or now.get("revision") != before.get("revision"):
                        return None
        except Unreachable:
            return None
        results = Readings(readings, numbers)
        return results if results.fit_together() else None

    def _counter(self, present: list[LastSeen]) -> Callable[[int], None]:
        total, done = sum(each.status.get("vertex_count", 0) for each in present if each.status), 0

        def tell(count: int) -> None:
            nonlocal done
            done += count
            if total:
                self.progress(f"collecting: {done:,} of {total:,} vertices")

        return tell

    async def snapshot(self) -> Result:
        """What the daemons that answer hold just now, marked as not settled."""
        await asyncio.gather(*map(self._look_again, self.daemons))
        if result := await self._last_finished():
            return result
        raise RunError(f"the daemons do not hold a whole result yet: {blame(self.daemons)}")

    async def _last_finished(self) -> Result | None:
        present = [each for each in self.daemons if each.status]
        live = all("revision" in each.status for each in present if each.status)
        numbers, tell = Numbers(), self._counter(present)

        async def read(daemon: LastSeen) -> Reading | None:
            try:
                return await read_result(self._client, daemon.target, numbers, tell)
            except Unreachable as error:
                if live:
                    daemon.missed(str(error))
                return None

        readings = [each for each in await asyncio.gather(*map(read, present)) if each]
        results = Readings(readings, numbers, snapshot=True)
        # Results of different epochs mean nothing together. Corrected ones are each nearly right.
        if results.has_vertices and (
            live or (len(readings) == len(present) and results.fit_together())
        ):
            return dataclasses.replace(self._assemble(results), settled=False)
        return None

    def _absences_are_explained(self, present: list[LastSeen]) -> bool:
        statuses = [each.status for each in present if each.status]
        seen = {status["id"] for status in statuses}
        absent = [each for each in self.daemons if not each.status]
        linked = {u for status in statuses for u in status["neighbours"]} - seen
        unlisted = linked - {each.target.id for each in absent}
        if unlisted and all(each.target.id is not None for each in absent):
            names = ", ".join(map(show_id, in_order(unlisted)[:10]))
            more = "sites" if statuses[0].get("site") else "vertices"
            raise InputError(f"the network has more {more} than were given: add {names}")
        if not present and all(each.target.id in self.dead for each in absent):
            raise RunError(f"every {absent[0].target.kind} has failed")
        dropped = [link for s in statuses for link in s["links"] if link["state"] == "dropped"]
        gone = {*self.dead, *(link[key] for link in dropped for key in ("id", "address"))}
        limit, trusting = self._patience.lost_after, self._patience.neighbours_decide
        return bool(present and not linked) and all(
            (trusting and not gone.isdisjoint({each.target.id, str(each.target.address)} - {None}))
            or (limit is not None and each.absent_for > limit)
            for each in absent
        )

    def _assemble(self, results: Readings) -> Result:
        absent = [s.target.id for s in self.daemons if not s.status and s.target.id is not None]
        if results.are_of_sites:
            self.lost_sites = absent
            absent = [v for v, site in self.sites.items() if site in absent]
        return results.combine(absent)
