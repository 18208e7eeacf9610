import copy
import csv
import io
import json
import math
import pickle
import random

import networkx as nx
import pytest

import docd_node
from docd_node import InputError
from docd_node.algorithm import measures
from docd_node.algorithm.outcome import Answer
from docd_node.algorithm.sheet import Sheet
from docd_node.cli.main import main
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.results import levels
from docd_node.results.auto import plain_arrays
from docd_node.results.auto.choice import choose
from docd_node.results.auto.cover import _with_heads
from docd_node.results.auto.totals import Network
from docd_node.results.edges import NeighbourLists
from docd_node.results.findings import chooser_of, edges_of
from docd_node.results.gathered import Gathered, Numbers
from tests.results.levelled import level_of, two_groups_of_five


def auto(graph, **options):
    return docd_node.detect(graph, "mdl2", level="auto", **{"engine": "bulk", **options})


def uneven(seed):
    """Cliques, loose groups and trees, joined at random, so that several levels are chosen."""
    rng = random.Random(seed)
    parts = [nx.relaxed_caveman_graph(rng.randint(2, 5), rng.randint(3, 7), 0.2, seed)]
    parts += [nx.gnm_random_graph(40, rng.randint(40, 130), seed), nx.grid_2d_graph(5, 6)]
    parts += [nx.powerlaw_cluster_graph(60, 2, 0.7, seed), nx.empty_graph(2)]
    graph = nx.disjoint_union_all(parts)
    graph.add_edges_from(rng.sample(range(len(graph) - 2), 2) for _ in range(seed % 12))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    if seed % 2:
        nx.set_edge_attributes(graph, {e: rng.lognormvariate(0, 1) for e in graph.edges}, "weight")
    return nx.relabel_nodes(
        graph, dict(zip(graph, rng.sample(range(999), len(graph)), strict=True))
    )


@pytest.fixture(scope="module")
def samples():
    return [(graph, auto(graph)) for graph in map(uneven, range(30))]


def test_it_is_a_whole_cover_of_connected_communities(samples):
    used, enlarged = set(), 0
    for graph, result in samples:
        assert set(result.memberships) == set(graph)
        assert result.heads == sorted(set(result.heads))
        assert len(set(map(tuple, result.communities))) == len(result.heads)
        totals = result.to_frame().groupby("vertex").strength.sum()
        assert list(totals) == pytest.approx([1] * len(graph))
        origins = chooser_of(result).choice.origins
        assert result.community_levels == [level for level, _ in origins]
        for head, members, (level, i) in zip(
            result.heads, result.communities, origins, strict=True
        ):
            assert head in members and members == sorted(set(members))
            assert nx.is_connected(graph.subgraph(members))
            added = set(members) - set(source := result.levels[level].communities[i])
            assert len(members) == len(source) + len(added)
            assert all(result.memberships[v] == [head] for v in added)
            used.add(level)
            enlarged += bool(added)
    assert used == {0, 1, 2, 3} and enlarged >= 10


def test_modularity_counts_the_added_members(samples):
    for graph, result in samples:
        for i, members in enumerate(result.communities):
            inside = [
                (graph.subgraph(set(graph[v]) & set(members)), len(graph[v])) for v in members
            ]
            assert result.sum_share[i] == sum(measures.share(len(g), d) for g, d in inside)
            assert result.sum_links[i] == sum(measures.links(g.size(), d) for g, d in inside)


def test_numpy_and_plain_lists_agree_to_the_last_bit(samples, monkeypatch):
    plain = [chooser_of(result).choice for _, result in samples]
    monkeypatch.setattr(levels, "ARRAYS_FROM", 0)
    for (graph, result), expected in zip(samples, plain, strict=True):
        weights = {v: {u: edge.get("weight", 1.0) for u, edge in graph[v].items()} for v in graph}
        answers, numbers = [Answer(v, tuple(sorted(graph[v])), ()) for v in graph], Numbers()
        reported = Gathered([numbers.sheet(Sheet.of(answers, weights))], numbers).edges
        for edges in (edges_of(result), reported):
            assert choose(result.levels, 1, edges) == expected


def test_the_engines_agree():
    for graph in map(uneven, (3, 8)):
        assert auto(graph, engine="sim").to_json() == auto(graph).to_json()


def test_components_and_the_unit_of_weight_make_no_difference(samples):
    def rows(result):
        columns = result.heads, result.communities, result.strengths, result.community_levels
        return [row for row in zip(*columns, strict=True) if row[0] < 1000]

    other = nx.relabel_nodes(nx.gnm_random_graph(200, 2000, 1), lambda v: v + 1000)
    nx.set_edge_attributes(other, 1e300, "weight")
    for graph, result in samples[1:12:2]:
        whole = nx.union(graph, other)
        for edge in graph.edges:
            whole.edges[edge]["weight"] /= 4**100
        assert rows(auto(whole)) == rows(result)


def test_two_communities_with_one_head_get_two():
    fine, coarse = level_of({0: [0, 1, 2], 3: [3, 4], 5: [0, 3]}), level_of({0: [0, 5], 3: [3, 4]})
    fine.heads[2] = 0
    net = Network(plain_arrays, NeighbourLists({v: [] for v in range(6)}).table())
    shown = [plain_arrays.full(count, True) for count in (3, 2)]
    found = {head: each.members for head, each in _with_heads([fine, coarse], shown, net).items()}
    assert found == {0: [0, 5], 1: [0, 1, 2], 3: [3, 4]}


