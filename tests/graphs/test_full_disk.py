"""A write that fails while reading, generating or scoring names where it went."""

import errno
import io
import os
import subprocess
import sys
import tempfile

import pytest

from docd_node.graphs.read import source
from tests.support import DOCD

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")


@pytest.mark.parametrize("words", [["generate", "karate"], ["score", "t", "t"]])
def test_standard_output_is_named(tmp_path, words):
    (tmp_path / "t").write_text("1 2 3\n4 5 6\n")
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*DOCD, *words], stdout=full, stderr=subprocess.PIPE, text=True, cwd=tmp_path
        )
    assert done.returncode == 1
    assert done.stderr == "docd: cannot write standard output: No space left on device\n"


def test_the_folder_of_the_copy_of_a_pipe_is_named(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"1 2\n")))
    with open("/dev/full", "wb") as full:
        monkeypatch.setattr(tempfile, "SpooledTemporaryFile", lambda size: full)
        with pytest.raises(OSError) as caught, source.open_source("-"):
            pass
    assert caught.value.errno == errno.ENOSPC
    assert f"a copy of standard input in {tempfile.gettempdir()}" in str(caught.value)
