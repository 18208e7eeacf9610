"""The ways to run on Dask: from a graph or a file, to a result or a folder of parts."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from docd_node.engines.arrays.outcome import result_of
from docd_node.engines.cluster import tasks
from docd_node.engines.cluster.connect import connect
from docd_node.engines.cluster.edge_file import EdgeFile
from docd_node.engines.cluster.options import ClusterOptions
from docd_node.engines.cluster.parts import write_manifest
from docd_node.engines.cluster.session import Session, Tell
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.methods import Method
from docd_node.results.model import Result
from docd_node.results.parts import MANIFEST
from docd_node.results.summary import plural

_log = logging.getLogger("docd_node")


@dataclass
class DaskRun:
    """One run on Dask. Workers read `file` if they can; otherwise `graph()` is sent to them."""

    graph: Callable[[], Graph]
    method: Method
    options: ClusterOptions
    file: EdgeFile | None = None
    progress: Tell = _log.info
    note: Tell = _log.warning

    def result(self) -> Result:
        return result_of(self._run(tasks.hand_over), self.method)

    def write_parts(self, folder: Path, level: int | None = None) -> dict[str, Any]:
        """Have the workers write the result to a folder, and return its manifest."""
        if (folder / MANIFEST).exists():
            raise InputError(f"{folder} already holds a result; remove it or name another folder")
        shown = self.method.shown_level(level)
        summaries = self._run(partial(tasks.write, folder=folder.resolve(), shown=shown))
        manifest = write_manifest(folder, self.method, summaries, shown)
        if not all((folder / name).exists() for name in manifest["parts"]):
            self.note(f"{folder} is not shared: each part is at that path on its worker's machine")
        return manifest

    def _run(self, ending: Callable[..., dict[int, Any]]) -> list[Any]:
        if self.file is None:
            # A fault in the input should not wait for a cluster to start.
            self._keep(self.graph())
        self.progress("connecting to the cluster")
        with connect(self.options) as client:
            session = Session(client, self.options, self.method, self.progress, self.note)
            return session.run(self._load, ending)

    def _keep(self, graph: Graph) -> Graph:
        self.file, self.graph = None, lambda: graph
        return graph

    def _load(self, session: Session) -> None:
        if self.file is not None:
            self.progress("workers are reading the graph")
            outcome = session.everywhere(tasks.read, self.file)[0]
            if not isinstance(outcome, str):
                dropped = [
                    "the other columns" * (self.file.shape.width > 2),
                    plural(outcome.loops, "self-loop") * (outcome.loops > 0),
                    plural(outcome.repeats, "repeated or reversed edge") * (outcome.repeats > 0),
                ]
                if any(dropped):
                    self.note(f"{self.file.path}: dropped {', '.join(filter(None, dropped))}")
                return
            self.note(f"{self.file.path}: read here and sent to the workers, since {outcome}")
        self.progress("sending the graph to the workers")
        session.scatter(self._keep(self.graph()))
