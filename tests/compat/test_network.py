"""Daemons of the first release and of today in one network, set up by the first `docd keys`."""

import json
import os
import signal
import subprocess
from contextlib import closing

import pytest

from docd_node.deploy.names import safe_name
from docd_node.launch.hosts import Loopback
from tests.compat.releases import TODAY
from tests.deploy.graphs import communities, write_graph

# Each release is at the lower end of some mixed link and at the higher end of another.
EDGES = [(1, 2), (1, 3), (2, 3), (3, 4), (3, "Zoë"), (4, "Zoë"), (4, "b c")]
OLD, NEW = [1, 3, "b c"], [2, 4, "Zoë"]


class Daemons:
    def __init__(self, folder):
        self.folder, self.processes, self.hosts = folder, {}, Loopback()

    def configure(self, release, *flags):
        graph = write_graph(self.folder / "graph.json", EDGES)
        addresses = (f"--address={v}={self.hosts.place(v)}" for v in OLD + NEW)
        patient = ("--failure-timeout", "never")
        release.docd("keys", graph, "--out", self.folder, *addresses, *patient, *flags)

    def start(self, release, vertex, **variables):
        own = self.folder / safe_name(vertex)
        words = ("node", "--config", own / "node.toml", "--state-dir", own / "state")
        with (own / "log").open("w") as log:
            command = release.command("-m", "docd_node", *words)
            self.processes[vertex] = subprocess.Popen(
                command, stderr=log, env=os.environ | variables
            )

    def kill(self, vertex):
        self.processes[vertex].kill()
        self.processes[vertex].wait()

    def log(self, vertex):
        return (self.folder / safe_name(vertex) / "log").read_text()

    def operate(self, release, *words):
        return release.docd(*words, "--config", self.folder / "collector.toml")

    def collect(self, release):
        result = json.loads(self.operate(release, "collect", "--json", "--timeout", 120))
        assert not result.get("lost") and not result.get("dropped_links")
        return result

    def close(self):
        for vertex in self.processes:
            self.kill(vertex)
            # pytest shows this when the test has failed.
            print(f"--- {vertex}", self.log(vertex), sep="\n")
        self.hosts.close()


@pytest.fixture
def daemons(tmp_path):
    with closing(Daemons(tmp_path)) as made:
        yield made


@pytest.mark.parametrize(
    ("method", "flags"),
    [
        ("docd", ["--tls"]),
        ("mdl", ["--transport", "post"]),
        pytest.param("docd-literal", ["--transport", "post", "--tls"], marks=pytest.mark.slow),
        pytest.param("mdl", [], marks=pytest.mark.slow),
    ],
)
def test_either_release_operates_a_network_of_both(first_release, daemons, method, flags):
    daemons.configure(first_release, "--method", method, *flags)
    for vertex in OLD + NEW:
        daemons.start(first_release if vertex in OLD else TODAY, vertex)
    then, now = daemons.collect(first_release), daemons.collect(TODAY)
    assert then["communities"] == communities(EDGES, method=method)
    assert {key: now[key] for key in then} == then

    daemons.operate(first_release, "link", "add", 2, "b c")
    daemons.operate(TODAY, "link", "add", 1, 4)
    daemons.operate(TODAY, "link", "remove", 3, "Zoë")
    daemons.operate(first_release, "link", "remove", 1, 2)
    edges = list({*EDGES, (2, "b c"), (1, 4)} - {(3, "Zoë"), (1, 2)})
    changed = daemons.collect(first_release)
    assert changed["communities"] == communities(edges, method=method)

    # The changed links are in the journals only, which today's daemons must now take over.
    for vertex in OLD:
        daemons.kill(vertex)
        daemons.start(TODAY, vertex)
    upgraded = daemons.collect(TODAY)
    assert {key: upgraded[key] for key in changed} == changed
    assert all("resumed in round" in daemons.log(vertex) for vertex in OLD)


def test_a_daemon_that_crashed_in_mid_run_resumes_as_todays(first_release, daemons):
    daemons.configure(first_release)
    for vertex in OLD + NEW:
        crash = {"DOCD_FAULT_KILL_ROUND": "12"} if vertex == 3 else {}
        daemons.start(first_release, vertex, **crash)
    assert daemons.processes[3].wait(120) == -signal.SIGKILL
    daemons.start(TODAY, 3)
    assert daemons.collect(TODAY)["communities"] == communities(EDGES)
    assert "resumed in round 1" in daemons.log(3)
