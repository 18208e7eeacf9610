"""Opening a session on a link: who the peer is, whether it runs the same thing, and a seal."""

import secrets
from collections import deque
from dataclasses import dataclass
from hmac import compare_digest

from docd_node.links.linked import Linked
from docd_node.protocol.frames import Hello, decode_hello, encode
from docd_node.protocol.ids import VertexId, show_id
from docd_node.protocol.limits import MAX_SESSIONS_PER_PEER
from docd_node.protocol.sealing import NONCE_BYTES, Seal, mac
from docd_node.protocol.shapes import Refusal

MAC_HEADER = "Docd-Mac"
SESSION_HEADER = "Docd-Session"
PROOF_HEADER = "Docd-Proof"
POLL_HEADER = "Docd-Poll"
SOCKET_PROOF = b"socket"

_REMEMBERED_NONCES = 256


@dataclass(slots=True)
class Session:
    name: str
    hello: Hello
    """The hello that the peer sent."""
    seal: Seal
    used: bool = False
    """Whether a sealed frame has followed the hello, which until then may be a recording."""
    busy: bool = False
    """Whether a request of this session is being read or held."""
    polled: bool = False
    """Whether a poll of this session has been answered, so that the next one is a receipt."""
    refusals: int = 0

    @property
    def peer(self) -> VertexId:
        return self.hello.sender

    @property
    def incarnation(self) -> int:
        return self.hello.incarnation


class Handshakes:
    def __init__(self, participant: Linked, websocket: bool) -> None:
        self._participant = participant
        self._websocket, self._name = websocket, participant.name
        self._sessions: dict[str, Session] = {}
        self._by_peer: dict[VertexId, list[Session]] = {}
        self._nonces: dict[VertexId, deque[bytes]] = {}

    def request(self, peer: VertexId) -> tuple[bytes, str]:
        """A hello for `peer`, and its MAC."""
        request = encode(self._hello(peer))
        return request, self._mac(peer, b"hello", request)

    def answer(self, request: bytes, claimed_mac: str) -> tuple[VertexId, bytes, str]:
        """Check a peer's hello and open a session. Returns the peer, the reply and its MAC."""
        hello = decode_hello(request)
        peer = hello.sender
        self._authenticate(peer, claimed_mac, b"hello", request)
        self._compare(hello)
        nonces = self._nonces.setdefault(peer, deque(maxlen=_REMEMBERED_NONCES))
        if hello.nonce in nonces:
            raise Refusal("replayed", "this hello has been used")
        nonces.append(hello.nonce)
        own = self._hello(peer)
        reply = encode(own)
        self._keep(Session(own.nonce.hex(), hello, Seal(self._key(peer), request, reply, False)))
        return peer, reply, self._mac(peer, b"reply", request, reply)

    def conclude(self, peer: VertexId, request: bytes, reply: bytes, claimed_mac: str) -> Session:
        self._authenticate(peer, claimed_mac, b"reply", request, reply)
        hello = decode_hello(reply)
        if hello.sender != peer:
            raise Refusal("mismatch", f"{self._name(hello.sender)} is at that address")
        self._compare(hello)
        return Session(hello.nonce.hex(), hello, Seal(self._key(peer), request, reply, True))

    def find(self, name: str) -> Session:
        if name not in self._sessions:
            raise Refusal("session", "no such session: shake hands again")
        return self._sessions[name]

    def end(self, session: Session) -> None:
        if self._sessions.pop(session.name, None):
            self._by_peer[session.peer].remove(session)

    def end_all(self, peer: VertexId) -> None:
        for session in list(self._by_peer.get(peer, ())):
            self.end(session)

    def forget(self, peer: VertexId) -> None:
        self.end_all(peer)
        self._by_peer.pop(peer, None)
        self._nonces.pop(peer, None)

    def _keep(self, session: Session) -> None:
        kept = self._by_peer.setdefault(session.peer, [])
        if len(kept) >= MAX_SESSIONS_PER_PEER:
            # The two newest used sessions may be live, one to send and one to poll, and recorded
            # hellos must not evict them.
            live = [each.name for each in kept if each.used][-2:]
            self.end(next(each for each in kept if each.name not in live))
        kept.append(session)
        self._sessions[session.name] = session

    def _hello(self, peer: VertexId) -> Hello:
        participant = self._participant
        # The incarnation must be on disk before anyone learns it.
        participant.commit()
        me, method, run, *_ = participant.identity
        return Hello(
            me,
            peer,
            participant.identity.dialect,
            method.seed,
            float(method.resolution),
            run,
            participant.incarnation,
            secrets.token_bytes(NONCE_BYTES),
            self._websocket,
            round(participant.timing.heartbeat * 1000),
        )

    def _key(self, peer: VertexId) -> str | None:
        return self._participant.links[peer].contact.key

    def _mac(self, peer: VertexId, *parts: bytes) -> str:
        key = self._key(peer)
        return "" if key is None else mac(key, *parts).hex()

    def _authenticate(self, peer: VertexId, claimed: str, *parts: bytes) -> None:
        links = self._participant.links
        known = peer in links
        if known and claimed.isascii() and compare_digest(self._mac(peer, *parts), claimed):
            return
        if any(link.contact.key for link in links.values()):
            # One answer for both, or a stranger could ask who the neighbours are.
            cause = f"{self._name(peer)} is not a neighbour, or the link's keys differ"
        elif known:
            cause = "only one end of the link has a key"
        else:
            me = self._participant.identity.id
            cause = f"{self._name(peer)} is not a neighbour of {self._name(me)}"
        raise Refusal("forged" if known else "stranger", cause)

    def _compare(self, hello: Hello) -> None:
        identity = self._participant.identity
        me, method, run, *_ = identity
        if len(hello.nonce) != NONCE_BYTES:
            raise Refusal("malformed", f"a nonce has {NONCE_BYTES} bytes")
        if hello.receiver != me:
            raise Refusal("mismatch", f"this is {self._name(me)}, not {show_id(hello.receiver)}")
        other = identity._replace(on_arrays=not identity.on_arrays)
        if hello.method == other.dialect:
            raise Refusal(
                "mismatch",
                f"{self._name(hello.sender)} has site_protocol {1 + other.on_arrays}, "
                f"but {self._name(me)} has {1 + identity.on_arrays}: give all sites the same",
            )
        for setting, theirs, ours in (
            ("method", hello.method, identity.dialect),
            ("seed", hello.seed, method.seed),
            ("resolution", hello.resolution, method.resolution),
            ("run name", hello.run, run),
        ):
            if theirs != ours:
                raise Refusal(
                    "mismatch",
                    f"{self._name(hello.sender)} has {setting} {theirs!r}, "
                    f"but {self._name(me)} has {ours!r}",
                )
