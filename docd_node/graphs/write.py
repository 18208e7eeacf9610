"""Write a graph as an edge list that reads back as the same graph."""

import re
from collections.abc import Iterator

import numpy as np

from docd_node.graphs.model import Graph
from docd_node.protocol.cells import SITE_HEADER

_EDGES_A_BLOCK = 1 << 16
_PLAIN = re.compile(r"-?\w[\w -]*")


def edge_list_blocks(graph: Graph) -> Iterator[bytes]:
    """Edges in order, then lone vertices. Names are set off by tabs.

    If one has punctuation, the file takes the form that a site writes, whose names are exact.
    """
    names = np.array(list(map(str, graph.ids)), dtype=object)
    line = "%s\t%s\n" if graph.ids and isinstance(graph.ids[-1], str) else "%s %s\n"
    if not all(map(_PLAIN.fullmatch, names)):
        names, line = np.array(list(map(_quoted, names)), dtype=object), "%s,%s\n"
        yield f"{SITE_HEADER}\n".encode()
    sources, targets = graph.edge_positions()
    for start in range(0, len(sources), _EDGES_A_BLOCK):
        part = slice(start, start + _EDGES_A_BLOCK)
        ends = names[np.stack([sources[part], targets[part]], axis=1).ravel()].tolist()
        yield (line * (len(ends) // 2) % tuple(ends)).encode()
    yield "".join(f"{name}\n" for name in names[np.diff(graph.indptr) == 0]).encode()


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
