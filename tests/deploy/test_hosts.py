"""Daemons on separate hosts, each host a network namespace."""

import configparser
import itertools
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.deploy.graphs import BOWTIE, communities, run, write_graph
from tests.deploy.sandbox import needs_namespaces
from tests.support import ROOT

UNIT = ROOT / "deploy/docd-node@.service"
USER = 10001


def copy_to(sandbox, host, folder):
    """The host's home, which gets `folder` and nothing else."""
    home = sandbox.folder / "homes" / host
    shutil.copytree(folder, home / folder.name)
    for path in (home, *home.rglob("*")):
        os.chown(path, USER, USER)
    return home


def start(sandbox, image, host, home, command):
    return sandbox.run(image, host, command, mounts=[(home, "/home", True)], workdir="/home")


def daemon(sandbox, image, host, home, *flags):
    (config,) = home.glob("v*/node.toml")
    words = ["docd", "node", "--config", config.relative_to(home), "--state-dir", "state", *flags]
    return start(sandbox, image, host, home, words)


def collect(sandbox, image, net):
    words = ["docd", "collect", "--config", f"{net.name}/collector.toml", "--json"]
    collector = start(sandbox, image, "you", copy_to(sandbox, "you", net), words)
    assert collector.wait() == 0
    return json.loads(collector.stdout)


@needs_namespaces
def test_the_guides_commands_work(image, sandbox, tmp_path):
    guide = re.findall(r"^(\w+)\$ (.+)$", (ROOT / "docs/hosts.md").read_text(), re.MULTILINE)
    first, joining = ["you", "you", "alpha", "beta", "gamma", "you"], ["you", "you", "delta", "you"]
    assert [host for host, _ in guide] == first + joining
    hosts = ("you", "alpha", "beta", "gamma", "delta")
    sandbox.network.allow(itertools.combinations(hosts, 2))
    sandbox.resolve({host: sandbox.address(host) for host in hosts})
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    net = tmp_path / "net"

    def write_keys(lines):
        for _, command in lines:
            subprocess.run(command, shell=True, cwd=tmp_path, env=environment, check=True)

    def start_line(line, folder):
        host, command = line
        shutil.rmtree(sandbox.folder / "homes" / host, ignore_errors=True)
        return start(sandbox, image, host, copy_to(sandbox, host, folder), shlex.split(command))

    write_keys(guide[:2])
    daemons = [start_line(guide[1 + v], net / f"v{v}") for v in (1, 2, 3)]
    collector = start_line(guide[5], net)
    assert collector.wait() == 0
    assert collector.stdout.startswith("1 community")
    assert "3 vertices, 3 edges" in collector.stdout

    write_keys(guide[6:8])
    daemons.append(start_line(guide[8], net / "v4"))
    daemons[-1].await_log("listening")
    assert start_line(guide[9], net).wait() == 0
    collector = start_line(guide[5], net)
    assert collector.wait() == 0
    assert "4 vertices, 4 edges" in collector.stdout
    for each in daemons:
        each.signal(signal.SIGINT)
    assert [each.wait() for each in daemons] == [0, 0, 0, 0]


@pytest.mark.parametrize("first_release", [False, True])
def test_a_new_host_changes_only_its_neighbours_folders(tmp_path, capsys, first_release):
    """A keyring of the first release lacks the authority's key, and has to start anew once."""
    net = tmp_path / "net"

    def write(length):
        graph = write_graph(tmp_path / "g.json", list(itertools.pairwise(range(length))))
        assert run("keys", graph, "--out", net, "--tls") == 0
        return capsys.readouterr().err, (net / "v0/tls.crt").read_text()

    _, original = write(3)
    if first_release:
        stored = json.loads((net / "keyring").read_text())
        del stored["authority_key"]
        (net / "keyring").write_text(json.dumps(stored))
        assert write(3)[1] == original
    said, certificate = write(4)
    assert (certificate != original) == ("every certificate is replaced" in said) == first_release
    said, again = write(5)
    assert "restart: v3, v4, collector.toml\n" in said and again == certificate
    secret = json.loads((net / "keyring").read_text())["authority_key"]
    assert not any(secret in file.read_text() for file in net.glob("v*/*"))


