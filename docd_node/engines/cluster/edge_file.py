"""Shards read their own parts of an integer edge list, and pass each edge to its ends' owners."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import IO, Any, NamedTuple

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import distinct, low_half
from docd_node.engines.arrays.exchange import Steps, by_owner, swap
from docd_node.engines.arrays.shard import Shard, offsets
from docd_node.errors import InputError
from docd_node.graphs.model import MAX_VERTICES
from docd_node.graphs.read.blocks import Block, Shape, parse_block, whole_lines
from docd_node.graphs.read.load import integer_shape
from docd_node.graphs.read.source import BLOCK_BYTES, open_source

BATCH_EDGES = 1 << 18
"""A shard passes on about this many edges in one exchange."""
SAMPLE_IDS = 4096

_UNSEEN = "not every worker has this file at the same path"
_IRREGULAR = "it is not a plain list of integer pairs throughout"
_LINE_END = re.compile(rb"[\r\n]")


class Dropped(NamedTuple):
    loops: int
    repeats: int


@dataclass(frozen=True)
class EdgeFile:
    path: str
    shape: Shape
    fingerprint: str

    @classmethod
    def at(cls, path: str, **options: Any) -> "EdgeFile | None":
        """The file at this path, or None if only the general reader can take it."""
        if path == "-" or not os.path.isfile(path) or not (shape := integer_shape(path, **options)):
            return None
        with open(path, "rb") as file:
            return cls(os.path.realpath(path), shape, _fingerprint(file))


def read_shard(file: EdgeFile, rank: int, count: int) -> Steps[tuple[Shard, Dropped] | str]:
    """The shard, or the same reason on every shard why the file must be read in one place."""
    batches = _parse(file, rank, count)
    reasons = yield from swap([batches if isinstance(batches, str) else ""] * count)
    if isinstance(batches, str) or any(reasons):
        return max(reasons)
    figures = np.zeros(3, np.int64)
    for sources, targets, lone in batches:
        figures += len(sources), len(lone), int((sources == targets).sum())
    edges, lone_rows, loops = sum((yield from swap([figures] * count)), figures * 0).tolist()
    met, positions, ids, bounds = yield from _number(batches, count)
    if bounds[-1] > MAX_VERTICES:
        raise InputError(f"{file.path}: over {MAX_VERTICES:,} vertices")
    if file.shape.may_start_with_counts(edges, lone_rows, int(bounds[-1])):
        return "its first row may hold counts"
    pieces: list[Array] = []
    for _ in range(max((yield from swap([len(batches)] * count)))):
        arcs = _arcs(batches.pop(), met, positions) if batches else np.empty(0, np.int64)
        pieces += yield from swap([arcs[part] for part in by_owner(bounds << 32, arcs)])
    del met, positions
    indptr, ends = _rows(pieces, int(bounds[rank]), len(ids))
    kept = sum((yield from swap([len(ends)] * count))) // 2
    return Shard.of_rows(rank, bounds, indptr, ends, ids), Dropped(loops, edges - loops - kept)


def _fingerprint(file: IO[bytes]) -> str:
    """A hash of a file's size and of samples throughout, so that no process reads it all."""
    size = file.seek(0, os.SEEK_END)
    digest = hashlib.sha256(str(size).encode())
    for i in range(65):
        file.seek(max(0, size - 2**16) * i // 64)
        digest.update(file.read(2**16))
    return digest.hexdigest()


def _parse(file: EdgeFile, rank: int, count: int) -> list[Block] | str:
    batches: list[Block] = []
    pending: list[Block] = []
    try:
        with open(file.path, "rb") as raw:
            if _fingerprint(raw) != file.fingerprint:
                return _UNSEEN
        for text in _own_lines(file, rank, count):
            if (block := parse_block(text, file.shape)) is None:
                return _IRREGULAR
            pending.append(block)
            if sum(len(block.sources) for block in pending) >= BATCH_EDGES:
                batches.append(_joined(pending))
                pending = []
    except OSError:
        return _UNSEEN
    except InputError:
        return _IRREGULAR
    return [*batches, _joined(pending)] if pending else batches


def _joined(blocks: list[Block]) -> Block:
    columns = [np.concatenate(column) for column in zip(*blocks, strict=True)]
    small = all(np.array_equal(ids, ids.astype(np.int32)) for ids in columns)
    kind: Any = np.int32 if small else np.int64
    return Block(*(ids.astype(kind) for ids in columns))


def _own_lines(file: EdgeFile, rank: int, count: int) -> Iterator[bytes]:
    start = file.shape.start
    with open_source(file.path) as source, open(file.path, "rb") as raw:
        blocks = source.blocks()
        head = next(blocks, b"")
        if raw.read(len(head)) != head:
            # A compressed stream has no middle to start from: all unpack it, and parse by turns.
            yield from islice(whole_lines(chain([head[start:]], blocks)), rank, None, count)
            return
        size = raw.seek(0, os.SEEK_END)
        first, last = (
            _line_start(raw, start + (size - start) * i // count) if i else start
            for i in (rank, rank + 1)
        )
        raw.seek(first)
        yield from whole_lines(iter(lambda: raw.read(min(BLOCK_BYTES, last - raw.tell())), b""))


def _line_start(file: IO[bytes], offset: int) -> int:
    file.seek(offset)
    while text := file.read(4096):
        if end := _LINE_END.search(text):
            return offset + end.end()
        offset += len(text)
    return offset


def _number(batches: list[Block], count: int) -> Steps[tuple[Array, Array, Array, Array]]:
    """The ids met here and their positions in the graph; the ids owned here, and all bounds."""
    met = sample = np.empty(0, np.int64)
    stride = 1 + sum(len(ids) for batch in batches for ids in batch) // SAMPLE_IDS
    fresh: list[Array] = []
    for batch in batches:
        ids = np.concatenate(batch)
        sample = np.concatenate([sample, ids[::stride]])
        fresh.append(distinct(ids))
        if sum(map(len, fresh)) > len(met) or batch is batches[-1]:
            met, fresh = distinct(np.concatenate([met, *fresh])), []
    # An id is sampled as often as it has edges, so the shards get about equal work.
    sample = np.sort(np.concatenate((yield from swap([sample] * count))))
    splitters = sample[np.arange(1, count) * len(sample) // count]
    asked = yield from swap(np.split(met, met.searchsorted(splitters)))
    owned = distinct(np.concatenate(asked))
    answers = yield from swap([(len(owned), low_half(owned.searchsorted(ids))) for ids in asked])
    bounds = offsets(np.array([size for size, _ in answers]))
    positions = [places + int(bounds[peer]) for peer, (_, places) in enumerate(answers)]
    return met, np.concatenate(positions), owned, bounds


def _arcs(batch: Block, met: Array, positions: Array) -> Array:
    """Both directions of each edge as sortable numbers, in order."""
    ids = np.concatenate(batch[:2], dtype=np.int64)
    # Searching in order stays within the cache.
    order = np.argsort(ids)
    ids[order] = positions[met.searchsorted(ids[order])]
    others = np.roll(ids, len(batch.sources))
    return distinct((ids << 32 | others)[ids != others])


def _rows(pieces: list[Array], first: int, size: int) -> tuple[Array, Array]:
    """The `indptr` and neighbours of the owned vertices, from pieces of their arcs.

    Empties the list as it goes, since this is where a worker's memory peaks.
    """
    arcs = np.empty(sum(map(len, pieces)), np.int64)
    filled = 0
    while pieces:
        piece = pieces.pop()
        arcs[filled : filled + len(piece)] = piece
        filled += len(piece)
    arcs.sort()
    repeats = np.flatnonzero(arcs[1:] == arcs[:-1])
    indptr = arcs.searchsorted(np.arange(first, first + size + 1) << 32)
    ends = low_half(arcs)
    del arcs
    return indptr - repeats.searchsorted(indptr), np.delete(ends, repeats)
