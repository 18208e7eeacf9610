import base64
import itertools
import re
import tomllib

import kubernetes_validate
import pytest
from kubernetes_validate.utils import ValidationError, latest_version

from docd_node.config import settings
from docd_node.config.node import NodeConfig
from docd_node.deploy.names import safe_name
from docd_node.graphs.read.load import load_graph
from tests.deploy.graphs import AWKWARD_NAMES, bulky_edges, path_through, run, write_graph
from tests.deploy.runners import Kubernetes, expand, read_manifests

EVERYTHING = ("--tls", "--storage", "1Gi", "--storage-class", "fast", "--namespace", "research")
NAME = "a-name-of-20-letters"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    graph = write_graph(folder / "graph.json", path_through(AWKWARD_NAMES), ["alone"])
    assert run("kubernetes", graph, "--out", folder / "out", "--name", NAME, *EVERYTHING) == 0
    return load_graph(graph).adjacency(), folder / "out"


def pod_of(vertex):
    return f"{NAME}-{safe_name(vertex)}-0"


@pytest.mark.parametrize(("version", "flags"), [("1.25", EVERYTHING), (latest_version(), ())])
def test_the_manifests_pass_the_strict_schemas(tmp_path, version, flags):
    graph = write_graph(tmp_path / "graph.json", [(1, "no"), ("no", "nul\0")], ["alone"])
    assert run("kubernetes", graph, "--out", tmp_path / "out", *flags) == 0
    manifests = read_manifests(tmp_path / "out")
    assert len(manifests) == 1 + 3 * 5
    for manifest in manifests:
        kubernetes_validate.validate(manifest, version, strict=True)
    manifests[-1]["spec"]["template"]["spec"]["restart"] = "Never"
    with pytest.raises(ValidationError):
        kubernetes_validate.validate(manifests[-1], version, strict=True)


def test_names_and_labels_are_valid_whatever_the_ids(awkward):
    """The schemas leave this to the API server."""
    label = re.compile(r"[a-z]([a-z0-9-]{0,50}[a-z0-9])?")
    for manifest in read_manifests(awkward[1]):
        assert label.fullmatch(manifest["metadata"]["name"])
        assert manifest["metadata"]["namespace"] == "research"
    for labels in Kubernetes(awkward[1]).labels.values():
        assert all(map(label.fullmatch, labels.values()))


def test_the_policies_allow_only_edges_and_the_collector(awkward):
    adjacency, cluster = awkward[0], Kubernetes(awkward[1])
    expected = {(pod_of(u), pod_of(v)) for u in adjacency for v in adjacency[u]}
    expected |= {(f"{NAME}-collector", pod_of(v)) for v in adjacency}
    pairs = list(itertools.permutations(cluster.workloads, 2))
    for direction in ("ingress", "egress"):
        assert {pair for pair in pairs if cluster.permits(direction, *pair)} == expected
        assert not any(cluster.permits(direction, *pair, port=80) for pair in expected)


def test_a_dns_cache_that_is_no_pod_can_be_asked_and_nothing_else_there(awkward):
    cluster = Kubernetes(awkward[1])
    for pod in cluster.workloads.keys() - {pod_of("alone")}:
        for protocol in ("UDP", "TCP"):
            ports = [
                p for p in (53, 80, 7400) if cluster.permits("egress", pod, "node", p, protocol)
            ]
            assert ports == [53]


def test_each_pod_has_just_its_own_links(awkward):
    adjacency, cluster, keys = awkward[0], Kubernetes(awkward[1]), {}
    for vertex, neighbours in adjacency.items():
        spec = cluster.workloads[pod_of(vertex)]
        (container,), (volume,) = (spec["template"]["spec"][k] for k in ("containers", "volumes"))
        assert spec["volumeClaimTemplates"][0]["spec"]["storageClassName"] == "fast"
        assert container["resources"]["requests"].keys() == {"cpu", "memory"}
        data = cluster.objects["Secret"][volume["secret"]["secretName"]]["data"]
        stored = tomllib.loads(base64.b64decode(data["secrets.toml"]).decode())
        del stored["version"]
        pod_ip = {"POD_IP": "fd00::7"}
        variables = {e["name"]: expand(e["value"], pod_ip) for e in container["env"][1:]}
        layers = settings.parse_settings(stored, str), settings.from_environment(variables)
        config = NodeConfig.from_settings(settings.merge(layers))
        assert (config.id, config.listen) == (vertex, ("fd00::7", 7400))
        found = {u: cluster.dns_names()[address.host] for u, address in config.peers.items()}
        assert found == {u: pod_of(u) for u in neighbours}
        for u, key in config.keys.items():
            keys.setdefault(key, set()).add((vertex, u))
    assert len(keys) == len(AWKWARD_NAMES) - 1
    assert all(len(ends) == 2 and ends == {e[::-1] for e in ends} for ends in keys.values())


