"""Every form that a result is written in. Only those that show the graph import anything heavy."""

import os
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from docd_node.errors import InputError
from docd_node.files import open_atomically
from docd_node.results import stored, tables
from docd_node.results.model import Result
from docd_node.results.nodes import with_ids
from docd_node.results.stored import RESULT_FILE, TRACE_FILE

if TYPE_CHECKING:
    from docd_node.graphs.model import Graph
    from docd_node.report.scene import Scene
    from docd_node.scoring.covered import CoveredGraph

PLAIN_FILES = {"json": RESULT_FILE, "csv": "memberships.csv", "lines": "communities.txt"}
GRAPH_FILES = {
    "graphml": "communities.graphml",
    "gexf": "communities.gexf",
    "html": "report.html",
    "svg": "communities.svg",
}
FILES = PLAIN_FILES | GRAPH_FILES

MAX_XML_ELEMENTS = 2_000_000
"""Above this many vertices plus edges, a folder gets no GraphML or GEXF unasked."""


class Exports:
    """One result's exports, which share the work that they have in common."""

    def __init__(
        self,
        result: Result,
        graph: "Graph | None" = None,
        view: str = "auto",
        title: str | None = None,
    ) -> None:
        self.result, self.graph, self.view, self.title = with_ids(result), graph, view, title

    @cached_property
    def covered(self) -> "CoveredGraph":
        if self.graph is None:
            raise InputError(f"the exports {', '.join(GRAPH_FILES)} need the graph")
        from docd_node.scoring.covered import CoveredGraph

        return CoveredGraph(self.result, self.graph)

    @cached_property
    def scene(self) -> "Scene":
        from docd_node.report.scene import compose

        return compose(self.covered, self.view)

    def render(self, kind: str) -> Iterable[str]:
        """The export in pieces, so that a large graph's is never held whole."""
        if kind == "json":
            return [stored.result_text(self.result)]
        if kind == "trace":
            return [stored.dumps(stored.trace_to_json(self.result.trace or []))]
        if kind == "csv":
            return [tables.memberships_csv(self.result)]
        if kind == "lines":
            return [tables.community_lines(self.result)]
        covered = self.covered
        from docd_node.report import gephi

        if kind in ("graphml", "gexf"):
            return gephi.graphml(covered) if kind == "graphml" else gephi.gexf(covered)
        from docd_node.report import page, svg

        if kind == "svg":
            return [svg.picture(covered, self.scene)]
        return [page.page(covered, self.scene, self.title)]

    def write(self, kind: str, path: str | os.PathLike[str]) -> None:
        pieces = self.render(kind)
        with open_atomically(path) as file:
            file.writelines(piece.encode() for piece in pieces)

    def write_folder(self, folder: Path, note: Callable[[str], None]) -> None:
        """Write every export. The JSON result goes first, so it is safe if a later one fails."""
        names = FILES | {"trace": TRACE_FILE}
        kinds = [*PLAIN_FILES, *(["trace"] if self.result.trace else [])]
        for kind in kinds:
            self.write(kind, folder / names[kind])
        for kind in self._graph_kinds(note):
            self.write(kind, folder / names[kind])
            kinds.append(kind)
        note(f"wrote {', '.join(names[kind] for kind in kinds)} in {folder}")
        old = [
            name for kind, name in names.items() if kind not in kinds and (folder / name).exists()
        ]
        if old:
            note(f"left as they were, and not from this run: {', '.join(old)}")

    def _graph_kinds(self, note: Callable[[str], None]) -> list[str]:
        if self.graph is None or not self.result.communities:
            return []
        try:
            graph = self.covered.graph
        except InputError as error:  # Links were changed while the daemons ran.
            note(f"no report, GraphML or GEXF, since {error}")
            return []
        if graph.vertex_count + graph.edge_count > MAX_XML_ELEMENTS:
            note("GraphML and GEXF would be very large; --export graphml or gexf prints them")
            return ["html", "svg"]
        return list(GRAPH_FILES)
