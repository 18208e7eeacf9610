"""Each test breaks the product in one way, and the schedules must notice."""

import re

import pytest

from docd_node.algorithm.mdl2.steps import COMMON
from docd_node.corrections import agenda
from docd_node.corrections.border import Border
from docd_node.corrections.feed import Feed
from docd_node.corrections.participant import LiveParticipant
from docd_node.corrections.site import LiveSite
from docd_node.links import journal, records, recovery
from docd_node.links.liveness import Link
from docd_node.links.sending import Schedule as Sending
from docd_node.protocol import chunks
from docd_node.rounds.participant import Participant
from docd_node.rounds.site import Site
from docd_node.rounds.synchronizer import Synchronizer
from docd_node.sites.border import Border as ArrayBorder
from docd_node.sites.site import ArraySite
from docd_node.sites.steps.arcs import Common
from docd_node.sites.steps.totals import Count
from docd_node.sites.steps.world import Climb
from tests.simulation.machine import Violation
from tests.simulation.network import Channel
from tests.simulation.schedule import Schedule, play


def first_violation(fault, kind=None, flavour="rounds", suits=bool):
    """Among schedules with that fault. They all pass on the product as it is."""
    for schedule in (Schedule(seed, flavour) for seed in range(0, 3000, 2)):
        if fault in schedule.faults and kind in (None, schedule.kind) and suits(schedule):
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
    seed = re.search(r"python -m benchmarks.schedules --flavour rounds --replay (\d+)$", violation)[
        1
    ]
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
        if not isinstance(record, records.Edit):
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


def take_despite_a_gap(self, batch, accept=Feed.accept):
    return accept(self, batch._replace(after=min(batch.after, self.received)))


def keep_a_dropped_peers_edges(self, site):
    self.borders[site].doubtful.clear()


def forget_that_values_were_discarded(self, *arguments, open_edge=Border.open):
    open_edge(self, *arguments)
    self.forgetful = False


def skip_rows(self, record, note=journal.Journal.note):
    if not isinstance(record, records.Rows):
        note(self, record)


def changes_edges_before_a_crash(schedule):
    turns = [(action, words[0]) for _, action, words in schedule.steps]
    return any(
        ("crash", v) in turns[i:] for i, (action, v) in enumerate(turns) if action == "order"
    )


def list_no_edges(self, inbox, begin=Site._begin):
    self._listed = {peer: set() for peer in self._listed}
    return begin(self, inbox)


def drop_the_last_envelope(self, peers, part_from=Synchronizer._retire):
    part_from(self, peers)
    self._acknowledged |= dict.fromkeys(peers, self.round)


def keep_what_is_not_told_again(self, through):
    return iter(())


ARRAYS = "live-sites-on-arrays"
NO_READERS_OF_COMMON = [mask * (step != COMMON) for step, mask in enumerate(agenda.READERS)]
BREAKS = {
    "a batch is taken after a gap": ("live", "cut", Feed, "accept", take_despite_a_gap),
    "batches are not repeated": ("live", "cut", Feed, "rewind", lambda self: None),
    "a restart goes unnoticed": ("live", "restart", LiveParticipant, "_met", lambda *_: None),
    "a value wakes no step": ("live-sites", "fail", agenda, "READERS", NO_READERS_OF_COMMON),
    "lost edges stay": ("live", "fail", LiveSite, "drop_doubtful", keep_a_dropped_peers_edges),
    "discarded values are not asked for": (
        *("live-sites", "add", Border, "open"),
        forget_that_values_were_discarded,
    ),
    "edge changes are not journalled": (
        "live-sites",
        "restart",
        journal.Journal,
        "note",
        skip_rows,
    ),
    "the last result is not kept": (
        "live",
        "restart",
        journal.Journal,
        "keep_answers",
        lambda *_: None,
    ),
    "it settles too soon": ("live", "add", LiveParticipant, "pending", False),
    "sites leave out their common edges": ("sites", "pause", Site, "_begin", list_no_edges),
    "a site retires a link too soon": (
        "sites",
        "cut",
        Synchronizer,
        "_retire",
        drop_the_last_envelope,
    ),
    "lost entries are not sent again": (ARRAYS, "cut", ArrayBorder, "put_back", lambda *_: None),
    "stale entries stay": (
        ARRAYS,
        "fail",
        ArrayBorder,
        "drop_doubtful",
        keep_what_is_not_told_again,
    ),
    "a lost peer is not forgotten": (ARRAYS, "fail", ArraySite, "forget", lambda *_: None),
    "a restarted peer is not told": (ARRAYS, "restart", ArrayBorder, "retell", lambda *_: None),
    "a peer's totals wake no step": (ARRAYS, "pause", Count, "heard", lambda *_: None),
    "a peer's pieces wake no step": (ARRAYS, "pause", Climb, "heard", lambda *_: None),
    "triangles at a peer are not told": (ARRAYS, "pause", Common, "tell_holders", lambda *_: None),
    "chunks are not joined": ("sites", "pause", chunks.Joiner, "add", lambda *_: None),
}


@pytest.mark.parametrize("name", BREAKS)
def test_breaks_of_corrections_and_sites(monkeypatch, name):
    flavour, fault, owner, attribute, broken = BREAKS[name]
    monkeypatch.setattr(owner, attribute, broken)
    # Any other exception would mean that the break itself is faulty.
    suits = changes_edges_before_a_crash if broken is skip_rows else bool
    assert " s: Violation: " in first_violation(fault, flavour=flavour, suits=suits)
