"""Earlier releases, taken from this repository's history, and today's code."""

import compileall
import io
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support import ROOT

FIRST_COMMIT, SECOND_COMMIT = "12148fa", "c445bde"


class Release(NamedTuple):
    folder: Path

    def command(self, *words):
        """Python with this release's package. -P keeps the current folder's out of the way."""
        python = ["env", f"PYTHONPATH={self.folder}", sys.executable, "-P"]
        return [*python, *map(str, words)]

    def python(self, *words):
        """What it prints. It must succeed."""
        done = subprocess.run(self.command(*words), capture_output=True, text=True, timeout=500)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def docd(self, *words):
        return self.python("-m", "docd_node", *words)


TODAY = Release(ROOT)


def unpack_release(commit, folder):
    if not shutil.which("git"):
        pytest.skip("needs git")
    command = ["git", "archive", "--format=zip", commit, "docd_node", "LICENSE"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this copy's git history lacks the release of commit {commit}")
    with zipfile.ZipFile(io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    # Under PYTHONDONTWRITEBYTECODE, each of its processes would compile it again.
    compileall.compile_dir(folder, quiet=1)
    release = Release(folder)
    assert release.python("-c", "import docd_node as d; print(d.__file__)").startswith(str(folder))
    return release
