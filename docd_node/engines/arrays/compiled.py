"""How kernels are compiled and cached.

Kernels allocate nothing and call no numpy function, which keeps compilation short. They use no
negative index.
"""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.core.caching
import numba.core.event
from numpy.typing import NDArray

from docd_node.algorithm import measures
from docd_node.algorithm.mdl import arithmetic, constants
from docd_node.algorithm.mdl2 import constants as mdl2_constants
from docd_node.engines.arrays.indexing import Pipeline

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])

# Without `_nrt`, every call of a helper would count references to each of its arrays.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": Pipeline,
}
_numba: Any = numba


RULE_MODULES = (measures, arithmetic, constants, mdl2_constants)
"""The modules outside this package whose constants are compiled into kernels."""


def _source_digest() -> str:
    """A hash of all the source that kernels are compiled from."""
    rules = [Path(str(module.__file__)) for module in RULE_MODULES]
    digest = hashlib.sha256()
    for path in [*rules, *sorted(Path(__file__).parent.rglob("*.py"))]:
        with contextlib.suppress(OSError):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:8]


_SOURCES = _source_digest()


class _Cache(_numba.core.caching.FunctionCache):  # type: ignore[misc]
    """Loads a kernel without first setting up numba's compiler, which takes half a second.

    Kernels call nothing in numba's runtime, so they do not need what that would install. A cache
    that cannot be read or written costs only the time to compile.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self._load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            # Saving reads the index too, so it is started afresh.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # The disk may be full, or hold a damaged index that cannot be replaced.
        with contextlib.suppress(Exception):
            self._save_overload(signature, compiled)


def kernel(function: F) -> F:
    """Compile a function that Python calls, on any thread, and cache it on disk."""
    # numba's cache, which goes by this name, would miss a change to a helper in another file.
    function.__qualname__ += f"_{_SOURCES}"
    compiled = _numba.njit(function, nogil=True, **_OPTIONS)
    # If no folder is writable there is nowhere to cache. With the JIT off there is nothing to.
    with contextlib.suppress(RuntimeError):
        compiled._cache = _Cache(function)
    return cast(F, compiled)


def helper(function: F) -> F:
    """Compile a function that only kernels call, and that is inlined into them."""
    return cast(F, _numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


@contextlib.contextmanager
def on_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Within this context, call `tell` whenever numba starts to compile a function."""

    class Listener(_numba.core.event.Listener):  # type: ignore[misc]
        def on_start(self, event: object) -> None:
            tell()

        def on_end(self, event: object) -> None:
            pass

    with _numba.core.event.install_listener("numba:compile", Listener()):
        yield
