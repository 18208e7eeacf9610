"""What the report's script is told. Vertices are numbers there, and names are always text."""

from itertools import chain, groupby
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from docd_node.report import style
from docd_node.report.scene import Scene
from docd_node.report.svg import NAMED_BY
from docd_node.results.findings import origins_of
from docd_node.results.levels import AUTO
from docd_node.results.stored import ends_in
from docd_node.scoring.covered import CoveredGraph
from docd_node.scoring.matrices import Ints, adjacency

MAX_VERTICES, MAX_EDGES = 500_000, 2_000_000
"""Above either, the page lists the largest communities and holds no members or edges."""
MAX_LISTED = 2000
MAX_CHANGES = 300_000


def page_data(covered: CoveredGraph, scenes: list[Scene], brief: bool = False) -> dict[str, Any]:
    """`scenes` has one for each view. A `brief` page is made as if the graph were too large."""
    graph, levels = covered.graph, covered.views
    whole = not brief and graph.vertex_count <= MAX_VERTICES and graph.edge_count <= MAX_EDGES
    most = None if whole else MAX_LISTED
    listed = [np.sort(np.argsort(-level.sizes, kind="stable")[:most]) for level in levels]
    ranked = [level.best_first(some) for level, some in zip(levels, listed, strict=True)]
    # The positions of the vertices that the page knows, ascending.
    known = np.arange(graph.vertex_count)
    if not whole:
        heads = [level.heads[some] for level, some in zip(levels, listed, strict=True)]
        known = np.unique(np.concatenate([*heads, *(m[:NAMED_BY] for m in chain(*ranked))]))
    each = []
    for n, level in enumerate(levels):
        data = _communities(level, listed[n], known) | _picture(scenes[n], listed[n], known)
        data["parents"] = None
        if level.result.level == AUTO:
            data["origins"] = _origins(level, listed)
        elif covered.levels[n + 1 :]:
            data["parents"] = _parents(level, n, listed[n], listed[n + 1])
        if whole:
            data |= _members(level, ranked[n])
        else:
            data["leaders"] = [np.searchsorted(known, m[:NAMED_BY]).tolist() for m in ranked[n]]
        each.append(data)
    return {
        "levels": each,
        "level": levels.index(covered),
        "names": [str(graph.ids[v]) for v in known.tolist()],
        "namedBy": NAMED_BY,
        "colours": style.COLOURS,
        "shapes": style.SHAPES,
        "diamond": style.DIAMOND,
        "orange": style.OVERLAPPED,
        "blank": style.UNASSIGNED,
        "ink": style.INK,
    } | (_edges(covered) if whole else {})


def _communities(level: CoveredGraph, listed: Ints, known: Ints) -> dict[str, Any]:
    cm = np.round([level.result.community_modularity[c] for c in listed], 4)
    return {
        "communityCount": len(level.sizes),
        "heads": np.searchsorted(known, level.heads[listed]).tolist(),
        "sizes": level.sizes[listed].tolist(),
        "overlapped": level.overlapped_counts[listed].tolist(),
        "links": cm[:, 0].tolist(),
        "share": cm[:, 1].tolist(),
    }


def _picture(scene: Scene, listed: Ints, known: Ints) -> dict[str, Any]:
    return {
        "isMap": scene.is_map,
        "items": (np.searchsorted(listed, scene.items) if scene.is_map else scene.items).tolist(),
        "points": np.round(scene.points, 1).tolist(),
        "radii": np.round(scene.radii, 2).tolist(),
        "styles": {int(np.searchsorted(known, head)): s for head, s in scene.styles.items()},
    }


def _parents(level: CoveredGraph, n: int, listed: Ints, above: Ints) -> list[int | None]:
    """Each listed community's parent, as its place among those listed `above`, if it is there."""
    levels = level.result.levels or []
    place = {levels[n + 1].heads[c]: i for i, c in enumerate(above.tolist())}
    parents = levels[n].parents or []
    return [place.get(parents[c]) for c in listed.tolist()]


def _origins(auto: CoveredGraph, listed: list[Ints]) -> list[tuple[int, int | None]]:
    """Each listed community's level, and its place among those listed there, if it is one."""
    places = [{c: i for i, c in enumerate(some.tolist())} for some in listed]
    origins = origins_of(auto.result)
    return [(n, places[n].get(c)) for n, c in map(origins.__getitem__, listed[-1].tolist())]


def _members(level: CoveredGraph, ranked: list[Ints]) -> dict[str, Any]:
    """Members come best-connected first, and strengths in id order."""
    result, trace = level.result, level.result.trace or []
    # A trace leads to one level, and only that one can be replayed.
    replayed = trace and (not result.levels or ends_in(trace, result))
    return {
        "members": [members.tolist() for members in ranked],
        "strengths": result.strengths and [[round(s, 3) for s in row] for row in result.strengths],
        "frames": [] if not replayed else _frames(level) if len(trace) <= MAX_CHANGES else None,
    }


def _edges(covered: CoveredGraph) -> dict[str, Any]:
    sources, targets = covered.graph.edge_positions()
    return {
        # Each vertex's number of higher neighbours, and then all of those, as differences.
        "higher": np.bincount(sources, minlength=covered.graph.vertex_count).tolist(),
        "steps": np.diff(targets, prepend=0).tolist(),
        "rounds": sum((covered.result.rounds or {}).values()),
    }


def _frames(covered: CoveredGraph) -> list[dict[str, Any]]:
    """The rounds in which something changed. Components can be at different stages in one."""
    position = covered.position
    component = csgraph.connected_components(adjacency(covered.graph), directed=False)[1]
    in_largest = component == np.bincount(component).argmax()
    trace = sorted(covered.result.trace or [], key=lambda change: change.round)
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
