"""Sites under mdl2 come through the same faults on either protocol."""

import networkx as nx
import pytest

import docd_node
from tests.node.test_sites import KARATE, central, plain

SITES = {v: "abc"[v % 3] for v in KARATE}


@pytest.mark.parametrize(
    ("protocol", "transport", "tls"),
    [
        (2, "websocket", True),
        (2, "post", False),
        pytest.param(2, "post", True, marks=pytest.mark.slow),
        pytest.param(1, "websocket", True, marks=pytest.mark.slow),
        pytest.param(1, "post", False, marks=pytest.mark.slow),
    ],
)
async def test_a_frozen_site_a_cut_link_and_a_change(docd_network, protocol, transport, tls):
    settings = {"site_protocol": protocol, "transport": transport, "failure_timeout": 2}
    network = await docd_network(KARATE, sites=SITES, method="mdl2", tls=tls, **settings)
    whole = central(KARATE, "mdl2")
    assert await network.result() == whole

    await network.pause("c")
    rest = KARATE.subgraph(v for v in KARATE if SITES[v] != "c")
    assert plain(await network.result()) == central(rest, "mdl2")
    await network.resume("c")
    assert await network.result() == whole

    await network.cut("a", "b", one_way=True)
    cut = [(u, v) for u, v in KARATE.edges if {SITES[u], SITES[v]} == {"a", "b"}]
    assert plain(await network.result()) == central(nx.restricted_view(KARATE, [], cut), "mdl2")
    graph = KARATE.copy()
    graph.remove_edge(*cut[0])
    graph.add_edge(0, 16)
    await network.remove_link(*cut[0])
    await network.add_link(0, 16)
    await network.heal()
    assert await network.result() == central(graph, "mdl2")


async def test_lost_and_late_frames(docd_network):
    faults = {"fault_loss": 0.1, "fault_delay": 0.005, "retry_interval": 0.05}
    network = await docd_network(KARATE, sites=SITES, method="mdl2", site_protocol=2, **faults)
    assert await network.result() == central(KARATE, "mdl2")


async def test_sites_that_disagree_say_so_and_either_can_follow_the_other(docd_network):
    graph = nx.barbell_graph(4, 0)
    network = await docd_network(
        graph,
        sites={v: "ab"[v // 4] for v in graph},
        method="mdl2",
        journal=True,
        overrides={"a": {"site_protocol": 1}},
    )
    said = r"site a has site_protocol 1, but site b has 2|site b has site_protocol 2, but site a"
    with pytest.raises(docd_node.RunError, match=said):
        await network.result()

    for protocol, edge in ((2, (0, 7)), (1, (1, 6))):
        for site in "ab":
            await network.kill(site)
            network.settings(site)["site_protocol"] = protocol
        for site in "ab":
            await network.start(site)
        await network.add_link(*edge)
        graph.add_edge(*edge)
        assert await network.result() == central(graph, "mdl2")
