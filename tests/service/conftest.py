import contextlib

import pytest

from docd_node.launch.hosts import Loopback
from tests.service.sites import Site


@pytest.fixture
def ports():
    with contextlib.closing(Loopback()) as hosts:
        yield hosts.place


@pytest.fixture(params=[1, pytest.param(2, marks=pytest.mark.slow)])
def site_protocol(request):
    """Each start under 2 loads numba, so only tests with `both_protocols` do that in every run."""
    return request.param


@pytest.fixture
def new_site(tmp_path, ports, site_protocol):
    made = []

    def make(edges=(), name="acme", kind=Site, **settings):
        if settings.get("method", "mdl2") == "mdl2" and site_protocol:
            settings.setdefault("site_protocol", site_protocol)
        made.append(kind(tmp_path / name, ports(name), name, edges, **settings))
        return made[-1]

    yield make
    for site in made:
        site.kill()
