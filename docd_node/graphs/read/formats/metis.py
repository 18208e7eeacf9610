"""METIS (line i lists the neighbours of vertex i) and DIMACS (`e u v`)."""

import re
from array import array

import numpy as np

from docd_node.errors import InputError
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import Reading, quote

_FIRST_LINE = re.compile(
    r"(?:\s++|%[^\n]*+)*+\d{1,9}[ \t]+[1-9]\d{0,10}([ \t]+[01]{1,3}([ \t]+\d{1,3})?)?[ \t]*\n"
)


def try_metis(text: str, reading: Reading) -> Listing | None:
    """For a file with no telling name: METIS only if its counts and its lists all agree."""
    first = _FIRST_LINE.match(text)
    if not first:
        return None
    declared = int(first[0].rstrip().rpartition("\n")[2].split()[0])
    if not declared - 1 <= text.count("\n", first.end()) <= declared + 10 + text.count("%"):
        return None
    try:
        listing = read_metis(text, reading)
    except InputError:
        return None
    reading.note("read as METIS (--format edgelist if each line is an edge)")
    return listing


def read_metis(text: str, reading: Reading) -> Listing:
    lines = [(i, s) for i, s in enumerate(text.split("\n"), 1) if not s.lstrip().startswith("%")]
    top = next((i for i, (_, line) in enumerate(lines) if line.strip()), None)
    if top is None:
        raise reading.error(1, "no vertices: the file is empty, or holds only comments")
    at, words = lines[top][0], lines[top][1].split()
    hint = " (if this is not METIS, give --format)"
    counted = 2 <= len(words) <= 4 and all(word.isdecimal() for word in words)
    if not counted or not re.fullmatch("[01]{1,3}", (words[2:] or ["0"])[0]):
        raise reading.error(at, f"expected the counts of vertices and edges{hint}")
    n, m = (reading.count(word, at) for word in words[:2])
    sizes, vertex_weights, edge_weights = (c == "1" for c in (words[2:] or ["0"])[0].zfill(3))
    skip = sizes + vertex_weights * (reading.count(words[3], at) or 1 if words[3:] else 1)
    reading.check_declared(n, len(text), at)
    body = lines[top + 1 :]
    if extra := next((number for number, line in body[n:] if line.strip()), None):
        raise reading.error(extra, f"more lines than the {n:,} vertices declared{hint}")
    sources, targets = array("i"), array("i")
    for vertex, (number, line) in enumerate(body[:n]):
        words = line.split()[skip:]
        if edge_weights and len(words) % 2:
            raise reading.error(number, f"a neighbour has no weight{hint}")
        others = [reading.count(word, number) - 1 for word in words[:: 1 + edge_weights]]
        if others and not 0 <= min(others) <= max(others) < n:
            raise reading.error(number, f"vertices are numbered from 1 to {n:,}{hint}")
        sources.extend([vertex] * len(others))
        targets.extend(others)
    u, v = np.asarray(sources, np.int64), np.asarray(targets, np.int64)
    loops = int(np.count_nonzero(u == v))
    if 2 * m not in (len(u), len(u) + loops):
        raise reading.error(at, f"declares {m:,} edges but lists {len(u):,} ends of edges{hint}")
    if len(one_way := np.setdiff1d(u << 32 | v, v << 32 | u)):
        a, b = divmod(int(one_way[0]), 1 << 32)
        raise reading.error(body[a][0], f"{a + 1} lists {b + 1}, which does not list it{hint}")
    return Listing(list(range(1, n + 1)), u, v, spare="weight" * edge_weights, both_ways=True)


def read_dimacs(text: str, reading: Reading) -> Listing:
    n, declared, ends, directed, weighted = 0, 0, array("i"), False, False
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if not words or words[0] in ("c", "n", "v"):
            continue
        if words[0] == "p" and len(words) == 4 and not n:
            n, declared = (reading.count(word, number) for word in words[2:])
            reading.check_declared(n, len(text), number)
            continue
        pair = words[1:] if words[0] in ("e", "a") else words
        if len(pair) < 2 or not n:
            raise reading.error(number, f"expected `p edge N M`, then `e U V`; found {quote(line)}")
        for word in pair[:2]:
            if not 1 <= (vertex := reading.count(word, number)) <= n:
                raise reading.error(number, f"vertices are numbered from 1 to {n:,}")
            ends.append(vertex - 1)
        directed, weighted = directed or words[0] == "a", weighted or len(pair) > 2
    # Some files count each edge twice.
    if len(ends) // 2 < declared != len(ends):
        raise reading.error(None, f"declares {declared:,} edges but has {len(ends) // 2:,}")
    flat = np.asarray(ends)
    return Listing(
        list(range(1, n + 1)), flat[0::2], flat[1::2], directed, spare="weight" * weighted
    )
