import contextlib

import pytest

from docd_node.launch.hosts import Loopback
from tests.service.sites import Site


@pytest.fixture
def ports():
    with contextlib.closing(Loopback()) as hosts:
        yield hosts.place


@pytest.fixture
def new_site(tmp_path, ports):
    made = []

    def make(edges=(), name="acme", kind=Site, **settings):
        made.append(kind(tmp_path / name, ports(name), name, edges, **settings))
        return made[-1]

    yield make
    for site in made:
        site.kill()
