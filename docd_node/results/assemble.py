"""Put the vertices' own outcomes together into one result."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from docd_node.algorithm.outcome import Outcome, Place
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId, id_key, in_order
from docd_node.results.edges import NeighbourLists
from docd_node.results.model import Change, Result


def assemble(outcomes: Iterable[Outcome], method: Method) -> Result:
    """The whole result. Components run side by side, so its rounds are those of the slowest."""
    ordered = sorted(outcomes, key=lambda outcome: id_key(outcome.id))
    rolls: dict[VertexId, list[tuple[VertexId, Place]]] = defaultdict(list)
    paper = [kind.__name__ for kind in method.definition.counted]
    messages = Counter(dict.fromkeys(paper, 0))
    rounds = dict(max((o.rounds for o in ordered), key=lambda r: sum(n for _, n in r), default=()))
    by_stage = Counter(dict.fromkeys(rounds, 0))
    trace = []
    for outcome in ordered:
        for place in outcome.places:
            rolls[place.community].append((outcome.id, place))
        for stage, name, count in outcome.sent:
            messages[name] += count
            by_stage[stage] += count
        trace += [Change(when, stage, outcome.id, cl) for when, stage, cl in outcome.history]
    messages["control"] = messages.pop("control", 0)
    heads = in_order(rolls)
    places = [[place for _, place in rolls[head]] for head in heads]
    return Result(
        method=method.name,
        params=method.params,
        vertex_count=len(ordered),
        edge_count=sum(len(outcome.neighbours) for outcome in ordered) // 2,
        heads=heads,
        communities=[[vertex for vertex, _ in rolls[head]] for head in heads],
        sum_links=[sum(place.nm_links for place in each) for each in places],
        sum_share=[sum(place.nm_share for place in each) for each in places],
        strengths=[[place.strength or 0.0 for place in each] for each in places]
        if method.definition.has_strengths
        else None,
        rounds=rounds,
        messages=dict(messages),
        messages_by_stage=dict(by_stage),
        edges=NeighbourLists({outcome.id: outcome.neighbours for outcome in ordered}),
        trace=sorted(trace, key=lambda change: change.round),
    )
