import contextlib

import aiohttp
import pytest

from docd_node.launch.hosts import Loopback
from tests.compat.releases import unpack_first_release


@pytest.fixture
async def http():
    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
        yield session


@pytest.fixture
def dead_address():
    """A reserved port on which nothing listens."""
    with contextlib.closing(Loopback()) as hosts:
        yield hosts.place("nobody")


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    """The command that runs a daemon of the first release, taken from this clone's history."""
    release = unpack_first_release(tmp_path_factory.mktemp("first-release"))
    return release.command("-m", "docd_node", "node")
