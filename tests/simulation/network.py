"""A fake network, and channels that use it the way docd_node.node.channel uses the real one."""

from collections import Counter
from typing import NamedTuple

from docd_node.links.liveness import Arrival
from docd_node.protocol.ids import id_key

REDIAL_S = 0.05
FIRST_BACKOFF_S = 0.5
MAX_BACKOFF_S = 4.0
UPGRADE_PATIENCE_S = 2.0
REQUEST_TIMEOUT_S = 1.0


class Weather(NamedTuple):
    delay: float = 0.02
    """Each frame takes up to this long, so frames overtake each other."""
    stragglers: float = 0.0
    """The share of frames that take up to a second longer."""
    loss: float = 0.0
    duplicates: float = 0.0
    breaks: float = 0.0
    """The share of frames that take their connection with them."""
    storm: float = 0.0
    """Until this time mishaps may follow each other. For ever, they would amount to a cut."""


class Wires:
    def __init__(self, clock, dice, weather):
        self._clock, self._dice, self.weather = clock, dice, weather
        self.cut = Counter()
        """Directions in which nothing passes."""
        self.muted = Counter()
        """Directions in which handshakes pass, but no frames."""
        self.undialled = Counter()
        """Directions in which no connection can be opened, as into a host behind NAT."""
        self._mishaps = {}

    def signal(self, way, process, action, *arguments):
        """Part of a handshake."""
        if not self.cut.get(way):
            when = self._clock.now + self.weather.delay * self._dice.random()
            self._clock.at(when, process, action, *arguments)

    def carry(self, session, *frame):
        """False if the connection broke."""
        way, weather, random = session.way, self.weather, self._dice.random
        if self.cut.get(way) or self.muted.get(way) or self.undialled.get(session.dialled):
            return True
        now, luck = self._clock.now, random()
        if luck < weather.loss + weather.breaks + weather.stragglers and self._may_slip(way):
            if luck < weather.loss + weather.breaks:
                return luck < weather.loss
            now += random()
        far = session.far
        self._clock.at(now + weather.delay * random(), far.process, far.deliver, *frame)
        if weather.duplicates and random() < weather.duplicates:
            self._clock.at(now + 20 * weather.delay * random(), far.process, far.deliver, *frame)
        return True

    def _may_slip(self, way):
        if self.weather.storm <= self._clock.now < self._mishaps.get(way, 0.0):
            return False
        self._mishaps[way] = self._clock.now + 1.5
        return True


class Session:
    """One end of one. It knows the incarnation in the peer's hello, and dies with its process."""

    def __init__(self, process, other, dialled):
        self.process, self.peer = process, other.id
        self.way = (process.id, other.id)
        self.dialled = dialled
        """The direction in which the connection was opened."""
        self.hello = (
            other.participant.incarnation,
            round(other.participant.timing.heartbeat * 1000),
        )
        self.far = None
        self.open = True
        self.role = "sends"
        """One end sends and the other answers with receipts, unless both are a socket."""
        self.used = False

    def greet(self):
        self.process.participant.greet(self.peer, *self.hello)
        self.used = True

    def deliver(self, frame, asks_for_polls=None):
        process = self.process
        if not self.open:
            self.hang_up()
            return
        if not self.used or process.participant.links[self.peer].incarnation != self.hello[0]:
            self.greet()
        channel = process.channels[self.peer]
        channel.heard(self, asks_for_polls)
        if not process.receive(self.peer, frame, self._arrival()):
            self.hang_up()
        elif self.role == "answers":
            self.send(process.receipt(self.peer), channel.needs_polling)

    def _arrival(self):
        if self.role == "socket" or self.process.host.first_release:
            return Arrival.SOCKET
        if self.role == "answers":
            return Arrival.CALL
        return Arrival.OLD_RECEIPT if self.far.process.host.first_release else Arrival.RECEIPT

    def send(self, frame, asks_for_polls=None):
        self.process.host.promises.note(self.peer, frame)
        if not self.far.process.alive and self.process.world.dice.random() < 0.5:
            self.close()
        elif not self.process.world.wires.carry(self, frame, asks_for_polls):
            self.hang_up()

    def hang_up(self):
        self.close()
        self.process.world.wires.signal(self.way, self.far.process, self.far.close)

    def close(self):
        self.open = False
        self.process.channels[self.peer].lost(self)


