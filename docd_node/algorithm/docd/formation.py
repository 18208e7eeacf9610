"""Phase I: heads, the wave of joins, and the first census."""

from docd_node.algorithm import measures
from docd_node.algorithm.census import Contribution, Convergecast
from docd_node.algorithm.stage import FORMATION, Handlers, Stage
from docd_node.algorithm.view import View
from docd_node.protocol.ids import VertexId, id_key, lowest
from docd_node.protocol.messages import CC_msg, Complete, Join_Com


class HeadSelection(Stage):
    """A vertex becomes a head if no neighbour has a higher clustering coefficient (CC)."""

    rounds = 1

    def handlers(self) -> Handlers:
        return {CC_msg: self._on_cc}

    def begin(self) -> None:
        v = self.v
        self._beaten = False
        self._cc = measures.links(sum(map(len, v.common.values())) // 2, v.degree)
        v.broadcast(CC_msg(self._cc))

    def _on_cc(self, sender: VertexId, message: CC_msg) -> None:
        if (-message.cc, id_key(sender)) < (-self._cc, id_key(self.v.id)):
            self._beaten = True

    def end(self) -> None:
        if not self._beaten:
            self.v.set_cl([self.v.id])


class Wave(Stage):
    """A vertex with no community joins those that most of its neighbours are in."""

    def handlers(self) -> Handlers:
        return {Join_Com: self.on_join}

    def begin(self) -> None:
        self.after_round()

    def on_join(self, sender: VertexId, message: Join_Com) -> None:
        self.v.learn_cl(sender, message.communities)

    def after_round(self) -> None:
        v = self.v
        if v.cl or not v.inside:
            return
        most = max(map(len, v.inside.values()))
        v.set_cl(c for c, inside in v.inside.items() if len(inside) == most)
        parent_in: dict[VertexId, list[VertexId]] = {}
        for community in v.cl:
            v.parent[community] = parent = lowest(v.inside[community])
            parent_in.setdefault(parent, []).append(community)
        for u in v.neighbours:
            v.send(u, Join_Com(v.cl, tuple(parent_in.get(u, ()))))


class Formation(Wave):
    """The wave from the heads, with the census following it back up the same trees."""

    def __init__(self, v: View, contribution: Contribution) -> None:
        super().__init__(v, FORMATION)
        self._count = Convergecast(v, contribution)
        self._unheard = v.degree
        self._counting = False

    def handlers(self) -> Handlers:
        return {Join_Com: self.on_join, Complete: self._count.on_complete}

    def begin(self) -> None:
        if self.v.is_head:
            self.v.broadcast(Join_Com(self.v.cl, ()))
        self.after_round()

    def on_join(self, sender: VertexId, message: Join_Com) -> None:
        super().on_join(sender, message)
        self._unheard -= 1
        for community in message.parent_in:
            self._count.expect(community, [sender])

    def after_round(self) -> None:
        super().after_round()
        # NM and the children are known only when every neighbour has joined.
        if self._unheard:
            return
        if not self._counting:
            self._counting = True
            for community in self.v.cl:
                self._count.expect(community, ())
        self._count.flush()
