"""A tracker beside a plain copy of its graph, and random changes to make to both."""

import random
from itertools import combinations, pairwise

import networkx as nx

import docd_node
from docd_node.protocol.ids import id_key
from docd_node.results.matching import match


class Twin:
    """Checks after every batch that the tracker has what a fresh run finds, and told the truth."""

    def __init__(self, graph=None, **settings):
        self.graph = nx.Graph(graph)
        self.tracker = docd_node.Tracker(graph, **settings)
        self.used = set(self.tracker.communities)
        self.result = self.check()

    def check(self):
        graph, tracker = self.graph, self.tracker
        if not graph:
            assert not tracker.communities
            return None
        result = docd_node.detect(graph, "mdl2", engine="bulk", seed=tracker.seed)
        result = result.at_level(tracker.level)
        assert sorted(tracker.communities.values(), key=repr) == sorted(
            result.communities, key=repr
        )
        return result

    def update(self, add=(), remove=(), remove_vertices=(), add_vertices=(), *, whole=False):
        old_graph, old = self.graph.copy(), dict(self.tracker.communities.items())
        self.graph.remove_edges_from(remove)
        self.graph.remove_nodes_from(remove_vertices)
        self.graph.add_nodes_from(add_vertices)
        self.graph.add_weighted_edges_from((*edge, 1)[:3] for edge in add)
        if whole:
            update = self.tracker.replace(self.graph)
        else:
            update = self.tracker.update(add, remove, remove_vertices, add_vertices)
        self.result = self.check()
        self.check_events(update, old_graph, old)
        self.check_matches(update, old_graph, old)
        return update

    def check_events(self, update, old_graph, old):
        new = dict(self.tracker.communities.items())
        events = {event.id: event for event in update.events}
        assert len(events) == len(update.events) and list(new) == sorted(new)
        assert not self.used & (new.keys() - old.keys())
        self.used |= new.keys()
        for c in old.keys() | new.keys() | events.keys():
            was, now = set(old.get(c, ())), set(new.get(c, ()))
            if was == now and inner(old_graph, was) == inner(self.graph, now):
                assert c not in events
                continue
            event = events[c]
            assert (set(event.gained), set(event.lost), event.size) == (
                now - was,
                was - now,
                len(now),
            )
            assert (event.kind == "appeared", event.kind == "ended") == (not was, not now)
            assert (event.kind == "rewired") == (was == now)
            assert all(c in events[other].went_to for other in event.came_from)
            assert all(c in events[other].came_from for other in event.went_to)

    def check_matches(self, update, old_graph, old):
        """Ids and links are those that matching the two whole covers gives."""
        new = dict(self.tracker.communities.items())
        if any(len(set(map(frozenset, cover.values()))) < len(cover) for cover in (old, new)):
            return
        was, now = list(old), list(new)
        unshared = set(old_graph) ^ set(self.graph)
        found = match(list(old.values()), list(new.values()), id_key, unshared)
        kept = {(was[i], now[j]) for i, j in found.successors.items()}
        assert kept == {(c, c) for c in old.keys() & new.keys()}
        links = {(was[i], now[j]) for i, matches in found.forward.items() for j in matches}
        assert links - kept == {(event.id, c) for event in update.events for c in event.went_to}

    def reload(self, path):
        before = dict(self.tracker.communities.items())
        self.tracker.save(path)
        self.tracker = docd_node.Tracker.load(path)
        assert self.tracker.communities == before


def inner(graph, members):
    return {(v, u, graph[v][u]["weight"]) for v in members for u in graph[v] if u in members}


def shape(name, rng):
    """Edges between numbers. The tests add and remove them, so that pieces join and part."""
    if name == "groups":
        groups = [rng.sample(range(150), rng.randint(3, 9)) for _ in range(35)]
        return [pair for group in groups for pair in combinations(group, 2) if rng.random() < 0.7]
    if name == "hubs":
        spokes = [(hub, v) for hub in range(3) for v in range(3, 160) if rng.random() < 0.6]
        return spokes + [tuple(rng.sample(range(3, 160), 2)) for _ in range(120)]
    if name == "path":
        return list(pairwise(range(400)))
    assert name == "sparse"
    return [tuple(rng.sample(range(200), 2)) for _ in range(230)]


SHAPES = ("groups", "hubs", "path", "sparse")


def named_edges(name, seed):
    """With weights, and ids that are numbers and text in no order."""
    rng = random.Random(seed)
    names = [v if rng.random() < 0.5 else f"v{v}" for v in rng.sample(range(-500, 500), 400)]
    # Weights that rise along a path make its labels flow one way, and so reach the limit on hops.
    weights = [1.3 ** (i % 100) for i in range(400)] if name == "path" else None
    found = {
        frozenset((u, v)): (
            names[u],
            names[v],
            weights[u] if weights else rng.choice([1, 1, 2, 9.5]),
        )
        for u, v in shape(name, rng)
    }
    return list(found.values())


def random_batch(twin, edges, rng):
    graph, most = twin.graph, rng.choice([1, 1, 1, 3, 10, 60])

    def some(items, chance):
        count = min(rng.randint(1, most), len(items))
        return rng.sample(items, count) if rng.random() < chance else []

    absent = [edge for edge in edges if not graph.has_edge(*edge[:2])]
    reweighed = [(u, v, rng.uniform(0.1, 20)) for u, v in some(list(graph.edges), 0.2)]
    return {
        "add": some(absent, 0.8) + some(absent, 0.4) + reweighed,
        "remove": some(list(graph.edges), 0.5),
        "remove_vertices": some(list(graph), 0.2)[:5],
        "add_vertices": [f"lone{rng.randrange(5)}"] if rng.random() < 0.1 else [],
    }
