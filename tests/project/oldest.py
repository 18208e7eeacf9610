"""A short use of every library, for `make test-oldest` to run on the oldest releases allowed."""

import json
import re
import sys
import tomllib
from importlib.metadata import version

import networkx as nx
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

import docd_node
from docd_node.methods import METHODS
from tests.deploy.graphs import run
from tests.engines.samples import essence
from tests.support import BOW_TIE, BOW_TIE_COMMUNITIES, ROOT, docd

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def requirements(lines):
    for each in map(Requirement, lines):
        if each.name != PROJECT["name"]:
            yield each
        for extra in sorted(each.extras) if each.name == PROJECT["name"] else ():
            yield from requirements(PROJECT["optional-dependencies"][extra])


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="the oldest wheels are for Python 3.11")
def test_the_lower_bounds_are_what_is_installed():
    wanted = list(requirements([*PROJECT["dependencies"], "docd-node[all]"]))
    bounds = {r.name: Version(s.version) for r in wanted for s in r.specifier if s.operator == ">="}
    assert {each.name: Version(version(each.name)) for each in wanted} == bounds


def test_daemons_over_tls_and_every_export(tmp_path):
    done = docd("up", "florentine", "--tls", "--journal", "--verify", "--out", tmp_path)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert "Medici" in (tmp_path / "report.html").read_text()


async def test_sites_on_arrays(docd_network):
    graph = nx.les_miserables_graph()
    network = await docd_network(graph, sites=3, method="mdl2", site_protocol=2)
    assert await network.result() == docd_node.detect(graph, "mdl2", engine="sim")


async def test_the_harness_over_post_with_metrics(docd_network):
    network = await docd_network(BOW_TIE, transport="post")
    assert (await network.result()).communities == BOW_TIE_COMMUNITIES
    status, body = await network.get(3, "/metrics")
    assert status == 200 and b"# TYPE docd_" in body


@pytest.mark.parametrize("view", ["graph", "map"])
@pytest.mark.parametrize("graph", [nx.les_miserables_graph(), nx.path_graph(2)], ids=["77", "2"])
def test_a_picture(graph, view, tmp_path):
    nx.write_edgelist(graph, file := tmp_path / "graph.edges", data=False)
    assert run("report", file, "--view", view, "--out", tmp_path / "picture.svg") == 0
    picture = (tmp_path / "picture.svg").read_text()
    assert picture.startswith("<svg") and not re.search(r"\b(nan|inf)\b", picture)


@pytest.mark.parametrize("kind", ["parquet", "excel"])
def test_a_table(kind, tmp_path):
    edges = pd.DataFrame(BOW_TIE, columns=["source", "target"])
    file = tmp_path / ("edges.xlsx" if kind == "excel" else "edges.parquet")
    getattr(edges, f"to_{kind}")(file, index=False)
    for source in (edges, file):
        assert docd_node.detect(source).communities == BOW_TIE_COMMUNITIES


def test_a_frame_of_another_library():
    table = pa.table(dict(zip(("source", "target"), zip(*BOW_TIE, strict=True), strict=True)))
    for source in (table, table.to_batches()[0]):
        assert docd_node.detect(source).communities == BOW_TIE_COMMUNITIES


def test_merged_cells_and_a_hidden_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in (["from", "to"], [1, 2], [None, 3]):
        book.active.append(row)
    book.copy_worksheet(book.active).sheet_state = "hidden"
    book.active.merge_cells("A2:A3")
    book.save(tmp_path / "edges.xlsx")
    assert docd_node.detect(tmp_path / "edges.xlsx").edge_count == 2


def test_scores():
    result = docd_node.detect("karate")
    scores = docd_node.score(result, result.communities)
    assert (scores.nmi, scores.omega, scores.f1) == pytest.approx((1, 1, 1))
    assert len(result.to_frame()) == sum(map(len, result.communities))


@pytest.mark.parametrize("method", METHODS)
def test_the_bulk_engine(method):
    found = (docd_node.detect("karate", method=method, engine=e) for e in ("bulk", "sim"))
    assert essence(next(found)) == essence(next(found))


def test_the_dask_engine():
    done = docd("detect", "karate", "--workers", 1, "--shards", 2, "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["heads"] == [4, 7, 8, 24, 28]


def test_the_papers_figures(tmp_path):
    assert run("paper", "florentine", "--synthetic", 0, "--out", tmp_path) == 0
    assert (tmp_path / "rounds-against-diameter.svg").exists()


@pytest.mark.parametrize("command", ["compose", "kubernetes"])
def test_a_deployment(command, tmp_path):
    assert run(command, "florentine", "--tls", "--out", tmp_path) == 0
    assert any("docd-node:" in file.read_text() for file in tmp_path.glob("*.y*ml"))
