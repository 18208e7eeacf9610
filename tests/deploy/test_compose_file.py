import json
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path, PureWindowsPath

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import docd_node
from docd_node.cli.compose import next_steps
from docd_node.config import settings as node_settings
from docd_node.config.node import NodeConfig
from docd_node.deploy import compose, image
from docd_node.deploy.containers import Options
from docd_node.deploy.keyring import Keyring
from docd_node.deploy.names import safe_name
from docd_node.deploy.provision import volume_contents
from docd_node.graphs.read.load import load_graph
from docd_node.protocol.ids import parse_id
from tests.deploy.graphs import AWKWARD_NAMES, BOWTIE, path_through, run, write_graph
from tests.deploy.runners import expand
from tests.support import ROOT

TOP = ROOT / "docker-compose.yml"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    graph = write_graph(folder / "graph.json", path_through(AWKWARD_NAMES), ["alone"])
    assert run("compose", graph, "--out", folder, "--tls", "--failure-timeout", "never") == 0
    return folder / "docker-compose.yml"


def check_schema(*files):
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    return subprocess.run([*command, *files], capture_output=True, text=True)


def configurations(services, adjacency):
    """What each daemon would make of its variables and its file."""
    volumes = volume_contents(adjacency, Keyring(), tls=False, holdings={})
    for vertex in adjacency:
        name = safe_name(vertex)
        variables = {key: expand(value) for key, value in services[name]["environment"].items()}
        assert all("\0" not in text and len(text.encode()) < 2**17 for text in variables.values())
        stored = tomllib.loads(volumes[name]["secrets.toml"])
        del stored["version"]
        layers = (
            node_settings.parse_settings(stored, str),
            node_settings.from_environment(variables),
        )
        yield vertex, NodeConfig.from_settings(node_settings.merge(layers))


def assert_each_has_just_its_neighbours(services, adjacency):
    assert len(services) == len(adjacency) + 2
    for vertex, config in configurations(services, adjacency):
        assert config.id == vertex
        assert config.peers == {u: (safe_name(u), 7400) for u in adjacency[vertex]}
        assert config.keys.keys() == config.peers.keys()
        assert config.exposed and config.state_dir


def test_the_generated_files_are_current():
    for name, text in runpy.run_path(str(ROOT / "deploy/generate.py"))["generated_files"]().items():
        assert (ROOT / name).read_text() == text, "run python deploy/generate.py"


def test_the_images_requirements_are_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    names = ("aiohttp", "msgpack", "prometheus-client", "uvloop")
    wanted = [each for each in project["project"]["dependencies"] if each.startswith(names)]
    assert list(image.REQUIREMENTS) == [each.partition(";")[0] for each in wanted]
    numba, *others = image.SITES_REQUIREMENTS
    assert set(others) <= set(project["project"]["dependencies"])
    assert (
        numba.split(",")[1] == project["project"]["optional-dependencies"]["bulk"][0].split(",")[1]
    )


def test_the_files_pass_the_specifications_schema(awkward, tmp_path):
    wrong = tmp_path / "wrong.yml"
    wrong.write_text(TOP.read_text().replace("read_only:", "readonly:"))
    assert check_schema(wrong).returncode == 1
    done = check_schema(TOP, awkward)
    assert done.returncode == 0, done.stdout


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="needs docker-compose")
def test_docker_compose_reads_the_files_as_they_are_meant(awkward):
    for file, graph in ((TOP, "karate"), (awkward, awkward.with_name("graph.json"))):
        command = ["docker-compose", "-f", file, "config"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        services = yaml.safe_load(done.stdout)["services"]
        assert_each_has_just_its_neighbours(services, load_graph(graph).adjacency())


def test_one_service_builds_the_image_and_all_others_wait_for_it():
    services = yaml.safe_load(TOP.read_text())["services"]
    assert {service["image"] for service in services.values()} == {image.IMAGE}
    assert services["keys"]["pull_policy"] == "build"
    assert services.pop("keys")["build"] == {"context": ".", "dockerfile": "deploy/Dockerfile"}
    for service in services.values():
        assert "build" not in service and "keys" in service["depends_on"]
        assert service["pull_policy"] == "never"


def test_a_folder_builds_its_image_only_when_its_source_has_changed(tmp_path, monkeypatch):
    def tag(graph):
        assert run("compose", graph, "--out", tmp_path / "out") == 0
        services = yaml.safe_load((tmp_path / "out/docker-compose.yml").read_text())["services"]
        assert {service["pull_policy"] for service in services.values()} == {"never"}
        (name,) = {service["image"] for service in services.values()}
        assert re.fullmatch(r"docd-node:\w[\w.-]{0,127}", name)
        return name

    first = tag("florentine")
    copy = shutil.copytree(tmp_path / "out/image/docd_node", tmp_path / "elsewhere/docd_node")
    shutil.copy(ROOT / "LICENSE", copy.parent)
    monkeypatch.setattr(docd_node, "__file__", str(copy / "__init__.py"))
    assert tag("karate") == first != image.IMAGE
    with (copy / "errors.py").open("a") as source:
        source.write("# changed\n")
    changed = tag("florentine")
    monkeypatch.setattr(image, "DOCKERFILE", image.DOCKERFILE + "# changed\n")
    assert len({first, changed, tag("florentine")}) == 3


def test_paths_in_containers_are_the_same_when_written_on_windows(monkeypatch):
    arguments = {1: [2], 2: [1]}, Options(), compose.Layout()
    on_linux = compose.compose_files(*arguments)
    monkeypatch.setattr(compose, "Path", PureWindowsPath)
    assert compose.compose_files(*arguments) == on_linux


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.text(min_size=1).map(parse_id), min_size=2, max_size=5, unique=True))
def test_any_ids_reach_their_daemons_unchanged(ids):
    adjacency = {v: [u for u in ids if u != v] for v in ids}
    text = compose.compose_files(adjacency, Options(), compose.Layout())["docker-compose.yml"]
    assert text.isascii()
    assert_each_has_just_its_neighbours(yaml.safe_load(text)["services"], adjacency)


