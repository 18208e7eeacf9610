import json
import random
from fractions import Fraction

import networkx as nx
import pytest

import docd_node
from docd_node import InputError
from docd_node.cli.main import main
from docd_node.results import matching
from tests.results.levelled import of_covers, random_cover

MIRROR = {"grew": "shrank", "merged": "split", "appeared": "ended"}
MIRROR |= {b: a for a, b in MIRROR.items()}


def diff(old, new):
    return docd_node.diff(of_covers([old]), of_covers([new]))


def span(first, stop):
    return list(range(first, stop))


def edited(rng, cover):
    """A few merges, splits, moves, arrivals and departures, and heads drawn afresh."""
    groups = [set(members) for members in cover.values()]
    for _ in range(rng.randint(0, 5)):
        one, other = rng.choice(groups), rng.choice(groups)
        some = set(rng.sample(sorted(one), rng.randint(0, len(one))))
        action = rng.randrange(4)
        if action == 0:
            other |= some
        if action == 1:
            groups.append(some)
        if action == 2:
            other.add(rng.randrange(40))
        else:
            one -= some
    names = rng.sample(range(100), len(groups))
    return {name: members for name, members in zip(names, groups, strict=True) if members}


def pairs(count):
    for seed in range(count):
        rng = random.Random(seed)
        old = random_cover(rng, range(30), 8)
        yield rng, old, edited(rng, old) if seed % 4 else random_cover(rng, range(5, 35), 8)


def by_the_rule(old, new):
    """The manual's rule, written for clarity alone: the equal pairs and the matched ones."""
    both = set().union(*old.values()) & set().union(*new.values())
    old, new, equal = dict(sorted(old.items())), dict(sorted(new.items())), set()
    for a in list(old):
        if (b := next((b for b in new if new[b] == old[a]), None)) is not None:
            equal.add((a, b))
            del old[a], new[b]

    def best(members, others):
        likeness = {
            h: Fraction(len(other & members), len((other | members) & both))
            for h, other in others.items()
            if len(other & members) > len(members & both) / 2
            and len(other & members) >= 1 + (min(len(members), len(other)) - 1) / 5
        }
        return sorted(likeness, key=lambda h: (-likeness[h], sorted(others[h])))[:1]

    def held(members, matches):
        return len(members & set().union(*matches)) >= len(members & both) / 3

    matched = {(a, b) for a in old for b in best(old[a], new)}
    matched |= {(a, b) for b in new for a in best(new[b], old)}
    for _ in range(len(matched)):
        matched = {
            (a, b)
            for a, b in matched
            if held(old[a], [new[y] for x, y in matched if x == a])
            and held(new[b], [old[x] for x, y in matched if y == b])
        }
    return equal, matched


def test_one_of_each_kind():
    old = {0: span(0, 4), 10: span(10, 14), 20: span(20, 25), 30: span(30, 34), 40: span(40, 46)}
    old |= {46: [46, 47], 50: span(50, 58), 60: [60, 61]}
    new = {3: span(0, 4), 10: [*span(10, 14), 24], 20: span(20, 24), 31: [31, 32, 33, 60]}
    new |= {41: span(40, 48), 50: span(50, 54), 54: span(54, 58), 70: [30, 70, 71]}
    found = diff(old, new)
    assert found.events == [
        ("stayed", [0], [3], [], []),
        ("grew", [10], [10], [24], []),
        ("shrank", [20], [20], [], [24]),
        ("changed", [30], [31], [60], [30]),
        ("merged", [40, 46], [41], None, None),
        ("split", [50], [50, 54], None, None),
        ("appeared", [], [70], None, None),
        ("ended", [60], [], None, None),
    ]
    assert found.moved == [(24, [20], [10]), (30, [30], [70]), (60, [60], [31])]
    assert (found.added, found.removed) == ([70, 71], [61])
    text = found.summary()
    assert "1 stayed, 1 grew, 1 shrank, 1 changed, 1 merged, 1 split, 1 appeared, 1 ended" in text
    assert "24 left the old [20], joined the new [10]" in text
    assert "[41] 8: 40 41 42 43 and 4 more" in text


def test_a_community_inside_another_follows_its_own_likeness():
    found = diff({0: span(0, 20), 1: span(1, 6)}, {0: span(0, 21), 1: span(1, 5)})
    assert [event[:3] for event in found.events] == [("grew", [0], [0]), ("shrank", [1], [1])]
    assert found.moved == [(5, [1], [])]


def test_a_successor_is_judged_by_the_vertices_that_both_results_have():
    old, new = [span(0, 10), [20, 21]], [[*span(0, 5), 20, 21, 30, 31, 32], [8, 9]]
    assert matching.match(old, new, int, {5, 6, 7, 30, 31, 32}).successors == {0: 0}
    found = diff({0: old[0], 20: old[1]}, {0: new[0], 8: new[1]})
    assert [e[:3] for e in found.events] == [("merged", [0, 20], [0]), ("split", [0], [0, 8])]
    assert diff({0: span(0, 4)}, {0: span(0, 40)}).counts["grew"] == 1


def test_communities_with_little_in_common_end_and_appear():
    rows = {k: span(k, k + 10) for k in range(0, 100, 10)}
    columns = {k: list(range(k, 100, 10)) for k in range(10)}
    columns[0] += [200, 201]
    crossed = diff(rows | {200: [200, 201]}, columns)
    assert (crossed.counts["ended"], crossed.counts["appeared"]) == (11, 10)
    replaced = diff({0: span(0, 10)}, {0: [0, *span(100, 109)]})
    assert [event.kind for event in replaced.events] == ["appeared", "ended"]


