import dataclasses

import pytest

from docd_node.engines.sim import simulate
from docd_node.graphs.read.load import load_graph
from docd_node.launch.run import run_daemons
from docd_node.methods import Method
from tests.support import graph_file, needs_data


@pytest.mark.parametrize(
    "name",
    [
        "karate",
        pytest.param("dolphins", marks=needs_data),
        pytest.param("football", marks=[needs_data, pytest.mark.slow]),
    ],
)
async def test_daemons_equal_the_simulator(name):
    graph = load_graph(name if name == "karate" else graph_file(name))
    method = Method("mdl", seed=len(name))
    result = await run_daemons(graph, method)
    assert dataclasses.replace(result, largest_envelope=None) == simulate(graph, method)
