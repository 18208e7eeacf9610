"""The quicker ways in which a large result is worked out and written give the same values."""

import json
import random
import sys
from dataclasses import replace

import pytest

from docd_node.protocol.ids import in_order
from docd_node.results import levels, overlap_arrays, stored
from docd_node.results.model import Result


def result_of(communities):
    zeros = [0] * len(communities)
    return Result(
        method="docd",
        params={},
        vertex_count=len(set().union(*communities)),
        edge_count=0,
        heads=list(range(len(communities))),
        communities=[list(in_order(members)) for members in communities],
        sum_links=zeros,
        sum_share=zeros,
    )


@pytest.mark.parametrize("seed", range(60))
def test_overlaps_on_arrays(seed, monkeypatch):
    draw = random.Random(seed)
    vertices = [*range(-3, draw.randint(2, 80)), *draw.choice([[], [2**62], [2**70], ["007", "a"]])]
    most = draw.choice([2, 4, len(vertices)])
    cover = [draw.sample(vertices, draw.randint(1, most)) for _ in range(draw.choice([3, 20, 300]))]
    result = result_of([*cover, cover[0]])
    expected = result.to_json()
    monkeypatch.setattr(levels, "ARRAYS_FROM", 1)
    monkeypatch.setattr(overlap_arrays, "CANDIDATES_AT_ONCE", draw.choice([1, 50, 10**6]))
    assert replace(result).to_json() == expected and expected["overlaps"]


@pytest.mark.parametrize("name", [7, 2**70, -(2**63), "plain", "Zoë", "\x7f", "\x1b[2J", "\ud800"])
def test_compact_json_is_printable_ascii_with_or_without_orjson(name, monkeypatch):
    result = replace(result_of([[1, name], [2, name]]), strengths=[[1.0, 1e-7], [1.0, 1 / 3]])
    spaced = stored.result_text(result)
    monkeypatch.setattr(stored, "COMPACT_FROM", 0)
    quick = stored.result_text(result)
    monkeypatch.setitem(sys.modules, "orjson", None)
    for text in (quick, stored.result_text(result)):
        assert json.loads(text) == json.loads(spaced) and len(text) < len(spaced)
        assert text.isascii() and text.replace("\n", "").isprintable()
