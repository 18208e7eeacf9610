"""What the report's script is told. Vertices are numbers there, and names are always text."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from docd_node.report import style
from docd_node.report.scene import Scene
from docd_node.scoring.covered import CoveredGraph
from docd_node.scoring.matrices import adjacency

MAX_VERTICES, MAX_EDGES = 500_000, 2_000_000
"""Above either, the page lists the largest communities and holds no members or edges."""
MAX_LISTED = 2000
MAX_CHANGES = 300_000


def page_data(covered: CoveredGraph, scene: Scene) -> dict[str, Any]:
    graph, result = covered.graph, covered.result
    whole = graph.vertex_count <= MAX_VERTICES and graph.edge_count <= MAX_EDGES
    listed = np.arange(len(covered.sizes))
    if not whole:
        listed = np.sort(np.argsort(-covered.sizes, kind="stable")[:MAX_LISTED])
    # The positions of the vertices that the page knows, ascending.
    known = np.arange(graph.vertex_count) if whole else covered.heads[listed]
    cm = np.round([result.community_modularity[c] for c in listed], 4)
    data = {
        "isMap": scene.is_map,
        "communityCount": len(covered.sizes),
        "names": [str(graph.ids[v]) for v in known.tolist()],
        "heads": np.searchsorted(known, covered.heads[listed]).tolist(),
        "sizes": covered.sizes[listed].tolist(),
        "overlapped": covered.overlapped_counts[listed].tolist(),
        "links": cm[:, 0].tolist(),
        "share": cm[:, 1].tolist(),
        "items": (np.searchsorted(listed, scene.items) if scene.is_map else scene.items).tolist(),
        "points": np.round(scene.points, 1).tolist(),
        "radii": np.round(scene.radii, 2).tolist(),
        "styles": {int(np.searchsorted(known, head)): s for head, s in scene.styles.items()},
        "colours": style.COLOURS,
        "shapes": style.SHAPES,
        "diamond": style.DIAMOND,
        "orange": style.OVERLAPPED,
        "blank": style.UNASSIGNED,
        "ink": style.INK,
    }
    return data | _details(covered) if whole else data


def _details(covered: CoveredGraph) -> dict[str, Any]:
    result = covered.result
    sources, targets = covered.graph.edge_positions()
    members = covered.cover.indices.tolist()
    return {
        "members": [members[start:stop] for start, stop in pairwise(covered.cover.indptr.tolist())],
        "strengths": result.strengths and [[round(s, 3) for s in row] for row in result.strengths],
        # Each vertex's number of higher neighbours, and then all of those, as differences.
        "higher": np.bincount(sources, minlength=covered.graph.vertex_count).tolist(),
        "steps": np.diff(targets, prepend=0).tolist(),
        "rounds": sum((result.rounds or {}).values()),
        "frames": _frames(covered) if len(result.trace or []) <= MAX_CHANGES else None,
    }


def _frames(covered: CoveredGraph) -> list[dict[str, Any]]:
    """The rounds in which something changed. Components can be at different stages in one."""
    if not covered.result.trace:
        return []
    position = covered.position
    component = csgraph.connected_components(adjacency(covered.graph), directed=False)[1]
    in_largest = component == np.bincount(component).argmax()
    trace = sorted(covered.result.trace, key=lambda change: change.round)
    frames = []
    for number, group in groupby((c for c in trace if c.vertex in position), lambda c: c.round):
        changes = list(group)
        frames.append(
            {
                "round": number,
                "stages": list(dict.fromkeys(change.stage for change in changes)),
                "mainStage": next(
                    (c.stage for c in changes if in_largest[position[c.vertex]]), None
                ),
                "changes": [
                    [position[c.vertex], [position[h] for h in c.communities if h in position]]
                    for c in changes
                ],
            }
        )
    return frames
