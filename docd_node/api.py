"""The Python API. Import these from `docd_node`."""

import asyncio
import logging
import numbers
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from docd_node.engines.choice import run_engine
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph, open_graph
from docd_node.graphs.read.objects.libraries import nodes_in_order
from docd_node.graphs.read.reading import WEIGHT
from docd_node.methods import Method
from docd_node.report.export import FILES, Exports
from docd_node.results import read
from docd_node.results.graph_edges import with_graph
from docd_node.results.levels import LevelName
from docd_node.results.model import Result
from docd_node.results.nodes import with_nodes
from docd_node.scoring.covers import Given, read_covers
from docd_node.scoring.matching import graph_of_result, refuse_unused_weights
from docd_node.scoring.scorecard import Scores, scorecard

FilePath: TypeAlias = str | os.PathLike[str]
GraphSource: TypeAlias = Any
"""A path, a built-in name, a library's graph, a table, a matrix, a mapping or edges."""
CoverSource: TypeAlias = Any
"""A path, a Result, lists of members, a label for each vertex, or a library's clustering."""
Weight: TypeAlias = str | int | None
"""The attribute or column that holds weights, by name or by number from 1; None for no weights."""

_note = logging.getLogger("docd_node").warning


def read_graph(
    path: GraphSource,
    *,
    format: str | None = None,
    columns: tuple[str | int, str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    labels: bool | None = None,
    sheet: str | None = None,
    weight: Weight = WEIGHT,
    weights_above: float | None = None,
) -> Graph:
    """Read a file or a table with the commands' options, or read it once for several calls.

    The value is for passing to this package's functions, with any method; its attributes are
    internal.
    """
    return open_graph(
        path,
        format=format,
        columns=columns,
        header=header,
        delimiter=delimiter,
        encoding=encoding,
        labels=labels,
        sheet=sheet,
        weight=weight,
        weights_above=weights_above,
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
    level: LevelName | None = None,
) -> Result:
    """Find overlapping communities in this process.

    Every `engine` finds the same communities. For a method that runs in rounds, `sim` also counts
    rounds and messages.
    `resolution`, `weight` and `level` are for the methods that have them. The result holds the
    caller's own nodes. Raises InputError for a graph or an argument that is wrong.
    """
    chosen = Method(method, _native(seed), _native(resolution))
    loaded = _graph_for(chosen, graph, weight)
    result = with_nodes(with_graph(run_engine(loaded, chosen, engine), loaded), loaded.originals)
    return result if level is None else result.at_level(level)


async def detect_with_daemons(
    graph: GraphSource,
    method: str = "docd",
    *,
    seed: int = 0,
    resolution: float = 1.0,
    weight: Weight = WEIGHT,
    sites: int | Mapping[Any, int | str] | None = None,
    site_protocol: int | None = None,
) -> Result:
    """Find the same communities as `detect`, with one real daemon for each vertex.

    With `sites`, a number or a mapping from vertex to site, there is one for each site instead.
    Under mdl2 they speak protocol 2 if numba is installed, unless `site_protocol` is 1.

    The daemons listen on loopback, and are stopped when the call ends or is cancelled.
    Raises RunError if the run fails.
    """
    from docd_node.graphs.sites import assign_sites
    from docd_node.launch.run import RunOptions, run_daemons
    from docd_node.launch.site_protocol import with_site_protocol

    chosen = Method(method, _native(seed), _native(resolution))
    asked = {"method": method, "site_protocol": _native(site_protocol)}
    settings = await asyncio.to_thread(with_site_protocol, asked, sites is not None, _note)
    loaded = await asyncio.to_thread(_graph_for, chosen, graph, weight)
    held = None if sites is None else assign_sites(loaded, sites, _note)
    options = RunOptions(settings=settings, sites=held)
    return with_nodes(await run_daemons(loaded, chosen, options), loaded.originals)


def score(
    found: CoverSource,
    truth: CoverSource | None = None,
    *,
    graph: GraphSource | None = None,
    restrict: bool = False,
    min_size: int = 1,
    weight: Weight = WEIGHT,
    level: LevelName | None = None,
) -> Scores:
    """Compare a cover with the `truth`, measure it against the `graph`, or both.

    `restrict` cuts the truth down to the graph, and the found cover down to the truth.
    Communities of fewer than `min_size` members are left out of the comparison. `level` chooses
    one of a found result's levels. The scores ignore weights, but a run that used them saw no edge
    of weight zero, so give the same `weight` as it had.
    """
    if truth is None and graph is None:
        raise InputError("nothing to score against: give the truth, the graph or both")
    ours = Given.of(found, _note, in_python=True)
    ours.choose_level(level)
    given = [ours] if truth is None else [ours, Given.of(truth, _note, in_python=True)]
    loaded = None if graph is None else _graph_under(ours.result, graph, weight, _note)
    cover, *others = read_covers(given, loaded, _note, nodes_in_order(graph))
    theirs = others[0] if others else None
    return scorecard(cover, theirs, loaded, _note, restrict=restrict, min_size=_native(min_size))


def save(
    result: Result, path: FilePath, graph: GraphSource | None = None, *, weight: Weight = WEIGHT
) -> None:
    """Write the export that the name's ending stands for, or all of them into a folder.

    The endings are .json, .csv, .txt and, given the `graph`, .graphml, .gexf, .html and .svg.
    """
    target = Path(path)
    kinds = {Path(name).suffix: kind for kind, name in FILES.items()}
    loaded = None if graph is None else _graph_under(result, graph, weight)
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


def _graph_under(
    result: Result | None,
    graph: GraphSource,
    weight: Weight,
    note: Callable[[str], None] | None = None,
) -> Graph:
    """The graph as the run had it. Communities that are no Result are taken to ignore weights."""
    if weight not in (WEIGHT, None):
        refuse_unused_weights(result.method if result else None, f"weight={weight!r}")
    if result is None:
        return load_graph(graph, weight=weight, note=note, in_python=True)
    return graph_of_result(result, graph, weight=weight, note=note, in_python=True)


def _native(value: Any) -> Any:
    """Python's own number for one of numpy's. Anything else is left for the caller to check."""
    return value.item() if isinstance(value, numbers.Real) and hasattr(value, "item") else value
