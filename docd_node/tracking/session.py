"""An engine, its vertices and its ledger, changed together or not at all."""

from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from docd_node.engines.memory import collector_paused
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId, id_key
from docd_node.tracking.batch import Batch, batch_of_graph, edge_keys, known_slots
from docd_node.tracking.engine import Array, new_engine, slots_of
from docd_node.tracking.ledger import Ledger
from docd_node.tracking.state_file import State
from docd_node.tracking.update import Update
from docd_node.tracking.vertices import ABSENT, Vertices

_MANY = 2000
"""With more memberships to compare, Python's cycle collector would take most of the time."""


@dataclass
class _Undo:
    """What a batch overwrites, noted before it does. All the rest can still be read."""

    batch: Batch
    names: dict[int, tuple[VertexId, Any]]
    """By slot, the id and the node of those that leave or get a new id."""
    stand_ins: set[VertexId]
    next_id: int
    ids: dict[int, int | None] = field(default_factory=dict)
    """By head, the lasting id that it had, if any."""


class Session:
    """After an exception from `apply`, at whatever point, only `mended` may be used."""

    def __init__(self, method: Method, level: int) -> None:
        self._method, self._level = method, level
        self.engine, self.vertices = new_engine(method, level), Vertices()
        self.ledger = Ledger(self.engine, self.vertices)
        self._undo: _Undo | None = None

    def start(self, graph: Graph) -> list[int]:
        """Take the first graph, number its communities in order, and return their heads."""
        self._change(batch_of_graph(self.vertices, self.engine, graph))
        order = self.vertices.in_order()
        heads: list[int] = order[np.isin(order, self.engine.memberships(order)[1])].tolist()
        self.ledger.enter({}, {head: c for c, head in enumerate(heads, 1)}, len(heads) + 1)
        return heads

    def resume(self, state: State) -> None:
        heads, ids = self.start(state.graph), self.vertices.ids
        if {ids[head] for head in heads} != state.ids.keys():
            raise InputError("its communities are not those of its graph")
        self.ledger = Ledger(self.engine, self.vertices)
        heads.sort(key=lambda head: state.ids[ids[head]])
        self.ledger.enter({}, {head: state.ids[ids[head]] for head in heads}, state.next_id)
        self.vertices.stand_ins = set(state.stand_ins)

    def apply(self, batch: Batch) -> Update:
        vertices, ledger = self.vertices, self.ledger
        overwritten = [*batch.departures, *batch.ids.keys() - batch.arrivals.values()]
        names = {v: (vertices.ids[v], vertices.nodes[v]) for v in overwritten}
        stand_ins = vertices.stand_ins.intersection(vertex for vertex, _ in names.values())
        undo = self._undo = _Undo(batch, names, stand_ins, ledger.next_id)
        was, now = self._change(batch)
        with collector_paused() if len(was) + len(batch.arrivals) > _MANY else nullcontext():
            entry = ledger.compare(batch, was, now)
        undo.ids = dict.fromkeys(entry.new) | entry.old
        ledger.enter(entry.old, entry.new, entry.next_id)
        vertices.release(batch.departures)
        self._undo = None
        return entry.update

    def _change(self, batch: Batch) -> tuple[Array, Array]:
        vertices, size = self.vertices, len(self.vertices.key)
        if batch.ids:
            vertices.admit(batch.arrivals, batch.ids)
        if len(vertices.key) > size:
            self.engine.grow(vertices.key, vertices.rank)
        renamed = len(batch.ids) > len(batch.arrivals)
        if not (renamed or len(batch.pairs)):
            return np.empty(0, np.int64), np.empty(0, np.int64)
        return self.engine.change(batch.pairs, batch.old, batch.new, renamed)

    def mended(self) -> "Session":
        """This session or, if a batch was cut short, a new one from the state before that."""
        if self._undo is None:
            return self
        session = Session(self._method, self._level)
        session.resume(self._state_before(self._undo))
        return session

    def _state_before(self, undo: _Undo) -> State:
        vertices, batch = self.vertices, undo.batch
        kept = set(vertices.slot_of.values()).difference(batch.arrivals.values())
        names = {v: (vertices.ids[v], vertices.nodes[v]) for v in kept} | undo.names
        order = slots_of(sorted(names, key=lambda v: id_key(names[v][0])))
        pairs, weights = self.engine.arcs(order)
        intact = ~np.isin(edge_keys(pairs), edge_keys(batch.pairs))
        had = batch.old > 0
        graph = _graph(
            order,
            [names[v] for v in order.tolist()],
            np.concatenate([pairs[intact], batch.pairs[had]]),
            np.concatenate([weights[intact], batch.old[had]]),
        )
        ids = {names[head][0]: c for head, c in (self.ledger.id_of | undo.ids).items() if c}
        return State(graph, ids, undo.next_id, vertices.stand_ins | undo.stand_ins)

    def state(self) -> State:
        vertices, order = self.vertices, self.vertices.in_order()
        names = [(vertices.ids[v], vertices.nodes[v]) for v in order.tolist()]
        graph = _graph(order, names, *self.engine.arcs(order))
        ids = {vertices.ids[head]: c for head, c in self.ledger.id_of.items()}
        return State(graph, ids, self.ledger.next_id, vertices.stand_ins)

    def members(self, communities: list[int]) -> dict[int, list[Any]]:
        """Raises KeyError for an id that no community has."""
        ledger, nodes = self.ledger, self.vertices.nodes
        heads = [ledger.head_of[c] for c in communities]
        found = ledger.members(heads)
        return {ledger.id_of[c]: [nodes[v] for v in found[c]] for c in heads}

    def communities_of(self, node: Any) -> list[int]:
        slot = known_slots(self.vertices, [node])
        heads = [] if slot[0] == ABSENT else self.engine.memberships(slot)[1].tolist()
        return sorted(self.ledger.id_of[head] for head in heads)


def _graph(order: Array, names: list[tuple[VertexId, Any]], pairs: Array, weights: Array) -> Graph:
    """From the slots in id order and their names. Only pairs with the lower slot first count."""
    position = np.zeros(order.max(initial=0) + 1, np.int32)
    position[order] = np.arange(len(order))
    once = pairs[:, 0] < pairs[:, 1]
    sources, targets = position[pairs[once]].T
    graph = Graph.from_positions([v for v, _ in names], sources, targets, weights=weights[once])
    return replace(graph, originals={v: n for v, n in names if type(n) is not type(v) or n != v})
