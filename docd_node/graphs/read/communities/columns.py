"""Choose the column of vertices and the column of communities in a table with a header."""

from collections.abc import Sequence

from docd_node.graphs.read.communities.layouts import Known, are_strengths
from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.tables.model import SAMPLE_ROWS, Table, column_of, counts_up
from docd_node.graphs.read.tables.names import Pair, plain

_VERTICES = (
    *("vertex", "node", "nodeid", "vertexid", "id", "name", "names", "nodename", "member"),
    *("members", "nodes", "vertices"),
)
_INDEXES = ("", "unnamed0", "index")
_COMMUNITIES = (
    *("community", "communityid", "communities", "cluster", "clusterid", "modularityclass"),
    *("module", "moduleid", "leiden", "louvain", "seuratclusters", "partition", "block", "group"),
    *("class", "club", "department", "membership", "category", "label", "value", "path"),
)
"""Best first. Infomap's `path` is `1:2:3`, from the top module down."""


def names_memberships(row: Sequence[str]) -> bool:
    """Whether a row has a usual name for a column of vertices, and one for communities."""
    names = set(map(plain, row[:200]))
    return not names.isdisjoint(_COMMUNITIES) and not names.isdisjoint(_VERTICES + _INDEXES)


def membership_columns(table: Table, known: Known, reading: Reading) -> Pair:
    """By their names, and by which column holds the `known` vertices."""
    names = list(map(plain, table.header))
    if len(names) < 2:
        raise reading.error(None, "a table needs a column of vertices and one of communities")
    columns = [column_of(table.rows[:SAMPLE_ROWS], i) for i in range(len(names))]
    labels = [names.index(name) for name in _COMMUNITIES if name in names]
    vertex = _vertex_column(names, columns, labels[:1], known)
    labels = [i for i in labels if i != vertex]
    others = [i for i, name in enumerate(names) if i != vertex and name not in _INDEXES]
    if len(others) > 1:
        others = [i for i in others if _may_be_labels(columns[i], known)]
    if not labels and (
        len(others) != 1 or _are_members(columns[others[0]], columns[vertex], known)
    ):
        shown = ", ".join(map(quote, table.header[:12]))
        raise reading.error(
            None,
            f"cannot tell the communities among {shown}; name the columns vertex and community",
        )
    label = (labels or others)[0]
    if len(labels) > 1:
        reading.note(f"took the communities from {quote(table.header[label])}")
    return vertex, label


def _may_be_labels(cells: list[str], known: Known) -> bool:
    """False for strengths, and for a second name of each vertex."""
    return not (are_strengths(cells, known) or len(set(cells)) == len(cells) > 5)


def _are_members(cells: list[str], vertices: list[str], known: Known) -> bool:
    """Whether a column lists further vertices, as in a table with a column for each community."""
    filled = list(filter(None, cells))
    further = set(filled) <= set(map(str, known)).difference(vertices)
    return further and len(set(filled)) == len(filled) > 2


def _vertex_column(
    names: list[str], columns: list[list[str]], taken: list[int], known: Known
) -> int:
    free = [i for i in range(len(names)) if i not in taken] or [0]
    named = [names.index(name) for name in _VERTICES if name in names]
    # An index that only counts rows gives way to any other column that can hold the vertices.
    spare = len(names) > 2 and names[0] in _INDEXES and counts_up(columns[0])
    choices = named + sorted(
        free, key=lambda i: spare and (i == 0) == _has_two_more(names, columns, taken)
    )
    spelt = set(map(str, known))
    found = {i: len(spelt.intersection(columns[i])) for i in choices}
    return next(i for i in choices if 2 * found[i] >= max(found.values()))


def _has_two_more(names: list[str], columns: list[list[str]], taken: list[int]) -> bool:
    """Whether an index is followed by just a vertex and a label, and not by data about itself."""
    if len(names) != 3:
        return False
    counts = [len(set(column)) for column in columns]
    return all(counts[i] >= max(counts[1:]) for i in (1, 2) if i not in taken and (taken or i == 1))
