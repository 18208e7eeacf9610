"""Colours and shapes. A community has both, so that colour is never the only cue."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple


class Colour(NamedTuple):
    fill: str
    line: str


class Style(NamedTuple):
    colour: int
    shape: int


# No orange or yellow here: those would be taken for overlapped vertices.
COLOURS = (
    Colour("#8dbcf2", "#2563b0"),
    Colour("#7ad6bd", "#12806a"),
    Colour("#c2a9f0", "#6b45b8"),
    Colour("#f5a6c8", "#b43a73"),
    Colour("#b5d97e", "#567f1b"),
    Colour("#8fdff0", "#13809b"),
    Colour("#b7c1d1", "#52617a"),
    Colour("#f29e9e", "#b53434"),
    Colour("#9fa8f5", "#3c47bd"),
    Colour("#d3bfa8", "#7a5e3e"),
)
OVERLAPPED = Colour("#ffa02e", "#9a4d00")
UNASSIGNED = Colour("#ffffff", "#a3adba")
INK = "#1b2433"


def _polygon(corners: int, radius: float, turn: float) -> str:
    angles = (math.tau * (i + turn) / corners for i in range(corners))
    points = (f"{radius * math.sin(a):z.2f} {-radius * math.cos(a):z.2f}" for a in angles)
    return "M" + "L".join(points) + "Z"


# Paths of about the area of the unit circle.
SHAPES = (
    "M0 -1A1 1 0 1 0 0 1A1 1 0 1 0 0 -1Z",
    _polygon(4, 1.26, 0.5),
    "M-.16 -1.3H.16L1.34 .6L1.2 .82H-1.2L-1.34 .6Z",
    _polygon(6, 1.1, 0.5),
    "M-.16 1.3H.16L1.34 -.6L1.2 -.82H-1.2L-1.34 -.6Z",
    "M-.5 -1.1H.5V-.5H1.1V.5H.5V1.1H-.5V.5H-1.1V-.5H-.5Z",
    "M0 -1.2L1 -.3V.9H-1V-.3Z",
)
DIAMOND = _polygon(4, 1.34, 0)


def assign_styles(
    order: Iterable[int], near: Mapping[int, Mapping[int, float]]
) -> dict[int, Style]:
    """Give each item the colour and shape least used by the items `near` it, then by all."""
    styles: dict[int, Style] = {}
    used: Counter[Style] = Counter()
    colours, shapes = [0] * len(COLOURS), [0] * len(SHAPES)
    for item in order:
        colour_clash, shape_clash = [0.0] * len(COLOURS), [0.0] * len(SHAPES)
        for other, closeness in near.get(item, {}).items():
            if other in styles:
                colour_clash[styles[other].colour] += closeness
                shape_clash[styles[other].shape] += closeness
        c = min(range(len(COLOURS)), key=lambda i: (colour_clash[i], colours[i]))
        s = min(range(len(SHAPES)), key=lambda i: (shape_clash[i], used[Style(c, i)], shapes[i]))
        styles[item] = Style(c, s)
        used[styles[item]] += 1
        colours[c] += 1
        shapes[s] += 1
    return styles
