import asyncio
import contextlib
import itertools
import json
import os
import re
import shlex
import signal
import socket
import subprocess
import uuid
from pathlib import Path

import networkx as nx
import psutil
import pytest

from docd_node.errors import InputError
from docd_node.graphs.read.load import load_graph
from docd_node.launch import netns
from docd_node.launch.netns import Namespaces
from docd_node.launch.network import Network
from docd_node.operate.collector import Collector, Patience
from tests.deploy.graphs import BOWTIE, communities, write_graph
from tests.deploy.sandbox import needs_namespaces, until
from tests.support import DOCD, cover, expected_cover, graph_file, needs_data

pytestmark = needs_namespaces


def host_state():
    commands = ("ip -brief address", "ip route", "ip netns", "nft --stateless list ruleset")
    outputs = [subprocess.check_output(command.split()) for command in commands]
    return outputs, Path("/proc/sys/net/ipv4/ip_forward").read_text()


class Launch:
    """`docd up --runtime netns`, and every process that comes of it."""

    def __init__(self, tmp_path, *words):
        self.scratch, self._mark = tmp_path / "tmp", uuid.uuid4().hex
        self.scratch.mkdir()
        self.process = subprocess.Popen(
            [*DOCD, "up", "--runtime", "netns", "--quiet", *map(str, words)],
            env={**os.environ, "TMPDIR": str(self.scratch), "TEST_MARK": self._mark},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def processes(self):
        everyone = psutil.process_iter(["environ"])
        return [p for p in everyone if (p.info["environ"] or {}).get("TEST_MARK") == self._mark]

    def close(self):
        for process in self.processes():
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.communicate()


@needs_data
def test_dolphins_gives_the_expected_result_and_leaves_nothing(tmp_path):
    before = host_state()
    words = (graph_file("dolphins"), "--keep", "--json")
    with contextlib.closing(Launch(tmp_path, *words)) as launch:
        hint = shlex.split(launch.process.stderr.readline().partition("try: ")[2])
        assert [hint[0], hint[2]] == ["nsenter", "docd"]
        again = subprocess.check_output([*hint[:2], *DOCD, *hint[3:], "--json"])
        spaces = {os.readlink(f"/proc/{each.pid}/ns/net") for each in launch.processes()}
        assert len(spaces - {os.readlink("/proc/self/ns/net")}) == 62 + 1  # And the router.
        assert host_state() == before
        launch.process.send_signal(signal.SIGINT)
        result = json.loads(launch.process.communicate()[0])
        assert launch.process.returncode == 0
        assert not launch.processes()
    found = dict(zip(result["heads"], result["communities"], strict=True))
    assert found == expected_cover("dolphins")
    assert json.loads(again)["communities"] == result["communities"]
    assert not list(launch.scratch.iterdir())
    assert host_state() == before


def test_a_killed_launcher_leaves_the_run_to_finish_and_then_nothing(tmp_path):
    graph, out = write_graph(tmp_path / "graph.json", BOWTIE), tmp_path / "out"

    def logs_with(text):
        return sum(text in log.read_text() for log in out.glob("logs/*.log"))

    with contextlib.closing(Launch(tmp_path, graph, "--out", out, "--delay", 0.05)) as launch:
        until(lambda: logs_with("listening") == 5)
        launch.process.kill()
        launch.process.wait()
        assert logs_with("finished;") == 0
        until(lambda: not launch.processes())
    assert logs_with("finished;") == 5
    assert not list(launch.scratch.iterdir())


def test_the_firewall_passes_only_edges_and_the_collector():
    descriptors = psutil.Process().num_fds()
    with contextlib.closing(Namespaces()) as hosts, contextlib.ExitStack() as stack:
        hosts.allow([("a", "b"), ("b", "c")])
        spaces = {v: hosts.host(v) for v in "abc"} | {"collector": hosts.collector}
        addresses = {v: hosts.place(v).host for v in "abc"} | {"collector": "198.18.0.2"}
        for space in spaces.values():
            for port in (7400, 7401):
                stack.enter_context(space.call(lambda p=port: socket.create_server(("", p))))

        def connects(source, target, port=7400):
            with spaces[source].call(socket.socket) as client:
                client.settimeout(0.3)
                return client.connect_ex((addresses[target], port)) == 0

        passed = {(u, v) for u in spaces for v in spaces if u != v and connects(u, v)}
        assert passed == {*map(tuple, ("ab", "ba", "bc", "cb")), *(("collector", v) for v in "abc")}
        assert not connects("collector", "a", port=7401)
        hosts.allow([("a", "c")])
        assert connects("a", "c")
        arp = hosts.router.call(lambda: subprocess.check_output(["ip", "neighbour"], text=True))
        assert [line.split()[-1] for line in arp.splitlines()] == ["PERMANENT"] * 4
    assert psutil.Process().num_fds() == descriptors


def test_a_dense_graphs_edges_all_reach_the_firewall():
    with contextlib.closing(Namespaces()) as hosts:
        hosts.allow((u, v) for u in range(50) for v in range(u))
        listing = ["nft", "list", "set", "inet", "docd", "edges"]
        pairs = hosts.router.call(lambda: subprocess.check_output(listing, text=True))
    assert pairs.count('" . "') == 50 * 49


@pytest.mark.parametrize(("tool", "package"), [("ip", "iproute2"), ("nft", "nftables")])
def test_a_missing_tool_is_named(monkeypatch, tool, package):
    monkeypatch.setattr(
        netns.shutil, "which", lambda name, path=None: None if name == tool else name
    )
    with pytest.raises(InputError, match=f"needs `{tool}`: install the {package} package"):
        Namespaces()


def test_without_privilege_the_error_says_so():
    command = ["setpriv", "--bounding-set=-sys_admin", *DOCD, "up", "karate", "--runtime", "netns"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("docd: --runtime netns needs root")


@needs_data
async def test_a_partition_that_heals_ends_with_the_whole_graphs_result():
    graph = load_graph(graph_file("dolphins"))
    west = set(graph.ids[:31])
    crossing = [(u, v) for u, v in graph.edges() if (u in west) != (v in west)]
    halves = graph.from_edges(set(graph.edges()) - set(crossing), graph.ids)
    timeouts = {"failure_timeout": 4, "startup_timeout": 4}

    async with Network(graph, timeouts, hosts=Namespaces) as network:

        async def result_of(wanted):
            targets = list(map(network.target, graph.ids))
            return await Collector(network.client, targets, Patience(240)).collect(
                lambda _: network.check(), lambda found: found == wanted.adjacency()
            )

        hosts = network.hosts
        for vertex in graph.ids:
            network.start(vertex)
        while "movement" not in network.log_file(graph.ids[0]).read_text():
            network.check()
            await asyncio.sleep(0.01)
        ports = [(hosts.port(u), hosts.port(v)) for u, v in crossing]
        pairs = ", ".join(f'"{a}" . "{b}", "{b}" . "{a}"' for a, b in ports)
        hosts.router.nft(f"delete element inet docd edges {{ {pairs} }}")

        apart = await result_of(halves)
        assert apart.communities == communities(halves)
        assert (apart.lost, apart.dropped_links) == ([], crossing)

        hosts.allow(crossing)
        healed = await result_of(graph)
        assert cover(healed) == expected_cover("dolphins")
        assert (healed.lost, healed.dropped_links) == ([], [])


@pytest.mark.parametrize(
    ("reverse", "transport"),
    [
        (False, "websocket"),
        (True, "websocket"),
        pytest.param(False, "post", marks=pytest.mark.slow),
        pytest.param(True, "post", marks=pytest.mark.slow),
    ],
)
async def test_karate_with_a_third_of_its_vertices_refusing_inbound_links(reverse, transport):
    club = nx.karate_club_graph()
    closed = [1, 4, 5, 8, 9, 11, 12, 14, 15, 23, 24, 28]
    assert len(closed) == 12 and not club.subgraph(closed).edges
    name = {v: 33 - v if reverse else v for v in club}
    graph = load_graph([(name[u], name[v]) for u, v in club.edges])
    closed = [name[v] for v in closed]

    async with Network(graph, {"transport": transport}, hosts=Namespaces) as network:
        hosts = network.hosts
        for vertex, verdict in zip(closed, itertools.cycle(["drop", "reject with tcp reset"])):
            hosts.host(vertex).nft(
                "table inet closed { chain input { type filter hook input priority 0; "
                f"ip saddr != 198.18.0.2 tcp dport 7400 counter {verdict}; }}; }}"
            )
        for vertex in graph.ids:
            network.start(vertex)
        collector = Collector(network.client, list(map(network.target, graph.ids)), Patience(240))
        result = await collector.collect(lambda _: network.check())
        for vertex in closed:
            rules = hosts.host(vertex).call(lambda: subprocess.getoutput("nft list ruleset"))
            assert re.search("counter packets [1-9]", rules)
    assert (result.communities, result.edge_count) == (communities(graph), 78)
    assert {each.status["epoch"][0] for each in collector.daemons} == {0}
