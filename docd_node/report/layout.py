"""Positions for discs joined by edges: stress majorisation, then overlaps pushed apart.

networkx's layouts know nothing of radii or of packing components, and both matter here.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from docd_node.scoring.matrices import Floats, Ints, narrow

ASPECT = 1.65
"""Width over height that a layout aims at."""


def arrange(radii: Floats, edges: Ints, lengths: Floats, groups: Ints | None = None) -> Floats:
    """`edges` has a row for each edge, and `lengths` its ideal length. The same every time.

    Discs of different `groups` keep further apart.
    """
    groups = np.zeros(len(radii), np.int64) if groups is None else groups
    n = len(radii)
    links = sparse.csr_array((lengths, tuple(narrow(edges).T)), (n, n))
    count, labels = csgraph.connected_components(links, directed=False)
    parts = [np.flatnonzero(labels == label) for label in range(count)]
    points = np.zeros((n, 2))
    for part in parts:
        if len(part) > 1:
            distances = csgraph.shortest_path(links[part][:, part], directed=False)
            points[part] = _separate(_widen(_least_stress(distances)), radii[part], groups[part])
    return _pack(points, radii, parts) if count > 1 else points


def _least_stress(distances: Floats) -> Floats:
    n = len(distances)
    random = np.random.default_rng(0)
    weights = np.divide(1, distances**2, out=np.zeros((n, n)), where=distances > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + weights.mean() / n)
    pulls = weights * distances
    squares = distances**2 - (distances**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-(squares - squares.mean(axis=1, keepdims=True)) / 2)
    classical = vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 0))

    def descend(points: Floats) -> tuple[float, Floats]:
        stress = np.inf
        for step in range(200):
            apart = cdist(points, points)
            if step % 10 == 0:
                before, stress = stress, (weights * (apart - distances) ** 2).sum()
                if stress > before * 0.999:
                    break
            ratios = pulls / np.maximum(apart, 1e-9)
            points = inverse @ (ratios.sum(axis=1, keepdims=True) * points - ratios @ points)
        return stress, points

    # Noise separates twins, and more of it gives a small graph other minima to choose from.
    noises = [0.02] + [0.6] * (7 if 8 < n <= 150 else 0)
    starts = (classical + random.normal(0, noise * distances.mean(), (n, 2)) for noise in noises)
    return min(map(descend, starts), key=lambda found: found[0])[1]


def _widen(points: Floats) -> Floats:
    """Lay the long axis flat, and stretch it a little if the whole is too round for a page."""
    points = points - points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]
    points *= np.where(points[0] > 0, -1, 1)
    width, height = np.ptp(points, axis=0) + 1e-9
    points[:, 0] *= np.clip(ASPECT * height / width, 1, 1.5)
    return np.asarray(points)


def _separate(points: Floats, radii: Floats, groups: Ints) -> Floats:
    moat = 1.5 * float(np.median(radii))
    for _ in range(300):
        u, v = cKDTree(points).query_pairs(2 * radii.max() + moat, output_type="ndarray").T
        offsets = points[u] - points[v]
        apart = np.maximum(np.hypot(*offsets.T), 1e-9)
        overlap = np.maximum(radii[u] + radii[v] + moat * (groups[u] != groups[v]) - apart, 0)
        if overlap.max(initial=0) < 0.04 * radii.min():
            break
        push = offsets * (0.9 * overlap / apart)[:, None]
        yields = (radii[v] ** 2 / (radii[u] ** 2 + radii[v] ** 2))[:, None]
        np.add.at(points, u, push * yields)
        np.add.at(points, v, -push * (1 - yields))
    return points


def _pack(points: Floats, radii: Floats, parts: list[Ints]) -> Floats:
    """Largest first, put each component at the free spot nearest to the middle."""
    gap = 1.2 * radii.min()
    reaches = []
    for part in parts:
        points[part] -= (points[part].min(axis=0) + points[part].max(axis=0)) / 2
        reaches.append(float((np.hypot(*points[part].T) + radii[part]).max()) + gap)
    span = 2.5 * np.sqrt(np.square(reaches).sum())
    steps = np.linspace(-span, span, 181)
    spots = np.stack(np.meshgrid(steps * ASPECT, steps), axis=-1).reshape(-1, 2)
    spots = spots[np.argsort((spots[:, 0] / ASPECT) ** 4 + spots[:, 1] ** 4, kind="stable")]
    room = np.full(len(spots), np.inf)
    for i in np.argsort(np.negative(reaches), kind="stable"):
        free = room >= reaches[i]
        spot = spots[free.argmax() if free.any() else room.argmax()]
        points[parts[i]] += spot
        # A component keeps its hollows: another one inside would seem to belong to it.
        middle = points[parts[i]].mean(axis=0)
        taken = np.concatenate([points[parts[i]], (points[parts[i]] + middle) / 2])
        affected = np.flatnonzero(np.hypot(*(spots - spot).T) < 3 * reaches[i])
        clear = cdist(spots[affected], taken) - np.tile(radii[parts[i]], 2)
        room[affected] = np.minimum(room[affected], clear.min(axis=1))
    return points
