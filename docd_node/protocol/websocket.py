"""WebSocket framing (RFC 6455), without extensions. The RFC's frames are called fragments here."""

from base64 import b64encode
from collections.abc import Iterator
from hashlib import sha1

from docd_node.protocol.limits import MAX_FRAME_BYTES
from docd_node.protocol.sealing import MAX_SEALED_BYTES
from docd_node.protocol.shapes import Refusal

# A fragment's first byte. Its top bit says that it ends a message.
BINARY, CLOSE, PING, PONG = 0x82, 0x88, 0x89, 0x8A
_FIRST, _MIDDLE, _LAST = 0x02, 0x00, 0x80

CLOSE_CODES = {None: 1000, "malformed": 1002, "oversized": 1009}
"""The code to close with, by the reason of the refusal that ends a socket."""

_MAX_SHORT_BYTES = 125
_number = int.from_bytes


def acceptance(key: str) -> str:
    """The `Sec-WebSocket-Accept` that answers a `Sec-WebSocket-Key`."""
    text = f"{key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11"
    return b64encode(sha1(text.encode(), usedforsecurity=False).digest()).decode()


def encode(kind: int, payload: bytes, mask: bytes = b"") -> bytes:
    """One whole message. Those of the end that dialled need a `mask` of four random bytes."""
    size, flag = len(payload), 0x80 if mask else 0
    if size <= _MAX_SHORT_BYTES:
        head = (kind << 8 | flag | size).to_bytes(2)
    elif size < 2**16:
        head = bytes((kind, flag | 126)) + size.to_bytes(2)
    else:
        head = bytes((kind, flag | 127)) + size.to_bytes(8)
    return head + mask + _apply(mask, payload) if mask else head + payload


def _apply(mask: bytes, data: bytes) -> bytes:
    size = len(data)
    return (_number(data) ^ _number((mask * (size // 4 + 1))[:size])).to_bytes(size)


class Reader:
    """Cuts a stream into messages. It must not be fed again once it has raised a Refusal."""

    def __init__(self) -> None:
        self._unread = bytearray()
        self._needed = 0
        """How long `_unread` must be before it is worth another look, or 0 if it is empty."""
        self._begun: bytearray | None = None
        """The fragments so far of a message that has not ended."""

    def feed(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        """The kind and payload of each message that `data` completes."""
        if self._needed:
            self._unread += data
            if len(self._unread) < self._needed:
                return
            data, self._unread, self._needed = bytes(self._unread), bytearray(), 0
        at, end = 0, len(data)
        while at < end:
            start = stop = at + 2
            if stop > end:
                break
            kind, masked, size = data[at], data[at + 1] > 127, data[at + 1] & 127
            if size > _MAX_SHORT_BYTES:
                start = stop = start + (2 if size == 126 else 8)
                if stop > end:
                    break
                size = _number(data[at + 2 : start])
            plain = kind == BINARY and size <= MAX_SEALED_BYTES and self._begun is None
            if not plain:
                self._check(kind, size)
            start += 4 * masked
            if (stop := start + size) > end:
                break
            at, payload = stop, data[start:stop]
            if masked:
                payload = _apply(data[start - 4 : start], payload)
            if plain or kind > BINARY:
                yield kind, payload
            elif (whole := self._join(kind, payload)) is not None:
                yield BINARY, whole
        if at < end:
            self._unread += data[at:]
            self._needed = stop - at

    def _check(self, kind: int, size: int) -> None:
        """Refuse a fragment by its header, before its payload is held in memory."""
        if kind in (CLOSE, PING, PONG) and size <= _MAX_SHORT_BYTES:
            return
        if kind not in ((BINARY, _FIRST) if self._begun is None else (_MIDDLE, _LAST)):
            raise Refusal("malformed", "not a binary WebSocket message")
        if size + len(self._begun or b"") > MAX_SEALED_BYTES:
            raise Refusal("oversized", f"a frame has at most {MAX_FRAME_BYTES} bytes")

    def _join(self, kind: int, payload: bytes) -> bytes | None:
        begun = self._begun or bytearray()
        begun += payload
        self._begun = None if kind == _LAST else begun
        return bytes(begun) if kind == _LAST else None
