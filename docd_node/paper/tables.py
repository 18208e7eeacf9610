"""The experiments as tables, for a terminal or as Markdown."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from docd_node.paper.experiments import Experiment
from docd_node.paper.published import PHASE_ONE_MESSAGES_PER_EDGE
from docd_node.results.summary import plural, table

OURS = ("communities", "overl. vertices", "overl. comm.", "CM share", "CM links")


class Table(NamedTuple):
    title: str
    align: str
    rows: list[list[str]]
    notes: list[str]


def as_text(experiments: list[Experiment]) -> str:
    parts = ([t.title, *table(t.rows, t.align), *t.notes] for t in _tables(experiments))
    return "\n\n".join("\n".join(part) for part in parts)


def as_markdown(experiments: list[Experiment]) -> str:
    def plain(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&#])", r"\\\1", text)

    lines = []
    for title, align, rows, notes in _tables(experiments):
        header, *body = ([plain(cell) for cell in row] for row in rows)
        rule = ["---" if side == "<" else "--:" for side in align]
        lines += [f"## {plain(title)}", ""]
        lines += [f"| {' | '.join(row)} |" for row in (header, rule, *body)]
        lines += ["", *map(plain, notes), ""] if notes else [""]
    return "\n".join(lines)


def _tables(experiments: list[Experiment]) -> Iterator[Table]:
    yield from (_methods(e) for e in experiments if not e.family)
    if synthetic := [e for e in experiments if e.family]:
        yield _synthetic(synthetic)
    yield _rounds(experiments)
    yield _messages(experiments)


def _cell(value: float | None, form: str = ",") -> str:
    return "" if value is None else format(value, form)


def _printed(value: float | None) -> str:
    """A published value as text, with as many digits as the paper gives."""
    return "" if value is None else str(value).ljust(4, "0")


def _methods(e: Experiment) -> Table:
    rows = [["method", "from", *OURS, "CM"]]
    for row in e.rows:
        counts = row.communities, row.overlapped_vertices, row.overlapped_communities
        cm = _cell(row.cm_share, ".3f"), _cell(row.cm_links, ".3f"), _printed(row.cm_published)
        rows.append([row.method, row.source, *map(_cell, counts), *cm])
    columns = 8 if any(row.source == "paper" for row in e.rows) else 7
    title = f"{e.name}: {plural(e.vertices, 'vertex', 'vertices')}, {plural(e.edges, 'edge')}"
    return Table(title, "<<>>>>>>"[:columns], [row[:columns] for row in rows], e.notes)


def _synthetic(experiments: list[Experiment]) -> Table:
    rows = [["graph", *OURS]]
    for e in experiments:
        row = e.rows[0]
        counts = row.communities, row.overlapped_vertices, row.overlapped_communities
        cm = _cell(row.cm_share, ".3f"), _cell(row.cm_links, ".3f")
        rows.append([e.name, *map(_cell, counts), *cm])
    return Table("Synthetic graphs, by docd", "<>>>>>", rows, [])


def _rounds(experiments: list[Experiment]) -> Table:
    stages = list(dict.fromkeys(s for e in experiments for cost in e.costs for s in cost.rounds))
    rows = [["graph", "method", "D", *stages, "total", "total / D", "passes"]]
    for e in experiments:
        for cost in e.costs:
            total = sum(cost.rounds.values())
            counts = e.diameter, *(cost.rounds.get(stage, 0) for stage in stages), total
            ratio = f"{total / e.diameter:.1f}"
            rows.append([e.name, cost.method, *map(_cell, counts), ratio, _cell(cost.merge_passes)])
    notes = [
        "The paper claims O(D) rounds for diameter D. Formation is its Phase I, and movement and",
        "merging its Phase II. Passes are those of merging, the last, empty one included.",
    ]
    return Table("Rounds per phase", "<<" + ">" * (len(rows[0]) - 2), rows, notes)


def _messages(experiments: list[Experiment]) -> Table:
    rows = [["graph", "method", "edges", "messages", "per edge", "paper's", "Phase I", "paper's"]]
    for e in experiments:
        for cost in e.costs:
            counts = (
                cost.messages,
                cost.messages - cost.control_messages,
                cost.phase_one_messages,
                cost.phase_one_messages - cost.phase_one_control_messages,
            )
            ratios = (f"{count / e.edges:.1f}" for count in counts)
            rows.append([e.name, cost.method, _cell(e.edges), _cell(cost.messages), *ratios])
    notes = [
        'The last four columns are per edge. "paper\'s" counts only the messages that the paper',
        f"names. It claims O(n^2 m) in all, and at most {PHASE_ONE_MESSAGES_PER_EDGE} per edge in "
        "Phase I.",
    ]
    return Table("Messages", "<<>>>>>>", rows, notes)
