"""`docd up`, as a user runs it."""

import dataclasses
import json
import os
import re
import resource
import signal
import subprocess

import networkx as nx
import psutil
import pytest

import docd_node
from docd_node.engines.sim import simulate
from docd_node.graphs.read.load import load_graph
from docd_node.launch.verify import differences
from docd_node.methods import Method
from tests.support import (
    BOW_TIE,
    BOW_TIE_COMMUNITIES,
    DOCD,
    docd,
    expected_cover,
    graph_file,
    needs_data,
    wait_until,
)

IN_EVERY_RUN = {
    ("karate", "docd", "websocket"),
    ("karate", "docd-literal", "post"),
    ("dolphins", "docd-literal", "websocket"),
    ("football", "docd", "websocket"),
}


@pytest.fixture
def bow_tie(tmp_path):
    (file := tmp_path / "bow-tie.edges").write_text("".join(f"{u} {v}\n" for u, v in BOW_TIE))
    return file


def up(*words, **options):
    done = docd("up", *words, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@needs_data
@pytest.mark.parametrize(
    ("name", "method", "transport"),
    [
        pytest.param(n, m, t, marks=() if (n, m, t) in IN_EVERY_RUN else pytest.mark.slow)
        for n in ("karate", "dolphins", "football")
        for m in ("docd", "docd-literal")
        for t in ("websocket", "post")
    ],
)
def test_expected_results(name, method, transport):
    result = up(graph_file(name), "--method", method, "--transport", transport, timeout=550)
    found = dict(zip(result["heads"], result["communities"], strict=True))
    assert found == expected_cover(name, method)


def test_summary_logs_and_verification(tmp_path):
    names = ["../up", "A", "a", "x y", "-"]
    (file := tmp_path / "names.csv").write_text(
        "source,target\n" + "".join(f"{a},{b}\n" for a, b in nx.cycle_graph(names).edges)
    )
    done = docd("up", file, "--out", tmp_path / "out", "--verify", "--tls")
    assert done.returncode == 0, done.stderr
    assert "formation" in done.stdout and "verified" in done.stderr
    logs = list((tmp_path / "out" / "logs").iterdir())
    assert len({log.name.lower() for log in logs}) == len(names)
    assert all("finished" in log.read_text() for log in logs)
    assert json.loads((tmp_path / "out" / "result.json").read_text())["graph"]["vertices"] == 5


def test_verification_says_where_results_differ():
    graph = load_graph(BOW_TIE)
    wrong = dataclasses.replace(simulate(graph, Method()), communities=[[0, 1, 2], [3, 4, 5, 6]])
    assert differences(wrong, graph, Method()) == ["vertex 3 is in 4, not 0, 4"]


def test_crashes_delay_and_loss_change_nothing(bow_tie):
    crashes = [f"--crash={kill}" for kill in ("3@0", "3@9", "0@9", "5@100000")]
    done = docd("up", bow_tie, *crashes, "--delay", 0.005, "--loss", 0.1, "--seed", 3, "--json")
    assert json.loads(done.stdout)["communities"] == BOW_TIE_COMMUNITIES
    assert done.stderr.count("restarting it") == 4


@pytest.mark.parametrize("kills", [["3@0"], ["0@7", "6@100000"]])
def test_failures_give_the_surviving_graphs_result(bow_tie, kills):
    lost = sorted(int(kill[0]) for kill in kills)
    result = up(bow_tie, *(f"--fail={kill}" for kill in kills), "--failure-timeout", 2)
    surviving = nx.restricted_view(nx.Graph(BOW_TIE), lost, [])
    assert result["communities"] == docd_node.detect(surviving).communities
    assert result["lost"] == lost


def test_a_stalled_run_names_the_vertex_at_fault(bow_tie):
    done = docd("up", bow_tie, "--fail=5@4", "--failure-timeout=never", "--stall-timeout=2")
    assert (done.returncode, done.stdout) == (1, "")
    assert re.search(r"no progress for 2 s: vertex 5 is down \(awaited by 3, 4, 6\)", done.stderr)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.edges"], "absent.edges"),
        (["karate", "--fail", "99@1"], "no vertex 99"),
        (["karate", "--crash", "3"], "ID@ROUND"),
        (["karate", "--loss", "1"], "from 0 to 0.9"),
    ],
)
def test_bad_usage(words, message):
    done = docd("up", *words)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr


