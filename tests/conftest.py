import aiohttp
import pytest

from tests.compat.releases import FIRST_COMMIT, SECOND_COMMIT, unpack_release
from tests.support import DATA, NO_DATA

pytest_plugins = ["docd_node.testing"]


@pytest.fixture
async def http():
    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
        yield session


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    return unpack_release(FIRST_COMMIT, tmp_path_factory.mktemp("first-release"))


@pytest.fixture(scope="session")
def second_release(tmp_path_factory):
    """The first with sites and with mdl2 on daemons."""
    return unpack_release(SECOND_COMMIT, tmp_path_factory.mktemp("second-release"))


def pytest_itemcollected(item):
    """A test whose cases are listed in the absent data folder is one skip, which says so."""
    reasons = [mark.kwargs.get("reason", "") for mark in item.iter_markers("skip")]
    if not DATA.is_dir() and any("empty parameter set" in reason for reason in reasons):
        lost = f"{NO_DATA}, and with it all the cases of {item.originalname} that it lists"
        item.add_marker(pytest.mark.skipif(True, reason=lost), append=False)
