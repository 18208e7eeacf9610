"""From the subgraph, and from the edges that peers list, to the graph."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import distinct, high_half, low_half
from docd_node.links.subgraph import Subgraph
from docd_node.protocol.ids import VertexId
from docd_node.sites.board import NO_SITE, OWN
from docd_node.sites.steps import base
from docd_node.sites.steps.base import Plan, Step
from docd_node.sites.table import Entries, Pile, Table, pair

_COST_OF_A_LISTING = 4
"""An edge that is read from the subgraph takes about as long as this many arcs in arrays."""


class Listed(Step):
    """Read edges from the subgraph, and list for each peer those that lead there.

    A weight is kept as the bits of its float, which sort as positive floats do.
    """

    highest = (int(np.float64(np.finfo(np.float64).max).view(np.int64)),)

    def __init__(self, plan: Plan, subgraph: Subgraph) -> None:
        super().__init__(plan)
        self._subgraph = subgraph
        self.unread = list(subgraph.edges)[::-1]
        """The ids whose holder or edges may have changed, the next one last."""
        self.weights = Table()
        self.unsettled = Pile()
        """The edges of which either end's listing has changed."""

    @property
    def is_due(self) -> bool:
        return self.woken or bool(self.unread)

    def heard(self, keys: Array) -> None:
        self.unsettled.add(keys)

    def _run(self) -> None:
        board, edges, room = self.board, self._subgraph.edges, base.SLICE // _COST_OF_A_LISTING + 1
        rows: dict[VertexId, dict[VertexId, float]] = {}
        while self.unread and room > 0:
            v = self.unread.pop()
            rows[v] = edges.get(v, {})
            room -= len(rows[v]) + 1
        slots = self.place([*rows, *chain.from_iterable(rows.values())])
        sources, targets = slots[: len(rows)], slots[len(rows) :]
        weights = np.fromiter(chain.from_iterable(map(dict.values, rows.values())), np.float64)
        keys = pair(sources.repeat(list(map(len, rows.values()))), targets)
        listed, sources = Entries.of(keys, weights.view(np.int64)), np.sort(sources)
        self.unsettled.add(self.weights.replace(sources, listed))
        holders = board.holder.take(listed.seconds)
        for border in self.plan.borders.values():
            leading_there = listed.where(holders == border.number)
            self.unsettled.add(border.tell(self.at, sources, leading_there))
        self.stir(sources)

    def place(self, ids: Sequence[VertexId]) -> Array:
        """Their slots, each with its present holder."""
        board = self.board
        named = distinct(slots := board.slots_of(ids))
        board.assign(named, np.fromiter(map(self._holder, board.names.of(named)), np.int32))
        return slots

    def _holder(self, vertex: VertexId) -> int:
        if vertex in self._subgraph.edges:
            return OWN
        site = self._subgraph.site_of.get(vertex)
        return NO_SITE if site is None else self.plan.borders[site].number


class Matched(Step):
    """Edit the graph. An edge to a peer is in it while both list it, with the lower weight."""

    def __init__(self, plan: Plan, listed: Listed) -> None:
        super().__init__(plan)
        self._listed = listed

    @property
    def is_due(self) -> bool:
        return self.woken or bool(self._listed.unsettled)

    def _run(self) -> None:
        board, graph = self.board, self.board.graph
        self.due.parts = []
        keys = self._listed.unsettled.take(2 * base.SLICE)
        ends = high_half(keys), low_half(keys)
        keys = distinct(pair(np.minimum(*ends), np.maximum(*ends)))
        pairs = np.column_stack([high_half(keys), low_half(keys)])
        old, new = graph.weights(pairs), self._weights(*pairs.T)
        real = (old > 0) | (new > 0)
        pairs, old, new = pairs[real], old[real], new[real]
        edited = graph.set_weights(pairs, new)
        toggled, scratch = (old > 0) != (new > 0), graph.threads.scratch()
        added = new[toggled] > 0
        board.components.update(graph.edges, scratch, pairs[toggled], added, graph.budget)
        graph.tidy()
        self._face(edited)
        self.announce(edited)
        self.stir(edited)

    def _weights(self, firsts: Array, seconds: Array) -> Array:
        holder, listed = self.board.holder, self._listed
        in_order = holder.take(firsts) == OWN
        own, other = np.where(in_order, firsts, seconds), np.where(in_order, seconds, firsts)
        bits, holders = listed.weights.get(pair(own, other))[:, 0], holder.take(other)
        for border in self.plan.borders.values():
            there = holders == border.number
            theirs = border.heard[listed.at].get(pair(other[there], own[there]))[:, 0]
            bits[there] = np.minimum(bits[there], theirs)
        return np.ascontiguousarray(bits).view(np.float64)

    def _face(self, edited: Array) -> None:
        _, sources, targets = self.board.arcs_of(self.board.own_among(edited))
        holders = self.board.holder.take(targets)
        for border in self.plan.borders.values():
            facing = border.facing
            strangers = edited[~facing.take(edited)]
            facing[edited] = False
            facing[sources[holders == border.number]] = True
            border.tell_values(strangers)
