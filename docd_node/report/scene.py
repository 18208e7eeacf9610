"""What a picture shows and where: every vertex, or for a large graph a map of communities."""

from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.report.layout import arrange
from docd_node.report.style import Style, assign_styles
from docd_node.scoring.covered import CoveredGraph
from docd_node.scoring.matrices import Floats, Ints, adjacency

VIEWS = ("auto", "graph", "map")
READABLE_VERTICES, READABLE_EDGES = 500, 4000
"""Above either, a picture of every vertex is a hairball."""
MAX_DRAWN_VERTICES, MAX_DRAWN_EDGES = 2000, 50_000
MAX_MAPPED_COMMUNITIES = 400
WIDTH, MIN_HEIGHT, MAX_HEIGHT = 1000, 360, 660


@dataclass(frozen=True)
class Scene:
    is_map: bool
    height: float
    items: Ints
    """The position of each drawn vertex or, on a map, of each drawn community."""
    points: Floats
    radii: Floats
    edges: Ints
    """Rows of two indices into `items`."""
    weights: Floats
    """From 0 to 1: how heavily to draw each edge."""
    styles: dict[int, Style]
    """Styles, by the position of its head. The trace's passing heads have one too."""


def compose(covered: CoveredGraph, view: str = "auto") -> Scene:
    graph = covered.graph
    check_view(graph, view)
    if not len(covered.sizes):
        raise InputError("the result has no communities to draw")
    readable = graph.vertex_count <= READABLE_VERTICES and graph.edge_count <= READABLE_EDGES
    return _vertices(covered) if view == "graph" or (view == "auto" and readable) else _map(covered)


def check_view(graph: Graph, view: str) -> None:
    n, m = graph.vertex_count, graph.edge_count
    if view not in VIEWS:
        raise InputError(f"unknown view {view!r}: choose from {', '.join(VIEWS)}")
    if view == "graph" and (n > MAX_DRAWN_VERTICES or m > MAX_DRAWN_EDGES):
        raise InputError(
            f"the graph view draws up to {MAX_DRAWN_VERTICES:,} vertices and {MAX_DRAWN_EDGES:,} "
            f"edges, not {n:,} and {m:,}: use the map view"
        )


def has_short_names(covered: CoveredGraph) -> bool:
    """Whether every name fits inside its vertex."""
    return all(len(text := str(v)) <= 4 and text.isascii() for v in covered.graph.ids)


def _vertices(covered: CoveredGraph) -> Scene:
    graph = covered.graph
    edges = np.stack(graph.edge_positions(), axis=1).astype(np.int64)
    # Busy vertices need more room, and edges between communities are let out. All levels have a
    # say, so that one placing serves them all.
    lengths = 0.55 + 0.16 * np.sqrt(np.diff(graph.indptr))[edges].sum(axis=1)
    lengths *= np.mean([_stretch(level, edges) for level in covered.levels], axis=0)
    radii = np.full(graph.vertex_count, 0.42)
    points, scale, height = _fit(arrange(radii, edges, lengths), radii, most=110, margin=26)
    radii = np.minimum(0.7 * radii * scale, 15.0)
    if not has_short_names(covered):
        radii = np.minimum(0.8 * radii, 9.5)
    items = np.arange(graph.vertex_count)
    return Scene(False, height, items, points, radii, edges, **_colouring(covered, points, edges))


def at_level(scene: Scene, level: CoveredGraph) -> Scene:
    """The same kind of scene for another level. Where vertices are drawn, they stay in place."""
    if scene.is_map:
        return _map(level)
    return replace(scene, **_colouring(level, scene.points, scene.edges))


def _colouring(covered: CoveredGraph, points: Floats, edges: Ints) -> dict[str, Any]:
    """The fields of a scene of vertices that depend on the communities."""
    weights = (_shared(covered, edges) > 0).astype(float)
    return {"weights": weights, "styles": _styles(covered, points)}


def _shared(covered: CoveredGraph, edges: Ints) -> Ints:
    """For each edge, how many communities hold both of its ends."""
    of_vertex = covered.cover.T.tocsr()
    return np.asarray(of_vertex[edges[:, 0]].multiply(of_vertex[edges[:, 1]]).sum(axis=1))


def _stretch(covered: CoveredGraph, edges: Ints) -> Floats:
    """A factor for each edge's length: the fewer communities its ends share, the longer."""
    shared = _shared(covered, edges)
    likeness = shared / np.maximum(covered.membership_counts[edges].max(axis=1), 1)
    return np.where(shared > 0, 1.5 - 0.5 * likeness, 2.6)


