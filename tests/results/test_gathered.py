"""Sheets give the central result, with numpy and without, and a spoilt one is refused."""

import random
from contextlib import suppress

import networkx as nx
import pytest

from docd_node.algorithm.outcome import Answer, Place
from docd_node.algorithm.sheet import Sheet
from docd_node.engines.sim import simulate
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.links import sheet_page
from docd_node.links.sheet_page import SheetPage
from docd_node.links.subgraph import Row
from docd_node.methods import Method
from docd_node.operate.results import Reading, Readings
from docd_node.protocol.shapes import Refusal, pack, unpack
from docd_node.results.findings import edges_of
from docd_node.results.gathered import Numbers
from docd_node.results.graph_edges import with_graph
from tests.links.exchange import daemon, settle
from tests.protocol.fuzzing import mutated_value

METHOD = Method("mdl2")
HEADING = {"method": "mdl2", "params": METHOD.params, "settled": True, "epoch": [0, 0]}


@pytest.fixture(params=[0, 10**9], ids=["numpy", "lists"])
def either_library(request, monkeypatch):
    monkeypatch.setattr("docd_node.results.levels.ARRAYS_FROM", request.param)


def read(bodies, snapshot=False):
    """Each is the one page of a site."""
    numbers, readings = Numbers(), []
    for site, body in enumerate(bodies):
        readings.append(Reading(HEADING | {"id": site}))
        readings[-1].add(HEADING | {"sheet": sheet_page.decode(body)[1]}, numbers)
    return Readings(readings, numbers, snapshot)


def page(vertices, weights=None, dropped=(), unmatched=()):
    """Each vertex is given as its id, its head and its neighbours."""
    answers = [Answer(v, us, ((Place(head, None, 1, 2, 1.0),),) * 4) for v, head, *us in vertices]
    return sheet_page.encode({}, SheetPage(Sheet.of(answers, weights or {}), dropped, unmatched))


@pytest.mark.parametrize("seed", range(4))
def test_pages_in_any_order_give_the_central_result(either_library, seed):
    dice, shape = random.Random(seed), nx.relaxed_caveman_graph(6, 6, 0.2, seed)
    shape = nx.relabel_nodes(shape, {v: f"v{v}" for v in range(0, 36, 5)} | {1: 2**70, 2: -2})
    edges = [(u, v) for u, v in shape.edges if u != v]
    weights = [dice.choice([1.0, 0.3, 5.0]) if seed % 2 else 1.0 for _ in edges]
    graph = Graph.from_edges(edges, ["alone"], weights=weights)
    site = daemon("all", (), [Row("alone"), *(Row(*e) for e in graph.weighted_edges())], True)
    settle({"all": site})
    ids = dice.sample(graph.ids, graph.vertex_count)
    parts = (ids[:1], [], ids[1:9], ids[9:])
    readings = read(sheet_page.encode({}, SheetPage(site.sheet(some), (), ())) for some in parts)
    result, central = readings.combine(()), with_graph(simulate(graph, METHOD), graph)
    assert readings.fit_together() and readings.neighbourhoods() == graph.adjacency()
    assert result == central and result.at_level("auto") == central.at_level("auto")
    assert result.summary() == central.summary()


def test_a_snapshot_keeps_the_later_holder_and_the_edges_that_both_ends_report(either_library):
    pages = [
        page([(5, 5, 6, 7), (6, 5, 5, "x")], {5: {6: 3.0}, 6: {5: 2.0}}),
        page([(7, 5, 5, "stale"), (8, 0, 5)], dropped=((8, "far"), (8, 6)), unmatched=((8, 7),)),
        page([(7, 7, 5)]),
    ]
    with pytest.raises(InputError, match="vertex 7 is held by both sites 1 and 2"):
        read(pages)
    readings = read(pages, snapshot=True)
    result = readings.combine(["known"])
    assert not readings.fit_together()
    assert (result.heads, result.communities) == ([0, 5, 7], [[8], [5, 6], [7]])
    assert (result.sum_links, result.sum_share) == ([1, 2, 1], [2, 4, 2])
    assert (result.lost, result.dropped_links) == (["far", "known", "x"], [(6, 8), (7, 8)])
    assert [list(column) for column in edges_of(result).table()[1:]] == [[0, 0], [1, 2], [2, 1]]


def test_as_many_edges_each_way_need_not_fit(either_library):
    assert not read([page([(1, 1, 2), (2, 1), (3, 1, 1)])]).fit_together()


def test_a_spoilt_page_is_refused_or_is_a_result(either_library):
    sound = page([(1, 1, 2), (2, 1, 1, "c"), ("c", 1, 2)], {1: {2: 2.0}}, ((1, 9),))
    dice, fields, opened = random.Random(0), unpack(sound.removeprefix(sheet_page.MAGIC)), 0
    for _ in range(1000):
        with suppress(Refusal, InputError):
            read([sheet_page.MAGIC + pack(mutated_value(dice, fields))]).combine(())
            opened += 1
    assert 10 < opened < 900
    for length in range(len(sound)):
        with pytest.raises(Refusal):
            sheet_page.decode(sound[:length])
