"""What one vertex or one head decides, from its own numbers and those that others publish.

All are integers, and ties go to the lowest label, so that every engine agrees exactly. A label is
a head's id. Weights and volumes are in units of 1/EDGE of an average edge end.
"""

import math
from collections.abc import Mapping, Set
from typing import NamedTuple, TypeVar

from docd_node.algorithm.mdl.arithmetic import inverse_root, ln
from docd_node.algorithm.mdl.constants import EDGE, HALF_EDGE, SURROUNDINGS
from docd_node.algorithm.mdl.overlap import with_further
from docd_node.algorithm.mdl2 import constants as k
from docd_node.protocol.ids import VertexId, id_key
from docd_node.protocol.mdl_messages import Extent

V = TypeVar("V", bound=VertexId)
"""A vertex or a label: an id, or its place in id order."""


class Arc(NamedTuple):
    """An edge as one of its ends sees it."""

    common: int
    """The neighbours that the two ends share."""
    closeness: int
    """HALF_EDGE on average over the vertex's edges."""
    weight: int
    """EDGE on average: half for the tie, and half for the closeness."""


def rounded(total: int, bits: int) -> int:
    """The middle of the range of numbers that share this one's top bits."""
    cut = total.bit_length() - bits
    return total if cut <= 0 else (total >> cut << cut) + (1 << cut - 1)


def world_volume(edge_ends: int) -> int:
    """The volume of a component, rounded up: too low a figure would fuse its communities."""
    ends = edge_ends + SURROUNDINGS
    cut = ends.bit_length() - k.TOTAL_BITS
    return ((ends >> cut) + 1 << cut) * EDGE


def published(exact: Extent) -> Extent:
    """What others learn of a community. Most changes to the graph leave it as it is."""
    volume = rounded(exact.volume, k.TOTAL_BITS)
    share = (k.SHARE_UNIT * exact.inside + exact.volume // 2) // max(exact.volume, 1)
    return Extent(volume, volume * share // k.SHARE_UNIT, rounded(exact.size, k.TOTAL_BITS))


def weigh(
    given: Mapping[V, float], common: Mapping[V, int], degrees: Mapping[V, int]
) -> dict[V, Arc]:
    """A vertex's arcs by neighbour, from the graph's weights and the neighbours' rounded degrees.

    Only the ratios among its own weights count. Dividing and taking roots of floats is exactly
    rounded on every machine.
    """
    heaviest, degree = max(given.values(), default=1.0), len(given)
    tie = {u: max(int(math.sqrt(w / heaviest) * k.TIE_UNIT + 0.5), 1) for u, w in given.items()}
    raw = {u: (1 + common[u]) * inverse_root(degrees[u]) * tie[u] for u in given}
    ties, mean = sum(tie.values()), sum(raw.values()) // max(degree, 1) + 1
    arcs = {}
    for u in given:
        closeness = raw[u] * HALF_EDGE // mean
        arcs[u] = Arc(common[u], closeness, max(tie[u] * HALF_EDGE * degree // ties, 1) + closeness)
    return arcs


def strongest(
    pulls: Mapping[V, int], own: int, volumes: Mapping[V, int], world: int, chance: int
) -> tuple[V, int]:
    """The label that pulls something of volume `own` hardest beyond chance, and that surplus."""
    rate = (chance * own << k.RATE_BITS) // world + 1
    surplus = {c: (pulls[c] << k.RATE_BITS + k.CHANCE_BITS) - rate * volumes[c] for c in pulls}
    most = max(surplus.values())
    best = [c for c in surplus if surplus[c] == most]
    return best[0] if len(best) == 1 else min(best, key=id_key), most


def volume_without(volume: int, degree: int, is_member: bool) -> int:
    """A community's published volume, less the choosing vertex's own part of it."""
    return max(volume - degree * EDGE * is_member, EDGE)


def affinity(own: Extent, partner: Extent, cut: int) -> int:
    """How much a community looks like a part of its partner, to which its edges weigh `cut`."""
    return (
        k.BORDER_FACTOR * (ln(cut) - ln(own.volume - own.inside + k.BORDER_PRIOR))
        + k.LOOSENESS_FACTOR * (ln(own.volume) - ln(own.inside + k.INSIDE_PRIOR))
        + k.CONTACT_FACTOR * (ln(cut) - ln(own.size * EDGE))
        + k.SPARSITY_FACTOR * (ln(partner.size * EDGE) - ln(partner.inside + k.PARTNER_PRIOR))
        + k.GROWTH_FACTOR * (ln(partner.size) - ln(own.size))
    )


def is_fragment(own: Extent, cut: int) -> bool:
    """Whether a community leans on its partner so much that it is no community by itself."""
    return 100 * cut >= max(
        k.FRAGMENT_INSIDE_PERCENT * own.inside,
        k.FRAGMENT_BORDER_PERCENT * (own.volume - own.inside),
    )


def too_loose(own: Extent, partner: Extent, cut: int) -> bool:
    """Whether the union would be so large and sparse that any lost edge might change it.

    A partner with under half of its weight inside is still forming, and may always grow.
    """
    if 2 * partner.inside < partner.volume:
        return False
    size = own.size + partner.size
    degree = (own.inside + partner.inside + 2 * cut) // size
    return degree**3 < size * k.DEGREE_CUBED_PER_MEMBER


def successor(
    label: V,
    own: Extent,
    cuts: Mapping[V, int],
    extents: Mapping[V, Extent],
    world: int,
    step: k.Merge,
) -> V:
    """The label that a head's members take in a merge. `extents` are the published ones."""
    if not cuts:
        return label
    volumes = {c: extents[c].volume for c in cuts}
    partner, surplus = strongest(cuts, own.volume, volumes, world, step.chance)
    # Only the smaller moves, so that two never swap names.
    if surplus <= 0 or (extents[label].volume, id_key(partner)) > (volumes[partner], id_key(label)):
        return label
    theirs, cut = extents[partner], cuts[partner]
    if is_fragment(own, cut):
        return partner
    if step.stays_tight and too_loose(own, theirs, cut):
        return label
    return partner if affinity(own, theirs, cut) > step.affinity else label


def memberships(
    home: V,
    arcs: Mapping[V, Arc],
    holders: Mapping[V, Set[V]],
    homes: Set[V],
    extents: Mapping[V, Extent],
    world: int,
) -> tuple[V, ...]:
    """A vertex's communities: its `home` in the partition, and any that it overlaps with.

    `holders` are its neighbours by community, and `homes` are those neighbours' own homes.
    """
    if home not in homes:
        return (home,)

    def stands_apart(some: Set[V]) -> bool:
        # Each of n neighbours in a separate circle shares at most about n neighbours with the
        # vertex. Many more mean one dense neighbourhood, which overlaps would only blur.
        return sum(arcs[u].common for u in some) <= len(some) * (len(some) + 1)

    # Joining only where a neighbour is at home keeps communities connected, with no census.
    open_to = [c for c in sorted(homes, key=id_key) if c == home or stands_apart(holders[c])]
    others = {c: volume_without(extents[c].volume, len(arcs), c == home) for c in open_to}
    return with_further(
        home, holders, others, lambda some: sum(arcs[u].weight for u in some), world
    )
