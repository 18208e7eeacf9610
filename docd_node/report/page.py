"""The HTML report: one file that fetches nothing. Its script draws on `page_data`."""

import base64
import hashlib
import json
from collections.abc import Mapping
from importlib import resources
from string import Template

from docd_node import __version__
from docd_node.errors import some_of
from docd_node.report.gephi import xml_text
from docd_node.report.page_data import page_data
from docd_node.report.scene import WIDTH, Scene, at_level
from docd_node.report.svg import FONT, describe, drawing, label
from docd_node.results.model import Result
from docd_node.results.summary import method_label, plural
from docd_node.scoring.covered import CoveredGraph

SCRIPTS = ("model.js", "picture.js", "panel.js", "table.js", "replay.js")
"""Together they show one level. They go inside a function of levels.js."""
MAX_NAMED_LOSSES = 40


def page(
    covered: CoveredGraph, scene: Scene, title: str | None = None, *, brief: bool = False
) -> str:
    """The page opens at the result's own level. A `brief` one holds no members or edges."""
    result, levels = covered.result, covered.views
    scenes = [scene if level is covered else at_level(scene, level) for level in levels]
    script = _asset("levels.js").replace("// ONE LEVEL\n", "\n".join(map(_asset, SCRIPTS)))
    data = json.dumps(page_data(covered, scenes, brief), separators=(",", ":"))
    others = "".join(
        f'<template id="level-{n}">{_tiles(level.result)}{_notices(level.result)}'
        f"{_picture(level, scenes[n])}</template>\n"
        for n, level in enumerate(levels)
        if level is not covered
    )
    return Template(_asset("page.html")).substitute(
        title=xml_text(title or covered.graph.name or "Communities"),
        subtitle=f"{plural(result.vertex_count, 'vertex', 'vertices')} and "
        f"{plural(result.edge_count, 'edge')}, by method {xml_text(method_label(result))}",
        tiles=_tiles(result),
        losses=_losses(result),
        notices=_notices(result),
        picture_title="Map of communities" if scene.is_map else "Graph",
        picture=_picture(covered, scene),
        other_levels=others,
        costs=_costs(result),
        version=__version__,
        font=FONT,
        style=_asset("page.css"),
        # With every < escaped, no name can close the element or open a comment inside it.
        data=data.replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _picture(covered: CoveredGraph, scene: Scene) -> str:
    return (
        f'<svg id="picture" viewBox="0 0 {WIDTH} {scene.height}" role="img" '
        f'aria-label="{describe(covered, scene)}">\n{drawing(covered, scene)}\n'
        '<g id="overlay" fill="none" stroke-linecap="round"></g>\n</svg>'
    )


def _tiles(result: Result) -> str:
    tiles = {
        "Communities": f"{len(result.communities):,}",
        "Overlapped vertices": f"{len(result.overlapped_vertices):,}",
        "CM by share": f"{result.modularity.share:.3f}",
        "CM by links": f"{result.modularity.links:.3f}",
    }
    if result.rounds:
        tiles["Rounds"] = f"{sum(result.rounds.values()):,}"
    if result.messages:
        tiles["Messages"] = f"{sum(result.messages.values()):,}"
    each = "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in tiles.items())
    return f'<dl class="tiles">{each}</dl>'


def _notices(result: Result) -> str:
    each = "".join(f'<p class="notice">{xml_text(text)}</p>' for text in result.notices)
    return f'<div id="notices">{each}</div>'


def _losses(result: Result) -> str:
    kinds = {
        "Vertices that were lost": [label(vertex) for vertex in result.lost],
        "Links that were down": [f"{label(u)} \u2013 {label(v)}" for u, v in result.dropped_links],
    }
    notes = []
    for title, names in kinds.items():
        if names:
            text = some_of(names, MAX_NAMED_LOSSES)
            notes.append(f'<p class="loss"><b>{title}, and are left out:</b> {xml_text(text)}</p>')
    return "".join(notes)


def _costs(result: Result) -> str:
    charts = {
        "Rounds per stage": result.rounds,
        "Messages per stage": result.messages_by_stage,
        "Messages by name": result.messages,
    }
    drawn = "".join(_bars(title, counts) for title, counts in charts.items() if counts)
    if not drawn:
        return (
            '<p class="quiet">The engine of this run sends no messages. Real daemons and '
            "<code>--engine sim</code> count rounds and messages.</p>"
        )
    if result.largest_envelope is not None:
        size = plural(result.largest_envelope, "byte")
        drawn += f'<p class="quiet">Largest envelope after the neighbour lists: {size}.</p>'
    return drawn


def _bars(title: str, counts: Mapping[str, int]) -> str:
    most = max(counts.values()) or 1
    rows = "".join(
        f'<tr><th scope="row">{xml_text(name)}</th>'
        f'<td class="bar"><i style="width:{100 * count / most:.1f}%"></i></td>'
        f"<td>{count:,}</td></tr>"
        for name, count in counts.items()
    )
    return f'<table class="bars"><caption>{title}</caption>{rows}</table>'
