"""What the first release wrote opens whole today, and today's results are the same."""

import json
import tomllib

import pytest

import docd_node
from docd_node.results.stored import trace_to_json
from tests.deploy.graphs import BOWTIE, run, write_graph
from tests.engines.samples import essence

METHODS = ["docd", "docd-literal", "mdl"]
GRAPH = "les-miserables"


def assert_holds_all_of(result, file):
    stored, today = json.loads(file.read_text()), json.loads(json.dumps(result.to_json()))
    assert {key: today.get(key) for key in stored} == stored


@pytest.mark.parametrize("method", METHODS)
def test_a_result_and_its_trace(first_release, method, tmp_path):
    out = tmp_path / "out"
    first_release.docd("detect", GRAPH, "--engine=sim", "--method", method, "--out", out)
    trace = json.loads((out / "trace.json").read_text())
    for result in (docd_node.load(out), docd_node.detect(GRAPH, engine="sim", method=method)):
        assert_holds_all_of(result, out / "result.json")
        assert trace_to_json(result.trace) == trace
    for export in ("communities.txt", "memberships.csv"):
        assert docd_node.score(out / export, out).nmi == pytest.approx(1)
    assert run("report", GRAPH, "--result", out, "--out", tmp_path / "page.html") == 0
    assert "Valjean" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("level", [1, "auto"])
def test_the_second_release_reads_a_result_that_has_level_auto(second_release, level, tmp_path):
    result = docd_node.detect(GRAPH, "mdl2", level=level)
    docd_node.save(result, tmp_path)
    code = "import docd_node, json, sys; print(json.dumps(docd_node.load(sys.argv[1]).communities))"
    assert json.loads(second_release.python("-c", code, tmp_path)) == result.communities


@pytest.mark.slow
@pytest.mark.parametrize("method", ["docd", "mdl"])
def test_parts(first_release, method, tmp_path):
    """Slow, because the first release compiles its kernels anew."""
    words = ("--method", method, "--workers", 1, "--shards", 3, "--parts", tmp_path / "parts")
    first_release.docd("detect", GRAPH, *words)
    assert essence(docd_node.load(tmp_path / "parts")) == essence(
        docd_node.detect(GRAPH, engine="sim", method=method)
    )


def test_writing_a_keys_folder_again_keeps_every_key_and_certificate(first_release, tmp_path):
    def contents():
        settings = {file: tomllib.loads(file.read_text()) for file in out.rglob("*.toml")}
        return settings | {file: file.read_text() for file in out.glob("v*/tls.*")}

    out = tmp_path / "out"
    words = ("keys", write_graph(tmp_path / "graph.json", BOWTIE), "--out", out, "--tls")
    first_release.docd(*words)
    before = contents()
    assert len(before) == 1 + 3 * 5
    assert run(*words) == 0
    assert contents() == before


@pytest.mark.parametrize("command", ["compose", "kubernetes"])
def test_a_deployment_folder_can_be_written_again(first_release, command, tmp_path):
    out = tmp_path / "out"
    words = (command, write_graph(tmp_path / "graph.json", BOWTIE), "--out", out, "--tls")
    first_release.docd(*words)
    keyring = json.loads((out / "keyring").read_text())
    secrets = {file: file.read_text() for file in out.glob("*-secrets.yaml")}
    assert len(secrets) == (command == "kubernetes")
    assert run(*words) == 0
    assert keyring.items() <= json.loads((out / "keyring").read_text()).items()
    assert secrets == {file: file.read_text() for file in secrets}