def test_a_graph_that_will_not_fit():
    lines = "".join(f"{v} {v + 1}\n" for v in range(500_000))
    done = docd("up", "-", input=lines)
    assert done.returncode == 2 and "GiB of memory" in done.stderr and "docd detect" in done.stderr
    few_files = lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))  # noqa: E731
    done = docd("up", "karate", preexec_fn=few_files)
    assert done.returncode == 2 and "ulimit -n" in done.stderr


class Launched:
    """A run that is slow enough to be disturbed, with a temporary folder of its own."""

    def __init__(self, folder, *words):
        self.logs, self.scratch = folder / "out" / "logs", folder / "scratch"
        self.scratch.mkdir()
        self.errors = folder / "errors"
        with self.errors.open("w") as errors:
            self.process = subprocess.Popen(
                [*DOCD, "up", *map(str, words), "--out", folder / "out"],
                stdout=subprocess.DEVNULL,
                stderr=errors,
                env=os.environ | {"TMPDIR": str(self.scratch)},
            )
        wait_until(lambda: self.logged("every neighbour") == 7)
        self.family = psutil.Process(self.process.pid).children(recursive=True)
        assert len(self.family) == 8

    def logged(self, words):
        return sum(words in log.read_text() for log in self.logs.glob("*.log"))

    def left_behind(self):
        def alive(process):
            try:
                return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return False

        return [*filter(alive, self.family), *self.scratch.iterdir()]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_nothing(bow_tie, tmp_path, number):
    run = Launched(tmp_path, bow_tie, "--delay", 2)
    run.family[-1].suspend()
    run.process.send_signal(number)
    assert run.process.wait() == 1
    assert run.left_behind() == []
    assert run.errors.read_text().endswith("docd: interrupted\n")


def test_a_killed_launcher_changes_no_result_and_leaves_nothing(bow_tie, tmp_path):
    run = Launched(tmp_path, bow_tie, "--delay", 0.1)
    run.process.kill()
    run.process.wait()
    assert run.logged("finished") == 0
    wait_until(lambda: not run.left_behind())
    assert run.logged("epoch 0 finished") == 7
    assert "communities: 0, 4" in (run.logs / "3.log").read_text()


def test_a_killed_zygote_is_reported_and_leaves_nothing(bow_tie, tmp_path):
    run = Launched(tmp_path, bow_tie, "--delay", 0.1)
    run.family[0].kill()
    assert run.process.wait() == 1
    assert "the process that starts the daemons has gone" in run.errors.read_text()
    wait_until(lambda: not run.left_behind())


def test_keep_collect_and_link(bow_tie, tmp_path):
    run = Launched(tmp_path, bow_tie, "--keep")
    try:
        roster = wait_until(lambda: re.search(r"--config (\S+)\n", run.errors.read_text()))[1]
        for action, ends in (("remove", (0, 3)), ("remove", (1, 3)), ("add", (0, 6))):
            assert docd("link", action, *ends, "--config", roster).returncode == 0
        done = docd("collect", "--config", roster, "--json", "--watch")
        changed = {*BOW_TIE, (0, 6)} - {(0, 3), (1, 3)}
        assert json.loads(done.stdout)["communities"] == docd_node.detect(changed).communities
        assert re.search(r"vertex 6 +finished +round \d+", done.stderr)
        done = docd("link", "remove", 1, 5, "--config", roster)
        assert done.returncode == 2 and "no link between vertex 1 and vertex 5" in done.stderr
    finally:
        run.process.terminate()
    assert (run.process.wait(), run.left_behind()) == (0, [])
