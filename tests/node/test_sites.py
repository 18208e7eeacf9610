"""Sites as real daemons."""

import asyncio
import dataclasses
import json

import networkx as nx
import pytest

import docd_node
from docd_node.methods import METHODS
from tests.deploy.sandbox import needs_namespaces
from tests.support import digest, docd, graph_file, needs_data, summary_rows

KARATE = nx.Graph(nx.karate_club_graph().edges)


def central(graph, method):
    return docd_node.detect(graph, method, engine="sim")


def plain(result):
    return dataclasses.replace(result, largest_envelope=None, lost=[], dropped_links=[])


async def patch(http, network, site, order, token=None):
    headers = {"Authorization": f"Bearer {token or network.settings(site)['token']}"}
    url = f"http://{network.address(site)}/edges"
    async with http.patch(url, json=order, headers=headers) as response:
        return response.status, await response.text()


both_protocols = pytest.mark.parametrize("protocol", [1, 2])


@pytest.mark.parametrize(("method", "protocol"), [*((name, 1) for name in METHODS), ("mdl2", 2)])
async def test_the_result_is_the_same_after_a_kill_and_without_a_lost_site(
    docd_network, method, protocol
):
    sites = {v: "abc"[v % 3] for v in KARATE}
    overrides = {"b": {"fault_kill_round": 25}}
    network = await docd_network(
        KARATE,
        sites=sites,
        method=method,
        site_protocol=protocol,
        journal=True,
        failure_timeout=4,
        overrides=overrides,
    )
    with pytest.raises(docd_node.RunError, match="not running"):
        while await network.pid("b"):
            await asyncio.sleep(0.02)
    del network.settings("b")["fault_kill_round"]
    await network.start("b")
    assert plain(await network.result()) == central(KARATE, method)
    assert "resumed in round" in network.log("b")
    assert (await network.status("a"))["epoch"] == [0, None]

    await network.kill("c")
    if method == "mdl2":
        words = ["collect", "--snapshot", "--json", "--config", network.collector_file()]
        assert 32 in json.loads((await asyncio.to_thread(docd, *words)).stdout)["lost"]
    result, lost = await network.result(), [v for v in sorted(KARATE) if sites[v] == "c"]
    assert result.lost == lost
    assert plain(result) == central(KARATE.subgraph(set(KARATE) - set(lost)), method)
    done = await asyncio.to_thread(docd, "collect", "--json", "--config", network.collector_file())
    assert json.loads(done.stdout)["communities"] == result.communities
    assert "site c is lost" in done.stderr


async def test_the_api_takes_sites_by_the_callers_own_nodes():
    graph = nx.grid_2d_graph(3, 4)
    result = await docd_node.detect_with_daemons(graph, "mdl2", sites={v: v[0] for v in graph})
    assert result == docd_node.detect(graph, "mdl2")


async def test_pages_of_vertices(docd_network):
    graph = nx.Graph([(v, f"name {v // 3}&?") for v in range(1200)])
    network = await docd_network(graph, sites=1, method="mdl")
    result = await network.result()
    assert plain(result) == central(graph, "mdl")

    async def get(query):
        status, body = await network.get(0, f"result?{query}")
        return status, json.loads(body)

    _, page = await get("limit=2&after=1198")
    assert [each["id"] for each in page["vertices"]] == [1199, "name 0&?"]
    assert page["next"] == "name 0&?"
    assert len((await get(""))[1]["vertices"]) == 1000
    assert (await get("limit=5000"))[1]["next"] is None
    own = await network.vertex_result("name 7&?")
    assert own["communities"] == result.memberships["name 7&?"]
    assert [(await get(query))[0] for query in ("vertex=-1", "limit=0", "after=")] == [
        404,
        400,
        400,
    ]


@both_protocols
async def test_owners_change_edges_in_batches_and_only_corrections_cross(
    docd_network, http, protocol
):
    graph = nx.disjoint_union(nx.barbell_graph(5, 0), nx.complete_graph(4))
    sites = {v: "b" if 5 <= v < 10 else "a" for v in graph}
    network = await docd_network(
        graph, sites=sites, method="mdl2", site_protocol=protocol, journal=True
    )
    await network.result()

    async def crossed():
        lines = (await network.get("a", "metrics"))[1].decode().splitlines()
        return next(line for line in lines if line.startswith("docd_sent_corrections_total"))

    before = await crossed()
    await network.remove_link(10, 11)
    graph.remove_edge(10, 11)
    assert await network.result() == central(graph, "mdl2")
    assert await crossed() == before

    new = [{"source": "new", "target": v, "site": "b", "weight": 2} for v in (6, 7, 8)]
    assert (await patch(http, network, "a", {"add": new, "remove": [{"source": 13}]}))[0] == 200
    status = await network.wait_for("b", lambda status: status["unmatched_count"] == 3)
    assert {"own": 6, "other": "new", "site": "a", "listed_here": False} in status["unmatched"]
    back = [{"source": v, "target": "new", "site": "a", "weight": 2} for v in (6, 7)]
    assert (await patch(http, network, "b", {"add": back}))[0] == 200
    # The configuration has none of this, so it is the journal that brings it back.
    await network.restart("a")
    done = await asyncio.to_thread(docd, "collect", "--json", "--config", network.collector_file())
    graph.remove_node(13)
    nx.set_edge_attributes(graph, 1, "weight")
    graph.add_edges_from([("new", 6), ("new", 7)], weight=2)
    found = docd_node.Result.from_json(json.loads(done.stdout))
    assert (found.levels, found.dropped_links) == (central(graph, "mdl2").levels, [(8, "new")])
    assert "the edge between 8 and new is left out: site a lists it, and site b" in done.stderr


