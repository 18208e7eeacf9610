"""All the scores of one cover, as `docd score` and `docd_node.score` give them."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import chain

from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.results.model import Modularity, Result
from docd_node.results.summary import plural
from docd_node.scoring.agreement import Comparison, Cover, as_lists
from docd_node.scoring.covered import surviving
from docd_node.scoring.matrices import incidence
from docd_node.scoring.quality import Quality, quality

Lists = list[list[Hashable]]


@dataclass(frozen=True, kw_only=True)
class Scores:
    """The scores of one cover. Each is None if the truth or graph that it needs was not given."""

    nmi: float | None = None
    """Overlapping NMI of McDaid, Greene and Hurley, normalised by the larger entropy."""
    omega: float | None = None
    f1: float | None = None
    """Best-match F1, averaged in both directions."""
    vertices_compared: int | None = None
    cm: Modularity | None = None
    overlapping_modularity: float | None = None
    """The overlapping modularity EQ of Shen, Cheng, Cai and Hu."""
    conductance: float | None = None
    """The share of a community's edge ends that lead out of it, on average. Lower is better."""


def scorecard(
    found: Result | Cover,
    truth: Result | Cover | None,
    graph: Graph | None,
    note: Callable[[str], None],
    *,
    restrict: bool = False,
    min_size: int = 1,
) -> Scores:
    if type(min_size) is not int or min_size < 1:
        raise InputError(f"the minimum size is a whole number from 1 up, not {min_size!r}")
    ours = _lists(found)
    cm = found.modularity if isinstance(found, Result) else None
    if graph is not None and isinstance(found, Result):
        graph = surviving(graph, found)
    nodes = None if graph is None else [graph.originals.get(v, v) for v in graph.ids]
    fit = None if graph is None or nodes is None else _fit(ours, graph, nodes, note)
    pair = None
    if truth is not None:
        theirs = _lists(truth)
        _compare_vertex_sets(ours, theirs, restrict, note)
        pair = Comparison(ours, theirs, restrict=restrict, min_size=min_size, vertices=nodes)
        if not pair.truth:
            raise InputError(f"no community of the truth has {min_size} or more members to compare")
    return Scores(
        nmi=pair.nmi if pair else None,
        omega=pair.omega if pair else None,
        f1=pair.f1 if pair else None,
        vertices_compared=pair.vertex_count if pair else None,
        cm=fit.cm if fit else cm,
        overlapping_modularity=fit.overlapping_modularity if fit else None,
        conductance=fit.conductance if fit else None,
    )


def _lists(cover: Result | Cover) -> Lists:
    """A cover as lists of members. Results, ours or CDlib's, keep theirs in `communities`."""
    return as_lists(getattr(cover, "communities", cover))  # type: ignore[arg-type]


def _fit(cover: Lists, graph: Graph, nodes: list[Hashable], note: Callable[[str], None]) -> Quality:
    position = {node: i for i, node in enumerate(nodes)}
    strangers = {v for v in chain(*cover) if v not in position}
    inside = [kept for members in cover if (kept := [v for v in members if v in position])]
    if not inside:
        raise InputError(f"the cover and the graph share no vertex: {_examples(cover, [nodes])}")
    if strangers:
        count = plural(len(strangers), "vertex", "vertices")
        note(f"not in the graph, and left out of CM, modularity and conductance: {count}")
    return quality(graph, incidence(inside, position))


def _compare_vertex_sets(
    found: Lists, truth: Lists, restrict: bool, note: Callable[[str], None]
) -> None:
    ours, theirs = set(chain(*found)), set(chain(*truth))
    if ours.isdisjoint(theirs):
        raise InputError(f"the two covers share no vertex: {_examples(found, truth)}")
    if ours != theirs and not restrict:
        note(
            f"the covers have different vertices: {len(ours - theirs):,} only in the found one, "
            f"{len(theirs - ours):,} only in the truth. Each counts as in no community of the "
            "other cover; --restrict leaves them out"
        )


def _examples(first: Lists, second: Lists) -> str:
    one, other = (f"{[*chain(*cover)][:3]!r:.80}" for cover in (first, second))
    return f"one starts with {one}, the other with {other}"
