"""Put the vertices' own outcomes together into one result."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from docd_node.algorithm.outcome import Answer, Outcome, Place
from docd_node.algorithm.sheet import Sheet
from docd_node.methods import Method
from docd_node.protocol.ids import VertexId, id_key, in_order
from docd_node.results.auto.choice import Chooser
from docd_node.results.edges import NeighbourLists
from docd_node.results.gathered import Gathered, Numbers
from docd_node.results.levels import cover_fields
from docd_node.results.model import Change, Level, Result, result_of_levels


def assemble(outcomes: Iterable[Outcome], method: Method) -> Result:
    """The whole result. Components run side by side, so its rounds are those of the slowest."""
    ordered = sorted(outcomes, key=lambda outcome: id_key(outcome.id))
    paper = [kind.__name__ for kind in method.definition.counted]
    messages = Counter(dict.fromkeys(paper, 0))
    rounds = dict(max((o.rounds for o in ordered), key=lambda r: sum(n for _, n in r), default=()))
    by_stage = Counter(dict.fromkeys(rounds, 0))
    trace = []
    for outcome in ordered:
        for stage, name, count in outcome.sent:
            messages[name] += count
            by_stage[stage] += count
        trace += [Change(when, stage, outcome.id, cl) for when, stage, cl in outcome.history]
    messages["control"] = messages.pop("control", 0)
    return Result(
        method=method.name,
        params=method.params,
        vertex_count=len(ordered),
        edge_count=sum(len(outcome.neighbours) for outcome in ordered) // 2,
        **cover_fields(_level(((o.id, o.places) for o in ordered), method)),
        rounds=rounds,
        messages=dict(messages),
        messages_by_stage=dict(by_stage),
        edges=NeighbourLists({outcome.id: outcome.neighbours for outcome in ordered}),
        trace=sorted(trace, key=lambda change: change.round),
    )


def assemble_levels(
    answers: Iterable[Answer],
    method: Method,
    weights: Mapping[VertexId, Mapping[VertexId, float]] | None = None,
) -> Result:
    """`assemble_gathered` for single answers, and the `weights` of each vertex's edges."""
    numbers = Numbers()
    sheet = numbers.sheet(Sheet.of(list(answers), weights or {}))
    return assemble_gathered(Gathered([sheet], numbers), method, bool(weights))


def assemble_gathered(whole: Gathered, method: Method, has_weights: bool) -> Result:
    """The whole result of a method that runs by corrections. It has no rounds to count.

    It has level auto if the weights are known.
    """
    levels = whole.levels()
    return result_of_levels(
        levels,
        method.shown_level(),
        method=method.name,
        params=method.params,
        vertex_count=len(whole.ids),
        edge_count=len(whole.edges.table().sources),
        edges=whole.edges,
        chooser=Chooser(levels, method.shown_level(), whole.edges) if has_weights else None,
    )


def _level(places_of: Iterable[tuple[VertexId, tuple[Place, ...]]], method: Method) -> Level:
    """One cover, from each vertex's places in it. The vertices come in id order."""
    rolls: dict[VertexId, list[tuple[VertexId, Place]]] = defaultdict(list)
    for vertex, own in places_of:
        for place in own:
            rolls[place.community].append((vertex, place))
    heads = in_order(rolls)
    places = [[place for _, place in rolls[head]] for head in heads]
    return Level(
        heads=heads,
        communities=[[vertex for vertex, _ in rolls[head]] for head in heads],
        sum_links=[sum(place.nm_links for place in each) for each in places],
        sum_share=[sum(place.nm_share for place in each) for each in places],
        strengths=[[place.strength or 0.0 for place in each] for each in places]
        if method.definition.has_strengths
        else None,
    )
