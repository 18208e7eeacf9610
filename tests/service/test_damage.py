"""Whatever befalls a site's state folder, it never serves a graph that lacks a batch."""

import random
import shutil
import tarfile
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

from docd_node.config.node import NodeConfig
from docd_node.errors import InputError
from docd_node.links import records
from docd_node.links.journal import MAGIC, DamagedJournal, read_journal
from docd_node.links.subgraph import Row, Subgraph
from docd_node.node.opening import open_participant
from tests.links.exchange import daemon, settle
from tests.rounds.lockstep import disk_with

PAGE = 4096


def start(folder, state, **settings):
    """The core as `docd node` makes it, from real files."""
    own = {"id": "acme", "method": "mdl2", "edges": folder / "edges.csv", "fsync": False}
    return open_participant(NodeConfig(**own, state_dir=state, **settings))


@pytest.fixture(scope="module")
def lived(tmp_path_factory):
    """A site's folder with batches before and after its last rewrite, and its graph after each."""
    folder, dice = tmp_path_factory.mktemp("site"), random.Random(0)
    (folder / "edges.csv").write_text("source,target\n0,1\n1,2\n")
    site, _ = start(folder, folder / "state")
    site.change_edges([Row(0, 1)], [Row(*edge) for edge in nx.caveman_graph(30, 8).edges][1:])
    settle({"acme": site})
    site.save()
    graphs = []
    for number in range(12):
        added = [Row(dice.randrange(240), f"new {number}.{i}", 2.5) for i in range(40)]
        site.change_edges([Row(dice.randrange(240))], added)
        site.commit()
        graphs.append(set(site.subgraph.rows()))
    return folder, graphs


def copy_of(folder, to):
    return Path(shutil.copytree(folder / "state", to))


def harmed(data, dice):
    at, harm = dice.randrange(len(data)), dice.choice(["flip", "cut", "zero"])
    if harm == "flip":
        return data[:at] + bytes([data[at] ^ 1 << dice.randrange(8)]) + data[at + 1 :]
    if harm == "cut":
        # A cut between two records leaves nothing that is wrong in itself.
        return data[: dice.choice([at, data.rfind(b"\n", 0, at) + 1, 0])]
    at -= at % PAGE
    return data[:at] + bytes(len(data[at : at + PAGE])) + data[at + PAGE :]


def test_no_start_lacks_an_acknowledged_batch(lived, tmp_path):
    (folder, graphs), dice, outcomes = lived, random.Random(1), Counter()
    for number in range(450):
        state = copy_of(folder, tmp_path / str(number))
        file = state / dice.choice(["journal"] * 7 + ["answers"])
        file.write_bytes(damaged := harmed(file.read_bytes(), dice))
        try:
            site, warnings = start(folder, state)
        except InputError as error:
            assert file.name == "journal" and file.read_bytes() == damaged
            assert all(word in str(error) for word in (str(file), "backup", "--salvage"))
            outcomes["refused"] += 1
        else:
            assert set(site.subgraph.rows()) == graphs[-1] and not warnings
            outcomes["whole", site.results is not None] += 1
    assert outcomes["refused"] > 350 and outcomes["whole", False] > 30


def test_a_journal_that_is_gone_is_no_new_site(lived, tmp_path):
    (copy_of(lived[0], tmp_path / "state") / "journal").unlink()
    with pytest.raises(InputError, match="empty or gone"):
        start(lived[0], tmp_path / "state")


def test_an_unfinished_last_write_costs_only_itself(lived, tmp_path):
    """A power cut may leave any of its pages unwritten, and not just the last."""
    (folder, graphs), dice = lived, random.Random(2)
    batch = records.encode(records.Rows((), tuple(Row(0, f"lost {i}") for i in range(900))))
    for number in range(30):
        state = copy_of(folder, tmp_path / str(number))
        with (state / "journal").open("ab") as file:
            file.write(harmed(batch[:-1], dice))
        site, _ = start(folder, state)
        assert set(site.subgraph.rows()) == graphs[-1]


