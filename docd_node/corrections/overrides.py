"""The changes of edges that a daemon has taken, which outrank its configuration."""

from collections.abc import Iterable, Iterator, Sequence

from docd_node.links.records import Rows
from docd_node.links.subgraph import Row, Subgraph
from docd_node.protocol.ids import VertexId

MAX_IDLE_REMOVALS = 100_000
"""Removals of what the configuration does not list are forgotten beyond this many, oldest first."""
ROWS_PER_RECORD = 200
"""Damage to a journal spoils whole records, so they are kept small."""


class Overrides:
    """All changes so far as one: first the removals, and then what was added and still stands."""

    def __init__(self, configured: Iterable[Row]) -> None:
        rows = list(configured)
        self._sources = [row.source for row in rows]
        self._targets = [row.target for row in rows]
        self._sites = [row.site for row in rows]
        self._listed: set[frozenset[VertexId]] = set()
        """The removals that are known to be of something in those configured rows."""
        self._removed: dict[frozenset[VertexId], Row] = {}
        self._added = Subgraph()

    def note(self, removed: Sequence[Row], added: Sequence[Row]) -> None:
        for row in removed:
            self._added.remove(row)
            self._removed.pop(row.key, None)
            self._removed[row.key] = Row(row.source, row.target)
        for row in added:
            self._added.add(row)

    def forget_old_removals(self) -> None:
        if len(self._removed) - len(self._listed) <= MAX_IDLE_REMOVALS:
            return
        self._listed.update(filter(self._removed.__contains__, self._configured_keys()))
        idle = [key for key in self._removed if key not in self._listed]
        for key in idle[:-MAX_IDLE_REMOVALS]:
            del self._removed[key]

    def _configured_keys(self) -> Iterator[frozenset[VertexId]]:
        own = set(self._sources)
        for source, target, site in zip(self._sources, self._targets, self._sites, strict=True):
            if target is not None:
                yield frozenset((source, target))
                if site is None:
                    own.add(target)
        yield from (frozenset([vertex]) for vertex in own)

    def records(self) -> Iterator[Rows]:
        """At least one, by which a journal shows that its opening is whole."""
        removed = tuple(self._removed.values())
        added = tuple(map(Row._make, self._added.fewest_rows()))
        for first in range(0, len(removed) or 1, ROWS_PER_RECORD):
            yield Rows(removed[first : first + ROWS_PER_RECORD], ())
        for first in range(0, len(added), ROWS_PER_RECORD):
            yield Rows((), added[first : first + ROWS_PER_RECORD])
