"""Strangers and bad peers are refused and counted, and the run still ends with the right result."""

import asyncio
import contextlib
import io
import re
import ssl

import aiohttp
import msgpack
import psutil
import pytest

from docd_node.config.certificates import Authority
from docd_node.protocol.limits import MAX_FRAME_BYTES, MAX_STRANGER_CONNECTIONS
from tests.node.impostor import Dialler, envelope, heartbeat, hello
from tests.support import BOW_TIE, BOW_TIE_COMMUNITIES


@pytest.fixture
async def network(docd_network):
    """Vertex 0 is held back, so that a test can use its key while vertex 3 waits in round 0."""
    network = await docd_network(BOW_TIE, hold=[0])
    await network.status(3)
    return network


@pytest.fixture
async def zero(network, http):
    dialler = Dialler(http, network.address(3), 0, 3, network.settings(0)["keys"][3])
    assert (await dialler.say_hello())[0] == 200
    return dialler


async def finishes_having_refused(network, **expected):
    status = await network.wait_for(3, lambda s: s["refused"].keys() >= expected.keys())
    assert {reason: status["refused"][reason] for reason in expected} == expected
    await network.start(0)
    assert (await network.result()).communities == BOW_TIE_COMMUNITIES
    assert "Traceback" not in network.log(3)


async def test_a_stranger_cannot_tell_who_the_neighbours_are(network, http):
    answers = set()
    for name in (0, 9):
        status, text = await Dialler(http, network.address(3), name, 3, "guess").say_hello()
        answers.add((status, text.replace(str(name).encode(), b"N")))
    assert answers == {(403, b"vertex N is not a neighbour, or the link's keys differ")}
    await finishes_having_refused(network, stranger=1, forged=1)


async def test_a_vertex_cannot_speak_as_another(network, http, zero):
    assert network.settings(0)["keys"].keys() == {1, 2, 3}
    assert (await Dialler(http, network.address(3), 1, 3, zero.key).say_hello())[0] == 403
    assert (await zero.post(envelope(1, 0, ["Degree", 99])))[0] == 403
    await finishes_having_refused(network, forged=2)


async def test_forged_and_altered_envelopes(network, zero):
    frame = envelope(0, 0, ["Degree", 3])
    sealed = zero.seal.close(frame)
    for bad in (frame, frame + bytes(24), sealed.replace(b"Degree\x03", b"Degree\x04"), b""):
        assert (await zero.post_sealed(bad))[0] == 403
    assert 0 in (await network.status(3))["waiting_for"]
    await finishes_having_refused(network, forged=4)


async def test_replays(network, zero):
    sealed = zero.seal.close(envelope(0, 0, ["Degree", 3], ["Elect", 0]))
    status, receipt = await zero.post_sealed(sealed)
    assert (status, zero.seal.open(receipt)[:5]) == (200, ["heartbeat", 1, [0, None], 3, 1])
    assert (await zero.post_sealed(sealed))[0] == 403
    assert (await zero.post_sealed(receipt))[0] == 403
    assert (await zero.say_hello(zero.request))[0] == 403
    await zero.say_hello()
    assert (await zero.post_sealed(sealed))[0] == 403
    await finishes_having_refused(network, replayed=2, forged=2)


async def test_an_envelope_needs_a_session(network, zero):
    zero.headers = {}
    assert (await zero.post(envelope(0, 0)))[0] == 401
    with pytest.raises(aiohttp.WSServerHandshakeError):
        await zero.socket()
    await finishes_having_refused(network, session=2)


async def test_operator_routes_need_the_vertexs_own_token(network, http):
    url, other = f"http://{network.address(3)}", network.settings(4)["token"]
    calls = ["GET status", "GET result", "GET metrics", "PUT links", "DELETE links", "PUT faults"]
    for verb, route in map(str.split, calls):
        for headers in ({}, {"Authorization": f"Bearer {other}"}):
            answer = await http.request(verb, f"{url}/{route}", headers=headers, json={"id": 4})
            assert answer.status == 401
    assert await (await http.get(f"{url}/health")).json() == {"status": "ok"}
    await finishes_having_refused(network, token=12)
    assert b'docd_refused_total{reason="token"} 12.0' in (await network.get(3, "metrics"))[1]


async def test_frames_that_no_correct_peer_sends(network, zero):
    cases = [
        (b"\xc1", 400),
        (b"\x91" * 100_000 + b"\x00", 400),
        (b"\xdd\xff\xff\xff\xff", 400),
        (msgpack.packb({"round": 0}), 400),
        (envelope(0, 0, ["Degree", "three"]), 400),
        (envelope(0, 0, ["Gossip"]), 400),
        (envelope(0, 10**9), 409),
        (envelope(0, 0, epoch=[2**62, 0]), 409),
        (envelope(0, 0, ["Confirm", 3, 0]), 409),
    ]
    assert [(await zero.post(frame))[0] for frame, _ in cases] == [status for _, status in cases]
    await finishes_having_refused(network, malformed=6, future=2, stage=1)


