"""Vertex daemons under change. Exits with 1 if any result is not the central one.

A change counts as absorbed at the end of the first of two looks at every daemon that find all
settled and unchanged, so the time includes the request and one look.
"""

import argparse
import asyncio
import contextlib
import json
import random
import statistics
import sys
import time

import networkx as nx

import docd_node
from benchmarks.daemons import show
from benchmarks.peers import DATA
from docd_node.operate.client import Client, Roster
from docd_node.testing import Harness

DOCD = [sys.executable, "-m", "docd_node"]


def central(graph):
    return docd_node.detect(graph, "mdl2", engine="bulk")


def require_exact(found, graph):
    if found != central(graph):
        sys.exit("the daemons' result is not the central one")


async def quiet(client, targets):
    """When the network was first seen to be quiet."""
    before, seen = None, 0.0
    while True:
        statuses = await asyncio.gather(*(client.status(target, 30) for target in targets))
        now = all(each["settled"] for each in statuses) and [e["revision"] for e in statuses]
        if now and now == before:
            return seen
        before, seen = now, time.monotonic()


def draw_change(graph, dice, number):
    """Add an edge or remove one, in turn. Returns the verb and the edge."""
    if number % 2:
        graph.remove_edge(*(edge := dice.choice(list(graph.edges))))
        return "remove", edge
    while graph.has_edge(*(edge := dice.sample(list(graph), 2))):
        pass
    graph.add_edge(*edge)
    return "add", edge


async def frozen(repeats):
    """A new vertex joins a clique while one daemon is stopped, and a link flaps far away."""
    rows = []
    for place, stopped in (("far from it", 22), ("in its clique", 2)):
        samples = [await join_first_clique(stopped) for _ in range(repeats)]
        rows.append([place, f"{statistics.median(samples):.2f}", f"{max(samples):.2f}"])
    show(["a new vertex, with the stopped daemon", "median, s", "longest"], rows)


async def join_first_clique(stopped):
    graph, friends = nx.ring_of_cliques(14, 5), [v for v in range(5) if v != stopped]
    expected = central([*graph.edges, *((70, v) for v in friends)]).memberships[70]
    async with Harness(graph, method="mdl2", failure_timeout=None) as network:
        await network.result()
        await network.pause(stopped)

        async def flap():
            while True:
                for change in (network.remove_link, network.add_link):
                    await change(41, 45)
                    await asyncio.sleep(0.5)

        flapping = asyncio.create_task(flap())
        await asyncio.sleep(2)
        began = time.monotonic()
        await network.add_vertex(70)
        for v in friends:
            await network.add_link(70, v)
        while True:
            own = json.loads((await network.get(70, "result"))[1])
            took = time.monotonic() - began
            if (own.get("neighbours"), own.get("communities")) == (friends, expected):
                break
            await asyncio.sleep(0.02)
        flapping.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await flapping
    return took


async def football(repeats):
    graph = nx.read_edgelist(DATA / "graphs/football.edges", nodetype=int)
    first = {"mdl": [], "mdl2": []}
    for method in [*first] * repeats:
        began = time.monotonic()
        await docd_node.detect_with_daemons(graph, method)
        first[method].append(time.monotonic() - began)
    base = statistics.median(first["mdl"])
    times = {f"a first run of {name}": statistics.median(each) for name, each in first.items()}
    async with Harness(graph, method="mdl2") as network, Client() as client:
        await network.result()
        targets, dice, delays = (
            Roster.read([network.collector_file()]).targets,
            random.Random(0),
            [],
        )
        start = time.monotonic()
        for number in range(30):
            await asyncio.sleep(start + 2 * number - time.monotonic())
            verb, edge = draw_change(graph, dice, number)
            began = time.monotonic()
            await getattr(network, f"{verb}_link")(*edge)
            delays.append(await quiet(client, targets) - began)
        require_exact(await network.result(), graph)
    times |= {"the median change": statistics.median(delays), "the longest": max(delays)}
    rows = [[name, f"{took:.2f}", f"{took / base:.3f}"] for name, took in times.items()]
    show(["football, a change every 2 s", "s", "x mdl's run"], rows)


def main():
    parts = {part.__name__: part for part in (frozen, football)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    for name in [args.only] if args.only else parts:
        asyncio.run(parts[name](args.repeats))


if __name__ == "__main__":
    main()
