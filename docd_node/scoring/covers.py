"""The one way in for the two covers of a score: results, files or Python objects."""

import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

from docd_node.graphs.model import Graph
from docd_node.graphs.read.communities.columns import names_memberships
from docd_node.graphs.read.communities.files import cover_of_data, cover_of_text, parsed_data
from docd_node.graphs.read.communities.layouts import Cover, Known, Labels
from docd_node.graphs.read.communities.objects import cover_of_object
from docd_node.graphs.read.reading import Reading
from docd_node.graphs.read.source import open_source, plain_name
from docd_node.graphs.read.tables.sheets import content_of
from docd_node.protocol.ids import VertexId
from docd_node.results.levels import LevelName
from docd_node.results.model import Result
from docd_node.results.nodes import with_nodes
from docd_node.results.read import read_result, result_of_json

Note = Callable[[str], None]

_SUFFIXES = (".csv", ".gmt")
"""The suffixes that bear on how a cover is read."""


@dataclass
class Given:
    """A cover as the user gave it. Its meaning may depend on the vertices that are known."""

    reading: Reading
    content: Any
    """A Result, a file's text or its JSON, or a Python object."""
    from_file: bool = False
    layout: str | None = None

    @classmethod
    def of(
        cls,
        source: Any,
        note: Note,
        layout: str | None = None,
        in_python: bool = False,
        encoding: str | None = None,
    ) -> "Given":
        """`encoding` is the graph's. It applies to a file that is not UTF-8."""
        if not isinstance(source, str | os.PathLike):
            return cls(Reading(type(source).__name__, in_python=True), source)
        if os.path.isdir(source):
            return cls(Reading(os.fspath(source)), read_result(source, note), True)
        with open_source(source) as opened:
            suffix = plain_name(opened.member or opened.name).suffix.lower()
            suffix = suffix if suffix in _SUFFIXES else ""
            reading = Reading(opened.name, suffix, in_python=in_python)
            text = content_of(opened, reading, names_memberships)
            if encoding and any("not UTF-8" in line for line in reading.notes):
                reading = replace(reading, encoding=encoding, notes=[])
                text = content_of(opened, reading, names_memberships)
        data = parsed_data(text, reading)
        if isinstance(data, dict) and "format_version" in data:
            data = result_of_json(reading.name, data)
        return cls(reading, text if data is None else data, True, layout)

    @property
    def result(self) -> Result | None:
        return self.content if isinstance(self.content, Result) else None

    def choose_level(self, level: LevelName | None) -> None:
        if level is not None:
            if not self.result:
                raise self.reading.error(None, "only a result has levels to choose from")
            self.content = self.result.at_level(level)

    def read(self, vertices: "Vertices", note: Note) -> Result | Cover | Labels:
        if self.result:
            return self.result if self.result.ids else with_nodes(self.result, vertices.nodes)
        if not self.from_file:
            cover = cover_of_object(self.content, vertices.as_nodes, self.reading)
        else:
            read = cover_of_text if isinstance(self.content, str) else cover_of_data
            cover = read(self.content, self.layout, vertices.as_ids, self.reading)
        for text in self.reading.notes:
            note(f"{self.reading.name}: {text}")
        return cover if isinstance(cover, Labels) else self._checked(cover, vertices.nodes)

    def _checked(self, cover: Cover, nodes: Mapping[VertexId, Hashable]) -> Cover:
        if not self.from_file:
            return cover
        if not any(cover):
            raise self.reading.error(None, "no communities")
        if not set(map(type, chain(*cover))) <= {int, str}:
            raise self.reading.error(None, "expected an integer or a string as a vertex id")
        return [[nodes.get(v, v) for v in members] for members in cover if members]


@dataclass
class Vertices:
    """Those of the graph and of the covers read so far."""

    as_nodes: set[Hashable] = field(default_factory=set)
    nodes: dict[VertexId, Hashable] = field(default_factory=dict)
    """A file holds ids, which have to meet a Python caller's own nodes."""

    @property
    def as_ids(self) -> Known:
        ids = {node: vertex for vertex, node in self.nodes.items()}
        return {ids.get(node, node) for node in self.as_nodes} if ids else self.as_nodes


def read_covers(
    given: Sequence[Given], graph: Graph | None, note: Note, order: Sequence[Hashable] | None = None
) -> list[Result | Cover]:
    """Each in terms of the caller's own nodes. `order` is that of the graph's, if it has one."""
    vertices = Vertices(nodes=dict(graph.originals if graph else {}))
    for result in filter(None, (each.result for each in given)):
        vertices.nodes |= {vertex: node for node, vertex in result.ids.items()}
    vertices.as_nodes.update(vertices.nodes.get(v, v) for v in (graph.ids if graph else ()))
    covers: dict[int, Result | Cover | Labels] = {}
    # A result needs no evidence, and gives some.
    for i in sorted(range(len(given)), key=lambda i: not given[i].result):
        cover = covers[i] = given[i].read(vertices, note)
        if not isinstance(cover, Labels):
            vertices.as_nodes.update(*(cover.communities if isinstance(cover, Result) else cover))
    return [_placed(covers[i], vertices.as_nodes, order, note) for i in range(len(given))]


def _placed(
    cover: Result | Cover | Labels, known: Known, order: Sequence[Hashable] | None, note: Note
) -> Result | Cover:
    """Labels follow the numbers of the vertices, or else the order of the graph."""
    if not isinstance(cover, Labels):
        return cover
    count = len(cover.values)
    ranges = (range(base, base + count) for base in (0, 1))
    numbers = next((r for r in ranges if not known or known == set(r)), None)
    if (
        order is not None
        and len(order) == count
        and (numbers is None or list(numbers) == list(order))
    ):
        return cover.cover(order)
    if numbers is None or order is not None:
        raise cover.reading.error(
            None,
            f"cannot tell which of the {len(known):,} vertices each of these {count:,} labels is "
            "for; give each vertex with its label, as a table or a dict",
        )
    note(
        f"{cover.reading.name}: took these for the labels of vertices {numbers[0]} to {numbers[-1]}"
    )
    return cover.cover(numbers)
