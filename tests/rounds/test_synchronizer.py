import random

import pytest

from docd_node.methods import Method
from docd_node.protocol.frames import FIRST_EPOCH, Envelope, decode
from docd_node.protocol.messages import CC_msg, Confirm, Degree
from docd_node.protocol.shapes import Refusal
from docd_node.rounds.synchronizer import Synchronizer
from docd_node.rounds.vertex import Vertex
from tests.simulation.checks import fault_free


def started(vertex="v", neighbours=("a", "b")):
    sync = Synchronizer(Vertex(vertex, neighbours, Method()), FIRST_EPOCH)
    sync.advance()
    return sync


def offer(sync, sender, round_number, *messages):
    """One line of a transcript: the verdict, and the state that it leaves."""
    try:
        fresh = sync.accept(Envelope(FIRST_EPOCH, sender, round_number, messages))
        verdict = "taken" if fresh else "duplicate"
    except Refusal as refusal:
        verdict = f"refused as {refusal.reason}"
    while sync.ready():
        verdict += "".join(f", {u}'s was out of stage" for u in sync.advance())
    return f"{verdict}; round {sync.round} wants a:{sync.wanted('a')} b:{sync.wanted('b')}"


def kept_for(sync, peer):
    return [decode(data).round for data in sync.unacknowledged(peer)]


def test_duplicates_of_this_the_next_and_past_rounds():
    sync = started()
    assert offer(sync, "a", 0, Degree(1)) == "taken; round 0 wants a:1 b:0"
    assert offer(sync, "a", 0, Degree(9)) == "duplicate; round 0 wants a:1 b:0"
    assert offer(sync, "a", 1) == "taken; round 0 wants a:2 b:0"
    assert offer(sync, "a", 1) == "duplicate; round 0 wants a:2 b:0"
    assert offer(sync, "b", 0, Degree(1)) == "taken; round 1 wants a:2 b:1"
    assert offer(sync, "b", 0, Degree(9)) == "duplicate; round 1 wants a:2 b:1"
    assert sync.vertex.view.degree_of == {"a": 1, "b": 1}


def test_an_envelope_that_overtakes_the_one_before_acknowledges_nothing():
    sync = started()
    assert offer(sync, "a", 1) == "taken; round 0 wants a:0 b:0"
    assert offer(sync, "b", 1) == "taken; round 0 wants a:0 b:0"
    assert offer(sync, "b", 0, Degree(1)) == "taken; round 0 wants a:0 b:2"
    assert sync.waiting_for() == ["a"]
    assert offer(sync, "a", 0, Degree(1)) == "taken; round 2 wants a:2 b:2"


@pytest.mark.parametrize("round_number", [2, 1000, 2**63 - 1])
def test_a_far_future_round_is_refused_and_not_kept(round_number):
    sync = started()
    assert offer(sync, "a", round_number) == "refused as future; round 0 wants a:0 b:0"
    assert kept_for(sync, "a") == [0]


def test_a_message_of_another_stage_is_refused_and_the_right_one_still_taken():
    sync = started()
    assert offer(sync, "a", 0, Degree(1), CC_msg(0)) == "refused as stage; round 0 wants a:0 b:0"
    assert offer(sync, "a", 0, Degree(1)) == "taken; round 0 wants a:1 b:0"


def test_an_early_envelope_is_judged_by_the_stage_of_its_own_round():
    sync = started()
    assert offer(sync, "a", 0, Degree(1)) == "taken; round 0 wants a:1 b:0"
    assert offer(sync, "a", 1, Confirm(1, 2)) == "taken; round 0 wants a:2 b:0"
    assert offer(sync, "b", 0, Degree(1)) == "taken, a's was out of stage; round 1 wants a:1 b:1"
    for sender, round_number in [("a", 1), ("b", 1), ("a", 2)]:
        offer(sync, sender, round_number)
    assert offer(sync, "a", 3, CC_msg(0)) == "taken; round 2 wants a:4 b:2"
    assert offer(sync, "b", 2) == "taken; round 3 wants a:4 b:3"


def test_an_envelope_is_kept_until_it_is_acknowledged_or_answered():
    sync = started()
    offer(sync, "a", 0, Degree(1))
    offer(sync, "b", 0, Degree(1))
    assert kept_for(sync, "a") == kept_for(sync, "b") == [0, 1]
    offer(sync, "a", 1)
    sync.acknowledge("b", 2)
    sync.acknowledge("b", 0)
    assert (kept_for(sync, "a"), kept_for(sync, "b")) == ([1], [])


@pytest.mark.parametrize("seed", range(5))
def test_any_order_with_repeats_gives_the_result_and_then_no_round_follows(seed):
    graph = {0: [1, 2], 1: [0, 2], 2: [0, 1, 3], 3: [2]}
    dice, syncs = random.Random(seed), {v: started(v, graph[v]) for v in graph}
    while not all(sync.vertex.finished for sync in syncs.values()):
        v = dice.choice(list(graph))
        u = dice.choice(graph[v])
        if waiting := syncs[u].unacknowledged(v):
            syncs[v].accept(decode(dice.choice(waiting)))
        while syncs[v].ready():
            syncs[v].advance()
        assert abs(syncs[u].round - syncs[v].round) <= 1 and len(waiting) <= 2
    assert {v: sync.vertex.outcome() for v, sync in syncs.items()} == fault_free(graph, Method())
    last = syncs[3]
    assert not last.accept(Envelope(FIRST_EPOCH, 2, last.round - 1, ()))
    with pytest.raises(Refusal, match="cannot follow"):
        last.accept(Envelope(FIRST_EPOCH, 2, last.round, ()))