@both_protocols
async def test_the_harness_links_sites_that_had_no_edge_between_them(docd_network, protocol):
    graph = nx.Graph([(0, 1), (2, 3)])
    network = await docd_network(
        graph, sites={0: "a", 1: "a", 2: "b", 3: "b"}, method="mdl2", site_protocol=protocol
    )
    await network.add_vertex(4, site="b")
    await network.add_link(1, 4)
    graph.add_edge(1, 4)
    assert await network.result() == central(graph, "mdl2")


async def test_a_wrong_batch_changes_nothing(docd_network, http):
    network = await docd_network([(0, 1), (1, 2)], sites={0: "a", 1: "a", 2: "b"}, method="mdl2")
    before, good = await network.result(), {"source": 0, "target": 7}
    assert (await patch(http, network, "a", {"add": [good]}, "x" * 16))[0] == 401
    for order, cause in [
        ({"add": [good, {"source": 0, "target": 8, "site": "c"}]}, "site c is not a peer"),
        ({"add": [good, {"source": 2, "target": 0}]}, "held by both site b and this site"),
        ({"add": [good, {"source": 0, "target": 8, "weight": 0}]}, "add, entry 2: a weight is"),
        ({"add": [good, {"source": 0, "to": 8}]}, "no field is called 'to'"),
        ({"add": [good], "remove": [[0, 1]]}, "remove: expected a list of objects"),
        ({"added": [good]}, "expected the lists"),
    ]:
        status, text = await patch(http, network, "a", order)
        assert status == 400 and cause in text
    assert (await patch(http, network, "a", {"add": [good] * 200_000}))[0] == 413
    assert await network.result() == before


async def test_in_rounds_edges_change_by_a_restart(docd_network, http):
    graph = nx.barbell_graph(4, 0)
    network = await docd_network(graph, sites={v: v // 4 for v in graph}, journal=True)
    await network.result()
    status, text = await patch(http, network, 0, {"remove": [{"source": 0, "target": 1}]})
    assert status == 400 and "restart the site" in text
    await network.kill(0)
    network._network.subgraphs[0].remove_edge(0, 1)
    network._edges.remove(frozenset((0, 1)))
    graph.remove_edge(0, 1)
    await network.start(0)
    assert plain(await network.result()) == central(graph, "docd")


async def test_a_site_and_a_vertex_daemon_refuse_each_other(docd_network, tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\n")
    network = await docd_network([(0, 1)], overrides={0: {"edges": tmp_path / "edges.csv"}})
    with pytest.raises(docd_node.RunError, match="has method 'docd on sites'"):
        await network.result()


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(("method", "protocol"), [("docd", 1), ("mdl2", 1), ("mdl2", 2)])
async def test_a_busy_site_is_not_dropped(docd_network, method, protocol):
    """The large site computes for several failure timeouts, and the other has next to no work."""
    graph = docd_node.read_graph(graph_file("facebook_combined"))
    sites = {v: "large" if v else "small" for v in graph.ids}
    network = await docd_network(
        graph, sites=sites, method=method, site_protocol=protocol, hold=["small"], failure_timeout=3
    )
    await network.status("large")
    await network.start("small")
    assert (await network.result(400)).communities == docd_node.detect(graph, method).communities
    assert "is dropped" not in network.log("small") + network.log("large")


async def test_a_batch_beyond_the_frame_limit_crosses_in_chunks(docd_network):
    """The first batch lists 2,500 edges of 7,800 bytes each."""
    names = [f"{v:04}" + "x" * 3900 for v in range(100)]
    graph = nx.complete_bipartite_graph(50, 50)
    graph = nx.relabel_nodes(graph, dict(enumerate(names)))
    network = await docd_network(graph, sites={v: int(v < names[50]) for v in names}, method="mdl")
    assert (await network.result()).communities == central(graph, "mdl").communities


@needs_namespaces
def test_sites_in_separate_namespaces():
    done = docd("up", "karate", "--sites=3", "--runtime=netns", "--tls", "--verify", "--crash=1@30")
    assert done.returncode == 0 and "verified" in done.stderr


@needs_data
@pytest.mark.slow
def test_facebook_on_eight_sites():
    done = docd("up", graph_file("facebook_combined"), "--sites", 8, "--json", "--crash", "3@50")
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    (row,) = [
        r for r in summary_rows() if (r["graph"], r["method"]) == ("facebook_combined", "docd")
    ]
    assert digest(found["heads"], found["communities"]) == row["sha256"]
