"""The choice of engine, and the detect command's flags."""

import importlib.util
import json
import time

import pytest

from docd_node.cli import detect
from docd_node.cli.main import main
from docd_node.engines.choice import BULK_PAYS_FROM, choose, run_engine
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.methods import Method

LARGE = Graph.from_edges((0, v) for v in range(BULK_PAYS_FROM))


def test_auto_picks_bulk_when_it_pays():
    assert run_engine(load_graph("karate"), Method()).rounds
    assert run_engine(LARGE, Method()).rounds is None
    assert choose(LARGE, "auto", "tcp://127.0.0.1:1") == "dask"


def test_without_the_extras(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert choose(LARGE) == "sim"
    with pytest.raises(InputError, match=r"needs numba: .*\[bulk\]"):
        choose(LARGE, "bulk")
    with pytest.raises(InputError, match=r"needs numba and distributed: .*\[dask\]"):
        choose(LARGE, "dask")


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
    def slowly(graph, method, engine, threads, progress):
        progress("stage 3 of 6: wave")
        time.sleep(0.6)
        return run_engine(graph, method)

    monkeypatch.setattr(detect, "SILENT_SECONDS", 0.1)
    monkeypatch.setattr(detect, "run_engine", slowly)
    assert main(["detect", "karate", "--json", *["--quiet"] * quiet]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["heads"]
    assert ("stage 3 of 6: wave" in err) != quiet