async def test_messages_that_contradict_each_other_cost_an_epoch(network, zero):
    assert (await zero.post(envelope(0, 0, ["Next", 5, 0])))[0] == 200
    await finishes_having_refused(network, inconsistent=1)


async def test_oversized_frames_are_not_kept(network, zero):
    daemon, huge = psutil.Process(await network.pid(3)), bytes(MAX_FRAME_BYTES + 100)
    before = daemon.memory_info().rss

    async def endless():
        for _ in range(200):
            yield bytes(2**20)

    for body in (io.BytesIO(huge), endless()):
        # The daemon may hang up before the client has finished sending.
        with contextlib.suppress(aiohttp.ClientError):
            assert (await zero.post_sealed(body))[0] == 413
    assert (await zero.say_hello(bytes(70_000)))[0] == 413
    async with zero.socket() as socket:
        with contextlib.suppress(ConnectionError, aiohttp.ClientError):
            await socket.send_bytes(huge)
        await network.wait_for(3, lambda status: status["refused"]["oversized"] == 4)
    assert daemon.memory_info().rss - before < 3 * MAX_FRAME_BYTES
    await finishes_having_refused(network, oversized=4)


async def test_a_flood_closes_the_socket(network, zero):
    async with zero.socket() as socket:
        with contextlib.suppress(ConnectionError, aiohttp.ClientError):
            for _ in range(50_000):
                await socket.send_bytes(zero.seal.close(heartbeat(0)))
        async for _ in socket:
            pass
    await finishes_having_refused(network, flood=16)


async def test_slow_and_idle_connections_are_closed(network, zero):
    host, port = network.address(3).split(":")
    head = (
        f"POST /link/envelope HTTP/1.1\r\nHost: x\r\nDocd-Session: {zero.headers['Docd-Session']}"
    )
    await zero.post(heartbeat(0), "heartbeat")
    openings = [b""] * (MAX_STRANGER_CONNECTIONS + 50)
    openings += [b"\x00\xff not HTTP\r\n\r\n", head.encode()]
    openings += [f"{head}\r\nContent-Length: 100\r\n\r\nonly this".encode()]
    connections = []
    for opening in openings:
        connections.append(await asyncio.open_connection(host, int(port)))
        connections[-1][1].write(opening)
    for reader, writer in connections:
        with contextlib.suppress(ConnectionError):
            await reader.read()
        writer.close()
    refused = (await network.status(3))["refused"]
    assert refused["flood"] >= 30 and refused["slow"] >= MAX_STRANGER_CONNECTIONS
    await finishes_having_refused(network)


async def test_other_protocol_versions_are_named(network, zero):
    answer = await zero.say_hello(hello(0, 3, version=2))
    assert answer == (409, b"protocol versions differ: 2 and 1")
    await finishes_having_refused(network, mismatch=1)


async def test_tls_verifies_both_ends(docd_network, http, tmp_path):
    network = await docd_network(BOW_TIE, tls=True, hold=[0])
    await network.status(3)
    url, ca = f"https://{network.address(3)}/link/hello", network.settings(3)["tls_ca"]
    trusting = ssl.create_default_context(cafile=ca)
    assert (await http.post(url, data=hello(0, 3), ssl=trusting)).status == 403
    with pytest.raises(aiohttp.ClientError):
        await http.post(url.replace("https", "http"), data=hello(0, 3))

    own = dict(network.settings(0))
    for name, pem in zip(("tls_cert", "tls_key"), Authority().issue(["127.0.0.1"]), strict=True):
        network.settings(0)[name] = tmp_path / name
        (tmp_path / name).write_text(pem)
    with pytest.raises(ValueError, match="TLS failed"):
        await network.start(0)
    status = await network.wait_for(3, lambda status: status["links"][0]["problem"])
    assert re.search("vertex 0 .*certificate verify failed", status["links"][0]["problem"])
    assert 0 in status["waiting_for"]
    await network.kill(0)
    network.settings(0).update(own)
    await finishes_having_refused(network, certificate=1)


async def test_no_secret_is_logged_served_or_on_a_command_line(network):
    await network.start(0)
    await network.result()
    own = network.settings(3)
    shown = network.log(3) + " ".join(psutil.Process(await network.pid(3)).cmdline())
    for route in ("status", "result", "metrics"):
        shown += (await network.get(3, route))[1].decode()
    assert [secret for secret in (own["token"], *own["keys"].values()) if secret in shown] == []
