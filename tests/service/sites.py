"""One site as an operator would run it: `docd node`, with files of its own."""

import csv
import http.client
import io
import json
import subprocess
from contextlib import suppress

import pytest

from docd_node.config.settings import to_toml
from tests.support import DOCD, wait_until

TOKEN, READ_TOKEN, KEY = "may-read-and-write", "may-only-read-this", "the-key-of-the-link"
both_protocols = pytest.mark.parametrize("site_protocol", [1, 2])
first_protocol = pytest.mark.parametrize("site_protocol", [1])


def entries(edges):
    return [dict(zip(("source", "target", "weight", "site"), e, strict=False)) for e in edges]


def edges_in(text):
    """The vertices and the weighted edges in a file of edges."""
    rows = list(csv.DictReader(io.StringIO(text, newline="")))
    vertices = {row[end] for row in rows for end in ("source", "target") if row[end]}
    linked = (row for row in rows if row["target"])
    return vertices, {frozenset((r["source"], r["target"])): float(r["weight"]) for r in linked}


class Site:
    def __init__(self, folder, address, name, edges=(), **settings):
        self.folder, self.address, self.process = folder, address, None
        folder.mkdir()
        self.journal = folder / "state" / "journal"
        own = {"id": name, "listen": address, "edges": "edges.csv", "state_dir": "state"}
        self.settings = {**own, "method": "mdl2", "token": TOKEN, **settings}
        self.write_edges(edges)

    def write_edges(self, edges):
        lines = ["source,target,weight,site", *(",".join(map(str, edge)) for edge in edges)]
        (self.folder / "edges.csv").write_text("\n".join(lines))

    def write_settings(self):
        (self.folder / "site.toml").write_text(to_toml(self.settings))

    def launch(self, *flags, before=()):
        self.write_settings()
        command = [*before, *DOCD, "node", "--config", self.folder / "site.toml", *flags]
        with (self.folder / "log").open("w") as log:
            self.process = subprocess.Popen(command, stderr=log)

    def start(self, *flags, before=()):
        self.launch(*flags, before=before)
        wait_until(lambda: self.process.poll() is not None or "listening on" in self.log)
        assert self.process.poll() is None, self.log
        return self

    def refusal(self, *flags):
        self.launch(*flags)
        assert self.process.wait(60) == 2 and "Traceback" not in self.log
        return self.log

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def restart(self, *flags):
        self.kill()
        return self.start(*flags)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def connect(self):
        return http.client.HTTPConnection(str(self.address), timeout=90)

    def request(self, verb, route, body=None, token=TOKEN, **headers):
        """The response, not yet read."""
        connection = self.connect()
        headers |= {"Authorization": f"Bearer {token}"} if token else {}
        text = body if isinstance(body, str | None) else json.dumps(body)
        connection.request(verb, f"/{route}", text, headers | {"Connection": "close"})
        return connection.getresponse()

    def call(self, verb, route, body=None, token=TOKEN):
        with self.request(verb, route, body, token) as response:
            answer = response.read().decode()
        with suppress(ValueError):
            answer = json.loads(answer)
        return response.status, answer

    def get(self, route):
        status, answer = self.call("GET", route)
        assert status == 200, answer
        return answer

    def patch(self, add=(), remove=()):
        status, answer = self.call(
            "PATCH", "edges", {"add": entries(add), "remove": entries(remove)}
        )
        assert status == 200, answer
        return answer

    def edges(self):
        return {"-".join(sorted(edge)) for edge in edges_in(self.get("edges"))[1]}


def events(response):
    """The name and data of each event, until the stream ends."""
    for line in response:
        if line.startswith(b"event: "):
            yield line[7:].decode().strip(), json.loads(next(response)[6:])
