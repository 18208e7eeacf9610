"""The choice of engine, and the detect command's flags."""

import importlib.util
import json
import os
import subprocess
import time
from itertools import combinations

import pytest

from docd_node.cli import detect
from docd_node.cli.main import main
from docd_node.engines import first_run
from docd_node.engines.bulk import usable_cores
from docd_node.engines.choice import BULK_PAYS_FROM, HUB_STRANGERS, choose, run_engine
from docd_node.engines.wanted import Wanted
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.methods import METHODS, Method
from tests.support import DOCD

LARGE = Graph.from_edges((0, v) for v in range(BULK_PAYS_FROM))


def test_auto_picks_bulk_when_it_pays():
    assert run_engine(load_graph("karate"), Method()).rounds
    assert run_engine(LARGE, Method()).rounds is None
    assert choose(LARGE, "auto", "tcp://127.0.0.1:1") == "dask"


def test_auto_picks_bulk_for_a_hub_but_not_for_a_dense_graph():
    def star(leaves):
        return Graph.from_edges((v, "hub") for v in range(leaves))

    assert (choose(star(HUB_STRANGERS - 1)), choose(star(HUB_STRANGERS))) == ("sim", "bulk")
    assert choose(Graph.from_edges(combinations(range(HUB_STRANGERS + 10), 2))) == "sim"


