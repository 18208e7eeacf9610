"""The core that daemons run, against the central reference."""

import random
from itertools import combinations, pairwise

import networkx as nx
import pytest

from docd_node.corrections.clashes import clashes_of
from docd_node.corrections.site import LiveSite
from docd_node.engines.sim import simulate
from docd_node.graphs.model import Graph
from docd_node.links.subgraph import Row, Subgraph
from docd_node.methods import Method
from docd_node.results.assemble import assemble_levels
from tests.simulation.shuffled import Shuffled

NAMES = [*range(-3, 30), 2**70, "a", "B", "007", "節点", *(f"v{i}" for i in range(30))]


def assert_central(network, weights, vertices, seed=0):
    method = Method("mdl2", seed)
    graph = Graph.from_edges(weights, vertices, weights=list(weights.values()))
    assert assemble_levels(network.answers().values(), method) == simulate(graph, method)


def unweighted(graph):
    return dict.fromkeys(graph.edges, 1.0)


@pytest.mark.parametrize("seed", range(40))
def test_any_changes_sites_and_order_end_in_the_central_result(seed):
    dice = random.Random(seed)
    vertices = dice.sample(NAMES, dice.randint(2, 36))
    groups, sites = dice.randint(1, 5), dice.choice([1, 2, 3, 7, 1000])
    site_of = {v: dice.randrange(sites) for v in vertices}.__getitem__

    def weight():
        return dice.choice([1.0, 1.0, 0.5, 30.0]) if seed % 2 else 1.0

    pairs = list(combinations(range(len(vertices)), 2))
    weights = {
        (vertices[i], vertices[j]): weight()
        for i, j in pairs
        if dice.random() < (0.5 if (i - j) % groups == 0 else 0.03)
    }
    network = Shuffled(weights, vertices, site_of, seed, order=seed)
    for _ in range(3):
        for _ in range(dice.randint(1, 6)):
            network.run(dice.choice([0, 5, 50, 2000]))
            u, v = (vertices[i] for i in dice.choice(pairs))
            if weights and dice.random() < 0.5:
                u, v = dice.choice(list(weights))
            if dice.random() < 0.15:
                weights = {edge: w for edge, w in weights.items() if u not in edge}
                network.lose(u)
                network.change(u, (), [Row(u)])
            elif (u, v) in weights and dice.random() < 0.8:
                del weights[u, v]
                network.remove(u, v)
            else:
                weights[u, v] = weight()
                network.add(u, v, weights[u, v])
        network.run()
        assert_central(network, weights, vertices, seed)


def test_a_component_wider_than_a_head_can_reach():
    graph = nx.path_graph(150)
    network = Shuffled(unweighted(graph))
    for change, edge in [("remove", (70, 71)), ("add", (0, 149)), ("remove", (0, 1))]:
        network.run()
        assert_central(network, unweighted(graph), graph)
        getattr(graph, f"{change}_edge")(*edge)
        getattr(network, change)(*edge)
    network.run()
    assert_central(network, unweighted(graph), graph)


def test_word_of_a_lost_root_dies_out():
    graph = nx.ring_of_cliques(6, 5)
    network = Shuffled(unweighted(graph))
    network.run()
    network.lose(0)
    graph.remove_node(0)
    network.run()
    assert_central(network, unweighted(graph), graph)


def test_a_change_costs_no_more_in_a_larger_graph():
    def cost(cliques):
        network = Shuffled(unweighted(nx.ring_of_cliques(cliques, 5)))
        first, _ = network.run()
        network.remove(12, 13)
        return first, network.run()[0]

    (small_run, small), (large_run, large) = cost(21), cost(63)
    assert large_run > 3 * small_run
    assert 0 < large < 1.3 * small < small_run / 4


def test_an_edge_that_one_site_drops_and_takes_back_is_told_again():
    graph = nx.barbell_graph(4, 0)
    network = Shuffled(unweighted(graph), site_of=lambda v: int(v < 4))
    network.run()
    network.change(3, [Row(3, 4)], ())
    network.run()
    assert network.sites[1].borders[0].strays == {(3, 4): 1.0}
    assert network.sites[0].borders[1].unanswered == {(4, 3)}
    assert network.answers()[4].neighbours == (5, 6, 7)
    network.change(3, (), [Row(3, 4, 1.0, 0)])
    network.run()
    assert_central(network, unweighted(graph), graph)


def test_an_edge_that_is_removed_while_the_other_site_tells_everything_anew_is_forgotten():
    site = LiveSite(Subgraph([Row("v", "u", 1.0, "there")]), 0)
    site.hear("there", [("u", 0, 1.0, ["v"])])
    site.borders["there"].doubt()
    site.change([Row("v", "u")], ())
    site.drop_doubtful("there")
    site.change((), [Row("v", "u", 1.0, "there")])
    assert site.borders["there"].unanswered == {("v", "u")}


