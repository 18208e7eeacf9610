"""Participants wired straight to each other, with no clock and no loss."""

from docd_node.links.journal import Journal, read_journal
from docd_node.links.linked import Identity
from docd_node.links.liveness import Contact, Timing
from docd_node.methods import Method
from docd_node.rounds.holders import VertexInRounds
from tests.simulation.machine import Disk

CONTACT = Contact("somewhere:7400")
DOCD = Method()
TIMING = Timing()


def participant(vertex, peers, disk=None, method=DOCD, timing=TIMING, run=""):
    """Resumed, if the disk holds a journal."""
    saved = read_journal(bytes(disk.data)) if disk and disk.data else None
    if saved:
        del disk.data[saved.length :]
    contacts = dict.fromkeys(peers, CONTACT)
    return VertexInRounds(
        Identity(vertex, method, run), contacts, timing, 1, disk and Journal(disk), saved
    )


def disk_with(data):
    disk = Disk()
    disk.data += data
    return disk


class Lockstep:
    def __init__(self, adjacency, method=DOCD, disks=None):
        self.disks = disks or {v: Disk() for v in adjacency}
        self.participants = {
            v: participant(v, adjacency[v], self.disks[v], method) for v in adjacency
        }
        self.sent = []
        for v, peers in adjacency.items():
            for u in peers:
                self.participants[v].greet(u, self.participants[u].incarnation)

    def deliver(self, sender, receiver, frame):
        self.participants[receiver].receive(sender, frame)

    def run(self, steps=100_000):
        """Until nothing is left to send, or for that many hops."""
        for _ in range(steps):
            flying = [
                (v, u, frame)
                for v, each in self.participants.items()
                for u in each.links
                if u in self.participants
                for frame in each.outgoing(u)
            ]
            if not flying:
                break
            self.sent += flying
            for hop in flying:
                self.deliver(*hop)
        for each in self.participants.values():
            each.commit()
        return self

    def outcomes(self):
        return {v: each.report and each.report.outcome for v, each in self.participants.items()}
