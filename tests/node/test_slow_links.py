"""Frames that take longer to arrive than a link may be silent."""

import networkx as nx
import pytest

import docd_node
from tests.node.relay import Relay

RATE, TIMEOUT_S = 16_000, 2


async def run_slowly(network, first, second, until_round):
    """The result, and the bytes that crossed before both ends had reached that round."""
    async with (
        Relay(network.address(first), RATE) as to_first,
        Relay(network.address(second), RATE) as to_second,
    ):
        network.settings(first)["peers"][second] = to_second.address
        network.settings(second)["peers"][first] = to_first.address
        await network.start(first)
        await network.start(second)
        for end in (first, second):
            await network.wait_for(end, lambda status: status["round"] >= until_round)
        carried = to_first.carried + to_second.carried
        to_first.slow = to_second.slow = False
        result = await network.result()
    assert "is dropped" not in network.log(first) + network.log(second)
    return result, carried


@pytest.mark.parametrize(
    ("transport", "id_length"),
    [("websocket", 70), pytest.param("post", 250, marks=pytest.mark.slow)],
)
async def test_sites_finish_and_repeat_little(docd_network, transport, id_length):
    """Each site's list of the shared edges takes longer than the failure timeout to arrive."""
    names = [f"{v:02}".ljust(id_length, "x") for v in range(40)]
    graph = nx.relabel_nodes(nx.complete_bipartite_graph(20, 20), dict(enumerate(names)))
    list_bytes = graph.number_of_edges() * 2 * id_length
    network = await docd_network(
        graph,
        sites={v: int(v < names[20]) for v in names},
        hold=[0, 1],
        transport=transport,
        failure_timeout=0.8 * list_bytes / RATE,
    )
    result, carried = await run_slowly(network, 0, 1, until_round=2)
    assert result.communities == docd_node.detect(graph).communities
    # A list each way, and the first messages, which name each edge's receiver again.
    assert 2 * list_bytes < carried < 5.5 * list_bytes


async def test_so_do_vertices(docd_network):
    """The lesser hub's list of neighbours is what takes long."""
    leaves = [f"{v:02}" + "x" * 3900 for v in range(14)]
    edges = [(0, 1), *((0, leaf) for leaf in leaves), *((1, v) for v in range(2, 20))]
    network = await docd_network(edges, hold=[0, 1], failure_timeout=TIMEOUT_S)
    result, carried = await run_slowly(network, 0, 1, until_round=3)
    assert result.communities == docd_node.detect(edges).communities
    assert carried > RATE * TIMEOUT_S
