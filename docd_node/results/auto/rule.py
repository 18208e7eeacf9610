"""Which communities of which levels to show, and whether any level is better than chance.

The model (ILFR, of Prokhorenkova and Tikhonov) says that a share of all edges, the mixing, goes
anywhere, and that the rest stay inside communities. A community's saving is how much shorter that
makes the description of its edges, in nats, less the cost of naming its members.

Only +, -, *, / and square roots are used, and sums are taken in a fixed order. IEEE 754 defines
those to the last bit, so the outcome is the same on every machine.
"""

from collections.abc import Sequence

from docd_node.algorithm.mdl.constants import SURROUNDINGS
from docd_node.results.auto.totals import TINY, Array, Groups, Network

NAMING = 0.5
"""The share of the cost of naming members that counts in the choice. In full, it would join small
communities that are real. The test against chance counts all of it."""
MARGIN = 0.125
"""A level must beat the one that is nearer to the default by this share of the coarser's saving."""
NEARLY_ALL = 0.9
ROOTS = 12
"""How many square roots `_ln` takes."""


def chosen(net: Network, levels: Sequence[Groups], default: int) -> list[Array]:
    """For each level, whether each of its communities is shown."""
    xp = net.xp
    # As in the method, a tiny component is taken for part of a larger graph, so that it is not cut
    # up. One in which all pairs are linked is evidently whole.
    world = 2 * net.edge_counts + SURROUNDINGS * (1 - net.density)
    _, mixing = _best_level(net, levels, world, NAMING)
    best = _savings(net, levels[0], world, mixing, NAMING)
    wins = [xp.full(levels[0].count, True)]
    cliques = _are_cliques(net, levels[default])
    for number in range(1, len(levels)):
        level, finer = levels[number], levels[number - 1]
        whole = _savings(net, level, world, mixing, NAMING)
        # Levels do not nest exactly, so each vertex brings its own part of the best saving below.
        split = level.add_up(net.degrees * (best / finer.volumes)[finer.main])
        margin = MARGIN * abs(whole)
        if number <= default:
            wins.append(whole + margin >= split)
        else:
            # A few cliques that share vertices are too small to win on evidence, yet plainly apart.
            swallows = level.sizes >= NEARLY_ALL * net.sizes[level.component]
            wins.append((whole - margin > split) & ~(swallows & cliques[level.component]))
        best = xp.where(wins[-1], whole, split)
    shown: list[Array] = []
    waiting = xp.full(net.count, True)
    for level, won in zip(levels[::-1], wins[::-1], strict=True):
        votes = xp.where(waiting[level.members], level.strengths, -level.strengths)
        shown.insert(0, won & (xp.bincount(level.owners, votes, level.count) > 0))
        waiting = waiting & ~shown[0][level.main]
    return shown


def beats_chance(net: Network, levels: Sequence[Groups]) -> Array:
    """For each component, whether any level describes it more briefly than no communities do."""
    return _best_level(net, levels, 2 * net.edge_counts, 1.0)[0] > TINY * net.edge_counts


def _are_cliques(net: Network, level: Groups) -> Array:
    """For each component, whether nearly all pairs within its communities are linked."""
    pairs = net.by_component(level.component, level.sizes * (level.sizes - 1))
    return net.by_component(level.component, level.insides) >= NEARLY_ALL * pairs


def _best_level(
    net: Network, levels: Sequence[Groups], world: Array, naming: float
) -> tuple[Array, Array]:
    """For each component, the highest saving of a whole level, and that level's mixing."""
    xp = net.xp
    most, fitted = xp.full(len(world), -float("inf")), xp.full(len(world), 1.0)
    for level in levels:
        elsewhere = 1 - level.volumes / xp.maximum(world, 1)[level.component]
        leaving = net.by_component(level.component, level.volumes - level.insides)
        by_chance = net.by_component(level.component, level.volumes * xp.maximum(elsewhere, 0))
        mixing = xp.minimum((leaving + 1) / (by_chance + 1), 1)
        total = net.by_component(level.component, _savings(net, level, world, mixing, naming))
        most, fitted = xp.maximum(total, most), xp.where(total > most, mixing, fitted)
    return most, fitted


def _savings(net: Network, level: Groups, world: Array, mixing: Array, naming: float) -> Array:
    xp, own = net.xp, level.component
    likelier = (1 - mixing[own]) * world[own] / level.volumes + mixing[own]
    edges = level.insides * _ln(net, likelier)
    edges = edges + (level.volumes - level.insides) * _ln(net, mixing)[own]
    names = level.sizes * _ln(net, net.sizes[own] / xp.maximum(level.sizes, 1))
    return edges / 2 - naming * net.noise[own] * names


def _ln(net: Network, values: Array) -> Array:
    """To five digits. The C library's logarithm differs between machines in the last bit."""
    for _ in range(ROOTS):
        values = net.xp.sqrt(values)
    return (values - 1 / values) * 2 ** (ROOTS - 1)
