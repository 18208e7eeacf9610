"""Keeping Python's cycle collector and the C library's heap from costing time and memory."""

import contextlib
import ctypes
import gc
import platform
from collections.abc import Iterator


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the cycle collector, which would walk many long-lived containers again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            # This makes them all old at once. Otherwise the next allocation would walk them.
            if not gc.get_freeze_count():
                gc.freeze()
                gc.unfreeze()
            gc.enable()


def map_large_blocks() -> None:
    """Make glibc return large freed blocks at once.

    By default it keeps freed arrays of up to 32 MB, in a separate heap for each thread.
    """
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        ctypes.CDLL(None).mallopt(mmap_threshold, 1 << 20)
        ctypes.CDLL(None).mallopt(trim_threshold, 8 << 20)


def release_freed() -> None:
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
