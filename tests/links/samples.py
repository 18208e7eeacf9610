"""Journals as a release wrote them. A new journal format or protocol version adds an archive:

    python -m tests.links.samples tests/links/fixtures/NAME.tar.xz

An archive of a released version is never written again.
"""

import io
import sys
import tarfile

from docd_node.links.liveness import Contact
from docd_node.methods import ROUND_METHODS, Method
from tests.rounds.lockstep import Lockstep

_IDS = {0: -5, 1: 1, 2: 2, 3: 300, 4: 2**40, 5: 2**70, 6: "007", 7: "a", 8: "é"}
_EDGES = "05 04 12 13 34 37 46 45 48 57 58 68"
GRAPH = {
    v: [_IDS[int(edge.replace(str(i), ""))] for edge in _EDGES.split() if str(i) in edge]
    for i, v in _IDS.items()
}
"""Between them, the three methods send every kind of message on it."""
MID_RUN = 20
ABSENT = ("absent", Contact("elsewhere:7400", "a key"))


def journals(method):
    """The first epoch finished; then a second, which keeps that result, stopped mid-run."""
    network = Lockstep(GRAPH, method).run()
    for v in GRAPH:
        yield "finished", v, bytes(network.disks[v].data)
    first = network.participants[1]
    first.add_link(*ABSENT)
    first.greet(2, 99)
    first.greet(2, network.participants[2].incarnation)
    first.remove_link(ABSENT[0])
    network.run(MID_RUN)
    for v in GRAPH:
        yield "mid-run", v, bytes(network.disks[v].data)


def name_of(method, moment, vertex):
    return f"{method.name}/{moment}/{list(GRAPH).index(vertex)}/journal"


def write(file):
    with tarfile.open(file, "x:xz") as archive:
        for method in map(Method, ROUND_METHODS):
            for moment, vertex, data in journals(method):
                entry = tarfile.TarInfo(name_of(method, moment, vertex))
                entry.size = len(data)
                archive.addfile(entry, io.BytesIO(data))


if __name__ == "__main__":
    write(sys.argv[1])
