"""The manual's links lead somewhere, and its protocol page and harness example are true."""

import json
import re
import subprocess
import sys

import pytest

from docd_node.algorithm.vertex import Vertex
from docd_node.methods import Method
from docd_node.protocol.messages import CONTROL_MESSAGES, PAPER_MESSAGES
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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
    assert [p.name for p in PAGES[1:] if f"(docs/{p.name})" not in read("README.md")] == []


def test_the_protocol_page_lists_every_message():
    listed = re.findall(r"^\| `([A-Z]\w+)` \|", read("docs/protocol.md"), re.M)
    assert listed == [kind.__name__ for kind in (*PAPER_MESSAGES, *CONTROL_MESSAGES)]


def test_the_protocol_pages_transcript():
    rows = re.findall(r"^\| (\d) \|(.*)\|(.*)\|$", read("docs/protocol.md"), re.M)
    assert len(rows) == 8
    vertices, sent = [Vertex(0, [1], Method()), Vertex(1, [0], Method())], [[], []]
    for number, *cells in rows:
        sent = [vertices[v].step(int(number), {1 - v: sent[1 - v]}).get(1 - v, []) for v in (0, 1)]
        for messages, cell in zip(sent, cells, strict=True):
            assert [json.dumps([type(m).__name__, *m]) for m in messages] == cell.split("`")[1::2]


def test_the_harness_example(tmp_path):
    conftest, example = re.findall(r"```python\n(.*?)```", read("docs/testing.md"), re.S)
    (tmp_path / "conftest.py").write_text(conftest)
    (tmp_path / "test_example.py").write_text(example)
    command = [sys.executable, "-m", "pytest", "-q"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 passed" in done.stdout, done.stdout
