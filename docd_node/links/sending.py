"""When one link is due an envelope, a repeat of one, or a heartbeat."""

from docd_node.links.liveness import Timing
from docd_node.protocol.limits import MIN_HEARTBEAT_MS


class Schedule:
    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self.heartbeat_interval = timing.heartbeat
        self._since_heartbeat = 0.0
        self.heartbeat_due = True
        self._giving_way = False
        self.rewind()

    def rewind(self) -> None:
        """Send again whatever is unacknowledged."""
        self.first_unsent = 0
        self._since_envelope = 0.0
        self._patience = self._timing.retry_interval

    def honour(self, heartbeat_ms: int) -> None:
        """Send heartbeats as often as the peer asks, since its timeout may be the shorter one."""
        asked = max(heartbeat_ms, MIN_HEARTBEAT_MS) / 1000
        self.heartbeat_interval = min(self._timing.heartbeat, asked)

    def sent_up_to(self, round_number: int) -> None:
        if self.first_unsent:
            self._patience = self._timing.retry_interval
        self.first_unsent = round_number + 1
        self._since_envelope = 0.0

    def progress(self) -> None:
        """The peer is catching up, so nothing needs repeating yet."""
        self._since_envelope, self._patience = 0.0, self._timing.retry_interval

    def sent_heartbeat(self) -> None:
        self.heartbeat_due = self._giving_way = False
        self._since_heartbeat = 0.0

    def give_way(self) -> None:
        """Put off the next heartbeat by half an interval, so that the peer's comes first.

        The first release counts a receipt as its heartbeat, and would otherwise never call.
        """
        self._since_heartbeat, self._giving_way = -self.heartbeat_interval / 2, True

    def probe(self) -> None:
        """Repeat heartbeats as often as envelopes, lest mere loss be taken for a failure."""
        if self._since_heartbeat >= self._timing.retry_interval and not self._giving_way:
            self.heartbeat_due = True

    def tick(self, elapsed: float, unacknowledged: bool) -> bool:
        """Let time pass. Returns whether a heartbeat or a repeated envelope is now due."""
        self._since_heartbeat += elapsed
        self._since_envelope += elapsed
        if self._since_heartbeat >= self.heartbeat_interval:
            self.heartbeat_due = True
        if unacknowledged and self._since_envelope >= self._patience:
            longest = max(self._timing.heartbeat, self._timing.retry_interval)
            self._patience = min(2 * self._patience, longest)
            self.first_unsent, self._since_envelope = 0, 0.0
            return True
        return self.heartbeat_due
