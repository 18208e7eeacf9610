"""The manual's links lead somewhere, and its protocol page and harness example are true."""

import json
import re
import subprocess
import sys

import pytest

from docd_node.algorithm.mdl2.steps import STEPS
from docd_node.links.subgraph import Subgraph
from docd_node.methods import Method
from docd_node.protocol import sealing
from docd_node.protocol.frames import FIRST_EPOCH, Heartbeat, Hello, encode, encode_envelope
from docd_node.protocol.messages import CONTROL_MESSAGES, PAPER_MESSAGES, Degree, Elect
from docd_node.rounds.vertex import Vertex
from docd_node.sites.site import ArraySite
from tests.node import impostor
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", read(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    assert [p.name for p in PAGES[2:] if f"(docs/{p.name})" not in read("README.md")] == []


def test_the_protocol_page_lists_every_message():
    listed = re.findall(r"^\| `([A-Z]\w+)` \|", read("docs/protocol.md"), re.M)
    assert listed == [kind.__name__ for kind in (*PAPER_MESSAGES, *CONTROL_MESSAGES)]


def steps_listed(page):
    listed = {}
    for name, spans in re.findall(r"^\| `(\w+)` \| (\d.*?) \|", read(page), re.M):
        for span in (re.findall(r"\d+", each) for each in spans.split(",")):
            listed |= dict.fromkeys(range(int(span[0]), int(span[-1]) + 1), name)
    return listed


def test_the_page_of_the_second_protocol_lists_every_step_that_sends():
    steps = ArraySite("site", Subgraph(), 0).steps
    sending = {step.at: type(step).__name__ for step in steps if step.highest}
    assert steps_listed("docs/site-protocol.md") == sending
    assert f"[{len(steps)}](site-protocol.md" in read("docs/live.md")


def test_the_page_of_corrections_lists_every_step_that_sends():
    listed = steps_listed("docs/live-protocol.md")
    assert listed == {step.at: type(step).__name__ for step in STEPS if step.shape is not None}
    assert f"[{len(STEPS)} steps]" in read("docs/live.md")


def test_the_protocol_pages_run_is_complete():
    rows = re.findall(r"^\| (\d\d?) \|(.*)\|(.*)\|(.*)\|$", read("docs/protocol.md"), re.M)
    listed = {int(number): cells for number, *cells in rows}
    vertices, sent = [Vertex(0, [1], Method()), Vertex(1, [0], Method())], [[], []]
    stage = None
    for number in range(23):
        assert not any(vertex.finished for vertex in vertices)
        sent = [vertices[v].step(number, {1 - v: sent[1 - v]}).get(1 - v, []) for v in (0, 1)]
        named, *cells = listed.pop(number, ["", "", ""])
        for messages, cell in zip(sent, cells, strict=True):
            assert [json.dumps([type(m).__name__, *m]) for m in messages] == cell.split("`")[1::2]
        stage = named.strip().replace("Heads", "HeadSelection") or stage
        assert type(vertices[0]._stage).__name__ == stage
    assert all(vertex.finished for vertex in vertices) and not listed


def test_the_protocol_pages_vectors():
    page, key = read("docs/protocol.md"), "0123456789abcdef"
    listed = {n: bytes.fromhex(x) for n, x in re.findall(r"^([a-z-]+) +([0-9a-f]+)$", page, re.M)}
    request = encode(Hello(0, 1, "docd", 0, 1.0, "", 7, bytes(16), False, 5000))
    reply = encode(Hello(1, 0, "docd", 0, 1.0, "", 8, b"\x11" * 16, False, 5000))
    envelope = encode_envelope(FIRST_EPOCH, 0, 0, [Degree(1), Elect(0)])
    receipt = encode(Heartbeat(FIRST_EPOCH, 1, 1, 0, True))
    assert f"`{key}`" in page
    # The impostor was written from the page, and shares no code with the daemon.
    for each in (sealing, impostor):
        assert listed == {
            "request": request,
            "reply": reply,
            "request-mac": each.mac(key, b"hello", request),
            "reply-mac": each.mac(key, b"reply", request, reply),
            "dialler-key": each.mac(key, b"dialler", request, reply),
            "envelope": each.Seal(key, request, reply, True).close(envelope),
            "receipt": each.Seal(key, request, reply, False).close(receipt),
        }


async def test_the_protocol_pages_status_and_result(docd_network):
    network = await docd_network([(0, 1)])
    page = read("docs/protocol.md").replace("127.0.0.1:7400", network.address(0))
    status, result = map(json.loads, re.findall(r"```json\n(.*?)```", page, re.S))
    assert await network.vertex_result(1) == result
    assert await network.status(1) == status


def test_the_harness_example(tmp_path):
    conftest, example = re.findall(r"```python\n(.*?)```", read("docs/testing.md"), re.S)
    (tmp_path / "conftest.py").write_text(conftest)
    (tmp_path / "test_example.py").write_text(example)
    command = [sys.executable, "-m", "pytest", "-q"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 passed" in done.stdout, done.stdout
