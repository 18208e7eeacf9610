"""A scene as SVG. It uses attributes rather than CSS, so that editors and converters show it."""

import math
import unicodedata
from collections.abc import Iterator

import numpy as np
from scipy.spatial import ConvexHull

from docd_node.protocol.ids import VertexId
from docd_node.report.gephi import xml_text
from docd_node.report.scene import WIDTH, Scene, has_short_names
from docd_node.report.style import (
    COLOURS,
    DIAMOND,
    INK,
    OVERLAPPED,
    SHAPES,
    UNASSIGNED,
    Colour,
)
from docd_node.results.summary import plural
from docd_node.scoring.covered import CoveredGraph
from docd_node.scoring.matrices import Floats, Ints

FONT = "Inter, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"
EDGE = "#5d6b80"
MAX_LABEL = 24
MAX_LEGEND = 16
NAMED_BY = 2
"""How many of its best-connected members make up a community's name."""


def picture(covered: CoveredGraph, scene: Scene) -> str:
    """The scene as an SVG file of its own, with a legend."""
    legend, extra = _legend(covered, scene)
    size = f'width="{WIDTH}" height="{scene.height + extra}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {scene.height + extra}" '
        f'{size} font-family="{FONT}" role="img">\n<title>{describe(covered, scene)}</title>\n'
        f'<rect {size} rx="12" fill="#fff"/>\n{drawing(covered, scene)}\n{legend}\n</svg>\n'
    )


def describe(covered: CoveredGraph, scene: Scene) -> str:
    total, overlapped = len(covered.sizes), len(covered.result.overlapped_vertices)
    text = plural(total, "community", "communities")
    if scene.is_map and len(scene.items) < total:
        text = f"The {len(scene.items)} largest of {text}"
    level = f", at level {covered.result.level}" if covered.result.levels else ""
    return f"{text}, {plural(overlapped, 'overlapped vertex', 'overlapped vertices')}{level}"


def drawing(covered: CoveredGraph, scene: Scene) -> str:
    """The scene as SVG groups. The page's script finds its way by their ids and by `data-i`."""
    if scene.is_map:
        layers = {
            "shores": _shores(covered, scene),
            "edges": _links(scene),
            "marks": _discs(covered, scene),
        }
    else:
        layers = {
            "hulls": _hulls(covered, scene),
            "edges": _edges(scene),
            "marks": _vertices(covered, scene),
        }
    layers["labels"] = _labels(covered, scene)
    shared = {
        "shores": 'opacity=".22"',
        "hulls": f'stroke-linejoin="round" stroke-linecap="round" '
        f'stroke-width="{3.7 * scene.radii[0]:.1f}"',
        "edges": f'fill="none" stroke="{EDGE}" stroke-linecap="round"',
        "marks": 'stroke-linejoin="round"',
        "labels": f'fill="{INK}" text-anchor="middle"',
    }
    return "\n".join(
        f'<g id="{name}" {shared[name]}>\n' + "\n".join(parts) + "\n</g>"
        for name, parts in layers.items()
    )


def label(vertex: VertexId, most: int = MAX_LABEL) -> str:
    text = "".join(c if c.isprintable() else "\ufffd" for c in str(vertex)[: most + 1])
    return text if len(text) <= most else text[: most - 1] + "\u2026"


def _width(text: str, size: float) -> float:
    return size * sum(1.0 if unicodedata.east_asian_width(c) in "WF" else 0.58 for c in text)


def _xy(point: Floats) -> str:
    return f"{point[0]:.1f} {point[1]:.1f}"


def _mark(
    shape: str, colour: Colour, point: Floats, radius: float, head: bool = False, more: str = ""
) -> str:
    line = f'stroke="{INK if head else colour.line}" stroke-width="{0.24 if head else 0.09}"'
    place = f'transform="translate({_xy(point)}) scale({radius:.2f})"'
    return f'<path {more}d="{shape}" {place} fill="{colour.fill}" {line}/>'


