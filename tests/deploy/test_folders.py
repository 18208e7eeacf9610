"""`docd keys`, and what all three commands do with a folder that is already there."""

import json
import re
import shutil
import stat
import subprocess
from pathlib import Path

import pytest

from docd_node.cli import deploy_options
from docd_node.config.node import NodeConfig
from docd_node.config.settings import from_file
from docd_node.deploy.keyring import Keyring
from docd_node.deploy.names import safe_name
from docd_node.deploy.provision import read_plan
from docd_node.errors import InputError
from docd_node.operate.client import Roster, Target
from tests.deploy.graphs import AWKWARD_NAMES, BOWTIE, path_through, run, write_graph
from tests.support import ROOT

COMMANDS = ("compose", "kubernetes", "keys")


@pytest.fixture
def graph(tmp_path):
    return write_graph(tmp_path / "graph.json", BOWTIE)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def config(out, vertex):
    return NodeConfig.from_settings(from_file(out / safe_name(vertex) / "node.toml"))


def test_each_vertex_gets_only_its_own_keys_whatever_its_name(tmp_path, out):
    edges = path_through(AWKWARD_NAMES)
    assert run("keys", write_graph(tmp_path / "graph.json", edges), "--out", out) == 0
    configs = {v: config(out, v) for v in AWKWARD_NAMES}
    for u, v in edges:
        assert configs[u].peers[v] == configs[v].listen
        key = configs[u].keys[v]
        assert {each.id for each in configs.values() if key in each.keys.values()} == {u, v}
    targets = Roster.read([out / "collector.toml"]).targets
    assert set(targets) == {Target(each.listen, each.id, each.token) for each in configs.values()}
    assert len({target.token for target in targets}) == len(configs)


def test_addresses_come_from_a_file_and_from_flags(tmp_path, out):
    graph = write_graph(tmp_path / "graph.json", [(1, "#a=b c"), (1, 3)])
    listed = tmp_path / "addresses"
    listed.write_bytes(b"\xef\xbb\xbf# hosts\r\n1 = a.test:81\r\n\r\n#a=b c=[fd00::2]:82\r\n3=x:1")
    assert run("keys", graph, "--out", out, "--addresses", listed, "--address", "3=c.test:83") == 0
    assert config(out, 1).peers == {"#a=b c": ("fd00::2", 82), 3: ("c.test", 83)}
    assert (config(out, 1).listen, config(out, "#a=b c").listen) == (("0.0.0.0", 81), ("::", 82))


@pytest.mark.parametrize(
    ("addresses", "cause"),
    [
        ("1=a:1", "there is none for 2"),
        ("1=a:1 2=b:1 9=c:1", "address for 9, but no such vertex"),
        ("1=a:1 2=A:1", "vertices 1 and 2 share"),
        ("1=a:1 2=b", "'b' is not an address"),
        ("1=a:1 1=b:1", "listed twice"),
        ("a:1", "expected ID=HOST:PORT"),
    ],
)
def test_wrong_addresses_are_refused(tmp_path, out, capsys, addresses, cause):
    graph = write_graph(tmp_path / "graph.json", [(1, 2)])
    assert run("keys", graph, "--out", out, *(f"--address={a}" for a in addresses.split())) == 2
    assert cause in capsys.readouterr().err
    assert not contents(out)


def test_a_changed_graph_keeps_the_other_keys_and_names_what_to_copy(graph, out, capsys):
    assert run("keys", graph, "--out", out) == 0
    before = {v: config(out, v) for v in range(1, 6)}
    assert run("keys", write_graph(graph, BOWTIE[:4]), "--out", out) == 0
    said = capsys.readouterr().err
    assert "copy again and restart: v3, v4, collector.toml\n" in said
    assert "left as they were: v5\n" in said
    assert config(out, 1) == before[1]
    assert config(out, 4).keys == {3: before[4].keys[3]}


def test_a_new_host_joins_under_the_same_authority(graph, out, capsys):
    assert run("keys", graph, "--out", out, "--tls") == 0
    assert run("keys", write_graph(graph, BOWTIE, [6]), "--out", out, "--tls") == 0
    assert "restart: v6, collector.toml\n" in capsys.readouterr().err
    assert len({file.read_text() for file in out.rglob("ca.pem")}) == 1


@pytest.mark.parametrize("command", COMMANDS)
def test_writing_again_changes_nothing(command, graph, out):
    assert run(command, graph, "--out", out, "--tls") == 0
    before = contents(out)
    assert run(command, graph, "--out", out, "--tls") == 0
    assert contents(out) == before


@pytest.mark.parametrize("command", COMMANDS)
def test_secrets_are_private_ignored_by_git_and_never_printed(command, graph, out, capsys):
    assert run(command, graph, "--out", out, "--tls") == 0
    secret = re.compile(rb"[0-9a-f]{64}|BEGIN PRIVATE KEY|kind: Secret")
    assert not secret.search("".join(capsys.readouterr()).encode())
    files = [file for file, text in contents(out).items() if secret.search(text)]
    assert {stat.S_IMODE(file.stat().st_mode) for file in files} == {0o600}
    if shutil.which("git"):
        subprocess.run(["git", "init", "-q"], cwd=out, check=True)
        ignored = subprocess.check_output(["git", "check-ignore", *files], cwd=out)
        assert len(ignored.splitlines()) == len(files)