def test_salvage_keeps_what_can_be_read_and_goes_on_saying_so(lived, tmp_path):
    (folder, graphs), dice = lived, random.Random(3)
    data = (folder / "state" / "journal").read_bytes()
    for number, at in enumerate([0, 30, 75, 120, *dice.sample(range(len(data)), 20)]):
        state = copy_of(folder, tmp_path / str(number))
        damaged = data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]
        (state / "journal").write_bytes(damaged)
        rows = set(start(folder, state, salvage=True)[0].subgraph.rows())
        assert len(rows ^ graphs[-1]) < len(graphs[-1]) / 5
        site, warnings = start(folder, shutil.copytree(state, tmp_path / f"{number} again"))
        assert set(site.subgraph.rows()) == rows
        if data[at] != ord("\n") or warnings:
            assert "some changes may be lost" in warnings[0]
            assert (state / "journal.damaged").read_bytes() == damaged


def test_salvage_leaves_out_what_a_lost_batch_had_made_room_for(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target,site\n0,1,bolt\n")
    site, _ = start(tmp_path, tmp_path / "state", peers={"bolt": None})
    site.change_edges([Row(0, 1), Row("spoil this")], ())
    site.change_edges((), [Row(0, 1), Row(0, 2)])
    site.commit()
    journal = copy_of(tmp_path, tmp_path / "copy") / "journal"
    journal.write_bytes(journal.read_bytes().replace(b"spoil", b"SPOIL"))
    site, _ = start(tmp_path, journal.parent, peers={"bolt": None}, salvage=True)
    assert set(site.subgraph.rows()) == set(Subgraph([Row(0, 1, 1.0, "bolt"), Row(0, 2)]).rows())


def test_half_a_journal_of_version_2_is_no_torn_tail():
    with tarfile.open(Path(__file__).parents[1] / "links/fixtures/journals-2.tar.xz") as archive:
        data = archive.extractfile("mdl2-sites/y").read()
    answers_at = data.index(b"\xa7Answers") - 13
    # Once its kind can be read, what is left of a record shows that it was no last write.
    for length in {*range(len(MAGIC), len(data))} - {*range(answers_at, answers_at + 21)}:
        with pytest.raises(DamagedJournal):
            daemon("y", "x", (), True, disk_with(data[:length]))
    assert read_journal(data).length == len(data)


@pytest.mark.parametrize("settings", [{}, {"reset_links": True}])
def test_a_journal_of_version_2_that_ends_before_its_rows_is_damaged(tmp_path, settings):
    with tarfile.open(Path(__file__).parents[1] / "links/fixtures/journals-2.tar.xz") as archive:
        data = archive.extractfile("mdl2-sites/y").read()
    (tmp_path / "edges.csv").write_text("source,target\n")
    (tmp_path / "journal").write_bytes(data[: data.index(b"\xa4Rows") - 13])
    own = {"id": "y", "method": "mdl2", "edges": tmp_path / "edges.csv", "state_dir": tmp_path}
    with pytest.raises(InputError, match="its opening records are missing"):
        open_participant(NodeConfig.from_settings(own | settings))


def test_the_daemon_stops_and_names_the_remedies(new_site):
    site = new_site([("a", "b")]).start()
    site.patch([("b", "spoil")])
    site.patch([("b", "c")])
    site.kill()
    site.journal.write_bytes(site.journal.read_bytes().replace(b"spoil", b"spoim"))
    said = site.refusal()
    assert f"{site.journal}: the journal is damaged" in said and "--salvage" in said
    assert "a-b" in site.start("--salvage").edges() and "b-spoim" not in site.edges()
    assert "journal.damaged" in site.restart().get("status")["warnings"][0]
    site.journal.with_suffix(".damaged").unlink()
    assert site.restart().get("status")["warnings"] == []


def test_the_second_release_refuses_todays_journal_and_leaves_it_alone(new_site, second_release):
    site = new_site().start()
    site.patch([("a", "b")])
    site.kill()
    data = site.journal.read_bytes()
    del site.settings["site_protocol"]
    site.write_settings()
    with pytest.raises(AssertionError, match="the journal has format 3"):
        second_release.docd("node", "--config", site.folder / "site.toml")
    assert site.journal.read_bytes() == data
