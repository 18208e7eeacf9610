"""The manual's commands and remedies for engines and clusters that the tests do not have."""

import configparser
import json
import os
import re
import subprocess

import pytest
import yaml

from docd_node.cli.output import note
from docd_node.deploy import provision
from tests.deploy.graphs import run
from tests.support import ROOT


def documented(start):
    (line,) = re.findall(rf"^{start}.*", (ROOT / "docs/kubernetes.md").read_text(), re.M)
    return line


def test_the_result_is_json_whatever_else_is_in_the_collectors_log(tmp_path, capsys):
    note("vertex 3: the journal is damaged")
    before = capsys.readouterr().err
    assert run("detect", "florentine", "--engine=sim", "--json") == 0
    printed = capsys.readouterr().out
    (tmp_path / "log").write_text(before + printed + before)
    script = f"kubectl() {{ cat log; }}; {documented('kubectl logs')}"
    subprocess.run(["sh", "-c", script], cwd=tmp_path, check=True)
    assert json.loads((tmp_path / "result.json").read_text()) == json.loads(printed)


@pytest.mark.parametrize("ending", [None, "Complete", "Failed"])
def test_the_wait_ends_with_the_job_however_that_ends(ending):
    conditions = {"conditions": [{"type": ending, "status": "True"}]} if ending else {"active": 1}
    path, wanted = re.search(r"jsonpath='{(.*)}'=(\S+)", documented("kubectl wait --for")).groups()
    value = {"status": conditions}
    for step in re.findall(r"\w+", path):
        value = value and (value[int(step)] if step.isdigit() else value.get(step))
    assert (value == wanted) == bool(ending)


def test_the_unit_never_stops_restarting_a_daemon_that_fails():
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(ROOT / "deploy/docd-node@.service")
    assert unit["Service"]["Restart"] == "on-failure"
    assert unit["Unit"]["StartLimitIntervalSec"] == "0"


def test_one_deleted_line_suits_the_file_to_snap_docker():
    lines = (ROOT / "docker-compose.yml").read_text().splitlines()
    lines.remove(next(line for line in lines if "no-new-privileges" in line))
    services = yaml.safe_load("\n".join(lines))["services"].values()
    assert all(each["read_only"] and "security_opt" not in each for each in services)


def test_an_output_folder_that_refuses_root_is_noted_with_its_remedy(tmp_path, monkeypatch, capsys):
    def as_nfs_does(*_):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(os, "chown", as_nfs_does)
    provision._share_output(tmp_path, 1234)
    assert "chmod 777 out" in capsys.readouterr().err
