"""Links that only one end can dial, as behind NAT."""

import asyncio
import re

import pytest

from tests.node.impostor import Dialler, envelope
from tests.support import BOW_TIE, BOW_TIE_COMMUNITIES

TRIANGLE = [(1, 2), (2, 3), (1, 3)]
QUICK = {"failure_timeout": 3, "settle_time": 0.1}
TRANSPORTS = ["websocket", "post"]


async def triangle(docd_network, callee, address, **options):
    """`callee`, which is 1 or 3, has `address` for the other of those two."""
    network = await docd_network(TRIANGLE, hold=[1, 2, 3], **options)
    network.settings(callee)["peers"][4 - callee] = address
    await asyncio.gather(*map(network.start, (1, 2, 3)))
    return network


def link(status, peer):
    return next(each for each in status["links"] if each["id"] == peer)


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("callee", [1, 3])
async def test_a_wrong_port_costs_nothing(docd_network, dead_address, callee, transport):
    network = await triangle(docd_network, callee, dead_address, transport=transport)
    result = await network.result()
    assert (result.edge_count, result.dropped_links) == (3, [])
    status = await network.status(callee)
    assert (status["epoch"][0], link(status, 4 - callee)["transport"]) == (0, transport)
    said = f"cannot dial vertex {4 - callee} at {dead_address}: Connection refused"
    assert network.log(callee).count(said) == 1


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_an_address_that_leads_to_another_vertex(docd_network, transport):
    network = await docd_network(TRIANGLE, hold=[1], transport=transport)
    network.settings(1)["peers"][3] = network.address(2)
    await network.status(2)
    await network.start(1)
    assert (await network.result()).edge_count == 3
    assert link(await network.status(1), 3)["problem"] is None
    assert f"no link to vertex 3 at {network.address(2)}" in network.log(1)


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_a_peer_with_no_address_survives_restarts_and_loss(docd_network, transport):
    faults = {"fault_loss": 0.05, "retry_interval": 0.05, "fault_delay": 0.01}
    network = await docd_network(
        BOW_TIE, hold=range(7), journal=True, tls=True, transport=transport, **faults
    )
    for v in (0, 1, 2, 4, 5, 6):
        network.settings(v)["peers"][3] = None
    await asyncio.gather(*map(network.start, range(7)))
    for vertex, number in ((3, 4), (0, 12)):
        await network.wait_for(vertex, lambda status, n=number: status["round"] >= n)
        await network.restart(vertex)
    assert (await network.result()).communities == BOW_TIE_COMMUNITIES
    status = await network.status(0)
    assert (status["epoch"][0], link(status, 3)["address"]) == (0, None)
    # Only a session from before its restart may have been refused.
    assert status["refused"].keys() <= {"session"}


async def test_a_polled_link_stays_up_when_idle_and_follows_its_peer(docd_network):
    network = await triangle(docd_network, 1, None, transport="post", **QUICK)
    await network.result()
    # Standing idle for longer than the failure timeout is the case under test.
    await asyncio.sleep(1.5 * QUICK["failure_timeout"])
    assert [(await network.status(v))["epoch"][0] for v in (1, 3)] == [0, 0]
    await network.kill(3)
    assert (await network.result()).lost == [3]
    await network.start(3)
    assert (await network.result()).edge_count == 3


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_a_removal_at_the_dialling_end_reaches_the_other(docd_network, http, transport):
    network = await triangle(docd_network, 3, None, transport=transport, failure_timeout="never")
    await network.result()
    token = {"Authorization": f"Bearer {network.settings(1)['token']}"}
    await http.delete(f"http://{network.address(1)}/links", json={"id": 3}, headers=token)
    await network.wait_for(3, lambda status: status["settled"] and status["neighbours"] == [2])


@pytest.mark.slow
async def test_a_poll_can_carry_a_large_envelope(docd_network):
    names = [f"{i:02}" + "x" * 3990 for i in range(17)]
    edges = [(hub, name) for hub in (0, 1) for name in names] + [(0, 1)]
    network = await docd_network(edges, hold=[0], transport="post")
    network.settings(0)["peers"][1] = None
    await network.start(0)
    assert (await network.result()).edge_count == len(edges)


@pytest.mark.parametrize(
    ("transport", "old", "callee", "reason"),
    [
        ("websocket", 1, 1, None),
        ("websocket", 1, 3, None),
        ("websocket", 3, 3, None),
        ("websocket", 3, 1, "cannot be dialled and does not poll"),
        ("post", 3, 1, "cannot be dialled and does not poll"),
        ("post", 1, 1, "never calls and cannot be polled"),
    ],
)
async def test_with_the_first_release_it_works_or_is_dropped_with_a_reason(
    docd_network, dead_address, first_release, transport, old, callee, reason
):
    options = {"programs": {old: first_release}, "transport": transport, **QUICK}
    network, new = await triangle(docd_network, callee, dead_address, **options), 4 - old
    assert "failure" not in await network.status(old)
    if reason is None:
        assert (await network.result()).edge_count == 3
        return
    for v in (1, 3):
        await network.wait_for(v, lambda s: s["settled"] and s["neighbours"] == [2])
    assert reason in link(await network.status(new), old)["trouble"]
    assert f"vertex {old} is dropped: it " in network.log(new) and reason in network.log(new)

    await network.kill(callee)
    network.settings(callee)["peers"][4 - callee] = network.address(4 - callee)
    await network.start(callee)
    assert (await network.result()).edge_count == 3


async def test_an_idle_post_link_to_the_first_release_stays_up(docd_network, first_release):
    network = await docd_network(TRIANGLE, programs={2: first_release}, transport="post", **QUICK)
    await network.result()
    # Standing idle for longer than the failure timeout is the case under test.
    await asyncio.sleep(2 * QUICK["failure_timeout"])
    assert [(await network.status(v))["epoch"][0] for v in (1, 2, 3)] == [0, 0, 0]


async def test_a_peer_that_never_reads_its_socket_holds_up_no_other_link(docd_network, http):
    # Its heartbeats carry this id, and so fill a socket's buffers quickly.
    middle = "m" * 4000
    network = await docd_network([(0, middle), (middle, 2)], hold=[0], **QUICK)
    await network.status(middle)
    zero = Dialler(http, network.address(middle), 0, middle, network.settings(0)["keys"][middle])
    await zero.say_hello()
    socket = await zero.socket()
    transport = socket._conn.transport
    transport.pause_reading()

    async def provoke_heartbeats():
        for _ in range(200):
            await socket.send_bytes(zero.seal.close(envelope(0, 0, ["Degree", 1])))
            await asyncio.sleep(0.001)
        metrics = (await network.get(middle, "metrics"))[1].decode()
        return float(re.search(r"^docd_sent_frames_total (.*)", metrics, re.M)[1])

    before = -100
    while (sent := await provoke_heartbeats()) > before + 5:
        before = sent
    assert sent > 100, "the daemon wrote until the socket was full"
    result = await network.result()
    transport.abort()
    assert (result.lost, result.communities) == ([0], [[2, middle]])
    assert "dropped" not in network.log(2)
