"""One seed gives a graph, its settings and a list of faults; `play` runs and judges them."""

import random
from contextlib import ExitStack
from functools import partial
from itertools import combinations
from unittest.mock import patch

from docd_node.links.liveness import Timing
from docd_node.links.subgraph import Row
from docd_node.methods import Method
from tests.simulation.holdings import HeldWorld, draw_sites
from tests.simulation.machine import Violation
from tests.simulation.network import Weather
from tests.simulation.world import World

IDS = (
    *(0, 1, 2, 3, 10, -1, -7, 2**63 - 1, 2**63, 2**64, -(2**63) - 1, 10**40),
    *("a", "B", "b", "007", "-0", "+1", "two words", "é", "節点", "🙂", "\0", "x" * 40),
)
METHODS = ("docd", "docd-literal", "docd", "mdl")
FLAVOURS = ("rounds", "live", "sites", "live-sites", "live-sites-on-arrays")
"""Daemons are vertices or sites, and run one of METHODS in rounds or mdl2 by corrections."""
CRAMPED = {
    "rounds.site.SLICE": 10,
    "corrections.agenda.MAX_SETBACKS": 1,
    "corrections.holders.SLICE": 30,
    "sites.steps.base.SLICE": 12,
    "corrections.feed.BATCH_VALUES": 5,
    "corrections.feed.WINDOW": 4,
    "protocol.limits.CHUNK_BYTES": 200,
}

HARMLESS = ("restart", "restart", "restart", "pause", "cut", "partition", "one_way")
AMNESIA = ("amnesia", "amnesia")
CHANGES = ("add", "remove", "join", "burst", "toggling")
PERMANENT = ("fail", "fail", "sever", "split", "reconfigure", "flapping", "crash_loop", "no_way")
KINDS = {
    # Every fault is over well before a timeout, so no epoch may start.
    "harmless": HARMLESS,
    # Nobody is ever dropped, so nothing may fail for good.
    "patient": HARMLESS + AMNESIA + CHANGES,
    "failures": HARMLESS + AMNESIA + PERMANENT,
    "changes": CHANGES,
    "everything": HARMLESS + AMNESIA + CHANGES + PERMANENT,
    # Beyond the guarantees, but healed: a disk that loses what it had confirmed.
    "rollback": ("rollback", "restart", "pause"),
}
SHARES = (5, 3, 4, 2, 5, 1)


