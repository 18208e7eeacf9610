"""The three things that cross a link: hello, envelope and heartbeat.

Each is a msgpack array of its name, the protocol version, and the fields below.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from docd_node.methods import METHODS
from docd_node.protocol.ids import VertexId, id_key
from docd_node.protocol.limits import MAX_FRAME_BYTES, PROTOCOL_VERSION
from docd_node.protocol.messages import CONTROL_MESSAGES, Edges, Message, Post
from docd_node.protocol.shapes import (
    Refusal,
    check_id,
    check_ids,
    check_integer,
    checker,
    pack,
    unpack,
)


class Epoch(NamedTuple):
    """One computation over one frozen graph."""

    number: int
    origin: VertexId | None

    def follows(self, other: "Epoch") -> bool:
        if self.number != other.number or self.origin is None or other.origin is None:
            return self.number > other.number
        return id_key(self.origin) > id_key(other.origin)


FIRST_EPOCH = Epoch(0, None)


class Hello(NamedTuple):
    sender: VertexId
    receiver: VertexId
    method: str
    seed: int
    resolution: float
    run: str
    incarnation: int
    nonce: bytes
    websocket: bool
    heartbeat_ms: int
    """The longest gap between heartbeats that the sender is content with."""


class Envelope(NamedTuple):
    epoch: Epoch
    sender: VertexId
    round: int
    messages: tuple[Message, ...]


class Heartbeat(NamedTuple):
    epoch: Epoch
    sender: VertexId
    wanted: int
    """The first round still missing from the receiver. This acknowledges all earlier ones."""
    acknowledged: int
    """The first round that the receiver has not acknowledged; earlier ones are discarded."""
    willing: bool
    """Whether the sender wants this link in the graph."""


_NAMES = {Hello: "hello", Heartbeat: "heartbeat"}
_KINDS = {Edges, *CONTROL_MESSAGES, *(kind for each in METHODS.values() for kind in each.messages)}
_MESSAGES = {kind.__name__: checker(kind) for kind in _KINDS}


def encode(frame: Hello | Heartbeat) -> bytes:
    return pack((_NAMES[type(frame)], PROTOCOL_VERSION, *frame))


def encode_envelope(
    epoch: Epoch, sender: VertexId, round_number: int, messages: Iterable[Message] = ()
) -> bytes:
    return pack(("envelope", PROTOCOL_VERSION, epoch, sender, round_number, _named(messages)))


def _named(messages: Iterable[Message]) -> list[tuple[object, ...]]:
    return [
        ("Post", m.sender, m.receivers, _named(m.messages))
        if type(m) is Post
        else (type(m).__name__, *m)
        for m in messages
    ]


def envelope_head(epoch: Epoch, sender: VertexId) -> bytes:
    """The bytes with which all of a sender's envelopes in an epoch begin."""
    return encode_envelope(epoch, sender, 0).removesuffix(empty_tail(0))


def empty_tail(round_number: int) -> bytes:
    """The bytes that follow `envelope_head` in an envelope with no messages."""
    return pack(round_number) + b"\x90"


def decode_hello(data: bytes) -> Hello:
    name, fields = open_frame(data)
    if name != "hello":
        raise Refusal("malformed", "expected a hello")
    hello: Hello = checker(Hello)(fields)
    return hello


def decode(data: bytes, limit: int = MAX_FRAME_BYTES) -> Envelope | Heartbeat:
    name, fields = open_frame(data, limit)
    frame: Envelope | Heartbeat
    if name == "envelope" and len(fields) == 4 and type(fields[3]) is tuple:
        epoch, sender, number, messages = fields
        if type(epoch) is not tuple or len(epoch) != 2:
            raise Refusal("malformed", "an epoch is an array of number and origin")
        # Spelled out because it runs for every envelope, and `checker` is several times slower.
        frame = Envelope(
            Epoch(check_integer(epoch[0]), None if epoch[1] is None else check_id(epoch[1])),
            check_id(sender),
            check_integer(number),
            messages and tuple(map(_message_or_post, messages)),
        )
    elif name == "heartbeat":
        frame = checker(Heartbeat)(fields)
    else:
        raise Refusal("malformed", "expected an envelope or a heartbeat")
    number, origin = frame.epoch
    if number < 0 or frame[2] < 0 or (number == 0) != (origin is None):
        raise Refusal("malformed", "no such epoch or round")
    return frame


def open_frame(data: bytes, limit: int = MAX_FRAME_BYTES) -> tuple[object, tuple[Any, ...]]:
    """A frame's name and fields, once its size and version are checked."""
    if len(data) > limit:
        raise Refusal("oversized", f"a frame has at most {limit} bytes")
    value = unpack(data)
    if type(value) is not tuple or len(value) < 2 or type(value[1]) is not int:
        raise Refusal("malformed", "expected an array of name, version and fields")
    if value[1] != PROTOCOL_VERSION:
        raise Refusal(
            "mismatch",
            f"protocol versions differ: {check_integer(value[1])} and {PROTOCOL_VERSION}",
        )
    return value[0], value[2:]


def _message_or_post(value: Any) -> Message:
    if type(value) is not tuple or len(value) != 4 or value[0] != "Post":
        return _message(value)
    if type(value[3]) is not tuple:
        raise Refusal("malformed", "a post ends in an array of messages")
    return Post(check_id(value[1]), check_ids(value[2]), tuple(map(_message, value[3])))


def _message(value: Any) -> Message:
    if type(value) is not tuple or not value or type(value[0]) is not str:
        raise Refusal("malformed", "a message is an array that starts with its name")
    if value[0] not in _MESSAGES:
        raise Refusal("malformed", f"no message is called {value[0][:40]!r}")
    message: Message = _MESSAGES[value[0]](value[1:])
    return message


def is_heartbeat(data: bytes) -> bool:
    """Whether a frame that this program has encoded is a heartbeat of either kind."""
    return data.startswith((b"heartbeat", b"pulse"), 2)
