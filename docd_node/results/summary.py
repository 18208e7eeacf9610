"""A result as text for a terminal. Imports nothing heavy."""

import heapq
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

from docd_node.protocol.ids import VertexId, show_id
from docd_node.results.findings import Findings
from docd_node.results.nodes import with_ids

WIDTH = 100
MAX_ROWS = 20
"""Beyond this many communities, only the largest are listed."""
MAX_NAME = 32


def summarize(result: Findings) -> str:
    result = with_ids(result)
    parts = [_headline(result), _losses(result), _communities(result)]
    parts += [_overlapped(result), _stages(result), _messages(result)]
    return "\n\n".join("\n".join(part) for part in parts if part)


def plural(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def method_label(result: Findings) -> str:
    settings = ", ".join(f"{key} {value}" for key, value in result.params.items())
    return f"{result.method} ({settings})" if settings else result.method


def table(rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """`align` has a < or a > for each column."""
    widths = [max(map(_columns, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = (" " * (width - _columns(cell)) for cell, width in zip(row, widths, strict=True))
        cells = (c + g if a == "<" else g + c for c, g, a in zip(row, gaps, align, strict=True))
        lines.append("  ".join(cells).rstrip())
    return lines


def _columns(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return len(text) + wide - sum(unicodedata.combining(char) > 0 for char in text)


def _short(vertex: VertexId) -> str:
    text = show_id(vertex)
    return text if len(text) <= MAX_NAME else text[: MAX_NAME - 3] + "..."


def _wrap(words: Iterable[str], count: int, width: int, most_lines: int) -> list[str]:
    """As many words as fit, and how many did not. A quoted name is never split."""
    lines = [""]
    for shown, word in enumerate(words):
        if lines[-1] and len(lines[-1]) + len(word) >= width:
            if len(lines) == most_lines:
                return [*lines, f"... and {count - shown:,} more"]
            lines.append("")
        lines[-1] += f" {word}" if lines[-1] else word
    return lines


def _listing(title: str, words: Iterable[str], count: int) -> list[str]:
    return [title, *(f"  {line}" for line in _wrap(words, count, WIDTH - 2, 4))] if count else []


def _headline(result: Findings) -> list[str]:
    cm = result.modularity
    return [
        f"{plural(len(result.communities), 'community', 'communities')}, "
        f"{plural(len(result.overlapped_vertices), 'overlapped vertex', 'overlapped vertices')}",
        f"Graph: {plural(result.vertex_count, 'vertex', 'vertices')}, "
        f"{plural(result.edge_count, 'edge')}. Method: {method_label(result)}.",
        f"Community modularity (CM): {cm.share:.4f} by share, {cm.links:.4f} by links.",
    ]


def _losses(result: Findings) -> list[str]:
    lost, links = result.lost, result.dropped_links
    return _listing(
        f"Lost, and left out of this result: {plural(len(lost), 'vertex', 'vertices')}",
        map(_short, lost),
        len(lost),
    ) + _listing(
        f"Down, and left out of this result: {plural(len(links), 'link')}",
        (f"({_short(u)}, {_short(v)})" for u, v in links),
        len(links),
    )


def _communities(result: Findings) -> list[str]:
    count = len(result.communities)
    if not count:
        return []
    shown: Sequence[int] = range(count)
    if count > MAX_ROWS:
        shown = heapq.nlargest(MAX_ROWS, shown, key=lambda c: len(result.communities[c]))
    most_lines = 4 if count <= MAX_ROWS else 1
    width = WIDTH - 30 - max(4, *(len(_short(result.heads[c])) for c in shown))
    rows = [["head", "size", "CM share", "CM links", "members (* overlapped)"]]
    for c in shown:
        members, cm = result.communities[c], result.community_modularity[c]
        words = (_short(v) + "*" * (v in result.overlapped_memberships) for v in members)
        first, *rest = _wrap(words, len(members), width - 18 * (most_lines == 1), most_lines)
        if most_lines == 1:
            first, rest = " ".join([first, *rest]), []
        figures = [f"{len(members):,}", f"{cm.share:.4f}", f"{cm.links:.4f}"]
        rows.append([_short(result.heads[c]), *figures, first])
        rows += [["", "", "", "", line] for line in rest]
    lines = table(rows, "<>>><")
    if count > MAX_ROWS:
        lines.append(f"These are the {MAX_ROWS} largest of {count:,}; --json lists them all.")
    return lines


def _overlapped(result: Findings) -> list[str]:
    vertices = result.overlapped_vertices

    def with_heads(vertex: VertexId) -> str:
        heads = result.overlapped_memberships[vertex]
        more = f" +{len(heads) - 5}" if len(heads) > 5 else ""
        return f"{_short(vertex)} [{' '.join(map(_short, heads[:5]))}{more}] "

    title = "Overlapped vertices, with the heads of their communities"
    return [line.rstrip() for line in _listing(title, map(with_heads, vertices), len(vertices))]


def _stages(result: Findings) -> list[str]:
    if not result.rounds:
        return []
    sent = result.messages_by_stage or {}
    rows = [["stage", "rounds", "messages" if sent else ""]]
    for stage in {**result.rounds, **sent}:
        messages = f"{sent.get(stage, 0):,}" if sent else ""
        rows.append([stage, f"{result.rounds.get(stage, 0):,}", messages])
    total = f"{sum(sent.values()):,}" if sent else ""
    return table([*rows, ["total", f"{sum(result.rounds.values()):,}", total]], "<>>")


def _messages(result: Findings) -> list[str]:
    lines = []
    if result.messages:
        counts = ", ".join(f"{name}\0{count:,}" for name, count in result.messages.items())
        wrapped = textwrap.wrap(f"Messages: {counts}.", WIDTH, subsequent_indent="  ")
        lines = [line.replace("\0", " ") for line in wrapped]
    if result.largest_envelope is not None:
        size = plural(result.largest_envelope, "byte")
        lines.append(f"Largest envelope after the exchange of neighbour lists: {size}.")
    return lines
