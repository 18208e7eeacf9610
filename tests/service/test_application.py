"""What an application needs of a site's routes."""

import random
import threading
from itertools import combinations, pairwise, takewhile

import networkx as nx
import pytest

import docd_node
from tests.service.sites import KEY, READ_TOKEN, TOKEN, both_protocols, entries, events
from tests.support import docd, wait_until


def pair(new_site, ports, acme, bolt):
    return [
        new_site(edges, name, peers={other: ports(other)}, keys={other: KEY}).start()
        for name, edges, other in (("acme", acme, "bolt"), ("bolt", bolt, "acme"))
    ]


@both_protocols
def test_every_answer_counts_what_changed_and_names_what_was_ignored(new_site):
    site = new_site([("a", "b"), ("a", "c"), ("b", "c")]).start()
    for body, cause in [
        ({"remove": [{"source": "a", "dst": None}]}, "no field is called 'dst'"),
        ({"remove": [{"source": "a", "dst": ""}]}, "no field is called 'dst'"),
        ('{"add": [{"source": "x"}], "add": []}', "'add' is given twice"),
    ]:
        status, answer = site.call("PATCH", "edges", body)
        assert status == 400 and cause in answer["error"]
    answer = site.patch([("b", "c", 2), ("c", "d"), ("d", "c")], [("a",), ("nobody",), ("a", "b")])
    assert answer["removed"] == {"vertex_count": 1, "edge_count": 2}
    assert answer["added"] == {"vertex_count": 1, "edge_count": 1}
    assert answer["reweighted"] == {"edge_count": 1} and "ignored" not in answer
    assert site.call("PATCH", "edges?dry_run=1", {"add": []})[1]["ignored"] == ["dry_run"]
    assert site.get("result?wait=60&level=2&vertex=b&vertex=c")["ignored"] == ["level", "vertex"]
    order = {"id": "bolt", "address": "none", "kye": KEY}
    assert site.call("PUT", "links", order)[1]["ignored"] == ["kye"]
    for route in ("edges", "metrics", "events"):
        with site.request("GET", f"{route}?a%0D%0Ab=1") as response:
            assert response.headers["Docd-Ignored"] == "a%3F%3Fb"


@both_protocols
def test_an_application_reads_its_own_writes_while_others_keep_coming(new_site, ports):
    graph = nx.relaxed_caveman_graph(40, 8, 0.1, seed=1)
    halves = [[], []]
    for u, v in (edge for edge in graph.edges if edge[0] != edge[1]):
        for own, other in ((u, v), (v, u)):
            apart = (own < 200) != (other < 200)
            halves[own >= 200].append((own, other, 1, ("bolt", "acme")[own >= 200] * apart))
    acme, bolt = pair(new_site, ports, *halves)
    done, dice = threading.Event(), random.Random(0)

    def keep_changing():
        while not done.wait(0.02):
            site, low = dice.choice([(acme, 0), (bolt, 200)])
            edge = [dice.sample(range(low, low + 120), 2)]
            site.patch(add=edge) if dice.random() < 0.5 else site.patch(remove=edge)

    (other := threading.Thread(target=keep_changing)).start()
    try:
        for number in range(4):
            new = f"new {number}"
            batch = acme.patch([(new, 150)], [(f"new {number - 1}", 150)])["batch"]
            (found,) = acme.get(f"result?vertex=150&batch={batch}")["vertices"]
            assert [v for v in found["neighbours"] if isinstance(v, str)] == [new]
            listed = acme.get(f"communities?batch={batch}&wait=0")["communities"]
            assert any(new in each["members"] for each in listed)
    finally:
        done.set()
        other.join()
    batch = acme.patch([("last", 150)])["batch"]
    assert acme.restart().get(f"result?vertex=last&batch={batch}")["vertices"][0]["neighbours"] == [
        150
    ]


def test_a_batch_that_is_not_included_in_time_is_never_answered_as_if_it_were(new_site):
    site = new_site().start()
    batch = site.patch(pairwise(range(1500)))["batch"]
    status, answer = site.call("GET", f"result?batch={batch}&wait=0")
    assert status == 503 and batch in answer["error"]
    assert [site.call("GET", f"result?batch={bad}")[0] for bad in (f"{batch}0", "7")] == [400, 400]


@both_protocols
def test_communities_come_by_page_or_by_head(new_site):
    graph = nx.les_miserables_graph()
    site, central = new_site(graph.edges(data="weight")).start(), docd_node.detect(graph, "mdl2")
    for level, expected in enumerate(central.levels):
        page, listed = {"next": None}, []
        while not listed or page["next"]:
            after = f"&after={page['next']}" if listed else ""
            page = site.get(f"communities?wait=60&level={level}&limit=3{after}")
            listed += page["communities"]
        columns = [[each[name] for each in listed] for name in ("head", "members", "strengths")]
        assert columns == [expected.heads, expected.communities, expected.strengths]
    one = site.get(f"communities?head={central.heads[2]}")
    assert (one["level"], one["communities"][0]["members"]) == (1, central.communities[2])
    queries = ("head=nobody", "level=4", "level=auto")
    assert [site.call("GET", f"communities?{query}")[0] for query in queries] == [404, 400, 400]


