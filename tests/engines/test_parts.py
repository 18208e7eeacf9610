"""Shards reading their parts of a file and writing their parts of a result, without a cluster."""

import gzip
import json
import lzma
import random
import shutil
from pathlib import Path

import numpy as np
import pytest

from docd_node.engines.arrays.stages import drive
from docd_node.engines.cluster import edge_file
from docd_node.engines.cluster.edge_file import EdgeFile, read_shard
from docd_node.engines.cluster.session import spares_of
from docd_node.errors import InputError
from docd_node.graphs.read.load import load_graph
from docd_node.results.parts import read_parts

STORED = Path(__file__).parent / "fixtures" / "parts-1"
LAYOUTS = {
    "plain": lambda rows: "".join(f"{u} {v}\n" for u, v in rows).encode(),
    "no last newline": lambda rows: "\n".join(f"{u}\t{v}" for u, v in rows).encode(),
    "carriage returns": lambda rows: "".join(f"{u} {v}\r" for u, v in rows).encode(),
    "spreadsheet": lambda rows: "".join(
        ["\ufeffSource,Target,Weight\r\n", *(f"{u},{v},0.5\r\n" for u, v in rows)]
    ).encode(),
    "comments, lone ids": lambda rows: b"# a b\n" + LAYOUTS["plain"](rows) + b"\n# end\n77777\n",
    "gzip": lambda rows: gzip.compress(LAYOUTS["spreadsheet"](rows)),
    "xz": lambda rows: lzma.compress(LAYOUTS["plain"](rows), preset=0),
}


def some_rows(scale=1, count=30_000):
    draw = random.Random(scale)
    ends = (scale * int(draw.gauss(0, 900)) for _ in range(2 * count))
    return [(1, 2), (2, 1), (5, 5), *zip(ends, ends, strict=True)]


def read_all(file, count):
    return drive({rank: read_shard(file, rank, count) for rank in range(count)}).values()


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("count, scale", [(1, 1), (2, 10**14), (7, 3)])
def test_shards_read_the_graph_that_one_reader_does(layout, count, scale, tmp_path, monkeypatch):
    monkeypatch.setattr(edge_file, "BATCH_EDGES", 3000)
    path, rows = tmp_path / "edges", some_rows(scale)
    path.write_bytes(LAYOUTS[layout](rows))
    graph = load_graph(path)
    shards, dropped = zip(*read_all(EdgeFile.at(str(path)), count), strict=True)
    assert np.concatenate([shard.ids for shard in shards]).tolist() == list(graph.ids)
    assert np.array_equal(np.concatenate([s.position[s.indices] for s in shards]), graph.indices)
    degrees = np.concatenate([np.diff(shard.indptr)[shard.owned] for shard in shards])
    assert np.array_equal(degrees, np.diff(graph.indptr))
    loops = sum(u == v for u, v in rows)
    assert set(dropped) == {(loops, len(rows) - loops - graph.edge_count)}
    assert max(len(shard.indices) for shard in shards) < 1.3 * len(graph.indices) / count


def test_shards_decline_together(tmp_path):
    path, text = tmp_path / "edges", LAYOUTS["plain"](some_rows())
    path.write_bytes(text + b"ann 007\n")
    file = EdgeFile.at(str(path))
    assert list(read_all(file, 3)) == ["it is not a plain list of integer pairs throughout"] * 3
    path.write_bytes(text + b"100 200\n")
    assert all("same path" in reason for reason in read_all(file, 3))
    path.unlink()
    assert all("same path" in reason for reason in read_all(file, 3))
    path.write_bytes(b"5000 30003\n" + text)
    assert all("counts" in reason for reason in read_all(EdgeFile.at(str(path)), 3))


def test_a_checkpoint_is_copied_to_another_machine():
    spares = spares_of([f"tcp://{host}:{port}" for host in "abc" for port in (1, 2)])
    assert sorted(spares) == sorted(spares.values())
    assert all(worker.split(":")[1] != spare.split(":")[1] for worker, spare in spares.items())


def test_version_1_parts_open():
    result = read_parts(STORED)
    assert (len(result.communities), len(result.overlapped_vertices)) == (5, 8)


@pytest.mark.parametrize(
    "name, edit, cause",
    [
        ("manifest.json", lambda t: json.dumps(json.loads(t) | {"format_version": 2}), "upgrade"),
        ("manifest.json", lambda t: "[]", "damaged"),
        ("part-00001.jsonl", lambda t: t[:-9], "damaged"),
        ("part-00001.jsonl", lambda t: "", "communities, not 5"),
    ],
)
def test_bad_parts_are_refused(name, edit, cause, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "parts")
    (folder / name).write_text(edit((folder / name).read_text()))
    with pytest.raises(InputError, match=cause):
        read_parts(folder)
