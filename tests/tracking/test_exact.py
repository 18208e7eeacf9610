"""After every batch the tracker has what `detect` finds, and its events say what changed."""

import random

import networkx as nx
import numpy as np
import pytest

from docd_node import InputError
from docd_node.algorithm.mdl2.decisions import world_volume
from docd_node.engines.arrays.incremental import editable, lists
from docd_node.engines.arrays.incremental import graph as changing
from docd_node.protocol.ids import in_order
from docd_node.tracking import session, vertices
from docd_node.tracking.engine import PlainEngine
from tests.tracking.churn import SHAPES, Twin, named_edges, random_batch


def churn(name, seed, level, batches, path):
    rng, edges = random.Random(seed), named_edges(name, seed)
    graph = nx.Graph()
    graph.add_weighted_edges_from(edge for edge in edges if rng.random() < 0.95)
    twin = Twin(graph, level=level, seed=seed)
    for _ in range(batches):
        twin.update(**random_batch(twin, edges, rng), whole=rng.random() < 0.1)
        if rng.random() < 0.05:
            twin.reload(path)
    assert twin.tracker.result() == twin.result


@pytest.fixture(params=["by work lists", "mixed"])
def mode(request, monkeypatch):
    """Graphs this small would else take most steps for all vertices, and never tidy a list."""
    monkeypatch.setattr(lists, "SPARE_ROWS", 0)
    if request.param == "mixed":
        monkeypatch.setattr(editable, "MIN_CHUNK", 60)
        monkeypatch.setattr(vertices, "SORT_FROM", 3)
    else:
        monkeypatch.setattr(changing, "WHOLE_FROM", 2)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("name", SHAPES)
def test_random_changes(name, level, mode, tmp_path):
    churn(name, level, level, 12, tmp_path / "state")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4, 20))
@pytest.mark.parametrize("name", SHAPES)
def test_many_random_changes(name, seed, mode, tmp_path):
    churn(name, seed, seed % 4, 40, tmp_path / "state")


@pytest.mark.parametrize("level", range(4))
def test_the_plain_engine(level, monkeypatch, tmp_path):
    monkeypatch.setattr(session, "new_engine", PlainEngine)
    churn("sparse", level, level, 8, tmp_path / "state")


@pytest.mark.parametrize("gives_up", [False, True])
def test_every_vertex_knows_its_components_volume_as_pieces_join_and_part(gives_up, monkeypatch):
    """A wrong volume seldom shows in the communities, so this looks at the volumes themselves."""
    if gives_up:
        monkeypatch.setattr(changing.ChangingGraph, "budget", 0)
    rng, plain, graph = random.Random(0), nx.empty_graph(120), changing.ChangingGraph(cores=1)
    graph.grow(np.arange(120, dtype=np.uint64), np.arange(120, dtype=np.int64))
    edges = [(v, rng.randrange(max(v - 8, 0), v)) for v in [*range(1, 120), *range(1, 120, 9)]]
    for _ in range(400):
        absent = [edge for edge in edges if not plain.has_edge(*edge)]
        flipped = {*rng.sample(edges, rng.randint(1, 5)), *absent[: rng.randint(0, 6)]}
        pairs = np.array(sorted(flipped), np.int32)
        old = graph.weights(pairs)
        graph.edit(pairs, old, 1 - old, stir_all=False)
        graph.finish()
        for edge in flipped:
            (plain.remove_edge if plain.has_edge(*edge) else plain.add_edge)(*edge)
        for piece in map(list, nx.connected_components(plain)):
            volume = world_volume(sum(degree for _, degree in plain.degree(piece)))
            assert set(graph.components.world[piece]) == {volume}


def test_ranks_keep_the_order_of_ids_that_all_arrive_in_one_gap():
    held, rng = vertices.Vertices(), random.Random(0)
    for i in range(1500):
        name = rng.choice([-i, f"m{'z' * i}", f"m{'a' * i}b", 10**6 + i])
        slot = next(held.vacancies())
        held.admit({name: slot}, {slot: name})
    order = held.in_order()
    assert [held.ids[v] for v in order] == in_order(held.slot_of)
    assert (held.rank[order[1:]] > held.rank[order[:-1]]).all()


def test_a_vertex_with_too_many_neighbours_is_refused(monkeypatch):
    monkeypatch.setattr(editable, "MAX_DEGREE", 5)
    twin = Twin()
    twin.update(add=[(0, v) for v in range(1, 6)])
    with pytest.raises(InputError, match="at most 5 neighbours"):
        twin.tracker.update(add=[(0, 6)], add_vertices=[7])
    assert not twin.update(whole=True)
