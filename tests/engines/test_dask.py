"""The Dask engine on real schedulers and workers."""

import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from distributed import Client, Security

from docd_node.cli.main import main
from docd_node.engines.bulk import run_bulk
from docd_node.engines.cluster import connect, session
from docd_node.engines.cluster.edge_file import EdgeFile
from docd_node.engines.cluster.engine import DaskRun
from docd_node.engines.cluster.options import ClusterOptions
from docd_node.engines.sim import simulate
from docd_node.errors import RunError
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.graphs.synthetic.lfr import lfr
from docd_node.methods import METHODS, Method
from docd_node.results.model import Result
from docd_node.results.parts import read_parts
from tests.engines.clusters import CAN_MAKE_NAMESPACES, Cluster, wait_until
from tests.engines.samples import SHAPES, essence, matches, random_graph, weighted
from tests.support import graph_file, needs_data, summary_rows

GRAPH = lfr(2000, overlapping=200, mixing=0.2).graph
WATCH_SOCKETS = """
import os, sys
def watch(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        os.write(2, f"SOCKET {arguments[0].type.name} {arguments[1][0]}\\n".encode())
sys.addaudithook(watch)
"""


@pytest.fixture(scope="module", autouse=True)
def compiled():
    """Once here, and not in every worker."""
    for name in METHODS:
        run_bulk(GRAPH, Method(name), shards=2)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("dask"), 3) as running:
        yield running


@pytest.fixture
def edges(tmp_path):
    path = tmp_path / "graph.edges"
    path.write_text("".join(f"{u} {v}\n" for u, v in GRAPH.edges()))
    return path


def job(cluster, graph, method, shards=None, **settings):
    options = ClusterOptions(scheduler=cluster.address, shards=shards)
    return DaskRun(lambda: graph, method, options, **settings)


@pytest.mark.parametrize("shards", [1, 2, 5])
@pytest.mark.parametrize("name", METHODS)
def test_equals_the_simulator(cluster, name, shards):
    graph, method = random_graph(3 * shards + len(name)), Method(name)
    assert essence(job(cluster, graph, method, shards).result()) == essence(simulate(graph, method))


def test_workers_read_and_write_their_own_parts(cluster, edges, tmp_path):
    method = Method("mdl")
    run = job(cluster, None, method, 4, file=EdgeFile.at(str(edges)))
    manifest = run.write_parts(tmp_path / "parts")
    expected = run_bulk(GRAPH, method)
    assert essence(read_parts(tmp_path / "parts")) == essence(expected)
    assert manifest["overlapped_vertex_count"] == len(expected.overlapped_vertices)
    assert manifest["modularity"] == pytest.approx(expected.modularity._asdict())
    wait_until(lambda: not any(cluster.checkpoints()), "the workers to clean up")


@pytest.mark.parametrize("shape", ["random", *SHAPES])
def test_weights_reach_the_workers(cluster, shape):
    graph = weighted(Graph.from_edges(SHAPES[shape]) if shape in SHAPES else random_graph(8), 0)
    assert job(cluster, graph, Method("mdl2")).result() == simulate(graph, Method("mdl2"))


@pytest.mark.parametrize("has_weights", [False, True])
def test_parts_hold_every_level(cluster, edges, tmp_path, has_weights):
    if has_weights:
        rows = (f"{u},{v},{1 + u * v % 9}\n" for u, v in GRAPH.edges())
        edges.write_text("source,target,weight\n" + "".join(rows))
    flags = ["--method=mdl2", "--level=2", f"--parts={tmp_path / 'parts'}"]
    assert main(["detect", str(edges), "--scheduler", cluster.address, *flags]) == 0
    graph = load_graph(edges, weighted=True)
    assert (graph.weights is not None) == has_weights
    assert read_parts(tmp_path / "parts") == run_bulk(graph, Method("mdl2")).at_level(2)


def test_level_auto_is_chosen_though_only_workers_read_the_file(cluster, edges, capsys):
    flags = ["--method=mdl2", "--level=auto", "--json"]
    assert main(["detect", str(edges), "--scheduler", cluster.address, *flags]) == 0
    on_dask = capsys.readouterr().out
    assert main(["detect", str(edges), *flags]) == 0
    assert on_dask == capsys.readouterr().out


def test_a_file_that_workers_cannot_read_is_sent(cluster, edges, capsys):
    edges.write_text(edges.read_text() * 4 + "ann 1\n")
    assert main(["detect", str(edges), "--scheduler", cluster.address, "--json"]) == 0
    out, err = capsys.readouterr()
    assert "read here and sent" in err
    assert json.loads(out)["communities"] == run_bulk(load_graph(edges), Method()).communities


def test_two_runs_share_a_cluster(cluster):
    methods = [Method("docd"), Method("docd-literal")]
    with ThreadPoolExecutor() as pool:
        results = pool.map(lambda method: job(cluster, GRAPH, method).result(), methods)
        assert list(map(essence, results)) == [essence(run_bulk(GRAPH, m)) for m in methods]


