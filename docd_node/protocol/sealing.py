"""Authentication of one link with its own key, by keyed BLAKE2b."""

from hashlib import blake2b
from hmac import compare_digest

from docd_node.protocol.limits import MAX_FRAME_BYTES
from docd_node.protocol.shapes import Refusal

NONCE_BYTES = 16
COUNTER_BYTES = 8
TAG_BYTES = 16
SEAL_BYTES = COUNTER_BYTES + TAG_BYTES
MAX_SEALED_BYTES = MAX_FRAME_BYTES + SEAL_BYTES
_FRAME, _COUNTER = slice(-SEAL_BYTES), slice(-SEAL_BYTES, -TAG_BYTES)
_BODY, _TAG = slice(-TAG_BYTES), slice(-TAG_BYTES, None)


def mac(key: str, *parts: bytes) -> bytes:
    """The keyed hash of `parts`. Each follows its length, so no two lists of parts read alike."""
    state = blake2b(key=blake2b(key.encode(), digest_size=32).digest(), digest_size=32)
    for part in parts:
        state.update(len(part).to_bytes(4, "big") + part)
    return state.digest()


class Seal:
    """Seals and opens frames at one end of a session. Those of another session or way fail."""

    def __init__(self, key: str | None, request: bytes, reply: bytes, dialled: bool) -> None:
        self._keyed = key is not None
        self._sent, self._received = 0, bytes(COUNTER_BYTES)
        if key is not None:
            dialler, listener = (
                blake2b(key=mac(key, role, request, reply), digest_size=TAG_BYTES)
                for role in (b"dialler", b"listener")
            )
            self._own, self._peer = (dialler, listener) if dialled else (listener, dialler)

    def close(self, frame: bytes) -> bytes:
        if not self._keyed:
            return frame
        self._sent += 1
        body = frame + self._sent.to_bytes(COUNTER_BYTES, "big")
        tag = self._own.copy()
        tag.update(body)
        return body + tag.digest()

    def open(self, sealed: bytes) -> bytes:
        if not self._keyed:
            return sealed
        tag = self._peer.copy()
        tag.update(sealed[_BODY])
        if not compare_digest(tag.digest(), sealed[_TAG]):
            raise Refusal("forged", "the frame was altered, or not sealed with this link's key")
        # Big-endian counters compare as bytes just as they do as numbers.
        counter = sealed[_COUNTER]
        if counter <= self._received:
            raise Refusal("replayed", "the frame's counter has been used")
        self._received = counter
        return sealed[_FRAME]
