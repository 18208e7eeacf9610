"""Whether one link belongs to the graph: silence, suspicion, dropping and readmission.

Each end moves through `phases.TRANSITIONS` by itself. In some phases it is `willing` to have the
link, and its heartbeats say so. The link is up while both ends are willing, so the two come to
agree even when frames pass in one direction only.

Each end answers for the path that its own envelopes take. A frame therefore ends a silence only
if it shows that this path works; `Arrival` lists the cases.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from math import inf
from typing import NamedTuple

from docd_node.links.phases import TRANSITIONS, Event, Phase
from docd_node.protocol.limits import MAX_IDLE_FRAMES_PER_S

MAX_HOLD_DOWN_S = 3600.0
FORGIVEN_FLAPS = 3
"""A vertex does not wait to settle for a returning link that has flapped more often than this."""
FORGET_FLAPS_S = 300.0


@dataclass(frozen=True)
class Timing:
    """The timeouts that an operator sets, in seconds. A timeout of None waits for ever."""

    failure_timeout: float | None = 30.0
    startup_timeout: float | None = None
    retry_interval: float = 1.0
    settle_time: float = 0.5
    """Link changes less than this far apart share an epoch. It is also the first hold-down."""

    @cached_property
    def suspicion(self) -> float:
        return min(self.failure_timeout or 30.0, 30.0) / 2

    @cached_property
    def heartbeat(self) -> float:
        return self.suspicion / 3

    @cached_property
    def tick(self) -> float:
        return min(0.25, self.heartbeat / 2, self.retry_interval / 2)


class Contact(NamedTuple):
    """How to reach a peer. The address is empty if the peer is not dialled, and must call."""

    address: str
    key: str | None = None


class Arrival(Enum):
    """How a frame came, which decides what it proves about the link."""

    SOCKET = auto()
    """Over a WebSocket, which carries envelopes both ways."""
    RECEIPT = auto()
    """In answer to a frame from this vertex, so the peer gets what this vertex sends."""
    CALL = auto()
    """Unasked, by the peer's own path. It says nothing about the way back."""
    OLD_RECEIPT = auto()
    """A receipt from a peer that does not watch its own path, as the first release does not.
    This vertex must watch both, so the receipt counts only if the peer has also called."""


LINK_STATES = (*(phase.value for phase in Phase), "refused", "joining")
"""Every value of `Link.state`."""
_WILLING = (Phase.UNSEEN, Phase.UP, Phase.SUSPECTED)

_ONE_WAY = {
    Arrival.CALL: "it calls this daemon, but cannot be dialled and does not poll for frames; "
    "correct its address here, or upgrade it if it runs the first release",
    Arrival.OLD_RECEIPT: "it answers this daemon, but never calls and cannot be polled; "
    "let it dial this daemon, or upgrade it if it runs the first release",
}


