"""Phase II, part 1: one pass in which vertices leave and join communities."""

from docd_node.algorithm.census import Growth, Spread
from docd_node.algorithm.docd.formation import Wave
from docd_node.algorithm.docd.modularity import Modularity
from docd_node.algorithm.docd.requests import RequestStage
from docd_node.algorithm.errors import require
from docd_node.algorithm.stage import Handlers, Plan, Stage
from docd_node.algorithm.view import View
from docd_node.protocol.ids import VertexId, id_key
from docd_node.protocol.messages import (
    Decision,
    Depends,
    Grow,
    Ids,
    Join_Accepted,
    Join_Req,
    Leave_Accepted,
    Membership,
    Movement,
    ONM_msg,
)

MOVEMENT = "movement"


def movement(v: View, modularity: Modularity) -> Plan:
    yield Announcement(v)
    locks = Locks(v, modularity)
    yield locks
    before = v.cl
    leavers = yield Moves(v, modularity, locks.leave, locks.join)
    yield Disclosure(v, before)
    # Only a departure can cut a member off from its head.
    if leavers:
        before = v.cl
        yield Repair(v, MOVEMENT)
        yield Disclosure(v, before)
        yield Wave(v, MOVEMENT)


class Announcement(Stage):
    """Each community's totals reach its members, and their neighbours that might join it."""

    def __init__(self, v: View) -> None:
        super().__init__(v, MOVEMENT)
        self._spread = Spread(v, lambda u: u not in v.cl_of[u])

    def handlers(self) -> Handlers:
        return {Movement: self._spread.on_movement}

    def begin(self) -> None:
        if self.v.is_head:
            self._spread.start()
            self._spread.flush()

    def after_round(self) -> None:
        self._spread.flush()


class Locks(Stage):
    """Neighbours that both want to move settle which of them may.

    Afterwards `leave` and `join` hold this vertex's moves, and are empty if it is locked.
    """

    rounds = 1

    def __init__(self, v: View, modularity: Modularity) -> None:
        super().__init__(v, MOVEMENT)
        self.join = [] if v.is_head else modularity.bl_nbr()
        self.leave = modularity.bl_self() if self.join else []
        self._onm = modularity.onm() if self.join else 0

    def handlers(self) -> Handlers:
        return {ONM_msg: self._on_onm, Depends: self._on_depends}

    def begin(self) -> None:
        v = self.v
        if self.join:
            v.broadcast(ONM_msg(self._onm))
        only_link: dict[VertexId, list[VertexId]] = {}
        for community in v.parent:
            if len(v.inside.get(community, ())) == 1:
                only_link.setdefault(v.parent[community], []).append(community)
        for u, communities in only_link.items():
            v.send(u, Depends(tuple(communities)))

    def _on_onm(self, sender: VertexId, message: ONM_msg) -> None:
        if (message.onm, id_key(sender)) < (self._onm, id_key(self.v.id)):
            self.leave, self.join = [], []

    def _on_depends(self, sender: VertexId, message: Depends) -> None:
        if not set(message.communities).isdisjoint(self.leave):
            self.leave, self.join = [], []


class Moves(RequestStage):
    """Heads answer leavers and joiners, and tally the leavers. Moves apply when the stage ends."""

    def __init__(
        self, v: View, modularity: Modularity, leave: list[VertexId], join: list[VertexId]
    ) -> None:
        super().__init__(v, MOVEMENT)
        self._modularity = modularity
        self._leave, self._join = leave, join
        self._cl = set(v.cl)
        self._leavers: list[Decision] = []

    def handlers(self) -> Handlers:
        return {
            Decision: self._on_decision,
            Leave_Accepted: self._on_leave_accepted,
            Join_Req: self._on_join_req,
            Join_Accepted: self._on_join_accepted,
        }

    def begin(self) -> None:
        for community in self._leave:
            self.ask(Decision(community, self.v.id, self._modularity.nm(community)))
        for community in self._join:
            self.ask(Join_Req(community, self.v.id))

    def _on_decision(self, sender: VertexId, message: Decision) -> None:
        if self.is_for_me(sender, message):
            self._leavers.append(message)

    def after_round(self) -> None:
        # Leavers lie below the mean and each departure raises it, so the answers do not depend
        # on which of them arrive together. Within a community, a lower NM is a higher benefit.
        v = self.v
        for leaver in sorted(self._leavers, key=lambda each: (each.nm, id_key(each.vertex))):
            total, size = self._modularity.totals(v.id)
            if leaver.nm * size <= total:
                v.totals[v.id] = (total - leaver.nm, size - 1)
                require(leaver.vertex in v.members, "Decision comes from no member")
                v.members.remove(leaver.vertex)
                v.tally += 1
                self.answer(Leave_Accepted(v.id, leaver.vertex))
        self._leavers = []

    def _on_leave_accepted(self, sender: VertexId, message: Leave_Accepted) -> None:
        if self.answer(message):
            require(message.community in self._cl, "Leave_Accepted names another community")
            self._cl.remove(message.community)

    def _on_join_req(self, sender: VertexId, message: Join_Req) -> None:
        if self.is_for_me(sender, message):
            self.v.members.add(message.vertex)
            self.answer(Join_Accepted(message.community, message.vertex))

    def _on_join_accepted(self, sender: VertexId, message: Join_Accepted) -> None:
        if self.answer(message):
            self._cl.add(message.community)

    def end(self) -> None:
        self.v.set_cl(self._cl)


class Disclosure(Stage):
    """A vertex whose communities are no longer those in `before` tells its neighbours."""

    rounds = 1

    def __init__(self, v: View, before: Ids) -> None:
        super().__init__(v, MOVEMENT)
        self._before = before

    def handlers(self) -> Handlers:
        return {Membership: lambda sender, message: self.v.learn_cl(sender, message.communities)}

    def begin(self) -> None:
        if self.v.cl != self._before:
            self.v.broadcast(Membership(self.v.cl))


class Repair(Stage):
    """A member that its head's flood does not reach loses that community."""

    def handlers(self) -> Handlers:
        return {Grow: self._on_grow}

    def begin(self) -> None:
        self._growth = Growth(self.v)
        if self.v.is_head:
            self._growth.reach(self.v.id)
            self._growth.flush()

    def _on_grow(self, sender: VertexId, message: Grow) -> None:
        for community in message.communities:
            self._growth.reach(community, sender)

    def after_round(self) -> None:
        self._growth.flush()

    def end(self) -> None:
        self.v.set_cl(self._growth.reached)
