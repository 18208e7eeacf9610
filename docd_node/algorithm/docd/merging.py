"""Phase II, part 2: passes in which heads merge their communities, until one merges nothing."""

from docd_node.algorithm.census import Census
from docd_node.algorithm.docd.modularity import Modularity
from docd_node.algorithm.docd.requests import RequestStage
from docd_node.algorithm.stage import MERGING, Handlers, Plan
from docd_node.algorithm.view import View
from docd_node.protocol.ids import VertexId, id_key
from docd_node.protocol.messages import Confirm, Merge_Req, Update_Com


def merging(v: View, modularity: Modularity) -> Plan:
    stale = True
    while True:
        yield Census(v, MERGING, modularity.contribution, lambda u: u in v.cl_of[u], stale)
        merge = Merge(v, modularity)
        if not (yield merge):
            return
        stale = merge.absorbed


class Merge(RequestStage):
    """One pass of merging, which tallies the merges. New names apply when the stage ends."""

    def __init__(self, v: View, modularity: Modularity) -> None:
        super().__init__(v, MERGING)
        self._modularity = modularity
        self._asked: VertexId | None = None
        self._renamed: dict[VertexId, VertexId] = {}
        self.absorbed = False
        """Whether this vertex is a head whose community has grown."""

    def handlers(self) -> Handlers:
        return {Merge_Req: self._on_request, Confirm: self._on_confirm, Update_Com: self._on_update}

    def begin(self) -> None:
        modularity = self._modularity
        if not self.v.is_head or (modularity.literal and not modularity.bl_self()):
            return
        if bl_nbr := modularity.bl_nbr():
            self._asked = bl_nbr[0]
            self.ask(Merge_Req(self._asked, self.v.id, modularity.onm()))

    def _on_request(self, sender: VertexId, message: Merge_Req) -> None:
        v, asker = self.v, message.vertex
        if not self.is_for_me(sender, message):
            return
        if self._asked is None or (self._asked == asker and id_key(v.id) < id_key(asker)):
            self.absorbed = True
            v.tally += 1
            self.answer(Confirm(v.id, asker))

    def _on_confirm(self, sender: VertexId, message: Confirm) -> None:
        if self.answer(message):
            self._on_update(sender, Update_Com(self.v.id, message.community))

    def _on_update(self, sender: VertexId, message: Update_Com) -> None:
        if message.old not in self._renamed:
            self._renamed[message.old] = message.new
            # Neighbours outside the community must learn its new name too.
            if message.old == self.v.id or message.old in self.v.parent:
                self.v.broadcast(message)

    def end(self) -> None:
        v, renamed = self.v, self._renamed
        if not renamed:
            return
        for u in {u for old in renamed for u in v.inside.get(old, ())}:
            v.learn_cl(u, tuple(dict.fromkeys(renamed.get(c, c) for c in v.cl_of[u])))
        for old in renamed:
            v.totals.pop(old, None)
        v.set_cl(renamed.get(c, c) for c in v.cl)
