"""How a stage says that its neighbours' messages make no sense.

Any other exception in a stage is a bug in this program. So a stage checks what it takes from a
message before it relies on it, and never leaves that to a KeyError.
"""

from collections.abc import Mapping
from typing import TypeVar

from docd_node.errors import DocdError

K = TypeVar("K")
V = TypeVar("V")


class Inconsistent(DocdError, ValueError):
    """Well-formed messages contradict each other, or one that had to come did not."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Inconsistent(otherwise)


def told(table: Mapping[K, V], key: K, what: str) -> V:
    """The entry for `key`, which neighbours' messages must have put in `table` by now."""
    if key not in table:
        raise Inconsistent(f"no message has given {what} {key!r:.80}")
    return table[key]
