"""Finding an id that both this site and another use for a vertex of their own.

Sites do not list their vertices to each other, so this shows only when the id is a head or a root.
Word of an own vertex can reach another site only through this site's border, and loses a hop on
each edge. Word that has not come that way must be of another vertex with the same id.
"""

from collections.abc import Iterator
from itertools import chain

from docd_node.algorithm.mdl2.steps import STEPS
from docd_node.algorithm.mdl2.trees import Elect, Publish
from docd_node.corrections.site import LiveSite
from docd_node.corrections.vertex import LiveVertex
from docd_node.links.subgraph import Clash

_ELECTIONS = [step.at for step in STEPS if isinstance(step, Elect)]
_HOMES = [step.at for step in STEPS if isinstance(step, Publish)]


def clashes_of(site: LiveSite) -> list[Clash]:
    """Call it only while no step is stale."""
    own = site.subgraph.edges
    border = [site.vertices[v] for v in {v for b in site.borders.values() for v in b.told}]
    found = [
        Clash(u, peer)
        for peer, each in site.borders.items()
        for (_, u), weight in each.strays.items()
        if weight and u in own
    ]
    elections = (_in_election(site, border, step) for step in _ELECTIONS)
    homes = (_in_homes(site, border, step) for step in _HOMES)
    return sorted({*found, *chain(*elections, *homes)}, key=str)


def _in_election(site: LiveSite, border: list[LiveVertex], step: int) -> Iterator[Clash]:
    own, site_of = site.subgraph.edges, site.subgraph.site_of
    offers = sorted((vertex.own[step].offer for vertex in border), key=lambda offer: offer.left)
    best_told = dict(offers)
    for vertex in border:
        for u in filter(site_of.__contains__, vertex.own[step].group):
            offer = vertex.heard[u][step]
            if offer and offer.head in own and offer.left >= best_told.get(offer.head, 0):
                yield Clash(offer.head, site_of[u])


def _in_homes(site: LiveSite, border: list[LiveVertex], step: int) -> Iterator[Clash]:
    own, site_of = site.subgraph.edges, site.subgraph.site_of
    told = {vertex.own[step].head for vertex in border}
    for vertex in border:
        for u in filter(site_of.__contains__, vertex.heard):
            home = vertex.heard[u][step]
            if home and home.head in own and home.head not in told:
                yield Clash(home.head, site_of[u])
