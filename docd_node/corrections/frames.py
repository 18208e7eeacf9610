"""The two frames of a method that runs by corrections. docs/live-protocol.md explains them."""

from typing import Annotated, Any, NamedTuple

from docd_node.algorithm.mdl2.steps import STEPS
from docd_node.corrections.border import Correction
from docd_node.protocol.frames import open_frame
from docd_node.protocol.limits import MAX_BATCH_BYTES, PROTOCOL_VERSION
from docd_node.protocol.shapes import Refusal, check_id, check_ids, checker, pack

Number = Annotated[int, 0, 2**62]


class Pulse(NamedTuple):
    """The heartbeat."""

    copy: Number
    """Counts the times that the sender has begun a fresh copy of the receiver's values."""
    received: Number
    """The last batch that it has taken into that copy."""
    willing: bool


class Batch(NamedTuple):
    copy: Number
    received: Number
    into: Number
    """The receiver's copy that this is for."""
    after: Number
    """The batch that must have been taken first. With 0, the sender tells everything anew."""
    number: Number
    whole: bool
    """Whether the sender has nothing further to send."""
    prompt: bool
    """Whether the sender waits for the acknowledgement."""
    corrections: Any


_NAMES = {Pulse: "pulse", Batch: "corrections"}
_check_heading = checker(tuple[Number, Number, Number, Number, Number, bool, bool])
_CHECKS = {step.at: checker(step.shape) for step in STEPS if step.shape is not None}


def encode(frame: Pulse | Batch) -> bytes:
    return pack((_NAMES[type(frame)], PROTOCOL_VERSION, *frame))


def decode(data: bytes) -> Pulse | Batch:
    name, fields = open_frame(data, MAX_BATCH_BYTES)
    if name == "pulse":
        pulse: Pulse = checker(Pulse)(fields)
        return pulse
    if name != "corrections" or not fields or type(fields[-1]) is not tuple:
        raise Refusal("malformed", "expected corrections or a pulse")
    return Batch._make((*_check_heading(fields[:-1]), list(map(_correction, fields[-1]))))


def _correction(entry: Any) -> Correction:
    if type(entry) is not tuple or len(entry) != 4:
        raise Refusal("malformed", "a correction is an array of sender, step, value and receivers")
    sender, step, value, receivers = entry
    if type(step) is not int or step not in _CHECKS:
        raise Refusal("malformed", "nothing is sent at that step")
    return (check_id(sender), step, _CHECKS[step](value), check_ids(receivers))