def _hulls(covered: CoveredGraph, scene: Scene) -> Iterator[str]:
    cover = covered.cover
    for c in np.argsort(-covered.sizes, kind="stable"):
        points = scene.points[cover.indices[cover.indptr[c] : cover.indptr[c + 1]]]
        if len(points) > 3:
            points = points[ConvexHull(points, qhull_options="QJ").vertices]
        fill = COLOURS[scene.styles[covered.heads[c]].colour].fill
        path = "M" + "L".join(map(_xy, points)) + "Z"
        paint = f'fill="{fill}" stroke="{fill}" opacity=".24"'
        yield f'<path data-head="{covered.heads[c]}" d="{path}" {paint}/>'


def _segments(scene: Scene, edges: Ints) -> str:
    return "".join(f"M{_xy(scene.points[u])}L{_xy(scene.points[v])}" for u, v in edges)


def _edges(scene: Scene) -> Iterator[str]:
    ink = min(1.0, (120 / max(len(scene.edges), 1)) ** 0.25)
    for weight, opacity in ((0, 0.34 * ink), (1, 0.7 * ink)):
        path = _segments(scene, scene.edges[scene.weights == weight])
        if path:
            yield f'<path d="{path}" stroke-width="{1.2 * ink:.2f}" opacity="{opacity:.2f}"/>'


def _vertices(covered: CoveredGraph, scene: Scene) -> Iterator[str]:
    heads = set(covered.heads.tolist())
    for v, count in enumerate(covered.membership_counts):
        shape, colour = (DIAMOND, OVERLAPPED) if count else (SHAPES[0], UNASSIGNED)
        if count == 1:
            style = scene.styles[covered.heads[covered.main_communities[v]]]
            shape, colour = SHAPES[style.shape], COLOURS[style.colour]
        yield _mark(shape, colour, scene.points[v], scene.radii[v], v in heads, f'data-i="{v}" ')


def _links(scene: Scene) -> Iterator[str]:
    levels = np.ceil(scene.weights * 8)
    for level in np.unique(levels):
        path = _segments(scene, scene.edges[levels == level])
        yield f'<path d="{path}" stroke-width="{0.3 + 0.7 * level:.1f}" opacity=".36"/>'


def _disc(colour: Colour, point: Floats, radius: float, overlapped: float, more: str = "") -> str:
    """A community on a map. The orange part of its rim is the overlapped part of its members."""
    rim = min(0.2, 4.5 / radius)
    middle = 1 - rim / 2
    arc = (
        f'<circle class="rim" r="{middle:.3f}" fill="none" stroke="{OVERLAPPED.fill}" '
        f'stroke-width="{rim:.3f}" stroke-dasharray="{math.tau * middle * overlapped:.3f} 7" '
        'transform="rotate(-90)"/>'
    )
    line = f'stroke="{colour.line}" stroke-width="{min(0.06, 0.8 / radius):.3f}"'
    return (
        f'<g {more}transform="translate({_xy(point)}) scale({radius:.2f})">'
        f'<circle r="1" fill="{colour.fill}"/>{arc}<circle r="1" fill="none" {line}/></g>'
    )


def _shores(covered: CoveredGraph, scene: Scene) -> Iterator[str]:
    """A wider, pale disc under each community, so that those of one colour form an island."""
    margin = min(0.75 * float(np.median(scene.radii)), 12)
    for c, (x, y), radius in zip(scene.items, scene.points, scene.radii, strict=True):
        fill = COLOURS[scene.styles[covered.heads[c]].colour].fill
        yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius + margin:.1f}" fill="{fill}"/>'


def _discs(covered: CoveredGraph, scene: Scene) -> Iterator[str]:
    for i, c in enumerate(scene.items):
        colour = COLOURS[scene.styles[covered.heads[c]].colour]
        share = covered.overlapped_counts[c] / covered.sizes[c]
        yield _disc(colour, scene.points[i], scene.radii[i], share, f'data-i="{i}" ')


def _text(i: int, text: str, point: Floats, size: float, more: str = "") -> str:
    place = f'x="{point[0]:.1f}" y="{point[1] + 0.35 * size:.1f}" font-size="{size:.1f}"'
    return f'<text data-i="{i}" {place}{more}>{xml_text(text)}</text>'


