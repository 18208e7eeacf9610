"""The bulk engine against the expected results and the simulator, in one shard and in several."""

import os
import random
import subprocess
import sys
from functools import lru_cache
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from docd_node.algorithm import measures
from docd_node.engines.arrays import borders, cover
from docd_node.engines.arrays import threads as threads_module
from docd_node.engines.arrays.docd import benefits
from docd_node.engines.arrays.pieces import components
from docd_node.engines.arrays.shard import split
from docd_node.engines.arrays.stages import deliver_locally, drive, stages_of
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.bulk import run_bulk
from docd_node.engines.sim import simulate
from docd_node.errors import RunError
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.methods import METHODS, Method
from tests.engines.samples import essence, matches, random_graph
from tests.support import graph_file, needs_data, small_cases, summary_rows

public_graph = lru_cache(1)(lambda name: load_graph(graph_file(name)))


@needs_data
@pytest.mark.parametrize("row", summary_rows(), ids=lambda row: f"{row['graph']}-{row['method']}")
def test_expected_results(row):
    graph, method = public_graph(row["graph"]), Method(row["method"])
    heard = []
    assert matches(run_bulk(graph, method, threads=2, progress=heard.append), row)
    assert len({text.split(";")[0] for text in heard if "merging" in text}) == int(
        row["merge_passes"]
    )
    for shards in (2, 5) if graph.edge_count < 10**6 else ():
        assert matches(run_bulk(graph, method, threads=1, shards=shards), row)


@needs_data
@pytest.mark.parametrize("case", small_cases(), ids=lambda case: case["name"])
@pytest.mark.parametrize("method", ["docd", "docd-literal"])
def test_small_cases(case, method):
    graph = Graph.from_edges(case["edges"], case["lone_vertices"])
    for shards in (1, 2, 5):
        assert run_bulk(graph, Method(method), shards=shards).communities == case[method]


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("seed", range(30))
def test_equals_the_simulator_at_any_thread_and_shard_count(name, seed, monkeypatch):
    monkeypatch.setattr(threads_module, "MIN_CHUNK", 2)
    monkeypatch.setattr(borders, "BATCH_EDGES", 100)
    graph = random_graph(seed)
    method = Method(name, seed, [1, 1, 0.4, 2.5][seed % 4] if name == "mdl" else 1)
    expected = essence(simulate(graph, method))
    for threads, shards in [(1, 1), (3, 1), (1, 2), (2, 5)]:
        assert essence(run_bulk(graph, method, threads=threads, shards=shards)) == expected


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    "edges, lone",
    [
        ([], []),
        ([], [3, "a"]),
        ([(v, 70) for v in range(70)], []),
        ([(v, 40) for v in range(60) if v != 40], []),
        ([(v, hub) for v in range(45) for hub in (45, 46)], []),
        ([(v, v + 1) for v in range(90)], []),
        ([(-(2**63), 2**63 - 1)], [0]),
    ],
    ids=["empty", "no edges", "hub last", "hub amid", "two hubs", "path", "extreme ids"],
)
def test_odd_shapes(name, edges, lone):
    graph = Graph.from_edges(edges, lone)
    expected = essence(simulate(graph, Method(name)))
    for shards in (1, 3):
        assert essence(run_bulk(graph, Method(name), shards=shards)) == expected


@pytest.mark.parametrize("links, seed", [(3, 583), (2, 1048)])
def test_merges_under_the_literal_rule_which_seldom_makes_one(links, seed):
    graph = Graph.from_edges(nx.powerlaw_cluster_graph(40, links, 0.7, seed=seed).edges)
    method, heard = Method("docd-literal"), []
    for shards in (1, 3):
        found = run_bulk(graph, method, shards=shards, progress=heard.append)
        assert essence(found) == essence(simulate(graph, method))
    assert "stage 5 of 6: merging, pass 2" in heard


def test_benefits_of_huge_communities_are_compared_exactly():
    """The totals are made up: products pass 64 bits, and rivals differ by less than a float."""
    draw = random.Random(0)
    graph = Graph.from_edges([(0, v) for v in range(1, 5)])
    state, threads = ShardState(next(split(graph, 1)), Method()), threads_module.ThreadPool(1, 5)
    drive({0: stages_of(state.method)[0][1](state, threads)})
    everyone = state.shard.everyone
    state.cover.assign(cover.Rows.single(everyone, state.shard.position))
    nm = measures.share(1, 4)
    for _ in range(200):
        sizes = [draw.randrange(2**29, 2**30) for _ in range(5)]
        gain = draw.uniform(0.001, 0.05)
        sums = [n * nm - round(gain * n * (n + 1)) + draw.randint(-1, 1) for n in sizes]
        state.totals = np.array([sums, sizes]).T.copy()
        state.means = (state.totals[:, 0] // state.totals[:, 1]).astype(np.int32)
        gains = [(c, measures.joining_benefit(sums[c], sizes[c], nm)) for c in range(1, 5)]
        hub = state.shard.by_id[:1]
        found = benefits.benefit_lists(state, threads, state.cover, hub, benefits.JOINING)
        assert found.labels.tolist() == measures.benefit_list(gains) != []


@pytest.mark.parametrize("name", METHODS)
def test_a_large_hub_and_a_long_path(name):
    ends = np.arange(1, 100_001)
    star = run_bulk(Graph.from_positions(range(100_001), ends * 0, ends), Method(name))
    assert star.communities == [list(range(100_001))]
    path = Graph.from_positions(range(100_001), ends - 1, ends)
    assert essence(run_bulk(path, Method(name), shards=3)) == essence(run_bulk(path, Method(name)))


def test_a_path_that_keeps_crossing_shards_takes_few_exchanges():
    order = np.random.default_rng(0).permutation(20_000)
    graph = Graph.from_positions(range(20_000), order[:-1], order[1:])
    steps = {shard.rank: components(ShardState(shard, Method("mdl"))) for shard in split(graph, 3)}
    exchanges = []
    found = drive(steps, lambda sent: exchanges.append(1) or deliver_locally(sent))
    assert not np.concatenate(list(found.values())).any()
    assert len(exchanges) < 200


def test_memberships_beyond_memory_are_refused(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=2**29))
    star = Graph.from_edges([(v, 10_000) for v in range(20_000)])
    with pytest.raises(RunError, match="more than fits in memory"):
        run_bulk(star, Method())


def test_a_second_process_compiles_nothing():
    for name in METHODS:
        run_bulk(load_graph("karate"), Method(name))
    script = "import docd_node as d; [d.detect('karate', m, engine='bulk') for m in %r]"
    done = subprocess.run(
        [sys.executable, "-c", script % list(METHODS)],
        env=os.environ | {"NUMBA_DEBUG_CACHE": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "data loaded" in done.stdout
    assert "data saved" not in done.stdout