class Channel:
    def __init__(self, process, peer):
        self._process, self._peer = process, peer
        self._world, self._participant = process.world, process.participant
        self._link = process.participant.links[peer]
        self._session = None
        self._is_socket = self._posting = self._opened_last = False
        self._poller = self._polling = None
        """The session in which the peer polls this vertex, and that in which this one polls."""
        self._silence = self._polling_silence = 0.0
        self._attempt = None
        """Stands for the handshake or the wait in progress; what belongs to another is void."""
        self._backing_off = False
        self._backoff = FIRST_BACKOFF_S
        self.accepted = []

    @property
    def needs_polling(self):
        own_path = self._session and (self._is_socket or self._posting)
        return self._link.present and not own_path and not self._process.host.first_release

    def wake(self):
        session = self._session
        dials = self._link.present if self._process.host.first_release else self._link.dials
        if not (dials or (session and self._is_socket)):
            return
        if session is None:
            if self._attempt is None:
                self._dial()
        elif not self._is_socket and session.hello[0] != self._link.incarnation:
            session.close()
            return
        # A poll is a POST turned round: its answer is a frame, and the next poll is the receipt.
        if session := session or self._poller:
            for frame in self._participant.outgoing(self._peer):
                if session.open:
                    session.send(frame)

    def heard(self, session, asks_for_polls):
        if session is self._polling:
            self._polling_silence = 0.0
        if session is not self._session:
            return
        self._silence = 0.0
        if not self._posting:
            self._posting = True
            self._dismiss_poller()
        if asks_for_polls and not self._polling and not self._process.host.first_release:
            self._poll()

    def tick(self, listened):
        suspicion = self._participant.timing.suspicion
        self._silence += listened
        self._polling_silence += listened
        if self._session and self._silence > suspicion:
            self._session.hang_up()
        if self._polling and self._polling_silence > suspicion:
            self._polling.hang_up()

    def lost(self, session):
        if session is self._session:
            self._session = None
            self._later(REDIAL_S, self.wake)
        elif session is self._polling:
            self._polling, clock = None, self._world.clock
            again = (self._participant.reconnect, self._peer)
            clock.at(clock.now + FIRST_BACKOFF_S, self._process, *again)
        elif session is self._poller:
            self._poller = None
            self._participant.reconnect(self._peer)

    def close(self):
        self._attempt = None
        for session in (self._session, self._polling, *self.accepted):
            if session:
                session.open = False

    def _poll(self):
        process, other = self._process, self._session.far.process
        way = (process.id, self._peer)
        near, far = Session(process, other, way), Session(other, process, way)
        near.far, far.far, near.role = far, near, "answers"
        self._polling, self._polling_silence = near, 0.0
        self._world.wires.signal(way, other, self._reach_to_poll, far)

    def _reach_to_poll(self, far):
        """Runs in the other process."""
        channel = far.process.channels[far.peer]
        channel.accepted.append(far)
        if channel.needs_polling and not self._world.wires.undialled.get(far.dialled):
            far.process.say_hello()
            far.greet()
            channel._dismiss_poller()
            channel._poller = far
            far.process.participant.reconnect(far.peer)
            self._world.seen["polls"] += 1
        else:
            far.hang_up()

    def _dismiss_poller(self):
        if self._poller:
            self._poller.hang_up()

    def _later(self, seconds, action, *arguments):
        attempt = self._attempt = object()
        self._backing_off = False
        clock = self._world.clock
        clock.at(clock.now + seconds, self._process, self._resume, attempt, action, *arguments)

    def _resume(self, attempt, action, *arguments):
        if attempt is self._attempt:
            self._attempt = None
            action(*arguments)

    def _back_off(self):
        self._later(REDIAL_S + self._backoff, self.wake)
        self._backing_off = True
        self._backoff = min(2 * self._backoff, MAX_BACKOFF_S, self._participant.timing.heartbeat)

    def _dial(self):
        process, other = self._process, self._world.hosts[self._peer].process
        process.say_hello()
        if other is None:
            self._back_off()
            return
        self._later(REQUEST_TIMEOUT_S + 2 * self._world.wires.weather.delay, self._back_off)
        way = (process.id, self._peer)
        if not self._world.wires.undialled.get(way):
            self._world.wires.signal(way, other, self._reach, other, self._attempt)

    def _reach(self, other, attempt):
        """Runs in the other process."""
        process = self._process
        channel = other.channels.get(process.id)
        reply = (self._back_off,)
        if channel:
            other.say_hello()
            way = (process.id, other.id)
            near, far = Session(process, other, way), Session(other, process, way)
            near.far, far.far, far.role = far, near, "answers"
            channel.accepted.append(far)
            if channel._backing_off:
                channel._later(0.0, channel.wake)
            reply = (self._conclude, near)
        self._world.wires.signal((other.id, process.id), process, self._resume, attempt, *reply)

    def _conclude(self, session):
        session.greet()
        process, other = self._process, session.far.process
        self._backoff = FIRST_BACKOFF_S
        if not (process.host.websocket and other.host.websocket and self._link.present):
            self._use(session, False)
        elif id_key(process.id) > id_key(self._peer) and not self._opened_last:
            patience = min(UPGRADE_PATIENCE_S, self._participant.timing.heartbeat)
            if process.host.first_release:
                self._later(patience, self._use, session, False)
            else:
                self._later(patience, self._ask_to_upgrade, session)
        else:
            self._ask_to_upgrade(session)

    def _ask_to_upgrade(self, session):
        wires = self._world.wires
        self._later(REQUEST_TIMEOUT_S + 2 * wires.weather.delay, self._back_off)
        wires.signal(session.way, session.far.process, self._upgrade, session, self._attempt)

    def _upgrade(self, session, attempt):
        """Runs in the other process."""
        far = session.far
        if far.open:
            far.role = session.role = "socket"
            far.greet()
            reply = (self._resume, attempt, self._use, session, True)
            self._world.wires.signal(far.way, self._process, *reply)
            far.process.channels[far.peer]._use(far, True)

    def _use(self, session, is_socket):
        displaces = bool(self._session and self._is_socket)
        if is_socket:
            self._opened_last = session.dialled == session.way and not displaces
        if displaces:
            self._session.hang_up()
        self._session, self._is_socket, self._silence = session, is_socket, 0.0
        self._attempt, self._backing_off, self._posting = None, False, False
        if is_socket:
            self._dismiss_poller()
        self._participant.reconnect(self._peer)
        if not session.open:
            self.lost(session)