def route_ipv6(sandbox, addresses):
    network = sandbox.network
    forwarding = Path("/proc/sys/net/ipv6/conf/all/forwarding")
    network.router.call(lambda: forwarding.write_text("1"))
    for host, address in addresses.items():
        network.host(host).ip(
            [
                f"address add {address} dev eth0 nodad",
                "neighbour add fe80::1 lladdr 02:00:00:00:00:01 dev eth0 nud permanent",
                "route add fd00::/64 via fe80::1 dev eth0",
            ]
        )
        port = network.port(host)
        network.router.ip(
            [
                f"route add {address} dev {port}",
                f"neighbour add {address} lladdr 02:00:00:00:00:02 dev {port} nud permanent",
            ]
        )


@needs_namespaces
@pytest.mark.skipif(not Path("/proc/sys/net/ipv6").exists(), reason="needs IPv6")
def test_ipv6_addresses_and_names_work_over_tls(image, sandbox, tmp_path):
    edges, net = BOWTIE[:4], tmp_path / "net"
    hosts = {1: "[fd00::1]", 2: "[fd00::2]", 3: "six.test", 4: "four.test"}
    flags = (f"--address={v}={host}:7400" for v, host in hosts.items())
    assert run("keys", write_graph(tmp_path / "g.json", edges), "--out", net, "--tls", *flags) == 0
    sandbox.network.allow(itertools.combinations(["you", "h1", "h2", "h3", "h4"], 2))
    route_ipv6(sandbox, {"you": "fd00::9", **{f"h{v}": f"fd00::{v}" for v in hosts}})
    sandbox.resolve({"six.test": "fd00::3", "four.test": sandbox.address("h4")})
    for v in hosts:
        listen = ("--listen", "[::]:7400") if v == 3 else ()
        daemon(sandbox, image, f"h{v}", copy_to(sandbox, f"h{v}", net / f"v{v}"), *listen)
    assert collect(sandbox, image, net)["communities"] == communities(edges)


@needs_namespaces
def test_a_peer_whose_address_changes_is_found_again(image, sandbox, tmp_path):
    edges, net, network = BOWTIE[:4], tmp_path / "net", sandbox.network
    flags = [f"--address={v}=h{v}:7400" for v in (1, 2, 3, 4)] + ["--failure-timeout=never"]
    assert run("keys", write_graph(tmp_path / "g.json", edges), "--out", net, *flags) == 0
    network.allow(itertools.combinations(["you", "h1", "h2", "h3", "h4", "elsewhere"], 2))
    sandbox.resolve({host: sandbox.address(host) for host in ("h1", "h2", "h3")})
    homes = {v: copy_to(sandbox, f"h{v}", net / f"v{v}") for v in (1, 2, 3, 4)}
    first, second, mover = (daemon(sandbox, image, f"h{v}", homes[v]) for v in (1, 2, 3))
    # The run is under way, and stuck: vertex 4's name does not even resolve.
    for neighbour in (first, second):
        neighbour.await_log("waits for 3 (up)")

    # The old host vanishes without closing its connections.
    network.router.ip([f"link set dev {network.port('h3')} down"])
    mover.remove()
    sandbox.resolve({"h3": sandbox.address("elsewhere"), "h4": sandbox.address("h4")})
    moved = daemon(sandbox, image, "elsewhere", homes[3])
    daemon(sandbox, image, "h4", homes[4])
    assert collect(sandbox, image, net)["communities"] == communities(edges)
    assert "resumed in round" in moved.stderr


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "docd-node@v1.service"
    unit.write_text(UNIT.read_text().replace("/opt/docd/bin/docd", "/bin/true"))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    # A key that it does not know is only warned of.
    assert done.returncode == 0 and unit.name not in done.stderr, done.stderr


@needs_namespaces
def test_the_units_command_runs_a_daemon(image, sandbox, tmp_path):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string(UNIT.read_text().replace("%i", "v1"))
    service, net = unit["Service"], tmp_path / "net"
    assert run("keys", write_graph(tmp_path / "g.json", [], [1]), "--out", net, "--tls") == 0
    state = sandbox.volume("state", image, "/var/lib/docd")
    mounts = [
        (copy_to(sandbox, "you-etc", net / "v1"), "/etc/docd", False),
        (state, f"/var/lib/{service['StateDirectory']}", True),
    ]
    running = sandbox.run(image, "you", service["ExecStart"].split(), mounts=mounts)
    assert collect(sandbox, image, net)["communities"] == [[1]]
    assert (state / "journal").stat().st_size
    running.signal()
    assert running.wait() == 0
