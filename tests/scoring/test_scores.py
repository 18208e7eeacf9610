import csv
import itertools
import random

import networkx as nx
import pytest

from docd_node.errors import InputError
from docd_node.graphs.read.load import load_graph
from docd_node.scoring import matrices as arrays
from docd_node.scoring import omega
from docd_node.scoring.agreement import Comparison
from docd_node.scoring.matrices import incidence
from docd_node.scoring.quality import quality
from tests.support import DATA, expected_cover, graph_file, needs_data, summary_rows


def random_cover(rng, n):
    """Tiny and huge communities both: a disjoint pair of such can be the best match in NMI."""
    sizes = [rng.choice([1, 2, rng.randint(1, n), n * 3 // 4]) for _ in range(rng.randint(1, 7))]
    return [rng.sample(range(n), size) for size in sizes]


def quality_of(graph, cover):
    graph = load_graph(graph)
    return quality(graph, incidence(cover, {v: i for i, v in enumerate(graph.ids)}))


@pytest.mark.parametrize("small_steps", [False, True])
def test_nmi_and_omega_agree_with_cdlib(small_steps, monkeypatch):
    cdlib = pytest.importorskip("cdlib")
    from cdlib import evaluation

    if small_steps:  # Take the paths that large covers take.
        monkeypatch.setattr(arrays, "BLOCK", 20)
        monkeypatch.setattr(omega, "LARGE", 3)
        monkeypatch.setattr(omega, "MAX_GROUPS", 8)
    for seed in range(60):
        rng = random.Random(seed + 1000 * small_steps)
        n = rng.randint(5, 70)
        covers = [random_cover(rng, n), random_cover(rng, n)]
        ours = Comparison(*covers)
        for cover in covers:  # CDlib's Omega wants both covers over the same vertices.
            cover += [[v] for v in set(itertools.chain(*covers[0], *covers[1]))]
        padded = [cdlib.NodeClustering(cover, None) for cover in covers]
        assert ours.omega == pytest.approx(evaluation.omega(*padded).score, abs=1e-9), seed
        theirs = [cdlib.NodeClustering(cover, None) for cover in (ours.found, ours.truth)]
        nmi = evaluation.overlapping_normalized_mutual_information_MGH(*theirs).score
        assert ours.nmi == pytest.approx(nmi, abs=1e-9), seed


def test_a_cover_scores_one_against_itself_in_any_order():
    for seed in range(30):
        rng = random.Random(seed)
        cover = random_cover(rng, rng.randint(2, 60))
        same = Comparison(cover, [members[::-1] for members in reversed(cover)])
        assert (same.nmi, same.omega, same.f1) == pytest.approx((1, 1, 1), abs=1e-12)


def test_f1_is_the_mean_of_best_matches_in_both_directions():
    scores = Comparison([[1, 2, 3, 4], [9]], [[1, 2]])
    assert scores.f1 == pytest.approx(((2 / 3 + 0) / 2 + 2 / 3) / 2)


def test_restricting_cuts_the_truth_first_and_then_the_found_cover():
    found, truth = [[1, 2, 3, 4], [5, 6, 7]], [[1, 2, 3, 99], [5, 6, 98]]
    assert Comparison(found, truth).vertex_count == 9
    cut = Comparison(found, truth, restrict=True, min_size=3)
    assert cut.found == cut.truth == [[1, 2, 3]]


def test_an_empty_cover_scores_zero_and_text_is_no_cover():
    empty = Comparison([[]], [[1, 2]])
    assert (empty.nmi, empty.omega, empty.f1) == (0, 0, 0)
    with pytest.raises(InputError, match="list of communities"):
        Comparison(["ab", "cd"], [["a"]])


def test_omega_does_not_visit_the_pairs_of_a_giant_community():
    n = 100_000
    pairs = [[v, v + 1] for v in range(0, n, 2)]
    # The covers agree on no pair that is apart in `pairs`, and on no other either.
    total = n * (n - 1) // 2
    chance = (n // 2) * (total - n // 2) / total**2
    assert Comparison([range(n), *pairs], pairs).omega == pytest.approx(-chance / (1 - chance))


def test_quality_of_a_partition_agrees_with_networkx(monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK", 30)
    for seed in range(10):
        graph = nx.gnp_random_graph(40, 0.25, seed=seed)
        parts = nx.community.louvain_communities(graph, seed=seed)
        found = quality_of(graph, parts)
        assert found.overlapping_modularity == pytest.approx(nx.community.modularity(graph, parts))
        conductances = [nx.conductance(graph, part) for part in parts]
        assert found.conductance == pytest.approx(sum(conductances) / len(parts))
        whole = quality_of(graph, [list(graph)]).cm
        assert whole == pytest.approx((nx.average_clustering(graph), 1))


def test_overlapping_modularity_shares_a_vertex_between_its_communities():
    bow_tie = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (2, 4)]
    # Each side holds 2 * (1 + 1/2 + 1/2) of 12 link ends, against (2 + 2 + 4/2)^2 / 12 by chance.
    assert quality_of(bow_tie, [[0, 1, 2], [2, 3, 4]]).overlapping_modularity == pytest.approx(
        1 / 6
    )


@needs_data
@pytest.mark.parametrize("name", ["karate", "dolphins", "football", "polbooks", "power"])
def test_cm_equals_the_reference(name):
    row = next(r for r in summary_rows() if (r["graph"], r["method"]) == (name, "docd"))
    cm = quality_of(graph_file(name), list(expected_cover(name).values())).cm
    assert (f"{cm.links:.4f}", f"{cm.share:.4f}") == (row["cm_links"], row["cm_share"])


@needs_data
@pytest.mark.parametrize("name", ["dolphins", "football", "polbooks"])
def test_restricted_nmi_equals_the_reference(name):
    with (DATA / "peer-scores.tsv").open() as file:
        row = next(r for r in csv.DictReader(file, delimiter="\t") if r["graph"] == name)
    lines = (DATA / "graphs" / f"{name}.truth").read_text().splitlines()
    truth = [map(int, line.split()) for line in lines]
    scores = Comparison(expected_cover(name).values(), truth, restrict=True, min_size=3)
    assert f"{scores.nmi:.3f}" == row["docd"]
