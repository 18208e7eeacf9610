"""Sites on arrays in one process, joined by queues. Frames are real; there is no clock."""

from collections import deque

from docd_node.config.holdings import divide, rows_for
from docd_node.engines.bulk import run_bulk
from docd_node.graphs.model import Graph
from docd_node.links.linked import Identity
from docd_node.links.liveness import Contact, Timing
from docd_node.links.subgraph import Row
from docd_node.methods import Method
from docd_node.protocol import chunks, limits
from docd_node.results.assemble import assemble_levels
from docd_node.sites import frames


class Mesh:
    def __init__(self, graph, sites, seed=0, dice=None, complete=False, on_arrays=True):
        """With `dice`, sites and links take turns at random. `complete` links all sites."""
        self.method, self.sites, self._dice = Method("mdl2", seed), dict(sites), dice
        self.edges = {frozenset(edge[:2]): edge[2] for edge in graph.weighted_edges()}
        peers, _, subgraphs = divide(graph, self.sites)
        everyone = {a: [b for b in subgraphs if b != a] for a in subgraphs}
        self._peers = everyone if complete else peers
        self._on_arrays, self._incarnations = on_arrays, 0
        self.daemons, self.queues = {}, {}
        self.sent = []
        """Each frame, after its sender and its receiver."""
        for name, subgraph in subgraphs.items():
            self.start(name, subgraph)

    def start(self, name, subgraph):
        rows = list(map(Row._make, subgraph.fewest_rows()))
        identity = Identity(name, self.method, is_site=True, on_arrays=self._on_arrays)
        self._incarnations += 1
        peers = dict.fromkeys(self._peers[name], Contact(""))
        made = identity.participant(identity, peers, Timing(), self._incarnations, rows=rows)
        made.preparation = None
        self.daemons[name] = made
        for peer in filter(self.daemons.__contains__, peers):
            self.queues[name, peer], self.queues[peer, name] = deque(), deque()
            made.greet(peer, self.daemons[peer].incarnation)
            self.daemons[peer].greet(name, made.incarnation)
            self.daemons[peer].reconnect(name)

    def restart(self, name):
        self.start(name, self.daemons[name].subgraph)

    def turn(self):
        """Returns whether anything is left to do."""
        dice = self._dice
        for name, daemon in self.daemons.items():
            if daemon.busy and (not dice or dice.random() < 0.7):
                daemon.work()
                assert not daemon.failure, daemon.failure
            for peer in filter(daemon.due.__contains__, daemon.links):
                due = daemon.outgoing(peer)
                self.queues[name, peer] += due
                self.sent += [(name, peer, frame) for frame in due]
            daemon.due.clear()
        for (name, peer), queue in self.queues.items():
            while queue and (not dice or dice.random() < 0.7):
                self.daemons[peer].links[name].allowance += 1
                self.daemons[peer].receive(name, queue.popleft())
        return any(self.queues.values()) or any(d.busy or d.due for d in self.daemons.values())

    def settle(self):
        while self.turn():
            pass
        assert not [d.position for d in self.daemons.values() if d.pending]

    def set_edge(self, u, v, weight):
        """A weight of None removes it."""
        for site, row in rows_for((u, v, weight or 1.0), self.sites):
            self.daemons[site].change_edges(*(((), [row]) if weight else ([row], ())))
        self.edges[frozenset((u, v))] = weight

    def place(self, v, site):
        """Add a vertex, or move it with its edges. A site of None removes it."""
        edges = [(*edge, w) for edge, w in self.edges.items() if w and v in edge]
        for u, other, _ in edges:
            self.set_edge(u, other, None)
        if v in self.sites:
            self.daemons[self.sites.pop(v)].change_edges([Row(v)], ())
        if site is not None:
            self.sites[v] = site
            self.daemons[site].change_edges((), [Row(v)])
            for edge in edges:
                self.set_edge(*edge)

    def told(self, sender, receiver):
        """Each entry that has crossed one way, as its step, its two ids and its numbers."""
        site, joiner = self.daemons[receiver].site, chunks.Joiner(limits.MAX_FRAME_BYTES)
        ids = []
        for data in (data for *way, data in self.sent if way == [sender, receiver]):
            whole = joiner.add(data) if chunks.is_chunk(data) else data
            frame = whole and frames.decode(whole, site.limits)[0]
            _, kept, new, blocks = getattr(frame, "corrections", (0, len(ids), (), ()))
            ids[kept:] = new
            for at, pairs, numbers in blocks:
                for (first, second), row in zip(pairs.tolist(), numbers.tolist(), strict=True):
                    yield site.steps[at], ids[first], ids[second], row

    def graph(self):
        edges = {tuple(edge): weight for edge, weight in self.edges.items() if weight}
        return Graph.from_edges(edges, self.sites, weights=list(edges.values()))

    def result(self):
        sheets = (d.sheet(list(d.results)) for d in self.daemons.values())
        return assemble_levels((a for sheet in sheets for a in sheet.answers()), self.method)

    def check(self):
        self.settle()
        assert self.result().levels == run_bulk(self.graph(), self.method, threads=1).levels
