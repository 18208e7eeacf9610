"""Real daemons without faults."""

import asyncio
import json
import signal

import msgpack
import networkx as nx
import psutil
import pytest
from aiohttp import web
from prometheus_client.parser import text_string_to_metric_families

from docd_node.engines.sim import simulate
from docd_node.errors import RunError
from docd_node.graphs.read.load import load_graph
from docd_node.methods import Method
from tests.node import impostor
from tests.support import BOW_TIE, BOW_TIE_COMMUNITIES, DOCD, needs_data, small_cases


async def test_mixed_transports_count_what_the_simulator_counts(docd_network):
    graph = nx.florentine_families_graph()
    by_post = set(list(graph)[::3])
    network = await docd_network(graph, overrides={v: {"transport": "post"} for v in by_post})
    result, expected = await network.result(), simulate(load_graph(graph), Method())
    for field in ("communities", "rounds", "messages", "trace", "sum_links", "sum_share"):
        assert getattr(result, field) == getattr(expected, field)
    for v in graph:
        kinds = {u: "post" if by_post & {u, v} else "websocket" for u in graph[v]}
        await network.wait_for(
            v, lambda s, k=kinds: {e["id"]: e["transport"] for e in s["links"]} == k
        )


@needs_data
@pytest.mark.parametrize(
    "name", ["one vertex", "names", "id above 64 bits", "self-loops and repeats"]
)
async def test_unusual_ids_and_components(docd_network, name):
    (case,) = (case for case in small_cases() if case["name"] == name)
    graph = nx.Graph(case["edges"])
    graph.add_nodes_from(case["lone_vertices"])
    assert (await (await docd_network(graph)).result()).communities == case["docd"]


@pytest.mark.parametrize("transport", ["websocket", "post"])
async def test_a_daemon_talks_to_its_neighbours_only(docd_network, transport):
    graph = nx.florentine_families_graph()
    network = await docd_network(graph, transport=transport)
    processes = {v: psutil.Process(await network.pid(v)) for v in graph}
    sockets, running = set(), asyncio.ensure_future(network.result())
    finished = False
    while not finished:
        # The last look comes after the end, when every link has been used.
        finished = running.done()
        for v, process in processes.items():
            sockets |= {(v, c.laddr, c.raddr) for c in process.net_connections("inet") if c.raddr}
        await asyncio.wait([running], timeout=0.2)
    await running
    listener = {network.address(v): v for v in graph}
    dialled = {
        frozenset((v, listener.get(f"{far.ip}:{far.port}")))
        for v, near, far in sockets
        if f"{near.ip}:{near.port}" != network.address(v)
    }
    assert dialled == set(map(frozenset, graph.edges))
    for v in graph:
        assert network.settings(v)["peers"].keys() == set(graph[v])


async def test_daemons_start_in_any_order_and_say_whom_they_wait_for(docd_network):
    network = await docd_network(BOW_TIE, hold=[3, 6], failure_timeout=1)
    status = await network.wait_for(0, lambda status: status["waiting_for"] == [3])
    assert (status["stage"], status["round"], status["settled"]) == ("formation", 0, False)
    assert (await network.get(0, "result"))[0] == 503
    # Longer than the failure timeout, which must not apply to a neighbour never seen.
    with pytest.raises(RunError, match=r"vertex 3 is unreachable.*awaited by 0, 1, 2"):
        await network.result(timeout=2)
    await network.start(6)
    await network.start(3)
    result = await network.result()
    assert (result.communities, result.lost) == (BOW_TIE_COMMUNITIES, [])


async def test_a_vertexs_own_result_metrics_and_log(docd_network):
    network = await docd_network(BOW_TIE, log_format="json")
    own = await network.vertex_result(3)
    assert own["communities"] == [0, 4]
    assert own["overlaps"] == [{"communities": [0, 4], "vertices": [3]}]
    assert [place["nm_share"] / own["unit"] for place in own["memberships"]] == [0.5, 0.5]
    assert (await network.vertex_result(4))["members"] == [3, 4, 5, 6]
    families = text_string_to_metric_families((await network.get(3, "metrics"))[1].decode())
    values = {
        sample.name: sample.value
        for family in families
        for sample in family.samples
        if sample.labels.get("state", "up") == "up"
    }
    assert values["docd_round"] == sum(own["rounds"].values())
    assert (values["docd_settled"], values["docd_links"], values["docd_communities"]) == (1, 6, 2)
    last = json.loads(network.log(3).splitlines()[-1])
    assert (last["vertex"], last["message"]) == (3, "epoch 0 finished; communities: 0, 4")


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ({"method": "docd-literal"}, "vertex 0 has method 'docd', but vertex 1 has 'docd-literal'"),
        ({"run": "other"}, "vertex 0 has run name '', but vertex 1 has 'other'"),
        ({"peers": {}}, "vertex 0 is not a neighbour of vertex 1"),
        ({"keys": {0: "k" * 16}}, "vertex 0 is not a neighbour, or the link's keys differ"),
    ],
)
async def test_peers_that_disagree_name_each_other_and_the_cause(docd_network, override, cause):
    network = await docd_network([(0, 1)], authenticate=False, overrides={1: override})
    status = await network.wait_for(0, lambda status: status["links"][0]["problem"])
    assert status["links"][0]["problem"] == f"no link to vertex 1 at {network.address(1)}: {cause}"
    assert cause in network.log(0)


