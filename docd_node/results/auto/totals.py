"""The graph and each level as arrays, with their totals by component and by community.

`xp` is numpy, or `plain_arrays` in its place. Vertices are numbered in id order.
"""

from itertools import chain
from typing import Any, TypeAlias

from docd_node.results.edges import Edges, EdgeTable
from docd_node.results.levels import Level

Array: TypeAlias = Any

TINY = 1e-9
"""Stands in for a total of zero that has to be divided by."""


class Network:
    """The edges and the components. No figure of one component depends on another."""

    def __init__(self, xp: Any, table: EdgeTable) -> None:
        self.xp, self.ids, self.count = xp, table.ids, len(table.ids)
        u = self.sources = xp.asarray(table.sources, int)
        v = self.targets = xp.asarray(table.targets, int)
        self.component, self.firsts = self._components()
        """Each vertex's component, and each component's first vertex."""
        of_edge = self.component[u]
        self.sizes = self.by_component(self.component)
        self.edge_counts = self.by_component(of_edge)
        edges = xp.maximum(self.edge_counts, 1)
        ties = xp.full(len(u), 1.0)
        if table.weights is not None:
            ties = xp.sqrt(xp.asarray(table.weights, float))
            ties = ties / (self.by_component(of_edge, ties) / edges)[of_edge]
        self.ties = ties
        """The square root of each edge's weight, as in the method, with a mean of 1."""
        self.degrees = xp.bincount(u, ties, self.count) + xp.bincount(v, ties, self.count)
        self.density = self.edge_counts / xp.maximum(self.sizes * (self.sizes - 1) / 2, 1)
        self.noise = xp.maximum(
            self.by_component(of_edge, ties * ties) / edges - self.density, TINY
        )
        """The variance of the ties over their mean, among all pairs of a component's vertices.

        It is 1 in a sparse graph without weights. It is less where nearly all pairs are linked
        and alike, so that a small difference is evidence, and more where a few edges weigh most.
        """

    def by_component(self, components: Array, values: Array = None) -> Array:
        return self.xp.bincount(components, values, len(self.firsts))

    def _components(self) -> tuple[Array, Array]:
        xp, u, v = self.xp, self.sources, self.targets
        root = xp.arange(self.count)
        while len(u):
            # Each tree hangs itself under the lowest one that it touches, and is then flattened.
            xp.minimum.at(root, xp.maximum(u, v), xp.minimum(u, v))
            while len(xp.flatnonzero(root > (above := root[root]))):
                root = above
            u, v = root[u], root[v]
            apart = xp.flatnonzero(~xp.equal(u, v))
            u, v = u[apart], v[apart]
        firsts = xp.flatnonzero(xp.equal(root, xp.arange(self.count)))
        number = xp.full(self.count, 0)
        xp.maximum.at(number, firsts, xp.arange(len(firsts)))
        return number[root], firsts


class Groups:
    """One level. In its totals, a vertex counts only in the community where it is strongest."""

    def __init__(self, net: Network, level: Level, edges: Edges) -> None:
        xp, count = net.xp, len(level.communities)
        self.xp, self.count = xp, count
        self.lengths = xp.fromiter(map(len, level.communities), int)
        # These three have an entry for each membership.
        self.members = xp.asarray(edges.positions(chain(*level.communities)), int)
        self.strengths = xp.fromiter(chain(*level.strengths or ()), float)
        self.owners = xp.repeat(xp.arange(count), self.lengths)
        strongest, self.main = xp.full(net.count, 0.0), xp.full(net.count, count - 1)
        xp.maximum.at(strongest, self.members, self.strengths)
        best = xp.flatnonzero(self.strengths >= strongest[self.members])
        xp.minimum.at(self.main, self.members[best], self.owners[best])
        self.component = xp.full(count, 0)
        xp.maximum.at(self.component, self.owners, net.component[self.members])
        self.sizes = self.add_up(None)
        self.volumes = xp.maximum(self.add_up(net.degrees), TINY)
        own = self.main[net.sources]
        self.insides = 2 * xp.bincount(own, net.ties * xp.equal(own, self.main[net.targets]), count)

    def add_up(self, values: Array) -> Array:
        """Each community's total of a value for each vertex."""
        return self.xp.bincount(self.main, values, self.count)
