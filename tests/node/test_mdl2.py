"""mdl2 on real daemons, one for each vertex."""

import asyncio
import json
import re

import networkx as nx
import pytest

import docd_node
from docd_node.operate.follow import Follower
from docd_node.protocol.limits import MAX_SUBSCRIBERS
from tests.support import DOCD, docd


def central(graph, **options):
    return docd_node.detect(graph, "mdl2", **options)


async def command(*words):
    return await asyncio.to_thread(docd, *words)


async def counter(network, vertex, name):
    text = (await network.get(vertex, "metrics"))[1].decode()
    return float(re.search(rf"^docd_{name}_total (\S+)", text, re.M)[1])


async def own_result(network, vertex, condition):
    async with asyncio.timeout(60):
        while True:
            status, body = await network.get(vertex, "result")
            if status == 200 and condition(document := json.loads(body)):
                return document
            await asyncio.sleep(0.02)


def subscribe(http, network, vertex, token=None):
    headers = {"Authorization": f"Bearer {token or network.settings(vertex)['token']}"}
    return http.get(f"http://{network.address(vertex)}/events", headers=headers)


async def next_event(response):
    name, data = (await asyncio.wait_for(response.content.readuntil(b"\n\n"), 60)).split(b"\n")[:2]
    if name == b":":
        return await next_event(response)
    return name.decode().removeprefix("event: "), json.loads(data.removeprefix(b"data: "))


@pytest.mark.parametrize("options", [{}, {"transport": "post"}, {"tls": True}], ids=str)
async def test_every_change_ends_in_the_central_result(docd_network, options):
    graph = nx.barbell_graph(4, 0)
    nx.set_edge_attributes(graph, dict.fromkeys(graph.edges, 1) | {(3, 4): 0.5}, "weight")
    network = await docd_network(graph, method="mdl2", seed=3, failure_timeout=3, **options)
    assert await network.result() == central(graph, seed=3)

    await network.add_vertex("new")
    for u, v, weight in [("new", 0, None), ("new", 5, 7), (3, 4, 100), (0, 1, 0.01)]:
        await network.add_link(u, v, weight)
        graph.add_edge(u, v, weight=weight or 1)
    await network.remove_link(6, 7)
    graph.remove_edge(6, 7)
    assert await network.result() == central(graph, seed=3)

    await network.kill(0)
    graph.remove_node(0)
    result = await network.result()
    assert (result.lost, result.levels) == ([0], central(graph, seed=3).levels)


async def test_an_idle_network_and_a_restart_send_no_corrections_on(docd_network):
    network = await docd_network(nx.barbell_graph(4, 0), method="mdl2", failure_timeout=6)
    before = await network.result()
    sent = await counter(network, 7, "sent_corrections")
    frames = await counter(network, 7, "sent_frames")
    await network.restart(1, keep_state=False)
    assert await network.result() == before
    async with asyncio.timeout(60):
        while await counter(network, 7, "sent_frames") < frames + 6:
            await asyncio.sleep(0.1)
    assert await counter(network, 7, "sent_corrections") == sent > 0


async def test_the_state_folder_keeps_link_changes_and_the_last_result(docd_network):
    network = await docd_network([(0, 1), (1, 2)], method="mdl2", journal=True)
    configured = dict(network.settings(0)["peers"]), dict(network.settings(0)["keys"])
    await network.add_link(0, 2, weight=5)
    await network.result()
    before = await network.vertex_result(0)
    network.settings(0).update(peers=configured[0], keys=configured[1], weights={})
    for v in (1, 2):
        await network.pause(v)
    await network.kill(0, 15)
    await network.start(0)
    after = json.loads((await network.get(0, "result"))[1])
    assert (after["levels"], after["settled"], after["pending"]) == (before["levels"], False, True)
    assert [link["weight"] for link in (await network.status(0))["links"]] == [1, 5]
    for v in (1, 2):
        await network.resume(v)
    assert (await network.result()).edge_count == 3


async def test_a_weight_in_the_configuration_counts_after_a_restart(docd_network):
    network = await docd_network([(0, 1), (1, 2)], method="mdl2", journal=True)
    await network.result()
    network.settings(0)["weights"] = {1: 3}
    await network.restart(0)
    status = await network.wait_for(1, lambda status: status["links"][0]["problem"])
    assert "has weight 1.0 here, but 3.0 at vertex 0" in status["links"][0]["problem"]
    done = await command("collect", "--config", network.collector_file())
    assert done.returncode == 1 and "the edge between 0 and 1 has weight 3.0 here" in done.stderr

    add = ["link", "add", 0, 1, "--config", network.collector_file()]
    assert "the weights 1.0 and 3.0: give --weight" in (await command(*add)).stderr
    assert (await command(*add, "--weight", 2)).returncode == 0
    await network.result()
    assert [link["weight"] for link in (await network.status(1))["links"]] == [2, 1]

    # Only one end hears of the removal, so the other's weight is what a new link must have.
    await network.kill(1)
    assert (await command("link", "remove", *add[2:])).returncode == 0
    await network.start(1)
    assert (await command(*add)).returncode == 0
    await network.result()
    assert (await network.status(0))["links"][0]["weight"] == 2


async def test_a_weight_is_refused_where_it_means_nothing(docd_network):
    network = await docd_network([(0, 1)], method="mdl")
    await network.result()
    done = await command("link", "add", 0, 1, "--weight", 2, "--config", network.collector_file())
    assert (done.returncode, done.stderr) == (2, "docd: a link under method mdl has no weight\n")
    for words, cause in [
        (["--peer=2=none", "--weight=2=3"], "method docd does not use weights"),
        (["--method=mdl2", "--weight=2=3"], "a weight for vertex 2, which is not a peer"),
        (["--method=mdl2", "--peer=2=none", "--weight=2=0"], "a number above zero"),
    ]:
        done = await command("node", "--id=1", *words)
        assert done.returncode == 2 and cause in done.stderr


