"""Keeps a peer's copy of this site's values complete, over a link that may lose frames."""

from collections import deque
from typing import Any, Protocol

from docd_node.corrections.frames import Batch, Pulse

BATCH_VALUES = 10_000
WINDOW = 16
"""The most unacknowledged batches. Beyond them, newer values replace unsent ones."""


class Outbox(Protocol):
    """What a site has for one peer."""

    @property
    def has_news(self) -> bool:
        """Whether anything can be sent now."""

    def retell(self) -> None:
        """Count everything as unsent."""

    def take(self, limit: int) -> tuple[Any, Any]:
        """About this many values as a batch carries them, and as `put_back` takes them."""

    def put_back(self, taken: Any) -> None: ...


class Feed:
    """Both directions of one link. A batch is taken only if no earlier one is missing."""

    def __init__(self, border: Outbox) -> None:
        self._border = border
        self.copy = self.received = 0
        self.complete = False
        """Whether the peer has told all that it had, at least once."""
        self.owes_receipt = self.hurried = False
        self.peer_copy: int | None = None
        self.sent = self._acknowledged = self._after = self._first = self._prompted = 0
        self._flight: deque[tuple[int, Any]] = deque()
        self._must_speak = False
        self.overdue = 0.0
        """Seconds for which the peer has been behind, and has acknowledged nothing."""
        self.begin_copy()

    # From the peer.

    def begin_copy(self) -> None:
        """Ask for everything anew."""
        self.copy, self.received, self.complete = self.copy + 1, 0, False

    def fits(self, batch: Batch) -> bool:
        return batch.into == self.copy and batch.after <= self.received < batch.number

    def accept(self, batch: Batch) -> bool:
        fits = self.fits(batch)
        self.owes_receipt = True
        self.hurried |= batch.prompt or not fits
        if fits:
            self.received = batch.number
            self.complete |= batch.whole
        return fits

    def pulse(self, willing: bool) -> Pulse:
        self.owes_receipt = self.hurried = False
        return Pulse(self.copy, self.received, willing)

    # To the peer.

    @property
    def has_news(self) -> bool:
        return self._border.has_news or self._must_speak

    @property
    def behind(self) -> bool:
        """Whether the peer lacks anything, as far as is known here."""
        return bool(self._flight) or self.has_news or not self.peer_copy

    @property
    def unacknowledged(self) -> bool:
        return bool(self._flight)

    @property
    def under_way(self) -> list[Any]:
        return [taken for _, taken in self._flight]

    @property
    def awaited(self) -> bool:
        """Whether the site should wait for the peer to hear what it has just been told."""
        return self._border.has_news or self._acknowledged < self._prompted

    def note_receipt(self, copy: int, received: int) -> bool:
        """Returns whether that is news."""
        if self.peer_copy is None or copy > self.peer_copy:
            self.peer_copy = copy
            self.retell()
            return True
        if (
            copy < self.peer_copy
            or not max(self._acknowledged, self._first) < received <= self.sent
        ):
            return False
        self._acknowledged, self.overdue = received, 0.0
        self._after = max(self._after, received)
        while self._flight and self._flight[0][0] <= received:
            self._flight.popleft()
        return True

    def retell(self) -> None:
        self._border.retell()
        self._flight.clear()
        self._acknowledged = self._after = self._prompted = 0
        self._first, self._must_speak = self.sent, True

    def rewind(self) -> None:
        """Count what is unacknowledged as unsent. It then goes with the values as they now are."""
        self._must_speak |= bool(self._flight)
        self._after = self._acknowledged
        while self._flight:
            self._border.put_back(self._flight.pop()[1])

    def next_batch(self, prompt: bool) -> Batch | None:
        if not (self.has_news and self.peer_copy and len(self._flight) < WINDOW):
            return None
        corrections, taken = self._border.take(BATCH_VALUES)
        after, self._must_speak = self._after, False
        self.sent = self._after = self.sent + 1
        self._flight.append((self.sent, taken))
        if prompt:
            self._prompted = self.sent
        self.owes_receipt = self.hurried = False
        heading = (self.copy, self.received, self.peer_copy, after, self.sent)
        hurry = prompt or len(self._flight) == WINDOW - WINDOW // 4
        return Batch(*heading, not self._border.has_news, hurry, corrections)
