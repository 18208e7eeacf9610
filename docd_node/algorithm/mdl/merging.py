"""A merging pass: after a census, borders go up each tree and the head's decision comes down."""

from collections import Counter, defaultdict

from docd_node.algorithm.errors import Inconsistent, told
from docd_node.algorithm.mdl.census import Count
from docd_node.algorithm.mdl.gain import container, partner
from docd_node.algorithm.mdl.state import State
from docd_node.algorithm.stage import Handlers
from docd_node.protocol.ids import VertexId, in_order
from docd_node.protocol.mdl_messages import Absorbed, Border, Borders


class Merge(Count):
    """One merging pass, which tallies the communities absorbed. Labels change when it ends.

    The last pass only removes communities that lie wholly inside another, so that the others'
    members and trees stand.
    """

    def __init__(self, state: State, name: str, last: bool) -> None:
        super().__init__(state, name)
        self._last = last
        self._unreported = list(state.labels)
        self._below: dict[VertexId, dict[VertexId, Borders]] = defaultdict(dict)
        self._absorbed: dict[VertexId, Absorbed] = {}

    def handlers(self) -> Handlers:
        return {**super().handlers(), Borders: self._on_borders, Absorbed: self._on_absorbed}

    def after_round(self) -> None:
        super().after_round()
        v = self.v
        if self._unheard or not self._announced:
            return
        for c in [c for c in self._unreported if len(self._below[c]) == len(self._children(c))]:
            self._unreported.remove(c)
            if c == v.id:
                self._decide(self._borders(c))
            else:
                v.send(v.parent_in(c), Borders(c, self._borders(c)))

    def end(self) -> None:
        super().end()
        state, absorbed = self._state, self._absorbed
        if self._last:
            state.labels = tuple(c for c in state.labels if c not in absorbed)
            self.v.set_cl(state.labels)
        else:
            renamed = (absorbed[c].into if c in absorbed else c for c in state.labels)
            state.labels = tuple(dict.fromkeys(renamed))
            state.volume.update((each.into, each.volume) for each in absorbed.values())

    def _children(self, community: VertexId) -> set[VertexId]:
        return told(self.v.children, community, "this vertex a tree in")

    def _borders(self, community: VertexId) -> tuple[Border, ...]:
        """The communities that touch this one in its tree's branch from here down, in id order.

        An edge whose ends share any community does not count as cut.
        """
        state, own = self._state, set(self._state.labels)
        cut: Counter[VertexId] = Counter()
        shared = Counter(own - {community})
        for u, theirs in self.v.cl_of.items():
            if own.isdisjoint(theirs):
                for other in theirs:
                    cut[other] += state.weight([u]) // (len(own) * len(theirs))
        extents = {other: self._extent(other) for other in (*cut, *shared)}
        for report in self._below.pop(community).values():
            for border in report.borders:
                extents[border.other] = border.extent
                cut[border.other] += border.cut
                shared[border.other] += border.shared
        return tuple(Border(c, extents[c], cut[c], shared[c]) for c in in_order(extents))

    def _decide(self, borders: tuple[Border, ...]) -> None:
        v, own = self.v, self._extent(self.v.id)
        border = container(self._state, own, borders)
        if not border and not self._last:
            border = partner(self._state, own, borders)
        if border:
            v.tally += 1
            self._pass_down(Absorbed(v.id, border.other, border.extent.volume))

    def _pass_down(self, message: Absorbed) -> None:
        self._absorbed[message.community] = message
        for child in self._children(message.community):
            self.v.send(child, message)

    def _on_borders(self, sender: VertexId, message: Borders) -> None:
        if sender not in self.v.children.get(message.community, ()):
            raise Inconsistent("Borders is not from a child")
        self._below[message.community][sender] = message

    def _on_absorbed(self, sender: VertexId, message: Absorbed) -> None:
        if self.v.parent.get(message.community) != sender:
            raise Inconsistent("Absorbed is not from the parent")
        self._pass_down(message)
