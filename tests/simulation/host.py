"""A machine that outlives its daemon, and one life of that daemon around a real Participant."""

from collections import deque

from docd_node.links.journal import DamagedJournal, Journal, read_journal
from docd_node.links.linked import Identity
from docd_node.links.liveness import Contact
from docd_node.links.subgraph import Row
from docd_node.protocol.shapes import Refusal
from tests.simulation.checks import LivePromises, Promises, check_bounds
from tests.simulation.machine import Crash, Disk, Violation
from tests.simulation.network import Channel

CONTACT = Contact("somewhere:7400")
WORK_S = 0.002


class Host:
    def __init__(self, world, vertex, peers, timing, websocket=True, journal=True):
        self.world, self.id, self.timing, self.websocket = world, vertex, timing, websocket
        self.first_release = False
        """Whether it uses links as that did: every frame ends a silence, and nobody polls."""
        self.configured = list(peers)
        self.edits = {}
        """The operator's own record of the changes that this daemon has confirmed."""
        self.row_edits = []
        self.orders = deque()
        self.disk = Disk(world.dice) if journal else None
        self.promises = self._new_promises()
        self.process = None
        self.lost = False
        self.after_crash = None
        self.kill_round = None
        self._damaged = self.unchecked = False

    def _new_promises(self):
        return LivePromises() if self.world.method.definition.is_live else Promises()

    @property
    def peers(self):
        wanted = dict.fromkeys(self.configured, True) | self.edits
        return [peer for peer, present in wanted.items() if present]

    def start(self):
        if self.process or self.lost:
            return
        if self.disk is None:
            self.forget()
        self.world.clock.running = self.id
        self.process = process = Process(self, self._open_participant())
        clock = self.world.clock
        clock.at(clock.now, process, lambda: None)
        clock.at(clock.now + process.participant.tick_interval, process, process.tick)

    def crashed(self):
        """kill -9."""
        process, self.process = self.process, None
        if process:
            process.alive = False
            self.world.retire(process.participant)
        self.kill_round = None
        if self.disk:
            self.disk.fuse = None
        if self.after_crash:
            action, self.after_crash = self.after_crash, None
            action()

    def forget(self):
        """The state is gone, and with it the changes, unless the operator repeats them."""
        if self.disk:
            self.disk.data, self.disk.answers = bytearray(), b""
        if self.world.careful:
            self.orders.extendleft(("link", *edit) for edit in reversed(self.edits.items()))
        self.row_edits = []
        self.edits, self.promises, self._damaged = {}, self._new_promises(), False

    def damage(self):
        if self.disk and self.disk.data:
            dice, data = self.world.dice, self.disk.data
            at = dice.choice([dice.randrange(len(data)), len(data) - dice.randint(1, 20)])
            data[at] ^= dice.choice([data[at] or 1, dice.randint(1, 255)])
            self._damaged = True

    def roll_back(self):
        """The disk has lost writes that it had confirmed."""
        if self.disk and self.disk.data:
            del self.disk.data[self.world.dice.randrange(len(self.disk.data)) :]
            self.promises, self._damaged = self._new_promises(), True

    def participant(self, journal=None, saved=None):
        world = self.world
        identity = Identity(self.id, world.method, "", world.sites is not None, world.on_arrays)
        peers = dict.fromkeys(self.configured, CONTACT)
        incarnation = self.world.dice.getrandbits(63)
        kind = identity.participant
        made = kind(identity, peers, self.timing, incarnation, journal, saved, world.rows(self))
        made.preparation = None
        return made

    def _open_participant(self):
        """As docd_node.node.opening, and an operator who wipes a site that refuses its journal."""
        disk = self.disk
        if disk is None:
            return self.participant()
        if not disk.data:
            participant = self.participant(Journal(disk))
        else:
            try:
                saved = read_journal(bytes(disk.data), disk.answers)
                participant = self.participant(Journal(disk), saved)
            except DamagedJournal as error:
                if not self._damaged:
                    raise Violation(f"{self.id!r} calls a sound journal damaged: {error}") from None
                self.world.seen["damaged journals"] += 1
                self.forget()
                return self.participant(Journal(disk))
            self.world.seen["resumed journals"] += 1
            self.world.seen["torn tails"] += saved.length < len(disk.data)
            del disk.data[saved.length :]
        self.unchecked = True
        self.check_promises(participant)
        return participant

    def check_promises(self, participant):
        """Once, when the journal has been replayed."""
        if self.unchecked and participant.position.stage != "replaying":
            self.unchecked = False
            self.promises.check(participant)


