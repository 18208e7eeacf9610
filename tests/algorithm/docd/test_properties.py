"""What must hold on any graph."""

import os
import random

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from docd_node.engines.sim import run_vertices, simulate
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.methods import METHODS, Method
from docd_node.protocol.ids import id_key, in_order, parse_id
from docd_node.protocol.messages import PAPER_MESSAGES, Common, Neighbours
from docd_node.rounds.vertex import Vertex
from tests.support import cover, docd

IDS = [*range(-2, 12), 2**70, "007", "Zoë", "a", "b c", "\U0001f600", "\uffff"]
READINGS = st.sampled_from([Method("docd"), Method("docd-literal")])
quick = settings(max_examples=150, derandomize=True, deadline=None)


@st.composite
def graphs(draw):
    rng = random.Random(draw(st.integers(0, 2**32)))
    vertices = rng.sample(IDS, rng.randint(1, len(IDS)))
    density = rng.uniform(0.05, 0.5)
    pairs = [(u, v) for i, u in enumerate(vertices) for v in vertices[:i]]
    return Graph.from_edges([pair for pair in pairs if rng.random() < density], vertices)


def step_everyone(adjacency, method, rng, watch=lambda sender, receiver, message: None):
    """As daemons do: every vertex in every round, with envelopes arriving in any order."""
    vertices = {v: Vertex(v, rng.sample(n, len(n)), method) for v, n in adjacency.items()}
    inboxes, number, ended = {v: {} for v in vertices}, 0, {}
    while len(ended) < len(vertices):
        sent = {v: {} for v in vertices}
        for v in rng.sample(list(vertices), len(vertices)):
            if v in ended:
                assert not inboxes[v]
                continue
            for u, messages in vertices[v].step(number, inboxes[v]).items():
                assert u in adjacency[v]
                sent[u][v] = messages
                for message in messages:
                    watch(v, u, message)
            if vertices[v].finished:
                ended[v] = number
        assert all(vertices[u].expects(m) for u in sent for ms in sent[u].values() for m in ms)
        inboxes, number = sent, number + 1
    assert all(ended[u] == ended[v] for v in adjacency for u in adjacency[v])
    return {v: vertex.outcome() for v, vertex in vertices.items()}


@quick
@given(graphs(), READINGS)
def test_invariants(graph, method):
    outcomes = {o.id: o for o in run_vertices(graph.adjacency(), method)}
    found, whole = cover(simulate(graph, method)), nx.Graph(graph.adjacency())
    assert {v for members in found.values() for v in members} == set(graph.ids)
    for head, members in found.items():
        assert [h for h in found if head in found[h]] == [head]
        assert list(outcomes[head].members) == members
        inside = whole.subgraph(members)
        depth = nx.shortest_path_length(inside, head)
        assert depth.keys() == set(members)
        for v in members:
            (place,) = (p for p in outcomes[v].places if p.community == head)
            nearer = [u for u in inside[v] if depth[u] == depth[v] - 1]
            assert place.parent == min(nearer, key=id_key, default=None)


@quick
@given(graphs(), READINGS, st.randoms(use_true_random=True))
def test_delivery_order_and_skipped_rounds_change_nothing(graph, method, rng):
    adjacency = graph.adjacency()
    expected = {o.id: o for o in run_vertices(adjacency, method)}
    assert step_everyone(adjacency, method, rng) == expected


@quick
@given(graphs(), READINGS)
def test_components_never_interact(graph, method):
    whole, apart = nx.Graph(graph.adjacency()), {}
    for part in nx.connected_components(whole):
        apart |= cover(simulate(Graph.from_edges(whole.subgraph(part).edges, part), method))
    assert apart == cover(simulate(graph, method))


@pytest.mark.parametrize("method", METHODS)
def test_line_order_and_hash_seed_change_nothing(tmp_path, method):
    edges, printed = list(nx.les_miserables_graph().edges), set()
    for seed in range(3):
        rng = random.Random(seed)
        lines = [" ".join(rng.sample(edge, 2)) for edge in rng.sample(edges, len(edges))]
        (file := tmp_path / "graph.edges").write_text("\n".join(lines))
        environment = {**os.environ, "PYTHONHASHSEED": str(seed)}
        done = docd("detect", file, "--engine=sim", "--method", method, "--json", env=environment)
        assert done.returncode == 0, done.stderr
        printed.add(done.stdout)
    assert len(printed) == 1


def test_all_eleven_messages_are_sent():
    sent = simulate(load_graph("karate"), Method()).messages
    assert len(PAPER_MESSAGES) == 11
    assert [kind for kind in PAPER_MESSAGES if not sent[kind.__name__]] == []


def test_a_hub_reveals_only_shared_neighbours():
    wheel = nx.wheel_graph(30)
    told = []

    def watch(sender, receiver, message):
        if sender == 0 and isinstance(message, Neighbours | Common):
            told.append(set(message.vertices) <= set(wheel[receiver]))

    step_everyone({v: list(wheel[v]) for v in wheel}, Method(), random.Random(0), watch)
    assert told == [True] * 29


@pytest.mark.parametrize("shape", [nx.star_graph, nx.path_graph])
def test_messages_grow_nearly_linearly(shape):
    def messages(size):
        return sum(simulate(load_graph(shape(size)), Method()).messages.values())

    assert messages(1000) < 20 * messages(100)


def test_id_order():
    texts = ["b", "10", "007", "-0", "9", "-4", "+1", "\U0001f600", "\uffff", str(2**70)]
    expected = [-4, 9, 10, 2**70, "+1", "-0", "007", "b", "\uffff", "\U0001f600"]
    assert in_order(map(parse_id, texts)) == expected
