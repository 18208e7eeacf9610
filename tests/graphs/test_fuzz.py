"""Damaged files give a graph or a clear error: never another exception, and never a hang."""

import contextlib
import os
import random
import re

import pytest

from docd_node.errors import InputError
from docd_node.graphs.read.load import FORMATS, load_graph
from docd_node.protocol.ids import in_order
from tests.graphs import test_formats, test_tables

RUNS = int(os.environ.get("DOCD_FUZZ_RUNS", 4000))
SEEDS = [case[0] for module in (test_tables, test_formats) for case in module.CASES.values()]
PIECES = sorted({piece for seed in SEEDS for piece in re.findall(r"\w+|\W", seed)})
PIECES += [
    "\0",
    "\r",
    "²",
    "٣",
    "\x85",
    "\x1c",
    "\xa0",
    "9" * 30,
    "1e999",
    "null",
    "[]",
    "{}",
    "\n\n",
]
OPTIONS = [{}] * 12 + [{"header": True}, {"header": False}, {"columns": (2, 3)}, {"labels": True}]
OPTIONS += [{"delimiter": ","}, {"delimiter": "]"}, {"columns": ("source", "x")}]
OPTIONS += [{"weighted": True}] * 4 + [{"weighted": True, "weight": 3}]


def damage(text, chance):
    pieces = re.findall(r"\w+|\W", text)
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        i = chance.randrange(len(pieces) + 1)
        span = slice(i, i + chance.choice([0, 1, 1, 3, 999]))
        pieces[span] = chance.choice([[], [chance.choice(PIECES)], pieces[span] * 2])
    data = bytearray("".join(pieces).encode(chance.choice(["utf-8"] * 19 + ["utf-16"])))
    if data and chance.random() < 0.05:
        data[chance.randrange(len(data))] = chance.randrange(256)
    return data


def test_damaged_files(tmp_path):
    read = 0
    for seed in range(RUNS):
        chance = random.Random(seed)
        path = tmp_path / chance.choice(["g"] * 6 + ["g.csv", "g.graph", "g.json", "g.sif"])
        path.write_bytes(data := damage(chance.choice(SEEDS), chance))
        options = chance.choice(OPTIONS) | {"format": chance.choice([None] * 40 + list(FORMATS))}
        try:
            graph = load_graph(path, **options)
        except InputError as error:
            assert str(error).startswith(f"{path}:") and str(error).isprintable()
        except Exception as error:
            error.add_note(f"seed {seed}: {path.name} {options} {bytes(data)!r}")
            raise
        else:
            assert graph.ids and list(graph.ids) == in_order(set(graph.ids))
            read += 1
    assert RUNS / 4 < read < RUNS


STARTS = ["", "a,b\n", "1 2\n", "graph [ a ", "graph { ", "*Vertices 1\n1 ", "<graphml>", "%"]
STARTS += ["dl n=2 ", "nodedef>name\n"]
RUNS_OF = [" ", "\n", '"', "'", "(", "{", "[", "#", "-", "1", "a", ",", "\t", "/*", "<!--", '\\"']
RUNS_OF += ['" ', "' ", "( ", ":", "<!DOCTYPE ", '"a', "%\n"]


@pytest.mark.timeout(120)
@pytest.mark.parametrize("start", STARTS)
def test_long_runs_do_not_hang(tmp_path, start):
    length = 30_000
    for piece in RUNS_OF:
        (tmp_path / "g").write_text(start + piece * (length // len(piece)) + "x y\n")
        with contextlib.suppress(InputError):
            assert load_graph(tmp_path / "g").ids