class Schedule:
    def __init__(self, seed, flavour="rounds"):
        self.seed, self.flavour, self._on_arrays = seed, flavour, "arrays" in flavour
        self._dice = dice = random.Random(f"schedule {seed}")
        name = METHODS[seed % len(METHODS)]
        self.method = Method(name)
        if name == "mdl":
            self.method = Method(name, dice.randrange(100), dice.choice([1.0, 1.0, 0.5, 2.0]))
        if "live" in flavour:
            self.method = Method("mdl2", dice.randrange(100))
        self.kind = dice.choices(list(KINDS), SHARES)[0]
        self._mild = self.kind in ("harmless", "rollback")
        self.weather = Weather(
            dice.choice([0.002, 0.02, 0.05]),
            *(dice.choice([0, 0, 0.02, 0.2]) for _ in range(4)),
            storm=dice.choice([0, 2, 6]),
        )
        self._usual = self._timing()
        self._draw_graph()
        self.steps = []
        self.end = float(self.weather.storm)
        self._draw_starts()
        span = dice.choice([40 * self.weather.delay, 40 * self.weather.delay, 3.0, 10.0])
        self.faults = dice.choices(KINDS[self.kind], k=dice.choice([1, 1, 2, 3, 4, 6]))
        self._undialled = set()
        for fault in self.faults:
            getattr(self, f"_{fault}")(dice.uniform(0, span))
        if flavour == "rounds":
            self._draw_releases()
        self.sites = self._draw_sites(span) if "sites" in flavour else None
        if flavour == "live" and not self._mild:
            for _ in range(dice.randrange(3)):
                self._step(dice.uniform(0, span), "reweigh", *self._edge())
        self.cramped = flavour != "rounds" and dice.random() < 0.4
        """Whether slices of work, batches and frames are tiny, so that small graphs fill them."""
        self.steps.sort(key=lambda step: step[0])

    def __str__(self):
        lines = [f"seed {self.seed}: {self.kind}, {self.method}, {self.weather}"]
        lines += [f"  vertex {v!r}: {settings}" for v, settings in self.hosts.items()]
        lines += [f"  site {name!r}: {rows}" for name, rows in (self.sites or {}).items()]
        lines += [f"  {at:7.3f} s  {action}{words}" for at, action, words in self.steps]
        return "\n".join(lines)

    def _draw_graph(self):
        dice = self._dice
        # Sites on arrays are fewer and larger, since their cost is by link and not by vertex.
        odds = [30, 40, 22, 8, 0, 0, 0, 0] if self._on_arrays else [6, 18, 28, 24, 13, 7, 3, 1]
        size = dice.choices([2, 3, 4, 5, 6, 7, 9, 14], odds)[0]
        pool = dice.choice([IDS, range(20)])
        drawn = dice.sample(pool, size + 2)
        self._vertices, self._spare = drawn[:size], drawn[size:]
        vertices = self._vertices
        # A forest, mostly a tree, with a few triangles closed so that communities overlap.
        edges = [(v, dice.choice(vertices[:i])) for i, v in enumerate(vertices) if i]
        edges = edges[:1] + [edge for edge in edges[1:] if dice.random() < 0.95]
        for _ in range(dice.randint(0, size)):
            taken = set(map(frozenset, edges))
            absent = [pair for pair in combinations(vertices, 2) if frozenset(pair) not in taken]
            near = [(u, v) for u, v in absent if any({u, w} in taken and {v, w} in taken
                                                     for w in vertices)]  # fmt: skip
            if absent:
                edges.append(dice.choice(dice.choice([near or absent, absent])))
        self._edges = edges
        self._mixed = dice.random() < 0.3
        self._posters = dice.choice([0, 0, 0, 0.3, 1])
        self.hosts = {}
        for v in vertices:
            self._host(v, [b if a == v else a for a, b in edges if v in (a, b)])

    def _host(self, v, peers):
        dice = self._dice
        timing = self._timing() if self._mixed else self._usual
        journal = self._mild or dice.random() < 0.9
        self.hosts[v] = (peers, timing, dice.random() >= self._posters, journal)

    def _timing(self):
        dice = self._dice
        retry, settle = dice.choice([0.5, 0.5, 0.2, 1.0]), dice.choice([0.5, 0.5, 0.1, 1.0])
        if self._mild:
            return Timing(dice.choice([None, 24.0, 30.0]), None, retry, settle)
        if self.kind == "patient":
            return Timing(None, None, retry, settle)
        return Timing(dice.choice([4.0, 4.0, 6.0]), dice.choice([2.0, 5.0]), retry, settle)

    def _draw_starts(self):
        dice = self._dice
        for v in self._vertices:
            luck = dice.random()
            if luck < 0.03 and "fail" in KINDS[self.kind]:
                self._step(0.0, "crash", v, None)
            else:
                late = dice.choice([8.0, 8.0, 40.0]) if luck > 0.97 else dice.choice([0, 0.1])
                self._step(dice.uniform(0, late), "start", v)

    def _draw_releases(self):
        """One vertex may run the first release, unless that could cost a link that must stay."""
        dice, may_drop = self._dice, "fail" in KINDS[self.kind]
        if dice.random() < 0.25 and (may_drop or not self._undialled):
            self.steps.insert(0, (0.0, "downgrade", (self._vertex(),)))

    def _draw_sites(self, span):
        """Under corrections the owners also remove edges and add them again, not always alike."""
        dice = self._dice
        joined = [(v, u) for v, (peers, *_) in self.hosts.items() for u in peers]
        sites = draw_sites(dice, list(self.hosts), self._edges + joined, self._on_arrays)
        rows = [(name, row) for name in self._vertices for row in sites[name]]
        changing = "live" in self.flavour and not self._mild and rows
        for name, row in dice.choices(rows, k=dice.choice([0, 2, 8])) if changing else ():
            ends = [(name, row)]
            if row.site in self._vertices and dice.random() < 0.8:
                ends.append((row.site, Row(row.target, row.source, row.weight, name)))
            at = dice.uniform(0, span)
            for turn in range(dice.randint(1, 4)):
                at += dice.choice([0, 0.01, 1.0])
                for site, each in ends:
                    change = ((), [each]) if turn % 2 else ([each], ())
                    self._step(at + dice.choice([0, 0, 0.3]), "order", site, "edges", *change)
        return sites

    def _step(self, at, action, *words, lasting=0.0):
        self.steps.append((at, action, words))
        self.end = max(self.end, at + lasting)

    def _vertex(self):
        return self._dice.choice(self._vertices)

    def _edge(self):
        return self._dice.sample(self._dice.choice(self._edges), 2)

    def _duration(self):
        return self._dice.uniform(0, self._dice.choice([0.3, 2] if self._mild else [0.3, 3, 9]))

    def _moment(self):
        dice = self._dice
        write = ("write", dice.randint(1, 6))
        return dice.choice([("now", 0), ("round", dice.randrange(40)), write, write])

    def _across(self):
        side = self._dice.sample(self._vertices, self._dice.randint(1, len(self._vertices) - 1))
        ways = [(u, v) for u in side for v in self._vertices if v not in side]
        return ways + [way[::-1] for way in ways] * (self._dice.random() < 0.7)

    # The faults.

    def _restart(self, at, state="kept"):
        seconds = self._duration()
        self._step(at, "crash", self._vertex(), seconds, state, self._moment(), lasting=seconds + 1)

    def _amnesia(self, at):
        self._restart(at, self._dice.choice(["wiped", "damaged"]))

    def _rollback(self, at):
        self._restart(at, "rolled back")

    def _crash_loop(self, at):
        dice, v = self._dice, self._vertex()
        state, period = dice.choice(["kept", "wiped"]), dice.uniform(0.1, 1.0)
        for i in range(dice.randint(2, 7)):
            self._step(at + i * period, "crash", v, period / 3, state, lasting=period)

    def _fail(self, at):
        self._step(at, "crash", self._vertex(), None, "kept", self._moment(), lasting=1)

    def _pause(self, at):
        seconds = self._duration()
        self._step(at, "pause", self._vertex(), seconds, lasting=seconds)

    def _cut(self, at, ways=None):
        seconds, ways = self._duration(), ways or [tuple(self._edge())]
        self._step(at, "cut", ways, seconds, self._dice.random() < 0.5, lasting=seconds)

    def _partition(self, at):
        self._cut(at, self._across())

    def _sever(self, at):
        self._step(at, "cut", [tuple(self._edge())], None, self._dice.random() < 0.5)

    def _split(self, at):
        self._step(at, "cut", self._across(), None, self._dice.random() < 0.5)

    def _one_way(self, at):
        """One link, or every link into one vertex, can be dialled from the other end only."""
        dice, v = self._dice, self._vertex()
        into = [(u, v) for u in self._vertices if u != v]
        ways = dice.choice([[tuple(self._edge())], into])
        ways = [way for way in ways if way[::-1] not in self._undialled]
        self._undialled.update(ways)
        seconds = dice.choice([None, None, self._duration()])
        self._step(dice.choice([0.0, at]), "block_dialling", ways, seconds, lasting=seconds or 0)

    def _no_way(self, at):
        u, v = self._edge()
        self._step(at, "block_dialling", [(u, v)])
        self._step(at + self._dice.uniform(0, 3), "block_dialling", [(v, u)])

    def _flapping(self, at):
        ways, good = [tuple(self._edge())], self._dice.uniform(0.2, 3)
        for i in range(self._dice.randint(2, 4)):
            self._step(at + i * (6.5 + good), "cut", ways, 6.5, False, lasting=6.5)

    def _tell(self, at, u, v, present):
        dice = self._dice
        self._step(at, "tell", u, v, present)
        # An end that cannot dial hears of a removal only briefly, and then needs a timeout.
        if dice.random() < 0.8 or (self.kind == "patient" and "one_way" in self.faults):
            self._step(at + dice.uniform(0, dice.choice([0.01, 0.01, 3])), "tell", v, u, present)

    def _add(self, at):
        u, v = self._dice.sample(self._vertices, 2)
        self._edges.append((u, v))
        self._tell(at, u, v, True)

    def _remove(self, at):
        self._tell(at, *self._edge(), False)

    def _burst(self, at):
        for _ in range(self._dice.randint(3, 6)):
            self._dice.choice([self._add, self._remove])(at + self._dice.uniform(0, 0.3))

    def _toggling(self, at):
        (u, v), period = self._edge(), self._dice.choice([0.05, 0.4, 1.2])
        for i in range(self._dice.randint(2, 8)):
            self._tell(at + i * period, u, v, i % 2 == 1)

    def _join(self, at):
        if self._spare:
            dice, v = self._dice, self._spare.pop()
            peers = dice.sample(self._vertices, dice.randint(1, 2))
            self._host(v, peers)
            self._step(at, "start", v)
            for u in peers:
                self._step(max(0, at + dice.uniform(-1, 1)), "tell", u, v, True)

    def _reconfigure(self, at):
        dice = self._dice
        listed = dice.random() < 0.5
        u, v = dice.sample(self._vertices, 2) if listed else self._edge()
        self._step(at, "reconfigure", u, v, listed, lasting=1)
        if dice.random() < 0.7:
            self._step(at + dice.uniform(0, 2), "reconfigure", v, u, listed, lasting=1)

    def world(self):
        kind = World if self.flavour == "rounds" else partial(HeldWorld, sites=self.sites)
        world = kind(self.seed, self.method, self.weather, careful=self.kind == "patient")
        world.on_arrays = self._on_arrays
        for v, settings in self.hosts.items():
            world.build(v, *settings)
        for at, action, words in self.steps:
            world.after(at, getattr(world, action), *words)
        return world


def play(schedule, world=None):
    """Returns the world as it ended. Any failure names the seed."""
    seed, world = schedule.seed, world or schedule.world()
    try:
        with ExitStack() as limits:
            for name, value in CRAMPED.items() if schedule.cramped else ():
                limits.enter_context(patch(f"docd_node.{name}", value))
            world.clock.run(schedule.end + 0.01)
            world.settle(calm=7.0 if seed % 5 == 0 else 0.0)
            world.audit(schedule.kind == "harmless", schedule.kind == "rollback")
    except Exception as error:
        raise Violation(
            f"seed {seed}, at {world.clock.now:.2f} s: {type(error).__name__}: {error}\n"
            f"replay it with: python -m benchmarks.schedules --flavour {schedule.flavour} "
            f"--replay {seed}"
        ) from error
    return world
