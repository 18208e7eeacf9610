"""What all of a daemon's links share: the HTTP client, the sessions, and the way in for frames."""

import logging
from collections.abc import Callable

import aiohttp

from docd_node.config.node import NodeConfig
from docd_node.links.linked import Linked
from docd_node.links.liveness import Arrival
from docd_node.node.certificates import Certificates
from docd_node.node.faults import Faults
from docd_node.node.handshake import Handshakes, Session
from docd_node.node.logs import Throttle
from docd_node.node.tasks import Tasks
from docd_node.protocol.documents import printable
from docd_node.protocol.limits import FRAME_TIMEOUT_S, MAX_REFUSALS_PER_SESSION, READ_TIMEOUT_S
from docd_node.protocol.shapes import Refusal

log = logging.getLogger("docd")

UNREACHABLE = (aiohttp.ClientError, OSError, TimeoutError)
_LOG_REFUSALS_EVERY_S = 10.0


class Traffic:
    def __init__(
        self,
        config: NodeConfig,
        certificates: Certificates,
        participant: Linked,
        tasks: Tasks,
        react: Callable[[], None],
    ) -> None:
        """`react` is called whenever the participant may have something new to send."""
        self.config, self.tasks, self.react = config, tasks, react
        self.certificates = certificates
        self.faults = Faults(config)
        self.serve(participant)
        self.client = aiohttp.ClientSession(
            # No pool limit, since every link holds a connection; no DNS cache, so that a peer
            # that has moved is found again.
            connector=aiohttp.TCPConnector(limit=0, use_dns_cache=False),
            timeout=aiohttp.ClientTimeout(
                FRAME_TIMEOUT_S, sock_connect=4, sock_read=READ_TIMEOUT_S
            ),
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
            middlewares=(_no_redirects,),
        )
        self.frames_sent = self.bytes_sent = self.frames_received = self.bytes_received = 0
        self._log_refusal = Throttle(_LOG_REFUSALS_EVERY_S)

    def serve(self, participant: Linked) -> None:
        """Call it again only while there are no links."""
        self.participant = participant
        self.handshakes = Handshakes(participant, self.config.transport == "websocket")

    def greet(self, session: Session) -> None:
        hello = session.hello
        self.participant.greet(hello.sender, hello.incarnation, hello.heartbeat_ms)
        session.used = True

    def deliver(self, session: Session, sealed: bytes, arrival: Arrival) -> None:
        """Open a frame and pass it to the participant. The caller counts any Refusal."""
        participant, peer = self.participant, session.peer
        if peer in self.faults.cut:
            raise ConnectionResetError("the link is cut")
        frame = session.seal.open(sealed)
        self.frames_received += 1
        self.bytes_received += len(sealed)
        if not session.used or participant.links[peer].incarnation != session.incarnation:
            self.greet(session)
        participant.receive(peer, frame, arrival)
        if participant.due or participant.busy:
            self.react()

    def seal(self, session: Session, frame: bytes) -> bytes:
        """Seal a frame that is about to be sent, and count it."""
        sealed = session.seal.close(frame)
        self.frames_sent += 1
        self.bytes_sent += len(sealed)
        return sealed

    def refuse(self, refusal: Refusal, session: Session | None, source: str = "") -> None:
        self.participant.refused[refusal.reason] += 1
        if session:
            source = self.participant.name(session.peer)
            session.refusals += 1
            if session.refusals >= MAX_REFUSALS_PER_SESSION:
                self.handshakes.end(session)
        if self._log_refusal.allows(refusal.reason):
            log.warning("refused %s (%s): %s", source, refusal.reason, printable(str(refusal)))


async def _no_redirects(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """Refuse redirects, so that a daemon talks to its neighbours' addresses only."""
    response = await send(request)
    if 300 <= response.status < 400:
        response.close()
        raise aiohttp.ClientConnectionError("the peer answered with a redirect")
    return response
