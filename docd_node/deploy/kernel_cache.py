"""Lets numba use the kernels that were compiled into an image, which it cannot write to."""

import contextlib

from numba.core.caching import InTreeCacheLocator


class ReadOnly(InTreeCacheLocator):
    """numba's own locators pass over a folder that is not writable."""

    def ensure_cache_path(self) -> None:
        with contextlib.suppress(OSError):
            super().ensure_cache_path()  # type: ignore[no-untyped-call]
