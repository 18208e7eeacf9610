"""Daemons' cores of either kind, on a network that loses and delays nothing."""

import pytest

from docd_node.links.journal import Journal, read_journal
from docd_node.links.linked import Identity
from docd_node.links.liveness import Contact, Timing
from docd_node.methods import Method

CONTACT = Contact("somewhere:7400")


def daemon(name, peers, rows=(), is_site=False, disk=None, method="mdl2"):
    identity = Identity(name, Method(method), is_site=is_site)
    kind = identity.participant
    saved = read_journal(bytes(disk.data), disk.answers) if disk and disk.data else None
    journal = disk and Journal(disk)
    return kind(identity, dict.fromkeys(peers, CONTACT), Timing(None), 1, journal, saved, rows)


def exchange(daemons, frames=None):
    """Until all is quiet. A refusal between these honest daemons fails the test."""
    for _ in range(20_000):
        if not any(each.busy or each.due for each in daemons.values()):
            return
        for name, each in daemons.items():
            each.work()
            while each.due:
                for frame in each.outgoing(peer := each.due.pop()):
                    if peer in daemons:
                        daemons[peer].greet(name, each.incarnation)
                        daemons[peer].receive(name, frame)
                        if frames is not None:
                            frames.append(frame)
    pytest.fail("the daemons never fell quiet")


def settle(daemons, frames=None):
    for _ in range(3):
        exchange(daemons, frames)
        for each in daemons.values():
            each.tick(0.25)
    exchange(daemons, frames)
