"""Public data and expected results, and a way to run the command."""

import csv
import hashlib
import json
import os
import subprocess
import sys
import time
from itertools import combinations
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("DOCD_TEST_DATA", ROOT.parent / "shared" / "data"))
DOCD = [sys.executable, "-m", "docd_node"]

BOW_TIE = [(u, v) for side in ((0, 1, 2, 3), (3, 4, 5, 6)) for u, v in combinations(side, 2)]
BOW_TIE_COMMUNITIES = [[0, 1, 2, 3], [3, 4, 5, 6]]

NO_DATA = "the public data folder is absent"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=NO_DATA)


def docd(*words, timeout=300, **options):
    command = [*DOCD, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def wait_until(condition, timeout=120):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition was never met"
        time.sleep(0.02)
    return value


def graph_file(name):
    plain = DATA / "graphs" / f"{name}.edges"
    return plain if plain.exists() else plain.with_suffix(".edges.gz")


def data_lines(name):
    """The lines of a file that lists cases. With no data folder, a running test is skipped, and
    `parametrize` gets no cases, which conftest.py turns into a skip that says what is lost."""
    if DATA.is_dir():
        return (DATA / name).read_text(encoding="utf-8").splitlines()
    if "PYTEST_CURRENT_TEST" in os.environ:
        pytest.skip(NO_DATA)
    return []


def summary_rows():
    return list(csv.DictReader(data_lines("expected/summary.tsv"), delimiter="\t"))


def small_cases():
    return list(map(json.loads, data_lines("expected/small-cases.jsonl")))


def expected_cover(name, method="docd", stage="merging"):
    """Head to members."""
    stages = json.loads((DATA / "expected" / f"{name}.{method}.json").read_text())
    return {int(head): members for head, members in stages[stage].items()}


def cover(result):
    return dict(zip(result.heads, result.communities, strict=True))


def digest(heads, communities):
    lines = (f"{h}: {' '.join(map(str, c))}\n" for h, c in zip(heads, communities, strict=True))
    return hashlib.sha256("".join(lines).encode()).hexdigest()
