"""The guide for two organisations, run as written but on loopback."""

import contextlib
import json
import re
import shutil
import subprocess

import pytest

from docd_node.launch.hosts import Loopback
from tests.support import DOCD, ROOT, wait_until

GUIDE = (ROOT / "docs/sites.md").read_text(encoding="utf-8")


def blocks(kind):
    return re.findall(rf"```{kind}\n(.*?)```", GUIDE, re.S)


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_two_organisations(tmp_path):
    (acme,), (start_and_read, change) = blocks("toml"), blocks("sh")[1:]
    start, read = start_and_read.splitlines()
    swapped = {"acme": "bolt", "bolt": "acme", "ACME": "BOLT"}
    settings = {"acme": acme, "bolt": re.sub("|".join(swapped), lambda m: swapped[m[0]], acme)}
    with contextlib.ExitStack() as stack:
        hosts = stack.enter_context(contextlib.closing(Loopback()))
        for (name, text), edges in zip(settings.items(), blocks("csv"), strict=True):
            text = text.replace("0.0.0.0:7400", str(hosts.place(name)))
            text = re.sub(r"(\w+).example.org:7400", lambda m: str(hosts.place(m[1])), text)
            (tmp_path / name).mkdir()
            (tmp_path / name / "site.toml").write_text(text)
            (tmp_path / name / "edges.csv").write_text(edges)
            words = [*DOCD, *start.split()[1:-1]]
            stack.callback(stack.enter_context(subprocess.Popen(words, cwd=tmp_path / name)).kill)

        def curl(command):
            command = command.replace("localhost:7400", str(hosts.place("acme")))
            command = command.replace("curl", "curl --noproxy '*'")
            return json.loads(
                subprocess.run(command, shell=True, capture_output=True).stdout or "0"
            )

        (ali,) = wait_until(lambda: curl(read))["vertices"]
        assert ali["neighbours"] == ["abe", "ann", "bea"]
        assert curl(change)["vertex_count"] == 3
        assert curl(read)["vertices"][0]["neighbours"] == ["ann", "bea"]
