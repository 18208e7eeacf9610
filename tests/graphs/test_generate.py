"""Generated graphs have the properties asked for, measured here from the edges and the truth."""

import contextlib
import random
from collections import Counter, defaultdict

import networkx as nx
import numpy as np
import pytest

from docd_node.cli.generate import KINDS
from docd_node.cli.main import main
from docd_node.errors import InputError
from docd_node.graphs.read.load import load_graph
from docd_node.graphs.synthetic import shapes
from docd_node.graphs.synthetic.lfr import lfr
from tests.support import docd

NAMES = ["average_degree", "max_degree", "mixing", "min_community", "max_community"]
NAMES += ["overlapping", "memberships"]


def homes_of(planted):
    homes = defaultdict(set)
    for i, community in enumerate(planted.communities):
        assert len(set(community)) == len(community)
        for vertex in community:
            homes[vertex].add(i)
    return homes


@pytest.mark.parametrize(
    ("n", "values"),
    [
        (150, (10, 25, 0.3, 10, 30, 30, 2)),
        (128, (16, 16, 0.4, 32, 32, 0, 2)),
        (1000, (20, 50, 0.1, 10, 50, 100, 2)),
        (1000, (20, 50, 0.6, 20, 100, 500, 4)),
        (1000, (10, 30, 0.0, 20, 60, 1000, 2)),
        (3000, (10, 50, 0.1, 10, 50, 300, 8)),
        (12000, (20, 200, 0.2, 20, 300, 1000, 3)),
    ],
)
def test_lfr_is_faithful(n, values):
    degree, highest, mixing, smallest, largest, overlapping, memberships = values
    planted = lfr(n, **dict(zip(NAMES, values, strict=True)), seed=3)
    homes, neighbours = homes_of(planted), planted.graph.adjacency()
    degrees = [len(others) for others in neighbours.values()]
    leaving = [sum(not homes[u] & homes[v] for u in others) for v, others in neighbours.items()]
    assert np.mean(degrees) == pytest.approx(degree, rel=0.02)
    assert 0.8 * highest <= max(degrees) <= highest
    assert sum(leaving) / sum(degrees) == pytest.approx(planted.mixing)
    assert planted.mixing == pytest.approx(mixing, abs=0.01)
    # Not only on average: nearly every vertex is within one edge of its share.
    assert np.mean(np.abs(np.array(leaving) - mixing * np.array(degrees)) < 1.5) > 0.97
    assert all(smallest <= len(community) <= largest for community in planted.communities)
    counts = Counter(len(homes[v]) for v in range(n))
    assert counts == Counter({1: n - overlapping, memberships: overlapping})


def test_degrees_and_sizes_follow_their_power_laws():
    planted = lfr(20_000, average_degree=12, max_degree=100, min_community=20, max_community=320)
    degrees = np.diff(planted.graph.indptr)
    # With exponent 2 each doubling holds half as many; with exponent 1, equally many.
    low, high = np.histogram(degrees, [19.5, 39.5, 79.5])[0]
    assert low / high == pytest.approx(2, rel=0.1)
    small, large = np.histogram(list(map(len, planted.communities)), [20, 80, 320])[0]
    assert small / large == pytest.approx(1, rel=0.4)


def test_any_settings_give_a_graph_or_a_clear_error():
    made = 0
    for seed in range(70):
        chance = random.Random(seed)
        n = chance.randint(4, 60)
        values = [chance.uniform(1, n / 2), chance.randint(1, n), chance.choice([0, 0.3, 1])]
        values += [chance.randint(2, n // 2), chance.randint(2, n), chance.randint(0, n), 3]
        settings = {k: v for k, v in zip(NAMES, values, strict=True) if chance.random() < 0.6}
        with contextlib.suppress(InputError):
            planted = lfr(n, **settings, seed=seed)
            assert sorted(homes_of(planted)) == planted.graph.ids == list(range(n))
            assert np.diff(planted.graph.indptr).max() <= settings.get("max_degree", n)
            made += 1
    assert made > 20


def test_shapes():
    def same(graph, wanted):
        return nx.is_isomorphic(nx.Graph(graph.adjacency()), wanted)

    assert same(shapes.grid(3, 4), nx.grid_2d_graph(3, 4))
    assert same(shapes.path(1), nx.path_graph(1))
    assert same(shapes.cycle(5), nx.cycle_graph(5))
    assert same(shapes.star(5), nx.star_graph(4))
    assert same(shapes.small_world(9, 4, 0), nx.circulant_graph(9, [1, 2]))
    assert shapes.scale_free(50, 2).edge_count == 2 * 48
    apart, sharing = shapes.ring_of_cliques(4, 3), shapes.ring_of_cliques(3, 4, overlap=1)
    assert (apart.graph.vertex_count, apart.graph.edge_count) == (12, 16)
    assert nx.edge_connectivity(nx.Graph(apart.graph.adjacency())) == 2
    assert sharing.communities == [[0, 1, 2, 3], [0, 6, 7, 8], [3, 4, 5, 6]]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_reads_back(tmp_path, kind):
    assert main(["generate", kind, "--out", str(tmp_path / "g.edges.gz")]) == 0
    made = KINDS[kind][0]()
    found = load_graph(tmp_path / "g.edges.gz", note=pytest.fail)
    assert found.adjacency() == getattr(made, "graph", made).adjacency()


def test_the_seed_decides_the_graph_and_its_truth(tmp_path):
    run = docd("generate", "lfr", "-n", 200, "--seed", 5, "--truth", tmp_path / "t")
    planted = lfr(200, seed=5)
    assert run.stdout.splitlines()[1:] == [f"{u} {v}" for u, v in planted.graph.edges()]
    truth = [list(map(int, line.split())) for line in (tmp_path / "t").read_text().splitlines()]
    assert truth == planted.communities != lfr(200, seed=6).communities
    assert "warning" not in run.stderr


def test_a_target_that_is_missed_is_reported(capsys):
    assert main(["generate", "lfr", "--average-degree", "30", "--max-community", "10"]) == 0
    assert "was not reached" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("lfr --mixing 2", "mixing must be from 0 to 1"),
        ("lfr --mixing nan", "mixing must be"),
        ("lfr -n 99999999999", "vertices must be"),
        ("lfr -n 100 --min-community 60 --max-community 70", "widen the range"),
        ("lfr -n 100 --min-community 40 --max-community 99 --memberships 9", "too few communities"),
        ("lfr --truth g", "different files"),
        ("lfr --truth .", "cannot write"),
        ("small-world --degree 3", "must be even"),
        ("grid --out g.gml", "plain lists"),
    ],
)
def test_bad_settings_write_nothing(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    kind, *rest = words.split()
    assert main(["generate", kind, "--out", "g", *rest]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
