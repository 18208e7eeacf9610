"""No test is lost unseen in a clone that has no data folder."""

import os
import re
import subprocess
import sys

import pytest

from tests import support
from tests.support import NO_DATA, ROOT, needs_data

SOURCES = {file: file.read_text(encoding="utf-8") for file in (ROOT / "tests").rglob("test_*.py")}
del SOURCES[ROOT / "tests/project/test_skips.py"]


def run_pytest(*words, data):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-m", "", *words]
    # Rewriting the assertions is most of the time that collecting takes.
    command.append("--assert=plain")
    environment = {**os.environ, "DOCD_TEST_DATA": str(data), "COLUMNS": "300"}
    environment.pop("PYTEST_CURRENT_TEST")
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.splitlines()


@needs_data
def test_every_lost_case_leaves_a_skip_in_its_place(tmp_path):
    files = [
        f
        for f, text in SOURCES.items()
        if re.search("DATA|data_lines|small_cases|summary_rows", text)
    ]
    whole, bare = (
        {line for line in run_pytest("--collect-only", *files, data=data) if "::" in line}
        for data in (support.DATA, tmp_path / "absent")
    )
    lost = {name.partition("[")[0] for name in whole - bare}
    # pytest gives this id to the one skipped case of a test that has none of its own.
    skipped = {name.partition("[")[0] for name in bare if "NOTSET" in name}
    assert lost and lost <= skipped


def test_the_skip_says_what_is_lost(tmp_path):
    lines = run_pytest("tests/algorithm/docd/test_expected.py", data=tmp_path / "absent")
    assert re.match(r"\d+ skipped in", lines[-1])
    assert any(f"{NO_DATA}, and with it all the cases of test_summary_row" in s for s in lines)


@pytest.mark.parametrize("cases", [support.small_cases, support.summary_rows])
def test_a_loop_over_absent_cases_skips_instead_of_passing(cases, tmp_path, monkeypatch):
    monkeypatch.setattr(support, "DATA", tmp_path / "absent")
    with pytest.raises(pytest.skip.Exception, match=NO_DATA):
        cases()


def test_no_test_hides_a_check_behind_a_look_for_the_folder():
    look = re.compile(r"^ +if DATA\.(is_dir|exists)\(\)", re.M)
    assert [file.name for file, text in SOURCES.items() if look.search(text)] == []