def _labels(covered: CoveredGraph, scene: Scene) -> Iterator[str]:
    ids = covered.graph.ids
    if not scene.is_map and not has_short_names(covered):
        yield from _labels_beside(covered, scene)
        return
    named = [best[0] for best in covered.best_first(scene.items)] if scene.is_map else scene.items
    for i, vertex in enumerate(named):
        text, radius = label(ids[vertex], 14), scene.radii[i]
        size = min(17.0, radius * (0.7 if scene.is_map else 0.92), 1.45 * radius / _width(text, 1))
        # What is too small to read is left for the page to show on zooming in.
        yield _text(
            i,
            text,
            scene.points[i],
            size,
            ' class="minor" opacity="0"' * bool(size < (7 if scene.is_map else 5.5)),
        )


def _labels_beside(covered: CoveredGraph, scene: Scene) -> Iterator[str]:
    """Names beside their vertices, the busiest first. One that finds no room waits for a zoom."""
    radius = float(scene.radii[0])
    size = min(14.0, max(10.0, 1.45 * radius))
    middles = np.concatenate([scene.points, np.full_like(scene.points, -1e6)])
    halves = np.full_like(middles, radius)
    rank = np.diff(covered.graph.indptr)
    for v in np.argsort(-rank, kind="stable"):
        text = label(covered.graph.ids[v])
        half = np.array([_width(text, size) / 2, 0.55 * size])
        sides = np.array([[0, 1], [0, -1], [1, 0], [-1, 0], [0.8, 0.8], [-0.8, 0.8], [0.8, -0.8]])
        spots = scene.points[v] + sides * (half + 1.35 * radius)
        clear = (abs(spots[:, None] - middles) >= half + halves).any(axis=2).all(axis=1)
        clear &= (spots >= half).all(axis=1) & (spots + half <= [WIDTH, scene.height]).all(axis=1)
        if clear.any():
            middles[len(rank) + v], halves[len(rank) + v] = spots[clear.argmax()], half
            yield _text(int(v), text, spots[clear.argmax()], size, ' class="beside"')
        else:
            below = scene.points[v] + [0, 1.3 * radius + size / 4]
            yield _text(int(v), text, below, size / 2, ' class="beside minor" opacity="0"')


def _legend(covered: CoveredGraph, scene: Scene) -> tuple[str, int]:
    """The legend's SVG, and the height that it adds to the picture."""
    origin = np.zeros(2)
    if scene.is_map:
        entries = [
            (
                _disc(COLOURS[0], origin, 9, 0),
                "a community and its best-connected member; area is size",
            ),
            (_disc(UNASSIGNED, origin, 9, 0.4), "its share of overlapped vertices"),
            ("", describe(covered, scene)),
        ]
    else:
        entries = []
        order = np.argsort(-covered.sizes, kind="stable")
        ranked = zip(order, covered.best_first(order), strict=True)
        for c, best in ranked if len(order) <= MAX_LEGEND else ():
            colour, shape = scene.styles[covered.heads[c]]
            names = [label(covered.graph.ids[v]) for v in best[:NAMED_BY].tolist()]
            text = ", ".join(names) + (f" +{len(best) - NAMED_BY}" if len(best) > NAMED_BY else "")
            entries.append((_mark(SHAPES[shape], COLOURS[colour], origin, 7), text))
        entries.append((_mark(DIAMOND, OVERLAPPED, origin, 7), "overlapped"))
        entries.append((_mark(SHAPES[0], UNASSIGNED, origin, 7, head=True), "head"))
    rows: list[list[tuple[float, str, str]]] = [[]]
    used = [0.0]
    for mark, text in entries:
        width = _width(text, 13.5) + 46
        if used[-1] + width > WIDTH - 20:
            rows.append([])
            used.append(0.0)
        rows[-1].append((used[-1], mark, text))
        used[-1] += width
    top = scene.height + 14
    parts = [
        f'<g transform="translate({(WIDTH - used[r]) / 2 + x + 16:.0f} {top + 26 * r})">'
        f'{mark}<text x="15" y="5" font-size="14" fill="{INK}">{xml_text(text)}</text></g>'
        for r, row in enumerate(rows)
        for x, mark, text in row
    ]
    return "\n".join(parts), 26 * len(rows) + 16
