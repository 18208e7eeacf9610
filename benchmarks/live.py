"""Real daemons under change, and sites. Exits with 1 if any result is not the central one.

A change counts as absorbed at the end of the first of two looks at every daemon that find all
settled and unchanged, so the time includes the request and one look.
"""

import argparse
import asyncio
import contextlib
import json
import random
import resource
import statistics
import subprocess
import sys
import time

import networkx as nx
import psutil

import docd_node
from benchmarks.daemons import show
from benchmarks.peers import DATA
from docd_node.operate.client import Client, Roster
from docd_node.operate.collector import Collector, Patience
from docd_node.testing import Harness

STEADY_RATE, STEADY_S = 20, 60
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


async def stream(_):
    graph, dice = nx.read_edgelist(DATA / "wider/pgp.edges", nodetype=int), random.Random(0)
    began = time.monotonic()
    async with Harness(graph, sites=4, method="mdl2") as network, Client() as client:
        await network.result(900)
        first, sites = time.monotonic() - began, network._network.sites
        targets = Roster.read([network.collector_file()]).targets
        rows = [["a first run", f"{first:.2f}", "", "", "1"]]
        for size, batches in ((1, 200), (20, 20), (200, 4)):
            delays = []
            for _ in range(batches):
                orders = batch(graph, dice, size, sites, len(delays))
                began = time.monotonic()
                await send(client, targets, orders)
                delays.append(await quiet(client, targets) - began)
            middle, rate = statistics.median(delays), size * batches / sum(delays)
            cells = (f"{middle:.3f}", f"{max(delays):.2f}", f"{rate:.1f}", f"{middle / first:.4f}")
            rows.append([f"changes, {size} at a time", *cells])
        delays, rate = await steady(client, targets, graph, dice, sites)
        middle = statistics.median(delays)
        cells = (f"{middle:.3f}", f"{max(delays):.2f}", f"{rate:.1f}", f"{middle / first:.4f}")
        rows.append([f"a new vertex's answer, amid {STEADY_RATE} changes a second", *cells])
        require_exact(await Collector(client, targets, Patience()).collect(), graph)
    show(["pgp on 4 sites", "median, s", "longest", "changes a second", "x a first run"], rows)


async def send(client, targets, orders):
    given = [target for target in targets if target.id in orders]
    await asyncio.gather(*(client.call(each, "PATCH", "edges", orders[each.id]) for each in given))


async def steady(client, targets, graph, dice, sites):
    """Changes that do not wait for the last to be absorbed, and one new vertex each second.

    Returns how long each new vertex had no answer, and the rate up to the final quiet.
    """

    async def join(v, u):
        began, target = time.monotonic(), targets[sites[u]]
        await send(client, targets, {sites[u]: {"add": [{"source": v, "target": u}]}})
        while (await client.fetch(target, "GET", f"result?vertex={v}"))[0] != 200:
            await asyncio.sleep(0.25)
        return time.monotonic() - began

    count, new = STEADY_RATE * STEADY_S, range(max(graph) + 1, max(graph) + 1 + STEADY_S)
    joined = [(v, dice.choice(list(graph))) for v in new]
    orders = [batch(graph, dice, STEADY_RATE // 4, sites, 0) for _ in range(4 * STEADY_S)]
    began, tasks = time.monotonic(), []
    for number, each in enumerate(orders):
        await asyncio.sleep(began + number / 4 - time.monotonic())
        await send(client, targets, each)
        if number % 4 == 0:
            tasks.append(asyncio.create_task(join(*joined[number // 4])))
    delays = await asyncio.gather(*tasks)
    graph.add_edges_from(joined)
    return delays, count / (await quiet(client, targets) - began)


def batch(graph, dice, size, sites, done):
    """For each site, the order that makes `size` changes to different edges."""
    before = set(map(frozenset, graph.edges))
    edges = {frozenset(draw_change(graph, dice, done + n)[1]) for n in range(size)}
    orders = {}
    for u, v in sorted(map(sorted, edges)):
        verb = "add" if graph.has_edge(u, v) else "remove"
        if (verb == "add") != (frozenset((u, v)) in before):
            for a, b in ((u, v), (v, u)):
                entry = {"source": a, "target": b, "site": sites[b]}
                orders.setdefault(sites[a], {}).setdefault(verb, []).append(entry)
    return orders


def command(*words):
    """Its JSON, its seconds, the CPU seconds of all its processes, and their peak memory in GB."""
    before, began, peak = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic(), 0
    with subprocess.Popen([*DOCD, *map(str, words), "--json"], stdout=subprocess.PIPE) as child:
        while True:
            with contextlib.suppress(psutil.Error):
                family = [top := psutil.Process(child.pid), *top.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            with contextlib.suppress(subprocess.TimeoutExpired):
                output, _ = child.communicate(timeout=0.2)
                break
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return json.loads(output), time.monotonic() - began, cpu, peak / 1e9


async def sites(_):
    file, rows = DATA / "graphs/facebook_combined.edges", []
    for method in ("docd", "mdl2"):
        expected, *base = command("detect", file, "--engine=sim", "--method", method)
        runs = {"detect --engine sim": base}
        for flags in ("", "--crash 3@50", "--runtime netns"):
            words = f"--sites 8 {flags}".split()
            found, *runs[f"up {' '.join(words)}"] = command(
                "up", file, "--method", method, "--quiet", *words
            )
            if found | {"largest_envelope": None} != expected:
                sys.exit(f"{method} with {words} is not exact")
        for name, (took, cpu, memory) in runs.items():
            cells = (f"{took:.0f}", f"{cpu:.0f}", f"{cpu / base[1]:.1f}", f"{memory:.2f}")
            rows.append([f"{method}: {name}", *cells])
    show(["facebook_combined", "s", "CPU, s", "x sim", "GB"], rows)


def main():
    parts = {part.__name__: part for part in (frozen, football, stream, sites)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    for name in [args.only] if args.only else parts:
        asyncio.run(parts[name](args.repeats))


if __name__ == "__main__":
    main()
