"""What a caller wants of a run, so that an engine can leave out the rest."""

from typing import NamedTuple


class Wanted(NamedTuple):
    """Heads and members are always given. An engine may also give more than is wanted."""

    level: int | None = None
    """The one level that is wanted, or None for all. A method without levels has only level 0."""
    sums: bool = True
    """Each community's sums of node modularity."""
    strengths: bool = True


EVERYTHING = Wanted()