def test_a_list_of_peers_too_long_for_a_variable_goes_in_the_file():
    leaves = [f"{i}{'x' * 3900}" for i in range(40)]
    adjacency = {0: leaves} | {leaf: [0] for leaf in leaves}
    text = compose.compose_files(adjacency, Options(), compose.Layout())["docker-compose.yml"]
    assert_each_has_just_its_neighbours(yaml.safe_load(text)["services"], adjacency)


def test_options_reach_the_daemons_and_each_method_has_its_own_journal(tmp_path):
    graph, journals = write_graph(tmp_path / "graph.json", BOWTIE), set()
    more = ("--transport", "post", "--failure-timeout", "never", "--startup-timeout", "7.5")
    for seed, resolution in ((0, 1), (2**62 + 1, 1), (0, 1.5)):
        method = ("--method", "mdl", "--seed", seed, "--resolution", resolution)
        assert run("compose", graph, "--out", tmp_path, *method, *more) == 0
        services = yaml.safe_load((tmp_path / "docker-compose.yml").read_text())["services"]
        _, config = next(configurations(services, load_graph(graph).adjacency()))
        assert (config.method, config.seed, config.resolution) == ("mdl", seed, resolution)
        assert (config.failure_timeout, config.startup_timeout) == (None, 7.5)
        assert config.transport == "post"
        assert "--timeout 1800 --lost-after 7.5" in " ".join(services["collector"]["command"])
        journals.add(config.state_dir)
    assert len(journals) == 3


UP = "cd folder && docker compose up"
SYSCTL = "next, on the Docker host: sudo sysctl -w net.ipv4.neigh.default.gc_thresh2="
ARP = f"{SYSCTL}2048 net.ipv4.neigh.default.gc_thresh3=4096"


@pytest.mark.parametrize(
    ("vertices", "edges", "expected"),
    [
        (34, 78, [f"next: {UP}"]),
        (115, 613, ["about 4 GB", "ARP table", ARP, f"then: {UP}"]),
        (
            1022,
            1021,
            ["36 GB", "ARP table", "broadcasts", "=16384 net.core.netdev_max_backlog", UP],
        ),
        (1023, 1022, ["do not fit", "next: give the same graph to `docd kubernetes`"]),
    ],
)
def test_the_remedy_for_a_hosts_limit_is_the_next_step(vertices, edges, expected):
    lines = next_steps(vertices, edges, Path("folder"))
    assert all(words in line for words, line in zip(expected, lines, strict=True))


def test_a_graph_that_cannot_run_is_not_told_to(tmp_path, capsys):
    graph = write_graph(tmp_path / "graph.json", path_through(range(1024)))
    assert run("compose", graph, "--out", tmp_path / "out") == 0
    said = capsys.readouterr().err
    assert "docd kubernetes" in said.splitlines()[-1] and "compose up" not in said


def test_the_command_prints_the_warning(tmp_path, capsys):
    graph = write_graph(tmp_path / "graph.json", [(u, v) for u in range(33) for v in range(u)])
    assert run("compose", graph, "--out", tmp_path / "out") == 0
    assert "sudo sysctl -w" in capsys.readouterr().err


def test_without_tls_the_folder_holds_no_secret(tmp_path):
    assert run("compose", "florentine", "--out", tmp_path) == 0
    assert {file.name for file in tmp_path.iterdir()} == {
        "docker-compose.yml",
        "plan.json",
        "image",
    }
    assert json.loads((tmp_path / "plan.json").read_text()).keys() == {
        *("note", "version", "tls", "neighbours")
    }


def test_new_certificates_replace_every_container(tmp_path):
    def labels(*flags):
        assert run("compose", "florentine", "--out", tmp_path, "--tls", *flags) == 0
        services = yaml.safe_load((tmp_path / "docker-compose.yml").read_text())["services"]
        return [service["labels"] for service in services.values()]

    first = labels()
    assert labels() == first
    assert all(old != new for old, new in zip(first, labels("--new-keys"), strict=True))
