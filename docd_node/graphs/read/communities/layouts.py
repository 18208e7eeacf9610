"""What a row of known communities means: members, a name and members, or a vertex and labels."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence, Set
from dataclasses import dataclass
from itertools import chain
from typing import Any

from docd_node.graphs.read.reading import Reading
from docd_node.graphs.read.tables.model import counts_up
from docd_node.graphs.read.tables.names import NUMBER

LAYOUTS = ("communities", "named", "memberships")
"""A line holds: a community's members; its name and then its members; a vertex and its labels."""

Cover = list[list[Any]]
Known = Set[Hashable]
"""The vertices of the graph or of the other cover, which are the best evidence. May be empty."""

_FRACTION = re.compile(r"0[.,]0*[1-9]|.*e-0*[1-9]")
_MEANINGS = {
    "communities": "a community of two",
    "named": "a community's name and then its members",
    "memberships": "a vertex and then its communities",
}


@dataclass(frozen=True)
class Labels:
    """The labels of each vertex, with only its position to say which."""

    values: Cover
    reading: Reading

    def cover(self, vertices: Sequence[Hashable]) -> Cover:
        return of_memberships([v, *row] for v, row in zip(vertices, self.values, strict=True))


def by_position(rows: Cover, known: Known, reading: Reading) -> Labels | None:
    """One row of labels, or a row of ones and zeros for each vertex. None for any other rows.

    These repeat a few values far more than lists of members could.
    """
    values, widths = set(chain(*rows)), set(map(len, rows))
    if len(widths) != 1 or 2 * len(values) > len(rows) * max(widths):
        return None
    if len(rows) == 1:
        return Labels([[label] for label in rows[0]], reading)
    if len(rows) < 4 or (known and len(known) != len(rows)):
        return None
    if widths == {1}:
        return Labels(rows, reading)
    if values <= {0, 1}:
        return Labels([[i for i, cell in enumerate(row) if cell] for row in rows], reading)
    return None


def are_strengths(cells: Iterable[Any], known: Known) -> bool:
    """Whether these are numbers, some of them fractions that name no vertex."""
    others = {str(cell) for cell in cells if cell not in known}
    return all(map(NUMBER.fullmatch, others)) and any(map(_FRACTION.match, others))


def is_missing(value: Any) -> bool:
    return value is None or str(value) in ("nan", "<NA>", "NaT", "")


def of_memberships(rows: Iterable[Sequence[Any]]) -> Cover:
    """From rows of a vertex and its labels."""
    members: defaultdict[Hashable, list[Any]] = defaultdict(list)
    for vertex, *labels in rows:
        for label in labels:
            if not is_missing(label):
                members[label].append(vertex)
    return list(members.values())


def in_layout(rows: Cover, layout: str) -> Cover:
    if layout == "memberships":
        return of_memberships(rows)
    if layout == "named":
        # Pairs of a name and a member repeat the name.
        if {len(row) for row in rows} == {2}:
            return of_memberships(row[::-1] for row in rows)
        return [row[1:] for row in rows]
    return rows


def keyed_layout(rows: Cover, known: Known) -> str:
    """For a mapping, whose keys are either vertices or the names of communities."""
    keys, others = _sides(rows)
    by_key, by_value = (len(side & known) / max(1, len(side | known)) for side in (keys, others))
    if abs(by_key - by_value) > 0.25:
        return "memberships" if by_key > by_value else "named"
    return "memberships" if len(keys) > len(others) else "named"


def guess_layout(rows: Cover, known: Known, reading: Reading) -> str:
    """For lines of a file. Notes any guess that is not plain, and refuses where two fit."""
    pairs = {len(row) for row in rows} == {2}
    if _are_memberships(rows, known):
        layout = "memberships"
    elif _are_named(rows, known) or (pairs and _are_reversed(rows, known)):
        layout = "named"
    elif _are_numbered(rows, known):
        layout = _numbered_layout(rows, reading)
    else:
        layout = "communities"
    if layout != "communities" or pairs:
        reading.note(f"took each line for {_MEANINGS[layout]}; {_override(reading)}")
    return layout


def _override(reading: Reading) -> str:
    if reading.in_python:
        return "if that is wrong, pass lists of members"
    return "--found-layout and --truth-layout override"


def _sides(rows: Cover) -> tuple[set[Any], set[Any]]:
    return {row[0] for row in rows}, {cell for row in rows for cell in row[1:]}


def _are_memberships(rows: Cover, known: Known) -> bool:
    """There are fewer labels than vertices, or labels that are plainly no vertices."""
    firsts, others = _sides(rows)
    if not others or 2 * sum(len(row) == 1 for row in rows) >= len(rows):
        return False
    if any(len(row) == 1 for row in rows) and not firsts >= known > set():
        return False
    own = firsts == known and (len(rows) == len(firsts) or others.isdisjoint(known))
    return len(firsts) > len(others) or (own and sum(map(len, rows)) < 3 * len(rows))


def _are_named(rows: Cover, known: Known) -> bool:
    firsts, others = _sides(rows)
    if not all(isinstance(name, str) for name in firsts) or not firsts.isdisjoint(others | known):
        return False
    return not others.isdisjoint(known) or set(map(type, others)) == {int}


def _are_reversed(rows: Cover, known: Known) -> bool:
    """Pairs of a label and then a vertex."""
    firsts, others = _sides(rows)
    return len(firsts) < len(others) and others >= known > set()


def _are_numbered(rows: Cover, known: Known) -> bool:
    """Lines start with 0, 1, 2 and so on, and need none of those to cover the vertices."""
    if len(rows) < 2 or rows[0][0] not in (0, 1) or not counts_up([str(row[0]) for row in rows]):
        return False
    firsts, others = _sides(rows)
    return firsts <= others or (bool(known) and (firsts - others).isdisjoint(known))


def _numbered_layout(rows: Cover, reading: Reading) -> str:
    """No community lists a member twice, so a line that repeats its number settles it."""
    if any(row[0] in row[1:] for row in rows) and len(set(chain(*rows))) > len(rows):
        return "named"
    remedy = "give --found-layout or --truth-layout: named or communities"
    raise reading.error(
        None,
        "each line may start with the number of its community, or with a member; "
        + ("pass lists of members" if reading.in_python else remedy),
    )
