"""A vertex's name as a service, pod or folder."""

import hashlib
import re
from collections.abc import Iterable

from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId, show_id


def safe_name(vertex: VertexId) -> str:
    """A DNS label of at most 30 characters.

    It depends on the id alone, so a vertex keeps its volume and keys when the graph changes.
    """
    if isinstance(vertex, int) and 0 <= vertex < 10**18:
        return f"v{vertex}"
    text = str(vertex)
    readable = re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:15].strip("-")
    return "-".join(filter(None, ["v", readable, hashlib.sha256(text.encode()).hexdigest()[:12]]))


def safe_names(vertices: Iterable[VertexId]) -> dict[VertexId, str]:
    owners: dict[str, VertexId] = {}
    for vertex in vertices:
        if (other := owners.setdefault(safe_name(vertex), vertex)) != vertex:
            both = f"{show_id(other)} and {show_id(vertex)}"
            raise InputError(f"vertices {both} would get the same name: rename one")
    return {vertex: name for name, vertex in owners.items()}
