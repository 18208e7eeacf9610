"""Each component's volume, which the sites work out on a tree among themselves.

A *piece* is a component of the graph that one site sees, ghosts included. Pieces that reach a
peer climb the tree, and its root joins them up. So the cost does not depend on how long a
component is, or on how often it crosses between sites.
"""

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import distinct
from docd_node.engines.arrays.incremental.components import Components
from docd_node.engines.arrays.incremental.editable import NOBODY
from docd_node.engines.arrays.mdl2.start import world_volumes
from docd_node.engines.arrays.state import Adjacency
from docd_node.graphs.model import MAX_EDGES, Graph
from docd_node.protocol.ids import VertexId
from docd_node.sites import codes
from docd_node.sites.board import OWN, Board
from docd_node.sites.border import Border
from docd_node.sites.steps.base import Column, Plan, Step
from docd_node.sites.table import NO_KEYS, Entries, Table, pair

_NAMELESS = -1


class Waking(Step):
    """A step that is taken for the whole site at once, whatever it hears."""

    answers_itself = True

    def heard(self, keys: Array) -> None:
        self.woken = True

    def take(self) -> None:
        self.due.parts, self.beside.parts = [], []
        super().take()

    def wake_readers(self) -> None:
        for step in self.readers:
            step.woken = True


class Route(Waking):
    """Tell the sites on the way to the one with the lowest name. That shows up any circle."""

    highest = (1,)

    def __init__(self, plan: Plan, site: VertexId) -> None:
        super().__init__(plan)
        self._site = site
        self.parent: Border | None = None

    def _run(self) -> None:
        me, names = self.board.slots_of([self._site]), self.board.names
        names.sort()
        best, root, way, parent = (names.rank[me[0]], 0), me, me[:0], None
        for border in self.plan.borders.values():
            theirs = border.heard[self.at].entries
            if len(theirs.keys) and me[0] not in theirs.seconds:
                offer = (names.rank[theirs.firsts[0]], len(theirs.keys))
                if offer < best:
                    best, root, way, parent = offer, theirs.firsts[:1], theirs.seconds, border
        told = Entries.of(pair(root, np.append(way, me)), 1)
        for border in self.plan.borders.values():
            border.tell(self.at, None, told)
        if parent is not self.parent:
            self.parent = parent
            self.wake_readers()


class Piece(Waking, Column):
    """Name each piece after its lowest own vertex that has a neighbour at a peer."""

    highest, answers_itself = (0,), False
    _named = NOBODY

    def heard(self, keys: Array) -> None:
        self.wake_readers()

    def _run(self) -> None:
        board = self.board
        facing = np.zeros(board.size, bool)
        for border in self.plan.borders.values():
            facing |= border.facing
        ordered = board.names.in_order[facing.take(board.names.in_order)]
        pieces = pieces_of(board).take(ordered)
        name = np.empty(2 * board.size, np.int32)
        name[pieces[::-1]] = ordered[::-1]
        self.publish(self.put(ordered, name.take(pieces), np.zeros(1, np.int32)))
        self._named = ordered
        self.wake_readers()

    def names(self, vertices: Array) -> Array:
        """The name of each one's piece, if that has any."""
        pieces = pieces_of(self.board)
        name = np.full(2 * self.board.size, _NAMELESS, np.int32)
        name[pieces.take(self._named)] = self.heads.take(self._named)
        return name.take(pieces.take(vertices))


class Climb(Waking):
    """Pass up each piece's own edge ends under its name twice, and each two pieces that touch."""

    highest = (2 * MAX_EDGES,)

    def __init__(self, plan: Plan, route: Route, piece: Piece) -> None:
        super().__init__(plan, route, piece)
        self._route, self._piece = route, piece
        self.known = Table()

    def _run(self) -> None:
        board, (starts, ends, _) = self.board, self.board.graph.edges
        linked = np.flatnonzero(ends > starts)
        names, is_own = self._piece.names(linked), board.holder.take(linked) == OWN
        counted = is_own & (names != _NAMELESS)
        totals = np.bincount(names[counted], board.graph.degrees(linked[counted]))
        named, ghosts = np.flatnonzero(totals), ~is_own & (names != _NAMELESS)
        touching = distinct(pair(names[ghosts], self._piece.heads.take(linked[ghosts])))
        own = [Entries.of(pair(named, named), totals[named]), Entries.of(touching, 1)]
        known = Entries.joined([*own, *self.from_peers(None)])
        self.known.replace(None, known)
        parent = self._route.parent
        self.tell_holders(None, known, np.full(len(known.keys), parent.number if parent else OWN))
        self.wake_readers()


class World(Waking):
    """Pass down the volume of the component of each piece that climbed."""

    highest = (codes.MAX_TOTAL_CODE,)

    def __init__(self, plan: Plan, route: Route, piece: Piece, climb: Climb) -> None:
        super().__init__(plan, climb)
        self._route, self._piece, self._climb = route, piece, climb

    def _run(self) -> None:
        board, parent = self.board, self._route.parent
        worlds = parent.heard[self.at] if parent else self._join(self._climb.known.entries)
        for border in self.plan.borders.values():
            asked = border.heard[self._climb.at].entries
            keys = NO_KEYS if border is parent else asked.keys[asked.firsts == asked.seconds]
            border.tell(self.at, None, Entries(keys, worlds.get(keys)))
        own, was = board.own, board.world.take(board.own)
        pieces, names = pieces_of(board).take(own), self._piece.names(own)
        ends = np.bincount(pieces, board.graph.degrees(own)).astype(np.int64)
        world = world_volumes(ends.take(pieces))
        by_name, named = np.zeros(board.size + 1, np.int64), worlds.entries
        by_name[named.firsts] = codes.total(named.numbers[:, 0])
        told, has_name = by_name.take(names), names != _NAMELESS
        # Until the root has spoken, the last volume is the best guess.
        board.world[own] = now = np.maximum(world, np.where(told > 0, told, was) * has_name)
        self.stir(own[now != was])

    def _join(self, known: Entries) -> Table:
        slots = distinct(np.concatenate([known.firsts, known.seconds]))
        firsts, seconds = slots.searchsorted(known.firsts), slots.searchsorted(known.seconds)
        touching, components = (
            Graph.from_positions(range(len(slots)), firsts, seconds),
            Components(),
        )
        components.grow(len(slots))
        edges = Adjacency(touching.indptr[:-1], touching.indptr[1:], touching.indices)
        is_piece = firsts == seconds
        component = components.names(edges, self.board.graph.threads.scratch())[firsts[is_piece]]
        ends = np.bincount(component, known.numbers[is_piece, 0]).take(component)
        volumes = world_volumes(np.minimum(ends, 2 * MAX_EDGES).astype(np.int64))
        worlds = Table()
        worlds.put(Entries.of(known.keys[is_piece], codes.total_code(volumes)))
        return worlds


def pieces_of(board: Board) -> Array:
    return board.components.names(board.graph.edges, board.graph.threads.scratch())
