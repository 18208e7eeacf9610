import random

import pytest

from docd_node.links.liveness import FORGET_FLAPS_S, MAX_HOLD_DOWN_S, Arrival, Link, Timing
from docd_node.links.phases import TRANSITIONS
from docd_node.links.sending import Schedule
from tests.rounds.lockstep import CONTACT


def met(**settings):
    link = Link(CONTACT, Timing(**settings))
    link.meet(1)
    return link


def hold_down(link, step=0.25):
    """Drop the link, then talk on it until it is readmitted."""
    link.tick(31, True)
    assert link.state == "dropped"
    waited = 0
    link.hear()
    while not link.willing:
        link.tick(step, True)
        link.hear()
        waited += step
    link.peer_willing = True
    return waited


def test_silence_leads_to_suspicion_and_then_to_a_drop():
    link, seen = met(), []
    for seconds in (15, 1, 14, 1):
        link.tick(seconds, False)
        seen.append((link.state, link.in_doubt))
    assert seen == [("up", False), ("suspected", True), ("suspected", True), ("dropped", False)]


def test_one_frame_clears_suspicion():
    link = met()
    link.tick(29, False)
    link.hear()
    link.tick(15, False)
    assert link.state == "up"


def test_without_a_timeout_a_suspect_stays_and_leaves_the_result_settled():
    link = met(failure_timeout=None)
    link.tick(1e9, True)
    assert (link.state, link.up, link.in_doubt) == ("suspected", True, False)


def test_only_the_startup_timeout_drops_an_unseen_peer():
    patient, hasty = Link(CONTACT, Timing()), Link(CONTACT, Timing(startup_timeout=5))
    assert not patient.tick(1e9, False) and patient.state == "unseen"
    assert hasty.tick(6, False) and hasty.state == "dropped"


def test_a_late_starter_is_not_dropped_between_its_hello_and_its_first_frame():
    link = Link(CONTACT, Timing())
    link.tick(100, False)
    link.meet(1)
    link.tick(0.25, False)
    assert link.state == "up"


def test_the_hold_down_doubles_up_to_its_limit():
    link = met()
    assert [hold_down(link) for _ in range(5)] == [0.5, 1, 2, 4, 8]
    assert [hold_down(link, 8) for _ in range(11)][-3:] == [MAX_HOLD_DOWN_S] * 3


def test_silence_during_the_hold_down_starts_it_again():
    link = met(settle_time=20)
    link.tick(31, True)
    for _ in range(5):
        link.hear()
        link.tick(15, True)
        assert link.state == "held"
        link.tick(1, True)
        assert link.state == "dropped"


def test_a_calm_spell_forgives_flaps():
    link = met()
    for _ in range(5):
        hold_down(link)
    for _ in range(int(FORGET_FLAPS_S) + 1):
        link.hear()
        link.tick(1, True)
    assert hold_down(link) == 0.5


def test_a_result_waits_for_a_returning_link_only_three_times():
    link, doubts = met(), []
    for _ in range(5):
        link.tick(31, True)
        link.hear()
        doubts.append(link.in_doubt)
        link.tick(10, True)
        link.peer_willing = True
    assert doubts == [True, True, True, False, False]


def test_a_link_needs_both_ends_and_a_removed_one_never_returns():
    link = met()
    link.peer_willing = False
    assert (link.state, link.up) == ("refused", False)
    link.edit(False, CONTACT)
    for _ in range(10):
        link.hear()
        link.tick(10, True)
    assert (link.state, link.willing, link.in_doubt) == ("removed", False, False)


@pytest.mark.parametrize(
    ("arrivals", "state", "reason"),
    [
        ([Arrival.SOCKET], "up", None),
        ([Arrival.RECEIPT], "up", None),
        ([Arrival.CALL, Arrival.OLD_RECEIPT], "up", None),
        ([Arrival.CALL], "dropped", "it calls"),
        ([Arrival.OLD_RECEIPT], "dropped", "it answers"),
    ],
)
def test_only_proof_of_the_envelopes_path_keeps_a_link_up(arrivals, state, reason):
    link = met()
    for _ in range(20):
        link.tick(5, True)
        link.peer_willing = True
        for arrival in arrivals:
            link.hear(arrival)
    assert (link.state, link.in_doubt) == (state, False)
    assert link.one_way.startswith(reason) if reason else link.one_way is None


def test_a_result_waits_briefly_for_a_link_that_may_be_about_to_return():
    called, resumed = met(), met()
    called.tick(31, True)
    called.hear(Arrival.CALL)
    resumed.resume(1, in_graph=False)
    for link in (called, resumed):
        assert link.in_doubt
        link.tick(6, True)
        assert not link.in_doubt


def test_every_transition_in_the_table_is_taken(monkeypatch):
    taken, follow = set(), Link._on

    def note(self, event):
        before = self.phase
        if changed := follow(self, event):
            taken.add((before, event))
        return changed

    monkeypatch.setattr(Link, "_on", note)
    dice = random.Random(0)
    for _ in range(300):
        link = Link(CONTACT, Timing(startup_timeout=20))
        for _ in range(40):
            match dice.randrange(7):
                case 0 | 1:
                    link.tick(dice.choice([1, 16]), False)
                case 2 | 3:
                    link.meet(dice.getrandbits(63))
                case 4 | 5:
                    link.hear()
                case _:
                    link.edit(dice.random() < 0.7, CONTACT)
    assert taken == {(phase, event) for phase, row in TRANSITIONS.items() for event in row}


def test_repeats_back_off_up_to_the_heartbeat_interval():
    schedule, repeats = Schedule(Timing()), []
    schedule.sent_up_to(7)
    for second in range(1, 23):
        schedule.tick(1, True)
        if schedule.first_unsent == 0:
            repeats.append(second)
            schedule.sent_up_to(7)
    assert repeats == [1, 3, 7, 12, 17, 22]


@pytest.mark.parametrize(("first_release", "seconds"), [(False, [1, 2, 3, 4, 5]), (True, [1, 9])])
def test_probes_go_each_retry_interval_but_leave_the_first_release_its_turn(first_release, seconds):
    schedule, beats = Schedule(Timing()), []
    for second in range(1, seconds[-1] + 1):
        schedule.tick(1, False)
        schedule.probe()
        if schedule.heartbeat_due:
            beats.append(second)
            schedule.sent_heartbeat()
            if first_release:
                schedule.give_way()
    assert beats == seconds


def test_a_peer_may_ask_for_more_heartbeats_within_a_limit():
    schedule, intervals = Schedule(Timing()), []
    for asked_ms in (200, 60_000, 0, -5):
        schedule.honour(asked_ms)
        intervals.append(schedule.heartbeat_interval)
    assert intervals == [0.2, 5, 0.05, 0.05]
