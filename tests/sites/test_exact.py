"""Any assignment of vertices to sites gives the central result, whatever the order of delivery."""

import random

import networkx as nx
import numpy as np
import pytest

from docd_node.algorithm.mdl2 import decisions
from docd_node.graphs.model import Graph
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.protocol.mdl_messages import Extent
from docd_node.sites import codes
from docd_node.sites.steps import base
from docd_node.sites.table import Entries, Table, pair
from tests.sites.mesh import Mesh

WEIGHTS = (1.0, 1.0, 0.25, 9.0, 1e-300, 1e300)


def drawn_graph(dice):
    seed = dice.randrange(1000)
    shape = dice.choice(
        [
            lambda: nx.Graph(lfr(120, overlapping=30, mixing=0.2, seed=seed).graph.edges()),
            lambda: nx.powerlaw_cluster_graph(80, 3, 0.7, seed),
            lambda: nx.gnm_random_graph(70, dice.choice([40, 90, 500]), seed),
            lambda: nx.ring_of_cliques(12, 5),
            lambda: nx.grid_2d_graph(9, 9),
            lambda: nx.path_graph(90),
            lambda: nx.wheel_graph(80),
        ]
    )()
    pool = dice.choice([range(1000), [*range(-99, 99), *map("v{}".format, range(99)), 2**70]])
    ids = dict(zip(shape, dice.sample(pool, len(shape)), strict=True))
    edges = [(ids[u], ids[v]) for u, v in shape.edges]
    weights = dice.choice([None, [dice.choice(WEIGHTS) for _ in edges]])
    return Graph.from_edges(edges, ids.values(), weights=weights)


def change(mesh, dice, number):
    vertices, luck = list(mesh.sites), dice.random()
    present = [tuple(sorted(edge, key=repr)) for edge, weight in mesh.edges.items() if weight]
    if luck < 0.35 and present:
        mesh.set_edge(*dice.choice(present), dice.choice([None, None, *WEIGHTS[:3]]))
    elif luck < 0.7:
        mesh.set_edge(*dice.sample(vertices, 2), dice.choice(WEIGHTS))
    elif luck < 0.85:
        mesh.place(dice.choice(vertices), dice.choice([None, *mesh.daemons]))
    elif luck < 0.97:
        mesh.place(new := -1000 - number, dice.choice(list(mesh.daemons)))
        mesh.set_edge(new, dice.choice(vertices), 1.0)
    else:
        mesh.restart(dice.choice(list(mesh.daemons)))


def check_a_history(seed, monkeypatch):
    dice = random.Random(seed)
    graph, names = drawn_graph(dice), dice.sample([0, 1, 7, "acme", "bolt"], dice.randint(1, 4))
    monkeypatch.setattr(base, "SLICE", dice.choice([150, base.SLICE]))
    sites = {v: dice.choice(names) for v in graph.ids}
    mesh = Mesh(graph, sites, dice.randrange(9), dice, complete=True)
    if dice.random() < 0.4:
        # Each then takes its steps with whatever it has, as beside a frozen peer.
        monkeypatch.setattr("docd_node.sites.participant.SiteOnArrays._heeded", lambda self: [])
    mesh.check()
    for batch in range(3):
        for number in range(dice.choice([1, 3, 20])):
            change(mesh, dice, 20 * batch + number)
            for _ in range(dice.choice([0, 0, 5, 40])):
                mesh.turn()
        mesh.check()


@pytest.mark.parametrize("seed", range(5))
def test_changes_moves_and_restarts_in_the_middle_of_passes(seed, monkeypatch):
    check_a_history(seed, monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5, 200))
def test_many_more_of_those(seed, monkeypatch):
    check_a_history(seed, monkeypatch)


def test_sites_in_a_line_pass_totals_on_for_each_other():
    graph = Graph.from_edges(nx.grid_graph([60]).edges | nx.power(nx.path_graph(60), 3).edges)
    mesh = Mesh(graph, {v: (5, 2, 9, 0, 4, 7)[v // 10] for v in graph.ids})
    assert max(len(daemon.links) for daemon in mesh.daemons.values()) == 2
    mesh.check()
    for v in (29, 30, 31):
        mesh.place(v, None)
    mesh.check()


def test_a_long_component_costs_no_more_frames_than_a_short_one():
    def frames_to_find_its_volume(length):
        graph = Graph.from_edges(nx.path_graph(length).edges)
        mesh = Mesh(graph, {v: v // 2 % 2 for v in graph.ids})
        while min(daemon.site.step for daemon in mesh.daemons.values()) < 11:
            mesh.turn()
        frames = sum(not frame.startswith(b"part", 2) for *_, frame in mesh.sent)
        mesh.check()
        return frames

    assert frames_to_find_its_volume(3000) <= frames_to_find_its_volume(30)


def test_a_restart_that_finds_the_graph_unchanged_corrects_nothing():
    graph = lfr(200, overlapping=40).graph
    mesh = Mesh(graph, {v: v % 3 for v in graph.ids})
    mesh.settle()
    before = [mesh.daemons[site].counts["slices"] for site in (1, 2)]
    mesh.restart(0)
    mesh.check()
    # Each looks for a way to the lowest site again, at the most.
    assert all(
        mesh.daemons[s].counts["slices"] <= n + 2 for s, n in zip((1, 2), before, strict=True)
    )


def test_a_restarted_site_with_little_to_tell_is_not_held_up_by_a_full_window():
    mesh = Mesh(Graph.from_edges([(0, 1)], [2]), {0: "a", 1: "a", 2: "b"}, complete=True)
    mesh.settle()
    mesh.restart("b")
    mesh.check()


def test_vertices_that_come_and_go_give_their_room_back():
    mesh = Mesh(Graph.from_edges([(0, 1)]), {0: "a", 1: "b"})
    for start in range(2, 1502, 100):
        for v in range(start, start + 100):
            mesh.place(-v, "ab"[v % 2])
            mesh.set_edge(-v, v % 3 % 2, 1.0)
        mesh.check()
        for v in range(start, start + 100):
            mesh.place(-v, None)
    assert max(daemon.site.board.size for daemon in mesh.daemons.values()) < 450


def test_a_code_stands_for_exactly_what_is_published():
    dice = random.Random(0)
    volumes = [0, *(dice.randrange(2 ** dice.randint(1, 39)) for _ in range(3000))]
    exact = [
        Extent(v, dice.randint(0, v), dice.randint(1, 2 ** dice.randint(0, 29))) for v in volumes
    ]
    found = codes.extents(codes.extent_code(*np.array(exact).T))
    assert found.tolist() == [list(decisions.published(each)) for each in exact]


def test_a_table_is_a_dictionary():
    dice, table, model = random.Random(0), Table(2), {}
    for _ in range(300):
        firsts = sorted(dice.sample(range(12), dice.randrange(12)))
        new = {
            (a, b): [dice.randint(1, 2), -1]
            for a in firsts
            for b in range(3)
            if dice.random() < 0.4
        }
        keys, numbers = np.array([*new], int).reshape(-1, 2), np.array([*new.values()], int)
        entries = Entries.of(pair(*keys.T), *numbers.reshape(-1, 2).T)
        changed = table.replace(np.array(firsts, np.int32), entries)
        old, model = model, {key: row for key, row in model.items() if key[0] not in firsts} | new
        differing = {key for key in old | model if old.get(key) != model.get(key)}
        assert {divmod(key, 2**32) for key in changed.tolist()} == differing
        held = zip(table.keys.tolist(), table.entries.numbers.tolist(), strict=True)
        assert [(divmod(key, 2**32), row) for key, row in held] == sorted(model.items())
