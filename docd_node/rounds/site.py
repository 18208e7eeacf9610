"""Many vertices that take their rounds together. To a synchronizer, a site is like one vertex.

In its round 0 a site lists its edges to each other site. Its vertices then run one round behind,
on the edges that both sides have listed. Only those that have something to do are stepped.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from docd_node.algorithm.errors import require
from docd_node.algorithm.introduction import INTRODUCTION_ROUNDS
from docd_node.algorithm.outcome import Outcome
from docd_node.algorithm.view import Outbox
from docd_node.links.subgraph import Unmatched
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId, id_key, in_order
from docd_node.protocol.limits import MAX_STRAY_EDGES
from docd_node.protocol.messages import Edges, Message, Post
from docd_node.rounds.vertex import Inbox, Vertex

SLICE = 5000
"""The work between two pauses, in vertices stepped and neighbours heard or told."""

Mail = dict[VertexId, dict[VertexId, list[Message]]]


class Site:
    opening_rounds = INTRODUCTION_ROUNDS + 1

    def __init__(
        self,
        name: VertexId,
        edges: Mapping[VertexId, Collection[VertexId]],
        site_of: Mapping[VertexId, VertexId],
        peers: Iterable[VertexId],
        method: Method,
    ) -> None:
        """Edges to a site that is not among `peers` are left out."""
        self.id, self.neighbours = name, tuple(in_order(peers))
        self._edges, self._site_of, self._method = edges, site_of, method
        self.finished = False
        self.alarm: int | None = 0
        self.stage = "formation"
        self.unmatched: list[Unmatched] = []
        self.retired: list[VertexId] = []
        """The sites with which it has nothing more to exchange. Both know in the same round."""
        self.outcomes: list[Outcome] = []
        self._listed: dict[VertexId, set[tuple[VertexId, VertexId]]] = {u: set() for u in peers}
        self._running: dict[VertexId, Vertex] = {}
        self._facing: Counter[VertexId] = Counter()
        """For each other site, the edges to it whose ends have not finished."""
        self._alarms: dict[int, list[VertexId]] = defaultdict(list)
        self._mail: Mail = defaultdict(dict)
        self._outbox: Outbox = defaultdict(list)
        self._round: Iterator[bool] | None = None
        self._effort = 0

    def expects(self, message: Message) -> bool:
        return type(message) is (Edges if self.alarm == 1 else Post)

    def prepare(self, round_number: int, inbox: Inbox) -> bool:
        """Do a slice of the round's work. Returns whether all of it is done."""
        self._round = self._round or self._take_round(round_number, inbox)
        return next(self._round, True)

    def step(self, round_number: int, inbox: Inbox) -> Outbox:
        while not self.prepare(round_number, inbox):
            pass
        outbox, self._outbox, self._round = self._outbox, defaultdict(list), None
        self.finished = round_number > 0 and not self._running
        self.alarm = None if self.finished else round_number + 1
        return outbox

    def _take_round(self, number: int, inbox: Inbox) -> Iterator[bool]:
        if number == 0:
            self._list_edges()
            return
        for effort in self._begin(inbox) if number == 1 else self._sort_mail(inbox):
            yield from self._spend(effort)
        due, self._mail = self._mail, defaultdict(dict)
        for v in self._alarms.pop(number - 1, ()):
            due.setdefault(v, {})
        require(due or self._alarms or self._facing or not self._running, "all vertices wait")
        for v, letters in due.items():
            self._effort += self._step_vertex(v, number - 1, letters)
            if self._effort > SLICE:
                yield from self._spend(0)

    def _spend(self, effort: int) -> Iterator[bool]:
        self._effort += effort
        if self._effort > SLICE:
            self._effort = 0
            yield False

    def _list_edges(self) -> None:
        site_of = self._site_of
        for v, around in self._edges.items() if self._listed else ():
            for u in around:
                if site_of.get(u) in self._listed:
                    self._listed[site_of[u]].add((v, u))
        for peer, edges in self._listed.items():
            self._outbox[peer].append(Edges(tuple(sorted(edges, key=_edge_key))))

    def _begin(self, inbox: Inbox) -> Iterator[int]:
        agreed = set()
        for peer, own in self._listed.items():
            lists = (m.edges for m in inbox.get(peer, ()) if isinstance(m, Edges))
            theirs = {(v, u) for edges in lists for u, v in edges}
            for here, edges in ((True, own - theirs), (False, theirs - own)):
                some = sorted(edges, key=_edge_key)[:MAX_STRAY_EDGES]
                self.unmatched += [Unmatched(*edge, peer, here) for edge in some]
            if both := own & theirs:
                agreed |= both
                self._facing[peer] = len(both)
            else:
                self.retired.append(peer)
        self._listed = {}
        for v in in_order(self._edges):
            around = self._edges[v]
            if self._site_of:
                around = [u for u in around if u not in self._site_of or (v, u) in agreed]
            self._running[v] = Vertex(v, around, self._method)
            self._alarms[0].append(v)
            yield len(around) + 1

    def _sort_mail(self, inbox: Inbox) -> Iterator[int]:
        for peer, posts in inbox.items():
            for post in posts:
                assert isinstance(post, Post)
                sender, receivers, messages = post
                require(self._site_of.get(sender) == peer, "a site spoke for another's vertex")
                for v in receivers:
                    vertex = self._running.get(v)
                    fits = (
                        vertex
                        and vertex.has_neighbour(sender)
                        and all(map(vertex.expects, messages))
                    )
                    require(fits, "a stray post")
                    self._mail[v][sender] = list(messages)
                yield len(receivers)

    def _step_vertex(self, v: VertexId, number: int, inbox: Inbox) -> int:
        vertex, site_of, mail = self._running[v], self._site_of, self._mail
        alarm = vertex.alarm
        outbox = vertex.step(number, inbox)
        self.stage = vertex.stage
        # Most rounds tell many neighbours the same, which then crosses only once.
        posts: dict[tuple[object, ...], list[VertexId]] = {}
        for u, messages in outbox.items():
            if u in site_of:
                posts.setdefault((site_of[u], *messages, *map(type, messages)), []).append(u)
            else:
                mail[u][v] = messages
        for first, *others in posts.values():
            self._outbox[site_of[first]].append(Post(v, (first, *others), tuple(outbox[first])))
        if vertex.finished:
            self._finish(vertex)
        elif vertex.alarm is not None and vertex.alarm != alarm:
            self._alarms[vertex.alarm].append(v)
        return 1 + len(inbox) + len(outbox)

    def _finish(self, vertex: Vertex) -> None:
        self.outcomes.append(self._running.pop(vertex.id).outcome())
        for peer in [self._site_of[u] for u in vertex.neighbours if u in self._site_of]:
            self._facing[peer] -= 1
            if not self._facing[peer]:
                del self._facing[peer]
                self.retired.append(peer)


def _edge_key(edge: tuple[VertexId, VertexId]) -> tuple[object, ...]:
    return (id_key(edge[0]), id_key(edge[1]))
