"""Which protocol and which image the sites of a deployment get."""

import json
import platform
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import docd_node
from tests.deploy.graphs import BOWTIE, run, write_graph
from tests.deploy.runners import Compose, Kubernetes
from tests.deploy.sandbox import Image, needs_namespaces
from tests.support import ROOT

SITES = ("--sites=2", "--method=mdl2")
FILES = {"compose": "docker-compose.yml", "kubernetes": "3-vertices.yaml", "keys": "v1/node.toml"}


@pytest.fixture(params=FILES)
def write(request, tmp_path, capsys):
    """Writes the same folder each time. Returns the sites' protocol, and what was said."""
    command, out = request.param, tmp_path / "out"
    graph = write_graph(tmp_path / "graph.json", BOWTIE)

    def write(*flags, release=None):
        words = (command, graph, "--out", out, *flags)
        if release:
            release.docd(*words)
        else:
            assert run(*words) == 0
        text = (out / FILES[command]).read_text()
        second = "site_protocol" in text.lower()
        if command != "keys":
            dockerfile = ROOT / "deploy" / ("sites.Dockerfile" if second else "Dockerfile")
            assert release or (out / "image/Dockerfile").read_text() == dockerfile.read_text()
            assert (f"docd-node:{docd_node.__version__}-sites" in text) == second
            assert ("/var/lib/docd/mdl2-0-sites" in text) == {*SITES}.issubset(flags)
        else:
            assert ("needs numba" in text) == second
        return 1 + second, capsys.readouterr().err

    return write


def test_only_sites_under_mdl2_get_the_second(write):
    assert write("--method=mdl2")[0] == write("--sites=2")[0] == 1
    protocol, said = write(*SITES)
    assert protocol == 2 and "change from" not in said


def test_a_folder_keeps_its_protocol_until_it_is_told_otherwise(write):
    assert write(*SITES, "--site-protocol=1")[0] == 1
    for old, new in ((1, 2), (2, 1)):
        protocol, said = write(*SITES)
        assert protocol == old and ("keep protocol 1" in said) == (old == 1)
        protocol, said = write(*SITES, f"--site-protocol={new}")
        assert protocol == new and f"from protocol {old} to {new}" in said


def test_so_does_a_folder_of_the_second_release(write, second_release):
    write(*SITES, release=second_release)
    protocol, said = write(*SITES)
    assert protocol == 1 and "--site-protocol 2" in said


def test_such_a_site_needs_no_library_that_its_image_lacks():
    lacking = ["cryptography", "narwhals", "networkx", "orjson", "pandas", "scipy", "yaml"]
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({lacking}))\n"
        "import docd_node.cli.node, docd_node.sites.participant, docd_node.sites.kernels\n"
        "docd_node.sites.kernels.load()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@needs_namespaces
@pytest.mark.slow
def test_the_folders_run_as_written_on_the_kernels_in_their_image(sandbox, tmp_path):
    """Slow, because the image installs numba and compiles."""
    folder, expected = tmp_path / "compose", docd_node.detect("les-miserables", "mdl2").to_json()
    assert run("compose", "les-miserables", "--out", folder, *SITES) == 0
    (tmp_path / "image").mkdir()
    image = Image.build(folder / "image", "Dockerfile", tmp_path / "image")

    def compiles(**environment):
        code = (
            "from docd_node.engines.arrays.compiled import on_compiling\n"
            "from docd_node.sites.kernels import load\n"
            "with on_compiling(lambda: print('compiling')): load()"
        )
        container = sandbox.run(image, None, ["python", "-c", code], environment=environment)
        assert (container.wait(), container.stderr) == (0, "")
        return bool(container.stdout)

    assert not compiles()
    # The kernels of another processor, or with other features, are not in the image.
    assert compiles(NUMBA_CPU_FEATURES="+sse3" if platform.machine() == "x86_64" else "+neon")

    compose = Compose(sandbox, image, folder)
    assert compose.up().wait() == 0
    assert json.loads((folder / "out/result.json").read_text()) == expected
    site = compose.containers["v1"]
    assert psutil.Process(site.pid).uids().real == 10001
    assert "llvmlite" in Path(f"/proc/{site.pid}/maps").read_text()
    site.signal(signal.SIGKILL)
    site.wait()
    compose.start("v1").await_log("listening")
    collector = compose.start(
        "collector", ["collect", "--config=/run/docd/collector.toml", "--json"]
    )
    assert collector.wait() == 0 and json.loads(collector.stdout) == expected
    assert set(compose.stop().values()) == {0}

    assert run("kubernetes", "les-miserables", "--out", tmp_path / "k", "--tls", *SITES) == 0
    collector = Kubernetes(tmp_path / "k").apply(sandbox, image)["docd-collector"]
    assert collector.wait() == 0 and json.loads(collector.stdout) == expected


@needs_namespaces
def test_on_the_small_image_such_a_site_says_what_it_lacks(image, sandbox, tmp_path):
    assert run("kubernetes", "karate", "--out", tmp_path / "k", *SITES) == 0
    site = Kubernetes(tmp_path / "k").start(sandbox, image, "docd-v0-0")
    assert site.wait() == 2 and "numba" in site.stderr and "Traceback" not in site.stderr
