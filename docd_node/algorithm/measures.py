"""The paper's measures, as integers in units of 1/S so that sums are exact in any order."""

from collections.abc import Iterable
from fractions import Fraction

from docd_node.protocol.ids import VertexId

S = 232_792_560
"""The least common multiple of 1..22: shares of small degrees need no rounding."""


def links(edges_inside: int, degree: int) -> int:
    """Equation 1: the fraction of pairs of neighbours that are joined inside some set."""
    return S * 2 * edges_inside // (degree * (degree - 1)) if degree > 1 else 0


def share(inside: int, degree: int) -> int:
    """The fraction of neighbours that are inside some set."""
    return S * inside // degree if degree else 0


def leaving_benefit(total: int, size: int, nm: int) -> Fraction:
    """The rise in a community's modularity when a member leaves, and others stay."""
    return Fraction(total - size * nm, size * (size - 1))


def joining_benefit(total: int, size: int, nm: int) -> Fraction:
    """The rise in a community's modularity when an outsider joins."""
    return Fraction(size * nm - total, size * (size + 1))


def benefit_list(benefits: Iterable[tuple[VertexId, Fraction]]) -> list[VertexId]:
    """The communities with the highest benefit, if that is above zero."""
    gains = [(community, benefit) for community, benefit in benefits if benefit.numerator > 0]
    best = max((benefit for _, benefit in gains), default=None)
    return [community for community, benefit in gains if benefit == best]
