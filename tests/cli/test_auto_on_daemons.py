"""Level auto from real daemons, whose weights the collector has to learn."""

import json
import re
import subprocess
import sys

import networkx as nx
import pytest

import docd_node
from tests.results.levelled import two_groups_of_five
from tests.support import DOCD, wait_until

WITHOUT_NUMPY = """
import runpy, sys
sys.modules["numpy"] = None
runpy.run_module("docd_node", run_name="__main__")
"""


@pytest.mark.parametrize("holders", [[], ["--sites=2"]], ids=["vertices", "sites"])
def test_up_and_collect_choose_as_detect_does(holders, tmp_path):
    graph, out, errors = (tmp_path / name for name in ("five.edges", "out", "errors"))
    nx.write_weighted_edgelist(two_groups_of_five(), graph)
    expected = docd_node.detect(two_groups_of_five(), "mdl2", level="auto").to_json()
    shown = ["--level=auto", "--json"]
    words = [*DOCD, "up", graph, "--weights=3", "--method=mdl2", "--keep", *holders, *shown]
    with out.open("w") as stdout, errors.open("w") as stderr:
        up = subprocess.Popen(words, stdout=stdout, stderr=stderr)
    try:
        roster = wait_until(lambda: re.search(r"--config (\S+)\n", errors.read_text()))[1]
        collect = [sys.executable, "-c", WITHOUT_NUMPY, "collect", "--config", roster, *shown]
        collected = subprocess.run(collect, capture_output=True, text=True, timeout=120)
    finally:
        up.terminate()
        up.wait()
    assert json.loads(out.read_text()) == expected
    assert json.loads(collected.stdout) == expected