class Process:
    """As docd_node.node.driver.Driver."""

    def __init__(self, host, participant):
        self.host, self.world, self.id, self.participant = host, host.world, host.id, participant
        self.alive = True
        self.paused_until = 0.0
        self.channels = {peer: Channel(self, peer) for peer in participant.links}
        self._ticked = self.world.clock.now
        self._working = False

    def say_hello(self):
        self.participant.commit()
        self.host.promises.incarnation = self.participant.incarnation

    def receipt(self, peer):
        if self.host.first_release:
            self.participant._schedules[peer].sent_heartbeat()
        return self.participant.heartbeat(peer)

    def receive(self, peer, frame, arrival):
        try:
            self.participant.receive(peer, frame, arrival)
        except Refusal as refusal:
            self.participant.refused[refusal.reason] += 1
            return False
        return True

    def react(self):
        participant, host = self.participant, self.host
        host.check_promises(participant)
        at = host.kill_round
        if at is not None and (participant.position.round >= at or participant.position.finished):
            raise Crash
        if participant.busy and not self._working:
            self._working, clock = True, self.world.clock
            clock.at(clock.now + self.world.dice.random() * WORK_S, self, self.work)
        if participant.due:
            # The order of a set of strings differs between interpreters.
            due = [channel for peer, channel in self.channels.items() if peer in participant.due]
            if len(due) != len(participant.due):
                raise Violation(f"{self.id!r} wants to send to a vertex that is not its peer")
            participant.due.clear()
            for channel in due:
                channel.wake()
        if participant.failure:
            raise Violation(participant.failure)
        if participant.changed:
            participant.commit()
            participant.changed.clear()
            host.promises.publish(participant)
            if self.world.is_plain:
                self.world.results.add(participant)

    def work(self):
        self._working = False
        self.participant.work()

    def tick(self):
        clock, participant = self.world.clock, self.participant
        listened = participant.tick(clock.now - self._ticked)
        self._ticked = clock.now
        for channel in self.channels.values():
            channel.tick(listened)
        self.obey()
        check_bounds(participant)
        late = 1 + self.world.dice.random() / 10
        clock.at(clock.now + participant.tick_interval * late, self, self.tick)

    def obey(self):
        """An order stands until it is confirmed, as an operator would repeat a failed command."""
        orders = self.host.orders
        while orders:
            verb, *words = orders[0]
            getattr(self, f"_{verb}")(*words)
            orders.popleft()

    def _link(self, peer, present):
        participant = self.participant
        known = peer in participant.links
        reopen = known if not present else not (known and participant.links[peer].present)
        if present:
            participant.add_link(peer, CONTACT)
            if self.world.sites is None and not self.world.is_plain:
                self._reweigh(peer)
        elif known:
            participant.remove_link(peer)
        if present or known:
            self.host.edits[peer] = present
        if reopen:
            if known:
                self.channels[peer].close()
            self.channels[peer] = Channel(self, peer)
            participant.reconnect(peer)

    def _reweigh(self, peer):
        if self.participant.weight(peer):
            row = Row(self.id, peer, self.world.weight(self.id, peer), peer)
            self.participant.change_edges((), [row])
            self.participant.commit()

    def _edges(self, removed, added):
        added = [row for row in added if row.site is None or row.site in self.participant.links]
        self.participant.change_edges(removed, added)
        self.participant.commit()
        self.host.row_edits.append((removed, added))