def test_lost_workers_cost_only_a_retry(tmp_path, edges, monkeypatch):
    """One dies within a stage, one after the last, and then all that held a checkpoint."""
    monkeypatch.setattr(session, "WORK_PER_CHECKPOINT", 0)
    notes = []
    with Cluster(tmp_path, 3) as cluster:

        def replace_all():
            cluster.kill(cluster.workers[0])
            cluster.add_workers(1)

        blows = [
            ("movement", threading.Timer(0.02, cluster.kill, [cluster.workers[1]]).start),
            ("collecting", lambda: cluster.kill(cluster.workers[0])),
            ("collecting", replace_all),
        ]

        def strike(text):
            if blows and blows[0][0] in text:
                blows.pop(0)[1]()

        file = EdgeFile.at(str(edges))
        result = job(
            cluster, None, Method(), file=file, progress=strike, note=notes.append
        ).result()
        assert essence(result) == essence(run_bulk(GRAPH, Method()))
        assert sum("going on from the checkpoint" in note for note in notes) == 2
        assert sum("starts again" in note for note in notes) == 1

        blows.append(("wave", cluster.scheduler.kill))
        with pytest.raises(RunError, match="scheduler"):
            job(cluster, GRAPH, Method(), progress=strike).result()


def test_an_adaptive_cluster_with_no_workers_is_asked_for_one(tmp_path):
    """The test scales the cluster as Dask's `Adaptive` does, by the scheduler's target."""
    graph = load_graph("karate")
    with (
        Cluster(tmp_path, 0) as cluster,
        Client(cluster.address, set_as_default=False) as client,
        ThreadPoolExecutor() as pool,
    ):

        def target():
            return client.sync(client.scheduler.adaptive_target)

        assert target() == 0
        running = pool.submit(job(cluster, graph, Method()).result)
        cluster.add_workers(wait_until(target, "a demand for workers", seconds=50))
        assert essence(running.result()) == essence(simulate(graph, Method()))
        wait_until(lambda: target() == 0, "the demand to end")


def test_tls(tmp_path, capsys, monkeypatch):
    def credentials(name):
        security = Security.temporary()
        (cert := tmp_path / f"{name}.pem").write_text(security.tls_ca_file)
        (key := tmp_path / f"{name}.key").write_text(security.tls_client_key)
        return str(cert), "--tls-cert", str(cert), "--tls-key", str(key)

    ours, theirs = credentials("ours"), credentials("theirs")
    with Cluster(tmp_path, 2, tls=["--tls-ca-file", *ours]) as cluster:
        command = ["detect", "karate", "--json", "--scheduler", cluster.address, "--tls-ca"]
        assert main([*command, *ours]) == 0
        assert len(json.loads(capsys.readouterr().out)["communities"]) == 5
        monkeypatch.setattr(connect, "CONNECT_SECONDS", 1)
        assert main([*command, *theirs]) == 1
        assert "cannot connect to the scheduler" in capsys.readouterr().err


def test_a_local_cluster_stays_on_loopback_and_leaves_nothing(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WATCH_SOCKETS)
    (scratch := tmp_path / "scratch").mkdir()
    # It has no `if __name__` guard, as users' scripts often do not.
    script = tmp_path / "script.py"
    script.write_text("import docd_node\nprint(docd_node.detect('karate', engine='dask').heads)")
    process = psutil.Popen(
        [sys.executable, script],
        env=os.environ | {"PYTHONPATH": str(tmp_path), "TMPDIR": str(scratch)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    workers = wait_until(process.children, "a worker")
    out, err = process.communicate(timeout=300)
    assert out == f"{simulate(load_graph('karate'), Method()).heads}\n"
    assert set(err.splitlines()) == {"SOCKET SOCK_STREAM 127.0.0.1"}
    assert not any(worker.is_running() for worker in workers)
    assert not list(scratch.glob("docd*"))


@needs_data
@pytest.mark.skipif(not CAN_MAKE_NAMESPACES, reason="needs root and iproute2")
def test_com_dblp_across_namespaces_with_a_worker_killed(tmp_path):
    [row] = [r for r in summary_rows() if (r["graph"], r["method"]) == ("com-dblp", "docd")]
    with Cluster(tmp_path, 3, namespaces=True) as cluster, (tmp_path / "out").open("w+") as out:
        command = cluster.command(graph_file("com-dblp"), "--json", "--quiet")
        client = subprocess.Popen(command, stdout=out, stderr=subprocess.PIPE, text=True)
        cluster.callback(client.kill)
        wait_until(lambda: all(len(held) > 2 for held in cluster.checkpoints()), "two checkpoints")
        cluster.kill(cluster.workers[1])
        notes = client.communicate(timeout=300)[1]
        assert client.returncode == 0, notes
        assert "going on from the checkpoint" in notes
        assert "read here" not in notes
        out.seek(0)
        assert matches(Result.from_json(json.load(out)), row)
