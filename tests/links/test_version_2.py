"""Every release must resume these journals of sites and of mdl2, and send these frames.

`python -m tests.links.test_version_2 FILE` wrote the archive, which is never written again.
"""

import io
import sys
import tarfile
from pathlib import Path

import pytest

from docd_node.engines.sim import simulate
from docd_node.graphs.model import Graph
from docd_node.links.subgraph import Row
from docd_node.methods import Method
from docd_node.protocol.shapes import pack, unpack
from docd_node.results.assemble import assemble, assemble_levels
from tests.links.exchange import daemon, settle
from tests.rounds.lockstep import disk_with

ARCHIVE = Path(__file__).parent / "fixtures" / "journals-2.tar.xz"
EDGES = {(1, 2): 1.0, (1, "c"): 1.0, (2, "c"): 1.0, ("c", 2**70): 0.5}
SITES = {
    "x": [Row(1, 2), Row(1, "c", 1.0, "y"), Row(2, "c", 1.0, "y")],
    "y": [Row("c", 1, 1.0, "x"), Row("c", 2, 1.0, "x"), Row("c", 2**70, 0.5)],
}
PEERS = {1: [2, "c"], 2: [1, "c"], "c": [1, 2, 2**70], 2**70: ["c"]}
CASES = ("mdl2-vertices", "mdl2-sites", "mdl-sites")


def network(case, disk_of):
    method, kind = case.split("-")
    if kind == "vertices":
        return {v: daemon(v, PEERS[v], disk=disk_of(v)) for v in PEERS}
    return {s: daemon(s, set(SITES) - {s}, SITES[s], True, disk_of(s), method) for s in SITES}


def first_life(case, frames=None):
    """Under mdl2 the weight of 0.5 and one vertex come only as changes, which the journals keep."""
    disks = {}
    daemons = network(case, lambda name: disks.setdefault(name, disk_with(b"")))
    if case == "mdl2-vertices":
        for v, u in (("c", 2**70), (2**70, "c")):
            daemons[v].change_edges((), [Row(v, u, 0.5, u)])
    elif case == "mdl2-sites":
        daemons["y"].change_edges((), [Row("alone")])
    settle(daemons, frames)
    for each in daemons.values():
        each.save()
    return disks


def sent(case):
    """The last value that a first run tells for each vertex, step and neighbour."""
    frames = []
    first_life(case, frames)
    batches = (frame[-1] for frame in map(unpack, frames) if frame[0] == "corrections")
    last = {(v, step, u): value for batch in batches for v, step, value, us in batch for u in us}
    return sorted(map(pack, last.items()))


@pytest.fixture(scope="module")
def stored():
    with tarfile.open(ARCHIVE) as archive:
        return {entry.name: archive.extractfile(entry).read() for entry in archive}


@pytest.mark.parametrize("case", CASES)
def test_they_serve_the_result_at_once_and_settle_on_it(stored, case):
    method = Method(case.split("-")[0])
    graph = Graph.from_edges(EDGES, ["alone"] * (case == "mdl2-sites"), weights=[*EDGES.values()])
    combine = assemble_levels if method.definition.is_live else assemble
    daemons = network(case, lambda name: disk_with(stored[f"{case}/{name}"]))
    for _ in range(2):
        results = [own for each in daemons.values() for own in each.results.values()]
        assert combine(results, method) == simulate(graph, method)
        settle(daemons)
    assert all(each.settled for each in daemons.values())


def test_the_values_on_the_wire_are_the_same(stored):
    assert tuple(sent("mdl2-sites")) == unpack(stored["values"])


if __name__ == "__main__":
    files = {f"{c}/{name}": disk.data for c in CASES for name, disk in first_life(c).items()}
    with tarfile.open(sys.argv[1], "x:xz") as written:
        for name, data in (files | {"values": pack(sent("mdl2-sites"))}).items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            written.addfile(entry, io.BytesIO(data))
