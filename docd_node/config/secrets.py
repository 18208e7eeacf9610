"""Fresh keys for a network: one for each link, and a token for each vertex."""

import secrets
from collections import defaultdict
from collections.abc import Iterable

from docd_node.protocol.ids import VertexId


def new_secret() -> str:
    return secrets.token_hex(32)


def link_keys(edges: Iterable[tuple[VertexId, VertexId]]) -> dict[VertexId, dict[VertexId, str]]:
    """For each vertex, the keys of its own links and no others."""
    keys: dict[VertexId, dict[VertexId, str]] = defaultdict(dict)
    for u, v in edges:
        keys[u][v] = keys[v][u] = new_secret()
    return keys
