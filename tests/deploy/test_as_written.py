"""The deployments, run from their own files, in the image that their own Dockerfile builds."""

import json
import os
import re
import shutil
import signal
import ssl
import subprocess
import sys
import tomllib
import urllib.request

import psutil
import pytest

import docd_node
from docd_node.graphs.read.load import load_graph
from tests.deploy.graphs import BOWTIE, bulky_edges, communities, run, write_graph
from tests.deploy.runners import Compose, Kubernetes, read_manifests
from tests.deploy.sandbox import Image, needs_namespaces
from tests.reference.docd import reference
from tests.support import ROOT

pytestmark = needs_namespaces
CLONER = 1234
CYCLE = [(v, (v + 1) % 6) for v in range(6)]


def found(folder):
    return json.loads((folder / "out" / "result.json").read_text())


def test_the_image_holds_no_graph_or_array_library(image, sandbox):
    names = "numpy scipy numba networkx yaml cryptography psutil pip aiohttp prometheus_client"
    code = f"import importlib.util as u; print(*filter(u.find_spec, {names.split()}))"
    container = sandbox.run(image, None, ["python", "-c", code])
    assert (container.wait(), container.stdout) == (0, "aiohttp prometheus_client\n")


def test_the_images_standard_library_is_compiled(image):
    for module in ("asyncio/base_events", "ssl", "tomllib/_parser"):
        assert list(image.at("/bytecode").rglob(f"{module}.cpython-*.pyc"))


def test_the_top_level_compose_file_finds_karates_communities(image, sandbox, tmp_path):
    clone = tmp_path / "clone"
    (clone / "deploy").mkdir(parents=True)
    for name in ("docker-compose.yml", "deploy/karate.json"):
        os.chown(shutil.copy(ROOT / name, clone / name), CLONER, CLONER)
    compose = Compose(sandbox, image, clone)
    collector = compose.up()

    assert collector.wait() == 0
    assert collector.stdout.startswith("5 communities")
    result = found(clone)
    assert result["communities"] == communities("karate")
    expected = reference(load_graph("karate").adjacency(), "docd").merging
    assert dict(zip(result["heads"], result["communities"], strict=True)) == expected
    assert (clone / "out").stat().st_uid == CLONER

    adjacency, keys = load_graph("karate").adjacency(), []
    pids = {v: compose.containers[f"v{v}"].pid for v in adjacency}
    assert len({os.readlink(f"/proc/{pid}/ns/net") for pid in pids.values()}) == 34
    for vertex, pid in pids.items():
        assert psutil.Process(pid).uids().real == 10001
        assert os.listdir(f"/proc/{pid}/root/run/docd") == ["secrets.toml"]
        with open(f"/proc/{pid}/root/run/docd/secrets.toml", "rb") as file:
            own = tomllib.load(file)["keys"]
        assert list(map(int, own)) == adjacency[vertex]
        keys += own.values()
        assert os.path.getsize(f"/proc/{pid}/root/var/lib/docd/docd/journal")
    assert len(set(keys)) == 78
    logs = "".join(each.stdout + each.stderr for each in compose.containers.values())
    assert not [key for key in keys if key in logs]
    # Nothing but the collector has exited, so --exit-code-from gets the collector's own status.
    assert [name for name, each in compose.containers.items() if not each.running] == ["collector"]
    assert set(compose.stop().values()) == {0}


def test_a_compose_folder_survives_a_crash_and_being_rewritten(image, sandbox, tmp_path):
    folder, graph = tmp_path / "deployment", tmp_path / "graph.json"
    names = {1: "$HOME", 2: "no", 3: 'a=b, "c"', 4: "nul\0\n東京", 5: 10**30}
    edges = [(names[u], names[v]) for u, v in BOWTIE]
    assert run("compose", write_graph(graph, edges), "--out", folder, "--tls") == 0
    compose = Compose(sandbox, image, folder)
    assert compose.up().wait() == 0
    assert found(folder)["communities"] == communities(edges)

    name = next(name for name in compose.containers if name.startswith("v-no-"))
    compose.containers[name].signal(signal.SIGKILL)
    compose.containers[name].wait()
    compose.start(name).await_log("resumed in round")
    roster = ["--config", "/run/docd/collector.toml"]
    assert compose.start("collector", ["link", "add", "no", str(10**30), *roster]).wait() == 0
    assert compose.start("collector").wait() == 0
    assert found(folder)["graph"]["edges"] == len(edges) + 1
    assert compose.start("collector", ["link", "remove", "no", str(10**30), *roster]).wait() == 0
    compose.stop()

    # The volumes stay, with journals of the old graph and of the old method.
    edges = [*edges[:4], (names[4], "new")]
    for method in ("docd", "docd-literal"):
        assert run("compose", write_graph(graph, edges), "--out", folder, "--method", method) == 0
        assert compose.up().wait() == 0
        assert found(folder)["graph"] == {"vertices": 5, "edges": 5}
        assert found(folder)["communities"] == communities(edges, method=method)
        assert set(compose.stop().values()) == {0}


