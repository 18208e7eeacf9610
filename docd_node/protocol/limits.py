"""Every bound on what a peer may send, in one place. docs/protocol.md lists them."""

PROTOCOL_VERSION = 1

MAX_FRAME_BYTES = 16 * 2**20
"""The largest frame, which has room for a neighbour list of three million integer ids."""

MAX_HELLO_BYTES = 64 * 2**10

MAX_EPOCH_JUMP = 2**32
"""How far a peer's epoch number may be ahead, so that one frame cannot use up the numbers."""

MIN_HEARTBEAT_MS = 50
"""The shortest interval between heartbeats that a peer can ask for."""

READ_TIMEOUT_S = 10.0
"""How long a sender may pause inside a request, or a stranger hold a connection."""

FRAME_TIMEOUT_S = 60.0
"""How long one frame may take to arrive."""

MAX_SESSIONS_PER_PEER = 8

MAX_IDLE_FRAMES_PER_S = 2000
"""The most heartbeats, duplicates and stale envelopes that one link may bring in a second."""

MAX_STRANGER_CONNECTIONS = 512
"""Open connections, beyond two for each link, that have shown neither a key nor the token."""

MAX_REFUSALS_PER_SESSION = 16
"""After this many bad frames the session is closed, and the peer must shake hands again."""

MAX_STRAY_EDGES = 100_000
"""How many edges that only a peer lists are remembered. If one beyond that is added here too, the
peer is asked for everything again."""

CHUNK_BYTES = 64 * 2**10
"""A site's frame that is larger than this goes in chunks, for slow links and proxies."""

MAX_CHUNKS = 256
"""Of one frame. One that would need more goes in larger chunks."""

MAX_BATCH_BYTES = 2**30
"""The most that the chunks of one frame may add up to."""

MAX_EDGE_CHANGE_BYTES = 4 * 2**20
"""One request to change a site's edges, which has room for about 50,000."""

MAX_SUBSCRIBERS = 64

HEARD_BYTES, HEARD_BYTES_PER_ROW = 512 * 2**20, 4096
"""What all its peers together can make a site of the second protocol hold: this much, and more for
each vertex and edge that it holds itself."""