def _styles(covered: CoveredGraph, points: Floats) -> dict[int, Style]:
    """A style for each head, such that communities that lie close together look unlike."""
    order = covered.heads[np.argsort(-covered.sizes, kind="stable")].tolist()
    passing = {head for change in covered.result.trace or [] for head in change.communities}
    order += sorted({covered.position[h] for h in passing if h in covered.position} - {*order})
    middles = points.copy()
    middles[covered.heads] = covered.cover @ points / covered.sizes[:, None]
    return assign_styles(order, _nearest(order, middles[order], len(covered.heads)))


def _nearest(items: list[int], points: Floats, lasting: int) -> dict[int, dict[int, float]]:
    near: dict[int, dict[int, float]] = {item: {} for item in items}
    for count in (len(items), lasting):
        ranks = list(range(1, min(count, 14) + 1))
        distances, others = cKDTree(points[:count]).query(points[:count], ranks)
        for item, row, gaps in zip(items, others, distances, strict=False):
            near[item] = {items[o]: 1 / (1 + gap) for o, gap in zip(row, gaps, strict=True)}
    return near


def _map(covered: CoveredGraph) -> Scene:
    items = np.argsort(-covered.sizes, kind="stable")[:MAX_MAPPED_COMMUNITIES]
    # A vertex's edges are shared out among its communities, or one hub would link them all.
    cover = covered.cover[items].multiply(1 / np.maximum(covered.membership_counts, 1)).tocsr()
    between = (cover @ adjacency(covered.graph) @ cover.T).toarray()
    np.fill_diagonal(between, 0)
    region = _regions(between)
    edges = _backbone(between)
    strength = between[edges[:, 0], edges[:, 1]]
    radii = np.sqrt(covered.sizes[items] / covered.sizes[items[0]]).clip(0.06)
    gap = 0.2 * float(np.median(radii))
    across = region[edges[:, 0]] != region[edges[:, 1]]
    lengths = 0.9 * radii[edges].sum(axis=1) + gap * np.where(across, 30, 3)
    points, scale, height = _fit(
        arrange(radii + gap, edges, lengths, region), radii, most=110, margin=16
    )
    count = int(region.max()) + 1
    middles = np.array([points[region == r].mean(axis=0) for r in range(count)])
    by_region = assign_styles(range(count), _nearest(list(range(count)), middles, count))
    styles = {
        head: Style(by_region[r].colour, 0)
        for head, r in zip(covered.heads[items].tolist(), region.tolist(), strict=True)
    }
    weights = np.sqrt(strength / strength.max(initial=1e-9))
    return Scene(True, height, items, points, radii * scale, edges, weights, styles)


def _strongest(between: Floats, count: int) -> Floats:
    """The matrix of links, keeping those that are among the `count` strongest of either end."""
    keep = np.zeros(between.shape, bool)
    np.put_along_axis(keep, np.argsort(-between, axis=1, kind="stable")[:, :count], True, axis=1)
    return np.where(keep | keep.T, between, 0)


def _regions(between: Floats) -> Ints:
    """Groups of closely linked communities, which share a colour. The largest is number 0."""
    groups = nx.community.louvain_communities(nx.from_numpy_array(_strongest(between, 8)), seed=0)
    region = np.zeros(len(between), np.int64)
    for number, group in enumerate(sorted(groups, key=lambda g: (-len(g), min(g)))):
        region[list(group)] = number
    return region


def _backbone(between: Floats) -> Ints:
    """Each community's strongest links, and enough others to hold each component together."""
    tree = csgraph.minimum_spanning_tree(sparse.csr_array(-between)).toarray() != 0
    strong = _strongest(between, 4 if len(between) <= 50 else 2) > 0
    return np.argwhere(np.triu(strong | tree | tree.T))


def _fit(points: Floats, radii: Floats, most: float, margin: float) -> tuple[Floats, float, float]:
    """The points centred in the picture, the scale (at most `most`) and the picture's height."""
    low, high = (points - radii[:, None]).min(axis=0), (points + radii[:, None]).max(axis=0)
    scale = min(most, *((np.array([WIDTH, MAX_HEIGHT]) - 2 * margin) / (high - low)))
    height = max(MIN_HEIGHT, round((high - low)[1] * scale + 2 * margin))
    return (points - (low + high) / 2) * scale + [WIDTH / 2, height / 2], scale, height
