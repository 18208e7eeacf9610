"""The timeline of a replay: one HTML file that fetches nothing, and is drawn by its script."""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from importlib import resources
from string import Template
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from docd_node import __version__
from docd_node.protocol.ids import VertexId
from docd_node.report.gephi import xml_text
from docd_node.report.style import COLOURS
from docd_node.report.svg import FONT
from docd_node.results.summary import plural

SCRIPTS = ("timeline-model.js", "timeline-layout.js", "timeline-picture.js", "timeline-panel.js")
MAX_COLUMNS = 160
MAX_COMMUNITIES = 1200
MAX_AT_ONCE = 60
"""The most communities that are drawn in one column."""
MAX_STAYS = 150_000

Numbers = NDArray[np.int64]


class Timeline(NamedTuple):
    """A *moment* is a step in which the graph may have changed. They are counted from 0."""

    ids: Sequence[VertexId]
    activity: Numbers
    """By vertex: how many rows name it."""
    numbers: Numbers
    """By moment, like the next three: which step it is."""
    times: Sequence[str | float]
    vertex_counts: Numbers
    edge_counts: Numbers
    stays: Numbers
    """Rows of a vertex, a community, the moment at which it joined, and that at which it left."""
    links: Numbers
    """Rows of a moment, a community, and another into which it then merged or split."""
    counts: Mapping[str, int]
    """The events of each kind."""


def timeline_page(timeline: Timeline, title: str, about: str) -> str:
    data, total = _page_data(timeline), len(np.unique(timeline.stays[:, 1]))
    moments, columns, drawn = len(timeline.times), len(data["times"]), len(data["communities"])
    data["isWhole"] = drawn == total
    left_out = [
        f"The picture has {columns:,} of the {moments:,} steps, evenly spaced."
        * (columns < moments),
        f"It draws the {drawn:,} largest and longest-lived communities." * (drawn < total),
        "The CSV files beside it have everything." * (columns < moments or drawn < total),
    ]
    tiles = {
        "Steps": timeline.numbers.max(initial=-1) + 1,
        "Vertices": len(timeline.ids),
        "Communities": total,
        "Merges": timeline.counts["merged"],
        "Splits": timeline.counts["split"],
    }
    script = "\n".join(map(_asset, SCRIPTS))
    rows = plural(int(timeline.activity.sum()) // 2, "edge with a time", "edges with times")
    return Template(_asset("timeline.html")).substitute(
        title=xml_text(title),
        subtitle=xml_text(f"{rows}, replayed {about}"),
        tiles="".join(f"<div><dt>{name}</dt><dd>{n:,}</dd></div>" for name, n in tiles.items()),
        left_out=" ".join(filter(None, left_out)),
        version=__version__,
        font=FONT,
        style=_asset("page.css") + _asset("timeline.css"),
        # With every < escaped, no name can close the element or open a comment inside it.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _page_data(timeline: Timeline) -> dict[str, Any]:
    """A *column* is a moment that is drawn. Vertices and communities are numbered afresh."""
    count = len(timeline.times)
    stride = max(-(-count // MAX_COLUMNS), 1)
    columns = np.arange((count - 1) % stride, count, stride)
    stays = timeline.stays.copy()
    stays[:, 2:] = columns.searchsorted(stays[:, 2:])
    stays = stays[stays[:, 2] < stays[:, 3]]
    stays = stays[np.isin(stays[:, 1], _worth_drawing(stays, len(columns)))]
    vertices, stays[:, 0] = np.unique(stays[:, 0], return_inverse=True)
    communities, stays[:, 1] = np.unique(stays[:, 1], return_inverse=True)
    links = timeline.links[np.isin(timeline.links[:, 1:], communities).all(axis=1)]
    links = np.column_stack(
        [columns.searchsorted(links[:, 0]), communities.searchsorted(links[:, 1:])]
    )
    # Steps in which nothing came or went take no room, and a long run of them is marked.
    skipped = np.diff(timeline.numbers[columns], prepend=timeline.numbers[columns[:1]])
    return {
        "times": [str(timeline.times[moment]) for moment in columns.tolist()],
        "breaks": np.flatnonzero(skipped > 4 * stride).tolist(),
        "vertexCounts": timeline.vertex_counts[columns].tolist(),
        "edgeCounts": timeline.edge_counts[columns].tolist(),
        "names": [str(timeline.ids[v]) for v in vertices.tolist()],
        "activity": timeline.activity[vertices].tolist(),
        "communities": communities.tolist(),
        "stays": stays.ravel().tolist(),
        "links": links.ravel().tolist(),
        "colours": COLOURS,
    }


def _worth_drawing(stays: Numbers, columns: int) -> Numbers:
    """The communities that would cover the most paper, as many as can be told apart."""
    communities, which = np.unique(stays[:, 1], return_inverse=True)
    first, last = np.full(len(communities), columns), np.zeros(len(communities), np.int64)
    np.minimum.at(first, which, stays[:, 2])
    np.maximum.at(last, which, stays[:, 3])
    areas, rows = np.bincount(which, stays[:, 3] - stays[:, 2]), np.bincount(which)
    crowd, kept, room = np.zeros(columns, np.int64), list[int](), MAX_STAYS
    for c in np.argsort(-areas, kind="stable").tolist():
        life = crowd[first[c] : last[c]]
        if life.max() < MAX_AT_ONCE and (rows[c] <= room or not kept):
            life += 1
            room -= rows[c]
            kept.append(c)
    drawn: Numbers = communities[kept[:MAX_COMMUNITIES]]
    return drawn
