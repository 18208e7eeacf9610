"""How a component finds the end of a stage without knowing its size or its diameter.

A spanning tree is elected by flood and echo while the first stages run; the lowest id wins.
A vertex that sends anything in round r passes `Busy` up the tree, one hop a round. Rounds are
synchronous, so silence is news too: in round R the root of a tree of height H knows of all
activity up to round R - H. If there was none in that round, there will be no more, and `Next`
names R + H, which it has just time to reach every vertex by, as the start of the next stage.
"""

from docd_node.algorithm.errors import require
from docd_node.algorithm.stage import Handlers
from docd_node.algorithm.view import View
from docd_node.protocol.ids import VertexId, id_key
from docd_node.protocol.messages import Busy, Echo, Elect, Next


class Barrier:
    def __init__(self, v: View) -> None:
        self._v = v
        self._root = v.id
        self._parent: VertexId | None = None
        self._children: list[VertexId] = []
        self._unheard: set[VertexId] = set()
        self._echoed = False
        self._height = 0
        self._offers: list[tuple[VertexId, VertexId]] = []
        self._start = 0
        self._until = self._told = -1
        self._own_tally = self._untold_tally = 0
        self.next: Next | None = None
        """The round in which the stage ends, and its tally, once they are known."""

    def handlers(self) -> Handlers:
        return {
            Elect: self._on_elect,
            Echo: self._on_echo,
            Busy: self._on_busy,
            Next: self._on_next,
        }

    def stand(self) -> None:
        """Enter the election. A vertex with a lower neighbour cannot win, so it only waits."""
        v = self._v
        if v.neighbours and id_key(v.neighbours[0]) < id_key(v.id):
            self._unheard = set(v.neighbours)
        else:
            self._adopt(v.id, None)

    def open(self) -> None:
        """Begin to watch a new stage."""
        self._start = self._v.round
        self._until = self._told = self._start - 1
        self._own_tally = self._untold_tally = 0
        self.next = None

    def note_activity(self, tally: int) -> None:
        # Rounding up to three significant bits keeps reports logarithmic in a stage's length.
        elapsed = self._v.round - self._start
        slack = (1 << max(elapsed.bit_length() - 3, 0)) - 1
        self._until = max(self._until, self._start + (elapsed | slack))
        self._own_tally += tally
        self._untold_tally += tally

    def after_round(self, watching: bool) -> None:
        v = self._v
        if not self._echoed or self._offers:
            self._continue_election()
        if not (watching and self._echoed) or self.next:
            return
        if self._parent is None:
            if v.round > self._until + self._height:
                self._on_next(v.id, Next(v.round + self._height, self._untold_tally))
        elif self._until > self._told or self._untold_tally:
            v.send(self._parent, Busy(self._until, self._untold_tally))
            self._told, self._untold_tally = self._until, 0

    @property
    def alarm(self) -> int | None:
        """The round in which there is something to do even if no message comes."""
        if self.next:
            return self.next.start
        if self._echoed and self._parent is None:
            return self._until + self._height + 1
        return None

    def _continue_election(self) -> None:
        v = self._v
        if self._offers:
            root, sender = min(self._offers, key=lambda offer: id_key(offer[0]))
            best_known = min(id_key(self._root), id_key(v.neighbours[0]))
            if root != self._root and id_key(root) <= best_known:
                self._adopt(root, sender)
            self._unheard.difference_update(u for offer, u in self._offers if offer == self._root)
            self._offers = []
        if not self._unheard and not self._echoed:
            self._echoed = True
            if self._parent is not None:
                v.send(self._parent, Echo(self._root, self._height))

    def _adopt(self, root: VertexId, parent: VertexId | None) -> None:
        self._root, self._parent = root, parent
        self._children, self._echoed, self._height = [], False, 0
        self._unheard = set(self._v.neighbours)
        # What was reported up the beaten tree is lost with it.
        self._told, self._untold_tally = self._start - 1, self._own_tally
        offer = Elect(root)
        for u in self._v.neighbours:
            if u != parent:
                self._v.send(u, offer)

    def _on_elect(self, sender: VertexId, message: Elect) -> None:
        self._offers.append((message.root, sender))

    def _on_echo(self, sender: VertexId, message: Echo) -> None:
        if message.root == self._root:
            require(sender in self._unheard, "Echo comes from a neighbour that has answered")
            self._unheard.remove(sender)
            self._children.append(sender)
            self._height = max(self._height, message.height + 1)

    def _on_busy(self, sender: VertexId, message: Busy) -> None:
        # A neighbour that has not echoed this root is reporting to a beaten tree.
        if sender not in self._unheard:
            self._until = max(self._until, message.until)
            self._untold_tally += message.tally

    def _on_next(self, sender: VertexId, message: Next) -> None:
        require(message.start >= self._v.round, "Next names a round that is past")
        require(sender in (self._parent, self._v.id), "Next does not come from the parent")
        self.next = message
        for child in self._children:
            self._v.send(child, message)
