"""Which protocol the sites of a local network get."""

import json
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import networkx as nx
import psutil
import pytest

import docd_node
from docd_node.config.holdings import Division
from docd_node.launch import capacity
from docd_node.launch.site_protocol import with_site_protocol
from docd_node.links.subgraph import Size
from docd_node.methods import Method
from tests.support import BOW_TIE, DOCD, docd

MDL2 = {"method": "mdl2"}
UP = ("up", "karate", "--method=mdl2", "--sites=2")


@pytest.mark.parametrize(
    ("settings", "has_sites", "expected"),
    [
        (MDL2, True, 2),
        (MDL2 | {"site_protocol": None}, True, 2),
        (MDL2 | {"site_protocol": "1"}, True, 1),
        (MDL2, False, None),
        ({"method": "mdl"}, True, None),
        ({}, True, None),
    ],
)
def test_the_choice(settings, has_sites, expected):
    assert with_site_protocol(settings, has_sites).get("site_protocol") == expected


def test_without_numba_it_is_the_first_unless_the_second_is_asked_for(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    notes = []
    assert with_site_protocol(MDL2, True, notes.append) == MDL2
    assert len(notes) == 1 and "[bulk]" in notes[0]
    with pytest.raises(docd_node.InputError, match="needs numba, which is not installed"):
        with_site_protocol(MDL2 | {"site_protocol": 2}, True)


def test_a_broken_numba_only_costs_speed(tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('needs another numpy')")
    path = os.pathsep.join([str(tmp_path), *sys.path])
    done = docd(*UP, "--json", env=os.environ | {"PYTHONPATH": path})
    assert json.loads(done.stdout)["communities"] == docd_node.detect("karate", "mdl2").communities
    assert "protocol 1, since numba does not load (ImportError: needs another" in done.stderr


@pytest.mark.parametrize("flags", [["--sites=2"], ["--method=mdl2"]])
def test_the_flag_is_refused_where_it_means_nothing(flags):
    done = docd("up", "karate", "--site-protocol=2", *flags)
    assert done.returncode == 2 and "only for --sites with --method mdl2" in done.stderr


def has_numba(pid):
    return any("llvmlite" in each.path for each in psutil.Process(pid).memory_maps())


@pytest.mark.parametrize(("flags", "expected"), [([], True), (["--site-protocol=1"], False)])
def test_only_the_zygote_of_sites_on_arrays_loads_the_kernels(flags, expected):
    command = [*DOCD, *UP, "--keep", "--quiet", *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as up:
        try:
            assert any(b"running until Ctrl-C" in line for line in up.stderr)
            family = psutil.Process(up.pid).children(recursive=True)
            assert [has_numba(each.pid) for each in family] == [expected] * 3
        finally:
            up.terminate()


def test_compiling_is_announced_and_can_be_interrupted(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "TMPDIR": str(scratch)}
    with subprocess.Popen([*DOCD, *UP], env=cold, stderr=subprocess.PIPE, text=True) as up:
        assert "compiling the sites' kernels" in up.stderr.readline()
        (zygote,) = psutil.Process(up.pid).children()
        up.send_signal(signal.SIGINT)
        assert up.wait(60) == 1 and "Traceback" not in up.stderr.read()
    assert not zygote.is_running() and not list(scratch.iterdir())


@pytest.mark.slow
def test_compiling_counts_towards_no_timeout(tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = docd(*UP, "--verify", "--failure-timeout=3", "--stall-timeout=5", env=cold)
    assert done.returncode == 0 and done.stderr.count("compiling") == 1


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, 2), ({"hold": [0]}, None), ({"hold": [0], "site_protocol": 2}, 2)],
)
async def test_the_harness_leaves_room_for_ones_own_site(docd_network, options, expected):
    network = await docd_network(BOW_TIE, sites=2, **MDL2, **options)
    assert network.settings(1).get("site_protocol") == expected


async def test_the_api_takes_the_protocol():
    graph = nx.barbell_graph(4, 0)
    result = await docd_node.detect_with_daemons(graph, "mdl2", sites=2, site_protocol=1)
    assert result == docd_node.detect(graph, "mdl2")
    for options in ({"site_protocol": 3, "sites": 2}, {"site_protocol": 2}):
        with pytest.raises(docd_node.InputError, match="site_protocol"):
            await docd_node.detect_with_daemons(graph, "mdl2", **options)


def test_the_capacity_check_knows_the_protocol(monkeypatch):
    """These are about the sizes of com-dblp's sites, for which protocol 1 needs over 7 GB."""
    monkeypatch.setattr(capacity, "cgroup_limits", lambda: [3 * 2**30])
    shares = dict.fromkeys(range(4), SimpleNamespace(size=Size(80_000, 220_000, 90_000)))
    division = Division({site: list(shares.keys() - {site}) for site in shares}, {}, shares)
    capacity.check_capacity(division, Method("mdl2"), on_arrays=True)
    with pytest.raises(docd_node.InputError, match="GiB of memory"):
        capacity.check_capacity(division, Method("mdl2"), on_arrays=False)
