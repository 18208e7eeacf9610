import contextlib

import pytest

from docd_node.launch.hosts import Loopback


@pytest.fixture
def dead_address():
    """A reserved port on which nothing listens."""
    with contextlib.closing(Loopback()) as hosts:
        yield hosts.place("nobody")


@pytest.fixture(scope="session")
def first_release(first_release):
    """The command that runs a daemon of the first release, taken from this clone's history."""
    return first_release.command("-m", "docd_node", "node")
