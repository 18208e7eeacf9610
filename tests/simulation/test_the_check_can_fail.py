"""Each test breaks the product in one way, and the schedules must notice."""

import re

import pytest

from docd_node.rounds import journal, recovery
from docd_node.rounds.liveness import Link
from docd_node.rounds.participant import Participant
from docd_node.rounds.sending import Schedule as Sending
from docd_node.rounds.synchronizer import Synchronizer
from tests.simulation.machine import Violation
from tests.simulation.network import Channel
from tests.simulation.schedule import Schedule, play


def first_violation(fault, kind=None):
    """Among schedules with that fault. They all pass on the product as it is."""
    for schedule in map(Schedule, range(0, 3000, 2)):
        if fault in schedule.faults and kind in (None, schedule.kind):
            try:
                play(schedule)
            except Violation as violation:
                return str(violation)
    pytest.fail("no schedule noticed")


def test_deduplication_removed(monkeypatch):
    accept = Synchronizer.accept

    def take_anything(self, envelope):
        if envelope.round > self.round or self.vertex.finished:
            return accept(self, envelope)
        self._inbox[envelope.sender] = self._inbox.get(envelope.sender, ()) + envelope.messages
        return True

    with monkeypatch.context() as broken:
        broken.setattr(Synchronizer, "accept", take_anything)
        violation = first_violation("cut", "harmless")
    seed = re.search(r"python -m benchmarks.schedules --replay (\d+)$", violation)[1]
    play(Schedule(int(seed)))


@pytest.mark.parametrize("call", ["heartbeat", "outgoing"])
def test_acknowledgement_before_the_journal_write(monkeypatch, call):
    send = getattr(Participant, call)

    def send_first(self, peer):
        kept, self._journal = self._journal, None
        frames = send(self, peer)
        self._journal = kept
        return frames

    monkeypatch.setattr(Participant, call, send_first)
    assert "is not on its disk" in first_violation("restart", "harmless")


def test_no_retries(monkeypatch):
    tick = Sending.tick
    monkeypatch.setattr(Sending, "tick", lambda self, elapsed, _: tick(self, elapsed, False))
    assert "no result" in first_violation("cut", "harmless")


def test_a_new_incarnation_goes_unnoticed(monkeypatch):
    greet = Participant.greet

    def overlook(self, peer, incarnation, heartbeat_ms):
        greet(self, peer, self.links[peer].incarnation or incarnation, heartbeat_ms)
        self.links[peer].incarnation = incarnation

    monkeypatch.setattr(Participant, "greet", overlook)
    assert re.search("relapses|no result|wrong result", first_violation("amnesia"))


def test_the_previous_result_is_not_kept(monkeypatch):
    start_of = recovery.start_of
    monkeypatch.setattr(recovery, "start_of", lambda epoch, links, _: start_of(epoch, links, None))
    assert "no longer serves its last result" in first_violation("restart", "everything")


def test_link_changes_are_not_journalled(monkeypatch):
    note = journal.Journal.note

    def skip_edits(self, record):
        if not isinstance(record, journal.Edit):
            note(self, record)

    monkeypatch.setattr(journal.Journal, "note", skip_edits)
    assert "no result" in first_violation("restart", "everything")


def test_a_dropped_link_never_returns(monkeypatch):
    monkeypatch.setattr(Link, "_readmit", lambda self: False)
    assert "no result" in first_violation("flapping")


def test_any_frame_ends_a_silence(monkeypatch):
    hear = Link.hear
    monkeypatch.setattr(Link, "hear", lambda self, arrival: hear(self))
    assert "no result" in first_violation("one_way", "failures")


def test_nobody_polls(monkeypatch):
    monkeypatch.setattr(Channel, "needs_polling", False)
    assert re.search("no result|started an epoch", first_violation("one_way", "harmless"))


def test_a_wrong_result_is_served(monkeypatch):
    finish = Participant._finish

    def lose_history(self):
        finish(self)
        self.report = self.report._replace(outcome=self.report.outcome._replace(history=()))

    monkeypatch.setattr(Participant, "_finish", lose_history)
    assert "not the fault-free one" in first_violation("pause")
