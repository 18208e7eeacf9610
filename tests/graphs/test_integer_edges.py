"""The reader of integer blocks gives what the general reader gives, or declines."""

import gzip
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from docd_node.errors import InputError
from docd_node.graphs.read import load, source
from docd_node.graphs.read.blocks import Shape, parse_block, whole_lines
from docd_node.protocol.ids import parse_id


def rows(form="{} {}\n", count=2500, low=0, high=400, seed=0):
    chance = random.Random(seed)
    pairs = ((chance.randint(low, high), chance.randint(low, high)) for _ in range(count))
    return "".join(form.format(u, v) for u, v in pairs)


def cycle_in_metis(n):
    return f"{n} {n}\n" + "".join(f"{(i - 1) % n + 1} {(i + 1) % n + 1}\n" for i in range(n))


TAKEN = {
    "plain": rows(),
    "snap": "\ufeff# Directed graph\r\n# FromNodeId\tToNodeId\r\n" + rows("{}\t{}\r\n"),
    "CR": rows("{} {}\r"),
    "padding": rows("  {} \t {} \n\n"),
    "lone vertices and comments": "999\n" + rows() + "# x\n%\n1000\n" + rows() + "5 5\n1001",
    "negative": rows(low=-400),
    "sparse": rows(low=1 - 2**63, high=2**63 - 1),
    "wide late": rows() + f"{2**40} -7\n",
    "csv": "Title\nSource, Target\n" + rows("{}, {}\n"),
    "columns": "weight;to;type;from\n" + rows("0,5;{};Directed;{}\n"),
    "weights": rows("{} {} 1e-3\n"),
    "first repeat late": "".join(f"{i % 4000} {i // 7} 1\n" for i in range(5000)),
    "konect": "% sym unweighted\n% 2500 450 450\n" + rows(low=1),
    "two-mode": "% bip unweighted\n" + rows(low=1),
    "time first": "".join(rows(f"{9000 + i} {{}} {{}}\n", 5, seed=i) for i in range(500)),
}
LATE_LINES = ["007 7", "-0 1", "+1 2", f"{2**63} 1", f"{2**70} 1", "a b", "1 2 3", "1 2 3 4", "- 1"]
LATE_LINES += ["1.0 2", "1,2", "#1 2", "1 #2", '"1" 2', "1\v2", "1 2\0", "1-2 3", "1 2 # c", "٣ 1"]
DECLINED = {
    **{line: rows() + line + "\n" for line in LATE_LINES},
    "empty cell": rows("{},{}\n") + ",777\n",
    "space in csv": rows("{},{}\n") + "1 2\n",
    "counts": "500 2500\n" + rows(),
    "one count": "2500\n" + rows(),
    "metis": cycle_in_metis(2500),
    "margin": rows(",{},{}\n"),
    "regular adjacency": "".join(f"{i} {(i - 1) % 2500} {(i + 1) % 2500}\n" for i in range(2500)),
}


def outcome(path):
    notes = []
    try:
        graph = load.load_graph(path, note=notes.append)
    except InputError as error:
        return str(error)
    assert all(type(vertex) in (int, str) for vertex in graph.ids)
    return graph.adjacency(), list(graph.ids), notes


@pytest.mark.parametrize("case", [*TAKEN, *DECLINED])
def test_both_readers_agree(tmp_path, monkeypatch, case):
    path = tmp_path / "g"
    path.write_bytes(gzip.compress((TAKEN | DECLINED)[case].encode(), 1))
    monkeypatch.setattr(source, "BLOCK_BYTES", 60_000 if case in ("sparse", "columns") else 30_001)
    quick, results = load.read_integer_edges, []
    monkeypatch.setattr(
        load, "read_integer_edges", lambda *args: results.append(quick(*args)) or results[0]
    )
    first = outcome(path)
    assert (results[0] is not None) == (case in TAKEN)
    monkeypatch.setattr(load, "read_integer_edges", lambda *args: None)
    assert first == outcome(path)


WORDS = st.one_of(st.integers(-(2**64), 2**64).map(str), st.text("-0123456789x.", min_size=1))


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.lists(WORDS, max_size=2), max_size=4), st.sampled_from(" ,\t"))
def test_a_block_is_parsed_exactly_or_not_at_all(lines, delimiter):
    block = parse_block("\n".join(map(delimiter.join, lines)).encode(), Shape(delimiter))
    ids = [list(map(parse_id, line)) for line in lines]
    if all(isinstance(v, int) and abs(v) < 2**63 for line in ids for v in line):
        assert np.stack(block[:2], axis=1).tolist() == [line for line in ids if len(line) == 2]
        assert block.lone.tolist() == [line[0] for line in ids if len(line) == 1]
    else:
        assert block is None


def test_a_file_can_be_read_in_parts(tmp_path):
    path = tmp_path / "g.csv"
    path.write_text("# c\nto,w,from\n" + rows("{},1,{}\n"))
    shape, data = load.integer_shape(path), path.read_bytes()
    pieces = (data[i : i + 999] for i in range(shape.start, len(data), 999))
    blocks = [parse_block(lines, shape) for lines in whole_lines(pieces)]
    found = "".join(f"{v} {u}\n" for b in blocks for u, v in zip(*b[:2], strict=True))
    assert found == rows()
    path.write_text(TAKEN["two-mode"])
    assert load.integer_shape(path) is None
