"""The JSON that a daemon serves about itself."""

from collections.abc import Iterable, Mapping, Sequence

from docd_node.algorithm.measures import S
from docd_node.algorithm.outcome import Answer, Outcome, Place
from docd_node.links.subgraph import Effect
from docd_node.node.driver import Driver
from docd_node.node.index import Members
from docd_node.protocol.documents import FORMAT_VERSION, Document
from docd_node.protocol.ids import VertexId, in_order

MAX_SHOWN = 1000


def status_document(driver: Driver) -> Document:
    participant = driver.participant
    document = {
        **_heading(driver),
        **participant.position._asdict(),
        "links": [_link(driver, peer) for peer in in_order(participant.links)],
        "refused": participant.refused,
        "warnings": driver.warnings(),
        "failure": participant.failure,
        "last_restart": participant.last_restart,
    }
    if participant.identity.is_site:
        unmatched = participant.unmatched()
        size = participant.subgraph.size
        document |= {"vertex_count": size.vertices, "edge_count": size.edges}
        document["site_protocol"] = 2 if participant.identity.on_arrays else 1
        document["memory"] = {
            "needed": driver.bytes_needed(size),
            "limit": driver.config.memory_limit,
        }
        document["clashes"] = [each._asdict() for each in participant.clashes()[:MAX_SHOWN]]
        document["unmatched_count"] = len(unmatched)
        document["unmatched"] = [each._asdict() for each in unmatched[:MAX_SHOWN]]
    return document


def _link(driver: Driver, peer: VertexId) -> Document:
    participant, channel = driver.participant, driver.channels[peer]
    document: Document = {
        "id": peer,
        "address": participant.links[peer].contact.address or None,
        "state": participant.links[peer].state,
        "transport": channel.transport,
        "problem": channel.problem or participant.dispute(peer),
        "trouble": channel.trouble,
    }
    if driver.config.takes_weights:
        document["weight"] = participant.weight(peer)
    return document


def result_document(
    driver: Driver, own: Sequence[Outcome | Answer], last: VertexId | None
) -> Document:
    """A vertex's result, or a page of a site's. `last` is set if other pages follow."""
    participant = driver.participant
    links = participant.links.items()
    down = in_order(peer for peer, link in links if link.present and not link.up)
    document = {
        **_heading(driver),
        "epoch": participant.result_epoch,
        "dropped": down,
        "unit": S,
    }
    if participant.largest_envelope is not None:
        document["largest_envelope"] = participant.largest_envelope
    if not participant.identity.is_site:
        return document | _vertex(driver, own[0])
    vertices = [_vertex(driver, each) | _left_out(driver, each) for each in own]
    return document | {"vertices": vertices, "next": last}


def communities_document(
    driver: Driver, level: int | None, page: Mapping[VertexId, Members], last: VertexId | None
) -> Document:
    method, listed = driver.participant.identity.method, []
    for head, members in page.items():
        entry: Document = {"head": head, "members": [v for v, _ in members]}
        if method.definition.has_strengths:
            entry["strengths"] = [strength for _, strength in members]
        listed.append(entry)
    shown = None if method.definition.default_level is None else method.shown_level(level)
    return _heading(driver) | {"level": shown, "communities": listed, "next": last}


def effect_document(batch: str, effect: Effect) -> Document:
    """What the answer to a change of edges has besides the status."""
    return {
        "batch": batch,
        "removed": {"vertex_count": effect.removed.vertices, "edge_count": effect.removed.edges},
        "added": {"vertex_count": effect.added.vertices, "edge_count": effect.added.edges},
        "reweighted": {"edge_count": effect.reweighted},
    }


def _vertex(driver: Driver, own: Outcome | Answer) -> Document:
    places = driver.participant.places(own.id)
    document: Document = {
        "id": own.id,
        "neighbours": own.neighbours,
        "communities": _heads(places),
        "memberships": [place._asdict() for place in places],
    }
    if isinstance(own, Answer):
        weights = driver.participant.subgraph.edges.get(own.id, {})
        return document | {
            "weights": [weights.get(u, 1.0) for u in own.neighbours],
            "level": driver.participant.identity.method.shown_level(),
            "levels": [[place._asdict() for place in level] for level in own.levels],
        }
    return document | {
        "overlaps": [group._asdict() for group in own.groups],
        "members": own.members,
        "rounds": dict(own.rounds),
        "messages": own.sent,
        "history": own.history,
    }


def _left_out(driver: Driver, own: Outcome | Answer) -> Document:
    """The neighbours that a site lists for its vertex, and that the result is without."""
    subgraph, links = driver.participant.subgraph, driver.participant.links
    missing = in_order(
        (subgraph.edges.get(own.id, {}).keys() - own.neighbours) & subgraph.site_of.keys()
    )
    reached = {u for u in missing if (link := links.get(subgraph.site_of[u])) and link.up}
    return {
        "dropped": [u for u in missing if u not in reached],
        "unmatched": [u for u in missing if u in reached],
    }


def _heads(places: Iterable[Place]) -> list[VertexId]:
    return [place.community for place in places]


def _heading(driver: Driver) -> Document:
    participant = driver.participant
    me, method, run, is_site, _ = participant.identity
    document: Document = {
        "format_version": FORMAT_VERSION,
        "id": me,
        "method": method.name,
        "params": method.params,
        "run": run,
        "settled": participant.settled,
    }
    if is_site:
        document["site"] = True
    if participant.revision is not None:
        document |= {"pending": participant.pending, "revision": participant.revision}
    return document