def test_the_collector_exits_with_1_when_the_run_does_not_finish(image, sandbox, tmp_path):
    graph = write_graph(tmp_path / "graph.json", [(1, 2)])
    assert run("compose", graph, "--out", tmp_path / "d", "--timeout", 1) == 0
    file = tmp_path / "d" / "docker-compose.yml"
    file.write_text(file.read_text().replace('DOCD_ID: "2"', 'DOCD_ID: "1"'))
    collector = Compose(sandbox, image, tmp_path / "d").up()
    assert collector.wait() == 1
    assert "vertex 2 is unreachable" in collector.stderr


def test_a_vertex_with_a_wrong_setting_is_never_left_out_silently(image, sandbox, tmp_path):
    graph, folder = write_graph(tmp_path / "graph.json", BOWTIE[:3]), tmp_path / "deployment"
    assert run("compose", graph, "--out", folder, "--failure-timeout", 2) == 0
    compose = Compose(sandbox, image, folder)
    assert compose.up().wait() == 0
    services = compose.document["services"]
    services["v3"]["environment"]["DOCD_METHOD"] = "mdll"
    compose.containers["v3"].signal()
    compose.containers["v3"].wait()
    wrong = compose.start("v3")
    assert wrong.wait() == 2 and "mdll" in wrong.stderr

    # The survivors settle, so only the collector's own patience keeps their result back.
    words = services["collector"]["command"]
    survivors = compose.start("collector", [*words, "--lost-after", "1", "--json"])
    assert survivors.wait() == 0 and json.loads(survivors.stdout)["lost"] == [3]
    collector = compose.start("collector", [*words, "--timeout", "3"])
    assert (collector.wait(), collector.stdout) == (1, "")
    assert "vertex 3 is unreachable" in collector.stderr.rpartition("docd: ")[2]

    # What --exit-code-from then reports, for a collector that had time to start.
    stopped = compose.start("collector")
    stopped.await_log("vertex 3")
    stopped.signal()
    assert stopped.wait() == 1


def test_the_first_releases_folders_run_on_todays_image(first_release, image, sandbox, tmp_path):
    """They name the image by a tag that a later build can take."""
    graph = write_graph(tmp_path / "graph.json", BOWTIE[:3])
    for command in ("compose", "kubernetes"):
        first_release.docd(command, graph, "--out", tmp_path / command, "--tls")
    compose = Compose(sandbox, image, tmp_path / "compose")
    assert compose.up().wait() == 0
    assert found(tmp_path / "compose")["communities"] == [[1, 2, 3]]
    assert set(compose.stop().values()) == {0}
    collector = Kubernetes(tmp_path / "kubernetes").apply(sandbox, image)["docd-collector"]
    assert collector.wait() == 0
    assert json.loads(collector.stdout)["communities"] == [[1, 2, 3]]


def test_the_pods_find_the_communities_from_an_installed_wheel(image, sandbox, tmp_path):
    edges = [*BOWTIE, (5, "$(POD_IP) $$")]
    graph, folder = write_graph(tmp_path / "graph.json", edges, ["alone"]), tmp_path / "cluster"
    (installed,) = image.root.glob("opt/docd/lib/*/site-packages")
    code = f"import docd_node.cli.main as m; assert {str(installed)!r} in m.__file__; m.main()"
    subprocess.run(
        [sys.executable, "-c", code, "kubernetes", graph, "--out", folder, "--tls"],
        env={**os.environ, "PYTHONPATH": str(installed)},
        cwd=tmp_path,
        check=True,
    )
    (tmp_path / "image").mkdir()
    own_image = Image.build(folder / "image", "Dockerfile", tmp_path / "image")
    cluster = Kubernetes(folder)
    pods = cluster.apply(sandbox, own_image)

    collector = pods.pop("docd-collector")
    assert (collector.wait(), collector.stderr) == (0, "")
    assert json.loads(collector.stdout)["communities"] == communities(graph)

    pods["docd-v3-0"].signal(signal.SIGKILL)
    pods["docd-v3-0"].wait()
    pods["docd-v3-0"] = cluster.start(sandbox, own_image, "docd-v3-0")
    pods["docd-v3-0"].await_log("listening")
    assert "resumed in round" in pods["docd-v3-0"].stderr

    (container,) = cluster.workloads["docd-v3-0"]["template"]["spec"]["containers"]
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    for kind in ("startup", "readiness", "liveness"):
        ask = container[f"{kind}Probe"]["httpGet"]
        url = f"{ask['scheme']}://{sandbox.address('docd-v3-0')}:{ports[ask['port']]}{ask['path']}"
        assert sandbox.network.collector.call(lambda url=url: probe(url)) == 200
    for pod in pods.values():
        pod.signal()
    assert {pod.wait() for pod in pods.values()} == {0}


