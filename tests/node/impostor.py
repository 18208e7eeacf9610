"""The link protocol written again from docs/protocol.md, sharing no code with the daemon.

Tests use it to stand in a vertex's place, and to get things wrong on purpose.
"""

import os
from hashlib import blake2b

import msgpack
from aiohttp import web

EPOCH = [0, None]


def mac(key, *parts):
    data = b"".join(len(part).to_bytes(4, "big") + part for part in parts)
    return blake2b(
        data, key=blake2b(key.encode(), digest_size=32).digest(), digest_size=32
    ).digest()


def hello(sender, receiver, version=1, method="docd", incarnation=1, websocket=False):
    fields = [sender, receiver, method, 0, 1.0, "", incarnation, os.urandom(16), websocket, 1000]
    return msgpack.packb(["hello", version, *fields])


def envelope(sender, number, *messages, epoch=EPOCH):
    return msgpack.packb(["envelope", 1, epoch, sender, number, messages])


def heartbeat(sender, wanted=0):
    return msgpack.packb(["heartbeat", 1, EPOCH, sender, wanted, 0, True])


class Seal:
    def __init__(self, key, request, reply, dialled):
        keys = [mac(key, role, request, reply) for role in (b"dialler", b"listener")]
        self.own, self.peer = keys if dialled else keys[::-1]
        self.counter = 0

    def close(self, frame):
        self.counter += 1
        body = frame + self.counter.to_bytes(8, "big")
        return body + blake2b(body, key=self.own, digest_size=16).digest()

    def open(self, sealed):
        assert blake2b(sealed[:-16], key=self.peer, digest_size=16).digest() == sealed[-16:]
        return msgpack.unpackb(sealed[:-24])


class Dialler:
    def __init__(self, http, address, me, peer, key):
        self.http, self.url = http, f"http://{address}/link"
        self.me, self.peer, self.key = me, peer, key

    async def say_hello(self, request=None):
        self.request = request or hello(self.me, self.peer)
        headers = {"Docd-Mac": mac(self.key, b"hello", self.request).hex()}
        async with self.http.post(
            f"{self.url}/hello", data=self.request, headers=headers
        ) as answer:
            reply = await answer.read()
        if answer.status == 200:
            assert answer.headers["Docd-Mac"] == mac(self.key, b"reply", self.request, reply).hex()
            self.headers = {"Docd-Session": msgpack.unpackb(reply)[9].hex()}
            self.seal = Seal(self.key, self.request, reply, dialled=True)
        return answer.status, reply

    async def post_sealed(self, sealed, route="envelope"):
        async with self.http.post(
            f"{self.url}/{route}", data=sealed, headers=self.headers
        ) as answer:
            return answer.status, await answer.read()

    async def post(self, frame, route="envelope"):
        return await self.post_sealed(self.seal.close(frame), route)

    def socket(self, **options):
        proof = {"Docd-Proof": self.seal.close(b"socket").hex()}
        return self.http.ws_connect(f"{self.url}/socket", headers=self.headers | proof, **options)


async def serve(address, *routes):
    application = web.Application()
    application.add_routes(routes)
    runner = web.AppRunner(application)
    await runner.setup()
    host, port = address.split(":")
    await web.TCPSite(runner, host, int(port)).start()
    return runner