def test_the_changed_communities_alone_give_the_same_matches():
    def successors(old, new, unshared):
        found = matching.match(old, new, int, unshared)
        assert len(set(found.successors.values())) == len(found.successors)
        pairs = [(i, j) for i, matches in found.forward.items() for j in matches]
        return {(old[i], new[j], found.successors.get(i) == j) for i, j in pairs}

    seen = set()
    for rng, *covers in pairs(300):
        old, new = (set(map(frozenset, cover.values())) for cover in covers)
        unshared = set().union(*old) ^ set().union(*new)
        few = (rng.sample(list(some), len(some)) for some in (old - new, new - old))
        whole = successors(list(old), list(new), unshared)
        assert successors(*few, unshared) == whole
        seen |= {succeeds for *_, succeeds in whole}
    assert seen == {True, False}


@pytest.mark.parametrize("hub", [1, matching.HUB_PLACES])
def test_events_and_moves_follow_the_rule(hub, monkeypatch):
    monkeypatch.setattr(matching, "HUB_PLACES", hub)
    kinds = set()
    for _, old, new in pairs(400):
        found, (equal, matched) = diff(old, new), by_the_rule(old, new)
        kinds |= {event.kind for event in found.events}
        links = {(e.kind == "stayed", a, b) for e in found.events for a in e.old for b in e.new}
        assert links == {(True, *p) for p in equal} | {(False, *p) for p in matched}
        assert {h for e in found.events for h in e.old} == set(old)
        assert {h for e in found.events for h in e.new} == set(new)
        moved, both = [], equal | matched
        for v in sorted(set().union(*old.values()) & set().union(*new.values())):
            kept = [(a, b) for a, b in both if v in old[a] & new[b]]
            left = sorted({a for a in old if v in old[a]} - {a for a, _ in kept})
            joined = sorted({b for b in new if v in new[b]} - {b for _, b in kept})
            moved += [(v, left, joined)] if left or joined else []
        assert found.moved == moved
    assert kinds == set(found.counts)


def test_the_other_way_round_is_the_mirror_image():
    for _, old, new in pairs(200):
        there, back = diff(old, new), diff(new, old)
        mirrored = [
            (MIRROR.get(e.kind, e.kind), e.new, e.old, e.lost, e.gained) for e in back.events
        ]
        assert sorted(mirrored) == sorted(there.events)
        assert [(v, joined, left) for v, left, joined in back.moved] == there.moved
        assert (back.added, back.removed) == (there.removed, there.added)


def test_heads_make_no_difference():
    for rng, old, new in pairs(200):
        renamed = dict(zip(rng.sample(range(99), len(old)), old.values(), strict=True))
        same = diff(old, renamed)
        assert (same.counts["stayed"], len(same.events), same.moved) == (len(old), len(old), [])
        assert diff(renamed, new).counts == diff(old, new).counts


def test_a_hub_in_every_community_is_no_burden():
    # Counting through the hub would take 400 million steps each way.
    old = {v: [0, v, v + 1] for v in range(1, 60_000, 3)}
    found = diff(old, {v: [*members, v + 2] for v, members in old.items()})
    assert (found.counts["grew"], len(found.events), found.moved) == (20_000, 20_000, [])
    assert len(found.summary().splitlines()) < 50


def test_a_stored_result_meets_the_callers_own_nodes(tmp_path):
    graph = nx.relabel_nodes(nx.ring_of_cliques(4, 5), lambda v: (v, "x"))
    docd_node.save(docd_node.detect(graph), tmp_path)
    graph.add_edges_from(((99, "x"), (v, "x")) for v in (2, 3, 4))
    found = docd_node.diff(tmp_path, docd_node.detect(graph))
    assert (found.counts["stayed"], found.counts["grew"], found.added) == (3, 1, [(99, "x")])
    data = json.loads(json.dumps(found.to_json()))
    assert data["added"] == data["events"][-1]["gained"] == ["(99, x)"]
    assert "(99, x)" in found.summary()


def test_the_command_compares_a_level(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    docd_node.save(of_covers([{0: [0, 1], 2: [2, 3]}, {0: span(0, 4)}], 1), "old.json")
    docd_node.save(of_covers([{0: span(0, 4)}, {0: span(0, 4)}], 1), "new")
    assert main(["diff", "old.json", "new"]) == 0
    assert "Communities: 1 stayed.\nVertices: 0 moved" in capsys.readouterr().out
    assert main(["diff", "old.json", "new", "--level", "0", "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert (data["format_version"], data["old"]["level"], data["counts"]["merged"]) == (1, 0, 1)
    assert data["events"] == [
        {"kind": "merged", "old": [0, 2], "new": [0], "gained": None, "lost": None}
    ]
    docd_node.save(docd_node.detect("karate"), "plain")
    assert docd_node.diff("plain", "old.json", level=0).new.level == 0
    for words, complaint in {
        ("old.json", "new", "--level", "2"): "no level 2",
        ("plain", "plain", "--level", "0"): "neither result has levels",
        ("plain", "absent"): "absent",
        ("plain", "plain/communities.txt"): "not JSON",
        ("-", "-"): "standard input",
    }.items():
        assert main(["diff", *words]) == 2
        assert complaint in capsys.readouterr().err
    with pytest.raises(InputError, match="not a list"):
        docd_node.diff([[0, 1]], "plain")
