"""A write that fails names its file. A limit on file size fails writes as a full disk does."""

import os
import subprocess

import pytest

import docd_node
from tests.support import DOCD, docd

resource = pytest.importorskip("resource")
needs_full = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")


@pytest.mark.parametrize(
    ("words", "path"),
    [
        (["detect", "karate", "--out", "run"], "run/result.json"),
        (["report", "karate", "--out", "run"], "run/report.html"),
    ],
)
def test_the_file_is_named_and_the_old_one_kept(words, path, tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / path).write_text("old")
    done = docd(
        *words,
        cwd=tmp_path,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
    )
    assert (done.returncode, done.stderr) == (1, f"docd: cannot write {path}: File too large\n")
    assert [file.read_text() for file in (tmp_path / "run").iterdir()] == ["old"]


@needs_full
def test_of_two_open_files_the_full_one_is_named(tmp_path):
    done = docd("generate", "lfr", "--out", "/dev/full", "--truth", tmp_path / "truth.txt")
    assert done.stderr == "docd: cannot write /dev/full: No space left on device\n"


@needs_full
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_standard_output_is_named(flags):
    with open("/dev/full", "w") as full:
        command = [*DOCD, "detect", "karate", *flags]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr == "docd: cannot write standard output: No space left on device\n"


@needs_full
def test_a_python_caller_gets_an_os_error(tmp_path):
    (tmp_path / "r.json").symlink_to("/dev/full")
    with pytest.raises(OSError, match=r"cannot write .*r\.json: No space") as caught:
        docd_node.save(docd_node.detect("karate"), tmp_path / "r.json")
    assert caught.value.errno == 28
