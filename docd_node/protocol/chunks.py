"""A frame that is too large, as a site's batch can be, crosses in chunks."""

from hashlib import blake2b
from typing import Annotated, NamedTuple

from docd_node.protocol import limits
from docd_node.protocol.frames import open_frame
from docd_node.protocol.shapes import Refusal, checker, pack

_NAME = "part"
"""A chunk's name on the wire."""
_PACKED_NAME = pack(_NAME)
_UNFINISHED = 2
"""A sender repeats at most two envelopes at a time."""


class _Chunk(NamedTuple):
    digest: bytes
    """Of the whole frame, so that chunks of a repeat fill the gaps that an earlier try has left."""
    place: Annotated[int, 0, 2**16]
    total: Annotated[int, 2, 2**16]
    data: bytes


def split(frame: bytes) -> list[bytes]:
    size = max(limits.CHUNK_BYTES, -(-len(frame) // limits.MAX_CHUNKS))
    if len(frame) <= size:
        return [frame]
    digest, starts = _digest(frame), range(0, len(frame), size)
    return [
        pack((_NAME, limits.PROTOCOL_VERSION, digest, place, len(starts), frame[at : at + size]))
        for place, at in enumerate(starts)
    ]


def is_chunk(data: bytes) -> bool:
    return data.startswith(_PACKED_NAME, 1)


class Joiner:
    """The chunks that one peer has sent so far."""

    def __init__(self, limit: int) -> None:
        """`limit` is the largest frame."""
        self._limit = limit
        self._frames: dict[tuple[bytes, int], dict[int, bytes]] = {}

    def add(self, data: bytes) -> bytes | None:
        """Returns the whole frame if this was its last missing chunk."""
        chunk: _Chunk = checker(_Chunk)(open_frame(data)[1])
        largest = self._limit // limits.MAX_CHUNKS
        if len(chunk.data) > largest or chunk.total > limits.MAX_CHUNKS:
            raise Refusal("oversized", f"a batch has at most {self._limit} bytes")
        if chunk.place >= chunk.total:
            raise Refusal("malformed", "no such chunk")
        key = (chunk.digest, chunk.total)
        have = self._frames.setdefault(key, {})
        have[chunk.place] = chunk.data
        if len(self._frames) > _UNFINISHED:
            del self._frames[next(iter(self._frames))]
        if len(have) < chunk.total:
            return None
        del self._frames[key]
        frame = b"".join(have[place] for place in range(chunk.total))
        if _digest(frame) != chunk.digest:
            raise Refusal("malformed", "the chunks do not make the frame that they name")
        return frame


def _digest(frame: bytes) -> bytes:
    return blake2b(frame, digest_size=16).digest()