@pytest.mark.parametrize("command", ["kubernetes", "keys"])
def test_keys_are_not_replaced_unasked_when_the_keyring_is_gone(command, graph, out, capsys):
    assert run(command, graph, "--out", out) == 0
    (out / "keyring").unlink()
    before = contents(out)
    assert run(command, graph, "--out", out) == 2
    assert "--new-keys" in capsys.readouterr().err
    assert contents(out) == before
    assert run(command, graph, "--out", out, "--new-keys") == 0
    assert not before.items() <= contents(out).items()


@pytest.mark.parametrize(
    ("text", "cause"), [("", "damaged"), ("[]", "damaged"), ('{"version": 2}', "version 2")]
)
def test_a_damaged_or_newer_keyring_is_refused(graph, out, capsys, text, cause):
    assert run("keys", graph, "--out", out) == 0
    (out / "keyring").write_text(text)
    assert run("keys", graph, "--out", out) == 2
    assert cause in capsys.readouterr().err


def test_a_damaged_keyring_can_be_replaced(graph, out):
    assert run("keys", graph, "--out", out) == 0
    (out / "keyring").write_text("")
    assert run("keys", graph, "--out", out, "--new-keys") == 0
    assert Keyring.read(out / "keyring").token(1) == config(out, 1).token


def test_a_version_1_keyring_still_gives_the_same_keys(tmp_path):
    stored = {"version": 1, "seed": "only-a-test-of-the-format", "authority": ""}
    (tmp_path / "keyring").write_text(json.dumps(stored | {"certificates": {}}))
    keyring = Keyring.read(tmp_path / "keyring")
    assert keyring.link_key("b", 1).startswith("3ff789cf5042")
    assert keyring.token(1).startswith("b7503eaaa88f")
    assert (safe_name(17), safe_name("Medici")) == ("v17", "v-medici-7c2f15b73a2d")


def test_a_version_1_plan_opens_and_a_newer_one_is_refused(tmp_path):
    plan = tmp_path / "plan.json"
    plan.write_text('{"version": 1, "tls": false, "neighbours": [[1, ["b"]], ["b", [1]]]}')
    assert read_plan(plan) == ({1: ["b"], "b": [1]}, False, {})
    plan.write_text('{"version": 3}')
    with pytest.raises(InputError, match="version 3"):
        read_plan(plan)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("compose", "docker-compose.yml"),
        ("compose", "compose.yaml"),
        ("compose", "plan.json"),
        ("compose", "image/Dockerfile"),
        ("compose", "image/README.md"),
        ("kubernetes", "2-secrets.yaml"),
        ("keys", "v2/node.toml"),
        ("keys", "collector.toml"),
        ("keys", "ca.pem"),
        ("keys", "v1/tls.key"),
    ],
)
def test_anothers_file_is_never_replaced(graph, out, capsys, command, name):
    (out / name).parent.mkdir(parents=True)
    shutil.copy(ROOT / "docker-compose.yml", out / name)
    before = contents(out)
    assert run(command, graph, "--out", out, "--tls") == 2
    assert Path(name).parts[0] in capsys.readouterr().err
    assert contents(out) == before


def test_the_build_context_drops_modules_of_an_earlier_release(graph, out):
    assert run("compose", graph, "--out", out) == 0
    (stale := out / "image/docd_node/gone.py").touch()
    assert run("compose", graph, "--out", out) == 0
    assert not stale.exists()


def test_too_large_a_graph_is_refused(tmp_path, out, capsys):
    graph = write_graph(tmp_path / "graph.json", [], range(deploy_options.MAX_DAEMONS + 1))
    assert run("compose", graph, "--out", out) == 2
    assert "docd detect" in capsys.readouterr().err


@pytest.mark.parametrize("command", COMMANDS)
def test_edges_that_no_site_would_read_are_refused(command, graph, out, capsys, monkeypatch):
    monkeypatch.setattr(deploy_options, "MAX_FILE_BYTES", 40)
    assert run(command, graph, "--out", out, "--sites=1") == 2
    assert "use more sites" in capsys.readouterr().err and not out.exists()


@pytest.mark.parametrize(
    ("command", "file"), [("compose", "docker-compose.yml"), ("kubernetes", "3-vertices.yaml")]
)
def test_a_new_seed_keeps_the_state_folder_that_holds_edges(command, file, graph, out):
    for seed in (5, 6, 7):
        assert run(command, graph, "--out", out, "--sites=2", "--method=mdl2", "--seed", seed) == 0
        assert "/var/lib/docd/mdl2-5-sites" in (out / file).read_text()
