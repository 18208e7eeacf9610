"""Sites that run in rounds, with no network between them."""

import random
from collections import Counter

import networkx as nx
import pytest

from docd_node.algorithm.errors import Inconsistent
from docd_node.config.holdings import divide
from docd_node.corrections.holders import SiteByCorrections
from docd_node.engines.sim import run_vertices
from docd_node.graphs.model import Graph
from docd_node.links.linked import Identity
from docd_node.links.liveness import Timing
from docd_node.links.subgraph import Row, Subgraph
from docd_node.methods import ROUND_METHODS, Method
from docd_node.protocol import frames
from docd_node.protocol.ids import in_order
from docd_node.protocol.messages import Degree, Edges, Post
from docd_node.protocol.shapes import unpack
from docd_node.rounds.holders import SiteInRounds
from docd_node.rounds.site import Site
from tests.links.exchange import daemon, settle
from tests.simulation.machine import Disk


def subgraphs_of(graph, assignment):
    shares = divide(Graph.from_edges(graph.edges, graph), assignment).subgraphs
    return {site: Subgraph(map(Row._make, own.fewest_rows())) for site, own in shares.items()}


def sites_of(graph, assignment, method):
    return {
        s: Site(s, own.edges, own.site_of, in_order(set(own.site_of.values())), method)
        for s, own in subgraphs_of(graph, assignment).items()
    }


def run(sites):
    """Returns every message that crossed, as sender, receiver and message."""
    crossed, inboxes, number = [], {name: {} for name in sites}, 0
    while running := [site for site in sites.values() if not site.finished]:
        due, inboxes = inboxes, {name: {} for name in sites}
        for site in running:
            for peer, messages in site.step(number, due[site.id]).items():
                data = frames.encode_envelope(frames.FIRST_EPOCH, site.id, number, messages)
                inboxes[peer][site.id] = frames.decode(data).messages
                crossed += [(site.id, peer, message) for message in messages]
        number += 1
    return crossed


@pytest.mark.parametrize("seed", range(60))
def test_any_assignment_gives_each_vertex_the_same_outcome(seed):
    dice = random.Random(seed)
    graph = nx.gnp_random_graph(dice.randint(1, 30), dice.choice([0.05, 0.15, 0.4]), seed)
    graph = nx.relabel_nodes(graph, {v: f"v{v}" for v in graph if dice.random() < 0.3})
    method, count = Method(ROUND_METHODS[seed % 3]), dice.choice([1, 2, 3, 8, 100])
    assignment = {v: dice.randrange(count) for v in graph}
    sites = sites_of(graph, assignment, method)
    crossed = run(sites)
    found = {outcome.id: outcome for site in sites.values() for outcome in site.outcomes}
    assert found == {outcome.id: outcome for outcome in run_vertices(graph.adj, method)}
    for sender, receiver, post in crossed:
        if type(post) is Post:
            assert post.messages and assignment[post.sender] == sender
            assert all(assignment[v] == receiver and v in graph[post.sender] for v in post[1])


def test_edges_that_one_side_lists_are_named_and_left_out():
    sites = {
        "a": Site("a", {1: [3], 2: [3]}, {3: "b"}, ["b"], Method()),
        "b": Site("b", {3: [1, 9]}, {1: "a", 9: "a"}, ["a"], Method()),
    }
    run(sites)
    said = [[each.describe(name) for each in site.unmatched] for name, site in sites.items()]
    assert sorted(said[0]) == sorted(said[1]) == [
        "the edge between 2 and 3 is left out: site a lists it, and site b does not",
        "the edge between 3 and 9 is left out: site b lists it, and site a does not",
    ]  # fmt: skip
    found = {o.id: o.neighbours for site in sites.values() for o in site.outcomes}
    assert found == {1: (3,), 2: (), 3: (1,)}


@pytest.mark.parametrize("kind, method", [(SiteInRounds, "docd"), (SiteByCorrections, "mdl2")])
def test_a_large_site_works_in_slices_within_one_round(kind, method):
    rows = [Row(u, v) for u, v in nx.connected_caveman_graph(60, 20).edges]
    site = kind(Identity("a", Method(method), is_site=True), {}, Timing(), 1, rows=rows)
    rounds = Counter()
    while site.position.round < 4:
        assert site.busy
        rounds[site.position.round] += 1
        site.work()
    assert min(rounds[1], rounds[2]) >= 2


@pytest.mark.parametrize("sender, receiver", [(4, 1), (3, 2), (3, 7), (2, 1)])
def test_a_site_speaks_only_along_its_own_edges(sender, receiver):
    site = Site("a", {1: [2, 3, 4], 2: [1]}, {3: "b", 4: "c"}, "bc", Method())
    site.step(0, {})
    site.step(1, {"b": [Edges(((3, 1),))], "c": [Edges(((4, 1),))]})
    with pytest.raises(Inconsistent, match=r"another's vertex|a stray post"):
        site.step(2, {"b": [Post(sender, (receiver,), (Degree(1),))]})


def test_a_site_speaks_while_it_replays_and_ends_in_the_same_epoch(monkeypatch):
    monkeypatch.setattr("docd_node.rounds.site.SLICE", 50)
    graph = nx.karate_club_graph()
    subgraphs = subgraphs_of(graph, {v: v % 2 for v in graph})
    disks = {0: Disk(), 1: Disk()}

    def start(name):
        return daemon(name, [1 - name], list(subgraphs[name].rows()), True, disks[name], "docd")

    sites = {name: start(name) for name in disks}
    settle(sites)
    sites[0].commit()
    expected, sites[0] = sites[0].results, start(0)
    assert sites[0].results == expected
    assert sites[0].position.stage == "replaying" and not sites[0].settled
    assert [unpack(frame)[0] for frame in sites[0].outgoing(1)] == ["heartbeat"]
    sites[0].receive(1, sites[1].heartbeat(0))
    settle(sites)
    assert sites[0].results == expected and sites[0].settled
    assert [each.position.epoch.number for each in sites.values()] == [0, 0]
