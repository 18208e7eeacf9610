"""A daemon's end of a WebSocket, against aiohttp's and against bytes on a connection."""

import asyncio
import signal
import socket
from base64 import b64encode
from hashlib import sha1

import aiohttp
import msgpack
import psutil
import pytest
from aiohttp import web

from tests.node import impostor
from tests.node.impostor import Dialler, envelope, heartbeat, serve

BINARY, CLOSE, PING, PONG = 0x82, 0x88, 0x89, 0x8A


def encode(kind, payload, masked=False):
    """A short WebSocket message. A mask of zeros leaves the payload as it is."""
    return bytes([kind, len(payload) | 128 * masked]) + bytes(4 * masked) + payload


def acceptance(key):
    return b64encode(sha1(f"{key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11".encode()).digest()).decode()


@pytest.fixture
async def network(docd_network):
    """One edge, of which a test plays vertex 1."""
    return await docd_network([(0, 1)], hold=[1])


@pytest.fixture
async def one(network, http):
    await network.status(0)
    dialler = Dialler(http, network.address(0), 1, 0, network.settings(1)["keys"][0])
    await dialler.say_hello()
    return dialler


async def listen_as_one(network, on_socket):
    """Answer hellos with a wish for a WebSocket, and frames with receipts."""
    key, seals = network.settings(1)["keys"][0], {}

    async def on_hello(request):
        body, reply = await request.read(), impostor.hello(1, 0, websocket=True)
        seals[msgpack.unpackb(reply)[9].hex()] = impostor.Seal(key, body, reply, dialled=False)
        mac = impostor.mac(key, b"reply", body, reply).hex()
        return web.Response(body=reply, headers={"Docd-Mac": mac})

    async def on_other(request):
        seal = seals[request.headers["Docd-Session"]]
        if request.method == "GET":
            return await on_socket(request, seal)
        return web.Response(body=seal.close(heartbeat(1)))

    routes = web.post("/link/hello", on_hello), web.route("*", "/link/{kind}", on_other)
    return await serve(network.address(1), *routes)


async def next_of(kind, link):
    async for message in link:
        if message.type is kind:
            return message
    pytest.fail(f"the socket closed before any {kind.name}")


async def test_a_ping_is_answered_and_a_close_is_returned(network, one):
    async with one.socket(autoping=False) as link:
        await link.ping(b"anyone?")
        assert (await next_of(aiohttp.WSMsgType.PONG, link)).data == b"anyone?"
    assert link.close_code == aiohttp.WSCloseCode.OK
    await network.wait_for(0, lambda status: status["links"][0]["transport"] is None)
    assert "Traceback" not in network.log(0)


async def test_text_ends_the_socket(network, one):
    async with one.socket() as link:
        await link.send_str("hello")
        async for _ in link:
            pass
    assert link.close_code == aiohttp.WSCloseCode.PROTOCOL_ERROR
    assert (await network.status(0))["refused"] == {"malformed": 1}


async def test_a_daemon_that_stops_closes_its_sockets_properly(network, one):
    async with one.socket() as link:
        await next_of(aiohttp.WSMsgType.BINARY, link)
        stopping = asyncio.create_task(network.kill(0, signal.SIGTERM))
        async for _ in link:
            pass
    await stopping
    assert link.close_code == aiohttp.WSCloseCode.OK
    assert network.log(0).endswith("stopping\n")


PINGS = 200_000


@pytest.fixture
async def clogged(network, one):
    """A socket that has asked for far more pongs than fit, and has read none of them."""
    host, port = network.address(0).split(":")
    raw = socket.socket()
    raw.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    raw.connect((host, int(port)))
    incoming, outgoing = await asyncio.open_connection(sock=raw, limit=4096)
    outgoing.write(
        "GET /link/socket HTTP/1.1\r\nHost: x\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
        "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
        f"Docd-Session: {one.headers['Docd-Session']}\r\n"
        f"Docd-Proof: {one.seal.close(b'socket').hex()}\r\n\r\n".encode()
    )
    assert b" 101 " in await incoming.readuntil(b"\r\n\r\n")
    outgoing.write(encode(PING, bytes(125), masked=True) * PINGS)
    outgoing.write(encode(BINARY, one.seal.close(envelope(1, 0, ["Degree", 1])), masked=True))
    await network.wait_for(0, lambda status: status["round"] == 1)
    yield incoming, outgoing
    outgoing.close()


async def test_a_slow_reader_misses_pongs_but_no_envelope(clogged):
    received, round_1 = bytearray(), envelope(0, 1)[:-1]
    while round_1 not in received[-10_000:]:
        received += await clogged[0].readexactly(1) + await clogged[0].read(4096)
    assert 0 < received.count(encode(PONG, bytes(125))) < PINGS / 2


@pytest.mark.parametrize("by_message", [True, False])
async def test_a_peer_that_leaves_without_reading_is_cut_off(network, clogged, by_message):
    daemon, outgoing = psutil.Process(await network.pid(0)), clogged[1]
    if by_message:
        outgoing.write(encode(CLOSE, b"", masked=True))
    else:
        outgoing.write_eof()
    mine = outgoing.get_extra_info("sockname")
    await network.wait_for(0, lambda _: all(c.raddr != mine for c in daemon.net_connections()))


async def test_frames_right_behind_the_handshake_are_kept(network):
    done = asyncio.Event()

    async def on_socket(request, seal):
        first, second = (
            encode(BINARY, seal.close(frame))
            for frame in (heartbeat(1), envelope(1, 0, ["Degree", 1]))
        )
        accept = acceptance(request.headers["Sec-WebSocket-Key"])
        head = "HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: websocket\r\n"
        request.transport.write(
            f"{head}Sec-WebSocket-Accept: {accept}\r\n\r\n".encode() + first + second[:9]
        )
        await network.wait_for(0, lambda status: status["links"][0]["transport"] == "websocket")
        request.transport.write(second[9:])
        await done.wait()
        return web.Response()

    runner = await listen_as_one(network, on_socket)
    status = await network.wait_for(0, lambda status: status["round"] == 1 or status["refused"])
    assert status["refused"] == {}
    done.set()
    await runner.cleanup()


async def test_the_end_that_dials_masks_each_message_anew(network):
    masks = asyncio.get_running_loop().create_future()

    async def on_socket(request, seal):
        await (link := web.WebSocketResponse()).prepare(request)
        incoming, found = asyncio.StreamReader(), set()
        request.transport.set_protocol(asyncio.StreamReaderProtocol(incoming))
        for _ in range(2):
            _, size = await incoming.readexactly(2)
            found.add(size > 127 and (await incoming.readexactly(4 + size - 128))[:4])
        masks.set_result(found)
        request.transport.set_protocol(request.protocol)
        request.transport.abort()
        return link

    runner = await listen_as_one(network, on_socket)
    assert [len(mask) for mask in await masks] == [4, 4]
    await network.kill(0)
    await runner.cleanup()


@pytest.mark.parametrize("status", [101, 200, 403])
async def test_a_failed_upgrade_leaves_the_link_on_post(network, status):
    async def on_socket(request, seal):
        headers = {"Connection": "upgrade", "Upgrade": "websocket", "Sec-WebSocket-Accept": "no"}
        return web.Response(status=status, headers=headers if status == 101 else {})

    runner = await listen_as_one(network, on_socket)
    await network.wait_for(0, lambda status: status["links"][0]["transport"] == "post")
    assert "Traceback" not in network.log(0)
    await runner.cleanup()
