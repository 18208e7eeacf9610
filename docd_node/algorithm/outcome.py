"""What one vertex knows when it has finished."""

from collections.abc import Mapping
from typing import NamedTuple

from docd_node.algorithm.view import View
from docd_node.protocol.ids import VertexId, id_key, in_order
from docd_node.protocol.messages import CONTROL_MESSAGES, Ids


class Place(NamedTuple):
    """The vertex's place in one community."""

    community: VertexId
    parent: VertexId | None
    nm_links: int
    nm_share: int
    strength: float | None


class Group(NamedTuple):
    """Vertices that are all in each of these communities: an entry of the paper's Z(v)."""

    communities: Ids
    vertices: Ids


class Outcome(NamedTuple):
    id: VertexId
    neighbours: Ids
    places: tuple[Place, ...]
    groups: tuple[Group, ...]
    members: Ids
    """The members of the community that the vertex heads; empty if it heads none."""
    rounds: tuple[tuple[str, int], ...]
    sent: tuple[tuple[str, str, int], ...]
    """How many messages it sent, as stage, message name and count."""
    history: tuple[tuple[int, str, Ids], ...]
    """Each change of its communities, as round, stage and the new communities."""


class Answer(NamedTuple):
    """A vertex's present result under a method that runs by corrections."""

    id: VertexId
    neighbours: Ids
    levels: tuple[tuple[Place, ...], ...]


def outcome_of(
    v: View, rounds: Mapping[str, int], sent: Mapping[str, Mapping[type, int]]
) -> Outcome:
    places = []
    for c in v.cl:
        inside = v.inside.get(c, ())
        places.append(
            Place(c, v.parent.get(c), v.links(inside), v.share(inside), v.strength.get(c))
        )
    counts: dict[tuple[str, str], int] = {}
    for stage, kinds in sent.items():
        for kind, count in kinds.items():
            key = (stage, "control" if kind in CONTROL_MESSAGES else kind.__name__)
            counts[key] = counts.get(key, 0) + count
    return Outcome(
        v.id,
        v.neighbours,
        tuple(places),
        groups_of(v),
        tuple(in_order(v.members)) if v.is_head else (),
        tuple(rounds.items()),
        tuple((*key, count) for key, count in sorted(counts.items())),
        tuple(v.history),
    )


def groups_of(v: View) -> tuple[Group, ...]:
    """Z(v): who shares with v each set of two or more communities that it has in common."""
    if len(v.cl) < 2:
        return ()
    own = frozenset(v.cl)
    groups = []
    for shared in {own, *(own.intersection(cl) for cl in v.cl_of.values())}:
        if len(shared) > 1:
            inside = set.intersection(*(v.inside.get(c, set()) for c in shared))
            groups.append(Group(tuple(in_order(shared)), tuple(in_order([v.id, *inside]))))
    return tuple(sorted(groups, key=lambda group: list(map(id_key, group.communities))))
