"""A result's notices in words, for the summary, the report and Python."""

from collections.abc import Sequence

from docd_node.protocol.ids import show_id
from docd_node.results.auto.choice import Notice
from docd_node.results.findings import Findings, chooser_of
from docd_node.results.levels import AUTO


def notices_of(result: Findings) -> list[str]:
    """The reasons to doubt the level that the result shows: at most one of each kind."""
    chooser = chooser_of(result)
    found = [n for n in chooser.choice.notices if result.level in n.levels] if chooser else []
    texts = []
    if some := [notice for notice in found if notice.kind == "chance"]:
        texts.append(
            f"The communities of {_place(some, result)} explain the edges no better than chance "
            "would, at any level. A random graph gets such communities too, so do not rely on them."
        )
    if some := [notice for notice in found if notice.kind == "dominant"]:
        each, divided = ("each of ", "some of them") if some[1:] else ("", "it")
        text = f"One community holds nearly all of {each}{_place(some, result)}."
        helps = any(AUTO not in notice.levels for notice in some)
        texts.append(f"{text} Level auto divides {divided}." if helps else text)
    return texts


def _place(notices: Sequence[Notice], result: Findings) -> str:
    largest = max(notices, key=lambda each: each.size)
    if largest.size == result.vertex_count:
        return "this graph"
    named = f"{largest.size:,} vertices, among them {show_id(largest.vertex)}"
    if len(notices) == 1:
        return f"one component ({named})"
    return f"{len(notices):,} components (the largest has {named})"
