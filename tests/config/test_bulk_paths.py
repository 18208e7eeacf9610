"""What works on whole columns agrees with the same job done a row or a vertex at a time."""

import random
from collections import Counter

import networkx as nx
import pytest

from docd_node.config.edge_file import edges_text, read_edges
from docd_node.config.holdings import divide, rows_for
from docd_node.corrections.overrides import Overrides
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.graphs.sites import assign_sites
from docd_node.links.subgraph import Row, Subgraph
from docd_node.protocol.ids import in_order


def some_graph(dice):
    count = dice.randint(1, 60)
    shape = nx.gnm_random_graph(count, dice.randint(0, 3 * count), dice.randrange(10**6))
    shape.add_edges_from((0, v) for v in range(1, dice.choice([1, count])))
    shape = nx.relabel_nodes(shape, {v: f'v"{v}' for v in range(0, count, 3)} | {1: 2**70})
    weights = dice.choice([None, [dice.choice([1, 0.1, 7]) for _ in shape.edges]])
    return Graph.from_edges(shape.edges, shape, weights=weights)


def released_division(graph, count):
    around, order = graph.adjacency(), []
    for start in around:
        queue = [] if start in order else [start]
        for v in queue:
            queue += [u for u in around[v] if u not in queue]
        order += queue
    total = 2 * graph.edge_count + graph.vertex_count
    site, load, done = {}, [0] * count, 0
    for place, v in enumerate(order):
        previous = site[order[place - 1]] if place else -1
        site[v] = max(min(done * count // total, previous + 1), count - len(order) + place)
        load[site[v]] += len(around[v]) + 1
        done += len(around[v]) + 1
    for v in order * 4:
        own, cost, pulls = site[v], len(around[v]) + 1, Counter(site[u] for u in around[v])
        roomy = [s for s in sorted(pulls) if load[s] + cost <= 1.05 * total / count]
        best = max(roomy, key=pulls.get, default=own)
        if pulls[best] > pulls[own] and load[own] > cost:
            site[v], load[own], load[best] = best, load[own] - cost, load[best] + cost
    return site


def test_the_division_is_the_one_that_stored_journals_began_on():
    dice = random.Random(0)
    for _ in range(300):
        graph = some_graph(dice)
        count = dice.randint(1, min(graph.vertex_count, dice.choice([5, 60])))
        assert assign_sites(graph, count) == released_division(graph, count)


def test_a_share_is_the_subgraph_of_the_sites_rows(monkeypatch, tmp_path):
    monkeypatch.setattr("docd_node.config.shares._ROWS_AT_ONCE", 5)
    monkeypatch.setattr("docd_node.config.edge_file._LINES_AT_ONCE", 3)
    dice, file = random.Random(1), tmp_path / "edges.csv"
    for _ in range(100):
        graph = some_graph(dice)
        sites = {v: dice.choice([0, 7, 'a,"b']) for v in graph.ids}
        listed = [(site, Row(v)) for v, site in sites.items()]
        listed += [each for edge in graph.weighted_edges() for each in rows_for(edge, sites)]
        division = divide(graph, sites)
        assert list(division.subgraphs) == in_order(set(sites.values()))
        for site, share in division.subgraphs.items():
            own = Subgraph(row for holder, row in listed if holder == site)
            assert (share.size, edges_text(share)) == (own.size, edges_text(own))
            assert division.peers[site] == in_order(set(own.site_of.values()))
            file.write_bytes(edges_text(share).encode())
            assert set(Subgraph(read_edges(file, site)).rows()) == set(own.rows())


def test_a_new_subgraph_takes_and_refuses_what_a_change_does():
    def outcome(make, rows):
        try:
            subgraph = make(rows)
        except InputError as error:
            return str(error)
        return vars(subgraph)

    def changed(rows):
        (subgraph := Subgraph()).change((), rows)
        return subgraph

    dice, kinds = random.Random(2), Counter()
    choices = (range(5), [None, *range(8)], [1.0, 1.0, 2.0], [None, None, None, 0, "b"])
    for _ in range(3000):
        rows = [Row(*map(dice.choice, choices)) for _ in range(dice.randrange(6))]
        made = outcome(Subgraph, rows)
        assert made == outcome(changed, rows)
        kinds[type(made)] += 1
    assert min(kinds[str], kinds[dict]) > 1000


def test_rows_are_listed_as_they_were_when_asked_for():
    subgraph = Subgraph([Row(1, 2), Row(2, "x", 3.0, "b")])
    rows = subgraph.fewest_rows()
    subgraph.change([Row(2)], [Row(5, 6)])
    assert list(rows) == [Row(1, 2), Row(2, "x", 3.0, "b")]


def test_only_removals_of_what_is_not_configured_are_forgotten(monkeypatch):
    monkeypatch.setattr("docd_node.corrections.overrides.MAX_IDLE_REMOVALS", 1)
    overrides = Overrides([Row(1, 2), Row(1, "x", 1.0, "b"), Row(3)])
    kept = [Row(2, 1), Row(1), Row(2), Row(3), Row("x", 1)]
    overrides.note([*kept, Row("x"), Row(1, 3)], ())
    for latest in (Row(8), Row(9)):
        overrides.note([latest], ())
        overrides.forget_old_removals()
        assert [record.removed for record in overrides.records()] == [(*kept, latest)]


@pytest.mark.parametrize("wrong", ["7,8,0", ",8,", "7,,2", "7,#REF!,"])
def test_the_first_wrong_line_of_a_long_file_is_named(tmp_path, wrong):
    lines = ["source,target,weight", *(f"{i},{i + 1}" for i in range(12_000)), wrong, "1,2,-1"]
    (tmp_path / "edges.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match="line 12002: "):
        read_edges(tmp_path / "edges.csv", "here")
