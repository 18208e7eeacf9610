"""Daemons' sheets put together: the graph that they report, and its levels. It needs no numpy."""

from array import array
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

from docd_node.algorithm.sheet import Memberships, Sheet
from docd_node.protocol.ids import VertexId, in_order
from docd_node.protocol.shapes import check_id
from docd_node.results.columns import Array, ascending, compact, joined, library_for
from docd_node.results.edges import EdgeColumns, EdgeTable
from docd_node.results.levels import Level


class Numbers(dict[VertexId, int]):
    """A number for each id, as they come. Columns of these take a tenth of the memory."""

    def __missing__(self, vertex: VertexId) -> int:
        number = self[check_id(vertex)] = len(self)
        return number

    def sheet(self, sheet: Sheet) -> Sheet:
        """The same with numbers for ids. Raises a Refusal for what is no id."""

        def of(ids: Sequence[VertexId]) -> "array[int]":
            return array("i", list(map(self.__getitem__, ids)))

        levels = [level._replace(heads=of(level.heads)) for level in sheet.levels]
        return sheet._replace(ids=of(sheet.ids), neighbours=of(sheet.neighbours), levels=levels)


class Gathered:
    """A *row* is a vertex in a sheet. Of two rows for one vertex, the later counts.

    A *position* is a place in `names`, which begins with the vertices that have a row.
    """

    def __init__(self, sheets: Sequence[Sheet], numbers: Numbers) -> None:
        """The `sheets` are those that `numbers` gave. One may leave out weights that are all 1."""
        self._sheets = [sheet for sheet in sheets if sheet.ids]
        rows, by_number = joined("i", (sheet.ids for sheet in sheets)), list(numbers)
        self.ids = in_order(map(by_number.__getitem__, set(rows)))
        self.has_repeats = len(self.ids) < len(rows)
        self._names = self.ids + list(numbers.keys() - self.ids)
        xp = self._xp = library_for(len(rows))
        self._position = ascending(xp.fromiter(map(numbers.__getitem__, self._names), int))
        owners, last = self._positions(rows), xp.full(len(self.ids), 0)
        xp.maximum.at(last, owners, xp.arange(len(rows)))
        self._owners = xp.where(xp.equal(last[owners], xp.arange(len(rows))), owners, -1)
        """The position of each row, or -1 if it does not count."""
        self.fits, self.strangers, self.edges = self._matched()
        """Whether both ends report every edge; the neighbours that have no row; the edges."""

    def _positions(self, numbers: Sequence[int]) -> Array:
        return self._position[self._xp.asarray(numbers, int)]

    def _pairs(self, counts: list[Any], others: list[Any]) -> tuple[Array, Array]:
        """For a column that has `counts` entries for each row: the positions of both ends."""
        owners = self._xp.repeat(self._owners, self._xp.asarray(joined("i", counts), int))
        return owners, self._positions(joined("i", others))

    def _matched(self) -> tuple[bool, set[VertexId], EdgeColumns]:
        xp, sheets, count = self._xp, self._sheets, len(self._names)
        v, u = self._pairs([s.degrees for s in sheets], [s.neighbours for s in sheets])
        outside = u[xp.flatnonzero((v >= 0) & (u >= len(self.ids)))]
        strangers = {self._names[i] for i in outside.tolist()}

        def in_edge_order(low: Array, high: Array) -> tuple[Array, Array]:
            arcs = xp.flatnonzero((v >= 0) & (high > low))
            keys = low[arcs] * count + high[arcs]
            order = ascending(keys)
            return arcs[order], keys[order]

        (up, up_keys), (down, down_keys) = in_edge_order(v, u), in_edge_order(u, v)
        fits = len(up) == len(down) and not len(xp.flatnonzero(up_keys - down_keys))
        if not fits:
            mirror = dict(zip(down_keys.tolist(), down.tolist(), strict=True))
            found = xp.asarray([mirror.get(key, -1) for key in up_keys.tolist()], int)
            up, down = (arcs[xp.flatnonzero(found >= 0)] for arcs in (up, found))
        sources, targets = compact("i", v[up]), compact("i", u[up])
        v = u = up_keys = down_keys = None
        weights = None
        if any(sheet.weights for sheet in sheets):
            each = (sheet.weights or array("d", [1]) * len(sheet.neighbours) for sheet in sheets)
            given = xp.asarray(joined("d", each), float)
            # Where the two ends disagree, the daemons use the lower weight too.
            weights = compact("d", xp.minimum(given[up], given[down]))
        return fits, strangers, EdgeColumns(EdgeTable(self.ids, sources, targets, weights))

    def levels(self) -> list[Level]:
        return [self._level(parts) for parts in zip(*(s.levels for s in self._sheets), strict=True)]

    def _level(self, parts: Sequence[Memberships]) -> Level:
        xp, names = self._xp, self._names
        counts, numbers, links, share, strengths = map(list, zip(*parts, strict=True))
        members, heads = self._pairs(counts, numbers)
        order = xp.flatnonzero(members >= 0)
        order = order[ascending(heads[order] * len(names) + members[order])]
        sizes = xp.bincount(heads[order], None, len(names))
        used = xp.flatnonzero(sizes)
        bounds = pairwise(accumulate(sizes[used].tolist(), initial=0))
        spans = {names[i]: slice(*ends) for i, ends in zip(used.tolist(), bounds, strict=True)}
        # In a snapshot, a head may have no row, and then its position is not in id order.
        ordered = in_order(spans)

        def split(values: list[Any]) -> Any:
            return map(values.__getitem__, map(spans.__getitem__, ordered))

        def column(kind: str, of: type, pieces: list[Any]) -> Any:
            return split(xp.asarray(joined(kind, pieces), of)[order].tolist())

        return Level(
            heads=ordered,
            communities=list(split(list(map(names.__getitem__, members[order].tolist())))),
            sum_links=list(map(sum, column("q", int, links))),
            sum_share=list(map(sum, column("q", int, share))),
            strengths=list(column("d", float, strengths)),
        )