async def test_a_frozen_daemon_holds_nobody_up(docd_network):
    graph = nx.ring_of_cliques(4, 4)
    network = await docd_network(graph, method="mdl2", failure_timeout=None)
    await network.result()
    await network.pause(6)
    await network.add_vertex(99)
    for v in (4, 5, 7):
        await network.add_link(99, v)
        graph.add_edge(99, v)
    expected = central(graph)
    await own_result(network, 99, lambda own: own["communities"] == expected.memberships[99])
    assert (await network.status(7))["pending"]

    done = await command("collect", "--snapshot", "--json", "--config", network.collector_file())
    snapshot = docd_node.Result.from_json(json.loads(done.stdout))
    assert (snapshot.settled, snapshot.lost, snapshot.vertex_count) == (False, [6], 16)
    assert "this is a snapshot" in done.stderr and "left out: vertex 6" in done.stderr
    await network.resume(6)
    assert await network.result() == expected


async def test_a_neighbour_that_never_starts_holds_up_no_answer(docd_network):
    network = await docd_network(nx.path_graph(4), method="mdl2", hold=[3], failure_timeout=2)
    await network.status(2)
    own = await own_result(network, 2, lambda _: True)
    assert (own["neighbours"], own["settled"], own["pending"]) == ([1], False, True)
    assert (await network.status(2))["waiting_for"] == [3]
    await network.start(3)
    assert await network.result() == central(nx.path_graph(4))


@pytest.mark.parametrize("method", ["mdl2", "docd"])
async def test_a_subscriber_hears_each_change_of_membership(docd_network, http, method):
    network = await docd_network([(0, 1), (0, 2), (1, 2)], method=method)
    await network.result()
    async with subscribe(http, network, 2, "x" * 16) as response:
        assert response.status == 401
    async with subscribe(http, network, 2) as response:
        assert response.content_type == "text/event-stream"
        name, data = await next_event(response)
        assert (name, data["id"], data["communities"]) == ("membership", 2, [0])
        assert data.get("levels") == ([[0]] * 4 if method == "mdl2" else None)
        assert (await next_event(response))[0] == "ready"
        await network.remove_link(0, 2)
        await network.remove_link(1, 2)
        while (await next_event(response))[1]["communities"] != [2]:
            pass
        await network.kill(2, 15)
        assert "Traceback" not in network.log(2)


async def test_subscribers_are_limited(docd_network, http):
    network = await docd_network([(0, 1)], method="mdl2")
    await network.result()
    streams = [await subscribe(http, network, 0) for _ in range(MAX_SUBSCRIBERS + 1)]
    assert [each.status for each in streams] == [200] * MAX_SUBSCRIBERS + [429]
    for each in streams:
        each.close()
    async with asyncio.timeout(60):
        while (again := await subscribe(http, network, 0)).status != 200:
            again.close()
            await asyncio.sleep(0.1)
    again.close()


async def test_follow_prints_changes_and_outlives_a_restart(docd_network):
    network = await docd_network([(0, 1), (1, 2)], method="mdl2")
    await network.result()
    words = ["collect", "--follow", "--config", str(network.collector_file())]
    pipes = {"stdout": asyncio.subprocess.PIPE, "stderr": asyncio.subprocess.PIPE}
    follower = await asyncio.create_subprocess_exec(*DOCD, *words, **pipes)

    async def line(stream):
        return (await asyncio.wait_for(stream.readline(), 60)).decode().rstrip()

    try:
        first = {await line(follower.stdout) for _ in range(3)}
        assert first == {f"vertex {v} is in 0" for v in range(3)}
        await network.restart(2)
        assert "still trying" in await line(follower.stderr)
        await network.result()
        await network.remove_link(1, 2)
        while await line(follower.stdout) != "vertex 2 is in 2 (was in 0)":
            assert follower.returncode is None
    finally:
        follower.terminate()
        await follower.communicate()
    done = await command(*words, "--json", "--level=3", "--timeout=3")
    assert done.returncode == 0
    assert {"format_version": 1, "id": 2, "communities": [2], "before": []} in [
        json.loads(each) for each in done.stdout.splitlines()
    ]


def test_a_vertex_that_moves_between_sites_is_not_reported_gone():
    moves = []
    follower = Follower(None, None, moves.append, print)
    for site, communities in [("a", [1]), ("b", [2]), ("a", [3]), ("a", []), ("b", [])]:
        follower._note(site, "v", communities)
    assert [move.communities for move in moves] == [[1], [2], [3], [2], []]


def test_up_with_weights_a_crash_and_a_loss(tmp_path):
    file = tmp_path / "graph.csv"
    edges = nx.ring_of_cliques(3, 4).edges
    file.write_text("source,target,weight\n" + "".join(f"{u},{v},{u + v}\n" for u, v in edges))
    faults = ["--crash", "0@30", "--fail", "7@50", "--failure-timeout", 3]
    done = docd("up", file, "--method=mdl2", "--verify", "--json", "--level=0", *faults)
    assert done.returncode == 0, done.stderr
    assert "verified" in done.stderr and "restarting it" in done.stderr
    assert (json.loads(done.stdout)["lost"], json.loads(done.stdout)["level"]) == ([7], 0)
