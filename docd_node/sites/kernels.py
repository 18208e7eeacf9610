"""Load the kernels that a site needs, or compile them: python -m docd_node.sites.kernels"""

from functools import cache
from itertools import combinations

from docd_node.links.subgraph import Row, Subgraph
from docd_node.sites.site import ArraySite


@cache
def load() -> None:
    """Take a small site through a first run, a removal and an addition."""
    cliques = [Row(u, v) for start in (0, 4) for u, v in combinations(range(start, start + 5), 2)]
    site = ArraySite("site", Subgraph(cliques), seed=0)
    for removed, added in ([], []), (cliques[:4], []), ([], cliques[:4]):
        site.change(removed, added)
        site.begin_pass()
        while site.step < site.end:
            site.take_step()


if __name__ == "__main__":
    load()