def test_endless_change_does_not_starve_the_last_steps():
    graph = nx.connected_caveman_graph(12, 6)
    site = LiveSite(Subgraph([Row(u, v) for u, v in graph.edges]), 0)
    site.change((), [Row("new", 0)])
    for number in range(600):
        site.change([Row(1, 3)], [Row(1, 3)] * (number % 2))
        site.work(300)
    assert not site.starting and site.answers["new"].neighbours == (0,)
    site.work(10**9)
    graph.add_edge("new", 0)
    method = Method("mdl2")
    central = simulate(Graph.from_edges(graph.edges), method)
    assert assemble_levels(site.answers.values(), method) == central


def effort(site, until=lambda: False):
    """In slices of work."""
    slices = 0
    while site.can_work and not until():
        site.work(1000)
        slices += 1
    return slices


@pytest.mark.parametrize("shape", [nx.path_graph, nx.cycle_graph, nx.ladder_graph])
def test_losing_a_distant_root_costs_less_than_a_first_run_and_holds_up_no_other(shape):
    graph = shape(300)
    site = LiveSite(Subgraph(Row(u, v) for u, v in graph.edges), 0)
    first = effort(site)
    site.change([Row(0)], ())
    site.work(1000)
    site.change((), [Row(u, v) for u, v in combinations("abc", 2)])
    triangle = effort(site, until=lambda: "c" in site.answers)
    assert triangle <= 6 and site.behind
    assert triangle + effort(site) < first
    graph.remove_node(0)
    central = simulate(Graph.from_edges([*graph.edges, *combinations("abc", 2)]), Method("mdl2"))
    assert assemble_levels(site.answers.values(), Method("mdl2")) == central


@pytest.mark.parametrize("sites", [3, 6])
def test_so_it_does_across_sites(sites):
    graph = nx.path_graph(150)
    network = Shuffled(unweighted(graph), site_of=lambda v: v * sites // 150)
    first, _ = network.run()
    network.lose(0)
    graph.remove_node(0)
    assert network.run()[0] < first * 0.7
    assert_central(network, unweighted(graph), graph)


@pytest.mark.parametrize("seed", range(12))
def test_long_graphs_that_are_cut_and_joined_end_in_the_central_result(seed):
    dice = random.Random(seed)
    ids = list(range(110))
    if seed % 2:
        dice.shuffle(ids)
    weights, sites = dict.fromkeys(pairwise(ids), 1.0), dice.choice([1, 2, 5, 110])
    network = Shuffled(weights, ids, lambda v: ids.index(v) * sites // 110, order=seed)
    for _ in range(6):
        network.run(dice.choice([30, 3000, 10**9]))
        network.remove(*(edge := dice.choice(list(weights))))
        del weights[edge]
        u, v = dice.sample(ids, 2)
        if (v, u) not in weights:
            weights[u, v] = 1.0
            network.add(u, v)
    network.run()
    assert_central(network, weights, ids)


@pytest.mark.parametrize("seed", range(15))
def test_a_lone_site_includes_a_batch_just_when_its_answers_are_those_of_a_later_graph(seed):
    dice, method = random.Random(seed), Method("mdl2")
    site, graphs, included = LiveSite(Subgraph(), 0), [{}], 0
    for _ in range(400):
        if len(graphs) < 25 and dice.random() < 0.3:
            low = 10 * dice.randrange(3)
            rows = [Row(*dice.sample(range(low, low + 12), 2)) for _ in range(5)]
            site.change(rows[:2], rows[2:])
            graphs.append({v: set(around) for v, around in site.subgraph.edges.items()})
        site.work(dice.choice([30, 300, 3000]))
        assert site.includes(included), "what was included stays so"
        while included < site.batch and site.includes(included + 1):
            included += 1
            for v in graphs[included]:
                assert any(set(site.answers[v].neighbours) == g[v] for g in graphs[included:])
            if included == site.batch:
                edges = [(v, u) for v, around in graphs[-1].items() for u in around]
                central = simulate(Graph.from_edges(edges, graphs[-1]), method)
                assert assemble_levels(site.answers.values(), method) == central
    assert included == site.batch == 24


@pytest.mark.parametrize("seed", range(20))
def test_sites_whose_ids_differ_find_no_clash(seed):
    graph = nx.gnm_random_graph(40, 50 + 5 * seed, seed)
    network = Shuffled(unweighted(graph), graph, lambda v: v % (2 + seed % 3), order=seed)
    for v in range(3):
        network.run()
        assert [clashes_of(site) for site in network.sites.values()] == [[]] * len(network.sites)
        network.lose(v)
