"""Exports that need no graph: a CSV of memberships, and one community a line."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from docd_node.protocol.ids import VertexId
from docd_node.results.findings import Findings, origins_of

FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")
_PLAIN_WORD = re.compile(r"""[^\s"',;#%\[{][^\s",;]*""")


def membership_rows(
    result: Findings, cell: Callable[[Any], Any] = lambda value: value
) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """The columns' names, and a row for each membership, with `cell` applied to each value."""
    strengths = strength_by_membership(result)
    columns = ["vertex", "community", "overlapped", *(["strength"] if strengths else [])]
    names = {head: cell(head) for head in result.heads}
    above: dict[VertexId, tuple[Any, ...]] = dict.fromkeys(result.heads, ())
    if result.levels:
        columns += ["level", "parent"]
        for head, (level, position) in zip(result.heads, origins_of(result), strict=True):
            parents = result.levels[level].parents
            above[head] = cell(level), cell(parents[position] if parents else None)

    def rows() -> Iterator[tuple[Any, ...]]:
        no, yes = cell(False), cell(True)
        for vertex, heads in result.memberships.items():
            name, overlapped = cell(vertex), yes if len(heads) > 1 else no
            for head in heads:
                strength = (cell(strengths[vertex, head]),) if strengths else ()
                yield (name, names[head], overlapped) + strength + above[head]

    return columns, rows()


def memberships_csv(result: Findings) -> str:
    """The table of `membership_rows`, safe to open in a spreadsheet."""
    columns, rows = membership_rows(result, csv_cell)
    lines = [",".join(columns), *map(",".join, rows)]
    text = "\n".join(lines) + "\n"
    # Without the mark, Excel takes UTF-8 for a Windows code page.
    return text if text.isascii() else "\ufeff" + text


def strength_by_membership(result: Findings) -> dict[tuple[VertexId, VertexId], float]:
    """Each strength, by vertex and head. Empty for a method that has no strengths."""
    rows = zip(result.heads, result.communities, result.strengths or [], strict=False)
    return {
        (vertex, head): strength
        for head, members, strengths in rows
        for vertex, strength in zip(members, strengths, strict=True)
    }


def csv_cell(value: VertexId | float | None) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value).lower()
    # A name's own leading apostrophe gets one too, so that dropping the first is always right.
    if value.lstrip().startswith(FORMULA_STARTS) or value.startswith(("'", "\t", "\r", "\n")):
        value = "'" + value
    return '"' + value.replace('"', '""') + '"'


def community_lines(result: Findings) -> str:
    """Each community's members on a line."""
    # Integers come first in id order, so the last member tells whether any needs quoting.
    return "".join(
        ("%d " * len(members) % tuple(members))[:-1] + "\n"
        if type(members[-1]) is int
        else " ".join(map(word, members)) + "\n"
        for members in result.communities
    )


def word(vertex: VertexId) -> str:
    """An id as one word of a line: a JSON string if it could be taken for anything else."""
    text = str(vertex)
    if isinstance(vertex, int) or (text.isprintable() and _PLAIN_WORD.fullmatch(text)):
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())