async def test_the_collector_gives_up_on_peers_that_disagree(docd_network):
    network = await docd_network([(0, 1)], overrides={1: {"method": "docd-literal"}})
    with pytest.raises(RunError, match=r"vertex 0: no link to vertex 1 .* has method"):
        await network.result()


async def test_a_program_in_a_vertexs_place_and_a_clean_stop(docd_network):
    network = await docd_network(BOW_TIE, programs={3: [*DOCD, "node"]})
    assert (await network.result()).communities == BOW_TIE_COMMUNITIES
    await network.kill(3, signal.SIGTERM)
    assert network.log(3).endswith("stopping\n")


async def test_a_second_implementation_needs_only_post(docd_network, http):
    """Vertex 1 of a single edge, scripted from the transcript in docs/protocol.md."""
    says = {
        0: [["Degree", 1]],
        1: [["Echo", 0, 0]],
        3: [["CC_msg", 0]],
        5: [["Join_Com", [0], [0]], ["Complete", 0, [232792560, 1], [1]], ["Busy", 5, 0]],
    }
    network = await docd_network([(0, 1)], hold=[1])
    key, heard, seals = network.settings(1)["keys"][0], asyncio.Queue(), {}

    async def on_hello(request):
        body, reply = await request.read(), impostor.hello(1, 0)
        assert request.headers["Docd-Mac"] == impostor.mac(key, b"hello", body).hex()
        seals[msgpack.unpackb(reply)[9].hex()] = impostor.Seal(key, body, reply, dialled=False)
        headers = {"Docd-Mac": impostor.mac(key, b"reply", body, reply).hex()}
        return web.Response(body=reply, headers=headers)

    async def on_frame(request):
        seal = seals[request.headers["Docd-Session"]]
        frame = seal.open(await request.read())
        assert frame[0] == request.match_info["kind"]
        if frame[0] == "envelope":
            heard.put_nowait(frame[4:])
        return web.Response(body=seal.close(impostor.heartbeat(1)))

    routes = web.post("/link/hello", on_hello), web.post("/link/{kind}", on_frame)
    runner = await impostor.serve(network.address(1), *routes)
    await network.status(0)
    dialler, transcript = impostor.Dialler(http, network.address(0), 1, 0, key), {}
    await dialler.say_hello()
    for number in range(sum(simulate(load_graph([(0, 1)]), Method()).rounds.values())):
        while number not in transcript:
            transcript.update([await heard.get()])
        script = says.get(number, [])
        if number and ["Grow", [0]] in transcript[number - 1]:
            script = [["Complete", 0, [232792560, 1], [1]], ["Busy", number, 0]]
        assert (await dialler.post(impostor.envelope(1, number, *script)))[0] == 200
    assert (await network.vertex_result(0))["members"] == [0, 1]
    assert transcript[0] == [["Degree", 1], ["Elect", 0]]
    assert transcript[4] == [["Join_Com", [0], []]]
    await runner.cleanup()


async def test_a_redirect_is_not_followed(docd_network):
    network = await docd_network([(0, 1), (1, 2)], hold=[1, 2])
    followed = []

    async def redirect(request):
        raise web.HTTPTemporaryRedirect(f"http://{network.address(2)}/link/hello")

    async def elsewhere(request):
        followed.append(request)
        return web.Response()

    runners = [
        await impostor.serve(network.address(v), web.post("/link/hello", handler))
        for v, handler in ((1, redirect), (2, elsewhere))
    ]
    await network.wait_for(0, lambda status: "redirect" in str(status["links"][0]["trouble"]))
    assert followed == []
    for runner in runners:
        await runner.cleanup()
