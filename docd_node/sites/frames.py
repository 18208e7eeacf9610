"""The frames of the second protocol. Whatever is decoded here is safe to give to a kernel."""

from collections.abc import Sequence
from operator import gt
from typing import Any, NamedTuple

import numpy as np

from docd_node.corrections.frames import Batch, Number, Pulse
from docd_node.engines.arrays.compiled import Array
from docd_node.protocol.frames import open_frame
from docd_node.protocol.ids import VertexId
from docd_node.protocol.limits import PROTOCOL_VERSION
from docd_node.protocol.shapes import Refusal, check_ids, checker, pack

_PLACE, _NUMBER = np.dtype("<u4"), np.dtype("<i8")

Limits = Sequence[tuple[int, ...]]
"""For each step, the highest that each number of an entry may be. The lowest is 0."""


class Progress(NamedTuple):
    """How far the sender has come. It paces its peers, and has no effect on the result."""

    clock: Number
    """Higher in each frame, so that one that was overtaken is known."""
    wave: Number
    step: Number
    """The earliest of this wave that it has yet to take, or to get acknowledged."""
    asks: bool
    """Whether it wants the receiver's progress in return."""


class Block(NamedTuple):
    """One step's entries. `pairs` has a row of two places in the glossary for each."""

    step: int
    pairs: Array
    numbers: Array


class Parcel(NamedTuple):
    """What a batch carries."""

    through: int
    """With this, the receiver has been told all that there is of the steps before this one."""
    kept: int
    ids: Sequence[VertexId]
    """They follow the first `kept` of the sender's glossary, in place of any others."""
    blocks: Sequence[Block]
    """In the order of their steps."""


_check_pulse = checker(tuple[Progress, Pulse])
_check_heading = checker(
    tuple[Progress, Number, Number, Number, Number, Number, bool, Number, Number]
)
_check_block = checker(tuple[Number, bytes, bytes])


def encode(frame: Pulse | Batch, progress: Progress, steps: int) -> bytes:
    if isinstance(frame, Pulse):
        return pack(("pulse", PROTOCOL_VERSION, progress, frame))
    through, kept, ids, blocks = frame.corrections
    packed = [
        (step, pairs.astype(_PLACE).tobytes(), numbers.astype(_NUMBER).tobytes())
        for step, pairs, numbers in blocks
    ]
    # Its sender waits for the receipt of any entries, and has not settled without the last.
    prompt = frame.prompt or bool(blocks) or through == steps
    return pack(
        ("arrays", PROTOCOL_VERSION, progress, *frame[:5], prompt, through, kept, ids, packed)
    )


def decode(data: bytes, limits: Limits) -> tuple[Pulse | Batch, Progress]:
    name, fields = open_frame(data)
    if name == "pulse":
        progress, pulse = _check_pulse(fields)
        return pulse, progress
    if name != "arrays" or not fields or type(fields[-1]) is not tuple:
        raise Refusal("malformed", "expected arrays or a pulse")
    progress, *heading, prompt, through, kept = _check_heading(fields[:-2])
    if through > len(limits) or len(fields[-1]) > len(limits):
        raise Refusal("malformed", f"there are only {len(limits)} steps")
    ids = check_ids(fields[-2])
    parcel = Parcel(
        through, kept, ids, [_block(each, kept + len(ids), limits) for each in fields[-1]]
    )
    return Batch._make((*heading, through == len(limits), prompt, parcel)), progress


def _block(value: Any, id_count: int, limits: Limits) -> Block:
    step, places, numbers = _check_block(value)
    if step >= len(limits) or not (highest := limits[step]):
        raise Refusal("malformed", "nothing is sent at that step")
    count, rest = divmod(len(places), 2 * _PLACE.itemsize)
    if rest or not count or len(numbers) != count * len(highest) * _NUMBER.itemsize:
        raise Refusal("malformed", f"an entry of step {step} has {len(highest)} numbers and 2 ids")
    pairs = np.frombuffer(places, _PLACE).reshape(count, 2)
    rows = np.frombuffer(numbers, _NUMBER).reshape(count, -1)
    if int(pairs.max()) >= id_count:
        raise Refusal("malformed", "an entry names an id that the glossary does not list")
    # Read as unsigned, a negative number is too high.
    if any(map(gt, rows.view("<u8").max(0).tolist(), highest)):
        raise Refusal("malformed", f"a number of step {step} is out of range")
    return Block(step, pairs, rows)
