"""After every batch the tracker has what `detect` finds, and its events say what changed."""

import random

import networkx as nx
import pytest

from docd_node.engines.arrays.incremental import graph as changing
from docd_node.engines.arrays.incremental import lists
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
        monkeypatch.setattr(changing, "MIN_CHUNK", 60)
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