@pytest.mark.parametrize("method", ["mdl2", "docd"])
def test_ids_as_text_leave_no_large_number(new_site, method):
    first = 10**18
    bow_tie = [e for side in (range(4), range(3, 7)) for e in combinations(side, 2)]
    site = new_site([(first + u, first + v) for u, v in bow_tie], method=method).start()

    def expected(value):
        if isinstance(value, dict | list):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            changed = {key: expected(each) for key, each in items}
            return changed if isinstance(value, dict) else list(changed.values())
        return str(value) if type(value) is int and value >= first else value

    for route in ("result?wait=60&limit=5", "communities?limit=1", "status?wait=1"):
        assert site.get(f"{route}&ids=text") == expected(site.get(route))
    with site.request("GET", "events?ids=text") as text, site.request("GET", "events") as plain:
        assert next(events(text))[1] == expected(next(events(plain))[1])


@both_protocols
def test_a_subscriber_is_told_to_forget_and_of_a_mere_rename(new_site):
    site = new_site([*combinations("bcdef", 2), *combinations("wxyz", 2)]).start()
    site.get("status?wait=60")
    with site.request("GET", "events?version=2") as response:
        stream = events(response)

        def until(last):
            return list(takewhile(lambda event: not last(*event), stream))

        names = [name for name, _ in until(lambda name, _: name == "ready")]
        assert names == ["reset"] + ["membership"] * 9
        site.patch(remove=[("b",)])
        renames = [d for n, d in until(lambda _, data: data.get("id") == "f") if n == "renamed"]
        assert renames == [
            {"format_version": 2, "level": level, "before": "b", "head": "c"} for level in range(4)
        ]
        # A lower head that comes with another new member is more than a new name.
        site.patch([(u, v) for u in "uv" for v in "vwxyz" if u != v])
        assert {name for name, _ in until(lambda _, data: data.get("id") == "z")} == {"membership"}


def test_the_read_token_only_reads_and_is_the_only_one_taken_in_an_address(new_site):
    site = new_site([("a", "b")], read_token=READ_TOKEN).start()
    for route in ("status", "result?wait=60", "communities", "edges", "metrics"):
        assert site.call("GET", route, token=READ_TOKEN)[0] == 200
    changes = [("PATCH", "edges"), ("PUT", "links"), ("DELETE", "links"), ("POST", "links/undo")]
    for verb, route in changes:
        body = {"add": entries([("c", "d")])}
        assert site.call(verb, route, body, READ_TOKEN) == (401, "this token can only read")
        assert site.call(verb, f"{route}?access_token={TOKEN}", body, None)[0] == 401
    tokens = (READ_TOKEN, TOKEN, "")
    assert [site.call("GET", f"status?access_token={t}", token=None)[0] for t in tokens] == [
        200,
        401,
        401,
    ]
    site.kill()
    del site.settings["token"]
    assert "read_token needs a token" in site.refusal()


@both_protocols
def test_a_head_that_two_sites_claim_is_reported(new_site, ports):
    def clique(*names):
        return list(combinations(names, 2))

    acme, bolt = pair(
        new_site,
        ports,
        [*clique("admin", "ann", "art", "ava"), ("ava", "bea", 1, "bolt")],
        [*clique("admin", "bea", "ben", "bob"), ("bea", "ava", 1, "acme")],
    )
    for site, other in ((acme, "bolt"), (bolt, "acme")):
        clashes = wait_until(lambda site=site: site.get("status")["clashes"])
        assert clashes == [{"vertex": "admin", "site": other}]
        assert "vertex admin is this site's" in site.get("status")["warnings"][0]
    bolt.patch([("bolt admin", v) for v in ("bea", "ben", "bob")], [("admin",)])
    wait_until(lambda: acme.get("status")["clashes"] == bolt.get("status")["clashes"] == [])


def test_labelled_metrics_start_at_zero(new_site):
    lines = new_site().start().get("metrics").splitlines()
    assert {'docd_links{state="dropped"} 0.0', 'docd_refused_total{reason="token"} 0.0'} <= set(
        lines
    )


def test_the_collector_does_not_call_a_site_a_vertex(new_site, ports, monkeypatch):
    site = new_site([("a", "b", 1, "s2")], peers={"s2": ports("s2")}).start()
    monkeypatch.setenv("DOCD_TOKEN", TOKEN)
    words = ("collect", "--timeout", 1, f"s2={ports('s2')}")
    assert "site s2 is unreachable" in docd(*words, site.address).stderr
    assert "daemon s2 is unreachable" in docd(*words).stderr
