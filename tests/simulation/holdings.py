"""The graph beneath the daemons, when they are sites or run by corrections."""

from itertools import combinations

from docd_node.engines.sim import run_vertices, simulate
from docd_node.graphs.model import Graph
from docd_node.links.subgraph import Row, Subgraph
from docd_node.results.assemble import assemble_levels
from tests.simulation.machine import Violation
from tests.simulation.world import World

WEIGHTS = (1.0, 1.0, 1.0, 0.25, 9.0)


def draw_sites(dice, names, links, large=False):
    """Each site's rows. A few edges between sites are listed by one side only."""
    sizes, inner, across = (
        ([0, 1, 3, 6, 9, 12], 0.4, 0.12) if large else ([0, 1, 2, 3, 5], 0.6, 0.35)
    )
    pool = [*range(-5, 60), *(f"v{i}" for i in range(30)), 2**70]
    ids = iter(dice.sample(pool, sizes[-1] * len(names)))
    held = {name: [next(ids) for _ in range(dice.choice(sizes))] for name in names}
    rows = {name: [Row(v) for v in held[name]] for name in names}
    for name in names:
        pairs = combinations(held[name], 2)
        rows[name] += [Row(u, v, dice.choice(WEIGHTS)) for u, v in pairs if dice.random() < inner]
    for a, b in dict.fromkeys(tuple(sorted(link, key=repr)) for link in links):
        for u, v in [(u, v) for u in held[a] for v in held[b] if dice.random() < across]:
            weight, luck = dice.choice(WEIGHTS), dice.random()
            rows[a] += [Row(u, v, weight, b)] * (luck > 0.04)
            rows[b] += [Row(v, u, weight, a)] * (luck < 0.96)
    return rows


class HeldWorld(World):
    """Judged against the central result of the vertices that the surviving daemons hold."""

    def __init__(self, *arguments, sites=None, **options):
        super().__init__(*arguments, **options)
        self.sites = sites
        self._weights = {}

    def weight(self, u, v):
        return self._weights.setdefault(frozenset((u, v)), self.dice.choice(WEIGHTS))

    def rows(self, host):
        if self.sites is not None:
            return self.sites[host.id]
        return [Row(host.id, u, self.weight(host.id, u), u) for u in host.configured]

    def reweigh(self, u, v):
        self._weights[frozenset((u, v))] = self.dice.choice(WEIGHTS)
        self.order(u, "reweigh", v)
        self.order(v, "reweigh", u)

    def _subgraph(self, name):
        subgraph = Subgraph(self.sites[name])
        for removed, added in self.hosts[name].row_edits:
            for row in removed:
                subgraph.remove(row)
            for row in added:
                subgraph.add(row)
        return subgraph

    def _vertex_graph(self, graph):
        if self.sites is None:
            return {v: {u: self.weight(u, v) for u in graph[v]} for v in graph}
        subgraphs, found = {name: self._subgraph(name) for name in graph}, {}
        for name, subgraph in subgraphs.items():
            for v, around in subgraph.edges.items():
                found[v] = {
                    u: weight
                    for u, weight in around.items()
                    if (site := subgraph.site_of.get(u)) is None
                    or (site in graph[name] and v in subgraphs[site].edges.get(u, ()))
                }
        return found

    def compare(self, graph):
        around = self._vertex_graph(graph)
        found = {v: own for name in graph for v, own in self.participant(name).results.items()}
        if found.keys() != around.keys():
            right = False
        elif self.method.definition.is_live and around:
            edges = {(u, v): w for u in around for v, w in around[u].items() if repr(u) < repr(v)}
            central = Graph.from_edges(edges, around, weights=list(edges.values()))
            right = assemble_levels(found.values(), self.method) == simulate(central, self.method)
        else:
            right = found == {each.id: each for each in run_vertices(around, self.method)}
        if not right:
            raise Violation(f"the result is not the fault-free one of {around}")
        self.seen["results checked"] += 1
        if self.method.definition.is_live:
            self._check_idle(graph)

    def _check_idle(self, graph):
        """Unless a link changes meanwhile, a settled network sends only heartbeats."""

        def states():
            return [(p.revision, p.counts["corrections"]) for p in map(self.participant, graph)]

        before = states()
        self.clock.run(1.0)
        after = states()
        if before != after and [each[0] for each in before] == [each[0] for each in after]:
            raise Violation("an idle network sent corrections")
