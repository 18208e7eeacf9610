import asyncio
from itertools import pairwise

import aiohttp
import pytest
from aiohttp import web
from hypothesis import given, settings
from hypothesis import strategies as st

from docd_node.protocol.limits import MAX_FRAME_BYTES
from docd_node.protocol.sealing import SEAL_BYTES
from docd_node.protocol.shapes import Refusal
from docd_node.protocol.websocket import BINARY, CLOSE, PING, Reader, acceptance, encode

LIMIT = MAX_FRAME_BYTES + SEAL_BYTES
FIRST, MIDDLE, LAST, TEXT = 0x02, 0x00, 0x80, 0x81
MASK = bytes.fromhex("37fa213d")
SIZES = [0, 1, 2, 3, 4, 5, 125, 126, 127, 65535, 65536, 65537]

quick = settings(max_examples=300, deadline=None, derandomize=True)


def payload_of(size):
    return (bytes(range(251)) * (size // 251 + 1))[:size]


def read(*pieces):
    reader = Reader()
    return [message for piece in pieces for message in reader.feed(piece)]


def cut_at(data, places):
    ends = sorted({0, len(data), *(place % (len(data) + 1) for place in places)})
    return [data[a:b] for a, b in pairwise(ends)]


def test_the_examples_of_rfc_6455():
    assert acceptance("dGhlIHNhbXBsZSBub25jZQ==") == "s3pPLMBiTxaQ9kYGzzhZRbK+xOo="
    assert encode(PING, b"Hello", MASK) == bytes.fromhex("898537fa213d7f9f4d5158")
    assert read(bytes.fromhex("898537fa213d7f9f4d5158")) == [(PING, b"Hello")]


async def test_aiohttp_reads_what_is_written_here_and_the_other_way_round():
    async def echo(request):
        socket = web.WebSocketResponse(compress=False)
        await socket.prepare(request)
        async for message in socket:
            assert message.type is aiohttp.WSMsgType.BINARY
            await socket.send_bytes(message.data[::-1])
        return socket

    application = web.Application()
    application.add_routes([web.get("/", echo)])
    await (runner := web.AppRunner(application)).setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    incoming, outgoing = await asyncio.open_connection(*runner.addresses[0])
    outgoing.write(
        b"GET / HTTP/1.1\r\nHost: here\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
        b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
    )
    assert acceptance("A" * 22 + "==").encode() in await incoming.readuntil(b"\r\n\r\n")
    outgoing.writelines(encode(BINARY, payload_of(size), MASK) for size in SIZES)
    outgoing.write(encode(CLOSE, b"\x03\xe8", MASK))
    echoes = [(BINARY, payload_of(size)[::-1]) for size in SIZES]
    assert read(await incoming.read()) == [*echoes, (CLOSE, b"\x03\xe8")]
    outgoing.close()
    await runner.cleanup()


@quick
@given(
    st.lists(st.tuples(st.sampled_from(SIZES), st.lists(st.integers(0), max_size=3)), max_size=4),
    st.sampled_from([b"", MASK]),
    st.lists(st.integers(0, 300) | st.integers(0), max_size=20),
)
def test_messages_survive_fragments_pings_and_any_cuts_of_the_stream(messages, mask, places):
    stream, expected = b"", []
    for size, splits in messages:
        whole = payload_of(size)
        *early, last = cut_at(whole, splits) or [b""]
        for number, fragment in enumerate(early):
            stream += encode(MIDDLE if number else FIRST, fragment, mask)
            stream += encode(PING, b"there?", mask)
            expected.append((PING, b"there?"))
        stream += encode(LAST if early else BINARY, last, mask)
        expected.append((BINARY, whole))
    assert read(*cut_at(stream, places)) == expected


def test_a_stream_may_come_a_byte_at_a_time():
    stream = b"".join(encode(BINARY, payload_of(size), MASK) for size in SIZES)
    assert read(*cut_at(stream, range(len(stream)))) == [(BINARY, payload_of(n)) for n in SIZES]


def test_the_largest_frame_passes():
    assert read(encode(BINARY, bytes(LIMIT), MASK)) == [(BINARY, bytes(LIMIT))]


@pytest.mark.parametrize(
    ("stream", "reason"),
    [
        (encode(TEXT, b"hello"), "malformed"),
        (encode(BINARY | 0x40, b"compressed"), "malformed"),
        (encode(LAST, b"no beginning"), "malformed"),
        (encode(FIRST, b"") + encode(BINARY, b"too soon"), "malformed"),
        (encode(PING, bytes(126)), "malformed"),
        (encode(PING & 0x7F, b"in fragments"), "malformed"),
        (b"\x82\x7f" + (LIMIT + 1).to_bytes(8), "oversized"),
        (b"\x82\xff" + b"\xff" * 8, "oversized"),
        (encode(FIRST, b"x") + b"\x00\x7f" + LIMIT.to_bytes(8), "oversized"),
    ],
    ids=range(9),
)
def test_a_bad_header_is_refused_at_once_and_after_what_came_before_it(stream, reason):
    messages = Reader().feed(encode(BINARY, b"good") + stream)
    assert next(messages) == (BINARY, b"good")
    with pytest.raises(Refusal) as caught:
        next(messages)
    assert caught.value.reason == reason


@quick
@given(st.binary(max_size=40), st.lists(st.integers(0, 40), max_size=5))
def test_noise_has_the_same_outcome_however_it_is_cut(noise, places):
    def outcome(*pieces):
        try:
            return read(*pieces)
        except Refusal as refusal:
            return refusal.reason

    assert outcome(*cut_at(noise, places)) == outcome(noise)
