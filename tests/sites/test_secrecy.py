"""What crosses between sites."""

import asyncio
import random
from collections import defaultdict

import networkx as nx
import pytest

from docd_node.graphs.model import Graph
from docd_node.sites.steps.arcs import Beyond, Common
from docd_node.sites.steps.base import Column
from docd_node.sites.steps.edges import Listed
from docd_node.sites.steps.labels import Sweep
from docd_node.testing import Harness
from tests.sites.mesh import Mesh


@pytest.mark.parametrize("count", [2, 3, 5])
def test_no_step_that_names_edges_names_one_inside_a_site(count):
    shape, dice = nx.powerlaw_cluster_graph(80, 4, 0.8, 0), random.Random(0)
    sites = {v: dice.randrange(count) for v in shape}
    mesh = Mesh(Graph.from_edges(shape.edges), sites)
    mesh.check()
    told = list(mesh.told(0, 1))
    edges = {(u, v) for step, u, v, _ in told if isinstance(step, Listed | Beyond | Common)}
    assert {sites[v] for _, v in edges} == set(range(1, count))
    assert {sites[u] for u, _ in edges} == {0}
    assert any(isinstance(step, Beyond) for step, *_ in told) == (count > 2)
    facing = {u for u, v in edges if sites[v] == 1}
    assert {u for step, u, *_ in told if isinstance(step, Column)} == facing


def test_a_sweep_tells_one_label_for_each_border_vertex_however_many_edges_it_has():
    shape = nx.complete_bipartite_graph(5, 40)
    mesh, said = (
        Mesh(Graph.from_edges(shape.edges), {v: "a" if v < 5 else "b" for v in shape}),
        defaultdict(list),
    )
    mesh.settle()
    for step, u, *_ in mesh.told("a", "b"):
        said[step] += [u] * isinstance(step, Sweep)
    assert {tuple(each) for each in said.values()} == {(), (0, 1, 2, 3, 4)}


@pytest.mark.parametrize(("protocol", "names_all"), [(1, True), (2, False)])
async def test_the_bytes_between_two_sites_hold_no_list_of_neighbours(protocol, names_all):
    """Bolt's one border vertex has 30 neighbours at home, and Acme's has a higher degree."""
    hidden = [f"secret-{n:02}" for n in range(30)]
    graph = nx.complete_graph(["bea", *hidden])
    graph.add_edges_from(("ali", other) for other in ["bea", *range(100)])
    sites = {v: "bolt" if v in ("bea", *hidden) else "acme" for v in graph}
    recorded = bytearray()

    async def pipe(reader, writer, record):
        while data := await reader.read(2**16):
            record += data
            writer.write(data)
        writer.close()

    async def relay(reader, writer):
        far = await asyncio.open_connection(*network.address("bolt").rsplit(":", 1))
        # Only what a listener sends goes unmasked, so Bolt is the end that listens.
        both = pipe(reader, far[1], bytearray()), pipe(far[0], writer, recorded)
        await asyncio.gather(*both, return_exceptions=True)

    harness = Harness(
        graph, sites=sites, method="mdl2", site_protocol=protocol, hold=["acme", "bolt"]
    )
    async with await asyncio.start_server(relay, "127.0.0.1") as server, harness as network:
        network.settings("acme")["peers"]["bolt"] = "{}:{}".format(*server.sockets[0].getsockname())
        network.settings("bolt")["peers"]["acme"] = None
        for site in ("bolt", "acme"):
            await network.start(site)
        await network.result()
    named = [name for name in hidden if name.encode() in recorded]
    assert b"bea" in recorded
    # A label is the id of some vertex, so a few do show.
    assert named == hidden if names_all else len(named) <= 3
