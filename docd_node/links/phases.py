"""The phases that one end of a link moves through, and the events that move it."""

from enum import Enum


class Phase(Enum):
    """One end's own view of a link. The values are the states that `/status` shows."""

    UNSEEN = "unseen"
    UP = "up"
    SUSPECTED = "suspected"
    DROPPED = "dropped"
    HELD = "held"
    REMOVED = "removed"


class Event(Enum):
    """What can happen to a link."""

    MET = "the peer's hello shows an incarnation that is new"
    HEARD = "a frame ends the silence"
    QUIET = "the silence outlasts the suspicion time"
    TIMED_OUT = "the silence outlasts the failure or start-up timeout"
    HOLD_SERVED = "the peer has been heard for the whole hold-down"
    FLAPPING = "the peer has lost its state too often"
    ADD = "the operator adds the link"
    REMOVE = "the operator removes the link"


TRANSITIONS = {
    Phase.UNSEEN: {
        Event.MET: Phase.UP,
        Event.TIMED_OUT: Phase.DROPPED,
        Event.REMOVE: Phase.REMOVED,
    },
    Phase.UP: {
        Event.QUIET: Phase.SUSPECTED,
        Event.FLAPPING: Phase.DROPPED,
        Event.REMOVE: Phase.REMOVED,
    },
    Phase.SUSPECTED: {
        Event.HEARD: Phase.UP,
        Event.TIMED_OUT: Phase.DROPPED,
        Event.FLAPPING: Phase.DROPPED,
        Event.REMOVE: Phase.REMOVED,
    },
    Phase.DROPPED: {
        Event.HEARD: Phase.HELD,
        Event.REMOVE: Phase.REMOVED,
    },
    Phase.HELD: {
        Event.HOLD_SERVED: Phase.UP,
        Event.QUIET: Phase.DROPPED,
        Event.FLAPPING: Phase.DROPPED,
        Event.REMOVE: Phase.REMOVED,
    },
    Phase.REMOVED: {Event.ADD: Phase.DROPPED},
}
"""An event that is not listed under a phase leaves the link in that phase."""