@pytest.mark.parametrize(
    "sites", [[], ["--sites=2", "--site-protocol=1"]], ids=["vertices", "sites"]
)
def test_mdl2_with_weights_runs_in_both_deployments(image, sandbox, tmp_path, sites):
    graph, folder = tmp_path / "graph.csv", tmp_path / "compose"

    def write(heavy):
        rows = [f"{u},{v},{900 if (u, v) in heavy else 1}\n" for u, v in CYCLE]
        graph.write_text("source,target,weight\n" + "".join(rows))
        return docd_node.detect(graph, "mdl2").to_json()

    # The volumes stay, with journals that hold the other weights' result.
    first, second = write(CYCLE[::2]), write(CYCLE[1::2])
    assert first["levels"] != second["levels"]
    compose = None
    for heavy in (CYCLE[::2], CYCLE[1::2]):
        expected = write(heavy)
        assert run("compose", graph, "--out", folder, "--method", "mdl2", *sites) == 0
        compose = compose or Compose(sandbox, image, folder)
        assert compose.up().wait() == 0
        assert found(folder) == expected
        assert set(compose.stop().values()) == {0}
    assert run("kubernetes", graph, "--out", tmp_path / "k", "--method", "mdl2", *sites) == 0
    pods = Kubernetes(tmp_path / "k").apply(sandbox, image)
    assert len(pods) == 1 + (2 if sites else 6)
    assert pods["docd-collector"].wait() == 0
    assert json.loads(pods["docd-collector"].stdout) == expected


def test_a_site_gets_more_edges_than_a_secret_holds(image, sandbox, tmp_path):
    graph = write_graph(tmp_path / "graph.json", edges := bulky_edges())
    for command in ("kubernetes", "compose"):
        assert run(command, graph, "--out", tmp_path / command, "--sites=2", "--method=mdl") == 0
    cluster, expected = Kubernetes(tmp_path / "kubernetes"), docd_node.detect(edges, "mdl")
    collector = cluster.apply(sandbox, image)["docd-collector"]
    assert collector.wait() == 0
    assert Compose(sandbox, image, tmp_path / "compose").up().wait() == 0
    for result in (json.loads(collector.stdout), found(tmp_path / "compose")):
        assert result["graph"] == {"vertices": 2 * len(edges), "edges": len(edges)}
        assert result["communities"] == expected.communities

    last = cluster.objects["Secret"]["docd-v0-edges-0001"]["data"]
    last["edges-0001"] = last["edges-0001"][:4000]
    refused = cluster.start(sandbox, image, "docd-v0-0")
    assert refused.wait() == 1 and "unexpected end of file" in refused.stderr


def probe(url):
    """As the kubelet does: no token, and no check of the certificate."""
    context = ssl.create_default_context()
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=context)
    with urllib.request.build_opener(*handlers).open(url, timeout=60) as response:
        return response.status


def test_the_manuals_reader_pod_collects_without_a_log(image, sandbox, tmp_path):
    graph, folder = write_graph(tmp_path / "graph.json", BOWTIE), tmp_path / "out"
    sites = ("--sites=2", "--method=mdl2", "--site-protocol=1")
    assert run("kubernetes", graph, "--out", folder, *sites) == 0
    cluster, (reader,) = Kubernetes(folder), read_manifests(folder / "reader")
    cluster.workloads["docd-reader"] = {"template": reader}
    cluster.labels["docd-reader"] = reader["metadata"]["labels"]
    # `kubectl exec` runs its command with the pod's network, mounts and user.
    page = (ROOT / "docs" / "kubernetes.md").read_text(encoding="utf-8")
    words = re.search(r"kubectl exec docd-reader -- (.*) > result.json", page)[1].split()
    reader["spec"]["containers"][0] |= {"command": words, "args": []}
    collector = cluster.apply(sandbox, image)["docd-reader"]
    assert collector.wait() == 0
    assert json.loads(collector.stdout)["communities"] == communities(BOWTIE, method="mdl2")
