"""A neighbour that lies can spoil the result, but must not bring a vertex down."""

import logging
import random
from collections import Counter

import pytest

from docd_node.methods import ROUND_METHODS, Method
from docd_node.protocol.frames import Epoch, decode, encode, encode_envelope, is_heartbeat
from docd_node.protocol.shapes import Refusal
from tests.protocol.fuzzing import INTEGERS, MESSAGES, value_of
from tests.rounds.lockstep import Lockstep, participant
from tests.simulation.checks import fault_free

GRAPH = {0: [1, 2], 1: [0, 2], 2: [0, 1, 3, "x"], 3: [2, "x"], "x": [2, 3]}
IDS = (*GRAPH, 9, "stranger")


class Lying(Lockstep):
    """Each lie is the truth with one message changed, repeated, dropped or made up."""

    def __init__(self, method, dice, lies):
        super().__init__(GRAPH, method)
        self._dice, self._lies, self._count = dice, lies, 0
        self.refusals = Counter()

    def deliver(self, sender, receiver, frame):
        self._count += 1
        if self._count in self._lies:
            lie = self._lie(decode(frame), self.participants[receiver].sync.vertex)
            self._offer(sender, receiver, lie)
        self._offer(sender, receiver, frame)

    def _offer(self, *hop):
        try:
            super().deliver(*hop)
        except Refusal as refusal:
            self.refusals[refusal.reason] += 1
        assert self.participants[hop[1]].failure is None, "a lie passed for a bug"

    def _lie(self, frame, listener):
        dice = self._dice
        if not hasattr(frame, "messages"):
            epoch = dice.choice([frame.epoch, Epoch(dice.choice(INTEGERS), dice.choice(IDS))])
            return encode(value_of(dice, type(frame))._replace(epoch=epoch, sender=frame.sender))
        messages = list(frame.messages)
        if messages and dice.random() < 0.8:
            true = messages.pop(dice.randrange(len(messages)))
            other, field = value_of(dice, type(true), IDS), dice.choice(true._fields or [None])
            bent = true._replace(**{field: getattr(other, field)}) if field else other
            messages += dice.choice([[], [true, true], [other], [bent], [bent], [bent]])
        else:
            made_up = [value_of(dice, kind, IDS) for kind in MESSAGES]
            messages.append(dice.choice([*filter(listener.expects, made_up), dice.choice(made_up)]))
        return encode_envelope(*frame[:3], messages)


def lie_at_random(method, seeds):
    honest = Lockstep(GRAPH, method).run()
    telling = [
        number
        for number, (_, _, frame) in enumerate(honest.sent, 1)
        if is_heartbeat(frame) or decode(frame).messages
    ]
    rounds, seen = honest.participants[0].sync.round, Counter()
    for seed in seeds:
        dice = random.Random(seed)
        lies = {*dice.sample(telling, dice.randint(1, 3)), dice.randrange(len(honest.sent))}
        network = Lying(method, dice, lies).run(rounds + 30)
        seen += sum((each.refused for each in network.participants.values()), network.refusals)
        v = dice.choice(list(GRAPH))
        each = network.participants[v]
        each.greet(GRAPH[v][0], 2)
        each.commit()
        assert participant(v, GRAPH[v], network.disks[v], method).report == each.report, seed
    return network, seen


@pytest.mark.parametrize("name", ROUND_METHODS)
def test_senseless_messages_are_survived_and_an_honest_epoch_is_right_again(name, caplog):
    caplog.set_level(logging.CRITICAL, "docd")
    method = Method(name)
    network, seen = lie_at_random(method, range(150))
    assert seen["inconsistent"] and seen["stage"]
    for _ in range(4):
        for each in network.participants.values():
            each.tick(0.25)
            for peer in each.links:
                each.reconnect(peer)
        network.run(5)
    network.participants[0].greet(1, 3)
    assert network.run().outcomes() == fault_free(GRAPH, method)
