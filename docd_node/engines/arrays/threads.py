"""Threads that share out a kernel's vertices. Kernels release the interpreter's lock."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import Rows, check_room

T = TypeVar("T")

SPARE = 1024
"""Extra entries in each scratch array, so that it holds a batch however small the graph is."""
BATCH = SPARE // 2
"""A batch in scratch space is this many labels, followed by a value for each."""
MIN_CHUNK = 2048
CHUNKS_PER_THREAD = 4


class Scratch(NamedTuple):
    """One thread's working arrays, all int32, with an entry for each vertex of the whole graph."""

    tally: Array
    """By community. A kernel finds it all zero and must leave it so."""
    mark: Array
    """By vertex. A kernel finds it all zero and must leave it so."""
    touched: Array
    """A list, usually of the communities whose tally is not zero. It may be left dirty."""
    found: Array
    """A list of twice that length, for any use. It may be left dirty."""


class ThreadPool:
    """Runs a kernel on chunks of a list of vertices, several chunks at a time.

    The kernel takes its chunk, then its thread's `Scratch`, then the caller's arguments.
    """

    def __init__(self, threads: int, graph_size: int, min_chunk: int | None = None) -> None:
        self._min_chunk = min_chunk or MIN_CHUNK
        self._threads = threads
        self._graph_size = graph_size
        self._pool: ThreadPoolExecutor | None = None
        self._local = threading.local()

    def close(self) -> None:
        """End the threads. They start again if there is more to do."""
        pool, self._pool = self._pool, None
        if pool:
            pool.shutdown(cancel_futures=True)

    def scratch(self) -> Scratch:
        if not hasattr(self._local, "scratch"):
            # Pages that are never written cost nothing, and the lists are mostly short.
            sizes = (n * self._graph_size + SPARE for n in (1, 1, 1, 2))
            self._local.scratch = Scratch(*(np.zeros(size, np.int32) for size in sizes))
        scratch: Scratch = self._local.scratch
        return scratch

    def sums(self, name: str = "sums") -> Array:
        """This thread's int64 scratch array by community, which kernels must leave all zero."""
        if not hasattr(self._local, name):
            setattr(self._local, name, np.zeros(self._graph_size, np.int64))
        sums: Array = getattr(self._local, name)
        return sums

    def each(self, vertices: Array, job: Callable[[Array], T]) -> list[T]:
        """The results of a job on each chunk of the vertices, in order."""
        chunks = min(self._threads * CHUNKS_PER_THREAD, len(vertices) // self._min_chunk)
        if self._threads == 1 or chunks < 2:
            return [job(vertices)]
        self._pool = self._pool or ThreadPoolExecutor(self._threads, "docd")
        return list(self._pool.map(job, np.array_split(vertices, chunks)))

    def run(self, kernel: Callable[..., None], vertices: Array, *arguments: Any) -> None:
        """Run a kernel that writes its results into arrays among its arguments."""
        self.each(vertices, lambda chunk: kernel(chunk, self.scratch(), *arguments))

    def select(self, kernel: Callable[..., int], vertices: Array, *arguments: Any) -> Array:
        """The vertices that a kernel keeps: it copies them to its last argument and counts them."""

        def job(chunk: Array) -> Array:
            kept = np.empty_like(chunk)
            return kept[: kernel(chunk, self.scratch(), *arguments, kept)]

        return np.concatenate(self.each(vertices, job))

    def rows(
        self,
        kernel: Callable[..., tuple[int, int]],
        vertices: Array,
        *arguments: Any,
        kind: Any = np.int32,
        length: int = 2,
    ) -> Rows:
        """The non-empty lists that a kernel writes to its last arguments, `counts` and `labels`.

        It returns how many vertices it did and how many labels it wrote, and stops early when
        the next list does not fit. The first try has room for lists of this mean `length`.
        """

        def job(chunk: Array) -> list[Rows]:
            pieces, room = [], length * len(chunk) + 16
            while True:
                counts, labels = np.empty_like(chunk), np.empty(room, kind)
                done, used = kernel(chunk, self.scratch(), *arguments, counts, labels)
                some = np.flatnonzero(counts[:done] > 0)
                pieces.append(Rows(chunk[some], counts[some], labels[:used]))
                if done == len(chunk):
                    return pieces
                chunk, room = chunk[done:], 2 * room
                check_room(room)

        pieces = [piece for chunk in self.each(vertices, job) for piece in chunk]
        if len(pieces) == 1:
            return pieces[0]
        return Rows(*map(np.concatenate, zip(*pieces, strict=True)))
