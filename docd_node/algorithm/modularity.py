"""NM, ONM and the benefit lists of one vertex, in the reading that its method names."""

from collections.abc import Collection
from fractions import Fraction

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

    def bl_self(self) -> list[VertexId]:
        benefits: list[tuple[VertexId, Fraction]] = []
        for community in self._v.cl:
            total, size = self._v.totals[community]
            if size > 1:
                benefits.append((community, leaving_benefit(total, size, self.nm(community))))
        return benefit_list(benefits)

    def bl_nbr(self) -> list[VertexId]:
        benefits: list[tuple[VertexId, Fraction]] = []
        for community in self._v.inside.keys() - self._v.cl:
            total, size = self._v.totals[community]
            nm = self.nm(community)
            # Most communities are no gain, and a fraction is slow to build.
            if size * nm > total:
                benefits.append((community, joining_benefit(total, size, nm)))
        return in_order(benefit_list(benefits))