def test_two_groups_of_five_come_out_as_two():
    result = auto(two_groups_of_five())
    assert (result.communities, result.notices) == ([[0, 1, 2, 3, 4], [5, 6, 7, 8, 9]], [])
    assert result.community_levels == [0, 0] and result.at_level(1).community_levels == [1]
    whole = "One community holds nearly all of this graph. Level auto divides it."
    assert result.at_level(1).notices == [whole]
    assert f"Notice: {whole}" in result.at_level(1).summary()
    assert "Recommended: --level auto" in result.at_level(1).summary()
    assert "Notice" not in result.summary() and "Recommended" not in result.summary()


@pytest.mark.parametrize(("count", "size"), [(2, 4), (2, 5), (3, 4), (5, 5)])
def test_cliques_that_share_a_vertex_stay_apart(count, size):
    result = auto(nx.windmill_graph(count, size))
    assert list(map(len, result.communities)) == [size] * count
    assert (result.overlapped_vertices, result.notices) == ([0], [])


@pytest.mark.parametrize("mixing", [0.1, 0.3, 0.5])
def test_a_notice_tells_planted_communities_from_none(mixing):
    planted = lfr(500, average_degree=16, mixing=mixing, min_community=15, max_community=40, seed=1)
    result = auto(planted.graph)
    assert docd_node.score(result, planted.communities).nmi > 0.9
    assert [result.at_level(n).notices for n in (0, 1, 2, 3, "auto")] == [[]] * 5
    rewired = nx.Graph(planted.graph.edges())
    nx.double_edge_swap(rewired, 3 * rewired.size(), math.inf, seed=1)
    for level in (1, "auto"):
        text = " ".join(auto(rewired).at_level(level).summary().split())
        assert "this graph explain the edges no better than chance" in text


def test_a_notice_names_its_component_and_spares_small_ones():
    cliques = nx.disjoint_union_all([nx.complete_graph(5)] * 10 + [nx.ring_of_cliques(20, 6)])
    assert auto(cliques).notices == []
    (text,) = auto(nx.disjoint_union(cliques, nx.random_regular_graph(4, 150, 1))).notices
    assert "one component (150 vertices, among them 170) explain the edges no better" in text
    stars = auto(nx.disjoint_union_all([cliques, nx.star_graph(120), nx.star_graph(130)]))
    assert "nearly all of each of 2 components (the largest has 131 vertices" in stars.notices[1]


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(3), nx.path_graph(2)])
@pytest.mark.parametrize("arrays_from", [0, levels.ARRAYS_FROM])
def test_the_smallest_graphs(graph, arrays_from, monkeypatch):
    monkeypatch.setattr(levels, "ARRAYS_FROM", arrays_from)
    assert auto(graph).communities == list(map(sorted, nx.connected_components(graph)))


def test_a_stored_or_pickled_result_shows_it_again(samples, tmp_path):
    result = samples[5][1]
    for stored in (result, result.at_level(2)):
        docd_node.save(stored, tmp_path / "result.json")
        for again in (docd_node.load(tmp_path), pickle.loads(pickle.dumps(stored))):
            assert again == stored and again.to_json() == stored.to_json()
            assert again.at_level("auto") == result and again.at_level(0) == result.at_level(0)
    assert b"Graph" not in pickle.dumps(docd_node.detect(samples[5][0], "mdl2"))
    older = {key: value for key, value in result.at_level(1).to_json().items() if key != "auto"}
    with pytest.raises(InputError, match=r"no level auto.*earlier release"):
        docd_node.Result.from_json(older).at_level("auto")


@pytest.mark.parametrize(
    ("key", "value"),
    [("levels", [4, 0]), ("positions", [0, 2]), ("positions", [0]), ("notices", [1]), ("heads", 1)],
)
def test_a_damaged_choice_is_refused(key, value):
    data = copy.deepcopy(auto(two_groups_of_five()).to_json())
    data["auto"][key] = value
    with pytest.raises(InputError, match="`auto` is wrong"):
        docd_node.Result.from_json(data)


def test_it_holds_the_callers_own_nodes(tmp_path):
    graph = nx.relabel_nodes(two_groups_of_five(), lambda v: (v, "x"))
    result = auto(graph)
    assert result.communities == [list(graph)[:5], list(graph)[5:]]
    assert set(result.to_frame().parent) == {(0, "x")}
    docd_node.save(result, tmp_path, graph)
    assert docd_node.diff(tmp_path, result.at_level(3), level="auto").counts["stayed"] == 2


def test_the_commands_take_it(tmp_path, monkeypatch, capsys):
    def printed(*words):
        assert main([*words, "--level", "auto"]) == 0
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    result = auto("les-miserables")
    detect = ("detect", "les-miserables", "--method", "mdl2")
    assert main([*detect, "--out", "default"]) == 0
    assert "at level auto" in printed(*detect, "--out", "chosen")
    assert docd_node.load("chosen") == result
    assert printed(*detect, "--export", "lines").split("\n")[0].split() == result.communities[0]
    rows = list(csv.DictReader(io.StringIO(printed(*detect, "--export", "csv"))))
    sources = dict(zip(result.heads, map(str, result.community_levels), strict=True))
    assert {row["community"]: row["level"] for row in rows} == sources
    assert len(set(sources.values())) > 1
    for vertex, own in nx.read_graphml("chosen/communities.graphml").nodes.items():
        assert own["community"] == result.labels()[vertex]
        assert own["level"] == sources[own["community"]]
    assert json.loads(printed("score", "default", "chosen/communities.txt", "--json"))["nmi"] == 1
    assert f"{len(result.heads)} stayed.\n" in printed("diff", "default", "chosen")
    for words in (("--result", "default"), ("--method", "mdl2")):
        assert "at level auto" in printed("report", "les-miserables", *words, "--svg", "-o", "-")
    for words in ((*detect, "--parts", "parts"), ("collect", "127.0.0.1:1", "--follow")):
        assert main([*words, "--level", "auto"]) == 2
        assert "auto needs the whole result" in capsys.readouterr().err
