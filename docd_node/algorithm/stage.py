"""A method is a sequence of stages, which a whole component begins and ends in the same round."""

from collections.abc import Callable, Generator
from typing import Any

from docd_node.algorithm.view import View
from docd_node.protocol.ids import VertexId

FORMATION, MERGING = "formation", "merging"
"""Names of stages that both DOCD and mdl have."""

Handlers = dict[type, Callable[[VertexId, Any], None]]


class Stage:
    """One vertex's part in a stage.

    With `rounds` set, the stage ends that many rounds after it began, and must send nothing in
    its last `after_round`. Otherwise it ends once the whole component has fallen quiet, and so it
    may send only in `begin` or in reaction to messages. `end` never sends.
    """

    rounds: int | None = None

    def __init__(self, v: View, name: str) -> None:
        self.v = v
        self.name = name
        """The name under which results count this stage's rounds and messages."""

    def handlers(self) -> Handlers:
        """The messages that belong to this stage; any other is refused."""
        return {}

    def begin(self) -> None:
        pass

    def after_round(self) -> None:
        """Called when a round's messages are handled; with `rounds` set, also if none came."""

    def end(self) -> None:
        pass


Plan = Generator[Stage, int, None]
"""Yields stages, and is sent the component's total of `View.tally` for each (0 for a fixed one)."""
