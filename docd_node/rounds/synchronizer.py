"""The alpha-synchronizer, for one vertex or site in one epoch.

Each round, every neighbour gets exactly one envelope. Round r + 1 is computed once round r has
come from all of them, so a neighbour is never more than one round ahead.
"""

from collections.abc import Sequence

from docd_node.protocol.frames import Envelope, Epoch, empty_tail, encode_envelope, envelope_head
from docd_node.protocol.ids import VertexId
from docd_node.protocol.messages import Message
from docd_node.protocol.shapes import Refusal
from docd_node.rounds.site import Site
from docd_node.rounds.vertex import Vertex

Inbox = dict[VertexId, tuple[Message, ...]]


class Synchronizer:
    def __init__(self, vertex: Vertex | Site, epoch: Epoch) -> None:
        self.vertex = vertex
        self.epoch = epoch
        self.neighbours = vertex.neighbours
        self.round = -1
        """The last round computed, which is also the one awaited from the neighbours."""
        self.largest_envelope = 0
        self._inbox: Inbox = {}
        self._early: Inbox = {}
        self._acknowledged = dict.fromkeys(self.neighbours, 0)
        self._last: dict[VertexId, bytes] = {}
        self._before_last: dict[VertexId, bytes] = {}
        """Each neighbour's envelope of this round, and of the one before, for sending again."""
        self._open = self.neighbours
        self._retired: dict[VertexId, tuple[int, bytes]] = {}
        """For each site that is no longer open: since which round, and its last envelope."""
        self._heads = {v: envelope_head(epoch, v) for v in (vertex.id, *self.neighbours)}
        self._tail, self._next_tail = b"", empty_tail(0)

    def __contains__(self, peer: VertexId) -> bool:
        return peer in self._acknowledged

    def accept(self, envelope: Envelope) -> bool:
        """Keep an envelope for its round. Returns False if it is a duplicate."""
        sender, ahead = envelope.sender, envelope.round - self.round
        inbox = self._early if ahead else self._inbox
        if sender in self._retired and envelope.round >= self._retired[sender][0]:
            raise Refusal("future", f"round {envelope.round} comes after the link's last")
        if ahead > 1 or (ahead >= 0 and self.vertex.finished):
            raise Refusal("future", f"round {envelope.round} cannot follow round {self.round}")
        if ahead < 0 or sender in inbox:
            return False
        if not ahead and not all(map(self.vertex.expects, envelope.messages)):
            raise Refusal("stage", f"a message does not belong to round {self.round}")
        inbox[sender] = envelope.messages
        # It could not have computed this round without all of our earlier ones.
        self.acknowledge(sender, envelope.round)
        return True

    def accept_empty(self, sender: VertexId, data: bytes) -> bool:
        """Accept `data` if it is a new, empty envelope. Most are, and they need no decoding."""
        head = self._heads.get(sender)
        if head is None or self.vertex.finished or sender in self._retired:
            return False
        if data == head + self._tail:
            inbox, number = self._inbox, self.round
        elif data == head + self._next_tail:
            inbox, number = self._early, self.round + 1
        else:
            return False
        if sender in inbox:
            return False
        inbox[sender] = ()
        self.acknowledge(sender, number)
        return True

    def ready(self) -> bool:
        complete = self.round < 0 or len(self._inbox) == len(self._open)
        return complete and not self.vertex.finished

    def prepare(self) -> bool:
        """Work on the next round for a moment. Returns whether `advance` has little left to do."""
        return self.vertex.prepare(self.round + 1, self._inbox)

    def advance(self) -> list[VertexId]:
        """Compute the next round. Returns whose early envelopes turned out to be out of stage."""
        vertex, me, number = self.vertex, self.vertex.id, self.round + 1
        outbox, misfits = {}, []
        if vertex.alarm == number or any(self._inbox.values()):
            outbox = vertex.step(number, {u: m for u, m in self._inbox.items() if m})
        self.round, self._inbox, self._early = number, self._early, {}
        self._tail, self._next_tail = self._next_tail, empty_tail(number + 1)
        if len(vertex.retired) > len(self._retired):
            self._retire(vertex.retired[len(self._retired) :])
        if any(self._inbox.values()):
            misfits = [u for u, m in self._inbox.items() if not all(map(vertex.expects, m))]
            for u in misfits:
                del self._inbox[u]
        self._before_last, self._last = self._last, {}
        if not vertex.finished:
            self._last = dict.fromkeys(self._open, self._heads[me] + self._tail)
            for u, messages in outbox.items():
                self._last[u] = data = encode_envelope(self.epoch, me, number, messages)
                if number >= vertex.opening_rounds:
                    self.largest_envelope = max(self.largest_envelope, len(data))
        return misfits

    def _retire(self, peers: Sequence[VertexId]) -> None:
        for peer in peers:
            self._retired[peer] = (self.round, self._last[peer])
            self._inbox.pop(peer, None)
        self._open = tuple(u for u in self._open if u not in self._retired)

    def acknowledge(self, peer: VertexId, wanted: int) -> None:
        if wanted > self._acknowledged[peer]:
            self._acknowledged[peer] = wanted

    def acknowledged(self, peer: VertexId) -> int:
        return self._acknowledged[peer]

    def unacknowledged(self, peer: VertexId, since: int = 0) -> list[bytes]:
        """Envelopes from round `since` on, oldest first. Empty for a peer outside the epoch."""
        acknowledged = self._acknowledged.get(peer)
        if acknowledged is None or acknowledged > self.round or since > self.round:
            return []
        if peer in self._retired:
            end, last = self._retired[peer]
            return [last] if max(since, acknowledged) < end else []
        envelopes = [self._last[peer]] if self._last else []
        if since < self.round and acknowledged < self.round and self._before_last:
            envelopes.insert(0, self._before_last[peer])
        return envelopes

    def wanted(self, peer: VertexId) -> int:
        if peer not in self._inbox:
            return self._retired[peer][0] if peer in self._retired else self.round
        return self.round + (2 if peer in self._early else 1)

    def waiting_for(self) -> list[VertexId]:
        return [] if self.vertex.finished else [u for u in self._open if u not in self._inbox]
