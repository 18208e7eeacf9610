"""What two sites disagree about: edges that one lacks, weights, and who holds an id."""

from collections.abc import Iterator

import numpy as np

from docd_node.algorithm.mdl2.constants import MAX_HOPS
from docd_node.corrections.participant import Dispute
from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import distinct, high_half, low_half
from docd_node.links.subgraph import Clash, Unmatched
from docd_node.protocol.ids import VertexId
from docd_node.sites.board import OWN
from docd_node.sites.site import ArraySite
from docd_node.sites.steps.labels import Elect
from docd_node.sites.table import Table, pair


def compare(site: ArraySite, peer: VertexId) -> tuple[list[Unmatched], list[Dispute]]:
    border, names = site.borders[peer], site.board.names
    told, heard = border.told[site.listed.at], border.heard[site.listed.at]

    def edges(keys: Array) -> Iterator[tuple[VertexId, VertexId]]:
        return zip(names.of(high_half(keys)), names.of(low_half(keys)), strict=True)

    ours, theirs = told.entries.numbers[:, 0], _turned(heard, told.keys)
    unmatched = [Unmatched(v, u, peer, True) for v, u in edges(told.keys[theirs == 0])]
    if len(heard) > len(told) - len(unmatched):
        strays = heard.keys[_turned(told, heard.keys) == 0]
        unmatched += [Unmatched(v, u, peer, False) for u, v in edges(strays)]
    differ = (theirs > 0) & (theirs != ours)
    here, there = (bits[differ].view(np.float64).tolist() for bits in (ours, theirs))
    disputes = zip(edges(told.keys[differ]), here, there, strict=True)
    return unmatched, [Dispute(v, u, own, other) for (v, u), own, other in disputes]


def _turned(table: Table, keys: Array) -> Array:
    """The weights that the table gives these edges, which it has from the other end."""
    return table.get(pair(low_half(keys), high_half(keys)))[:, 0]


def clashes_of(site: ArraySite) -> list[Clash]:
    """Call it only while no step is due.

    Word of an own head reaches a ghost only through this site's border, and gains a hop on each
    edge. Word that has not come that way must be of another vertex with the same id.
    """
    board, found = site.board, []
    _, sources, targets = board.arcs_of(board.own)
    out = board.holder.take(targets) > OWN
    facing, ghosts = distinct(sources[out]), distinct(targets[out])
    suspects = [
        pair(firsts, border.number)
        for border in site.borders.values()
        for firsts in [board.own_among(border.heard[site.listed.at].entries.firsts)]
    ]
    for step in (step for step in site.steps if isinstance(step, Elect)):
        fewest, heads = np.full(board.size, MAX_HOPS, np.int32), step.heads.take(ghosts)
        np.minimum.at(fewest, step.heads.take(facing), step.numbers.take(facing))
        false = (board.holder.take(heads) == OWN) & (step.numbers[ghosts] <= fewest.take(heads))
        suspects.append(pair(heads[false], board.holder.take(ghosts[false])))
    keys = distinct(np.concatenate(suspects))
    for peer, border in site.borders.items():
        vertices = high_half(keys[low_half(keys) == border.number])
        found += [Clash(vertex, peer) for vertex in board.names.of(vertices)]
    return sorted(found, key=str)
