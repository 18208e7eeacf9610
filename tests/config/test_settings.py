"""Flags, files and variables of `docd node`."""

import os
import re
import socket
import subprocess
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from docd_node.cli.main import main
from docd_node.config.address import Address
from docd_node.config.node import NodeConfig
from docd_node.config.settings import SETTINGS, parse_settings, to_toml, unknown_variables
from docd_node.launch.hosts import Loopback
from docd_node.protocol.ids import parse_id
from tests.support import DOCD, ROOT, docd

VERSION_1 = """\
version = 1
id = "ann lee"
listen = "[::1]:7401"
token = "an-example-token-only"
method = "mdl"
resolution = 2
state_dir = "state"
failure_timeout = "never"

[peers]
7 = "seven.example.org:7400"
"007" = "127.0.0.1:7402"

[keys]
7 = "an-example-key-only=="
"""


@pytest.fixture
def configured(monkeypatch):
    """Returns the configuration that a command line would run with."""

    def run(*words):
        seen = []
        monkeypatch.setattr(
            "docd_node.cli.node.run_daemon", lambda config, *_, **__: seen.append(config)
        )
        assert main(["node", *map(str, words)]) == 0
        return seen[0]

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_file(configured, tmp_path, encoding):
    (file := tmp_path / "node.toml").write_text(VERSION_1, encoding, newline="\r\n")
    assert configured("--config", file) == NodeConfig(
        id="ann lee",
        listen=Address("::1", 7401),
        token="an-example-token-only",
        method="mdl",
        resolution=2,
        state_dir=tmp_path / "state",
        failure_timeout=None,
        peers={7: Address("seven.example.org", 7400), "007": Address("127.0.0.1", 7402)},
        keys={7: "an-example-key-only=="},
    )


def test_flags_beat_variables_which_beat_files(configured, tmp_path, monkeypatch):
    (file := tmp_path / "a.toml").write_text('id = 1\nrun = "file"\npeers = ["2=a:1"]\nseed = 5')
    for name, value in {
        "CONFIG": file,
        "ID": 8,
        "RUN": "variable",
        "PEERS": "3=b:1, 4=c:1",
    }.items():
        monkeypatch.setenv(f"DOCD_{name}", str(value))
    config = configured("--id", "9", "--peer", "x=y=d:1")
    assert (config.id, config.run, config.seed) == (9, "variable", 5)
    assert list(config.peers) == [2, 3, 4, "x=y"]
    assert config.listen == ("127.0.0.1", 7400)


@pytest.mark.parametrize(
    ("words", "toml", "message"),
    [
        ("", "", "has no id"),
        ("--id 1 --listen 7400", "", "--listen: '7400' is not an address"),
        ("--id 1 --listen ::1:7400", "", "is not an address"),
        ("--id 1 --peer 2=host:99999", "", "--peer: 'host:99999' is not an address"),
        ("--id 1 --peer 2=host/path:1", "", "is not an address"),
        ("--id 1 --peer host:1", "", "expected ID=HOST:PORT"),
        ("--id 1 --peer 2=", "", "'' is not an address"),
        ("--id 1 --peer 1=host:1", "", "cannot be its own peer"),
        ("--id 1 --peer 2=a:1 --peer 2=b:1", "", "vertex 2 is listed twice"),
        ("--id 1 --failure-timeout nan", "", "or 'never'"),
        ("--id 1 --resolution 2", "", "only mdl has"),
        ("--id 1 --tls-cert a", "", "all three"),
        ("--id 1 --listen 0.0.0.0:7400", "", "--insecure"),
        ("--id 1 --listen [::]:7400 --peer 2=a:1", f'token = "{"t" * 16}"', "vertex 2 has no key"),
        ("--id 1", 'token = "hunter2"', "token: a secret is 16"),
        ("--id 1", f'[keys]\n5 = "{"k" * 16}"', "vertex 5, which is not a peer"),
        ("--id 1", "lisen = 'a:1'", "lisen: no such setting"),
        ("--id 1", "id = ", "not valid TOML"),
        ("--id 1", "id = 1.5", "expected a vertex id"),
        ("--id 1", "version = 2", "this release reads 1"),
        ("--id 1 --config absent.toml", "", "absent.toml: No such file"),
    ],
)
def test_bad_settings(tmp_path, capsys, monkeypatch, words, toml, message):
    monkeypatch.setattr("docd_node.cli.node.run_daemon", pytest.fail)
    (file := tmp_path / "node.toml").write_text(toml)
    assert main(["node", "--config", str(file), *words.split()]) == 2
    said = capsys.readouterr().err
    assert message in said and "hunter2" not in said


