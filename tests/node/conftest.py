import contextlib
import subprocess
import sys

import aiohttp
import pytest

from docd_node.launch.hosts import Loopback
from tests.support import ROOT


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
    archive = subprocess.run(
        ["git", "archive", "12148fa", "docd_node"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        pytest.skip("the first release is not in this clone's history")
    folder = tmp_path_factory.mktemp("first-release")
    subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
    return ["env", f"PYTHONPATH={folder}", sys.executable, "-P", "-m", "docd_node", "node"]
