"""All that one vertex knows, and its means of telling its neighbours."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from docd_node.algorithm import measures
from docd_node.algorithm.errors import told
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId, in_order, lowest
from docd_node.protocol.messages import Ids, Message, Totals

Outbox = dict[VertexId, list[Message]]


class View:
    def __init__(self, vertex: VertexId, neighbours: Iterable[VertexId], method: Method) -> None:
        self.id = vertex
        self.neighbours: Ids = tuple(in_order(neighbours))
        self.degree = len(self.neighbours)
        self.method = method
        self.round = 0
        self.stage_name = ""

        self.degree_of: dict[VertexId, int] = {}
        self.common: dict[VertexId, Ids] = {}
        """The neighbours shared with each neighbour, where there are any."""

        self.cl: Ids = ()
        """The communities that this vertex is in, the paper's CL(v), in id order."""
        self.cl_of: dict[VertexId, Ids] = dict.fromkeys(self.neighbours, ())
        self.inside: dict[VertexId, set[VertexId]] = {}
        """For each community that a neighbour is in, those neighbours."""
        self.parent: dict[VertexId, VertexId] = {}
        self.children: dict[VertexId, set[VertexId]] = {}
        self.totals: dict[VertexId, Totals] = {}
        """The latest census of each community that this vertex has heard about."""
        self.members: set[VertexId] = set()
        """The members of the community that this vertex heads, if any."""
        self.strength: dict[VertexId, float] = {}
        """The strength of each membership, for a method that has strengths."""
        self.history: list[tuple[int, str, Ids]] = []

        self.outbox: Outbox = defaultdict(list)
        self.tally = 0
        """Add to this to have something summed over the component by the end of the stage."""

    @property
    def is_head(self) -> bool:
        return self.id in self.cl

    def send(self, neighbour: VertexId, message: Message) -> None:
        self.outbox[neighbour].append(message)

    def broadcast(self, message: Message) -> None:
        outbox = self.outbox
        for neighbour in self.neighbours:
            outbox[neighbour].append(message)

    def towards_head(self, community: VertexId) -> VertexId:
        """Where a request goes: to the parent or, from outside, the lowest neighbour inside."""
        parent = self.parent.get(community)
        return lowest(told(self.inside, community, "a member of")) if parent is None else parent

    def parent_in(self, community: VertexId) -> VertexId:
        """The next vertex towards the head of one of this vertex's own communities."""
        return told(self.parent, community, "this vertex a parent in")

    def set_cl(self, communities: Iterable[VertexId]) -> None:
        cl = tuple(in_order(set(communities)))
        if cl == self.cl:
            return
        for left in set(self.cl).difference(cl):
            self.parent.pop(left, None)
            self.children.pop(left, None)
        self.cl = cl
        self.history.append((self.round, self.stage_name, cl))

    def learn_cl(self, neighbour: VertexId, cl: Ids) -> None:
        for community in set(self.cl_of[neighbour]).difference(cl):
            self.inside[community].remove(neighbour)
            if not self.inside[community]:
                del self.inside[community]
        for community in cl:
            self.inside.setdefault(community, set()).add(neighbour)
        self.cl_of[neighbour] = cl

    def links(self, inside: Collection[VertexId]) -> int:
        if len(inside) < 2:
            return 0
        shared = set(inside).intersection
        ends = sum(len(shared(self.common.get(u, ()))) for u in inside)
        return measures.links(ends // 2, self.degree)

    def share(self, inside: Collection[VertexId]) -> int:
        return measures.share(len(inside), self.degree)
