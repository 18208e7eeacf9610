"""Give each of a Python caller's nodes, which may be any hashable object, an id of its own."""

import math
import numbers
import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

from docd_node.errors import InputError
from docd_node.protocol.cells import lost_digits
from docd_node.protocol.ids import MAX_ID_LENGTH, VertexId, parse_id

_ADDRESS = re.compile(r" at 0x[0-9a-f]+")
_LARGEST = 10**MAX_ID_LENGTH


def assign_ids(nodes: Sequence[Hashable]) -> dict[Hashable, VertexId]:
    """A distinct id for each node: the one it would have in a file, unless that is taken."""
    wanted = {node: _natural_id(node) for node in nodes}
    taken = Counter(wanted.values())
    clashing = [node for node, vertex in wanted.items() if taken[vertex] > 1]
    # By kind rather than by position, so that the order of the edges changes nothing.
    clashing.sort(key=lambda n: (not _is_integer(n), not isinstance(n, str), type(n).__name__))
    seen: Counter[VertexId] = Counter()
    for node in clashing:
        vertex = wanted[node]
        seen[vertex] += 1
        if seen[vertex] > 1:
            while (other := f"{str(vertex)[: MAX_ID_LENGTH - 20]} ({seen[vertex]})") in taken:
                seen[vertex] += 1
            taken[other] = 1
            wanted[node] = other
    return wanted


def _is_integer(node: object) -> bool:
    return isinstance(node, numbers.Integral)


def _natural_id(node: Any) -> VertexId:
    # Whole floats are what integers become in an array that also holds weights.
    if isinstance(node, float) and 2**53 <= abs(node) < math.inf:
        raise InputError(lost_digits(node))
    if _is_integer(node) or (isinstance(node, float) and node.is_integer()):
        if abs(int(node)) * (10 if node < 0 else 1) >= _LARGEST:
            raise InputError(f"a vertex id has at most {MAX_ID_LENGTH} digits")
        return int(node)
    text = _describe(node).encode(errors="backslashreplace").decode()
    return parse_id(text[:MAX_ID_LENGTH] or '""')


def _describe(node: object) -> str:
    """Text that is the same in every process, whatever the hash seed and memory layout."""
    if isinstance(node, str):
        return str.__str__(node)
    if isinstance(node, frozenset):
        return "{" + ", ".join(sorted(map(_describe, node))) + "}"
    if isinstance(node, tuple):
        return "(" + ", ".join(map(_describe, node)) + ")"
    return _ADDRESS.sub("", str(node))
