"""Well-formed messages that contradict the state raise an error that the daemon catches."""

from collections import defaultdict

import pytest

from docd_node.methods import Method
from docd_node.protocol.mdl_messages import Absorbed, Borders, Claim, Counted, Labels
from docd_node.rounds.vertex import Vertex


def first_vertex_when_it_expects(message):
    """Vertex 0 of a single edge, and the next round."""
    pair = {v: Vertex(v, [1 - v], Method("mdl")) for v in (0, 1)}
    due = defaultdict(dict)
    for round_number in range(200):
        if pair[0].expects(message):
            return pair[0], round_number
        inboxes, due = due, defaultdict(dict)
        for v, vertex in pair.items():
            for u, messages in vertex.step(round_number, inboxes[v]).items():
                due[u][v] = messages
    raise AssertionError("no stage takes this message")


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (Labels(()), "distinct labels"),
        (Labels(((5, 256), (5, 256))), "distinct labels"),
        (Labels(tuple((c, 256) for c in range(9))), "distinct labels"),
        (Counted(()), "distinct labels"),
        (Claim((("stranger", 1),)), "does not hold"),
        (Borders("stranger", ()), "not from a child"),
        (Absorbed("stranger", 1, 256), "not from the parent"),
    ],
)
def test_a_contradiction_is_noticed(message, cause):
    vertex, round_number = first_vertex_when_it_expects(message)
    with pytest.raises(ValueError, match=cause):
        vertex.step(round_number, {1: [message]})
