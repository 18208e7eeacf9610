"""One vertex's node modularity (NM), overlapped node modularity (ONM) and benefit lists.

The method decides whether they are measured by links among neighbours or by share of neighbours.
"""

from collections.abc import Collection
from fractions import Fraction

from docd_node.algorithm.errors import require, told
from docd_node.algorithm.measures import benefit_list, joining_benefit, leaving_benefit
from docd_node.algorithm.view import View
from docd_node.protocol.ids import VertexId, in_order
from docd_node.protocol.messages import Totals


class Modularity:
    def __init__(self, v: View) -> None:
        self._v = v
        self.literal = v.method.definition.by_links

    def _measure(self, inside: Collection[VertexId]) -> int:
        return self._v.links(inside) if self.literal else self._v.share(inside)

    def nm(self, community: VertexId) -> int:
        return self._measure(self._v.inside.get(community, ()))

    def onm(self) -> int:
        v = self._v
        return self._measure({u for community in v.cl for u in v.inside.get(community, ())})

    def contribution(self, community: VertexId) -> Totals:
        return (self.nm(community), 1)

    def totals(self, community: VertexId) -> Totals:
        """The community's sum of NM, and its size."""
        totals = told(self._v.totals, community, "the totals of")
        require(len(totals) == 2 and totals[1] > 0, "totals are not a sum and a size")
        return totals

    def bl_self(self) -> list[VertexId]:
        """The communities that would gain most if this vertex left them."""
        benefits: list[tuple[VertexId, Fraction]] = []
        for community in self._v.cl:
            total, size = self.totals(community)
            if size > 1:
                benefits.append((community, leaving_benefit(total, size, self.nm(community))))
        return benefit_list(benefits)

    def bl_nbr(self) -> list[VertexId]:
        """The neighbours' communities that would gain most if this vertex joined them."""
        benefits: list[tuple[VertexId, Fraction]] = []
        for community in self._v.inside.keys() - self._v.cl:
            total, size = self.totals(community)
            nm = self.nm(community)
            # Most communities are no gain, and a fraction is slow to build.
            if size * nm > total:
                benefits.append((community, joining_benefit(total, size, nm)))
        return in_order(benefit_list(benefits))
