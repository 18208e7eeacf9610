"""What a site has acknowledged outlives restarts, new settings and new files."""

import json
import os
import random
import re
import shutil
import subprocess

import networkx as nx
import pytest

import docd_node
from docd_node.links.subgraph import Row, Subgraph
from docd_node.node.state import StateFolder
from tests.links.exchange import daemon
from tests.service.sites import KEY, TOKEN, both_protocols, edges_in, entries, first_protocol
from tests.simulation.machine import Disk
from tests.support import ROOT, docd, wait_until


def test_a_change_outranks_every_later_file(new_site):
    site = new_site([("a", "b"), ("e", "f")]).start()
    site.patch(add=[("c", "d")], remove=[("e", "f"), ("g", "h")])
    for listed in ([("c", "d"), ("g", "h")], [], [("e", "f"), ("d", "c", 7)]):
        site.write_edges([("a", "b"), *listed])
        site.restart().get("status?wait=60")
        site.process.terminate()
        assert site.process.wait() == 0
        assert edges_in(site.start().get("edges"))[1] == {frozenset("ab"): 1, frozenset("cd"): 1}


@pytest.mark.parametrize("seed", range(25))
def test_a_restart_gives_what_all_the_changes_would_make_of_the_new_file(seed):
    dice, disk, changes = random.Random(seed), Disk(), []

    def rows(count):
        pairs = (dice.sample(range(8), 2) for _ in range(count))
        return [
            Row(u) if dice.random() < 0.2 else Row(u, v, float(u + v), "b" if v > 5 else None)
            for u, v in map(sorted, pairs)
            if u <= 5
        ]

    for _ in range(6):
        file = rows(8)
        site, expected = daemon("a", "b", file, True, disk), Subgraph(file)
        for change in changes:
            expected.change(*change)
        for _ in range(dice.randrange(4)):
            changes.append((rows(2), rows(3)))
            effect = site.subgraph.effect(*changes[-1])
            site.change_edges(*changes[-1])
            expected.change(*changes[-1])
            assert effect.after == Subgraph(expected.rows()).size == site.subgraph.size
        assert set(site.subgraph.rows()) == set(expected.rows())
        site.save() if dice.random() < 0.7 else site.commit()


def test_a_new_seed_keeps_the_edges_and_a_new_method_says_how_to(new_site):
    graph, site = nx.les_miserables_graph(), new_site().start()
    site.patch([(u, v, weight) for u, v, weight in graph.edges(data="weight")])
    site.get("status?wait=60")
    site.restart("--seed", "5")
    found = [each["members"] for each in site.get("communities?level=0&wait=60")["communities"]]
    expected = [docd_node.detect(graph, "mdl2", seed=s, level=0).communities for s in (5, 0)]
    assert found == expected[0] != expected[1]
    site.kill()
    assert "GET /edges" in site.refusal("--method", "mdl", "--site-protocol", "1")


def test_a_new_seed_needs_no_new_folder_in_rounds_either(new_site):
    graph = nx.les_miserables_graph()
    site = new_site(graph.edges, method="mdl").start()
    site.get("status?wait=60")
    found = site.restart("--seed", "5").get("communities?wait=60")["communities"]
    assert [each["members"] for each in found] == docd_node.detect(graph, "mdl", seed=5).communities


@both_protocols
def test_the_manuals_backup_and_restore(new_site):
    page = (ROOT / "docs" / "state.md").read_text(encoding="utf-8").split("## Backup")[1]
    backup, restore = re.findall(r"```sh\n(.*?)```", page, re.S)[:2]
    site = new_site([("a", "b"), ("b", "c"), ("x", "y")]).start()
    site.patch([("c", "a", 2.5), ('"Zoë", Inc.', "007"), (2**63, "a"), ("alone",)], [("x",)])
    before = site.get("result?wait=60")["vertices"]

    def run(script):
        script = script.replace("localhost:7400", str(site.address))
        variables = os.environ | {"TOKEN": TOKEN}
        subprocess.run(["sh", "-ec", script], cwd=site.folder, env=variables, check=True)

    run(backup)
    site.patch(remove=[("a",)])
    site.kill()
    run(restore)
    assert site.start().get("result?wait=60")["vertices"] == before
    done = docd("detect", site.folder / "backup.csv", "--method", "mdl2", "--json")
    listed = site.get("communities")["communities"]
    assert json.loads(done.stdout)["communities"] == [each["members"] for each in listed]


