"""`Result`, the public class: a run's findings, with the methods that store and present them.

The data is in `findings`, and the modules that work on it know only that, so imports run one way.
Nothing heavy is imported, since the collector uses it.
"""

import html
from collections.abc import Sequence
from typing import Any

from docd_node.results import nodes, stored
from docd_node.results.findings import Change, Findings, Modularity
from docd_node.results.levels import MAX_LEVELS, Level, cover_fields, linked
from docd_node.results.notices import notices_of
from docd_node.results.summary import summarize

__all__ = ["Change", "Level", "Modularity", "Result", "result_of_levels"]


class Result(Findings):
    """The communities that a run found. Lists that describe them run in parallel, by head."""

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints: everything but the trace, as plain lists and dicts."""
        return stored.result_to_json(self)

    @staticmethod
    def from_json(data: object) -> "Result":
        """The inverse of `to_json`. Raises InputError for anything that is not such a result."""
        return stored.result_from_json(data, Result)

    def summary(self) -> str:
        """What the command line prints: about a screenful, however large the result."""
        return summarize(self)

    @property
    def notices(self) -> list[str]:
        """Reasons to doubt the communities that are shown, as sentences. Most results have none."""
        return notices_of(self)

    def to_cdlib(self, graph: Any = None) -> Any:
        """A `cdlib.NodeClustering`. CDlib needs the networkx graph for its fitness functions."""
        return nodes.to_cdlib(self, graph)

    def set_attributes(self, graph: Any) -> None:
        """Give a networkx graph's nodes `community`, `communities`, `overlapped` and `head`."""
        nodes.set_attributes(self, graph)

    def labels(self, graph: Any = None) -> dict[Any, Any]:
        """One community for each vertex, named by its head, for tools that allow no overlap.

        An overlapped vertex gets its strongest community, or the one with most of its neighbours.
        For that, a loaded result that has no strengths needs the networkx `graph`.
        """
        return nodes.labels(self, graph)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each membership, and the columns of the CSV export."""
        return nodes.to_frame(self)

    def _repr_html_(self) -> str:
        """The summary, for a notebook. The report holds the graph, so it is shown on request."""
        text = f"{self.summary()}\n\ndocd_node.show(result, graph) draws the report here."
        return f"<pre>{html.escape(text)}</pre>"


def result_of_levels(levels: Sequence[Level], level: int, **fields: Any) -> Result:
    """An engine's result from its levels, fine to coarse, showing the one numbered `level`.

    `fields` are the rest of `Result`'s, from `method` on. Nothing is copied, and each level works
    out its `parents` when they are first asked for.
    """
    if not 0 <= level < len(levels) <= MAX_LEVELS:
        raise ValueError(f"cannot show level {level} of {len(levels)}; the most is {MAX_LEVELS}")
    return Result(levels=linked(levels), level=level, **cover_fields(levels[level]), **fields)