def test_new_keys_restart_every_pod(tmp_path):
    def revisions(*flags):
        assert run("kubernetes", "florentine", "--out", tmp_path, *flags) == 0
        specs = Kubernetes(tmp_path).workloads.values()
        return {spec["template"]["metadata"]["annotations"]["docd-node/revision"] for spec in specs}

    first = revisions()
    assert revisions() == first
    assert revisions("--new-keys").isdisjoint(first)


@pytest.mark.parametrize(
    "flags",
    [
        ("--name", "Docd"),
        ("--name", "1st"),
        ("--name", NAME + "x"),
        ("--name", "docd\n"),
        ("--namespace", "a.b"),
        ("--image", "a b"),
        ("--storage", "1GB"),
        ("--storage-class", "fast"),
    ],
)
def test_a_bad_flag_is_named_and_nothing_is_written(tmp_path, capsys, flags):
    assert run("kubernetes", "karate", "--out", tmp_path / "out", *flags) == 2
    assert flags[0] in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_keys_too_large_for_a_secret_are_refused(tmp_path, capsys):
    graph = write_graph(tmp_path / "graph.json", [(0, f"{i}{'x' * 3900}") for i in range(140)])
    assert run("kubernetes", graph, "--out", tmp_path / "out") == 2
    assert "a Secret holds 1 MiB" in capsys.readouterr().err
    assert not list((tmp_path / "out").iterdir())


def test_edges_too_large_for_a_secret_are_spread_over_several(tmp_path, capsys):
    def revision(seed):
        graph = write_graph(tmp_path / "graph.json", bulky_edges(seed))
        assert run("kubernetes", graph, "--out", tmp_path / "out", "--sites=1") == 0
        return Kubernetes(tmp_path / "out").workloads["docd-v0-0"]["template"]["metadata"]

    assert revision(0) != revision(1)
    assert "3 more Secrets" in capsys.readouterr().err
    for manifest in read_manifests(tmp_path / "out"):
        kubernetes_validate.validate(manifest, "1.25", strict=True)
        assert sum(len(base64.b64decode(v)) for v in manifest.get("data", {}).values()) <= 2**20


def memory_limits(folder):
    workloads = Kubernetes(folder).workloads.items()
    pods = {name: spec["template"]["spec"]["containers"][0] for name, spec in workloads}
    return {name: int(pod["resources"]["limits"]["memory"][:-2]) for name, pod in pods.items()}


def test_memory_limits_count_vertices_the_method_and_the_protocol(tmp_path, capsys):
    """Such a site has peaked at 1,239 MiB under protocol 1 and 490 under 2, and its collector at
    291."""
    (graph := tmp_path / "pairs.edges").write_text("".join(f"{v} -{v}\n" for v in range(1, 45_001)))

    def limits(name, *flags):
        assert run("kubernetes", graph, "--sites=1", "--out", tmp_path / name, *flags) == 0
        found = memory_limits(tmp_path / name)
        return found["docd-v0-0"], found["docd-collector"]

    first, collector = limits("1", "--method=mdl2", "--site-protocol=1")
    assert 1.5 * 1239 < first < 3 * 1239 and 1.5 * 291 < collector < 4 * 291
    assert 1.5 * 490 < limits("2", "--method=mdl2")[0] < 3 * 490
    assert max(limits("docd")) < first
    notes = capsys.readouterr().err
    assert notes.count("reader/pod.yaml") == 3 and notes.count("without --storage") == 2


def test_the_smallest_site_on_arrays_has_room_to_compile(tmp_path):
    """That has peaked at 260 MiB."""
    assert run("kubernetes", "karate", "--sites=2", "--method=mdl2", "--out", tmp_path) == 0
    (site,) = Kubernetes(tmp_path).workloads["docd-v0-0"]["template"]["spec"]["containers"]
    assert 260 < int(site["resources"]["requests"]["memory"][:-2]) < 400


def test_the_reader_is_a_valid_pod(awkward):
    (pod,) = read_manifests(awkward[1] / "reader")
    kubernetes_validate.validate(pod, "1.25", strict=True)
    assert (
        Kubernetes(awkward[1]).labels[f"{NAME}-collector"].items()
        <= pod["metadata"]["labels"].items()
    )