def test_without_the_extras(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert choose(LARGE) == "sim"
    with pytest.raises(InputError, match=r"needs numba: .*\[bulk\]"):
        choose(LARGE, "bulk")
    with pytest.raises(InputError, match=r"needs numba and distributed: .*\[dask\]"):
        choose(LARGE, "dask")


@pytest.mark.parametrize("error", ["ImportError", "OSError"])
def test_a_numba_that_fails_to_import(error, tmp_path):
    (tmp_path / "numba.py").write_text(f"raise {error}('needs another NumPy')")
    size = BULK_PAYS_FROM // 2 + 1
    (tmp_path / "star.edges").write_text("".join(f"0 {v}\n" for v in range(1, size)))

    def detect_with(engine):
        return subprocess.run(
            [*DOCD, "detect", tmp_path / "star.edges", "--json", "--engine", engine],
            env=os.environ | {"PYTHONPATH": str(tmp_path)},
            capture_output=True,
            text=True,
        )

    done = detect_with("auto")
    result = json.loads(done.stdout)
    assert done.returncode == 0 and result["rounds"]
    assert result["communities"] == [list(range(size))]
    [note] = [line for line in done.stderr.splitlines() if "simulator" in line]
    assert "needs another NumPy" in note and "pip install" not in done.stderr
    for engine in ("bulk", "dask"):
        done = detect_with(engine)
        assert (done.returncode, done.stdout) == (2, "")
        [line] = done.stderr.splitlines()
        assert f"engine {engine} cannot load numba" in line and "needs another NumPy" in line


def test_engines_print_the_same_json(capsys):
    printed = []
    for engine in ("sim", "bulk"):
        assert main(["detect", "karate", "--engine", engine, "--threads", "3", "--json"]) == 0
        printed.append(json.loads(capsys.readouterr().out))
    counts = dict.fromkeys(["rounds", "messages", "messages_by_stage"])
    assert printed[0]["rounds"] and printed[1] == printed[0] | counts


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--threads 0", "threads is a whole number"),
        ("--shards 5000", "shards is a whole number from 1 to 1024"),
        ("--engine bulk --shards 2", "--shards goes with --engine dask"),
        ("--scheduler 127.0.0.1", "tcp://HOST:PORT"),
        ("--scheduler inproc://127.0.0.1:1", "tcp://HOST:PORT"),
        ("--scheduler 127.0.0.1:99999", "tcp://HOST:PORT"),
        ("--scheduler 127.0.0.1:1 --workers 2", "brings its own"),
        ("--scheduler tls://127.0.0.1:1", "needs --tls-ca"),
        ("--scheduler 127.0.0.1:1 --tls-ca text", "both --tls-ca and --tls-cert"),
        ("--scheduler tcp://127.0.0.1:1 --tls-ca text --tls-cert text", "not encrypted"),
        ("--scheduler 127.0.0.1:1 --tls-ca text --tls-cert none", "no such file"),
        ("--scheduler 127.0.0.1:1 --tls-ca text --tls-cert text", "cannot load the TLS"),
        ("--tls-ca text", "go with --scheduler"),
        ("--parts a --out b", "drop --out"),
        ("--parts text", "not a folder"),
        ("--parts done", "already holds a result"),
    ],
)
def test_bad_flags(flags, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text").write_text("not a certificate")
    (tmp_path / "done").mkdir()
    (tmp_path / "done" / "manifest.json").write_text("{}")
    assert main(["detect", "karate", *flags.split()]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("quiet", [False, True])
def test_a_long_run_shows_progress(quiet, capsys, monkeypatch):
    def slowly(graph, method, engine, threads, wanted, progress, note):
        progress("stage 3 of 6: wave")
        time.sleep(0.6)
        return run_engine(graph, method)

    monkeypatch.setattr(detect, "SILENT_SECONDS", 0.1)
    monkeypatch.setattr(detect, "run_engine", slowly)
    assert main(["detect", "karate", "--json", *["--quiet"] * quiet]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["heads"]
    assert ("stage 3 of 6: wave" in err) != quiet


@pytest.mark.parametrize("installed", [False, True])
def test_a_long_simulation_gets_advice_if_numba_is_missing(installed, capsys, monkeypatch):
    def slowly(graph, method, engine, **options):
        for _ in range(20):
            result = run_engine(graph, method)
        return result

    monkeypatch.setattr(detect, "SILENT_SECONDS", 0)
    monkeypatch.setattr(detect, "run_engine", slowly)
    monkeypatch.setattr(detect, "missing_packages", lambda engine: [] if installed else ["numba"])
    assert main(["detect", "karate"]) == 0
    assert ("pip install" in capsys.readouterr().err) != installed


@pytest.mark.parametrize("method", [*METHODS, *(f"mdl2 --level {n}" for n in range(4))])
def test_lines_need_only_one_level_of_members(method, capsys):
    printed = []
    for engine in ("sim", "bulk"):
        flags = ["--method", *method.split(), "--engine", engine, "--export", "lines"]
        assert main(["detect", "les-miserables", *flags]) == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1] != ""


@pytest.mark.parametrize(("sums", "strengths"), [(False, False), (False, True), (True, False)])
def test_the_bulk_engine_leaves_out_what_is_not_wanted(sums, strengths):
    graph, method = load_graph("les-miserables"), Method("mdl2")
    whole = run_engine(graph, method, "bulk").at_level(2)
    result = run_engine(graph, method, "bulk", wanted=Wanted(2, sums, strengths))
    assert (result.levels, result.level, result.communities) == (None, 2, whole.communities)
    assert result.sum_links == (whole.sum_links if sums else [])
    assert result.strengths == (whole.strengths if strengths else None)


@pytest.mark.skipif(usable_cores() < 2, reason="with one core, the first run just compiles")
def test_a_first_run_simulates_while_it_compiles_and_prints_the_same(tmp_path, capsys):
    path = tmp_path / "star.edges"
    path.write_text("".join(f"0 {v}\n" for v in range(1, 2 * HUB_STRANGERS)))
    cold = subprocess.run(
        [*DOCD, "detect", path, "--json"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    assert not list(tmp_path.glob("cache/**/merging.*.nbc"))
    assert main(["detect", str(path), "--json", "--engine", "bulk"]) == 0
    assert cold.stdout == capsys.readouterr().out


def test_bulk_takes_over_once_the_compiler_is_done(monkeypatch):
    start = subprocess.Popen

    def finished(command, **options):
        process = start(command, **options)
        assert process.wait() == 0
        return process

    monkeypatch.setattr(subprocess, "Popen", finished)
    assert first_run._simulate_while_compiling(load_graph("karate"), Method(), None) is None
