"""`docd_node.show`: the report inside a notebook's cell."""

import html
from typing import Any

from docd_node.errors import InputError
from docd_node.report.page import page
from docd_node.report.scene import compose
from docd_node.results.model import Result
from docd_node.results.nodes import with_ids
from docd_node.scoring.covered import CoveredGraph
from docd_node.scoring.matching import graph_of_result

MAX_BYTES = 5_000_000
"""The most that one report adds to a notebook's file."""
MAX_ELEMENTS = 500_000
"""Above this many vertices plus edges, a page with members is unlikely to fit, and is not tried."""


class Inline:
    """A piece of HTML that a notebook displays."""

    def __init__(self, markup: str) -> None:
        self._markup = markup

    def _repr_html_(self) -> str:
        return self._markup

    def __repr__(self) -> str:
        return "<docd report: shown in a notebook; docd_node.save writes it to a file>"


def show(result: Result, graph: Any, *, height: int = 860) -> Inline:
    """The report, for a notebook to display in a frame of `height` pixels.

    A page too large for a notebook gives way to a map without members, and that to the summary.
    """
    if type(height) is not int or height < 1:
        raise InputError(f"the height is a whole number of pixels, not {height!r}")
    plain = with_ids(result)
    covered = CoveredGraph(plain, graph_of_result(plain, graph))
    small = covered.graph.vertex_count + covered.graph.edge_count <= MAX_ELEMENTS
    for brief in (False, True) if small else (True,):
        text = page(covered, compose(covered, "map" if brief else "auto"), brief=brief)
        # Without allow-same-origin, the page's script cannot reach the notebook or its server.
        frame = (
            f'<iframe sandbox="allow-scripts" title="Communities" width="100%" height="{height}" '
            f'style="border:0" srcdoc="{_attribute(text)}"></iframe>'
        )
        if len(frame.encode()) <= MAX_BYTES:
            return Inline(frame)
    advice = 'Too large to draw here: use docd_node.save(result, "report.html", graph).'
    return Inline(f"<pre>{html.escape(result.summary())}\n\n{html.escape(advice)}</pre>")


def _attribute(text: str) -> str:
    return html.escape(text).replace("\r", "&#13;")
