"""Run DOCD and the baselines on a graph, and measure what the paper makes claims about."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import isqrt
from typing import Any

import networkx as nx

from docd_node.algorithm.outcome import Outcome
from docd_node.algorithm.stage import FORMATION, MERGING
from docd_node.engines.sim import run_vertices
from docd_node.graphs.model import Graph
from docd_node.graphs.synthetic import shapes
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.methods import Method
from docd_node.paper import baselines
from docd_node.paper.published import published_for
from docd_node.results.assemble import assemble
from docd_node.results.model import Result
from docd_node.scoring.matrices import incidence
from docd_node.scoring.quality import quality

READINGS = ("docd", "docd-literal")
SMALLEST = 100
"""Vertices in the smallest graph of each synthetic family."""


@dataclass(frozen=True)
class Row:
    """One method's communities in one graph. The paper's CM is by an unnamed measure."""

    method: str
    source: str
    communities: int
    overlapped_vertices: int | None = None
    overlapped_communities: int | None = None
    cm_share: float | None = None
    cm_links: float | None = None
    cm_published: float | None = None


@dataclass(frozen=True)
class Cost:
    """What one run of DOCD took."""

    method: str
    rounds: dict[str, int]
    merge_passes: int
    messages: int
    control_messages: int
    """How many of `messages` are of kinds that the paper lacks and a real network needs."""
    phase_one_messages: int
    phase_one_control_messages: int


@dataclass(frozen=True)
class Experiment:
    name: str
    family: str | None
    """The synthetic family, or None for a graph that the user gave."""
    vertices: int
    edges: int
    diameter: int
    """The largest diameter of any component."""
    rows: list[Row]
    costs: list[Cost]
    notes: list[str]


def synthetic_graphs(largest: int, seed: int) -> Iterator[tuple[str, Graph]]:
    """Each synthetic family's graphs, doubling in size. Only some families grow in diameter."""
    sizes = [SMALLEST << i for i in range((largest // SMALLEST).bit_length())]
    families: dict[str, Callable[[int], Graph]] = {
        "ring of cliques": lambda n: shapes.ring_of_cliques(n // 5, 5).graph,
        "grid": lambda n: shapes.grid(isqrt(n), n // isqrt(n)),
        "small world": lambda n: shapes.small_world(n, seed=seed),
        "scale-free": lambda n: shapes.scale_free(n, seed=seed),
        "LFR": lambda n: lfr(n, seed=seed).graph,
    }
    for family, make in families.items():
        for size in sizes:
            yield family, make(size)


def run_experiment(
    graph: Graph, name: str, family: str | None, seed: int
) -> tuple[Experiment, Result]:
    """One graph's measurements and its `docd` result. A synthetic graph runs no other method."""
    network = baselines.as_networkx(graph)
    components = list(nx.connected_components(network))
    component_of = {graph.ids[v]: i for i, part in enumerate(components) for v in part}
    rows, costs, results = [], [], []
    for reading in READINGS[:1] if family else READINGS:
        outcomes = run_vertices(graph.adjacency(), Method(reading))
        result = assemble(outcomes, Method(reading))
        results.append(result)
        overlapped = len(result.overlapped_vertices), len(result.overlapped_communities)
        cm = result.modularity
        rows.append(Row(reading, "here", len(result.communities), *overlapped, cm.share, cm.links))
        costs.append(_cost(result, outcomes, component_of))
    notes: list[str] = []
    if not family:
        rows = _with_others(rows, graph, network, seed, notes)
    diameter = max(nx.diameter(network.subgraph(c).copy(), usebounds=True) for c in components)
    counts = graph.vertex_count, graph.edge_count, int(diameter)
    return Experiment(name, family, *counts, rows, costs, notes), results[0]


def _cost(result: Result, outcomes: list[Outcome], component_of: dict[Any, int]) -> Cost:
    first: Counter[str] = Counter()
    for outcome in outcomes:
        first.update({name: count for stage, name, count in outcome.sent if stage == FORMATION})
    # All merges of a pass take effect in one round, and the last pass merges nothing.
    merges = {(component_of[c.vertex], c.round) for c in result.trace or [] if c.stage == MERGING}
    passes = 1 + max(Counter(component for component, _ in merges).values(), default=0)
    sent = Counter(result.messages)
    totals = sent.total(), sent["control"], first.total(), first["control"]
    return Cost(result.method, result.rounds or {}, passes, *totals)


def _with_others(
    ours: list[Row], graph: Graph, network: Any, seed: int, notes: list[str]
) -> list[Row]:
    """Add the baselines run here, each after the paper's row for it."""
    positions = {v: v for v in network}

    def measured(method: str, partition: baselines.Partition) -> Row:
        cm = quality(graph, incidence(partition, positions)).cm
        return Row(method, "here", len(partition), 0, 0, cm.share, cm.links)

    published = published_for(graph)
    printed = published.rows if published else {}
    if published:
        notes.append(f"The paper's rows are for {published.name}, a graph of just this size.")
    here = {"DOCD": ours, "Girvan-Newman": [], "Louvain": []}
    if baselines.girvan_newman_is_feasible(graph):
        count = printed["Girvan-Newman"].communities if printed else None
        for cut, partition in baselines.girvan_newman(network, count):
            here["Girvan-Newman"].append(measured(f"Girvan-Newman, {cut}", partition))
    else:
        notes.append(
            f"Girvan-Newman was not run: vertices x edges^2 is "
            f"{graph.vertex_count * graph.edge_count**2:.0e}, over the limit of "
            f"{baselines.MAX_GIRVAN_NEWMAN_WORK:.0e}."
        )
    here["Louvain"].append(measured("Louvain", baselines.louvain(network, seed)))
    rows = []
    for method in {**here, **printed}:
        if method in printed:
            communities, cm, overlapped = printed[method]
            rows.append(Row(method, "paper", communities, overlapped, cm_published=cm))
        rows += here.get(method, [])
    return rows
