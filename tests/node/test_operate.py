"""What `docd collect` and `docd link` do, and say, when things go wrong."""

import asyncio
import json
import re

import pytest

from docd_node import Result
from docd_node.config.address import Address
from docd_node.errors import InputError, RunError
from docd_node.operate import links
from docd_node.operate.blame import problems
from docd_node.operate.client import Client, Roster, Target, Unreachable
from docd_node.operate.last_seen import LastSeen
from docd_node.testing import Harness
from tests.support import BOW_TIE, BOW_TIE_COMMUNITIES, DOCD, docd

QUICK = {"failure_timeout": 2, "settle_time": 0.1}


def command(network, *words):
    return asyncio.to_thread(docd, *words, "--config", network.collector_file())


def states(status):
    return {link["id"]: link["state"] for link in status["links"]}


async def test_a_link_that_one_end_refuses_changes_neither(docd_network):
    network = await docd_network([(0, 1), (1, 2)], hold=[2])
    del network.settings(2)["token"]
    await network.start(2)
    done = await command(network, "link", "add", 0, 2)
    assert done.returncode == 2 and "vertex 2: changes need a token" in done.stderr
    assert states(await network.status(0)).keys() == {1}
    result = await network.result()
    assert (result.lost, result.dropped_links) == ([], [])


class LosesTheSecondAnswer(Client):
    """Both orders take effect, but the caller sees the second one fail."""

    def __init__(self, error):
        super().__init__()
        self.error, self.orders = error, 0

    async def call(self, target, verb, *words, **options):
        answer = await super().call(target, verb, *words, **options)
        self.orders += verb == "PUT"
        if self.orders == 2:
            raise self.error
        return answer


@pytest.mark.parametrize(
    ("ends", "error"),
    [
        ((0, 2), Unreachable("no answer")),
        ((0, 2), asyncio.CancelledError()),
        ((0, 1), Unreachable("no answer")),
    ],
    ids=["new", "interrupted", "new key"],
)
async def test_a_link_that_fails_half_way_is_taken_back(docd_network, first_release, ends, error):
    network = await docd_network([(0, 1), (1, 2)], programs={2: first_release})
    await network.result()
    targets = Roster.read([network.collector_file()]).targets
    async with LosesTheSecondAnswer(error) as client:
        with pytest.raises(type(error), match=r"^(no answer; the link was not added)?$"):
            await links.add_link(client, *(targets[v] for v in ends))
    # It comes back with its configuration, so the link works only if vertex 1 has the old key.
    await network.restart(0)
    result = await network.result()
    assert (result.edge_count, result.lost, result.dropped_links) == (2, [], [])


async def test_a_link_whose_second_end_dies_is_taken_back_at_the_first(docd_network):
    network = await docd_network([(0, 1), (1, 2)])
    await network.result()
    targets = Roster.read([network.collector_file()]).targets

    class Killing(Client):
        async def call(self, target, verb, *words, **options):
            if (verb, target.id) == ("PUT", 2):
                await network.kill(2)
            return await super().call(target, verb, *words, **options)

    async with Killing() as client:
        with pytest.raises(RunError, match="not added, but vertex 2 may have kept half"):
            await links.add_link(client, targets[0], targets[2])
    assert states(await network.status(0)) == {1: "up", 2: "removed"}


async def test_addresses_add_to_the_file_and_ids_pick_from_it(docd_network, tmp_path):
    network = await docd_network([(0, 1), (2, 3)], hold=[3])
    del network.settings(3)["token"]
    await network.start(3)
    (file := tmp_path / "some.toml").write_text(
        Roster(Roster.read([network.collector_file()]).targets[:3]).to_toml()
    )
    for words, expected in (([network.address(3)], [[0, 1], [2, 3]]), ([0, 1], [[0, 1]])):
        done = await asyncio.to_thread(docd, "collect", *words, "--config", file, "--json")
        assert json.loads(done.stdout)["communities"] == expected


async def test_a_paused_vertex_is_blamed_and_not_its_neighbours(docd_network):
    network = await docd_network(BOW_TIE, fault_delay=0.3)
    words = ["collect", "--config", network.collector_file(), "--stall-timeout", "2", "--watch"]
    collector = await asyncio.create_subprocess_exec(*DOCD, *words, stderr=asyncio.subprocess.PIPE)
    async for line in collector.stderr:
        if re.match(rb"vertex 5 +formation", line):
            break
    await network.pause(5)
    said = (await collector.communicate())[1].decode().splitlines()[-1]
    assert collector.returncode == 1
    assert re.fullmatch(r"docd: no progress for 2 s: vertex 5 [^;]*\(awaited by 3, 4, 6\)", said)