def test_the_journal_outranks_a_newer_key_aloud_until_it_is_reset(new_site, ports):
    def link_to(name, key):
        return {"peers": {name: ports(name)}, "keys": {name: key}}

    acme = new_site([("a", "b", 1, "bolt")], **link_to("bolt", KEY)).start()
    acme.patch([("a", "c")])
    order = {"id": "bolt", "address": str(ports("bolt")), "key": "a-key-that-is-retired"}
    assert acme.call("PUT", "links", order)[0] == 200
    bolt = new_site([("b", "a", 1, "acme")], "bolt", **link_to("acme", KEY)).start()
    (warning,) = acme.restart().get("status")["warnings"]
    assert "another key for site bolt" in warning and "--reset-links" in warning in acme.log
    wait_until(lambda: bolt.get("status")["links"][0]["problem"])
    for flags in (["--reset-links"], []):
        assert acme.restart(*flags).get("status")["warnings"] == []
        wait_until(
            lambda: acme.get("result?vertex=a&wait=60")["vertices"][0]["neighbours"] == ["b", "c"]
        )
    assert KEY not in acme.log


async def test_a_vertex_that_resets_its_links_has_the_configured_weights(docd_network):
    network = await docd_network(nx.Graph([(0, 1, {"weight": 3})]), method="mdl2", journal=True)
    before = {name: dict(network.settings(0)[name]) for name in ("peers", "keys", "weights")}
    await network.remove_link(0, 1)
    network.settings(0).update(before)
    await network.restart(0)
    assert "removed in the journal" in (await network.status(0))["warnings"][0]
    network.settings(0)["reset_links"] = True
    await network.restart(0)
    assert (await network.status(0))["links"][0]["weight"] == 3


@pytest.mark.skipif(not shutil.which("prlimit"), reason="needs prlimit")
@first_protocol
def test_a_batch_that_does_not_fit_in_memory_is_refused(new_site):
    limit, site = 260 * 2**20, new_site()
    within_limit = ["prlimit", f"--as={limit}"]
    assert site.start(before=within_limit).get("status")["memory"]["limit"] < limit
    for first in range(0, 100_000, 500):
        batch = {"add": entries((2 * v, 2 * v + 1) for v in range(first, first + 500))}
        status, answer = site.call("PATCH", "edges", batch)
        if status != 200:
            break
    assert status == 413 and "nothing was changed" in answer["error"] and first >= 1000
    for _ in range(2):
        now = site.get("status?wait=60")
        assert (now["settled"], now["edge_count"], now["failure"]) == (True, first, None)
        site.kill()
        site.start(before=within_limit)


def test_a_site_beyond_its_limit_starts_and_may_shrink(new_site):
    site = new_site([("a", "b"), ("c", "d")], max_memory=1).start()
    assert "its limit is 1 MiB" in site.get("status")["warnings"][0]
    assert site.call("PATCH", "edges", {"add": entries([("a", "c")])})[0] == 413
    site.patch(add=[("a", "c")], remove=[("d",)])
    assert site.edges() == {"a-b", "a-c"}


def test_new_folders_are_synced_into_their_parents_as_fully_as_the_system_can(
    tmp_path, monkeypatch
):
    synced = []
    monkeypatch.setattr("fcntl.F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(
        "fcntl.fcntl", lambda file, order: synced.append((os.fstat(file).st_ino, order))
    )
    folder = tmp_path / "new" / "state"
    StateFolder(folder, fsync=True).replace(b"data")
    paths = (folder.parent, tmp_path, folder / "journal", folder)
    assert synced == [(path.stat().st_ino, 51) for path in paths]
