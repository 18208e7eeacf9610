"""The experiments as plots. Needs matplotlib. Series differ in marker or hatch, not only colour."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from docd_node.files import open_atomically
from docd_node.paper.experiments import Cost, Experiment
from docd_node.paper.published import PHASE_ONE_MESSAGES_PER_EDGE
from docd_node.report.style import COLOURS, INK

GREY = "#8794a8"
MARKERS = "os^Dv"
HATCHES = ("", "////", "....")


def write_figures(experiments: list[Experiment], folder: Path) -> list[str]:
    """Write each plot into `folder` as SVG, and return the files' names."""
    given = [e for e in experiments if not e.family]
    plots: dict[str, Callable[[Axes], None]] = {
        "rounds-per-phase.svg": lambda axes: _rounds_per_phase(axes, given),
        "overlaps.svg": lambda axes: _overlaps(axes, given),
        "modularity.svg": lambda axes: _modularity(axes, given),
        "rounds-against-diameter.svg": lambda axes: _rounds(axes, experiments),
        "messages-against-edges.svg": lambda axes: _messages(axes, experiments),
        "phase-one-messages.svg": lambda axes: _phase_one(axes, experiments),
    }
    # Text stays text, so the viewer's fonts draw names that matplotlib's own font lacks.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "docd", "text.parse_math": False}
    with rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type, unused-ignore]
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for name, plot in plots.items():
            figure = Figure(figsize=(8, 4.4), layout="constrained")
            axes = figure.subplots()
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(axis="y", color="#e1e6ee")
            axes.set_axisbelow(True)
            plot(axes)
            figure.legend(loc="outside right center", frameon=False)
            with open_atomically(folder / name) as file:
                figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return list(plots)


def _bars(
    axes: Axes, given: list[Experiment], series: Mapping[str, Sequence[float]], form: str
) -> None:
    width = 0.8 / len(series)
    for i, (name, values) in enumerate(series.items()):
        places = np.arange(len(given)) + (i - (len(series) - 1) / 2) * width
        fill, line = COLOURS[i]
        hatch = HATCHES[i % len(HATCHES)]
        bars = axes.bar(places, values, width, label=name, color=fill, edgecolor=line, hatch=hatch)
        axes.bar_label(bars, fmt=form, fontsize=8, padding=2)
    axes.set_xticks(range(len(given)), [e.name for e in given], rotation=30 * (len(given) > 4))


def _rounds_per_phase(axes: Axes, given: list[Experiment]) -> None:
    stages = given[0].costs[0].rounds
    _bars(axes, given, {s: [e.costs[0].rounds.get(s, 0) for e in given] for s in stages}, "%d")
    axes.set(title="Rounds per phase, by docd", ylabel="rounds")


def _overlaps(axes: Axes, given: list[Experiment]) -> None:
    rows = [next(row for row in e.rows if row.method == "docd") for e in given]
    series = {
        "vertices": [e.vertices for e in given],
        "overlapped vertices": [row.overlapped_vertices or 0 for row in rows],
        "overlapped communities": [row.overlapped_communities or 0 for row in rows],
    }
    _bars(axes, given, series, "%d")
    axes.set(title="Overlaps, by docd", yscale="symlog")
    axes.set_ylim(0, 2 * max(e.vertices for e in given))
    axes.yaxis.set_major_formatter("{x:,.0f}")


def _modularity(axes: Axes, given: list[Experiment]) -> None:
    methods = ("docd", "Girvan-Newman, best modularity", "Louvain")
    scores = [{row.method: row.cm_share for row in e.rows if row.source == "here"} for e in given]
    series = {m.replace(", ", ",\n"): [s.get(m) or np.nan for s in scores] for m in methods}
    _bars(axes, given, series, "%.2f")
    axes.set(title="Community modularity, all run here", ylabel="CM by share", ylim=(0, 1.05))


def _points(
    axes: Axes,
    experiments: list[Experiment],
    x: Callable[[Experiment], float],
    y: Callable[[Experiment, Cost], float],
) -> None:
    for i, family in enumerate(dict.fromkeys(e.family for e in experiments if e.family)):
        xs, ys = zip(
            *((x(e), y(e, e.costs[0])) for e in experiments if e.family == family), strict=True
        )
        fill, line = COLOURS[i]
        axes.plot(xs, ys, marker=MARKERS[i], color=line, mfc=fill, linewidth=1, label=family)
    given = [(e.name, (x(e), y(e, e.costs[0]))) for e in experiments if not e.family]
    for i, (name, point) in enumerate(given):
        # Numbers, since names would cover the neighbouring points.
        axes.plot(*point, "o", color=INK, markersize=10, label=f"{i + 1}: {name}")
        axes.text(*point, str(i + 1), color="white", size=7, ha="center", va="center_baseline")
    axes.set_xscale("log")


def _guides(axes: Axes, factors: Sequence[int], unit: str) -> None:
    axes.set_yscale("log")
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    for factor, dashes in zip(factors, ("--", ":"), strict=True):
        line = [factor * left, factor * right]
        axes.plot([left, right], line, dashes, color=GREY, zorder=1, label=f"{factor} {unit}")
    axes.set(xlim=(left, right), ylim=(bottom, top))
    _plain_ticks(axes, "xy")


def _plain_ticks(axes: Axes, which: str) -> None:
    for axis in (getattr(axes, f"{name}axis") for name in which):
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axis.set_major_formatter("{x:,.0f}")
        axis.set_minor_formatter(NullFormatter())


def _rounds(axes: Axes, experiments: list[Experiment]) -> None:
    _points(axes, experiments, lambda e: e.diameter, lambda _, cost: sum(cost.rounds.values()))
    _guides(axes, (10, 50), "D")
    axes.set(title="Rounds against diameter, by docd", xlabel="diameter, D", ylabel="rounds")


def _messages(axes: Axes, experiments: list[Experiment]) -> None:
    _points(axes, experiments, lambda e: e.edges, lambda _, cost: cost.messages)
    _guides(axes, (10, 50), "m")
    axes.set(title="Messages against edges, by docd", xlabel="edges, m", ylabel="all messages")


def _phase_one(axes: Axes, experiments: list[Experiment]) -> None:
    def per_edge(e: Experiment, cost: Cost) -> float:
        return (cost.phase_one_messages - cost.phase_one_control_messages) / e.edges

    _points(axes, experiments, lambda e: e.edges, per_edge)
    axes.axhline(PHASE_ONE_MESSAGES_PER_EDGE, linestyle="--", color=GREY, label="the paper's bound")
    _plain_ticks(axes, "x")
    axes.set(title="The paper's Phase I messages", xlabel="edges, m", ylabel="messages per edge")
