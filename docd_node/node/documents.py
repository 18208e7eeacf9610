"""The JSON that a daemon serves about itself."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, islice
from operator import itemgetter

from docd_node.algorithm.measures import S
from docd_node.algorithm.outcome import Answer, Outcome, Place
from docd_node.algorithm.sheet import Sheet
from docd_node.links.sheet_page import Arc, SheetPage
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
        document["slices"] = participant.counts["slices"]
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


def result_heading(driver: Driver) -> Document:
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
    return document


def vertex_documents(driver: Driver, vertices: Sequence[VertexId]) -> Iterator[Document]:
    """Their results as they are at the time of the call. Each is made when it is asked for."""
    participant, method = driver.participant, driver.participant.identity.method
    page = sheet_page(driver, vertices)
    if method.definition.is_live:
        documents = _from_sheet(page.sheet, method.shown_level())
    else:
        outcomes = map((participant.results or {}).__getitem__, vertices)
        documents = map(_from_outcome, [own for own in outcomes if isinstance(own, Outcome)])
    if not participant.identity.is_site:
        return documents
    dropped, unmatched = _by_vertex(page.dropped), _by_vertex(page.unmatched)
    return (
        own | {"dropped": dropped.get(v, []), "unmatched": unmatched.get(v, [])}
        for v, own in zip(vertices, documents, strict=True)
    )


def sheet_page(driver: Driver, vertices: Sequence[VertexId]) -> SheetPage:
    """With the edges to other sites that this one lists, and that the result is without."""
    participant = driver.participant
    sheet, subgraph, settled = (
        participant.sheet(vertices),
        participant.subgraph,
        participant.settled,
    )
    dropped, unmatched, end = list[Arc](), list[Arc](), 0
    for v, degree in zip(vertices, sheet.degrees, strict=True):
        listed, end = subgraph.edges.get(v, {}), end + degree
        # A settled result has no edge that is not listed, so counting is enough.
        if settled and len(listed) == degree:
            continue
        missing = listed.keys() - sheet.neighbours[end - degree : end]
        for u in in_order(filter(subgraph.site_of.__contains__, missing)):
            link = participant.links.get(subgraph.site_of[u])
            (unmatched if link and link.up else dropped).append((v, u))
    return SheetPage(sheet, tuple(dropped), tuple(unmatched))


def communities_document(
    driver: Driver, level: int | None, page: Mapping[VertexId, Members], last: VertexId | None
) -> Document:
    method, listed = driver.participant.identity.method, []
    for head, members in page.items():
        entry: Document = {"head": head, "members": members.ids}
        if method.definition.has_strengths:
            entry["strengths"] = members.strengths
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


def _from_sheet(sheet: Sheet, level: int) -> Iterator[Document]:
    weights = iter(sheet.weights)
    for own in sheet.answers():
        yield _vertex(own, own.levels[level]) | {
            "weights": list(islice(weights, len(own.neighbours))),
            "level": level,
            "levels": [[place._asdict() for place in places] for places in own.levels],
        }


def _from_outcome(own: Outcome) -> Document:
    return _vertex(own, own.places) | {
        "overlaps": [group._asdict() for group in own.groups],
        "members": own.members,
        "rounds": dict(own.rounds),
        "messages": own.sent,
        "history": own.history,
    }


def _vertex(own: Outcome | Answer, places: Sequence[Place]) -> Document:
    return {
        "id": own.id,
        "neighbours": own.neighbours,
        "communities": [place.community for place in places],
        "memberships": [place._asdict() for place in places],
    }


def _by_vertex(arcs: Iterable[Arc]) -> dict[VertexId, list[VertexId]]:
    return {v: [u for _, u in some] for v, some in groupby(arcs, itemgetter(0))}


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
