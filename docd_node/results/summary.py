"""A result as text for a terminal. Imports nothing heavy."""

import heapq
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

from docd_node.protocol.ids import VertexId, show_id
from docd_node.results.edges import best_first
from docd_node.results.findings import Findings, chooser_of, edges_of, origins_of
from docd_node.results.levels import AUTO, Level, LevelName
from docd_node.results.nodes import with_ids
from docd_node.results.notices import notices_of

WIDTH = 100
MAX_ROWS = 20
"""Beyond this many communities, only the largest are listed."""
MAX_NAME = 32


def summarize(result: Findings) -> str:
    result = with_ids(result)
    count = len(result.communities)
    shown = heapq.nlargest(MAX_ROWS, range(count), key=lambda c: len(result.communities[c]))
    notices = [textwrap.wrap(f"Notice: {text}", WIDTH) for text in notices_of(result)]
    parts = [_headline(result), _losses(result), *notices, _levels(result)]
    parts += [
        _communities(result, shown),
        _overlapped(result, shown),
        _key(result),
        _stages(result),
        _messages(result),
    ]
    return "\n\n".join("\n".join(part) for part in parts if part)


def plural(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def method_label(result: Findings) -> str:
    settings = ", ".join(f"{key} {value}" for key, value in result.params.items())
    return f"{result.method} ({settings})" if settings else result.method


def table(rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """Rows as lines with their columns lined up. `align` has a < or a > for each column."""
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


def short(vertex: VertexId) -> str:
    """A vertex's name for a terminal, cut to MAX_NAME characters."""
    text = show_id(vertex)
    return text if len(text) <= MAX_NAME else text[: MAX_NAME - 3] + "..."


def _wrap(words: Iterable[str], count: int, width: int, most_lines: int) -> list[str]:
    """Lines of as many of `count` words as fit, then how many did not. No word is split."""
    lines = [""]
    for shown, word in enumerate(words):
        if lines[-1] and len(lines[-1]) + len(word) >= width:
            if len(lines) == most_lines:
                return [*lines, f"... and {count - shown:,} more"]
            lines.append("")
        lines[-1] += f" {word}" if lines[-1] else word
    return lines


def listing(title: str, words: Iterable[str], count: int) -> list[str]:
    """A title over a few indented lines of `count` words; nothing if there are none."""
    return [title, *(f"  {line}" for line in _wrap(words, count, WIDTH - 2, 4))] if count else []


def _headline(result: Findings) -> list[str]:
    cm = result.modularity
    level = f", at level {result.level}" if result.levels else ""
    overlapped = plural(len(result.overlapped_vertices), "overlapped vertex", "overlapped vertices")
    return [
        f"{plural(len(result.communities), 'community', 'communities')}, {overlapped}{level}",
        f"Graph: {plural(result.vertex_count, 'vertex', 'vertices')}, "
        f"{plural(result.edge_count, 'edge')}. Method: {method_label(result)}.",
        f"Community modularity (CM): {cm.share:.4f} by share, {cm.links:.4f} by links.",
    ]


def _losses(result: Findings) -> list[str]:
    lost, links = result.lost, result.dropped_links
    stale = (
        []
        if result.settled
        else ["Not settled: this may not be the result of the graph as it now is."]
    )
    return (
        stale
        + listing(
            f"Lost, and left out of this result: {plural(len(lost), 'vertex', 'vertices')}",
            map(short, lost),
            len(lost),
        )
        + listing(
            f"Down, and left out of this result: {plural(len(links), 'link')}",
            (f"({short(u)}, {short(v)})" for u, v in links),
            len(links),
        )
    )


def _levels(result: Findings) -> list[str]:
    if not result.levels or len(result.levels) == 1:
        return []
    rows = [["level", "communities", "median size", "largest", ""]]
    levels: dict[LevelName, Level] = dict(enumerate(result.levels))
    how = ["Levels go from fine to coarse. Choose one with --level N, or at_level(N) in Python."]
    if chooser := chooser_of(result):
        levels[AUTO] = chooser.choice.cover
        lead = "Level auto" if result.level == AUTO else "Recommended: --level auto, which"
        how.append(f"{lead} shows each region of the graph at the level that fits it.")
    for number, level in levels.items():
        sizes = sorted(map(len, level.communities)) or [0]
        figures = (len(level.communities), sizes[len(sizes) // 2], sizes[-1])
        here = "shown here" if number == result.level else ""
        rows.append([str(number), *(f"{figure:,}" for figure in figures), here])
    return [*table(rows, ">>>><"), *how]


def _communities(result: Findings, shown: list[int]) -> list[str]:
    """A table of the communities at these positions, numbered from 1."""
    if not shown:
        return []
    count, edges = len(result.communities), edges_of(result)
    most_lines = 4 if count <= MAX_ROWS else 1
    sizes = [f"{len(result.communities[c]):,}" for c in shown]
    # Only at level auto do communities differ in their level.
    origins = origins_of(result) if result.level == AUTO else []
    width = WIDTH - 29 - 7 * bool(origins) - max(4, len(sizes[0]))
    width -= max(4, *(len(short(result.heads[c])) for c in shown))
    title = "members, best-connected first" if edges else "members"
    columns = ["CM share", "CM links", *(["level"] if origins else [])]
    rows = [["#", "size", title, *columns, "head"]]
    for number, (c, size) in enumerate(zip(shown, sizes, strict=True), 1):
        members, cm = best_first(result.communities[c], edges), result.community_modularity[c]
        words = (short(v) + "*" * (result.membership_counts[v] > 1) for v in members)
        first, *rest = _wrap(words, len(members), width - 18 * (most_lines == 1), most_lines)
        if most_lines == 1:
            first, rest = " ".join([first, *rest]), []
        figures = [
            f"{cm.share:.4f}",
            f"{cm.links:.4f}",
            *([str(origins[c].level)] if origins else []),
        ]
        rows.append([f"#{number}", size, first, *figures, short(result.heads[c])])
        rows += [["", "", line, *[""] * len(columns), ""] for line in rest]
    lines = table(rows, f"<><{'>' * len(columns)}<")
    if count > MAX_ROWS:
        lines.append(f"These are the {MAX_ROWS} largest of {count:,}; --json lists them all.")
    return lines


def _overlapped(result: Findings, shown: list[int]) -> list[str]:
    """The vertices that are in most communities, with the numbers that the table gives those."""
    shared, counts = result.overlapped_vertices, result.membership_counts
    most = heapq.nlargest(2 * WIDTH, shared, key=counts.__getitem__)
    inside = [set(most).intersection(result.communities[c]) for c in shown]

    def entry(vertex: VertexId) -> str:
        listed = [n for n, members in enumerate(inside, 1) if vertex in members][:5]
        rest = counts[vertex] - len(listed)
        words = [*(f"#{n}" for n in listed), *([f"+{rest:,}"] if rest else [])]
        return f"{short(vertex)} [{' '.join(words) if listed else f'in {rest:,}'}] "

    title = "Overlapped vertices (*) are in more than one community:"
    return [line.rstrip() for line in listing(title, map(entry, most), len(shared))]


def _key(result: Findings) -> list[str]:
    text = (
        "CM goes from 0 to 1: it is the part of a member's neighbours (share), or of the possible "
        "links among them (links), that is inside the community, on average. The head is the "
        "member whose id names the community in JSON and the other exports."
    )
    return textwrap.wrap(text, WIDTH) if result.communities else []


def _stages(result: Findings) -> list[str]:
    if not result.rounds:
        return []
    sent = result.messages_by_stage or {}
    rows = [["stage", "rounds", "messages" if sent else ""]]
    for stage in {**result.rounds, **sent}:
        messages = f"{sent.get(stage, 0):,}" if sent else ""
        rows.append([stage, f"{result.rounds.get(stage, 0):,}", messages])
    total = f"{sum(sent.values()):,}" if sent else ""
    lines = table([*rows, ["total", f"{sum(result.rounds.values()):,}", total]], "<>>")
    return ["What the run took. In a round, each vertex hears from its neighbours once.", *lines]


def _messages(result: Findings) -> list[str]:
    lines = []
    if result.messages:
        counts = ", ".join(f"{name}\0{count:,}" for name, count in result.messages.items())
        wrapped = textwrap.wrap(f"Messages by name: {counts}.", WIDTH, subsequent_indent="  ")
        lines = [line.replace("\0", " ") for line in wrapped]
    if result.largest_envelope is not None:
        size = plural(result.largest_envelope, "byte")
        lines.append(f"Largest envelope (one round on one link) after the neighbour lists: {size}.")
    return lines