def test_a_peer_with_no_address_and_a_version_in_quotes(configured, tmp_path):
    (file := tmp_path / "node.toml").write_text('version = "1"\n[peers]\n2 = "none"')
    config = configured("--id", 1, "--config", file, "--peer", "3=none")
    assert config.peers == {2: None, 3: None}
    assert tomllib.loads(to_toml({"peers": config.peers}))["peers"] == {"2": "none", "3": "none"}


def test_only_unknown_variables_are_reported():
    names = ["DOCD_CONFIG", "DOCD_STATE_DIR", "DOCD_STATEDIR", "docd_id", "DOCD_PORT", "PATH"]
    warnings = unknown_variables(dict.fromkeys(names, "secret"))
    assert [re.findall(r"(?i)DOCD_\w+|secret", warning) for warning in warnings] == [
        ["DOCD_PORT"],
        ["DOCD_STATEDIR", "DOCD_STATE_DIR"],
        ["docd_id", "DOCD_ID"],
    ]


def test_insecure_allows_any_address(configured):
    assert configured("--id", 1, "--listen", "0.0.0.0:1", "--peer", "2=a:1", "--insecure").insecure


@settings(derandomize=True, deadline=None)
@given(st.text(min_size=1, max_size=20) | st.integers().map(str))
def test_any_id_survives_a_file(text):
    written = {"id": parse_id(text), "peers": {parse_id(text): Address("a", 1)}}
    read = tomllib.loads(to_toml(written))
    assert read.pop("version") == 1
    assert parse_settings(read, str) == written


def test_every_setting_is_a_field_and_is_documented():
    assert SETTINGS.keys() == NodeConfig.__dataclass_fields__.keys()
    manual = (ROOT / "docs" / "daemon.md").read_text()
    assert [name for name in SETTINGS if f"`{name}`" not in manual] == []


def test_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = docd("node", "--id", 1, "--listen", f"127.0.0.1:{taken.getsockname()[1]}")
    assert done.returncode == 1
    assert done.stderr.endswith("Address already in use\n") and "Traceback" not in done.stderr


def test_three_daemons_by_flags_variables_and_a_file(tmp_path):
    hosts = Loopback()
    a, b, c = map(hosts.place, "abc")
    hosts.allow(())
    (file := tmp_path / "c.toml").write_text(f'id = "c"\nlisten = "{c}"\n[peers]\nb = "{b}"')
    variables = {"DOCD_ID": "b", "DOCD_LISTEN": str(b), "DOCD_PEERS": f"a={a},c={c}"}
    daemons = [
        subprocess.Popen([*DOCD, "node", "--id", "a", "--listen", str(a), "--peer", f"b={b}"]),
        subprocess.Popen([*DOCD, "node"], env=os.environ | variables),
        subprocess.Popen([*DOCD, "node", "--config", file]),
    ]
    try:
        done = docd("collect", a, b, c, "--export", "lines")
        assert (done.returncode, done.stdout.split()) == (0, ["a", "b", "c"])
        done = docd("collect", a, b)
        assert done.returncode == 2 and "more vertices than were given: add c" in done.stderr
        done = docd("link", "add", a, c)
        assert done.returncode == 2 and "changes need a token" in done.stderr
    finally:
        for daemon in daemons:
            daemon.terminate()
        statuses = [daemon.wait() for daemon in daemons]
        hosts.close()
    assert statuses == [0, 0, 0]


@pytest.mark.parametrize(
    ("given", "called"),
    [
        ("https://a.example.org", "https://a.example.org"),
        ("https://a.example.org:443/x/y.z/", "https://a.example.org/x/y.z"),
        ("https://[::1]:8443/docd", "https://[::1]:8443/docd"),
        *((bad, None) for bad in ("http://a:1", "https://", "https://u@a", "https://a:0")),
        *((f"https://a{bad}", None) for bad in ("/..", "/./x", "//x", "/x?y", "/x#y", "/é")),
    ],
)
def test_a_peer_behind_a_proxy(given, called, capsys, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "docd_node.cli.node.run_daemon", lambda config, *_, **__: seen.append(config)
    )
    words = ["node", "--id", "1", "--peer", f"2={given}"]
    assert main(words) == 2
    assert (
        "behind a proxy, where only a key" if called else "is not an address"
    ) in capsys.readouterr().err
    main([*words, "--insecure"])
    assert [config.contacts[2].address for config in seen] == [called] * bool(called)
