"""Edges that outgrow one Kubernetes Secret: compressed, cut up, and joined as their pod starts."""

import gzip

from docd_node.config.holdings import EDGES_FILE

PART_BYTES = 1_000_000
PARTS_DIR = "/run/docd-parts"
EDGES_DIR = "/run/docd-edges"
EDGES_PATH = f"{EDGES_DIR}/{EDGES_FILE}"
# gzip's checksum stops the pod if a part is cut short, or is one of another graph.
UNPACK = ["sh", "-c", f"cat {PARTS_DIR}/* | gzip -d > {EDGES_PATH}"]


def pack(edges: str) -> dict[str, bytes]:
    """The parts by their names, which sort in order. The same edges give the same parts."""
    packed = gzip.compress(edges.encode(), compresslevel=6, mtime=0)
    starts = range(0, len(packed), PART_BYTES)
    return {f"edges-{i:04}": packed[at : at + PART_BYTES] for i, at in enumerate(starts)}
