"""Exports that need no graph: a CSV of memberships, and one community a line."""

import json
import re

from docd_node.protocol.ids import VertexId
from docd_node.results.findings import Findings

FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")
_PLAIN_WORD = re.compile(r"""[^\s"',;#%\[{][^\s",;]*""")


def memberships_csv(result: Findings) -> str:
    """A row for each membership, so an overlapped vertex has several."""
    strengths = strength_by_membership(result)
    heads = {head: _cell(head) for head in result.heads}
    lines = ["vertex,community,overlapped" + (",strength" if strengths else "")]
    for vertex, communities in result.memberships.items():
        name, overlapped = _cell(vertex), "true" if len(communities) > 1 else "false"
        for head in communities:
            strength = f",{strengths[vertex, head]}" if strengths else ""
            lines.append(f"{name},{heads[head]},{overlapped}{strength}")
    text = "\n".join(lines) + "\n"
    # Without the mark, Excel takes UTF-8 for a Windows code page.
    return text if text.isascii() else "\ufeff" + text


def strength_by_membership(result: Findings) -> dict[tuple[VertexId, VertexId], float]:
    """By vertex and head. Empty for a method that has no strengths."""
    rows = zip(result.heads, result.communities, result.strengths or [], strict=False)
    return {
        (vertex, head): strength
        for head, members, strengths in rows
        for vertex, strength in zip(members, strengths, strict=True)
    }


def _cell(vertex: VertexId) -> str:
    if isinstance(vertex, int):
        return str(vertex)
    # A name's own leading apostrophe gets one too, so that dropping the first is always right.
    if vertex.lstrip().startswith(FORMULA_STARTS) or vertex.startswith(("'", "\t", "\r", "\n")):
        vertex = "'" + vertex
    return '"' + vertex.replace('"', '""') + '"'


def community_lines(result: Findings) -> str:
    return "".join(" ".join(map(word, members)) + "\n" for members in result.communities)


def word(vertex: VertexId) -> str:
    """An id as one word of a line: a JSON string if it could be taken for anything else."""
    text = str(vertex)
    if isinstance(vertex, int) or (text.isprintable() and _PLAIN_WORD.fullmatch(text)):
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())
