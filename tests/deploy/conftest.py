import fcntl
import os
import pickle

import pytest

from tests.deploy.sandbox import Image, Sandbox
from tests.support import ROOT


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    """What deploy/Dockerfile builds from this checkout. Parallel workers share one."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with (shared / "image.pickle").open("a+b") as record:
        fcntl.flock(record, fcntl.LOCK_EX)
        record.seek(0)
        if built := record.read():
            return pickle.loads(built)
        made = Image.build(ROOT, "deploy/Dockerfile", tmp_path_factory.mktemp("image"))
        pickle.dump(made, record)
        return made


@pytest.fixture
def sandbox(tmp_path):
    with Sandbox(tmp_path / "sandbox") as made:
        yield made
