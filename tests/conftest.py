import aiohttp
import pytest

from tests.compat.releases import unpack_first_release
from tests.support import DATA, NO_DATA

pytest_plugins = ["docd_node.testing"]


@pytest.fixture
async def http():
    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
        yield session


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    return unpack_first_release(tmp_path_factory.mktemp("first-release"))


def pytest_itemcollected(item):
    """A test whose cases are listed in the absent data folder is one skip, which says so."""
    reasons = [mark.kwargs.get("reason", "") for mark in item.iter_markers("skip")]
    if not DATA.is_dir() and any("empty parameter set" in reason for reason in reasons):
        lost = f"{NO_DATA}, and with it all the cases of {item.originalname} that it lists"
        item.add_marker(pytest.mark.skipif(True, reason=lost), append=False)
