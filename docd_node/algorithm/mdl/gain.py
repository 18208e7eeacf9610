"""A head's decision: which other community, if any, its own should become part of."""

from collections.abc import Iterable

from docd_node.algorithm.mdl.arithmetic import ln
from docd_node.algorithm.mdl.constants import (
    BOTH_ENDS_BITS,
    CONTACT_GAIN,
    EDGE,
    NEUTRAL_CONTACTS,
    SHARED_MEMBER_GAIN,
    UNIT_RESOLUTION,
    VOLUME_PER_MEMBER,
)
from docd_node.algorithm.mdl.state import State
from docd_node.protocol.ids import id_key
from docd_node.protocol.mdl_messages import Border, Extent


def container(state: State, own: Extent, borders: Iterable[Border]) -> Border | None:
    """The first other community that holds every member of this one.

    Of two with the same members, only the one with the lower id contains the other.
    """
    for border in borders:
        if border.shared == own.size and _yields(state, own.size, border.extent.size, border):
            return border
    return None


def partner(state: State, own: Extent, borders: Iterable[Border]) -> Border | None:
    """The community that this one gains most by joining, if it gains and that one is larger.

    Only the smaller moves, so two communities never swap names.
    """
    gains = {border: _gain(state, own, border) for border in borders}
    best = max(gains, key=gains.__getitem__, default=None)
    if best and gains[best] > 0 and _yields(state, own.volume, best.extent.volume, best):
        return best
    return None


def _yields(state: State, own: int, other: int, border: Border) -> bool:
    """Whether this community is the smaller of the two, or their equal with the higher id."""
    return own < other or (own == other and id_key(border.other) < id_key(state.v.id))


def _gain(state: State, own: Extent, border: Border) -> int:
    """How much shorter the description becomes if the two communities merge."""
    _, other, cut, shared = border
    union = Extent(
        own.volume + other.volume,
        own.inside + other.inside + 2 * cut,
        own.size + other.size - shared,
    )
    contacts = ln(max(cut + shared * EDGE, EDGE)) - ln(NEUTRAL_CONTACTS)
    change = _score(state, union) - _score(state, own) - _score(state, other)
    return change + CONTACT_GAIN * contacts + SHARED_MEMBER_GAIN * shared


def _score(state: State, extent: Extent) -> int:
    """What a community saves in describing edges, less the cost of listing its members.

    The saving is volume / 2 * KL(q || p), where q is the share of its volume that stays inside and
    p is its share of the world's volume.
    """
    volume, inside = extent.volume, min(extent.inside, extent.volume)
    rarity = ln(state.world) - ln(volume)
    density = ln(inside) - ln(volume) + rarity
    saved = 0
    if inside and density > 0:
        outside = volume - inside
        sparsity = ln(outside) + rarity - ln(state.world - volume)
        saved = inside * density + outside * sparsity >> BOTH_ENDS_BITS
    listing = (extent.size * EDGE + volume // VOLUME_PER_MEMBER) * rarity >> BOTH_ENDS_BITS
    return saved - listing * UNIT_RESOLUTION // state.resolution
