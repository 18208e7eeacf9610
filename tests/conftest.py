import pytest

from tests.support import DATA, NO_DATA

pytest_plugins = ["docd_node.testing"]


def pytest_itemcollected(item):
    """A test whose cases are listed in the absent data folder is one skip, which says so."""
    reasons = [mark.kwargs.get("reason", "") for mark in item.iter_markers("skip")]
    if not DATA.is_dir() and any("empty parameter set" in reason for reason in reasons):
        lost = f"{NO_DATA}, and with it all the cases of {item.originalname} that it lists"
        item.add_marker(pytest.mark.skipif(True, reason=lost), append=False)
