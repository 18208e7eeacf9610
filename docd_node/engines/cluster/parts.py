"""A result as a folder: one file of communities from each shard, then a manifest."""

import json
import math
from itertools import accumulate, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from docd_node.algorithm.measures import S
from docd_node.files import open_atomically, write_atomically
from docd_node.methods import Method
from docd_node.results.parts import MANIFEST, PARTS_VERSION, part_name
from docd_node.results.stored import dumps

if TYPE_CHECKING:
    from docd_node.engines.arrays.state import Part

_BATCH = 4096


class PartSummary(NamedTuple):
    communities: int
    vertices: int
    arcs: int
    overlapped: int
    links: float
    """The total of CM over the part's communities, and the same by share."""
    share: float


def write_part(path: Path, part: "Part") -> PartSummary:
    starts = [0, *accumulate(part.sizes.tolist())]
    with open_atomically(path) as file:
        for first in range(0, len(part.heads), _BATCH):
            batch = slice(first, first + _BATCH)
            columns = (part.heads[batch], part.sum_links[batch], part.sum_share[batch])
            spans = pairwise(starts[first : first + _BATCH + 1])
            for (a, b), head, links, share in zip(
                spans, *(c.tolist() for c in columns), strict=True
            ):
                members = part.members[a:b].tolist()
                line = {"head": head, "members": members, "sum_links": links, "sum_share": share}
                if part.strengths is not None:
                    line["strengths"] = part.strengths[a:b].tolist()
                file.write(json.dumps(line).encode() + b"\n")
    links, share = (math.fsum(sums / (part.sizes * S)) for sums in (part.sum_links, part.sum_share))
    counts = len(part.heads), part.vertex_count, part.arc_count, part.overlapped_count
    return PartSummary(*counts, links, share)


def write_manifest(
    folder: Path, method: Method, shards: list[list[PartSummary]], shown: int
) -> dict[str, Any]:
    """`shards` has a summary for each shard and level. The top describes the level `shown`."""
    totals = [
        PartSummary(*map(sum, zip(*parts, strict=True))) for parts in zip(*shards, strict=True)
    ]
    levels = [
        {
            "community_count": total.communities,
            "overlapped_vertex_count": total.overlapped,
            "modularity": {
                "links": total.links / max(total.communities, 1),
                "share": total.share / max(total.communities, 1),
            },
            "parts": [part_name(rank, level, shown) for rank in range(len(shards))],
        }
        for level, total in enumerate(totals)
    ]
    manifest = {
        "format_version": PARTS_VERSION,
        "algorithm": method.name,
        "params": method.params,
        "graph": {"vertices": totals[0].vertices, "edges": totals[0].arcs // 2},
        **levels[shown],
    }
    if method.definition.default_level is not None:
        manifest |= {"level": shown, "levels": levels}
    write_atomically(folder / MANIFEST, dumps(manifest))
    return manifest
