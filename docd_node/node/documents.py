"""The JSON that a daemon serves about itself."""

from docd_node.algorithm.measures import S
from docd_node.node.driver import Driver
from docd_node.protocol.documents import FORMAT_VERSION, Document
from docd_node.protocol.ids import in_order
from docd_node.rounds.journal import FinishedEpoch


def status_document(driver: Driver) -> Document:
    participant = driver.participant
    sync = participant.sync
    return {
        **_heading(driver),
        "epoch": sync.epoch,
        "stage": "finished" if sync.vertex.finished else sync.vertex.view.stage_name,
        "round": sync.round,
        "waiting_for": sync.waiting_for(),
        "neighbours": sync.neighbours,
        "links": [
            {
                "id": peer,
                "address": participant.links[peer].contact.address or None,
                "state": participant.links[peer].state,
                "transport": driver.channels[peer].transport,
                "problem": driver.channels[peer].problem,
                "trouble": driver.channels[peer].trouble,
            }
            for peer in in_order(participant.links)
        ],
        "refused": participant.refused,
        "warnings": driver.warnings,
        "failure": participant.failure,
        "last_restart": participant.last_restart,
    }


def result_document(driver: Driver, report: FinishedEpoch) -> Document:
    participant, outcome = driver.participant, report.outcome
    return {
        **_heading(driver),
        "epoch": report.epoch,
        "neighbours": outcome.neighbours,
        "dropped": in_order(
            peer for peer, link in participant.links.items() if link.present and not link.up
        ),
        "communities": [place.community for place in outcome.places],
        "memberships": [place._asdict() for place in outcome.places],
        "unit": S,
        "overlaps": [group._asdict() for group in outcome.groups],
        "members": outcome.members,
        "rounds": dict(outcome.rounds),
        "messages": outcome.sent,
        "largest_envelope": report.largest_envelope,
        "history": outcome.history,
    }


def _heading(driver: Driver) -> Document:
    me, method, run = driver.participant.identity
    return {
        "format_version": FORMAT_VERSION,
        "id": me,
        "method": method.name,
        "params": method.params,
        "run": run,
        "settled": driver.participant.settled,
    }
