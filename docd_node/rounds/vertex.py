"""The state machine of one vertex: a round's messages in, the next round's messages out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from docd_node.algorithm.introduction import INTRODUCTION_ROUNDS
from docd_node.algorithm.outcome import Outcome, outcome_of
from docd_node.algorithm.stage import Handlers, Plan, Stage
from docd_node.algorithm.view import Outbox, View
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId, in_order
from docd_node.protocol.messages import Message
from docd_node.rounds.barrier import Barrier

Inbox = Mapping[VertexId, Sequence[Message]]


class Vertex:
    """One vertex running a method. Call `step` for rounds 0, 1, 2, ... until `finished`.

    A round may be skipped if no message is due in it and it comes before `alarm`.
    """

    opening_rounds = INTRODUCTION_ROUNDS
    retired: Sequence[VertexId] = ()
    """A vertex stops exchanging with all its neighbours at once, when it has finished."""

    def __init__(self, vertex: VertexId, neighbours: Iterable[VertexId], method: Method) -> None:
        self.view = View(vertex, neighbours, method)
        self.id, self.neighbours = vertex, self.view.neighbours
        self.finished = False
        self.alarm: int | None = 0
        self._barrier = Barrier(self.view)
        self._barrier_handlers = self._barrier.handlers()
        self._plan: Plan = method.plan(self.view)
        self._rounds: Counter[str] = Counter()
        self._sent: dict[str, Counter[type]] = defaultdict(Counter)
        self._handlers: Handlers = {}
        self._enter(next(self._plan))

    @property
    def stage(self) -> str:
        return self.view.stage_name

    def has_neighbour(self, vertex: VertexId) -> bool:
        return vertex in self.view.cl_of

    def prepare(self, round_number: int, inbox: Inbox) -> bool:
        """One vertex's round is short, so unlike a site it does nothing ahead of `step`."""
        return True

    def expects(self, message: Message) -> bool:
        """Whether a neighbour can have sent this in the round that was stepped last."""
        return type(message) in self._handlers

    def step(self, round_number: int, inbox: Inbox) -> Outbox:
        v = self.view
        v.round = round_number
        if round_number == 0:
            self._stage.begin()
            self._barrier.stand()
        else:
            self._receive(inbox)
        outbox = self._settle()
        while (tally := self._stage_is_over()) is not None:
            self._advance(tally)
            if self.finished:
                self.alarm = None
                return outbox
            for u, messages in self._settle().items():
                outbox.setdefault(u, []).extend(messages)
        self.alarm = self._barrier.alarm if self._stage.rounds is None else round_number + 1
        return outbox

    def outcome(self) -> Outcome:
        return outcome_of(self.view, self._rounds, self._sent)

    def _receive(self, inbox: Inbox) -> None:
        handlers, for_stage = self._handlers, self._stage.rounds is not None
        # A fixed order of senders makes the order of arrival irrelevant.
        for sender in in_order(inbox) if len(inbox) > 1 else inbox:
            for message in inbox[sender]:
                kind = type(message)
                for_stage = for_stage or kind not in self._barrier_handlers
                handlers[kind](sender, message)
        if for_stage:
            self._stage.after_round()

    def _settle(self) -> Outbox:
        """Tell the barrier what the stage did in this round, and take all that both have sent."""
        v, watching = self.view, self._stage.rounds is None
        if watching and (v.tally or self._stage_has_sent()):
            self._barrier.note_activity(v.tally)
        v.tally = 0
        self._barrier.after_round(watching)
        outbox = v.outbox
        if not outbox:
            return {}
        v.outbox = defaultdict(list)
        sent = self._sent[v.stage_name]
        for messages in outbox.values():
            for message in messages:
                sent[type(message)] += 1
        return outbox

    def _stage_has_sent(self) -> bool:
        barrier = self._barrier_handlers
        return any(type(m) not in barrier for sent in self.view.outbox.values() for m in sent)

    def _stage_is_over(self) -> int | None:
        """The stage's tally, if this is the round in which it ends."""
        if self._stage.rounds is not None:
            return 0 if self.view.round >= self._began + self._stage.rounds else None
        decided = self._barrier.next
        return decided.tally if decided and decided.start == self.view.round else None

    def _advance(self, tally: int) -> None:
        self._stage.end()
        self._rounds[self._stage.name] += self.view.round - self._began
        try:
            stage = self._plan.send(tally)
        except StopIteration:
            self.finished = True
            self._handlers = {}
        else:
            self._enter(stage)
            stage.begin()

    def _enter(self, stage: Stage) -> None:
        self._stage = stage
        self._began = self.view.round
        self._handlers = {**stage.handlers(), **self._barrier_handlers}
        self.view.stage_name = stage.name
        self._barrier.open()