async def test_endless_changes_are_named(docd_network):
    network = await docd_network(BOW_TIE, settle_time=0.01)
    await network.result()
    # From now on a run takes many seconds.
    network.settings(6)["fault_delay"] = 1
    await network.restart(6)

    async def keep_changing():
        while True:
            for change in (network.remove_link, network.add_link):
                epoch = (await network.status(0))["epoch"]
                await change(0, 1)
                await network.wait_for(0, lambda status, old=epoch: status["epoch"] != old)
                await asyncio.sleep(0.3)

    changing = asyncio.ensure_future(keep_changing())
    try:
        done = await command(network, "collect", "--timeout", 3, "--quiet")
    finally:
        changing.cancel()
    assert (done.returncode, done.stdout) == (1, "")
    assert re.search(
        r"changes keep restarting the run .* vertex [01], where the link to vertex [01] has",
        done.stderr,
    )
    assert "--last-finished" not in done.stderr, "vertex 6 has lost its part of that result"


async def test_the_last_finished_result_is_marked_and_is_no_success(docd_network):
    network = await docd_network(BOW_TIE, journal=True)
    await network.result()
    network.settings(6)["fault_delay"] = 5
    await network.restart(6)
    await network.remove_link(0, 1)
    done = await command(network, "collect", "--timeout", 0.5)
    assert (done.returncode, done.stdout) == (1, "")
    assert "--last-finished would print" in done.stderr
    done = await command(network, "collect", "--timeout", 0.5, "--last-finished", "--json")
    result = json.loads(done.stdout)
    assert (result["communities"], result["graph"]["edges"]) == (BOW_TIE_COMMUNITIES, len(BOW_TIE))
    assert done.returncode == 1 and "this is the last finished result" in done.stderr
    assert result["settled"] is False
    assert "Not settled" in Result.from_json(result).summary()


async def test_lost_after_outranks_the_neighbours(docd_network):
    """All restart from their journals, and one is later than the failure timeout."""
    network = await docd_network(BOW_TIE, journal=True, **QUICK)
    await network.result()
    await asyncio.gather(*map(network.kill, range(7)))
    await asyncio.gather(*map(network.start, range(6)))
    waiting = asyncio.ensure_future(command(network, "collect", "--lost-after", "never", "--json"))
    assert (await network.result()).lost == [6]
    never, soon, default = await asyncio.gather(
        command(network, "collect", "--lost-after", "never", "--timeout", 1),
        command(network, "collect", "--lost-after", 1, "--json"),
        command(network, "collect", "--json"),
    )
    assert never.returncode == 1 and "1 s: vertex 6 is unreachable" in never.stderr
    assert [json.loads(done.stdout)["lost"] for done in (soon, default)] == [[6], [6]]
    await network.start(6)
    result = json.loads((await waiting).stdout)
    assert (result["communities"], result["lost"]) == (BOW_TIE_COMMUNITIES, [])


async def test_a_bug_in_a_stage_is_reported_as_one(docd_network):
    broken = (
        "from docd_node.algorithm.docd import formation; from docd_node.cli.main import main;"
        "formation.HeadSelection.end = lambda self: {}['slip']; main(['node'])"
    )
    network = await docd_network([(0, 1)], programs={1: [DOCD[0], "-c", broken]})
    with pytest.raises(RunError, match=r"vertex 1: a bug in docd-node stopped round 4: KeyError"):
        await network.result()
    assert "Traceback" in network.log(1) and "inconsistent" not in network.log(1)


async def test_unknown_variables_reach_the_log_and_the_collector(docd_network):
    program = ["env", "DOCD_PEER=1=a:1", *DOCD, "node"]
    network = await docd_network([(0, 1)], programs={0: program})
    done = await command(network, "collect")
    said = "the variable DOCD_PEER is no setting, and is ignored; did you mean DOCD_PEERS?"
    assert f"vertex 0: {said}" in done.stderr and said in network.log(0)


async def test_the_harness_takes_text_for_a_path_but_not_for_a_command(tmp_path):
    async with Harness([(0, 1)], logs=str(tmp_path / "logs")) as network:
        await network.result()
    assert "finished" in (tmp_path / "logs" / "0.log").read_text()
    with pytest.raises(InputError, match="a list of words"):
        Harness([(0, 1)], programs={0: "docd node"})


def test_a_disagreement_with_a_peer_that_is_restarting_is_no_reason_to_give_up():
    a, b = (LastSeen(Target(Address("127.0.0.1", 1), name)) for name in "ab")
    status = {"epoch": [0, 0], "round": 0, "waiting_for": ["b"]}
    a.saw(status | {"id": "a", "links": [{"id": "b", "problem": "another seed"}]})
    b.missed("nothing listens there")
    assert problems([a, b]) == []
    b.saw(status | {"id": "b", "links": []})
    assert problems([a, b]) == ["vertex a: another seed"]
