"""METIS (line i lists the neighbours of vertex i) and DIMACS (`e u v`)."""

import re
from array import array
from itertools import dropwhile

import numpy as np
from numpy.typing import NDArray

from docd_node.errors import InputError
from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.weights import Weights

_FIRST_LINE = re.compile(
    r"(?:\s++|%[^\n]*+)*+\d{1,9}[ \t]+[1-9]\d{0,10}([ \t]+[01]{1,3}([ \t]+\d{1,3})?)?[ \t]*\n"
)
_COUNTS = re.compile(r"([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,9}))?)?")
_HINT = " (if this is not METIS, give --format)"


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
    (at, first), *body = _lines(text, reading)
    n, m, skip, weighted = _counts(first, at, reading)
    reading.check_declared(n, len(text), at)
    if extra := next((number for number, line in body[n:] if line.strip()), None):
        raise reading.error(extra, f"more lines than the {n:,} vertices declared{_HINT}")
    sources, targets, values, lines = array("i"), array("i"), [], [at]
    for vertex, (number, line) in enumerate(body[:n]):
        words = line.split()[skip:]
        if weighted and len(words) % 2:
            raise reading.error(number, f"a neighbour has no weight{_HINT}")
        targets.extend(_positions(words[:: 1 + weighted], n, number, reading, _HINT))
        sources.extend([vertex] * (len(targets) - len(sources)))
        values += words[1::2] * weighted
        lines.append(number)
    u, v = np.asarray(sources, np.int64), np.asarray(targets, np.int64)
    _check_lists(u, v, m, lines, reading)
    weights = Weights(values, lines=np.array(lines)[u + 1]) if weighted else None
    return Listing(list(range(1, n + 1)), u, v, weights=weights, both_ways=True)


def _lines(text: str, reading: Reading) -> list[tuple[int, str]]:
    """From that of the counts on. A blank one is then a vertex without neighbours."""
    lines = ((i, s) for i, s in enumerate(text.split("\n"), 1) if not s.lstrip().startswith("%"))
    if found := list(dropwhile(lambda line: not line[1].strip(), lines)):
        return found
    raise reading.error(1, "no vertices: the file is empty, or holds only comments")


def _counts(first: str, line: int, reading: Reading) -> tuple[int, int, int, bool]:
    """Vertices, edges, numbers before each line's neighbours, and whether edges have weights."""
    match = _COUNTS.fullmatch(first.strip())
    if not match:
        raise reading.error(line, f"expected the counts of vertices and edges{_HINT}")
    sizes, vertex_weights, edge_weights = (digit == "1" for digit in (match[3] or "").zfill(3))
    skip = sizes + vertex_weights * max(1, int(match[4] or 1))
    return int(match[1]), int(match[2]), skip, edge_weights


def _positions(words: list[str], n: int, line: int, reading: Reading, hint: str = "") -> list[int]:
    positions = [reading.count(word, line) - 1 for word in words]
    if positions and not 0 <= min(positions) <= max(positions) < n:
        raise reading.error(line, f"vertices are numbered from 1 to {n:,}{hint}")
    return positions


def _check_lists(
    u: NDArray[np.int64], v: NDArray[np.int64], edges: int, lines: list[int], reading: Reading
) -> None:
    """`lines` has the line of the counts, and then that of each vertex."""
    if 2 * edges not in (len(u), len(u) + np.count_nonzero(u == v)):
        raise reading.error(
            lines[0], f"declares {edges:,} edges but lists {len(u):,} ends of edges{_HINT}"
        )
    if len(one_way := np.setdiff1d(u << 32 | v, v << 32 | u)):
        a, b = (position + 1 for position in divmod(int(one_way[0]), 1 << 32))
        raise reading.error(lines[a], f"{a} lists {b}, which does not list it{_HINT}")


def read_dimacs(text: str, reading: Reading) -> Listing:
    n, declared, found = 0, 0, Collector(reading)
    for number, line in enumerate(text.split("\n"), 1):
        kind, *words = line.split() or ["c"]
        if kind == "p" and len(words) == 3 and not n:
            n, declared = (reading.count(word, number) for word in words[1:])
            reading.check_declared(n, len(text), number)
        elif kind not in ("c", "n", "v"):
            _take_dimacs_edge(line, number, n, found)
    # Some files count each edge twice.
    listed = len(found.lines)
    if listed < declared != 2 * listed:
        raise reading.error(None, f"declares {declared:,} edges but has {listed:,}")
    for vertex in range(1, n + 1):
        found.vertex(vertex)
    return found.listing()


def _take_dimacs_edge(text: str, line: int, n: int, found: Collector) -> None:
    kind, *words = text.split()
    words = words if kind in ("e", "a") else [kind, *words]
    if len(words) < 2 or not n:
        raise found.reading.error(line, f"expected `p edge N M`, then `e U V`; found {quote(text)}")
    u, v = _positions(words[:2], n, line, found.reading)
    found.edge(u + 1, v + 1, words[2] if words[2:] else None, line)
    found.directed |= kind == "a"
