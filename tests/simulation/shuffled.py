"""mdl2's core on a network that loses nothing, and delivers in random order.

A link's unsent values cross together, at a random moment. Its receipt comes back at a later one,
and a site that has been given something works at a third.
"""

import random
from collections import Counter

from docd_node.corrections.site import LiveSite
from docd_node.links.subgraph import Row, Subgraph

EVERYTHING = 2**62


class Shuffled:
    def __init__(self, weights, vertices=(), site_of=lambda v: v, seed=0, order=0):
        """`weights` is by pair of vertices. `seed` is the method's, and `order` the network's."""
        self._site_of, self._dice = site_of, random.Random(order)
        self.sites = {}
        self.values = self.frames = 0
        """Frames include receipts."""
        self._events, self._planned = [], set()
        self._unheard = Counter()
        held = {}
        for v in dict.fromkeys([*vertices, *(end for edge in weights for end in edge)]):
            held.setdefault(site_of(v), []).append(Row(v))
        for name, rows in held.items():
            self.sites[name] = LiveSite(Subgraph(rows), seed)
            self._plan(self._work, name, None)
        for (u, v), weight in weights.items():
            self.add(u, v, weight)

    def add(self, u, v, weight=1.0):
        apart = self._site_of(u) != self._site_of(v)
        self.change(u, (), [Row(u, v, weight, self._site_of(v) if apart else None)])
        if apart:
            self.change(v, (), [Row(v, u, weight, self._site_of(u))])

    def remove(self, u, v):
        self.change(u, [Row(u, v)], ())
        self.change(v, [Row(v, u)], ())

    def lose(self, v):
        for u in list(self.sites[self._site_of(v)].subgraph.edges[v]):
            self.change(u, [Row(u, v)], ())
        self.change(v, [Row(v)], ())

    def change(self, v, removed, added):
        name = self._site_of(v)
        self.sites[name].change(removed, added)
        self._plan(self._work, name, None)
        for peer in {row.site for row in added} - {None}:
            if self.sites[name].borders[peer].forgetful:
                self.sites[name].borders[peer].forgetful = False
                self._retell(peer, name)

    def run(self, events=EVERYTHING):
        """Until the network is quiet, or for so many events. Returns the values and frames sent."""
        before, pool, draw = (self.values, self.frames), self._events, self._dice.random
        while pool and events:
            events -= 1
            i = int(draw() * len(pool))
            event, pool[i] = pool[i], pool[-1]
            pool.pop()
            self._planned.remove(event)
            event[0](event[1], event[2])
        return self.values - before[0], self.frames - before[1]

    def answers(self):
        assert not any(site.behind for site in self.sites.values()), "a vertex waits for ever"
        return {v: answer for site in self.sites.values() for v, answer in site.answers.items()}

    def _plan(self, *event):
        if event not in self._planned:
            self._planned.add(event)
            self._events.append(event)
            return True
        return False

    def _work(self, name, _):
        site = self.sites[name]
        if not self._unheard[name]:
            site.release()
        site.work(EVERYTHING)
        for peer in sorted(site.due, key=str):
            self._unheard[name] += self._plan(self._deliver, name, peer)
        site.due.clear()

    def _retell(self, name, peer):
        self.sites[name].borders[peer].retell()
        self.sites[peer].borders[name].doubt()
        self._unheard[name] += self._plan(self._deliver, name, peer)

    def _deliver(self, name, peer):
        sender, receiver = self.sites[name], self.sites[peer]
        corrections, _ = sender.borders[peer].take(EVERYTHING)
        self.values += sum([len(each[3]) for each in corrections])
        self.frames += 1
        receiver.hear(name, corrections)
        receiver.drop_doubtful(name)
        self._plan(self._work, peer, None)
        if not sender.is_held or not self._plan(self._acknowledge, name, peer):
            self._heard(name)

    def _acknowledge(self, name, _):
        self.frames += 1
        self._heard(name)

    def _heard(self, name):
        self._unheard[name] -= 1
        if not self._unheard[name] and self.sites[name].is_held:
            self._plan(self._work, name, None)
