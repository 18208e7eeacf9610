"""Each own vertex's last result, which stands while the site works on the next."""

from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import accumulate, chain

import numpy as np

from docd_node.algorithm.mdl2.constants import LEVELS
from docd_node.algorithm.outcome import Answer
from docd_node.algorithm.sheet import Memberships, Sheet
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import distinct, high_half
from docd_node.protocol.ids import VertexId
from docd_node.sites.board import Board
from docd_node.sites.table import Entries, Table, pair, spans

_WIDTHS = (1, *[4] * len(LEVELS))


class AnswerTables(Mapping[VertexId, Answer]):
    board: Board

    def __init__(self) -> None:
        self.tables = list(map(Table, _WIDTHS))
        """First each edge's weight. Then, for each level, under a vertex and each community that
        it is in: a 1, `nm_links`, `nm_share` and the strength. Floats are kept as their bits."""
        self.changed: set[VertexId] = set()
        self.version = 0

    def replace(self, vertices: Array, edges: Entries, levels: Sequence[Entries]) -> None:
        pairs = zip(self.tables, (edges, *levels), strict=True)
        keys = np.concatenate([table.replace(vertices, entries) for table, entries in pairs])
        if len(keys):
            self.changed.update(self.board.names.of(distinct(high_half(keys))))
            self.version += 1

    def _vertices(self) -> Array:
        firsts = self.tables[-1].entries.firsts
        vertices: Array = firsts[np.diff(firsts, prepend=-1) > 0]
        return vertices

    def __len__(self) -> int:
        return len(self._vertices())

    def __bool__(self) -> bool:
        return bool(len(self.tables[-1]))

    def __iter__(self) -> Iterator[VertexId]:
        return iter(self.board.names.of(self._vertices()))

    def __contains__(self, vertex: object) -> bool:
        keys, slots = self.tables[-1].keys, self.board.names.slot_of
        if vertex not in slots:
            return False
        place = keys.searchsorted(slots[vertex] << 32)
        return bool(place < len(keys) and keys[place] >> 32 == slots[vertex])

    def __getitem__(self, vertex: VertexId) -> Answer:
        if vertex not in self:
            raise KeyError(vertex)
        return next(self.sheet([vertex]).answers())

    def sheet(self, vertices: Sequence[VertexId]) -> Sheet:
        self.board.names.sort()
        lowest = pair(self.board.names.find(vertices), 0)
        edges, *levels = (self._in_id_order(table, lowest) for table in self.tables)
        covers = [
            Memberships(counts, heads, rows[:, 1].tolist(), rows[:, 2].tolist(), _floats(rows))
            for counts, heads, rows in levels
        ]
        return Sheet(list(vertices), edges[0], edges[1], _floats(edges[2]), covers)

    def _in_id_order(self, table: Table, lowest: Array) -> tuple[list[int], list[VertexId], Array]:
        names, (keys, numbers) = self.board.names, table.entries
        starts, ends = keys.searchsorted(lowest), keys.searchsorted(lowest + (1 << 32))
        places = spans(starts, ends)
        seconds, which = keys.take(places).astype(np.int32), np.arange(len(lowest))
        order = pair(which.repeat(ends - starts), names.rank.take(seconds)).argsort()
        return (ends - starts).tolist(), names.of(seconds[order]), numbers.take(places[order], 0)

    def restore(self, sheet: Sheet, held: Container[VertexId]) -> None:
        """Take the answers of those vertices that are still `held`."""
        lists = [sheet.ids, sheet.neighbours, *(level.heads for level in sheet.levels)]
        slots = self.board.slots_of(list(chain.from_iterable(lists)))
        vertices, *seconds = np.split(slots, list(accumulate(map(len, lists)))[:-1])
        is_held = np.fromiter(map(held.__contains__, sheet.ids), bool)
        parts = [(sheet.degrees, [_bits(sheet.weights)])]
        for counts, _, links, share, strengths in sheet.levels:
            parts.append(
                (counts, [np.ones(len(links)), *map(np.array, (links, share)), _bits(strengths)])
            )
        for table, others, (counts, columns) in zip(self.tables, seconds, parts, strict=False):
            which = np.arange(len(vertices)).repeat(np.array(counts, np.int64))
            kept = is_held.take(which)
            keys = pair(vertices.take(which), others)
            table.put(Entries.of(keys[kept], *(column[kept] for column in columns)))


def _bits(floats: Sequence[float | None]) -> Array:
    return np.array(floats, np.float64).view(np.int64)


def _floats(rows: Array) -> list[float]:
    floats: list[float] = rows[:, -1].copy().view(np.float64).tolist()
    return floats
