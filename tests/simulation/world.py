"""Hosts on a fake network, the faults that can befall them, and the verdict."""

import random
from collections import Counter

from docd_node.links.journal import read_journal
from docd_node.links.liveness import Timing
from docd_node.methods import Method
from docd_node.protocol.frames import FIRST_EPOCH
from docd_node.protocol.ids import id_key
from tests.simulation.checks import Results, check_journal, fault_free
from tests.simulation.host import Host
from tests.simulation.machine import Clock, Violation
from tests.simulation.network import Weather, Wires

DOCD = Method()
FAIR = Weather()
BRISK = Timing(4.0, 6.0, 0.5, 0.5)
LOOK_EVERY_S = 0.25


class World:
    sites = None
    """Each site's rows, if the daemons are sites."""
    on_arrays = False

    def __init__(self, seed=0, method=DOCD, weather=FAIR, careful=False):
        self.dice = random.Random(seed)
        self.method = method
        self.careful = careful
        """Whether the operator repeats link changes to a vertex that has lost its state."""
        self.clock = Clock()
        self.wires = Wires(self.clock, self.dice, weather)
        self.hosts = {}
        self.results = Results()
        self.seen = Counter()
        self.refused = Counter()
        self._orders = 0

    @classmethod
    def of(cls, adjacency, timing=BRISK, websocket=True, **options):
        world = cls(**options)
        for v, peers in adjacency.items():
            world.build(v, peers, timing, websocket)
        for v in adjacency:
            world.start(v)
        return world

    def build(self, v, peers, timing, websocket=True, journal=True):
        self.hosts[v] = Host(self, v, peers, timing, websocket, journal)

    @property
    def is_plain(self):
        """Whether the daemons are vertices that run in rounds, as in the first release."""
        return self.sites is None and not self.method.definition.is_live

    def rows(self, host):
        return ()

    def participant(self, v):
        return self.hosts[v].process.participant

    def after(self, seconds, action, *arguments):
        self.clock.at(self.clock.now + seconds, None, action, *arguments)

    def retire(self, participant):
        self.seen.update(participant.counts)
        self.refused += participant.refused

    # What a schedule can do.

    def start(self, v):
        self.hosts[v].start()

    def crash(self, v, downtime, state="kept", moment=("now", 0)):
        """`state` is kept, wiped, damaged or rolled back. No downtime means for good.

        The moment is now, in a given round, or during a given write, if that comes within 1 s.
        """
        host, (kind, number) = self.hosts[v], moment
        if host.process is None or host.after_crash:
            host.lost |= downtime is None
            return

        def aftermath():
            host.lost |= downtime is None
            harm = {"wiped": host.forget, "damaged": host.damage, "rolled back": host.roll_back}
            if state != "kept":
                harm[state]()
            self.after(downtime or 0.0, host.start)

        host.after_crash = aftermath
        if kind == "round":
            host.kill_round = number
        elif kind == "write" and host.disk:
            host.disk.fuse = host.disk.writes + number
        self.after(float(kind != "now"), lambda: host.after_crash is aftermath and host.crashed())

    def pause(self, v, seconds):
        if process := self.hosts[v].process:
            process.paused_until = max(process.paused_until, self.clock.now + seconds)

    def cut(self, ways, seconds=None, handshakes_too=True):
        table = self.wires.cut if handshakes_too else self.wires.muted
        table.update(ways)
        if seconds is not None:
            self.after(seconds, table.subtract, ways)

    def block_dialling(self, ways, seconds=None):
        """Connections opened in these directions fail, and those that are open go dead."""
        self.wires.undialled.update(ways)
        if seconds is not None:
            self.after(seconds, self.wires.undialled.subtract, ways)

    def downgrade(self, v):
        self.hosts[v].first_release = True

    def tell(self, v, peer, present):
        """Add or remove a link at one end."""
        self.order(v, "link", peer, present)

    def order(self, v, *order):
        host = self.hosts[v]
        host.orders.append(order)
        self._orders += 1
        if host.process:
            self.clock.at(self.clock.now, host.process, host.process.obey)

    def reconfigure(self, v, peer, listed):
        """Edit the configuration, and restart the daemon with its state."""
        host = self.hosts[v]
        host.configured = [u for u in host.configured if u != peer] + [peer] * listed
        if host.after_crash:
            host.crashed()
        self.crash(v, 0.1)

    # The verdict.

    def graph(self):
        """From what was done to the hosts and the wires, never from what the vertices believe."""
        peers = {v: host.peers for v, host in self.hosts.items() if not host.lost}
        severed = {frozenset(way) for way in self.wires.cut + self.wires.muted}
        severed |= {frozenset(way) for way in +self.wires.undialled if self._is_fatal(*way)}
        return {
            v: [u for u in peers[v] if v in peers.get(u, ()) and {u, v} not in severed]
            for v in peers
        }

    def _is_fatal(self, u, v):
        """Whether the link must go because `u` cannot dial `v`."""
        callee, caller = self.hosts[u], self.hosts[v]
        if self.wires.undialled[v, u]:
            return True
        if callee.websocket and caller.websocket:
            return caller.first_release and id_key(v) > id_key(u)
        return callee.first_release or caller.first_release

    def rests_on(self, graph):
        for v, neighbours in graph.items():
            host = self.hosts[v]
            if not host.process or host.orders or not host.process.participant.settled:
                return False
            participant = host.process.participant
            if set(participant.position.neighbours) != set(neighbours):
                return False
        return all(self.participant(u).position.epoch == self.participant(v).position.epoch
                   for v in graph for u in graph[v])  # fmt: skip

    def settle(self, patience=300.0, calm=0.0):
        """Run until the graph's result has stood for `calm` seconds, and compare it."""
        deadline, since, standing = self.clock.now + patience, None, None
        while True:
            self.clock.run(LOOK_EVERY_S)
            graph = self.graph()
            epochs = (
                [self.participant(v).position.epoch for v in graph]
                if self.rests_on(graph)
                else None
            )
            if epochs is None or epochs != standing:
                since, standing = self.clock.now, epochs
            if epochs is not None and self.clock.now - since >= calm:
                break
            if self.clock.now > deadline:
                raise Violation(f"no result for {graph} after {patience:g} s:\n{self.describe()}")
        self.compare(graph)

    def compare(self, graph):
        if {v: self.participant(v).report.outcome for v in graph} != fault_free(graph, self.method):
            raise Violation(f"the result is not the fault-free one of {graph}")

    def audit(self, harmless=False, forgetful=False):
        """Once, after the last `settle`."""
        running = [host for host in self.hosts.values() if host.process]
        for host in running:
            self.retire(host.process.participant)
        self.seen["results checked"] += self.results.check(self.method)
        if harmless and any(h.process.participant.position.epoch != FIRST_EPOCH for h in running):
            raise Violation(f"harmless faults started an epoch:\n{self.describe()}")
        if not forgetful and (self.seen["relapses"] or self.refused):
            raise Violation(f"{self.seen['relapses']} relapses; refused {dict(self.refused)}")
        if keepers := [host for host in running if host.disk]:
            host = self.dice.choice(keepers)
            participant = host.process.participant
            participant.save()
            saved = read_journal(bytes(host.disk.data), host.disk.answers)
            if self.is_plain:
                check_journal(participant, saved, self._orders)
            replayed = host.participant(None, saved)
            while replayed.position.stage == "replaying":
                replayed.work()
            if replayed.results != participant.results:
                raise Violation(f"the journal of {host.id!r} replays to another result")

    def describe(self):
        lines = []
        for v, host in self.hosts.items():
            if host.process:
                participant = host.process.participant
                links = {u: link.state for u, link in participant.links.items()}
                lines.append(f"  {v!r}: {participant.position}, links {links}")
        return "\n".join(lines)
