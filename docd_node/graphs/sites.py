"""Which site holds each vertex: a division into equal parts, or the user's own."""

import logging
import numbers
import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from docd_node.errors import InputError, some_of
from docd_node.graphs.division import equal_parts
from docd_node.graphs.model import Graph
from docd_node.graphs.read.reading import Reading
from docd_node.graphs.read.source import open_source, plain_name
from docd_node.graphs.read.tables.header import known_header, take_header
from docd_node.graphs.read.tables.model import Table
from docd_node.graphs.read.tables.names import plain
from docd_node.graphs.read.tables.sheets import content_of
from docd_node.graphs.read.tables.tidy import table_of_members
from docd_node.protocol.cells import PADDING, as_integers, is_whole_float, note_look_alikes
from docd_node.protocol.ids import VertexId, parse_id, show_id

SiteChoice = int | str | os.PathLike[str] | Mapping[Any, VertexId]

_LOG = logging.getLogger("docd_node")


def assign_sites(
    graph: Graph, choice: SiteChoice, note: Callable[[str], None] = _LOG.warning
) -> dict[VertexId, VertexId]:
    """`choice` is a number of sites, a file of vertex and site, or a mapping of the same."""
    if isinstance(choice, numbers.Integral) and not isinstance(choice, bool):
        return _divide(graph, int(choice))
    if isinstance(choice, Mapping):
        ids: dict[Hashable, VertexId] = {node: v for v, node in graph.originals.items()}
        return _complete(graph, ((ids.get(v, v), parse_id(str(s))) for v, s in choice.items()))
    if not isinstance(choice, str | os.PathLike):
        raise InputError(f"sites are a number, a file or a mapping, not {choice!r:.80}")
    with open_source(os.fspath(choice)) as source:
        reading = Reading(source.name, plain_name(source.name).suffix.lower())
        text = content_of(source, reading, lambda row: "site" in map(plain, row))
    pairs = _pairs(text, set(map(str, graph.ids)), reading)
    note_look_alikes(dict.fromkeys(site for _, site in pairs), reading.note)
    for said in reading.notes:
        note(f"{reading.name}: {said}")
    try:
        return _complete(graph, pairs)
    except InputError as error:
        raise reading.error(None, str(error)) from None


def _divide(graph: Graph, count: int) -> dict[VertexId, VertexId]:
    if not 1 <= count <= graph.vertex_count:
        raise InputError(f"{graph.vertex_count:,} vertices cannot fill {count:,} sites")
    return dict(zip(graph.ids, equal_parts(graph, count), strict=True))


def _pairs(text: str, known: set[str], reading: Reading) -> list[tuple[VertexId, VertexId]]:
    table = table_of_members(text, reading, known)
    at = known_header(
        table, lambda row: len(row) > 1 and "site" in map(plain, row) and known.isdisjoint(row)
    )
    if at is None and table.rows and _vertex(table.rows[0][0], known) not in known:
        at = 0
    if at is not None:
        take_header(table, at, bool, reading)
    columns = [table.column(i) for i in _columns(table, known, reading)]
    vertices = [_vertex(cell, known) for cell in columns[0]]
    sites = [cell.strip(PADDING) for cell in columns[1]]
    spelt = as_integers(set(sites) - {""}, [sites], reading.note)
    pairs = []
    for line, row, vertex, site in zip(table.lines, table.rows, vertices, sites, strict=True):
        site = spelt.get(site, site)
        if not (vertex and site) or len(row) > max(2, len(table.header)):
            raise reading.error(None, f"line {line}: expected a vertex and its site")
        pairs.append(
            (
                parse_id(vertex) if vertex in known else reading.vertex(vertex, line),
                reading.vertex(site, line),
            )
        )
    return pairs


def _columns(table: Table, known: set[str], reading: Reading) -> tuple[int, int]:
    """Those of the vertices and of their sites. A column with no name numbers the rows."""
    names = list(map(plain, table.header))
    if len(names) < 3:
        return (1, 0) if names[:1] == ["site"] else (0, 1)
    if "site" not in names:
        raise reading.error(None, "with more than two columns, call the column of sites `site`")
    others = [i for i, name in enumerate(names) if name != "site"]
    hits = {i: len(known.intersection(_vertex(c, known) for c in table.column(i))) for i in others}
    return max(others, key=lambda i: (names[i] == "vertex", hits[i], bool(names[i]))), names.index(
        "site"
    )


def _vertex(cell: str, known: set[str]) -> str:
    bare = cell if cell in known else cell.strip(PADDING)
    return str(int(float(bare))) if bare not in known and is_whole_float(bare) else bare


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
