"""The Python API. Import these from `docd_node`."""

import asyncio
import logging
import numbers
import os
from collections.abc import Hashable, Iterable
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

from docd_node.engines.choice import run_engine
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph, open_graph
from docd_node.graphs.read.reading import WEIGHT
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId
from docd_node.report.export import FILES, Exports
from docd_node.results import read
from docd_node.results.graph_edges import with_graph
from docd_node.results.model import Result
from docd_node.results.nodes import with_nodes
from docd_node.scoring.matching import graph_of_result, refuse_unused_weights
from docd_node.scoring.scorecard import Scores, scorecard

FilePath: TypeAlias = str | os.PathLike[str]
GraphSource: TypeAlias = FilePath | Graph | Iterable[Any]
"""A path, a built-in name, a networkx graph or an iterable of edges."""
CoverSource: TypeAlias = FilePath | Result | Iterable[Iterable[Hashable]]
Weight: TypeAlias = str | int | None
"""The attribute or column that holds weights, by name or by number from 1; None for no weights."""

_note = logging.getLogger("docd_node").warning


def read_graph(
    path: FilePath,
    *,
    format: str | None = None,
    columns: tuple[str | int, str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    labels: bool | None = None,
    weight: Weight = WEIGHT,
) -> Graph:
    """Read a file with the options that the commands have, or read it once for several calls.

    The value is for passing to this package's functions; its attributes are internal.
    """
    return open_graph(
        path,
        format=format,
        columns=columns,
        header=header,
        delimiter=delimiter,
        encoding=encoding,
        labels=labels,
        weight=weight,
        in_python=True,
        note=_note,
    )


def detect(
    graph: GraphSource,
    method: str = "docd",
    *,
    engine: str = "auto",
    seed: int = 0,
    resolution: float = 1.0,
    weight: Weight = WEIGHT,
) -> Result:
    """Find overlapping communities in this process.

    `method` is `docd`, `docd-literal` or `mdl`; only `mdl` has a `resolution`. Every `engine`
    finds the same communities, and `sim` also counts rounds and messages. The result holds the
    caller's own nodes. Raises InputError for a graph or an argument that is wrong.
    """
    chosen = Method(method, _native(seed), _native(resolution))
    loaded = _graph_for(chosen, graph, weight)
    return with_nodes(with_graph(run_engine(loaded, chosen, engine), loaded), loaded.originals)


async def detect_with_daemons(
    graph: GraphSource,
    method: str = "docd",
    *,
    seed: int = 0,
    resolution: float = 1.0,
    weight: Weight = WEIGHT,
) -> Result:
    """Find the same communities as `detect`, with one real daemon for each vertex.

    The daemons listen on loopback, and are stopped when the call ends or is cancelled.
    Raises RunError if the run fails.
    """
    from docd_node.launch.run import run_daemons

    chosen = Method(method, _native(seed), _native(resolution))
    loaded = await asyncio.to_thread(_graph_for, chosen, graph, weight)
    return with_nodes(await run_daemons(loaded, chosen), loaded.originals)


def score(
    found: CoverSource,
    truth: CoverSource | None = None,
    *,
    graph: GraphSource | None = None,
    restrict: bool = False,
    min_size: int = 1,
) -> Scores:
    """Compare a cover with the `truth`, measure it against the `graph`, or both.

    `restrict` cuts the truth down to the graph, and the found cover down to the truth.
    Communities of fewer than `min_size` members are left out of the comparison.
    """
    if truth is None and graph is None:
        raise InputError("nothing to score against: give the truth, the graph or both")
    loaded = None if graph is None else load_graph(graph, note=_note)
    # A file holds ids, which have to meet the caller's own nodes.
    nodes: dict[VertexId, Hashable] = dict(loaded.originals if loaded else {})
    known = set(loaded.ids if loaded else ())
    for given in (found, truth):
        if isinstance(given, Result):
            nodes |= {vertex: node for node, vertex in given.ids.items()}
            known.update(chain(*given.communities))

    def cover(source: CoverSource) -> Result | Iterable[Iterable[Hashable]]:
        if isinstance(source, str | os.PathLike):
            source = read.read_cover(source, _note, known=known)
            if isinstance(source, list):
                return [[nodes.get(v, v) for v in members] for members in source]
        return (
            with_nodes(source, nodes) if isinstance(source, Result) and not source.ids else source
        )

    theirs = None if truth is None else cover(truth)
    return scorecard(cover(found), theirs, loaded, _note, restrict=restrict, min_size=min_size)


def save(
    result: Result, path: FilePath, graph: GraphSource | None = None, *, weight: Weight = WEIGHT
) -> None:
    """Write the export that the name's ending stands for, or all of them into a folder.

    The endings are .json, .csv, .txt and, given the `graph`, .graphml, .gexf, .html and .svg.
    """
    target = Path(path)
    kinds = {Path(name).suffix: kind for kind, name in FILES.items()}
    loaded = (
        None if graph is None else graph_of_result(result, graph, weight=weight, in_python=True)
    )
    exports = Exports(result, loaded)
    if target.is_dir() or not target.suffix:
        exports.write_folder(target, logging.getLogger("docd_node").info)
    elif target.suffix.lower() in kinds:
        exports.write(kinds[target.suffix.lower()], target)
    else:
        raise InputError(f"{target}: the name must end in one of {', '.join(kinds)}")


def load(path: FilePath) -> Result:
    """Read a result that `--json`, `--out` or `save` wrote."""
    return read.read_result(path, _note)


def _graph_for(method: Method, graph: GraphSource, weight: Weight) -> Graph:
    if weight not in (WEIGHT, None):
        refuse_unused_weights(method.name, f"weight={weight!r}")
    weighted = method.definition.uses_weights
    return load_graph(graph, weighted=weighted, weight=weight, note=_note, in_python=True)


def _native(value: Any) -> Any:
    """Python's own number for one of numpy's. Anything else is left for the caller to check."""
    return value.item() if isinstance(value, numbers.Real) and hasattr(value, "item") else value
