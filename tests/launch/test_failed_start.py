import socket

import psutil
import pytest

from docd_node.config.address import Address
from docd_node.errors import RunError
from docd_node.graphs.read.load import load_graph
from docd_node.launch.hosts import Loopback
from docd_node.launch.run import RunOptions, run_daemons
from docd_node.methods import Method
from tests.support import BOW_TIE


async def test_a_failed_start_names_the_vertex_and_leaves_no_process():
    before = set(psutil.Process().children(recursive=True))
    with socket.create_server(("127.0.0.1", 0)) as taken:

        class OnePortTaken(Loopback):
            def place(self, vertex):
                return Address(*taken.getsockname()) if vertex == 5 else super().place(vertex)

        with pytest.raises(RunError, match=r"vertex 5 failed: cannot listen .* already in use"):
            await run_daemons(load_graph(BOW_TIE), Method(), RunOptions(hosts=OnePortTaken))
    assert set(psutil.Process().children(recursive=True)) <= before
