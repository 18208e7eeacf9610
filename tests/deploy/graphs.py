"""Graphs for the deployment tests, and a way to run the commands in this process."""

import itertools
import json
import random

import docd_node
from docd_node.cli.main import main

BOWTIE = [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (3, 5)]

AWKWARD_NAMES = [
    *("no", "y", "1e3", "0o17", "007", -4, 10**30, "collector", "keys", "v1", 1, "A", "a", "<<"),
    *("$HOME", "${X:-y}", "$(POD_IP)", "$$", "a=b, c", '{"x": 1}', "it's #1: *", " padded "),
    *("../../etc", "two\nlines", "nul\0", "\x1b[31m", "Zoë", "東京", "\U0001f600", "x" * 4000),
]


def write_graph(file, edges, lone=()):
    nodes = dict.fromkeys([*(end for edge in edges for end in edge), *lone])
    links = [{"source": u, "target": v} for u, v in edges]
    file.write_text(json.dumps({"nodes": [{"id": v} for v in nodes], "links": links}))
    return file


def path_through(vertices):
    return list(itertools.pairwise(vertices))


def bulky_edges(seed=0):
    """A small graph whose long ids take more than two Secrets, even when compressed."""
    draw = random.Random(seed)
    return [[f"v{draw.randbytes(1900).hex()}" for _ in "uv"] for _ in range(550)]


def run(*words):
    try:
        return main(list(map(str, words)))
    except SystemExit as usage:
        return usage.code


def communities(graph, **options):
    return docd_node.detect(graph, engine="sim", **options).communities