class Link:
    """This vertex's end of one link. Times are in seconds."""

    def __init__(self, contact: Contact, timing: Timing) -> None:
        self.contact = contact
        self._timing = timing
        self.phase = Phase.UNSEEN
        self.edited = False
        """Whether it was added or removed while running, which outranks the configuration."""
        self.incarnation: int | None = None
        self.peer_willing = True
        self.served = False
        """Whether an epoch has finished with this link since it was last interrupted."""
        self.allowance = float(MAX_IDLE_FRAMES_PER_S)
        """How many more frames that bring nothing new the peer may send just now."""
        self._silence = 0.0
        self._called = False
        """Whether the peer has called since the silence last ended."""
        self._unproven, self._since_unproven = Arrival.CALL, inf
        """The last frame that did not end the silence: how it came, and how long ago."""
        self._farewell = 0.0
        """For how much longer a removed link tries to tell the peer, which may be unable to ask."""
        self._flaps = 0
        self._held = self._calm = 0.0
        self._awaited = 0.0
        """For how much longer the other end is expected to agree to the link."""
        self._unrest = self._restless = 0.0
        """How long interruptions have kept coming, and how soon the next must come to count."""

    @property
    def present(self) -> bool:
        """False once removed. The link is then kept only to tell the other end so."""
        return self.phase is not Phase.REMOVED

    @property
    def dials(self) -> bool:
        """Whether this end should call the peer. A removed link soon only answers."""
        return self.present or self._farewell > 0

    @property
    def willing(self) -> bool:
        """Whether this end wants the link in the graph."""
        return self.phase in _WILLING

    @property
    def up(self) -> bool:
        return self.peer_willing and self.willing

    @property
    def state(self) -> str:
        """The phase, unless what the other end has said, or is yet to say, tells more."""
        if self.up or self.phase in (Phase.HELD, Phase.REMOVED):
            return self.phase.value
        if self.phase is Phase.UP:
            return "refused"
        return "joining" if self._awaited > 0 else "dropped"

    def silent_for(self, seconds: float) -> bool:
        return self._silence > seconds

    @property
    def in_doubt(self) -> bool:
        """Whether the link is likely to enter or leave the graph soon."""
        if self.up or not self.present:
            return self.phase is Phase.SUSPECTED and self._timing.failure_timeout is not None
        flapping = self._flaps > FORGIVEN_FLAPS or self._unrest > 2 * self._timing.suspicion
        return (self.phase is Phase.HELD or self._awaited > 0) and not flapping

    @property
    def one_way(self) -> str | None:
        """Why the link counts as silent although frames keep coming, if that is so."""
        silent = self.phase in (Phase.SUSPECTED, Phase.DROPPED)
        recent = self._since_unproven < self._timing.suspicion
        return _ONE_WAY[self._unproven] if silent and recent else None

    def resume(self, incarnation: int | None, in_graph: bool) -> None:
        """Start from what the journal says. Earlier silence and flaps are forgotten."""
        self.incarnation, self._flaps = incarnation, 0
        self._take_down()
        if self.present and in_graph:
            self.phase = Phase.UNSEEN if incarnation is None else Phase.UP
            self.peer_willing, self._silence = True, 0.0
        elif self.present:
            # The peer may have been waiting all along for this vertex to come back.
            self.phase = Phase.DROPPED
            self._awaited = self._timing.heartbeat

    def edit(self, present: bool, contact: Contact) -> None:
        if self.present and not present:
            self._interrupt()
            self._take_down()
            self._farewell = 2 * self._timing.suspicion
        self._on(Event.ADD if present else Event.REMOVE)
        if present and not self.up:
            self._awaited = self._timing.suspicion
        self.contact, self.edited = contact, True

    def meet(self, incarnation: int) -> None:
        """The peer is seen for the first time, or has lost its state."""
        if self.incarnation is not None:
            self._interrupt()
            if self._flaps > FORGIVEN_FLAPS:
                self._on(Event.FLAPPING)
                self._take_down()
        elif self._on(Event.MET):
            # The failure timeout takes over here, and must not count the wait for its start.
            self._silence = 0.0
        self.incarnation = incarnation

    def hear(self, arrival: Arrival = Arrival.SOCKET) -> bool:
        """Note that a frame has come. Returns whether that made this end willing."""
        # A peer that does not want the link has no reason to call.
        uncalled = arrival is Arrival.OLD_RECEIPT and self.peer_willing and not self._called
        self._called = arrival is Arrival.CALL
        if self._farewell > 0 and arrival in (Arrival.RECEIPT, Arrival.OLD_RECEIPT):
            self._farewell = 0.0
        if self._called or uncalled:
            if self.phase is Phase.DROPPED and self._since_unproven > self._timing.suspicion:
                # The peer is back, and proof of the other direction usually follows at once.
                self._awaited = max(self._awaited, self._timing.heartbeat)
            self._unproven, self._since_unproven = arrival, 0.0
            return False
        self._silence = 0.0
        if self.phase is Phase.UP:
            return False
        self._on(Event.HEARD)
        return self._readmit()

    def tick(self, elapsed: float, finished: bool) -> bool:
        """Let time pass. Returns whether `willing` changed."""
        timing = self._timing
        self._silence += elapsed
        self._since_unproven += elapsed
        up = self.up
        self._awaited = 0.0 if up else self._awaited - elapsed
        self._restless -= elapsed
        self._farewell -= elapsed
        self._unrest = self._unrest + elapsed if self._restless > 0 and not up else 0.0
        self.allowance = min(
            self.allowance + elapsed * MAX_IDLE_FRAMES_PER_S, MAX_IDLE_FRAMES_PER_S
        )
        if self._silence > timing.suspicion:
            self._on(Event.QUIET)
        if not self.willing:
            self._held = self._held + elapsed if self.phase is Phase.HELD else 0.0
            return self._readmit()
        timeout = timing.startup_timeout if self.phase is Phase.UNSEEN else timing.failure_timeout
        if timeout is not None and self._silence > timeout:
            self._on(Event.TIMED_OUT)
            self._flaps += 1
            self._calm = 0.0
            self._take_down()
            return True
        if finished:
            self._calm += elapsed
            if self._calm > FORGET_FLAPS_S:
                self._flaps = 0
        return False

    def _on(self, event: Event) -> bool:
        """Follow the table of transitions. Returns whether the phase changed."""
        before = self.phase
        self.phase = TRANSITIONS[before].get(event, before)
        return self.phase is not before

    def _take_down(self) -> None:
        """Forget what the peer has said, so that both ends must speak again."""
        self.peer_willing = self.served = self._called = False
        self._silence = inf
        self._held = self._awaited = 0.0

    def _interrupt(self) -> None:
        """Count a removal or a loss of state as a flap, but only if it wastes an epoch.

        So the hold-down grows just until it outlasts the link's good spells, and a burst of
        changes does not keep the link out for an hour afterwards.
        """
        if self.served:
            self._flaps = 0
        elif self.willing:
            self._flaps += 1
        self.served = False
        self._calm = self._held = 0.0
        self._restless = self._timing.suspicion

    def _readmit(self) -> bool:
        hold = self._timing.settle_time * 2 ** min(self._flaps - 1, 32) if self._flaps else 0.0
        if self._held < min(hold, MAX_HOLD_DOWN_S) or not self._on(Event.HOLD_SERVED):
            return False
        # The other end's consent may be on its way at this very moment.
        self._awaited = max(self._awaited, self._timing.settle_time)
        return True
