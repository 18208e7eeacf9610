"""Load a graph as a method needs it, or as it was when a result was found in it."""

from collections.abc import Callable
from typing import Any

from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph, open_graph
from docd_node.graphs.read.reading import WEIGHT
from docd_node.methods import METHODS
from docd_node.results.model import Result


def uses_weights(method: str) -> bool:
    """False too for the name of a method that this release lacks, as a stored result may have."""
    return method in METHODS and METHODS[method].uses_weights


def refuse_unused_weights(method: str | None, option: str) -> None:
    """For a user who names weights with `option`. None stands for scoring with no known method."""
    if method is None:
        raise InputError(f"the scores ignore weights: leave out {option}")
    if not uses_weights(method):
        others = ", ".join(filter(uses_weights, METHODS))
        choice = f", or choose {others}" if others else ""
        raise InputError(f"method {method} ignores weights: leave out {option}{choice}")


def graph_of_result(
    result: Result,
    source: object,
    *,
    weight: str | int | None = WEIGHT,
    note: Callable[[str], None] | None = None,
    **options: Any,
) -> Graph:
    """The graph with its weights, and so without its edges of weight zero, if the run used them.

    A result does not say whether weights were turned off, so its number of edges decides.
    """
    if not uses_weights(result.method):
        return load_graph(source, weight=weight, note=note, **options)
    # Not at the top: it loads scipy, which every command that reads a graph would then wait for.
    from docd_node.scoring.covered import surviving

    opened = open_graph(source, weight=weight, note=note, **options)
    plain = load_graph(opened)
    plain_fits = surviving(plain, result).edge_count == result.edge_count
    try:
        weighted = load_graph(opened, weighted=True, weight=weight)
    except InputError:
        if plain_fits:
            return plain
        raise
    return plain if plain_fits and plain.edge_count != weighted.edge_count else weighted
