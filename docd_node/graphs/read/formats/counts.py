"""The counts that an edge list may declare, in a first row or in SNAP's and KONECT's comments."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from docd_node.graphs.read.listing import Listing, two_sided
from docd_node.graphs.read.reading import MAX_IMPLIED, Reading
from docd_node.graphs.read.tables.model import Row, Table

_KONECT = re.compile(
    r"%\s*(sym|asym|bip)\s+(\w+)\s*(?:\n%\s*(\d{1,15}) (\d{1,9}) \d{1,9}$|$)", re.M
)
_SNAP = re.compile(r"Nodes: \d+ Edges: (\d{1,15})")


def konect_banner(comments: Sequence[str]) -> re.Match[str] | None:
    """Its groups are the kinds of graph and of weights, and any counts of edges and vertices."""
    return _KONECT.match("\n".join(comments[:2]))


def apply_comments(listing: Listing, comments: Sequence[str], reading: Reading) -> Listing:
    """Add the lone vertices or the two sides that they imply, and check the number of edges."""
    konect, snap = konect_banner(comments), _SNAP.search("\n".join(comments))
    promised = int((konect and konect[3]) or (snap and snap[1]) or 0)
    if len(listing.sources) < promised:
        reading.note(
            f"warning: its comments promise {promised:,} edges but it has "
            f"{len(listing.sources):,}; is it cut short?"
        )
    if not konect:
        return listing
    return (
        _two_sides(listing, reading)
        if konect[1] == "bip"
        else with_vertices(listing, int(konect[4] or 0), 1)
    )


def _two_sides(listing: Listing, reading: Reading) -> Listing:
    left, u = np.unique(listing.sources, return_inverse=True)
    right, v = np.unique(listing.targets, return_inverse=True)
    rows, columns = ([listing.ids[i] for i in side.tolist()] for side in (left, right))
    return two_sided(replace(listing, sources=u, targets=v), rows, columns, reading)


def with_vertices(listing: Listing, count: int, base: int) -> Listing:
    """Add the lone vertices that a declared count implies."""
    ids = listing.ids
    if not (ids and len(ids) < count <= len(ids) + MAX_IMPLIED):
        return listing
    if not all(isinstance(vertex, int) and base <= vertex < base + count for vertex in ids):
        return listing
    moved = (np.array(ids) - base).astype(np.int32)
    u, v = moved[listing.sources], moved[listing.targets]
    return replace(listing, ids=list(range(base, base + count)), sources=u, targets=v)


def take_counts(table: Table, reading: Reading) -> int | None:
    """Remove a first row `n m` or `n n m` that counts the vertices and edges, and return n."""
    if (
        reading.header is False
        or reading.format == "adjlist"
        or not _starts_with_counts(table.rows)
    ):
        return None
    first, n, m = table.rows[0], int(table.rows[0][0]), len(table.rows) - 1
    if len(first) == len(table.rows[1]) and m <= n + 1 and not reading.header:
        reading.note(f"took line {table.lines[0]} for an edge (--header if it holds the counts)")
        return None
    reading.note(f"took line {table.lines[0]} for the counts (--no-header reads it as an edge)")
    table.drop(1)
    reading.header = False
    return n


def _starts_with_counts(rows: Sequence[Row]) -> bool:
    first = rows[0]
    if (
        len(rows) < 3
        or len(first) > 3
        or first[-1] != str(len(rows) - 1)
        or len(set(first[:-1])) != 1
    ):
        return False
    if len(rows[1]) < 2 or len(set(map(len, rows[1:]))) > 1:
        return False
    cells = {cell for row in rows[1:] for cell in row[:2]} | {first[0]}
    return all(re.fullmatch("[0-9]{1,9}", c) for c in cells) and max(map(int, cells)) == int(
        first[0]
    )


def note_lone_count(table: Table, listing: Listing, reading: Reading) -> None:
    """A number alone on the first line is read as a vertex, even if it could be a count."""
    first = table.rows[0]
    counts = map(str, (len(listing.sources), len(listing.ids) - 1, len(listing.ids) - 2))
    may_be = len(listing.sources) > 3 and len(first) == 1 and first[0] in counts
    if may_be and sum(len(row) == 1 for row in table.rows) <= 2:
        reading.note(f"took line {table.lines[0]} for a vertex (--header if it is a count)")
