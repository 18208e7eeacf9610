"""From labels to communities: each connected piece of a label elects a head and is counted."""

from collections import defaultdict

from docd_node.algorithm.census import Census
from docd_node.algorithm.errors import Inconsistent, require, told
from docd_node.algorithm.mdl.state import State
from docd_node.algorithm.stage import Handlers, Stage
from docd_node.protocol.ids import VertexId, id_key
from docd_node.protocol.mdl_messages import Claim, Counted, Extent


class Naming(Stage):
    """Elects a head for each connected piece of a label, and renames the piece after it.

    The head is the lowest member whose first community it is, so no vertex heads two. A piece
    that is nobody's first community is dissolved.
    """

    def __init__(self, state: State, name: str) -> None:
        super().__init__(state.v, name)
        self._state = state
        self._head: dict[VertexId, VertexId] = {}
        self._news: dict[VertexId, set[VertexId]] = {}
        """Labels whose best claim is new, each with the neighbours that sent that claim."""

    def handlers(self) -> Handlers:
        return {Claim: self._on_claim}

    def begin(self) -> None:
        v, first = self.v, self._state.labels[0]
        rivals = (u for u in v.inside.get(first, ()) if v.cl_of[u][0] == first)
        if all(id_key(v.id) < id_key(u) for u in rivals):
            self._head[first], self._news[first] = v.id, set()
            self.after_round()

    def after_round(self) -> None:
        v, batches = self.v, defaultdict(list)
        for label, informed in self._news.items():
            for u in v.inside.get(label, ()):
                if u not in informed:
                    batches[u].append((label, self._head[label]))
        for u, batch in batches.items():
            v.send(u, Claim(tuple(batch)))
        self._news = {}

    def end(self) -> None:
        v, state, head = self.v, self._state, self._head
        state.labels = state.told = tuple(head[c] for c in state.labels if c in head)
        require(0 < len(set(state.labels)) == len(state.labels), "claims leave no distinct heads")
        # A neighbour's other communities have new names too; `Counted` will bring them.
        for u, labels in v.cl_of.items():
            v.learn_cl(u, ())
            v.learn_cl(u, tuple(head[c] for c in labels if c in head))
        v.set_cl(state.labels)
        v.parent, v.children, v.totals, v.members = {}, {}, {}, set()

    def _on_claim(self, sender: VertexId, message: Claim) -> None:
        for label, head in message.heads:
            if label not in self._state.labels:
                raise Inconsistent("Claim names a label that this vertex does not hold")
            if label not in self._head or id_key(head) < id_key(self._head[label]):
                self._head[label], self._news[label] = head, {sender}
            elif head == self._head[label] and label in self._news:
                self._news[label].add(sender)


class Count(Census):
    """DOCD's census, after which each vertex tells its neighbours its communities' extents."""

    def __init__(self, state: State, name: str) -> None:
        parts = _own_parts(state)
        super().__init__(state.v, name, lambda c: told(parts, c, "a place in"), lambda u: False)
        self._state = state
        self._announced = False
        self._unheard = set(self.v.neighbours)

    def handlers(self) -> Handlers:
        return {**super().handlers(), Counted: self._on_counted}

    def after_round(self) -> None:
        super().after_round()
        if not self._announced and all(c in self.v.totals for c in self._state.labels):
            self._announced = True
            self.v.broadcast(Counted(tuple((c, self._extent(c)) for c in self._state.labels)))

    def end(self) -> None:
        self._state.volume = {c: self._extent(c).volume for c in self.v.totals}

    def _extent(self, community: VertexId) -> Extent:
        totals = told(self.v.totals, community, "the extent of")
        require(len(totals) == len(Extent._fields), "totals are not an extent")
        return Extent(*totals)

    def _on_counted(self, sender: VertexId, message: Counted) -> None:
        require(sender in self._unheard, "Counted comes twice from one neighbour")
        self._unheard.remove(sender)
        self._state.learn(sender, tuple(c for c, _ in message.communities))
        self.v.totals.update(message.communities)


def _own_parts(state: State) -> dict[VertexId, Extent]:
    """What this vertex adds to the extent of each of its communities.

    An edge counts for the communities that both ends share, or else for all of this end's.
    """
    volume = dict.fromkeys(state.labels, 0)
    inside = volume.copy()
    for u, shared in state.v.cl_of.items():
        part = state.weight([u]) // len(shared or state.labels)
        for c in shared or state.labels:
            volume[c] += part
        for c in shared:
            inside[c] += part
    return {c: Extent(volume[c], inside[c], 1) for c in state.labels}
