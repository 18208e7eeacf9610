"""Central tools to compare with. Each takes a graph and its edges' weights or None."""

from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def lfm(graph, weights=None):
    import networkit

    networkit.setNumberOfThreads(1)
    networkit.setSeed(0, False)
    theirs = networkit.Graph(graph.vertex_count, weighted=weights is not None)
    for i, (u, v) in enumerate(np.column_stack(graph.edge_positions()).tolist()):
        theirs.addEdge(u, v, 1 if weights is None else weights[i])
    cover = networkit.community.LFM(theirs, networkit.scd.LFMLocal(theirs)).run().getCover()
    members = {}
    for v, vertex in enumerate(graph.ids):
        for community in cover.subsetsOf(v):
            members.setdefault(community, []).append(vertex)
    return list(members.values())


def _by_igraph(find):
    def run(graph, weights=None):
        import igraph

        theirs = igraph.Graph(graph.vertex_count, np.column_stack(graph.edge_positions()).tolist())
        return [[graph.ids[v] for v in members] for members in find(theirs, weights)]

    return run


infomap = _by_igraph(lambda graph, weights: graph.community_infomap(weights))
leiden = _by_igraph(lambda graph, weights: graph.community_leiden("modularity", weights))
PEERS = {"LFM": lfm, "Infomap": infomap, "Leiden": leiden}
