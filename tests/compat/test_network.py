"""Daemons of an earlier release and of today in one network, set up by the earlier `docd keys`."""

import json
import os
import signal
import subprocess
import tomllib
import urllib.request
from contextlib import closing

import pytest

import docd_node
from docd_node.deploy.names import safe_name
from docd_node.launch.hosts import Loopback
from tests.compat.releases import TODAY
from tests.deploy.graphs import communities, write_graph
from tests.support import wait_until

# Each release is at the lower end of some mixed link and at the higher end of another.
EDGES = [(1, 2), (1, 3), (2, 3), (3, 4), (3, "Zoë"), (4, "Zoë"), (4, "b c")]
OLD, NEW = [1, 3, "b c"], [2, 4, "Zoë"]


class Daemons:
    def __init__(self, folder):
        self.folder, self.processes, self.hosts = folder, {}, Loopback()

    def configure(self, release, *flags, daemons=(*OLD, *NEW)):
        graph = write_graph(self.folder / "graph.json", EDGES)
        addresses = (f"--address={v}={self.hosts.place(v)}" for v in daemons)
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

    def patch(self, site, **batch):
        settings = tomllib.loads((self.folder / "collector.toml").read_text())
        url = f"http://{settings['daemons'][site]}/edges"
        headers = {"Authorization": f"Bearer {settings['tokens'][site]}"}
        request = urllib.request.Request(url, json.dumps(batch).encode(), headers, method="PATCH")
        urllib.request.urlopen(request, timeout=60).close()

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


def assert_is_mdl2_of(edges, collected):
    expected = docd_node.detect([(*edge, 1)[:3] for edge in edges], "mdl2", weight=3)
    assert docd_node.Result.from_json(collected).levels == expected.levels
    assert collected["graph"]["edges"] == len(edges)


@pytest.mark.parametrize(
    "flags", [[], pytest.param(["--transport", "post"], marks=pytest.mark.slow)]
)
def test_mdl2_on_vertices_of_both_releases(second_release, daemons, flags):
    daemons.configure(second_release, "--method", "mdl2", *flags)
    for vertex in OLD + NEW:
        daemons.start(second_release if vertex in OLD else TODAY, vertex)
    assert_is_mdl2_of(EDGES, daemons.collect(second_release))

    daemons.operate(second_release, "link", "add", 2, "b c", "--weight", 9)
    daemons.operate(TODAY, "link", "remove", 3, "Zoë")
    edges = [edge for edge in EDGES if edge != (3, "Zoë")] + [(2, "b c", 9)]
    assert_is_mdl2_of(edges, daemons.collect(TODAY))

    for vertex in OLD:
        daemons.kill(vertex)
        daemons.start(TODAY, vertex)
    assert_is_mdl2_of(edges, daemons.collect(second_release))


def start_sites(daemons, release, method, **variables):
    """The site in the middle is today's, and the others are the earlier release's."""
    owners = daemons.folder / "owners.csv"
    owners.write_text("1,a\n2,a\n3,b\nZoë,b\n4,c\nb c,c\n", encoding="utf-8")
    daemons.configure(release, "--method", method, "--sites", owners, daemons="abc")
    for site in "abc":
        if site == "b":
            daemons.start(TODAY, site, **variables)
        else:
            daemons.start(release, site)


def test_sites_of_both_releases_in_rounds(second_release, daemons):
    start_sites(daemons, second_release, "mdl")
    expected = communities(EDGES, method="mdl")
    assert daemons.collect(second_release)["communities"] == expected
    daemons.kill("a")
    daemons.start(TODAY, "a")
    assert daemons.collect(TODAY)["communities"] == expected
    assert "resumed in round" in daemons.log("a")


def test_sites_of_both_releases_keep_their_changed_edges(second_release, daemons):
    start_sites(daemons, second_release, "mdl2")
    assert_is_mdl2_of(EDGES, daemons.collect(TODAY))

    daemons.patch("a", add=[{"source": 1, "target": "new", "weight": 3}])
    daemons.patch("a", add=[{"source": 2, "target": "Zoë", "site": "b"}])
    daemons.patch("b", add=[{"source": "Zoë", "target": 2, "site": "a"}])
    daemons.patch("c", remove=[{"source": "b c"}])
    edges = [*EDGES[:-1], (1, "new", 3), (2, "Zoë")]
    assert_is_mdl2_of(edges, daemons.collect(second_release))

    # One site's last change is appended to its journal, and has had no time to be folded in.
    daemons.patch("a", remove=[{"source": 1, "target": 2}])
    for site in "ac":
        daemons.kill(site)
        daemons.start(TODAY, site)
    assert_is_mdl2_of(edges[1:], daemons.collect(TODAY))


def test_sites_move_to_the_second_protocol_with_their_changed_edges(second_release, daemons):
    start_sites(daemons, second_release, "mdl2", DOCD_SITE_PROTOCOL="2")
    for site in "abc":
        wait_until(lambda site=site: "site_protocol 2" in daemons.log(site))
    daemons.patch("a", add=[{"source": 1, "target": "new", "weight": 3}])
    for site in "ac":
        daemons.kill(site)
        daemons.start(TODAY, site, DOCD_SITE_PROTOCOL="2")
    for release in (TODAY, second_release):
        assert_is_mdl2_of([*EDGES, (1, "new", 3)], daemons.collect(release))
