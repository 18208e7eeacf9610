"""Sweeps: vertices choose their labels again, one sweep a round, with no barrier between."""

from docd_node.algorithm.mdl.arithmetic import sweep_key, takes_turn, vertex_key
from docd_node.algorithm.mdl.choice import choose
from docd_node.algorithm.mdl.state import State
from docd_node.algorithm.stage import Handlers, Stage
from docd_node.protocol.ids import VertexId
from docd_node.protocol.mdl_messages import Labels


class Announcement(Stage):
    """One round in which a vertex whose labels have changed tells its neighbours."""

    rounds = 1

    def __init__(self, state: State, name: str) -> None:
        super().__init__(state.v, name)
        self._state = state

    def handlers(self) -> Handlers:
        return {Labels: self._on_labels}

    def begin(self) -> None:
        self._tell()

    def _tell(self) -> None:
        state = self._state
        if state.labels != state.told:
            state.told = state.labels
            self.v.broadcast(Labels(tuple((c, state.volume_of(c)) for c in state.labels)))

    def _on_labels(self, sender: VertexId, message: Labels) -> None:
        self._state.learn(sender, tuple(c for c, _ in message.labels))
        self._state.volume.update(message.labels)


class Sweeps(Announcement):
    """A run of rounds in each of which the vertex may choose its labels again.

    Volumes stay those of the last census, and are sent along with the labels.
    """

    def __init__(self, state: State, name: str, count: int, overlap: bool) -> None:
        super().__init__(state, name)
        self.rounds = self._left = count
        self._overlap = overlap
        self._key = vertex_key(self.v.id)
        self._settled = not self.v.degree
        """Whether choosing again would give the same labels."""

    def begin(self) -> None:
        self.after_round()

    def after_round(self) -> None:
        if not self._left:
            return
        v, state = self.v, self._state
        self._left -= 1
        state.sweeps_done += 1
        if self._settled:
            return
        if takes_turn(self._key, sweep_key(v.method.seed, state.sweeps_done), bool(v.common)):
            state.labels = choose(state, self._overlap)
            self._settled = state.labels == state.told
            self._tell()

    def _on_labels(self, sender: VertexId, message: Labels) -> None:
        super()._on_labels(sender, message)
        self._settled = False
