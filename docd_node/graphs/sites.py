"""Which site holds each vertex: a division into equal parts, or the user's own."""

import csv
import numbers
import os
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from docd_node.errors import InputError, some_of
from docd_node.graphs.model import Graph
from docd_node.graphs.read.text import read_text
from docd_node.protocol.ids import VertexId, parse_id, show_id

SiteChoice = int | str | os.PathLike[str] | Mapping[Any, VertexId]

_PASSES = 4
_SLACK = 1.05
"""How much more than an equal share of the edges a site may get."""


def assign_sites(graph: Graph, choice: SiteChoice) -> dict[VertexId, VertexId]:
    """`choice` is a number of sites, a file of vertex and site, or a mapping of the same."""
    if isinstance(choice, numbers.Integral) and not isinstance(choice, bool):
        return _divide(graph, int(choice))
    if isinstance(choice, Mapping):
        ids: dict[Hashable, VertexId] = {node: v for v, node in graph.originals.items()}
        return _complete(graph, ((ids.get(v, v), parse_id(str(s))) for v, s in choice.items()))
    if not isinstance(choice, str | os.PathLike):
        raise InputError(f"sites are a number, a file or a mapping, not {choice!r:.80}")
    text = read_text(os.fspath(choice))
    try:
        return _complete(graph, _pairs(text, set(graph.ids)))
    except (InputError, csv.Error) as error:
        raise InputError(f"{choice}: {error}") from None


def _divide(graph: Graph, count: int) -> dict[VertexId, VertexId]:
    """Sites 0 to count - 1. Each vertex goes where it has most neighbours, if there is room."""
    if not 1 <= count <= graph.vertex_count:
        raise InputError(f"{graph.vertex_count:,} vertices cannot fill {count:,} sites")
    around = graph.adjacency()
    order = _breadth_first(around)
    total = 2 * graph.edge_count + graph.vertex_count
    site: dict[VertexId, int] = {}
    load, done = [0] * count, 0
    for place, v in enumerate(order):
        # Equal stretches of that order, of which none is empty.
        previous = site[order[place - 1]] if place else -1
        site[v] = max(min(done * count // total, previous + 1), count - len(order) + place)
        load[site[v]] += len(around[v]) + 1
        done += len(around[v]) + 1
    for v in order * _PASSES:
        own, cost, pulls = site[v], len(around[v]) + 1, Counter(map(site.__getitem__, around[v]))
        roomy = (s for s in sorted(pulls) if load[s] + cost <= _SLACK * total / count)
        best = max(roomy, key=pulls.__getitem__, default=own)
        if pulls[best] > pulls[own] and load[own] > cost:
            site[v], load[own], load[best] = best, load[own] - cost, load[best] + cost
    return {v: site[v] for v in around}


def _breadth_first(around: Mapping[VertexId, list[VertexId]]) -> list[VertexId]:
    order: list[VertexId] = []
    seen: set[VertexId] = set()
    for start in around:
        queue = [] if start in seen else [start]
        seen.add(start)
        for v in queue:
            queue += [u for u in around[v] if u not in seen]
            seen.update(around[v])
        order += queue
    return order


def _pairs(text: str, vertices: set[VertexId]) -> Iterable[tuple[VertexId, VertexId]]:
    lines = [line.strip() for line in text.split("\n")]
    # A comment needs the space, since an id may be a hashtag.
    listed = [(n, line) for n, line in enumerate(lines, 1) if line.split(" ")[0] not in ("", "#")]
    delimiter = next((d for d in "\t,;" if all(d in line for _, line in listed)), " ")
    step = 1
    for number, line in listed:
        (row,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if not cells:
            continue
        if len(cells) != 2 or not cells[0]:
            raise InputError(f"line {number}: expected a vertex and its site")
        vertex, site = map(parse_id, cells[::step])
        if number == listed[0][0] and vertex not in vertices:
            step = -1 if cells[0].lower() == "site" else 1
        else:
            yield vertex, site


def _complete(graph: Graph, pairs: Iterable[tuple[Any, VertexId]]) -> dict[VertexId, VertexId]:
    given: dict[Any, VertexId] = {}
    for vertex, site in pairs:
        if given.setdefault(vertex, site) != site:
            raise InputError(f"vertex {show_id(vertex)} is given two sites")
    known = set(graph.ids)
    for wrong, complaint in (
        ([v for v in given if v not in known], "the graph has no vertex"),
        ([v for v in graph.ids if v not in given], "no site is given for vertex"),
    ):
        if wrong:
            raise InputError(f"{complaint} {some_of(list(map(show_id, wrong)), 5)}")
    return {v: given[v] for v in graph.ids}
