"""Make one whole cover of communities that come from several levels."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import islice

from docd_node.algorithm import measures
from docd_node.protocol.ids import VertexId, id_key, in_order
from docd_node.results.auto.totals import TINY, Array, Groups, Network
from docd_node.results.edges import Edges
from docd_node.results.levels import Level, Origin


@dataclass(slots=True)
class _Community:
    origin: Origin
    members: list[VertexId]
    """The level's own list, until members are added."""
    sum_links: int
    sum_share: int
    strengths: list[float] = field(default_factory=list)


def cover_of(
    levels: Sequence[Level],
    shown: Sequence[Array],
    net: Network,
    groups: Sequence[Groups],
    edges: Edges,
) -> tuple[Level, list[Origin]]:
    """The `shown` communities of each level, with every vertex in one, and where each is from."""
    by_head = _with_heads(levels, shown, net)
    heads = in_order(by_head)
    found = [by_head[head] for head in heads]
    places = _give_strengths(found, net, groups)
    for place, newcomers in _place_the_rest(places, net, groups).items():
        _admit(found[place], [net.ids[v] for v in sorted(newcomers)], edges)
    level = Level(
        heads=heads,
        communities=[each.members for each in found],
        sum_links=[each.sum_links for each in found],
        sum_share=[each.sum_share for each in found],
        strengths=[each.strengths for each in found],
    )
    return level, [each.origin for each in found]


def _with_heads(
    levels: Sequence[Level], shown: Sequence[Array], net: Network
) -> dict[VertexId, _Community]:
    """Each community once. Of two with one head, the finer takes its first member that is none."""
    by_head: dict[VertexId, _Community] = {}
    headless = []
    seen: dict[tuple[VertexId, VertexId, int], list[list[VertexId]]] = defaultdict(list)
    for number, level in reversed(list(enumerate(levels))):
        for i in net.xp.flatnonzero(shown[number]).tolist():
            members = level.communities[i]
            if members not in (alike := seen[members[0], members[-1], len(members)]):
                alike.append(members)
                new = _Community(Origin(number, i), members, level.sum_links[i], level.sum_share[i])
                if by_head.setdefault(level.heads[i], new) is not new:
                    headless.append(new)
    for each in headless:
        # If all its members head others, no vertex needs this community.
        if (head := next((v for v in each.members if v not in by_head), None)) is not None:
            by_head[head] = each
    return by_head


def _give_strengths(
    found: Sequence[_Community], net: Network, groups: Sequence[Groups]
) -> list[Array]:
    """Scale each vertex's strengths to add up to 1. Returns each membership's place, or -1."""
    xp = net.xp
    tables = [[-1] * level.count for level in groups]
    for place, each in enumerate(found):
        tables[each.origin.level][each.origin.position] = place
    places = [xp.asarray(t, int)[level.owners] for t, level in zip(tables, groups, strict=True)]
    kept = [xp.flatnonzero(each >= 0) for each in places]
    totals = counts = xp.full(net.count, 0.0)
    for level, some in zip(groups, kept, strict=True):
        totals = totals + xp.bincount(level.members[some], level.strengths[some], net.count)
        counts = counts + xp.bincount(level.members[some], None, net.count)
    # Strengths that add up already stay the same to the last bit.
    divisors = xp.where((abs(totals - 1) > TINY) & (totals > 0), totals, 1.0)
    for level, some, table in zip(groups, kept, tables, strict=True):
        own = level.members[some]
        scaled = xp.where(totals[own] > 0, level.strengths[some] / divisors[own], 1 / counts[own])
        values = iter(scaled.tolist())
        for each in (found[place] for place in table if place >= 0):
            each.strengths = list(islice(values, len(each.members)))
    return places


def _place_the_rest(
    places: Sequence[Array], net: Network, groups: Sequence[Groups]
) -> Mapping[int, list[int]]:
    """Each vertex that is in no community joins the one that most of its edges' weight leads to."""
    xp = net.xp
    best = xp.full(net.count, -1)
    for level, some in zip(groups, places, strict=True):
        xp.maximum.at(best, level.members, some)
    left_out = ~(best >= 0)
    touching = xp.flatnonzero(left_out[net.sources] | left_out[net.targets])
    u, v = net.sources[touching], net.targets[touching]
    near = xp.bincount(u, None, net.count) + xp.bincount(v, None, net.count) > 0
    held: dict[int, list[int]] = defaultdict(list)
    for level, some in zip(groups, places, strict=True):
        entries = xp.flatnonzero(near[level.members] & (some >= 0))
        for vertex, place in zip(
            level.members[entries].tolist(), some[entries].tolist(), strict=True
        ):
            held[vertex].append(place)
    around: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for a, b, tie in zip(u.tolist(), v.tolist(), net.ties[touching].tolist(), strict=True):
        around[a].append((b, tie))
        around[b].append((a, tie))
    newcomers = defaultdict(list)
    ring = sorted(held)
    while ring:
        pulls: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for a in ring:
            for b, tie in around[a]:
                for place in () if b in held else held[a]:
                    pulls[b][place] += tie
        for vertex, pull in pulls.items():
            held[vertex] = [place := max(sorted(pull), key=pull.__getitem__)]
            newcomers[place].append(vertex)
        ring = sorted(pulls)
    return newcomers


def _admit(community: _Community, newcomers: Sequence[VertexId], edges: Edges) -> None:
    """Add members. Only they and their neighbours have another node modularity than before."""
    around = cache(lambda vertex: set(edges.neighbours(vertex)))
    new = set(newcomers)
    everyone = new.union(community.members)
    for v in new.union(*(around(vertex) & everyone for vertex in new)):
        inside, degree = around(v) & everyone, len(around(v))
        added = inside if v in new else inside & new
        was = inside - added
        community.sum_share += measures.share(len(inside), degree) - measures.share(
            len(was), degree
        )
        if more := sum(len(around(u) & inside) + len(around(u) & was) for u in added) // 2:
            before = sum(len(around(u) & was) for u in was) // 2
            community.sum_links += measures.links(before + more, degree) - measures.links(
                before, degree
            )
    members = community.members = list(community.members)
    for vertex in newcomers:
        members.insert(at := bisect(members, id_key(vertex), key=id_key), vertex)
        community.strengths.insert(at, 1.0)
